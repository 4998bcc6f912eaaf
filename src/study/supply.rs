//! Brings a study's network, zones and demand onto the same zones.

use std::collections::BTreeSet;

use serde::Serialize;

use super::Calibrated;
use super::file::Level;
use crate::demand::pattern;
use crate::network::{Classes, LinkKind, NetworkSettings, connectors};
use crate::words::{counted, listed, percent};
use crate::zones::{ZoneMap, Zones};
use crate::{Demand, Error, Network, Result, Warning, ZoneId};

/// The size of the network that was solved.
#[derive(Clone, Serialize)]
pub(crate) struct NetworkFacts {
    pub zones: usize,
    /// One for each direction, without connectors.
    pub links: usize,
    /// The most connectors that a zone was given, if the network had no zones of its own.
    pub connectors_per_zone: Option<usize>,
    pub time_scale: f64,
    /// The table of road classes, if any value came from it.
    pub classes: Option<Classes>,
}

/// Where the level of today's demand came from.
#[derive(Clone, Serialize)]
#[serde(tag = "basis", rename_all = "snake_case")]
pub(crate) enum DemandBasis {
    Total { total: f64 },
    Expansion { expansion: f64, hours_observed: f64 },
    File { file: String, scale: f64 },
}

/// A study's network, ready to solve.
pub(super) struct Supply {
    pub network: Network,
    /// The same with other numbers of connectors.
    pub by_connectors: Vec<(usize, Network)>,
    pub zone_map: ZoneMap,
    pub facts: NetworkFacts,
}

/// A street along a zone's border may be drawn just outside it.
const MARGIN_METRES: f64 = 200.0;
const CONNECTORS: usize = 12;

/// The study's network, with connectors if it has no zones of its own.
pub(super) fn network(
    settings: Option<&NetworkSettings>,
    zones: Option<&Zones>,
    other_counts: &[usize],
) -> Result<Supply> {
    let settings = settings.ok_or_else(|| {
        Error::new(
            "the study has no [network] table",
            "Add one with a `path`, or use `alphamax calibrate`, which needs none",
        )
    })?;
    let margin = settings.margin.unwrap_or(MARGIN_METRES) / 1000.0;
    let read = Network::read_with(settings, &|point| zones.is_none_or(|zones| zones.is_near(point, margin)))?;
    let connectors = settings.connectors.unwrap_or(CONNECTORS);
    let (needs_connectors, time_scale) = (read.zones().len() == 0, settings.time_scale.unwrap_or(1.0));
    if !needs_connectors && !other_counts.is_empty() {
        return Err(Error::new("the network has zones and connectors of its own", "Delete this key")
            .at("`sensitivity.connectors`"));
    }
    let prepared = |count: usize| {
        let mut network = read.clone();
        match zones {
            Some(zones) if needs_connectors => connectors::connect(&mut network, zones, count)?,
            Some(zones) => connectors::check_overlap(&network, zones)?,
            None if needs_connectors => {
                return Err(Error::new(
                    "neither the network nor the study has zones",
                    "Add a [zones] table with a `file` of polygons",
                ));
            }
            None => {}
        }
        network.scale_times(time_scale);
        Ok(network)
    };
    let network = prepared(connectors)?;
    let facts = NetworkFacts {
        zones: network.zones().len(),
        links: network.links().iter().filter(|link| link.kind != LinkKind::Connector).count(),
        connectors_per_zone: needs_connectors.then_some(connectors),
        time_scale,
        classes: network
            .warnings()
            .iter()
            .any(|warning| warning.code == "class_values")
            .then(|| settings.classes())
            .transpose()?,
    };
    let by_connectors =
        other_counts.iter().map(|&count| Ok((count, prepared(count)?))).collect::<Result<_>>()?;
    let zone_map = match &settings.zone_map {
        None => ZoneMap::default(),
        Some(_) if needs_connectors => {
            return Err(Error::new("the network has no zones of its own to map to", "Delete this key")
                .at("`network.zone_map`"));
        }
        Some(path) if path.as_os_str() == "location" => {
            ZoneMap::by_location(zones, &network).map_err(|error| error.at("`network.zone_map`"))?
        }
        Some(path) => ZoneMap::read(path, settings.encoding, &network)?,
    };
    Ok(Supply { network, by_connectors, zone_map, facts })
}

/// As much of the demand as can be had before the trips are read.
pub(super) enum Matrix {
    Total(f64),
    Expansion(f64),
    Read(Demand, DemandBasis),
}

impl Matrix {
    pub fn prepare(level: Level) -> Result<Self> {
        Ok(match level {
            Level::Total(total) => Self::Total(total),
            Level::Expansion(expansion) => Self::Expansion(expansion),
            Level::File(path, encoding, scale) => {
                let file = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
                Self::Read(Demand::read_as(path, encoding)?.scaled(scale)?, DemandBasis::File { file, scale })
            }
        })
    }

    /// Today's demand, among the zones that `network` has: in the pattern of all trips, or of one state's.
    pub fn demand(
        &self,
        calibrated: &Calibrated,
        state: Option<usize>,
        supply: &Supply,
        warnings: &mut Vec<Warning>,
    ) -> Result<(Demand, DemandBasis)> {
        let Calibrated { travel_times, calibration, .. } = calibrated;
        let Supply { network, zone_map, .. } = supply;
        let with_total = |total: f64| {
            let counts = zone_map.carry_over(pattern::counts(calibration, state)?)?;
            let trips = counts.total();
            counts.scaled(total / trips)
        };
        let (mut demand, basis) = match *self {
            Self::Total(total) => (with_total(total)?, DemandBasis::Total { total }),
            Self::Expansion(expansion) => {
                // By the paper's method a state may be no period's own.
                let of = |state| {
                    Some(pattern::trips_and_hours(travel_times, calibration, state))
                        .filter(|(trips, _)| *trips > 0)
                };
                let (trips, hours_observed) = of(state).or(of(None)).unwrap_or_default();
                (
                    with_total(expansion * trips as f64 / hours_observed)?,
                    DemandBasis::Expansion { expansion, hours_observed },
                )
            }
            Self::Read(ref demand, ref basis) => (demand.clone(), basis.clone()),
        };
        let is_known = |zone: &ZoneId| network.zone_place(zone).is_some();
        let disjoint = |whose: &str, zones: BTreeSet<&ZoneId>| {
            let problem = format!(
                "the zones do not overlap the network: the {whose} zones are {}, and the network's are {}",
                listed(zones, 5),
                listed(network.zones(), 5)
            );
            Error::new(problem, "Use the same zone ids in both, or set `zone_map` under [network]")
        };
        if !travel_times.pairs.iter().any(|pair| {
            [&pair.origin, &pair.destination]
                .iter()
                .all(|zone| zone_map.children(zone).iter().any(|(zone, _)| is_known(zone)))
        }) {
            return Err(disjoint(
                "trips'",
                travel_times.pairs.iter().flat_map(|pair| [&pair.origin, &pair.destination]).collect(),
            ));
        }

        let (named, total) = (demand.zones.clone(), demand.total());
        demand.retain_zones(is_known);
        if demand.flows().len() == 0 {
            return Err(disjoint("demand's", named.iter().collect()));
        }
        if demand.total() < total {
            let unknown: BTreeSet<&ZoneId> = named.iter().filter(|zone| !is_known(zone)).collect();
            let message = format!(
                "The network lacks {} ({}). Demand to and from there, {} of all, is left out. If the network numbers its zones in another way, these results mean nothing.",
                counted(unknown.len(), "zone"),
                listed(unknown, 5),
                percent(total - demand.total(), total),
            );
            warnings.push(Warning::new("zones_not_in_network", message));
        }
        Ok((demand, basis))
    }
}
