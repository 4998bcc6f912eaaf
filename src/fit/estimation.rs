//! Alternates assignment with Gauss-Newton steps: on the demand for the counts, and on the network for the trips' times.

use serde::Serialize;

use super::matrix::{MatrixEstimator, Target};
use super::observations::{Observations, Observed, ObservedPair, counted_today, held_out_sites};
use super::parameters::{DEFAULT_POWER, Parameters, Stratum};
use super::spreading::Spreading;
use super::{FitSettings, Inputs, areas};
use crate::calibration::weighted_percentile;
use crate::capacity::Equilibrium;
use crate::counts::Traffic;
use crate::solver::Answer;
use crate::{Demand, Error, Model, Network, Result};

const ROUNDS: usize = 8;
/// The rounds in which it is decided whether to spread the flows, and then whether to adjust the zones.
const SPREADING_ROUND: usize = 1;
const ADJUSTING_ROUND: usize = 3;
/// The Gauss-Newton steps of a round, and the share of each that is taken.
const STEPS: usize = 3;
const STEP_SHARE: f64 = 0.5;
const ROUND_GAP: f64 = 1e-3;
/// The gap of the last assignment, which sets each area's `K`.
const LAST_GAP: f64 = 1e-5;
/// The busiest so many pairs of each state are fitted. More would add time, and little else.
const MAX_PAIRS: usize = 20_000;
const MIN_TRIPS: usize = 100;
/// The level at which routes are found for free flow.
const EMPTY: f64 = 1e-3;
/// Two states show the slope if their levels differ by this ratio.
const MIN_SPREAD: f64 = 1.05;
/// Free flow, the delay and its power need three levels. With fewer, the trips' free-flow times are one.
const LEVELS_NEEDED: usize = 3;
/// The range of the power is this factor either way: if enough sites show the slope, and otherwise.
const DOUBT_IF_COUNTED: f64 = 1.5;
const DOUBT_IF_ASSUMED: f64 = 2.0;
pub(super) const MIN_PROFILE_SITES: usize = 5;

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Slope {
    Fitted,
    /// The study gave the power.
    Given,
    Assumed,
}

#[derive(Clone, Serialize)]
pub(crate) struct NetworkFit {
    pub slope: Slope,
    pub power: f64,
    pub power_range: [f64; 2],
    pub link_b: f64,
    /// Whether flows were moved towards one share of capacity.
    pub is_spread: bool,
}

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

/// One level of demand, and the times that are fitted at it.
struct Level<'a> {
    multiple: f64,
    pairs: Vec<(&'a ObservedPair, Observed)>,
}

struct NetworkEstimator<'a> {
    parameters: Parameters<'a>,
    levels: Vec<Level<'a>>,
    slope: Slope,
    spreading: Option<Spreading>,
}

impl<'a> NetworkEstimator<'a> {
    fn new(
        settings: &FitSettings,
        model: &Model<'a>,
        areas: &'a [Option<u32>],
        traffic: &Traffic,
        observations: &'a Observations,
    ) -> Result<Self> {
        let level = |multiple: f64, observed: &dyn Fn(&ObservedPair) -> Option<Observed>| {
            let fitted = observations.pairs.iter().filter(|pair| !pair.is_held_out);
            let mut pairs: Vec<_> = fitted.filter_map(|pair| Some((pair, observed(pair)?))).collect();
            pairs.sort_by_key(|(_, observed)| std::cmp::Reverse(observed.trips));
            pairs.truncate(MAX_PAIRS);
            Level { multiple, pairs }
        };
        let trips: usize = observations
            .pairs
            .iter()
            .filter_map(|pair| pair.states[traffic.today])
            .map(|observed| observed.trips)
            .sum();
        if trips < MIN_TRIPS {
            let problem = format!(
                "state {} has {trips} trips on the network, and a fit needs at least {MIN_TRIPS}",
                traffic.today + 1
            );
            return Err(Error::new(problem, "Add trips, or delete this table to solve the network as it is")
                .at_key("[fit]"));
        }
        let known = traffic.levels.iter().enumerate().filter_map(|(state, level)| Some((state, (*level)?)));
        let mut levels: Vec<Level> =
            known.map(|(state, multiple)| level(multiple, &|pair| pair.states[state])).collect();
        levels.sort_by(|a, b| a.multiple.total_cmp(&b.multiple));
        let distinct = 1 + levels
            .array_windows()
            .filter(|[low, high]| high.multiple > MIN_SPREAD * low.multiple)
            .count();
        if distinct < LEVELS_NEEDED {
            levels.insert(0, level(EMPTY, &|pair| Some(pair.free_flow)));
        }
        let (slope, fixed_power) = match settings.power {
            Some(power) => (Slope::Given, Some(power)),
            None if distinct > 1 => (Slope::Fitted, None),
            None => (Slope::Assumed, Some(DEFAULT_POWER)),
        };
        let free_times: Vec<f64> = model.pairs.iter().map(|pair| pair.free_flow_time).collect();
        let ratio = |pair: &ObservedPair| {
            (pair.free_flow.minutes / pair.time(&free_times), pair.free_flow.trips as f64)
        };
        let mut ratios: Vec<(f64, f64)> =
            observations.pairs.iter().filter(|pair| !pair.is_held_out).map(ratio).collect();
        let time_scale =
            weighted_percentile(&mut ratios, 50.0).filter(|scale| scale.is_normal()).unwrap_or(1.0);
        Ok(Self {
            parameters: Parameters::new(model.network, areas, settings, time_scale, fixed_power),
            levels,
            slope,
            spreading: None,
        })
    }

    /// `model` has the demand that `today` carries.
    fn improve(&mut self, model: &Model, today: &Equilibrium) -> Result<()> {
        let flows = &today.answer.link_flows;
        let network = self.parameters.network(flows);
        let model = model.with_delays_of(&network);
        let others = self.levels.iter().map(|level| {
            (level.multiple != 1.0)
                .then(|| model.equilibrium(level.multiple, ROUND_GAP, Some(&today.answer)))
                .transpose()
        });
        let others: Vec<Option<Equilibrium>> = others.collect::<Result<_>>()?;
        let strata: Vec<Stratum> = self
            .levels
            .iter()
            .zip(&others)
            .map(|(level, other)| Stratum {
                equilibrium: other.as_ref().unwrap_or(today),
                pairs: &level.pairs,
            })
            .collect();
        (0..STEPS).for_each(|_| self.parameters.improve(flows, &strata, STEP_SHARE));
        Ok(())
    }

    fn facts(&self, traffic: &Traffic) -> NetworkFit {
        let is_counted = self.slope == Slope::Fitted && traffic.profile_sites >= MIN_PROFILE_SITES;
        let doubt = if is_counted { DOUBT_IF_COUNTED } else { DOUBT_IF_ASSUMED };
        let power = self.parameters.power();
        NetworkFit {
            slope: self.slope,
            power,
            power_range: [(power / doubt).max(1.0), power * doubt],
            link_b: self.parameters.link_b(),
            is_spread: self.spreading.is_some(),
        }
    }
}

/// `given` is the model of the network and the demand in `inputs`.
pub(super) fn estimate(
    inputs: &Inputs,
    given: &Model,
    traffic: &Traffic,
    observations: &Observations,
) -> Result<Estimated> {
    let mut demand = inputs.demand.clone();
    let mut facts = Facts::default();
    let counts = inputs.counts.filter(|_| inputs.level_from_counts);
    if inputs.settings.is_none() && counts.is_none() {
        return Ok(Estimated { network: inputs.network.clone(), demand, start: None, facts });
    }
    let areas = areas::nearest_zones(inputs.network);
    let mut supply = inputs
        .settings
        .map(|settings| NetworkEstimator::new(settings, given, &areas, traffic, observations))
        .transpose()?;
    let sites = traffic.counted.iter().zip(counted_today(traffic)).zip(held_out_sites(inputs, traffic));
    let targets = sites
        .filter(|(_, is_held_out)| !is_held_out)
        .map(|((site, count), _)| Target { links: &site.links, count });
    let targets: Vec<Target> = targets.collect();
    let mut matrix = MatrixEstimator::new(given, &areas, &targets);
    let mut improve_demand = |today: &Equilibrium, round: Option<usize>, demand: &mut Demand| {
        let Some(counts) = counts else { return Ok(()) };
        if round == Some(ADJUSTING_ROUND) {
            facts.zones_adjusted = inputs.adjust_zones && matrix.factors_gain(given, today);
        }
        // The last round only matches the level.
        if !matrix.improve(given, today, facts.zones_adjusted && round != Some(ROUNDS - 1)) {
            let why = if traffic.counted.is_empty() {
                "no site is on a link"
            } else {
                "no trip's route passes a site"
            };
            return Err(counts.no_level(why));
        }
        matrix.demand(inputs.demand, given).map(|estimate| *demand = estimate)
    };

    let mut today = given.equilibrium(1.0, ROUND_GAP, None)?;
    improve_demand(&today, None, &mut demand)?;
    for round in 0..=ROUNDS {
        inputs.monitor.stage("Fitting today's traffic")?;
        let gap = if round == ROUNDS { LAST_GAP } else { ROUND_GAP };
        let model = inputs.model(inputs.network, &demand)?;
        let assign =
            |network: &Network| model.with_delays_of(network).equilibrium(1.0, gap, Some(&today.answer));
        today = match &mut supply {
            Some(supply) => {
                supply.parameters.assign_today(&today.answer.link_flows, supply.spreading, assign)?
            }
            None => assign(inputs.network)?,
        };
        if round == ROUNDS {
            break;
        }
        if let Some(supply) = &mut supply {
            supply.improve(&model, &today)?;
            if round == SPREADING_ROUND {
                supply.spreading = Spreading::if_it_gains(inputs.network, &targets, &today.answer.link_flows);
            }
        }
        improve_demand(&today, Some(round), &mut demand)?;
    }
    facts.network = supply.as_ref().map(|supply| supply.facts(traffic));
    let network = supply
        .map_or_else(|| inputs.network.clone(), |supply| supply.parameters.network(&today.answer.link_flows));
    Ok(Estimated { network, demand, start: Some(today.answer), facts })
}
