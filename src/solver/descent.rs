//! The main loop: search for routes, balance the flow among them, and stop when the bounds meet.

use super::balance::Balancer;
use super::bounds::{self, Feasible};
use super::caps::{AugmentedLagrangian, Cap, ExponentialPenalty};
use super::entropy::Entropy;
use super::pace::Pace;
use super::resource::Resource;
use super::routes::{Findings, Split, Survey};
use super::{Answer, Method, Outcome, Problem, Settings, Status, VolumeDelay};

/// A link that is twice overfull costs this share of the mean slack more, so that units cancel. Soft caps
/// let flows settle quickly, and prices make up for it with long steps.
const LINK_STIFFNESS: f64 = 0.2;
/// A zone's cap is met by few pairs' trips, and can be stiffer.
const ZONE_STIFFNESS: f64 = 1.0;
/// The passes between two searches visit at most so many members for each link on the routes.
const WORK: usize = 20;
/// BPR is flat near no flow, so a small gap can hide a few vehicles. With fewer links than this on all its
/// routes, a problem is small enough for them to show and for us to go on towards no gap at all.
const TINY: usize = 300;

/// Solves `problem`, telling `observe` the gap at each iteration.
///
/// `start` is an answer to a problem with the same links and pairs, from which to go on.
pub(crate) fn solve(
    problem: &Problem,
    settings: &Settings,
    start: Option<&Answer>,
    observe: &dyn Fn(usize, f64),
) -> Answer {
    let zones = problem.zone_caps.as_flattened().iter().map(|&cap| (VolumeDelay::constant(0.0), cap));
    let all = problem.functions.iter().copied().zip(problem.link_caps.iter().copied()).chain(zones);
    let slack = problem.slack();
    let largest_limit = problem.largest_limit();
    if settings.method == Method::Paper {
        let resources = all.map(|(function, cap)| {
            Resource::new(function, ExponentialPenalty::new(cap, settings.theta, largest_limit))
        });
        return Descent::new(problem, settings, resources.collect(), start, settings.step).run(observe);
    }
    let links = problem.link_caps.len();
    let resource = |(place, (function, cap)): (usize, (VolumeDelay, f64))| {
        let earlier = |start: &Answer| {
            let price = if place < links {
                start.delays[place]
            } else {
                start.zone_prices.as_flattened()[place - links]
            };
            // Prices grow much as the slack does.
            price * slack / start.slack
        };
        let cap = match cap {
            0.0 => AugmentedLagrangian {
                cap,
                multiplier: if place < links { 0.0 } else { largest_limit },
                penalty: 0.0,
            },
            _ => {
                let stiffness = if place < links { LINK_STIFFNESS } else { ZONE_STIFFNESS };
                AugmentedLagrangian {
                    cap,
                    multiplier: start.map_or(0.0, earlier),
                    penalty: stiffness * slack / cap,
                }
            }
        };
        Resource::new(function, cap)
    };
    Descent::new(problem, settings, all.enumerate().map(resource).collect(), start, 1.0).run(observe)
}

struct Descent<'a, C> {
    problem: &'a Problem<'a>,
    settings: &'a Settings,
    entropy: Option<Entropy>,
    resources: Vec<Resource<C>>,
    /// By pair.
    splits: Vec<Split>,
    pace: Pace,
}

impl<'a, C: Cap> Descent<'a, C> {
    fn new(
        problem: &'a Problem,
        settings: &'a Settings,
        resources: Vec<Resource<C>>,
        start: Option<&Answer>,
        flow_step: f64,
    ) -> Self {
        let splits = (problem.pairs.iter().enumerate())
            .map(|(place, pair)| Split::new(problem, pair, start.map(|start| &start.pairs[place])));
        let entropy = settings.entropy.map(Entropy);
        let pace = Pace::new(flow_step, start.is_some());
        let mut descent = Self { problem, settings, entropy, resources, splits: splits.collect(), pace };
        descent.load();
        if problem
            .pairs
            .iter()
            .zip(&descent.splits)
            .any(|(pair, split)| pair.is_fixed() && split.at_home > 0.0)
        {
            descent.survey(None);
            descent.load();
        }
        descent
    }

    /// Sets the resources' flows from the routes, which clears the rounding of many moves to and fro.
    fn load(&mut self) {
        let mut flows = vec![0.0; self.resources.len()];
        for (pair, split) in self.problem.pairs.iter().zip(&self.splits) {
            for route in &split.routes {
                bounds::used_by(self.problem, pair, route).for_each(|resource| flows[resource] += route.flow);
            }
        }
        self.resources.iter_mut().zip(flows).for_each(|(resource, flow)| resource.set_flow(flow));
    }

    /// Searches at the present costs, or at the times of `feasible`, and gives the lower bound there.
    fn survey(&mut self, feasible: Option<&Feasible>) -> (f64, Findings) {
        let (costs, bound) = match feasible {
            Some(feasible) => bounds::costs_and_bound(&self.resources, feasible.flows.iter().copied()),
            None => {
                bounds::costs_and_bound(&self.resources, self.resources.iter().map(|resource| resource.flow))
            }
        };
        let survey = Survey {
            problem: self.problem,
            entropy: self.entropy,
            costs: &costs,
            margin: self.pace.margin,
            thorough: feasible.is_some(),
        };
        let findings = survey.run(&mut self.splits);
        (bound + findings.bound, findings)
    }

    fn run(mut self, observe: &dyn Fn(usize, f64)) -> Answer {
        let demand: f64 = self.problem.pairs.iter().map(|pair| pair.potential).sum();
        // The bounds are differences of sums this large, so they cannot be told apart more finely.
        let elastic = self.problem.pairs.iter().filter(|pair| !pair.is_fixed());
        let rounding = 32.0 * f64::EPSILON * elastic.map(|pair| pair.potential * pair.limit).sum::<f64>();
        let mut balancer = Balancer::new(self.entropy);
        let mut iteration = 0;
        loop {
            let (lower, findings) = self.survey(None);
            // This estimate is cheap, and errs low.
            let misfit: f64 = self.resources.iter().map(Resource::complementarity_residual).sum();
            let mut gap = bounds::gap(lower + findings.regret + misfit - rounding, lower);
            let is_tiny = findings.size < TINY && iteration < 30;
            let wanted = if is_tiny { 0.0 } else { self.settings.gap };
            let is_last = iteration >= self.settings.max_iterations;
            if gap <= wanted || is_last {
                self.load();
                let feasible = Feasible::new(self.problem, self.entropy, &self.resources, &self.splits);
                gap = bounds::gap(feasible.objective - rounding, lower);
                if gap <= wanted || is_last {
                    // The proof must hold for the times that we report, which are those of the feasible flows.
                    gap = bounds::gap(feasible.objective - rounding, self.survey(Some(&feasible)).0);
                    if gap <= wanted || is_last {
                        return self.into_answer(feasible, gap, iteration);
                    }
                }
            }
            observe(iteration, gap);
            if let Some(factor) = self.pace.adapt(gap, findings.regret, misfit, lower.abs() / demand) {
                self.resources.iter_mut().for_each(|resource| resource.scale_penalty(factor));
            }
            if is_tiny {
                self.pace.least_gain = 0.0;
            }
            balancer.balance(
                self.problem,
                &mut self.splits,
                &mut self.resources,
                &self.pace,
                WORK * (findings.size + 10_000),
            );
            iteration += 1;
        }
    }

    fn into_answer(self, feasible: Feasible, gap: f64, iterations: usize) -> Answer {
        let problem = self.problem;
        let outcome = |(pair, split): (&super::Pair, Split)| {
            let used = split.routes.into_iter().filter(|route| route.flow > 0.0);
            let routes = used.map(|route| {
                let flow = feasible.flow_of(problem, pair, &route);
                route.with_flow(flow)
            });
            Outcome {
                routes: routes.collect(),
                cost: split.least,
                all_travel: split.at_home <= 1e-9 * pair.potential,
            }
        };
        let delays: Vec<f64> = self.resources.iter().map(Resource::delay).collect();
        let links = problem.link_caps.len();
        Answer {
            pairs: problem.pairs.iter().zip(self.splits).map(outcome).collect(),
            link_flows: feasible.flows[..links].to_vec(),
            delays: delays[..links].to_vec(),
            zone_flows: feasible.flows[links..].as_chunks().0.to_vec(),
            zone_prices: delays[links..].as_chunks().0.to_vec(),
            slack: problem.slack(),
            objective: feasible.objective,
            gap,
            iterations,
            status: if gap <= self.settings.gap { Status::Converged } else { Status::NotConverged },
        }
    }
}
