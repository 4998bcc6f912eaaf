//! Corridors: runs of full links along one street, named by the cross streets at their ends.

use std::collections::{BTreeMap, HashMap};

use super::Solved;
use super::selection::{City, Direction};
use crate::Network;
use crate::base::units::great_circle_km;
use crate::capacity::{Bottleneck, Case};
use crate::city::network::Junctions;

/// A link is full because of a connector if over this share of the traffic at one of its ends uses connectors there.
const MAX_CONNECTOR_SHARE: f64 = 0.5;
/// Where no street crosses at a corridor's end, it is sought up to so many links further on.
const MAX_LINKS_TO_CROSS_STREET: usize = 4;

pub(crate) struct Corridor {
    /// Its street, or else where it lies.
    pub name: String,
    pub cross_streets: [Option<String>; 2],
    direction: Option<Direction>,
    /// The name of the zone that its first link lies in.
    pub zone: Option<String>,
    /// Their indices, from its start.
    pub links: Vec<usize>,
    pub km: Option<f64>,
    /// The sum of its links' mean prices: the queue along it.
    pub price: f64,
    /// The titles of the cases in which any of it is full.
    pub cases: Vec<String>,
    /// Whether it is full only because a connector ends there.
    pub is_at_connector: bool,
}

impl Corridor {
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

/// The larger share of connectors in the traffic that reaches a link's tail, and in that which leaves its head.
fn connector_share(network: &Network, junctions: &Junctions, link: usize, flows: &[f64]) -> f64 {
    let share = |links: &[u32]| {
        let sum = |wanted: &dyn Fn(usize) -> bool| {
            links
                .iter()
                .map(|&link| link as usize)
                .filter(|&link| wanted(link))
                .map(|link| flows[link])
                .sum::<f64>()
        };
        sum(&|link| network.is_connector(link)) / sum(&|_| true).max(f64::MIN_POSITIVE)
    };
    let [tail, head] = network.ends[link].map(|node| node as usize);
    if network.is_connector(link) {
        1.0
    } else {
        share(&junctions.entering[tail]).max(share(&junctions.leaving[head]))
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

/// The links of a group from its start, as far as they follow one another, and then the rest.
fn in_order(network: &Network, mut rest: Vec<usize>) -> Vec<usize> {
    let mut ordered: Vec<usize> = Vec::new();
    while !rest.is_empty() {
        let follows = |before: usize, link: usize| network.ends[before][1] == network.ends[link][0];
        let next = ordered.last().and_then(|&last| rest.iter().position(|&link| follows(last, link)));
        let start = || rest.iter().position(|&link| !rest.iter().any(|&other| follows(other, link)));
        ordered.push(rest.remove(next.or_else(start).unwrap_or(0)));
    }
    ordered
}

/// By falling price, with those at connectors last. `bottlenecks` are by the index of their link.
pub(super) fn of(
    city: City,
    bottlenecks: &BTreeMap<usize, Bottleneck>,
    solved: &[Solved],
    cases: &[Case],
) -> Vec<Corridor> {
    let network = city.network;
    let junctions = network.junctions();
    let is_at_connector = |(&link, bottleneck): (&usize, &Bottleneck)| {
        let full_in = || solved.iter().zip(&bottleneck.prices).filter(|(_, price)| price.is_some());
        let shares = full_in()
            .map(|(each, _)| connector_share(network, &junctions, link, &each.solution.answer.link_flows));
        (link, shares.sum::<f64>() > MAX_CONNECTOR_SHARE * full_in().count() as f64)
    };
    let at_connector: HashMap<usize, bool> = bottlenecks.iter().map(is_at_connector).collect();
    let name = |link: usize| network.links()[link].names().next();
    let joins = |node: u32, a: usize, b: usize| {
        let [first, second] = if network.ends[a][1] == node { [a, b] } else { [b, a] };
        let [[before, end], [start, after]] = [first, second].map(|link| network.ends[link]);
        // Links with no names are one street only where they run straight on.
        let is_straight =
            || network.bearing(a).zip(network.bearing(b)).is_none_or(|(a, b)| (a - b).cos() > 0.7);
        (end, start) == (node, node)
            && before != after
            && name(a) == name(b)
            && at_connector[&a] == at_connector[&b]
            && (name(a).is_some() || is_straight())
    };
    let corridor = |links: Vec<usize>| {
        let links = in_order(network, links);
        let (first, last) = (links[0], links[links.len() - 1]);
        let zone = zone_name(city, first);
        let unnamed = || match &zone {
            Some(zone) => format!("A road in {zone}"),
            None => format!(
                "The road from node {} to node {}",
                network.links()[first].from,
                network.links()[last].to
            ),
        };
        let is_full_in = |case: usize| links.iter().any(|link| bottlenecks[link].prices[case].is_some());
        Corridor {
            name: name(first).map_or_else(unnamed, str::to_owned),
            cross_streets: [
                cross_street(network, &junctions, first, 0),
                cross_street(network, &junctions, last, 1),
            ],
            direction: Direction::of(network, first),
            km: links.iter().map(|&link| network.km(link)).sum(),
            price: links.iter().map(|link| bottlenecks[link].mean_price(cases)).sum(),
            cases: (0..cases.len())
                .filter(|&case| is_full_in(case))
                .map(|case| cases[case].title())
                .collect(),
            is_at_connector: at_connector[&first],
            zone,
            links,
        }
    };
    let full: Vec<usize> = bottlenecks.keys().copied().collect();
    let mut corridors: Vec<Corridor> = network.groups(&full, joins).into_iter().map(corridor).collect();
    corridors.sort_by(|a, b| a.is_at_connector.cmp(&b.is_at_connector).then(b.price.total_cmp(&a.price)));
    corridors
}
