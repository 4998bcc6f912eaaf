//! Fits the network's parameters to the trips' times, at the levels of demand that were observed.

use serde::Serialize;

use super::FitSettings;
use super::link_delay::LinkDelay;
use super::observations::{Observations, Observed, ObservedPair};
use super::parameters::{DEFAULT_POWER, Parameters, Stratum};
use super::spreading::Spreading;
use crate::capacity::Equilibrium;
use crate::observed::calibration::weighted_percentile;
use crate::observed::counts::Traffic;
use crate::{Error, Model, Result};

/// The Gauss-Newton steps of a round, and the share of each that is taken.
const STEPS: usize = 3;
const STEP_SHARE: f64 = 0.5;
pub(super) const ROUND_GAP: f64 = 1e-3;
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
    pub link_power: f64,
    /// Whether those two were fitted, and not assumed.
    pub is_link_delay_fitted: bool,
    /// Whether flows were moved towards one share of capacity.
    pub is_spread: bool,
}

/// One level of demand, and the times that are fitted at it.
#[derive(Clone)]
struct Level<'a> {
    multiple: f64,
    pairs: Vec<(&'a ObservedPair, Observed)>,
}

#[derive(Clone)]
pub(super) struct NetworkEstimator<'a> {
    pub parameters: Parameters<'a>,
    levels: Vec<Level<'a>>,
    pub slope: Slope,
    pub spreading: Option<Spreading>,
}

impl<'a> NetworkEstimator<'a> {
    pub fn new(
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
            parameters: Parameters::new(
                model.network,
                areas,
                LinkDelay::linear(settings),
                time_scale,
                fixed_power,
            ),
            levels,
            slope,
            spreading: None,
        })
    }

    /// `model` has the demand that `today` carries.
    pub fn improve(&mut self, model: &Model, today: &Equilibrium) -> Result<()> {
        self.with_strata(model, today, |parameters, strata| {
            (0..STEPS).for_each(|_| parameters.improve(&today.answer.link_flows, strata, STEP_SHARE))
        })
    }

    /// The weighted sum of squares of the errors in log time.
    pub fn squared_error(&mut self, model: &Model, today: &Equilibrium) -> Result<f64> {
        self.with_strata(model, today, |parameters, strata| {
            parameters.squared_error(&today.answer.link_flows, strata)
        })
    }

    pub fn restart_with(&mut self, link_delay: LinkDelay) {
        self.spreading = None;
        self.parameters.restart_with(link_delay);
    }

    /// Assigns each level, and gives `job` the results.
    fn with_strata<T>(
        &mut self,
        model: &Model,
        today: &Equilibrium,
        job: impl FnOnce(&mut Parameters, &[Stratum]) -> T,
    ) -> Result<T> {
        let network = self.parameters.network(&today.answer.link_flows);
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
        Ok(job(&mut self.parameters, &strata))
    }

    pub fn facts(&self, traffic: &Traffic) -> NetworkFit {
        let is_counted = self.slope == Slope::Fitted && traffic.profile_sites >= MIN_PROFILE_SITES;
        let doubt = if is_counted { DOUBT_IF_COUNTED } else { DOUBT_IF_ASSUMED };
        let power = self.parameters.power();
        NetworkFit {
            slope: self.slope,
            power,
            power_range: [(power / doubt).max(1.0), power * doubt],
            link_b: self.parameters.link_b(),
            link_power: self.parameters.link_power(),
            is_link_delay_fitted: self.parameters.is_link_delay_released(),
            is_spread: self.spreading.is_some(),
        }
    }
}
