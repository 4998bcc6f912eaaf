//! Brings a study's network, zones and demand onto the same zones.

use std::collections::BTreeSet;

use serde::Serialize;

use super::file::{Level, NetworkSettings};
use crate::demand::pattern;
use crate::network::{LinkKind, connectors};
use crate::travel_times::TravelTimes;
use crate::words::{counted, listed, percent};
use crate::zones::Zones;
use crate::{Demand, Error, Network, Result, Warning, ZoneId};

/// The size of the network that was solved.
#[derive(Serialize)]
pub(crate) struct NetworkFacts {
    pub zones: usize,
    /// One for each direction, without connectors.
    pub links: usize,
    /// The most connectors that a zone was given, if the network had no zones of its own.
    pub connectors_per_zone: Option<usize>,
}

/// Where the level of today's demand came from.
#[derive(Serialize)]
#[serde(tag = "basis", rename_all = "snake_case")]
pub(crate) enum DemandBasis {
    Total { total: f64 },
    Expansion { expansion: f64, hours_observed: f64 },
    File { file: String, scale: f64 },
}

/// The study's network, with connectors if it has no zones of its own.
pub(super) fn network(
    settings: Option<&NetworkSettings>,
    zones: Option<&Zones>,
) -> Result<(Network, NetworkFacts)> {
    let settings = settings.ok_or_else(|| {
        Error::new(
            "the study has no [network] table",
            "Add one with a `path`, or use `alphamax calibrate`, which needs none",
        )
    })?;
    let mut network = Network::read(&settings.path)?;
    let needs_connectors = network.zones().len() == 0;
    match zones {
        Some(zones) if needs_connectors => connectors::connect(&mut network, zones, settings.connectors)?,
        Some(zones) => connectors::check_overlap(&network, zones)?,
        None if needs_connectors => {
            return Err(Error::new(
                "neither the network nor the study has zones",
                "Add a [zones] table with a `file` of polygons",
            ));
        }
        None => {}
    }
    let facts = NetworkFacts {
        zones: network.zones().len(),
        links: network.links().iter().filter(|link| link.kind != LinkKind::Connector).count(),
        connectors_per_zone: needs_connectors.then_some(settings.connectors),
    };
    Ok((network, facts))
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
            Level::File(path, scale) => {
                let file = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
                Self::Read(Demand::read(path)?.scaled(scale)?, DemandBasis::File { file, scale })
            }
        })
    }

    /// Today's demand, among the zones that `network` has.
    pub fn demand(
        self,
        travel_times: &TravelTimes,
        network: &Network,
        warnings: &mut Vec<Warning>,
    ) -> Result<(Demand, DemandBasis)> {
        let (mut demand, basis) = match self {
            Self::Total(total) => (pattern::with_total(travel_times, total)?, DemandBasis::Total { total }),
            Self::Expansion(expansion) => {
                let hours_observed = pattern::hours_observed(travel_times);
                let total = expansion * travel_times.trips().count() as f64 / hours_observed;
                (
                    pattern::with_total(travel_times, total)?,
                    DemandBasis::Expansion { expansion, hours_observed },
                )
            }
            Self::Read(demand, basis) => (demand, basis),
        };
        let is_known = |zone: &ZoneId| network.zone_place(zone).is_some();
        let disjoint = |whose: &str, zones: BTreeSet<&ZoneId>| {
            let problem = format!(
                "the zones do not overlap the network: the {whose} zones are {}, and the network's are {}",
                listed(zones, 5),
                listed(network.zones(), 5)
            );
            Error::new(problem, "Use the same zone ids in both")
        };
        if !travel_times.pairs.iter().any(|pair| is_known(&pair.origin) && is_known(&pair.destination)) {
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
