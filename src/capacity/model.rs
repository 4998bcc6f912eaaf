//! A network and its demand, made ready to solve.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::{Alphas, Solution};
use crate::error::positive;
use crate::solver::{self, Curve, Graph, Pair, Problem, Settings};
use crate::words::{counted, listed, percent};
use crate::{Demand, Error, Network, Observer, Progress, Result, Warning, ZoneId};

/// How far demand may grow beyond today's.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Limits {
    /// A pair's potential demand, as a multiple of its current demand. By default 2.
    pub potential_factor: f64,
    /// The caps on a zone's departures and arrivals, as a multiple of today's. By default 1.8.
    pub zone_factor: f64,
}

impl Default for Limits {
    fn default() -> Self {
        Self { potential_factor: 2.0, zone_factor: 1.8 }
    }
}

/// Some pairs, and their current demand.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Tally {
    /// How many pairs.
    pub pairs: usize,
    /// The sum of their current demand.
    pub demand: f64,
}

impl Tally {
    fn add(&mut self, demand: f64) {
        self.pairs += 1;
        self.demand += demand;
    }
}

/// The demand that takes no part in the model, nor in the zones' totals.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct LeftOut {
    /// Trips that start and end in one zone.
    pub same_zone: Tally,
    /// Pairs that no route joins.
    pub no_route: Tally,
    /// Pairs whose free-flow time is zero, so that no alpha gives them any time.
    pub zero_time: Tally,
}

/// A network with its demand and limits. It can be solved any number of times.
///
/// ```
/// use alphamax::{Alphas, Demand, Model, Network, capacity::Limits, network::Link, solver::Settings};
///
/// let mut network = Network::default();
/// network.add_link(Link::new("bridge", "north", "south", 1000.0, 10.0))?;
/// network.add_zone("uptown", "north")?;
/// network.add_zone("downtown", "south")?;
/// let demand = Demand::from_flows([("uptown", "downtown", 800.0)])?;
/// let model = Model::new(&network, &demand, &Limits::default())?;
///
/// // Trips may take 5% longer than on the empty bridge: 0.15 * (flow / 1000)^4 = 0.05.
/// let solution = model.solve(&Alphas::uniform(1.05)?, &Settings::default())?;
/// assert_eq!(solution.capacity().round(), 760.0);
/// assert_eq!(model.physical(&Settings::default())?.capacity().round(), 1000.0);
/// # Ok::<(), alphamax::Error>(())
/// ```
#[derive(Clone)]
pub struct Model<'a> {
    pub(super) network: &'a Network,
    graph: Graph,
    /// By link.
    pub(super) curves: Vec<Curve>,
    /// In order of the zones' places in the network.
    pub(super) pairs: Vec<ModelPair>,
    /// By zone: the most departures and the most arrivals.
    pub(super) zone_caps: Vec<[f64; 2]>,
    limits: Limits,
    left_out: LeftOut,
    warnings: Vec<Warning>,
    observer: Observer<'a>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct ModelPair {
    pub origin: u32,
    pub destination: u32,
    pub current: f64,
    pub potential: f64,
    pub free_flow_time: f64,
}

impl<'a> Model<'a> {
    /// Finds each pair's free-flow time, and sets the caps from the pairs that have one.
    pub fn new(network: &'a Network, demand: &Demand, limits: &Limits) -> Result<Self> {
        positive("the potential factor", limits.potential_factor)?;
        positive("the zone factor", limits.zone_factor)?;
        let links = network.links();
        let graph = Graph::new(
            &network
                .ends
                .iter()
                .zip(links)
                .map(|(&ends, link)| (ends, !link.is_closed()))
                .collect::<Vec<_>>(),
            network.nodes.iter().map(|node| node.through).collect(),
            network.zones.iter().map(|zone| zone.node).collect(),
        );
        let curves = links
            .iter()
            .map(|link| Curve::bpr(link.free_flow_time, link.b, link.power, link.capacity))
            .collect();
        let mut pairs = place_pairs(network, demand, limits)?;
        let free_times: Vec<f64> = links.iter().map(|link| link.free_flow_time).collect();
        pairs.par_chunk_by_mut(|a, b| a.origin == b.origin).for_each_init(
            || graph.tree(),
            |tree, pairs| {
                tree.grow(pairs[0].origin, &free_times, f64::INFINITY);
                pairs.iter_mut().for_each(|pair| pair.free_flow_time = tree.cost_to(pair.destination));
            },
        );

        let (mut left_out, mut stranded) = (LeftOut::default(), Vec::new());
        pairs.retain(|pair| {
            match pair.free_flow_time {
                _ if pair.origin == pair.destination => left_out.same_zone.add(pair.current),
                0.0 => left_out.zero_time.add(pair.current),
                f64::INFINITY => {
                    left_out.no_route.add(pair.current);
                    stranded.push([pair.origin, pair.destination]);
                }
                _ => return true,
            }
            false
        });
        if pairs.is_empty() {
            return Err(nothing_to_solve(network, &left_out));
        }
        let mut zone_caps = vec![[0.0; 2]; network.zones.len()];
        for pair in &pairs {
            zone_caps[pair.origin as usize][0] += limits.zone_factor * pair.current;
            zone_caps[pair.destination as usize][1] += limits.zone_factor * pair.current;
        }
        let mut warnings = [network.warnings(), demand.warnings()].concat();
        if !stranded.is_empty() {
            let name = |zone: u32| &network.zones[zone as usize].id;
            let message = format!(
                "No route joins {} ({}). Their demand, {} of all, is left out.",
                counted(stranded.len(), "pair"),
                listed(stranded.iter().map(|&[from, to]| format!("{} to {}", name(from), name(to))), 3),
                percent(left_out.no_route.demand, demand.total()),
            );
            warnings.push(Warning::new("unreachable_demand", message));
        }
        let limits = limits.clone();
        Ok(Self { network, graph, curves, pairs, zone_caps, limits, left_out, warnings, observer: &|_| {} })
    }

    /// Has `observer` told of each iteration of each solve.
    pub fn observed(self, observer: Observer<'a>) -> Self {
        Self { observer, ..self }
    }

    /// The pairs in the model, and their current demand.
    pub fn current(&self) -> Tally {
        Tally { pairs: self.pairs.len(), demand: self.pairs.iter().map(|pair| pair.current).sum() }
    }

    /// The demand that is not in the model.
    pub fn left_out(&self) -> &LeftOut {
        &self.left_out
    }

    /// How far demand may grow.
    pub fn limits(&self) -> &Limits {
        &self.limits
    }

    /// What qualifies every solution of this model, from the network and the demand too.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// The flow that the network carries when no trip takes longer than its alpha allows.
    pub fn solve(&self, alphas: &Alphas, settings: &Settings) -> Result<Solution<'_>> {
        let alphas: Vec<f64> = (self.pairs.iter())
            .map(|pair| alphas.of(self.zone_id(pair.origin), self.zone_id(pair.destination)))
            .collect();
        let times = self
            .pairs
            .iter()
            .zip(&alphas)
            .map(|(pair, alpha)| (alpha * pair.free_flow_time, pair.free_flow_time));
        let answer = self.ask(self.curves.clone(), times, settings)?;
        Ok(Solution::new(self, Some(alphas), answer))
    }

    /// The most flow that fits the caps, however slow the trips.
    ///
    /// This is a problem of its own, and not the limit of a growing alpha: large alphas favour long
    /// trips, which crowd out more short ones. Here every trip counts as 1 and time as nothing, so the
    /// objective is minus the capacity, and a price is the trips gained by one more unit of a cap.
    pub fn physical(&self, settings: &Settings) -> Result<Solution<'_>> {
        // Time keeps a trace of weight, far below any gap, so that routes do not wander among free links.
        let weight = 1e-13 / self.curves.iter().map(|curve| curve.free_time).sum::<f64>();
        let curves = self
            .curves
            .iter()
            .map(|curve| Curve::constant(weight * curve.free_time, curve.capacity))
            .collect();
        let answer = self.ask(curves, self.pairs.iter().map(|_| (1.0, 0.0)), settings)?;
        Ok(Solution::new(self, None, answer))
    }

    /// `times` gives each pair's limit and its least cost under `curves`.
    fn ask(
        &self,
        curves: Vec<Curve>,
        times: impl Iterator<Item = (f64, f64)>,
        settings: &Settings,
    ) -> Result<solver::Answer> {
        settings.check()?;
        let pair = |(pair, (limit, free_flow_time)): (&ModelPair, (f64, f64))| {
            let ModelPair { origin, destination, potential, .. } = *pair;
            Pair { origin, destination, potential, limit, free_flow_time }
        };
        let pairs = self.pairs.iter().zip(times).map(pair).collect();
        let problem = Problem { graph: &self.graph, curves, zone_caps: &self.zone_caps, pairs };
        Ok(solver::solve(&problem, settings, &|count, gap| {
            (self.observer)(Progress::Iteration { count, gap })
        }))
    }

    pub(super) fn zone_id(&self, zone: u32) -> &'a ZoneId {
        &self.network.zones[zone as usize].id
    }
}

/// The demand's cells by the network's zones, in order, and as yet without times.
fn place_pairs(network: &Network, demand: &Demand, limits: &Limits) -> Result<Vec<ModelPair>> {
    if network.zones.is_empty() {
        let remedy =
            "Give its nodes a `zone_id`, or use it in a study with a [zones] file, which makes connectors";
        return Err(network.locate(Error::new("the network has no zones", remedy)));
    }
    let places: Vec<Option<u32>> = demand.zones.iter().map(|id| network.zone_place(id)).collect();
    let mut pairs = Vec::with_capacity(demand.cells.len());
    for cell in &demand.cells {
        let place = |zone: u32| {
            places[zone as usize].ok_or_else(|| {
                let (id, known) = (&demand.zones[zone as usize], listed(network.zones(), 5));
                let problem = format!("zone {id} is not in the network, whose zones are {known}");
                demand.locate(
                    cell,
                    Error::new(problem, "Check that the demand and the network belong together"),
                )
            })
        };
        let (origin, destination) = (place(cell.origin)?, place(cell.destination)?);
        let potential = limits.potential_factor * cell.flow;
        pairs.push(ModelPair { origin, destination, current: cell.flow, potential, free_flow_time: 0.0 });
    }
    pairs.sort_by_key(|pair| (pair.origin, pair.destination));
    Ok(pairs)
}

fn nothing_to_solve(network: &Network, left_out: &LeftOut) -> Error {
    let LeftOut { same_zone, no_route, zero_time } = left_out;
    let problem = format!(
        "no pair of the demand can travel: {} have no route, {} take no time and {} stay in one zone",
        no_route.pairs, zero_time.pairs, same_zone.pairs
    );
    let error =
        Error::new(problem, "Check the links' directions and times, and that the zones are joined to them");
    network.locate(error)
}
