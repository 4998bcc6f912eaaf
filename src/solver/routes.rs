//! The routes found so far for each pair, and the search for better ones.

use rayon::prelude::*;

use super::resource::Resource;
use super::{Pair, Problem};

/// A way from a pair's origin to its destination.
#[derive(Clone, Debug)]
pub(crate) struct Route {
    pub flow: f64,
    pub links: Box<[u32]>,
}

impl Route {
    pub(super) fn cost(&self, costs: &[f64]) -> f64 {
        self.links.iter().map(|&link| costs[link as usize]).sum()
    }
}

/// A pair's potential demand, split between its routes and staying at home.
#[derive(Clone, Debug)]
pub(super) struct Split {
    pub routes: Vec<Route>,
    pub at_home: f64,
    /// Whether some of the demand has a cheaper choice than the one it takes, or a tied one.
    pub unsettled: bool,
}

impl Split {
    pub fn all_at_home(pair: &Pair) -> Self {
        Self { routes: Vec::new(), at_home: pair.potential, unsettled: false }
    }
}

/// Gives each pair its cheapest route under `costs`, which are by resource, and drops unused routes.
/// Returns the pairs' part of the Lagrangian bound at those costs.
pub(super) fn search(problem: &Problem, splits: &mut [Split], costs: &[f64]) -> f64 {
    let mut rest = splits;
    let by_origin: Vec<_> = (problem.pairs.chunk_by(|a, b| a.origin == b.origin))
        .map(|pairs| (pairs, rest.split_off_mut(..pairs.len()).unwrap_or_default()))
        .collect();
    let parts = by_origin.into_par_iter().map_init(
        || problem.graph.tree(),
        |tree, (pairs, splits)| {
            let room = |pair: &Pair| {
                let [departures, arrivals] = Resource::of_zones(problem, pair.origin, pair.destination);
                pair.limit - costs[departures as usize] - costs[arrivals as usize]
            };
            tree.grow(pairs[0].origin, costs, pairs.iter().map(room).fold(0.0, f64::max));
            let mut bound = 0.0;
            for (pair, split) in pairs.iter().zip(splits) {
                let (least, room) = (tree.cost_to(pair.destination), room(pair));
                split.routes.retain(|route| route.flow > 0.0);
                if least < room {
                    bound += pair.potential * (least - room);
                    if split.routes.iter().all(|route| route.cost(costs) > least) {
                        split.routes.push(Route { flow: 0.0, links: tree.route_to(pair.destination) });
                    }
                }
                split.unsettled = !split.routes.is_empty();
            }
            bound
        },
    );
    // Added in order, so that the sum does not depend on how the threads shared the work.
    parts.collect::<Vec<f64>>().iter().sum()
}
