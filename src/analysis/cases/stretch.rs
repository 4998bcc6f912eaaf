//! A stretch of one street in one direction, named by the cross streets at its ends.

use std::collections::{BTreeMap, HashSet, VecDeque};

use super::selection::{City, Direction};
use crate::Network;
use crate::base::units::great_circle_km;
use crate::city::network::Junctions;

/// Where no street crosses at a corridor's end, it is sought up to so many links further on.
const MAX_LINKS_TO_CROSS_STREET: usize = 4;

/// Links with no names are one street only where the cosine of the turn between them is above this.
const STRAIGHT_ON: f64 = 0.7;

pub(crate) struct Stretch {
    /// Its street, or else where it lies.
    pub name: String,
    pub cross_streets: [Option<String>; 2],
    direction: Option<Direction>,
    /// The name of the zone that its first link lies in.
    pub zone: Option<String>,
    /// Their indices, from its start.
    pub links: Vec<usize>,
    pub km: Option<f64>,
}

impl Stretch {
    /// The run of links through `seed`, up to about `max_km`. They are taken out of `free`, and each must be one that
    /// `joins` allows. A run passes no node twice, and no two of its links are over a right angle apart.
    pub fn through(
        city: City,
        junctions: &Junctions,
        seed: usize,
        free: &mut HashSet<usize>,
        max_km: f64,
        joins: impl Fn(usize) -> bool,
    ) -> Self {
        let network = city.network;
        let name = |link: usize| network.links()[link].names().next();
        let (mut run, mut km, mut ends) =
            (VecDeque::from([seed]), network.km(seed).unwrap_or(0.0), VecDeque::from([0, 1]));
        while let Some(end) = ends.pop_front().filter(|_| km < max_km) {
            let last = run[end * (run.len() - 1)];
            let meeting =
                [&junctions.entering, &junctions.leaving][end][network.ends[last][end] as usize].iter();
            let goes_on = |&next: &usize| {
                let is_clear = |&own: &usize| {
                    alignment(network, own, next) > 0.0
                        && !network.ends[own].contains(&network.ends[next][end])
                };
                let is_same = name(next) == name(seed)
                    && (name(seed).is_some() || alignment(network, last, next) > STRAIGHT_ON);
                free.contains(&next) && is_same && joins(next) && run.iter().all(is_clear)
            };
            let onward = meeting.map(|&next| next as usize).filter(goes_on);
            if let Some(next) =
                onward.max_by(|&a, &b| alignment(network, last, a).total_cmp(&alignment(network, last, b)))
            {
                free.remove(&next);
                run.insert(end * run.len(), next);
                km += network.km(next).unwrap_or(0.0);
                ends.push_back(end);
            }
        }
        let (first, last) = (run[0], run[run.len() - 1]);
        let zone = zone_name(city, first);
        let unnamed = || match &zone {
            Some(zone) => format!("A road in {zone}"),
            None => format!(
                "The road from node {} to node {}",
                network.links()[first].from,
                network.links()[last].to
            ),
        };
        Self {
            name: name(first).map_or_else(unnamed, str::to_owned),
            cross_streets: [
                cross_street(network, junctions, first, 0),
                cross_street(network, junctions, last, 1),
            ],
            direction: Direction::of(network, seed),
            km: run.iter().map(|&link| network.km(link)).sum(),
            zone,
            links: run.into(),
        }
    }

    pub fn direction(&self) -> Option<&'static str> {
        self.direction.map(Direction::name)
    }

    pub fn title(&self) -> String {
        let direction = self.direction.map(|each| format!("{} ", each.name())).unwrap_or_default();
        match &self.cross_streets {
            [Some(from), Some(to)] if from != to => format!("{}, from {from} to {to}", self.name),
            [Some(only), _] | [_, Some(only)] => format!("{}, {direction}at {only}", self.name),
            [None, None] if direction.is_empty() => self.name.clone(),
            [None, None] => format!("{}, {}", self.name, direction.trim_end()),
        }
    }
}

/// The street that crosses at `link`'s tail if `end` is 0, or else at its head.
fn cross_street(network: &Network, junctions: &Junctions, mut link: usize, end: usize) -> Option<String> {
    let own: Vec<&str> = network.links()[link].names().collect();
    for _ in 0..MAX_LINKS_TO_CROSS_STREET {
        let node = network.ends[link][end] as usize;
        let meeting = junctions.entering[node]
            .iter()
            .chain(&junctions.leaving[node])
            .map(|&other| &network.links()[other as usize]);
        // The widest, and then the first by name.
        let mut widths = BTreeMap::<&str, f64>::new();
        for other in meeting.filter(|other| !other.names().any(|name| own.contains(&name))) {
            other.names().take(1).for_each(|name| *widths.entry(name).or_default() += other.capacity);
        }
        if let Some((name, _)) = widths.into_iter().rev().max_by(|a, b| a.1.total_cmp(&b.1)) {
            return Some(name.to_owned());
        }
        let onward = [&junctions.entering, &junctions.leaving][end][node].iter().map(|&next| next as usize);
        link = onward
            .filter(|&next| !network.is_connector(next))
            .find(|&next| network.ends[next][end] != network.ends[link][1 - end])?;
    }
    None
}

fn zone_name(city: City, link: usize) -> Option<String> {
    let (network, point) = (city.network, city.network.middle(link)?);
    let nearest = || {
        let placed = network.zones.iter().filter_map(|zone| {
            Some((great_circle_km(point, network.nodes[zone.node as usize].position?), &zone.id))
        });
        placed.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, id)| format!("zone {id}"))
    };
    let of_polygons = city.zones.and_then(|zones| {
        let zone = zones.locate(point)?;
        Some(zones.names[zone].clone().unwrap_or_else(|| format!("zone {}", zones.id(zone))))
    });
    of_polygons.or_else(nearest)
}

/// The cosine of the angle between two links, or 1 if they have no coordinates.
fn alignment(network: &Network, a: usize, b: usize) -> f64 {
    network.bearing(a).zip(network.bearing(b)).map_or(1.0, |(a, b)| (a - b).cos())
}
