//! A table with a row for each link, whether GMNS or plain.

use std::collections::HashMap;

use super::classes::{self, Classes};
use super::{Link, Network};
use crate::table::{Row, Table, is_missing, key};
use crate::words::{counted, listed};
use crate::{LinkId, Result, Warning};

/// Values of `allowed_uses` that let a car in.
const CAR_USES: [&str; 11] =
    ["all", "auto", "a", "car", "sov", "hov2", "hov3", "drive", "motorvehicle", "vehicle", "taxi"];

/// Where the table keeps each value, and in what unit.
#[derive(Default)]
pub(super) struct LinkColumns {
    /// Without it, a link's id is its row's number.
    pub id: Option<usize>,
    pub ends: [usize; 2],
    /// A column of yes and no, and the value that means both ways.
    pub two_way: Option<(usize, bool)>,
    pub length: Option<usize>,
    pub speed: Option<usize>,
    /// The column, and the minutes in its unit.
    pub time: Option<(usize, f64)>,
    pub capacity: Option<usize>,
    pub is_per_lane: bool,
    pub lanes: Option<usize>,
    pub b: Option<usize>,
    pub power: Option<usize>,
    pub class: Option<usize>,
    pub uses: Option<usize>,
    pub name: Option<usize>,
    pub toll: Option<usize>,
    /// The kilometres and the kilometres an hour in the units of length and speed, if they are known.
    pub units: [Option<f64>; 2],
    /// How to state them.
    pub units_remedy: &'static str,
}

/// The links for which something was assumed or left out.
#[derive(Default)]
struct Notes {
    not_for_cars: Vec<LinkId>,
    one_lane: Vec<LinkId>,
    by_class: Vec<LinkId>,
}

impl LinkColumns {
    /// Adds the table's links. If the network has nodes already, the links may join only those.
    pub fn read(&self, table: &Table, classes: &Classes, network: &mut Network) -> Result<()> {
        let mut lines = HashMap::new();
        let mut notes = Notes::default();
        let has_nodes = !network.nodes.is_empty();
        for (number, row) in (1..).zip(table.rows()) {
            let id = self
                .id
                .map_or(Ok(LinkId::from(number)), |column| row.required_text(column).map(LinkId::from))?;
            if let Some(first) = lines.insert(id.clone(), row.line) {
                return Err(
                    row.error(format!("link {id} is on line {first} too"), "Give each link its own id")
                );
            }
            let admits_cars =
                |uses: &str| uses.split([',', ';']).any(|name| CAR_USES.contains(&key(name).as_str()));
            if row.text(self.uses).is_some_and(|uses| !is_missing(uses) && !admits_cars(uses)) {
                notes.not_for_cars.push(id);
                continue;
            }
            let link = self.link(&row, id, classes, &mut notes)?;
            if let Some(node) = [&link.from, &link.to]
                .into_iter()
                .find(|node| has_nodes && !network.node_indices.contains_key(node))
            {
                return Err(row.error(
                    format!("node {node} is not in the table of nodes"),
                    "Add the node, or delete the link",
                ));
            }
            let is_two_way = self
                .two_way
                .map_or(Ok(false), |(column, both)| row.flag(column).map(|flag| flag == Some(both)))?;
            let back =
                is_two_way.then(|| Link { from: link.to.clone(), to: link.from.clone(), ..link.clone() });
            std::iter::once(link)
                .chain(back)
                .try_for_each(|link| network.add_link(link))
                .map_err(|error| row.locate(error))?;
        }
        for (code, ids, finding) in [
            ("links_not_for_cars", notes.not_for_cars, "Left out, as `allowed_uses` admits no cars"),
            ("lanes_assumed", notes.one_lane, "Taken as one lane, as `lanes` has no value"),
            (
                "class_values",
                notes.by_class,
                "A speed, a capacity or a number of lanes is assumed by road class",
            ),
        ] {
            if !ids.is_empty() {
                network.warnings.push(Warning::new(
                    code,
                    format!("{finding}: {} ({}).", counted(ids.len(), "link"), listed(ids, 5)),
                ));
            }
        }
        Ok(())
    }

    fn link(&self, row: &Row, id: LinkId, classes: &Classes, notes: &mut Notes) -> Result<Link> {
        let class = row.text(self.class).and_then(|name| classes.get(name));
        let mut is_assumed = false;
        let mut assumed = |value: fn(classes::Class) -> f64| class.map(value).inspect(|_| is_assumed = true);
        let lanes = first_number(row, self.lanes)?;
        let capacity = row.number(self.capacity)?;
        if let Some(lanes) = lanes.filter(|lanes| !(lanes.is_finite() && *lanes >= 0.0)) {
            return Err(row.error(format!("`lanes` is {lanes}"), "Give a number of 0 or more"));
        }
        let (lanes, capacity) = match (lanes, capacity) {
            (Some(0.0), _) => (lanes, 0.0),
            (_, Some(capacity)) if !self.is_per_lane => (lanes, capacity),
            _ => {
                let lacking = || {
                    row.error(
                        "the link has no capacity, and no class that gives one",
                        "Fill it in, or add its class under [network.classes]",
                    )
                };
                let each = capacity.or_else(|| assumed(|class| class.lane_capacity)).ok_or_else(lacking)?;
                let lanes =
                    lanes.or_else(|| capacity.is_none().then(|| assumed(|class| class.lanes)).flatten());
                notes.one_lane.extend(lanes.is_none().then(|| id.clone()));
                (lanes.or(Some(1.0)), lanes.unwrap_or(1.0) * each)
            }
        };
        let minutes = self.minutes(row, || assumed(|class| class.speed));
        let minutes = if capacity == 0.0 { minutes.unwrap_or(0.0) } else { minutes? };
        notes.by_class.extend(is_assumed.then(|| id.clone()));
        let mut link = Link::new(
            id,
            row.required_text(self.ends[0])?,
            row.required_text(self.ends[1])?,
            capacity,
            minutes,
        );
        link.b = row.number(self.b)?.or(class.map(|class| class.b)).unwrap_or(link.b);
        link.power = row.number(self.power)?.or(class.map(|class| class.power)).unwrap_or(link.power);
        link.length = row.number(self.length)?;
        link.km = link.length.zip(self.units[0]).map(|(length, km)| length * km);
        link.toll = row.number(self.toll)?.unwrap_or(0.0);
        link.lanes = lanes;
        link.name = row.text(self.name).map(str::to_owned);
        link.kind = classes::kind_of(row.text(self.class));
        Ok(link)
    }

    /// `class_speed` is in km/h.
    fn minutes(&self, row: &Row, class_speed: impl FnOnce() -> Option<f64>) -> Result<f64> {
        if let Some((time, unit)) = self
            .time
            .map(|(column, unit)| row.number(column).map(|time| time.zip(Some(unit))))
            .transpose()?
            .flatten()
        {
            return Ok(time * unit);
        }
        let lacking = || row.error("the link lacks a length or a speed", "Give both, or a free-flow time");
        let unit = |index: usize| {
            self.units[index]
                .ok_or_else(|| row.error("the units of length and speed are not given", self.units_remedy))
        };
        let length = row.number(self.length)?.ok_or_else(lacking)?;
        let speed = first_number(row, self.speed)?;
        let km_an_hour = match speed {
            Some(speed) if speed <= 0.0 => {
                return Err(row.error(
                    format!("the speed is {speed}"),
                    "Give a speed above 0, or 0 lanes to close the link",
                ));
            }
            Some(speed) if row.text(self.speed).is_some_and(|cell| cell.contains("mph")) => {
                speed * crate::units::KM_PER_MILE
            }
            Some(speed) => speed * unit(1)?,
            None => class_speed().ok_or_else(lacking)?,
        };
        Ok(60.0 * length * unit(0)? / km_an_hour)
    }
}

/// A number, or the first in one of OSMnx's cells such as `25 mph` and `['2', '3']`.
fn first_number(row: &Row, column: Option<usize>) -> Result<Option<f64>> {
    let tagged = row.text(column).filter(|cell| cell.starts_with('[') || cell.ends_with("mph"));
    let first =
        tagged.and_then(|cell| cell.split(['[', ']', '\'', ',', ' ']).find_map(|word| word.parse().ok()));
    first.map_or_else(|| row.number(column), |number| Ok(Some(number)))
}
