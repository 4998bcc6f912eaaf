//! How far demand may grow beyond today's.

use std::collections::BTreeMap;
use std::path::Path;

use serde::Serialize;

use crate::base::error::Subject;
use crate::base::words::listed;
use crate::formats::table::TableInput;
use crate::{Demand, Error, Network, Result, ZoneId};

const ZONE: &[&str] = &["zone", "zone_id"];
const CAPS: [&[&str]; 2] = [
    &["production_cap", "origin_cap", "departures", "production"],
    &["attraction_cap", "destination_cap", "arrivals", "attraction"],
];

/// Each pair's potential demand, and the caps on each zone's departures and arrivals.
///
/// They are multiples of today's, except where they are given outright.
///
/// ```
/// let mut limits = alphamax::capacity::Limits::default();
/// limits.zone_factor = 1.5;
/// limits.set_zone_caps("stadium", Some(4000.0), None)?;
/// # Ok::<(), alphamax::Error>(())
/// ```
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
#[doc(alias = "potential demand", alias = "zone caps")]
pub struct Limits {
    /// A pair's potential demand, as a multiple of its current demand. By default 2.
    pub potential_factor: f64,
    /// The caps on a zone's departures and arrivals, as a multiple of today's. By default 1.8.
    pub zone_factor: f64,
    /// The potential demand of the pairs that it names, zeros included. They need have no demand today.
    #[serde(skip)]
    pub potential: Option<Demand>,
    #[serde(skip)]
    zone_caps: BTreeMap<ZoneId, ZoneCaps>,
}

#[derive(Clone, Debug)]
struct ZoneCaps {
    caps: [Option<f64>; 2],
    source: Option<(Subject, u64)>,
}

impl Default for Limits {
    fn default() -> Self {
        Self { potential_factor: 2.0, zone_factor: 1.8, potential: None, zone_caps: BTreeMap::new() }
    }
}

impl Limits {
    /// Reads [`potential`](Self::potential) from a demand file. In a table, a column `potential` comes first.
    pub fn read_potential(&mut self, path: impl AsRef<Path>) -> Result<()> {
        self.potential = Some(Demand::read_potential(&path.into())?);
        Ok(())
    }

    /// The caps on departures and arrivals of the zones that have their own.
    #[cfg(feature = "data")]
    pub(crate) fn own_zone_caps(&self) -> Vec<(&ZoneId, [Option<f64>; 2])> {
        self.zone_caps.iter().map(|(zone, own)| (zone, own.caps)).collect()
    }

    /// Caps one zone's departures, its arrivals, or both. An infinite cap is no cap.
    pub fn set_zone_caps(
        &mut self,
        zone: impl Into<ZoneId>,
        departures: Option<f64>,
        arrivals: Option<f64>,
    ) -> Result<()> {
        self.insert(zone.into(), ZoneCaps { caps: [departures, arrivals], source: None })
    }

    /// Sets zones' caps from a table of `zone`, `production_cap` and `attraction_cap`.
    pub fn read_zone_caps(&mut self, path: impl AsRef<Path>) -> Result<()> {
        self.read_zone_caps_input(&path.into())
    }

    pub(crate) fn read_zone_caps_input(&mut self, input: &TableInput) -> Result<()> {
        let table = input.read(Default::default(), &[ZONE, CAPS[0], CAPS[1]].concat())?;
        let zone = table.header.require(ZONE)?;
        let columns = [table.header.find(CAPS[0])?, table.header.find(CAPS[1])?];
        if columns == [None; 2] {
            return Err(table.header.lacks("column `production_cap` or `attraction_cap`", "Add one or both"));
        }
        let mut lines = BTreeMap::new();
        for row in table.rows() {
            let zone = ZoneId::from(row.required_text(zone)?);
            if let Some(first) = lines.insert(zone.clone(), row.line) {
                return Err(row.error(format!("zone {zone} is on {} too", table.place(first)), "Keep one"));
            }
            let caps = ZoneCaps {
                caps: [row.number(columns[0])?, row.number(columns[1])?],
                source: Some((input.subject(), row.line)),
            };
            self.insert(zone, caps).map_err(|error| row.locate(error))?;
        }
        if lines.is_empty() {
            Err(table.header.error("has no rows", "Add a row for each zone"))
        } else {
            Ok(())
        }
    }

    fn insert(&mut self, zone: ZoneId, caps: ZoneCaps) -> Result<()> {
        if let Some(cap) = caps.caps.into_iter().flatten().find(|cap| cap.is_nan() || *cap < 0.0) {
            return Err(Error::setting(
                format!("zone {zone} has a cap of {cap}"),
                "Give a number of 0 or more",
            ));
        }
        self.zone_caps.insert(zone, caps);
        Ok(())
    }

    pub(super) fn are_multiples(&self) -> bool {
        self.potential.is_none() && self.zone_caps.is_empty()
    }

    /// By zone: its two caps, given today's departures and arrivals.
    pub(super) fn zone_caps(&self, network: &Network, today: &[[f64; 2]]) -> Result<Vec<[f64; 2]>> {
        let mut all: Vec<[f64; 2]> =
            today.iter().map(|totals| totals.map(|total| self.zone_factor * total)).collect();
        for (zone, ZoneCaps { caps, source }) in &self.zone_caps {
            let Some(index) = network.zone_index(zone) else {
                let error = unknown_zone(network, zone, "caps");
                return Err(source
                    .iter()
                    .fold(error, |error, (subject, line)| error.about(subject.clone()).at_line(*line)));
            };
            all[index as usize].iter_mut().zip(caps).for_each(|(cap, given)| *cap = given.unwrap_or(*cap));
        }
        Ok(all)
    }
}

pub(super) fn unknown_zone(network: &Network, zone: &ZoneId, what: &str) -> Error {
    let problem =
        format!("zone {zone} is not in the network, whose zones are {}", listed(network.zones(), 5));
    Error::new(problem, format!("Check that the {what} and the network belong together"))
}
