//! What each class of driver takes a link to cost, and the part of the objective that fits this to the passes and the capacities.
//!
//! ```text
//! cost = delay + scale * given free-flow time^(1 - w) * fitted free-flow time^w * taste * preference
//! ```
//!
//! Drivers may keep to main roads although the signals there make them slow, so the counts say how far they go by the fitted
//! times (`w`). `scale` gives the blend the fitted times' mean. A class's *taste* is a log-normal factor with a mean of 1,
//! and the counts give its deviation too. The *preference* is common to all classes. It is 1 unless the link's passes were
//! observed, or it would be overloaded.

use super::hyperparameters::Hyperparameters;
use super::matrix::Target;
use crate::Network;
use crate::city::network::keys::{mixed, uniform};

/// A link's passes are compared after adding so many, and this share of the mean, so that a few mean little.
const FEW_PASSES: f64 = 3.0;
const FEW_OF_MEAN: f64 = 0.05;
/// The range of the tastes' deviation. With less, routes tie and the solves slow.
const TASTE_DEVIATIONS: [f64; 2] = [0.08, 0.8];
/// The weight of an overload, against the same error in the passes.
const OVERLOAD_WEIGHT: f64 = 2.0;

pub(super) struct RouteCosts<'a> {
    given: &'a Network,
    values: &'a Hyperparameters,
    /// By link, and then by class: about a standard normal draw.
    draws: Vec<Vec<f64>>,
    /// The logarithm of the tastes' deviation, and `w`.
    pub shape: [f64; 2],
    /// By link.
    log_preferences: Vec<f64>,
    /// By link: the flow above which it is avoided.
    limits: Vec<f64>,
}

impl<'a> RouteCosts<'a> {
    pub fn new(given: &'a Network, targets: &[Target], values: &'a Hyperparameters) -> Self {
        // A Latin hypercube: each link deals out one draw from each stratum. A logistic is scaled to be near the normal.
        let of_link = |key: u64| {
            let keys = Vec::from_iter((0..values.classes).map(|class| mixed(key, class as u64)));
            let draw = |own: &u64| {
                let rank = keys.iter().filter(|other| *other < own).count();
                let share = (rank as f64 + 0.25 + 0.5 * uniform(mixed(*own, 0))) / values.classes as f64;
                (share / (1.0 - share)).ln() / 1.7
            };
            keys.iter().map(draw).collect()
        };
        let draws = given.link_keys().into_iter().map(of_link).collect();
        // Unless counts set the level, a flow cannot be held against a capacity.
        let max_load = if targets.is_empty() { f64::INFINITY } else { values.usual_max_load };
        let mut limits = Vec::from_iter(given.links().iter().map(|link| max_load * link.capacity));
        // A count shows what a link can carry, whatever its capacity is said to be.
        for Target { links, count, .. } in targets {
            links.iter().for_each(|&link| limits[link] = limits[link].max(*count));
        }
        let shape = [values.taste_deviation.mean, values.fitted_weight.mean];
        Self { given, values, draws, shape, limits, log_preferences: vec![0.0; given.links().len()] }
    }

    /// By class, and then by link: its cost less its time on the `fitted` network. `flows` are today's.
    pub fn class_costs(&self, fitted: &Network, flows: &[f64]) -> Vec<Vec<f64>> {
        let (deviation, weight) = (self.shape[0].exp(), self.shape[1]);
        let [given, fitted] = [self.given, fitted].map(Network::free_flow_times);
        let blend =
            Vec::from_iter(given.iter().zip(&fitted).map(|(&given, fitted)| {
                if given > 0.0 { given * (fitted / given).powf(weight) } else { 0.0 }
            }));
        let total = |times: &[f64]| times.iter().zip(flows).map(|(time, flow)| time * flow).sum::<f64>();
        let scale = Some(total(&fitted) / total(&blend)).filter(|scale| scale.is_normal()).unwrap_or(1.0);
        let mut costs = vec![Vec::new(); self.values.classes];
        for (link, (draws, log_preference)) in self.draws.iter().zip(&self.log_preferences).enumerate() {
            let tastes = Vec::from_iter(draws.iter().map(|draw| (deviation * draw).exp()));
            let each =
                scale * blend[link] * log_preference.exp() * tastes.len() as f64 / tastes.iter().sum::<f64>();
            costs.iter_mut().zip(tastes).for_each(|(costs, taste)| costs.push(each * taste - fitted[link]));
        }
        costs
    }

    /// Sets one of the [`shape`](Self::shape), within its bounds.
    pub fn set_shape(&mut self, index: usize, value: f64) {
        let [least, most] = [TASTE_DEVIATIONS.map(f64::ln), [0.0, 1.0]][index];
        self.shape[index] = value.clamp(least, most);
    }

    /// By link: the logarithm of the `fleet`'s modelled flow, at any level, over its observed `passes`.
    pub fn excess_of_passes(&self, passes: &[f64], fleet: &[f64]) -> Vec<f64> {
        let is_road = |link: &usize| !self.given.is_connector(*link);
        let roads = || (0..passes.len()).filter(is_road);
        let minutes = |flows: &[f64]| {
            roads().map(|link| self.given.links()[link].free_flow_time * flows[link]).sum::<f64>()
        };
        let scale = minutes(passes) / minutes(fleet);
        let few =
            FEW_PASSES + FEW_OF_MEAN * roads().map(|link| passes[link]).sum::<f64>() / roads().count() as f64;
        let excess = |link: usize| ((scale * fleet[link] + few) / (passes[link] + few)).ln();
        (0..passes.len())
            .map(|link| if is_road(&link) && scale.is_normal() { excess(link) } else { 0.0 })
            .collect()
    }

    /// One Gauss-Newton step, which takes each link's flow to depend on its own preference alone. `flows` are today's, by link.
    pub fn improve(&mut self, flows: &[f64], excess_of_passes: Option<&[f64]>, iteration: usize) {
        let Hyperparameters { route_elasticity, preference_deviation, link_error, .. } = self.values;
        // In a grid the elasticity is higher, and flows would swing for ever unless the steps shrank.
        let gain = 1.0 / route_elasticity / (1.0 + iteration as f64 / route_elasticity);
        for (link, own) in self.log_preferences.iter_mut().enumerate() {
            let overload = (flows[link] / self.limits[link]).max(1.0).ln();
            let excess = OVERLOAD_WEIGHT * overload + excess_of_passes.map_or(0.0, |excess| excess[link]);
            *own += (excess - *own * (link_error / preference_deviation).powi(2)) * gain;
        }
    }
}
