//! Schemes to try beside the base: the `[[scenario]]` tables of a study.

mod apply;
mod effects;
mod solve;

use std::collections::BTreeMap;
use std::path::Path;

use serde::Deserialize;

pub(crate) use apply::Scheme;
pub(crate) use effects::TodayInScheme;
pub(crate) use solve::SchemeModel;

use super::selection::{Direction, Name, Polygon, Selection, one_or_more};
use crate::base::error::{not_negative, positive};
use crate::{Error, Result};

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Scenario {
    pub name: String,
    #[serde(default, deserialize_with = "one_or_more")]
    close: Vec<Selection>,
    /// These three are by a link's id or a street's name.
    #[serde(default)]
    lanes: BTreeMap<String, f64>,
    #[serde(default)]
    capacity: BTreeMap<String, f64>,
    #[serde(default)]
    tolls: BTreeMap<String, f64>,
    #[serde(default, deserialize_with = "one_or_more")]
    change: Vec<Change>,
    #[serde(default)]
    add: Vec<NewLink>,
    #[serde(default, deserialize_with = "one_or_more")]
    charge: Vec<Charge>,
    /// Multiplies today's demand, the potential demand and the zone caps.
    demand_factor: Option<f64>,
    #[serde(default, deserialize_with = "one_or_more")]
    demand: Vec<ZoneDemand>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct Change {
    links: Selection,
    lanes: Option<f64>,
    add_lanes: Option<f64>,
    capacity: Option<f64>,
    /// The direction that stays open.
    one_way: Option<Direction>,
    /// In km/h.
    speed: Option<f64>,
    speed_mph: Option<f64>,
    toll: Option<f64>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct NewLink {
    from: Name,
    to: Name,
    capacity: f64,
    minutes: f64,
    #[serde(default)]
    two_way: bool,
}

/// For entering an area, or else for each of some links.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct Charge {
    #[serde(default, deserialize_with = "one_or_more")]
    zone: Vec<Name>,
    polygon: Option<Polygon>,
    links: Option<Selection>,
    minutes: Option<f64>,
    money: Option<f64>,
    /// The money that an hour is worth.
    value_of_time: Option<f64>,
}

/// Multiplies the trips from and to some zones.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct ZoneDemand {
    #[serde(default, deserialize_with = "one_or_more")]
    zone: Vec<Name>,
    polygon: Option<Polygon>,
    factor: f64,
}

impl Change {
    fn of(links: Selection) -> Self {
        Self {
            links,
            lanes: None,
            add_lanes: None,
            capacity: None,
            one_way: None,
            speed: None,
            speed_mph: None,
            toll: None,
        }
    }

    fn check(&self) -> Result<()> {
        let of = if let Selection::Named(name) = &self.links {
            format!(" for link {name}")
        } else {
            String::new()
        };
        for (key, value) in [("lanes", self.lanes), ("capacity", self.capacity), ("tolls", self.toll)] {
            value.map(|value| not_negative(&format!("`{key}`{of}"), value)).transpose()?;
        }
        self.add_lanes.map(|lanes| positive("the size of `add_lanes`", lanes.abs())).transpose()?;
        self.speed.or(self.speed_mph).map(|speed| positive("the speed", speed)).transpose()?;
        let widths =
            [self.lanes, self.add_lanes, self.capacity].iter().flatten().count() + self.one_way.iter().len();
        match (widths, [self.speed, self.speed_mph].iter().flatten().count()) {
            (2.., _) => Err(Error::new(
                "a change has several of `lanes`, `add_lanes`, `capacity` and `one_way`",
                "Keep one",
            )),
            (_, 2) => Err(Error::new("a change has both `speed` and `speed_mph`", "Keep one")),
            (0, 0) if self.toll.is_none() => Err(Error::new(
                "a change changes nothing",
                "Give it `lanes`, `add_lanes`, `capacity`, `one_way`, `speed` or `toll`",
            )),
            _ => Ok(()),
        }
    }
}

impl Charge {
    fn minutes(&self) -> Result<f64> {
        match (self.minutes, self.money, self.value_of_time) {
            (Some(minutes), None, None) => not_negative("a charge's `minutes`", minutes),
            (None, Some(money), Some(hourly)) => {
                Ok(60.0 * not_negative("a charge's `money`", money)? / positive("`value_of_time`", hourly)?)
            }
            _ => Err(Error::new(
                "a charge has no one size",
                "Give its `minutes`, or else its `money` and the `value_of_time` of an hour",
            )),
        }
    }
}

impl Scenario {
    pub fn check(all: &[Self]) -> Result<()> {
        all.iter().enumerate().try_for_each(|(index, scenario)| {
            scenario.naming_scenario(|| {
                if all[..index].iter().any(|other| other.name == scenario.name) {
                    return Err(Error::new("two scenarios have this name", "Rename one"));
                }
                scenario.changes().try_for_each(|change| change.check())?;
                scenario.charge.iter().try_for_each(|charge| charge.minutes().map(drop))?;
                for demand in &scenario.demand {
                    not_negative("a demand's `factor`", demand.factor)?;
                }
                for link in &scenario.add {
                    positive("a new link's `capacity`", link.capacity)?;
                    positive("a new link's `minutes`", link.minutes)?;
                }
                scenario.demand_factor.map_or(Ok(()), |factor| positive("`demand_factor`", factor).map(drop))
            })
        })
    }

    /// The files of its polygons, from the study's folder.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        let of_changes = self.change.iter().map(|change| &change.links);
        let selections =
            self.close.iter().chain(of_changes).chain(self.charge.iter().flat_map(|charge| &charge.links));
        let of_demand = self.demand.iter().flat_map(|each| &each.polygon);
        let polygons = self.charge.iter().flat_map(|charge| &charge.polygon).chain(of_demand);
        selections.filter_map(Selection::file).chain(polygons.filter_map(Polygon::file))
    }

    /// Every change to links that are there already. To close one is to give it a capacity of 0.
    fn changes(&self) -> impl Iterator<Item = Change> {
        let closed =
            self.close.iter().map(|links| Change { capacity: Some(0.0), ..Change::of(links.clone()) });
        let named = |name: &String| Change::of(Selection::Named(name.clone()));
        closed
            .chain(
                self.capacity
                    .iter()
                    .map(move |(name, &value)| Change { capacity: Some(value), ..named(name) }),
            )
            .chain(self.lanes.iter().map(move |(name, &value)| Change { lanes: Some(value), ..named(name) }))
            .chain(self.tolls.iter().map(move |(name, &value)| Change { toll: Some(value), ..named(name) }))
            .chain(self.change.iter().cloned())
    }

    fn naming_scenario<T>(&self, job: impl FnOnce() -> Result<T>) -> Result<T> {
        job().map_err(|error| error.at_key(format!("scenario \"{}\"", self.name)))
    }
}
