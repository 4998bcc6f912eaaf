//! Corridors: stretches of full links.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::selection::City;
use super::{Solved, Stretch};
use crate::Network;
use crate::capacity::{Bottleneck, Case};
use crate::city::network::Junctions;

/// A link is full because of a connector if over this share of the traffic at one of its ends uses connectors there.
const MAX_CONNECTOR_SHARE: f64 = 0.5;

pub(crate) struct Corridor {
    pub stretch: Stretch,
    /// The sum of its links' mean prices: the queue along it.
    pub price: f64,
    /// The titles of the cases in which any of it is full.
    pub cases: Vec<String>,
    /// Whether it is full only because a connector ends there.
    pub is_at_connector: bool,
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
    let price = |link: &usize| bottlenecks[link].mean_price(cases);
    let mut seeds: Vec<usize> = bottlenecks.keys().copied().filter(|link| price(link) > 0.0).collect();
    seeds.sort_by(|a, b| price(b).total_cmp(&price(a)));
    let mut free: HashSet<usize> = bottlenecks.keys().copied().collect();
    let corridor = |seed: usize| {
        free.remove(&seed).then_some(())?;
        let joins = |link: usize| at_connector[&link] == at_connector[&seed];
        let stretch = Stretch::through(city, &junctions, seed, &mut free, f64::INFINITY, joins);
        let is_full_in =
            |case: &usize| stretch.links.iter().any(|link| bottlenecks[link].prices[*case].is_some());
        Some(Corridor {
            price: stretch.links.iter().map(price).sum(),
            cases: (0..cases.len()).filter(is_full_in).map(|case| cases[case].title()).collect(),
            is_at_connector: at_connector[&seed],
            stretch,
        })
    };
    let mut corridors: Vec<Corridor> = seeds.into_iter().filter_map(corridor).collect();
    corridors.sort_by(|a, b| a.is_at_connector.cmp(&b.is_at_connector).then(b.price.total_cmp(&a.price)));
    corridors
}
