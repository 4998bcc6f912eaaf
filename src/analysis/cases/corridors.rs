//! Corridors: runs of full links along one street in one direction, named by the cross streets at their ends.

use std::collections::{BTreeMap, HashMap, HashSet, VecDeque};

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

/// The run of links through `seed`, from its start. They are taken out of `free`. `joins` says whether two links
/// that meet are of one street. A run passes no node twice, and no two of its links are over a right angle apart.
fn run_through(
    network: &Network,
    junctions: &Junctions,
    seed: usize,
    free: &mut HashSet<usize>,
    joins: impl Fn(usize, usize) -> bool,
) -> Vec<usize> {
    let mut run = VecDeque::from([seed]);
    for end in [1, 0] {
        loop {
            let last = run[end * (run.len() - 1)];
            let meeting =
                [&junctions.entering, &junctions.leaving][end][network.ends[last][end] as usize].iter();
            let goes_on = |&next: &usize| {
                let is_clear = |&own: &usize| {
                    alignment(network, own, next) > 0.0
                        && !network.ends[own].contains(&network.ends[next][end])
                };
                free.contains(&next) && joins(last, next) && run.iter().all(is_clear)
            };
            let onward = meeting.map(|&next| next as usize).filter(goes_on);
            let Some(next) =
                onward.max_by(|&a, &b| alignment(network, last, a).total_cmp(&alignment(network, last, b)))
            else {
                break;
            };
            free.remove(&next);
            run.insert(end * run.len(), next);
        }
    }
    run.into()
}

/// The cosine of the angle between two links, or 1 if they have no coordinates.
fn alignment(network: &Network, a: usize, b: usize) -> f64 {
    network.bearing(a).zip(network.bearing(b)).map_or(1.0, |(a, b)| (a - b).cos())
}

/// The first corridor of each street, without those at connectors. These are the ones to name.
pub(crate) fn leading<T>(corridors: &[T], facts: impl Fn(&T) -> (&str, bool)) -> impl Iterator<Item = &T> {
    let mut streets = HashSet::new();
    corridors.iter().filter(move |each| matches!(facts(each), (name, false) if streets.insert(name)))
}

/// Those that have a price, by falling price, with those at connectors last. `bottlenecks` are by the index of their link.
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
    let joins = |a: usize, b: usize| {
        // Links with no names are one street only where they run straight on.
        name(a) == name(b)
            && at_connector[&a] == at_connector[&b]
            && (name(a).is_some() || alignment(network, a, b) > 0.7)
    };
    let price = |link: &usize| bottlenecks[link].mean_price(cases);
    let corridor = |links: Vec<usize>| {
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
            price: links.iter().map(price).sum(),
            cases: (0..cases.len())
                .filter(|&case| is_full_in(case))
                .map(|case| cases[case].title())
                .collect(),
            is_at_connector: at_connector[&first],
            zone,
            links,
        }
    };
    let mut seeds: Vec<usize> = bottlenecks.keys().copied().filter(|link| price(link) > 0.0).collect();
    seeds.sort_by(|a, b| price(b).total_cmp(&price(a)));
    let mut free: HashSet<usize> = bottlenecks.keys().copied().collect();
    let run =
        |seed: usize| free.remove(&seed).then(|| run_through(network, &junctions, seed, &mut free, joins));
    let mut corridors: Vec<Corridor> = seeds.into_iter().filter_map(run).map(corridor).collect();
    corridors.sort_by(|a, b| a.is_at_connector.cmp(&b.is_at_connector).then(b.price.total_cmp(&a.price)));
    corridors
}
