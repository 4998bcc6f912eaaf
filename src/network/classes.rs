//! What a road is assumed to be like, by its OpenStreetMap class, where its file does not say.
//!
//! These are round planning figures for a city with signals, and come from no survey. `docs/formats.md` has the table.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{LinkKind, tag_values};
use crate::error::{not_negative, positive};
use crate::words::listed;
use crate::{Error, Result};

/// Each class's km/h, lanes in each direction and vehicles an hour in each lane, and whether it is used.
const TABLE: [(&str, f64, f64, f64, bool); 15] = [
    ("motorway", 100.0, 2.0, 1800.0, true),
    ("motorway_link", 60.0, 1.0, 1500.0, true),
    ("trunk", 70.0, 2.0, 1400.0, true),
    ("trunk_link", 50.0, 1.0, 1200.0, true),
    ("primary", 50.0, 2.0, 900.0, true),
    ("primary_link", 40.0, 1.0, 900.0, true),
    ("secondary", 45.0, 1.0, 800.0, true),
    ("secondary_link", 35.0, 1.0, 800.0, true),
    ("tertiary", 40.0, 1.0, 700.0, true),
    ("tertiary_link", 30.0, 1.0, 700.0, true),
    ("unclassified", 30.0, 1.0, 600.0, true),
    ("residential", 30.0, 1.0, 600.0, true),
    ("road", 30.0, 1.0, 600.0, true),
    ("living_street", 10.0, 1.0, 300.0, true),
    ("service", 15.0, 1.0, 300.0, false),
];

/// Words in a class that mark a road with no frontage.
const MOTORWAY_WORDS: [&str; 5] = ["motorway", "freeway", "expressway", "interstate", "ramp"];

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub(crate) struct Class {
    pub speed: f64,
    pub lanes: f64,
    pub lane_capacity: f64,
    pub b: f64,
    pub power: f64,
    pub used: bool,
    /// Whether the study leaves it out. A table keeps any other class, since someone chose its rows.
    #[serde(skip)]
    pub is_refused: bool,
}

/// One entry of `[network.classes]`.
#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct ClassChanges {
    speed: Option<f64>,
    lanes: Option<f64>,
    lane_capacity: Option<f64>,
    b: Option<f64>,
    power: Option<f64>,
    used: Option<bool>,
}

#[derive(Clone, Serialize)]
pub(crate) struct Classes(BTreeMap<String, Class>);

impl Classes {
    pub fn new(changes: &BTreeMap<String, ClassChanges>) -> Result<Self> {
        let usual = TABLE.map(|(name, speed, lanes, lane_capacity, used)| {
            (
                name.to_owned(),
                Class { speed, lanes, lane_capacity, b: 0.15, power: 4.0, used, is_refused: false },
            )
        });
        let mut classes = BTreeMap::from(usual);
        for (name, change) in changes {
            let key = format!("`network.classes.{name}`");
            let Some(class) = classes
                .get(name)
                .copied()
                .or(change.speed.and(change.lane_capacity).map(|_| classes["road"]))
            else {
                let problem = format!("this is none of {}", listed(classes.keys(), 20));
                return Err(Error::new(
                    problem,
                    "Correct the name, or give a new class a `speed` and a `lane_capacity`",
                )
                .at_key(key));
            };
            let class = Class {
                speed: positive(&format!("the speed in {key}"), change.speed.unwrap_or(class.speed))?,
                lanes: positive(&format!("`lanes` in {key}"), change.lanes.unwrap_or(class.lanes))?,
                lane_capacity: positive(
                    &format!("the capacity in {key}"),
                    change.lane_capacity.unwrap_or(class.lane_capacity),
                )?,
                b: not_negative(&format!("`b` in {key}"), change.b.unwrap_or(class.b))?,
                power: not_negative(&format!("`power` in {key}"), change.power.unwrap_or(class.power))?,
                used: change.used.unwrap_or(true),
                is_refused: change.used == Some(false),
            };
            classes.insert(name.clone(), class);
        }
        Ok(Self(classes))
    }

    /// OSMnx writes a list where it has merged roads of several classes, and the first counts.
    pub fn get(&self, name: &str) -> Option<Class> {
        let first = tag_values::first(name).split(',').next()?;
        self.0.get(first).or_else(|| self.0.get(&first.to_lowercase())).copied()
    }
}

pub(super) fn kind_of(class: Option<&str>) -> LinkKind {
    match class.map(str::to_lowercase) {
        Some(class) if class.contains("connector") => LinkKind::Connector,
        Some(class) if MOTORWAY_WORDS.iter().any(|word| class.contains(word)) => LinkKind::Motorway,
        _ => LinkKind::Street,
    }
}
