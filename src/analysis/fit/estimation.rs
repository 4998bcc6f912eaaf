//! Alternates assignment with Gauss-Newton steps: on the demand for the counts, and on the network for the trips' times.

use super::link_delay::LinkDelay;
use super::matrix::{MIN_SITES, MatrixEstimator, Target};
use super::network::{NetworkEstimator, NetworkFit, ROUND_GAP, Slope};
use super::observations::{Observations, counted_today};
use super::spreading::Spreading;
use super::{Inputs, areas};
use crate::capacity::Equilibrium;
use crate::observed::counts::Traffic;
use crate::solver::Answer;
use crate::{Demand, Model, Network, Result};

const ROUNDS: usize = 8;
/// The round after which a steep link delay is released. With a linear one, it decides whether to spread the flows.
const RELEASE_ROUND: usize = 1;
/// The round that decides whether to adjust the zones.
const ADJUSTING_ROUND: usize = 3;
/// The gap of the last assignment, which sets each area's `K`.
const LAST_GAP: f64 = 1e-5;
/// A steep link delay's squared errors, over the linear one's: a large gain in the times, and the most that the counts may lose.
const LARGE_GAIN: f64 = 0.75;
const MAX_COUNT_LOSS: f64 = 2.0;

#[derive(Default)]
pub(super) struct Facts {
    pub network: Option<NetworkFit>,
    pub zones_adjusted: bool,
}

pub(super) struct Estimated {
    pub network: Network,
    pub demand: Demand,
    /// Today's flows, nearly.
    pub start: Option<Answer>,
    pub facts: Facts,
}

/// What stays the same from round to round.
struct Estimation<'a> {
    inputs: &'a Inputs<'a>,
    /// The model of the network and the demand in `inputs`.
    given: &'a Model<'a>,
    traffic: &'a Traffic,
    targets: &'a [Target<'a>],
}

/// One fit, as far as it has come.
#[derive(Clone)]
struct Fit<'a> {
    /// With none, only the demand is fitted.
    supply: Option<NetworkEstimator<'a>>,
    matrix: MatrixEstimator<'a>,
    zones_adjusted: bool,
    demand: Demand,
    /// The latest assignment of today's demand.
    today: Answer,
}

struct SquaredErrors {
    of_times: f64,
    /// It is 1 if there are too few sites to judge a fit.
    of_counts: f64,
}

/// `given` is the model of the network and the demand in `inputs`.
pub(super) fn estimate(
    inputs: &Inputs,
    given: &Model,
    traffic: &Traffic,
    observations: &Observations,
) -> Result<Estimated> {
    let demand = inputs.demand.clone();
    if !inputs.modes.is_fitted && !inputs.modes.counts_set_level {
        return Ok(Estimated {
            network: inputs.network.clone(),
            demand,
            start: None,
            facts: Facts::default(),
        });
    }
    let areas = areas::nearest_zones(inputs.network);
    let sites = traffic.counted.iter().zip(counted_today(traffic));
    let targets = sites
        .filter(|(site, _)| inputs.modes.counts_set_level && !site.is_held_out)
        .map(|(site, count)| Target { links: &site.links, count });
    let targets: Vec<Target> = targets.collect();
    let estimation = Estimation { inputs, given, traffic, targets: &targets };
    let supply = inputs
        .settings
        .map(|settings| NetworkEstimator::new(settings, given, &areas, traffic, observations))
        .transpose()?;
    let matrix = MatrixEstimator::new(given, &areas, &targets);
    let start = given.equilibrium(1.0, ROUND_GAP, None)?;
    let mut linear = Fit { supply, matrix, zones_adjusted: false, demand, today: start.answer.clone() };
    estimation.improve_demand(&mut linear, &start, false)?;

    // 1. Fit with a linear link delay.
    let base = estimation.run(&mut linear, false)?;
    // 2. Go on from there with each steep one. Where no two levels were observed, the times cannot tell them apart.
    let tries_steep = inputs.settings.is_some_and(|settings| settings.link_share.is_none())
        && linear.supply.as_ref().is_some_and(|supply| supply.slope == Slope::Fitted);
    let mut better = Vec::new();
    for link_delay in LinkDelay::STEEP.into_iter().filter(|_| tries_steep) {
        let mut steep = linear.clone();
        steep.supply.iter_mut().for_each(|supply| supply.restart_with(link_delay));
        let errors = estimation.run(&mut steep, true)?;
        // Unless the counts show that single links' flows are sound, only a large gain in the times is believed.
        let is_sound = targets.len() >= MIN_SITES
            && linear.supply.as_ref().is_some_and(|supply| supply.spreading.is_none())
            && errors.of_counts <= MAX_COUNT_LOSS * base.of_counts;
        let is_better = errors.of_times < if is_sound { 1.0 } else { LARGE_GAIN } * base.of_times;
        better.extend(is_better.then_some((errors.of_times * errors.of_counts, steep)));
    }
    let best = better.into_iter().min_by(|(a, _), (b, _)| a.total_cmp(b));
    let Fit { supply, zones_adjusted, demand, today, .. } = best.map_or(linear, |(_, fit)| fit);
    let facts = Facts { network: supply.as_ref().map(|supply| supply.facts(traffic)), zones_adjusted };
    let network =
        supply.map_or_else(|| inputs.network.clone(), |supply| supply.parameters.network(&today.link_flows));
    Ok(Estimated { network, demand, start: Some(today), facts })
}

impl Estimation<'_> {
    fn improve_demand(&self, fit: &mut Fit, today: &Equilibrium, with_factors: bool) -> Result<()> {
        let Some(counts) = self.inputs.counts.filter(|_| self.inputs.modes.counts_set_level) else {
            return Ok(());
        };
        if !fit.matrix.improve(self.given, today, with_factors) {
            let why = if self.traffic.counted.is_empty() {
                "no site is on a link"
            } else {
                "no trip's route passes a site"
            };
            return Err(counts.no_level(why));
        }
        fit.matrix.demand(self.inputs.demand, self.given).map(|demand| fit.demand = demand)
    }

    /// `model` has the fit's demand.
    fn assign_today(&self, fit: &mut Fit, model: &Model, gap: f64) -> Result<Equilibrium> {
        let assign =
            |network: &Network| model.with_delays_of(network).equilibrium(1.0, gap, Some(&fit.today));
        match &mut fit.supply {
            Some(supply) => supply.parameters.assign_today(&fit.today.link_flows, supply.spreading, assign),
            None => assign(self.inputs.network),
        }
    }

    /// Takes a fit through its rounds.
    fn run(&self, fit: &mut Fit, is_steep: bool) -> Result<SquaredErrors> {
        let &Self { inputs, given, targets, .. } = self;

        for round in 0..ROUNDS {
            inputs.monitor.stage("Fitting today's traffic")?;
            let model = inputs.model(inputs.network, &fit.demand)?;
            let today = self.assign_today(fit, &model, ROUND_GAP)?;
            if let Some(supply) = &mut fit.supply {
                supply.improve(&model, &today)?;
                let flows = &today.answer.link_flows;
                if is_steep && round == RELEASE_ROUND {
                    supply.parameters.release_link_delay(flows);
                } else if !is_steep && round == RELEASE_ROUND {
                    supply.spreading = Spreading::if_it_gains(inputs.network, targets, flows);
                }
            }
            if round == ADJUSTING_ROUND && !is_steep {
                fit.zones_adjusted = inputs.adjust_zones && fit.matrix.factors_gain(given, &today);
            }
            // The last round only matches the level.
            self.improve_demand(fit, &today, fit.zones_adjusted && round + 1 < ROUNDS)?;
            fit.today = today.answer;
        }
        let model = inputs.model(inputs.network, &fit.demand)?;
        let today = self.assign_today(fit, &model, LAST_GAP)?;
        let of_times = fit.supply.as_mut().map_or(Ok(1.0), |supply| supply.squared_error(&model, &today))?;
        let of_counts: f64 =
            targets.iter().map(|target| target.squared_error(&today.answer.link_flows)).sum();
        fit.today = today.answer;
        Ok(SquaredErrors { of_times, of_counts: if targets.len() >= MIN_SITES { of_counts } else { 1.0 } })
    }
}
