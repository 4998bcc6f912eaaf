//! From the trips' zones to a network that has zones of its own.

use std::borrow::Cow;
use std::collections::{BTreeMap, HashMap};

use crate::base::error::positive;
use crate::base::words::listed;
use crate::city::zones::Zones;
use crate::formats::table::TableInput;
use crate::{Demand, Encoding, Error, Network, Result, ZoneId};

/// A zone with no centroid of the network inside it takes the nearest within so many kilometres.
const MAX_SEARCH_KM: f64 = 2.0;

/// If it is empty, the two have the same zones.
#[derive(Default)]
pub(crate) struct ZoneMap {
    /// By zone of the trips: the network's zones that share it, and their weights.
    children: HashMap<ZoneId, Vec<(ZoneId, f64)>>,
    /// By zone of the network: the trips' zones that it has a share of.
    parents: HashMap<ZoneId, Vec<ZoneId>>,
}

impl ZoneMap {
    fn add(&mut self, zone: &ZoneId, network_zone: &ZoneId, weight: f64) {
        self.children.entry(zone.clone()).or_default().push((network_zone.clone(), weight));
        self.parents.entry(network_zone.clone()).or_default().push(zone.clone());
    }

    /// Reads a table of `zone`, `network_zone` and perhaps `share`.
    pub fn read(input: &TableInput, encoding: Encoding, network: &Network) -> Result<Self> {
        let names: [&[&str]; 2] =
            [&["zone", "trip_zone", "zone_id"], &["network_zone", "network_zone_id", "taz"]];
        let table = input.read(encoding, &names.concat())?;
        let columns = [table.header.require(names[0])?, table.header.require(names[1])?];
        let share = table.header.find(&["share", "weight"])?;
        let mut map = Self::default();
        for row in table.rows() {
            let [zone, network_zone] =
                [row.required_text(columns[0])?, row.required_text(columns[1])?].map(ZoneId::from);
            if network.zone_index(&network_zone).is_none() {
                let known = listed(network.zones(), 5);
                let problem = format!("zone {network_zone} is not in the network, whose zones are {known}");
                return Err(row.error(problem, "Correct it, or delete the row"));
            }
            if map.parents.get(&network_zone).is_some_and(|parents| parents.contains(&zone)) {
                return Err(row.error(format!("zone {zone} is mapped to {network_zone} twice"), "Keep one"));
            }
            let weight = positive("the share", row.number(share)?.unwrap_or(1.0));
            map.add(&zone, &network_zone, weight.map_err(|error| row.locate(error))?);
        }
        if map.children.is_empty() {
            Err(table.header.error("has no rows", "Add a row for each zone"))
        } else {
            Ok(map)
        }
    }

    /// Shares each zone equally among the network's zones whose nodes lie in it.
    pub fn by_location(zones: Option<&Zones>, network: &Network) -> Result<Self> {
        let zones =
            zones.ok_or_else(|| Error::new("the trips' zones have no polygons", "Add a [zones] table"))?;
        let placed: Vec<(&ZoneId, [f64; 2])> = network
            .zones
            .iter()
            .filter_map(|zone| Some((&zone.id, network.nodes[zone.node as usize].position?)))
            .collect();
        let mut map = Self::default();
        for &(id, position) in &placed {
            zones.locate(position).into_iter().for_each(|zone| map.add(zones.id(zone), id, 1.0));
        }
        if map.children.is_empty() {
            return Err(Error::new(
                "no zone of the network lies in a zone of the trips",
                "Give the network's `nodes`, and their `crs` if they are not in degrees",
            ));
        }
        for zone in 0..zones.len() {
            if !map.children.contains_key(zones.id(zone))
                && let Some(id) = zones.nearest(zone, placed.iter().copied(), MAX_SEARCH_KM)
            {
                map.add(zones.id(zone), id, 1.0);
            }
        }
        Ok(map)
    }

    pub fn is_identity(&self) -> bool {
        self.children.is_empty()
    }

    pub fn parents<'a>(&'a self, network_zone: &'a ZoneId) -> &'a [ZoneId] {
        if self.is_identity() {
            std::slice::from_ref(network_zone)
        } else {
            self.parents.get(network_zone).map_or(&[], Vec::as_slice)
        }
    }

    /// A zone that is mapped to none keeps a name that no network has, so that it is counted as left out.
    pub fn children(&self, zone: &ZoneId) -> Cow<'_, [(ZoneId, f64)]> {
        match self.children.get(zone) {
            Some(children) => children.into(),
            None if self.is_identity() => vec![(zone.clone(), 1.0)].into(),
            None => vec![(format!("{zone} (not mapped)").into(), 1.0)].into(),
        }
    }

    /// The same demand between the network's zones.
    pub fn carry_over(&self, demand: Demand) -> Result<Demand> {
        if self.is_identity() {
            return Ok(demand);
        }
        let mut flows = BTreeMap::<(ZoneId, ZoneId), f64>::new();
        for (origin, destination, flow) in demand.flows() {
            let ends = [origin, destination].map(|zone| self.children(zone));
            let whole: f64 =
                ends.iter().map(|children| children.iter().map(|(_, weight)| weight).sum::<f64>()).product();
            for ((from, a), (to, b)) in
                ends[0].iter().flat_map(|from| ends[1].iter().map(move |to| (from, to)))
            {
                *flows.entry((from.clone(), to.clone())).or_default() += flow * a * b / whole;
            }
        }
        Demand::from_flows(flows.into_iter().map(|((from, to), flow)| (from, to, flow)))
    }
}
