//! The demand's part of the objective: a quasi-Poisson regression of the counts on the routed traffic and a background.
//!
//! ```text
//! a pair's routed trips = its share of the trips * level * its two zones' factors
//! a gateway's           = its capacity * load * those factors
//! a link's background   = exp(its predictors times their coefficients)
//! ```
//!
//! A zone's log factor is its own term plus a common multiple of its [tilt](super::matrix).

use super::hyperparameters::Hyperparameters;
use super::matrix::{Target, tilts};
use super::predictors::Predictors;
use super::ridge::{self, Equation, Prior};
use super::subpairs::is_of_gateway;
use crate::Model;
use crate::city::network::Place;
use crate::solver::Answer;

/// The indices of the parameters. Those of the zones come next, and then those of the background.
const LEVEL: usize = 0;
const GATEWAY_LOAD: usize = 1;
const TILT: usize = 2;
const FIRST_ZONE: usize = 3;

/// The steps are cheap, so each iteration takes enough to converge.
const STEPS: usize = 12;
/// The part of a count's variance that does not grow with its flow, at the mean count.
const CONSTANT_VARIANCE: f64 = 1.0 / 3.0;
/// The centre of the background's prior, as a share of the mean count.
const USUAL_BACKGROUND: f64 = 0.05;

pub(super) struct DemandEstimator<'a> {
    model: &'a Model<'a>,
    targets: &'a [Target<'a>],
    values: &'a Hyperparameters,
    predictors: &'a Predictors,
    counted: Vec<usize>,
    tilts: Vec<f64>,
    priors: Vec<Prior>,
    parameters: Vec<f64>,
}

impl<'a> DemandEstimator<'a> {
    /// `model` has the trips' pattern and the gateways' capacities. `areas` are by link.
    pub fn new(
        model: &'a Model<'a>,
        targets: &'a [Target<'a>],
        (areas, predictors): (&[Option<u32>], &'a Predictors),
        adjust_zones: bool,
        values: &'a Hyperparameters,
    ) -> Self {
        let network = model.network;
        let trips = model
            .pairs
            .iter()
            .map(|pair| if is_of_gateway(network, pair.ends()) { 0.0 } else { pair.current });
        let mut tilts = tilts(model, areas, trips);
        for (tilt, zone) in tilts.iter_mut().zip(&network.zones) {
            *tilt *= f64::from(!matches!(zone.place, Place::Outside | Place::Gateway(_)));
        }
        let counted = Vec::from_iter(targets.iter().flat_map(|target| target.links).copied());
        let mean_count = targets.iter().map(|target| target.count).sum::<f64>() / counted.len() as f64;
        let of_zone =
            Prior { mean: 0.0, deviation: if adjust_zones { values.zone_deviation } else { Prior::FIXED } };
        let mut priors = vec![
            Prior { mean: 0.0, deviation: f64::INFINITY },
            Prior::about(values.gateway_load, values.own_deviation),
        ];
        priors.resize(FIRST_ZONE + tilts.len(), of_zone);
        priors.extend(
            predictors.priors(Prior::about(USUAL_BACKGROUND * mean_count, values.wide_deviation), [0.0, 1.0]),
        );
        let parameters = priors.iter().map(|prior| prior.mean).collect();
        Self { model, targets, values, predictors, counted, tilts, priors, parameters }
    }

    fn terms_of_pair(&self, pair: usize) -> [(usize, f64); 4] {
        let ends = self.model.pairs[pair].ends();
        let [origin, destination] = ends.map(|zone| zone as usize);
        let (level, tilt) = match is_of_gateway(self.model.network, ends) {
            true => (GATEWAY_LOAD, 0.0),
            false => (LEVEL, self.tilts[origin] + self.tilts[destination]),
        };
        [(level, 1.0), (TILT, tilt), (FIRST_ZONE + origin, 1.0), (FIRST_ZONE + destination, 1.0)]
    }

    fn terms_of_links(&self) -> impl Fn(usize) -> [(usize, f64); 6] {
        let (terms, first) = (self.predictors.terms(&self.counted), FIRST_ZONE + self.tilts.len());
        move |link| terms(link).map(|(index, multiplier)| (first + index, multiplier))
    }

    fn factor(&self, terms: &[(usize, f64)]) -> f64 {
        terms.iter().map(|&(index, multiplier)| multiplier * self.parameters[index]).sum::<f64>().exp()
    }

    /// By pair.
    pub fn routed(&self) -> Vec<f64> {
        let pairs = self.model.pairs.iter().enumerate();
        pairs.map(|(index, pair)| pair.current * self.factor(&self.terms_of_pair(index))).collect()
    }

    /// By link.
    pub fn background(&self) -> Vec<f64> {
        let (network, terms) = (self.model.network, self.terms_of_links());
        let is_road = |link: usize| !network.is_connector(link) && !network.links()[link].is_closed();
        (0..network.links().len())
            .map(|link| if is_road(link) { self.factor(&terms(link)) } else { 0.0 })
            .collect()
    }

    /// By site: each pair whose trips pass it `today`, with the share that do.
    fn incidences(&self, today: &Answer) -> Vec<Vec<(usize, f64)>> {
        let mut sites_of = vec![Vec::new(); today.link_flows.len()];
        for (site, target) in self.targets.iter().enumerate() {
            target.links.iter().for_each(|&link| sites_of[link].push(site));
        }
        let mut incidences = vec![Vec::new(); self.targets.len()];
        for (pair, outcome) in today.pairs.iter().enumerate() {
            let all = outcome.routed_flow();
            for route in &outcome.routes {
                let sites = route.links.iter().flat_map(|&link| &sites_of[link as usize]);
                sites.for_each(|&site| incidences[site].push((pair, route.flow / all)));
            }
        }
        incidences
    }

    /// Makes the trips' routed total at the sites the counted one. Gives false if no trip's route passes a site.
    pub fn start(&mut self, today: &Answer) -> bool {
        let routed = self.routed();
        let of_trips = self
            .incidences(today)
            .concat()
            .into_iter()
            .filter(|&(pair, _)| self.terms_of_pair(pair)[0].0 == LEVEL);
        let factor = self.targets.iter().map(|target| target.count).sum::<f64>()
            / of_trips.map(|(pair, share)| share * routed[pair]).sum::<f64>();
        self.parameters[LEVEL] += factor.ln();
        // Where gateways and the background could explain every count, this keeps some trips.
        self.priors[LEVEL] = Prior { mean: self.parameters[LEVEL], deviation: self.values.wide_deviation };
        factor.is_normal()
    }

    /// With the routes of `today` held fixed.
    pub fn improve(&mut self, today: &Answer) {
        let incidences = self.incidences(today);
        for _ in 0..STEPS {
            let step = ridge::step(&self.equations(&incidences), &self.priors, &self.parameters);
            self.parameters
                .iter_mut()
                .zip(step)
                .for_each(|(value, step)| *value += self.values.step_share * step);
        }
    }

    /// The counts' weighted squared errors at each of some `assignments`, with the weights of the first. The level of each
    /// is set to match the counted total, so that only their routes are compared.
    pub fn errors<const N: usize>(&self, assignments: [&Answer; N]) -> [f64; N] {
        let (weighed, background) = (self.equations(&self.incidences(assignments[0])), self.background());
        let at_sites = |flows: &[f64]| {
            Vec::from_iter(
                self.targets.iter().map(|target| target.links.iter().map(|&link| flows[link]).sum::<f64>()),
            )
        };
        let background = at_sites(&background);
        let left =
            Vec::from_iter(self.targets.iter().zip(&background).map(|(target, fixed)| target.count - fixed));
        assignments.map(|answer| {
            let routed = Vec::from_iter(
                at_sites(&answer.link_flows).iter().zip(&background).map(|(all, fixed)| all - fixed),
            );
            let level = left.iter().sum::<f64>() / routed.iter().sum::<f64>();
            weighed
                .iter()
                .zip(&left)
                .zip(routed)
                .map(|((site, left), routed)| site.weight * (left - level * routed).powi(2))
                .sum()
        })
    }

    fn equations(&self, incidences: &[Vec<(usize, f64)>]) -> Vec<Equation> {
        let (routed, terms, sites) = (self.routed(), self.terms_of_links(), self.targets.len() as f64);
        let first = FIRST_ZONE + self.tilts.len();
        let mut slopes = vec![0.0; self.parameters.len()];
        let mean_count = self.targets.iter().map(|target| target.count).sum::<f64>() / sites;
        let mut equation = |(target, incidence): (&Target, &Vec<(usize, f64)>)| {
            let mut expected = 0.0;
            let mut add = |terms: &[(usize, f64)], flow: f64| {
                expected += flow;
                terms.iter().for_each(|&(index, multiplier)| slopes[index] += multiplier * flow);
            };
            incidence.iter().for_each(|&(pair, share)| add(&self.terms_of_pair(pair), share * routed[pair]));
            target.links.iter().for_each(|&link| add(&terms(link), self.factor(&terms(link))));
            let variance = (self.values.count_error * mean_count).powi(2)
                * (CONSTANT_VARIANCE + (1.0 - CONSTANT_VARIANCE) * expected / mean_count);
            let gradient =
                slopes.iter_mut().map(std::mem::take).enumerate().filter(|&(_, slope)| slope != 0.0);
            Equation {
                residual: target.count - expected,
                weight: variance.recip(),
                gradient: gradient.collect(),
            }
        };
        let mut equations: Vec<Equation> = self.targets.iter().zip(incidences).map(&mut equation).collect();

        // The penalty on the background's share of the sites' flow, as the square of its root.
        equations.iter().flat_map(|each| &each.gradient).for_each(|&(index, slope)| slopes[index] += slope);
        let total = slopes[LEVEL] + slopes[GATEWAY_LOAD] + slopes[first];
        let share = slopes[first] / total;
        let of_root = |(index, slope): (usize, &f64)| {
            (index, slope * (f64::from(index >= first) - share) / total / (2.0 * share.sqrt()))
        };
        let gradient = slopes.iter().enumerate().map(of_root).collect();
        equations.push(Equation {
            residual: -share.sqrt(),
            weight: self.values.background_penalty * sites,
            gradient,
        });
        equations
    }
}
