//! The invented city's true traffic, from which its trips and its counts are drawn.
//!
//! The true network is not the one that the demo hands over. Its side streets are slower than their speed limits, and
//! every part of it slows down as it fills, the centre most. Its trips start on any street, and each kind of driver has its own
//! idea of each street's time.

use std::collections::BTreeMap;
use std::sync::Arc;

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256Plus;

use super::city::{self, CENTRE};
use crate::capacity::Limits;
use crate::city::network::{AreaDelay, LinkKind, RouteChoice, Subpair};
use crate::{Demand, Model, Network, Result};

/// Vehicles an hour between the zones, in the busiest hour. The study has to find this from the counts.
const TOTAL: f64 = 26_000.0;
/// The trips that are drawn to find the pattern of demand.
const SAMPLE: usize = 40_000;
/// One in so many of those is assigned, from its own two nodes.
const ASSIGNED: usize = 8;
/// The kinds of driver, and the standard deviation of the time that one takes a link to have, as a share of its free-flow time.
const CLASSES: u8 = 12;
const TASTE: f64 = 0.25;
/// True free-flow times over the stated ones: of links that carry this much or less, and of the others.
const SIDE_STREET_CAPACITY: f64 = 400.0;
const SIDE_STREET_FACTOR: f64 = 1.2;
const MAIN_ROAD_FACTOR: f64 = 1.05;
const LINK_B: f64 = 0.5;
const LINK_POWER: f64 = 2.0;
const AREA_POWER: f64 = 4.0;
const GAP: f64 = 1e-4;
/// An hour is from 1 to this busy.
pub(super) const BUSIEST: u8 = 9;

/// One level of traffic.
struct Level {
    /// By pair of zones: seconds for each kilometre of its mean length.
    paces: BTreeMap<[String; 2], f64>,
    link_flows: Vec<f64>,
    link_times: Vec<f64>,
    /// Each with the flow of itself and all before it.
    routes: Vec<(f64, Vec<u32>)>,
}

pub(super) struct Truth {
    pub network: Network,
    /// From the quietest.
    levels: Vec<Level>,
}

/// The traffic of an hour, as a share of the busiest hour's.
pub(super) fn level_of(busy: u8) -> f64 {
    (f64::from(busy) / f64::from(BUSIEST)).sqrt()
}

/// Anywhere in the city, but more often near its centre.
pub(super) fn random_point(random: &mut impl Rng) -> [f64; 2] {
    let central = random.gen_bool(0.4);
    [(CENTRE[0], city::COLUMNS), (CENTRE[1], city::ROWS)].map(|(centre, blocks)| {
        let last = blocks as f64 - 0.6;
        if central { (centre + 3.0 * bell(random)).clamp(-0.4, last) } else { random.gen_range(-0.4..last) }
    })
}

/// A bell-shaped draw with mean 0 and a standard deviation of 1. Plain sums give the same digits on
/// every machine, which logarithms need not.
pub(super) fn bell(random: &mut impl Rng) -> f64 {
    (0..3).map(|_| random.gen_range(-1.0..1.0)).sum()
}

#[derive(Default)]
struct Sampled {
    trips: f64,
    assigned: Vec<[[f64; 2]; 2]>,
}

fn sample() -> BTreeMap<[String; 2], Sampled> {
    let mut random = Xoshiro256Plus::seed_from_u64(1964);
    let mut pairs = BTreeMap::<_, Sampled>::new();
    for _ in 0..SAMPLE {
        let ends = [random_point(&mut random), random_point(&mut random)];
        let pair = pairs.entry(ends.map(city::zone_at)).or_default();
        pair.assigned.extend((pair.trips as usize).is_multiple_of(ASSIGNED).then_some(ends));
        pair.trips += 1.0;
    }
    pairs.retain(|[origin, destination], _| origin != destination);
    pairs
}

fn route_choice(network: &Network, sample: &BTreeMap<[String; 2], Sampled>) -> RouteChoice {
    let mut random = Xoshiro256Plus::seed_from_u64(1952);
    let mut of_pair = |(zones, pair): (&[String; 2], &Sampled)| {
        let [origin, destination] = zones.each_ref().map(|zone| network.zone_index(&zone.as_str().into()));
        let subpair = |ends: &[[f64; 2]; 2]| {
            let [from, to] = ends.map(|point| network.node_index(&city::node_at(point).into()));
            Some(Subpair { ends: [from?, to?], class: random.gen_range(1..=CLASSES), today: None })
        };
        Some(([origin?, destination?], pair.assigned.iter().filter_map(subpair).collect()))
    };
    let subpairs = Arc::new(sample.iter().filter_map(&mut of_pair).collect());
    let mut costs =
        || network.links().iter().map(|link| TASTE * bell(&mut random) * link.free_flow_time).collect();
    let class_costs = Arc::new((0..CLASSES).map(|_| costs()).collect());
    RouteChoice { subpairs, class_costs, terminal_times: vec![0.0; network.zones.len()] }
}

/// Each zone is an area, whose scale is its traffic in the busiest hour.
fn true_network(demand: &Demand, sample: &BTreeMap<[String; 2], Sampled>) -> Result<Network> {
    let mut network = city::network()?;
    for (index, link) in network.links().to_vec().into_iter().enumerate() {
        let factor =
            if link.capacity <= SIDE_STREET_CAPACITY { SIDE_STREET_FACTOR } else { MAIN_ROAD_FACTOR };
        let b = if link.kind == LinkKind::Connector { 0.0 } else { LINK_B };
        network.set_delay(index, factor * link.free_flow_time, b, LINK_POWER);
    }
    network.route_choice = Some(route_choice(&network, sample));
    let flows =
        Model::new(&network, demand, &Limits::default())?.equilibrium(1.0, GAP, None)?.answer.link_flows;
    let zone_of = |link: usize| {
        let point = network.ends[link].iter().find_map(|&node| network.nodes[node as usize].position)?;
        network.zone_index(&city::zone_at(city::in_blocks(point)).as_str().into())
    };
    network.link_areas = (0..flows.len()).map(zone_of).collect();
    let from_centre = |[east, north]: [f64; 2]| (east - CENTRE[0]).abs() + (north - CENTRE[1]).abs();
    network.areas = city::zone_centres()
        .map(|centre| AreaDelay::new(0.3 + 0.7 / (1.0 + from_centre(centre) / 5.0), AREA_POWER, 1.0))
        .collect();
    let loads = network.area_loads(&flows);
    network.areas.iter_mut().zip(loads).for_each(|(area, load)| area.scale = load.max(1.0));
    Ok(network)
}

impl Truth {
    pub fn new() -> Result<Self> {
        let sample = sample();
        let trips: f64 = sample.values().map(|pair| pair.trips).sum();
        let flows = sample.iter().map(|([origin, destination], pair)| {
            (origin.as_str(), destination.as_str(), TOTAL * pair.trips / trips)
        });
        let demand = Demand::from_flows(flows)?;
        let network = true_network(&demand, &sample)?;
        let model = Model::new(&network, &demand, &Limits::default())?;
        let level = |busy: u8| {
            let equilibrium = model.equilibrium(level_of(busy), GAP, None)?;
            let paces = model.free_flow_times().zip(equilibrium.pair_times).map(|((ends, _), minutes)| {
                let ends = ends.map(str::to_owned);
                let assigned = &sample[&ends].assigned;
                let km =
                    assigned.iter().map(|&ends| city::km_between(ends)).sum::<f64>() / assigned.len() as f64;
                let pace = 60.0 * minutes / km;
                (ends, pace)
            });
            let mut total = 0.0;
            let routes = equilibrium.answer.pairs.iter().flat_map(|pair| &pair.routes).map(|route| {
                total += route.flow;
                (total, route.links.to_vec())
            });
            let (routes, link_times) = (routes.collect(), equilibrium.link_times);
            Ok(Level {
                paces: paces.collect(),
                link_flows: equilibrium.answer.link_flows,
                link_times,
                routes,
            })
        };
        let levels = (1..=BUSIEST).map(level).collect::<Result<_>>()?;
        Ok(Self { network, levels })
    }

    /// Seconds for each kilometre. A trip within one zone has none.
    pub fn pace(&self, busy: u8, ends: [[f64; 2]; 2]) -> Option<f64> {
        self.levels[usize::from(busy) - 1].paces.get(&ends.map(city::zone_at)).copied()
    }

    /// One vehicle's links, each with its minutes.
    pub fn random_route(&self, busy: u8, random: &mut impl Rng) -> Vec<(usize, f64)> {
        let Level { routes, link_times, .. } = &self.levels[usize::from(busy) - 1];
        let drawn = random.gen_range(0.0..routes[routes.len() - 1].0);
        let (_, links) = &routes[routes.partition_point(|(total, _)| *total < drawn)];
        links.iter().map(|&link| (link as usize, link_times[link as usize])).collect()
    }

    pub fn flow(&self, busy: u8, link: usize) -> f64 {
        self.levels[usize::from(busy) - 1].link_flows[link]
    }
}
