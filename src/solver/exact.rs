//! The augmented Lagrangian loop, and the two bounds that end it.

use super::balance::Balancer;
use super::resource::Resource;
use super::routes::{self, Route, Split};
use super::{Answer, Problem, Settings, Status};

/// Passes of gradient projection between two route searches.
const PASSES: usize = 20;

/// Solves `problem`, telling `observe` the gap at each iteration.
pub(crate) fn solve(problem: &Problem, settings: &Settings, observe: &dyn Fn(usize, f64)) -> Answer {
    let mut resources = Resource::all(problem);
    let mut splits: Vec<Split> = problem.pairs.iter().map(Split::all_at_home).collect();
    let mut balancer = Balancer::new(resources.len());
    let mut iteration = 0;
    loop {
        let flows: Vec<f64> = resources.iter().map(|resource| resource.flow).collect();
        let feasible = Feasible::new(problem, &resources, &splits);
        let mut gap = gap(feasible.objective, lower_bound(problem, &resources, &flows, &mut splits));
        let last = iteration >= settings.max_iterations;
        if gap <= settings.gap || last {
            // The proof must hold for the times that we report, which are those of the feasible flows.
            gap =
                self::gap(feasible.objective, lower_bound(problem, &resources, &feasible.flows, &mut splits));
            if gap <= settings.gap || last {
                let status = if gap <= settings.gap { Status::Converged } else { Status::NotConverged };
                return feasible.into_answer(problem, &resources, splits, gap, iteration, status);
            }
        }
        observe(iteration, gap);
        balancer.balance(problem, &mut splits, &mut resources, PASSES.min(2 + iteration));
        iteration += 1;
    }
}

fn gap(upper: f64, lower: f64) -> f64 {
    if upper <= lower { 0.0 } else { (upper - lower) / lower.abs().max(f64::MIN_POSITIVE) }
}

/// The Lagrangian bound at the times of `flows` and the present delays. It also finds new routes.
fn lower_bound(problem: &Problem, resources: &[Resource], flows: &[f64], splits: &mut [Split]) -> f64 {
    let each = || resources.iter().zip(flows);
    let costs: Vec<f64> =
        each().map(|(resource, &flow)| resource.curve.time(flow) + resource.delay()).collect();
    each().map(|(resource, &flow)| resource.curve.bound(flow, resource.delay())).sum::<f64>()
        + routes::search(problem, splits, &costs)
}

/// The present flows, with each route scaled down by the worst overload that it meets.
struct Feasible {
    /// By resource: the share of its flow that fits.
    shares: Vec<f64>,
    /// By resource.
    flows: Vec<f64>,
    objective: f64,
}

impl Feasible {
    fn new(problem: &Problem, resources: &[Resource], splits: &[Split]) -> Self {
        let share = |r: &Resource| if r.flow > r.curve.capacity { r.curve.capacity / r.flow } else { 1.0 };
        let mut feasible = Self {
            shares: resources.iter().map(share).collect(),
            flows: vec![0.0; resources.len()],
            objective: 0.0,
        };
        for (pair, split) in problem.pairs.iter().zip(splits) {
            let zones = Resource::of_zones(problem, pair.origin, pair.destination);
            for route in &split.routes {
                let flow = feasible.flow_of(route, zones);
                route.links.iter().chain(&zones).for_each(|&member| feasible.flows[member as usize] += flow);
                feasible.objective -= pair.limit * flow;
            }
        }
        feasible.objective +=
            resources.iter().zip(&feasible.flows).map(|(r, &flow)| r.curve.integral(flow)).sum::<f64>();
        feasible
    }

    fn flow_of(&self, route: &Route, zones: [u32; 2]) -> f64 {
        route.flow
            * route.links.iter().chain(&zones).map(|&member| self.shares[member as usize]).fold(1.0, f64::min)
    }

    fn into_answer(
        self,
        problem: &Problem,
        resources: &[Resource],
        splits: Vec<Split>,
        gap: f64,
        iterations: usize,
        status: Status,
    ) -> Answer {
        let used_routes = |(pair, split): (&super::Pair, Split)| {
            let zones = Resource::of_zones(problem, pair.origin, pair.destination);
            let used = split.routes.into_iter().filter(|route| route.flow > 0.0);
            used.map(|route| Route { flow: self.flow_of(&route, zones), ..route }).collect()
        };
        let delays: Vec<f64> = resources.iter().map(Resource::delay).collect();
        let links = problem.curves.len();
        Answer {
            routes: problem.pairs.iter().zip(splits).map(used_routes).collect(),
            link_flows: self.flows[..links].to_vec(),
            delays: delays[..links].to_vec(),
            zone_flows: self.flows[links..].as_chunks().0.to_vec(),
            zone_prices: delays[links..].as_chunks().0.to_vec(),
            objective: self.objective,
            gap,
            iterations,
            status,
        }
    }
}
