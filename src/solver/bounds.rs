//! The two bounds on the best objective, whose gap proves an answer.

use super::caps::Cap;
use super::entropy::Entropy;
use super::resource::Resource;
use super::routes::{Route, Split};
use super::{Pair, Problem};

pub(super) fn gap(upper: f64, lower: f64) -> f64 {
    if upper <= lower { 0.0 } else { (upper - lower) / lower.abs().max(f64::MIN_POSITIVE) }
}

/// Each resource's cost at the time of `flows` and the present delays, and the resources' part of the
/// Lagrangian bound at those costs. A [`Survey`](super::routes::Survey) gives the pairs' part.
pub(super) fn costs_and_bound<C: Cap>(
    resources: &[Resource<C>],
    flows: impl Iterator<Item = f64>,
) -> (Vec<f64>, f64) {
    let mut bound = 0.0;
    let cost = |(resource, flow): (&Resource<C>, f64)| {
        let delay = resource.delay();
        bound += resource.cap.dual_term(&resource.function, flow, delay);
        resource.function.time(flow) + delay
    };
    (resources.iter().zip(flows).map(cost).collect(), bound)
}

/// The present flows, with each route scaled down by the worst overload that it meets.
pub(super) struct Feasible {
    /// By resource: the share of its flow that fits.
    shares: Vec<f64>,
    /// By resource.
    pub flows: Vec<f64>,
    /// The upper bound.
    pub objective: f64,
}

impl Feasible {
    pub fn new<C: Cap>(
        problem: &Problem,
        entropy: Option<Entropy>,
        resources: &[Resource<C>],
        splits: &[Split],
    ) -> Self {
        let share = |r: &Resource<C>| match r.cap.max_flow() {
            most if r.flow > most => most / r.flow,
            _ => 1.0,
        };
        let mut feasible = Self {
            shares: resources.iter().map(share).collect(),
            flows: vec![0.0; resources.len()],
            objective: 0.0,
        };
        for (pair, split) in problem.pairs.iter().zip(splits) {
            let mut total = 0.0;
            for route in split.routes.iter().filter(|route| route.flow > 0.0) {
                let flow = feasible.flow_of(problem, pair, route);
                used_by(problem, pair, route).for_each(|resource| feasible.flows[resource] += flow);
                total += flow;
            }
            if !pair.is_fixed() {
                feasible.objective +=
                    entropy.map_or(0.0, |entropy| entropy.objective(total)) - pair.limit * total;
            }
        }
        feasible.objective += resources
            .iter()
            .zip(&feasible.flows)
            .map(|(r, &flow)| r.cap.objective(&r.function, flow))
            .sum::<f64>();
        feasible
    }

    pub fn flow_of(&self, problem: &Problem, pair: &Pair, route: &Route) -> f64 {
        let smaller = |a: f64, b: f64| if b < a { b } else { a };
        route.flow * used_by(problem, pair, route).map(|resource| self.shares[resource]).fold(1.0, smaller)
    }
}

/// The places of the resources that a route uses.
pub(super) fn used_by<'a>(
    problem: &Problem,
    pair: &Pair,
    route: &'a Route,
) -> impl Iterator<Item = usize> + use<'a> {
    route.links.iter().copied().chain(problem.zone_resources(pair)).map(|resource| resource as usize)
}
