//! From travel times to alphas: each pair's LOS thresholds, and the city's traffic states.
//!
//! Each trip has a *value*, its pace or its duration, and each pair a free-flow value. A trip's value
//! over its pair's free-flow value is the alpha that it met. Thresholds are percentiles of those, and
//! states are clusters of them.

mod kmeans;
mod percentile;
mod sample;
mod states;
mod thresholds;

use serde::{Deserialize, Serialize};

pub use crate::travel_times::Period;
pub(crate) use percentile::percentile;

use crate::travel_times::TravelTimes;
use crate::words::{counted, percent};
use crate::{Error, Result, Warning, ZoneId};

/// How trips become alphas.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Method {
    /// Pace over its 5th percentile, with states that are sets of periods. Zone-to-zone times mix trip
    /// length with congestion, and the least is one lucky hop across a border; this avoids both.
    #[default]
    Robust,
    /// Duration over its minimum, with each pair's trips clustered apart, as Zang et al. have it.
    Paper,
}

/// What a trip's value is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Measure {
    /// Seconds for each kilometre driven.
    DrivenPace,
    /// Seconds for each kilometre of the straight line between its ends.
    StraightPace,
    /// Its duration.
    Seconds,
}

/// Where an alpha came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Source {
    /// The pair's own trips.
    Observed,
    /// The median of the well-observed pairs, because this one has too few trips.
    Pooled,
}

impl Source {
    /// Its name in the output files.
    pub fn name(self) -> &'static str {
        match self {
            Self::Observed => "observed",
            Self::Pooled => "pooled",
        }
    }
}

/// The `[calibration]` table of a study.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct CalibrationSettings {
    pub method: Method,
    pub states: usize,
    /// The trips that a pair needs to stand on its own.
    pub min_trips: usize,
    /// Seeds K-means.
    pub seed: u64,
}

impl Default for CalibrationSettings {
    fn default() -> Self {
        Self { method: Method::Robust, states: 3, min_trips: 30, seed: 1 }
    }
}

impl CalibrationSettings {
    pub fn check(&self) -> Result<()> {
        if !(1..=Period::COUNT).contains(&self.states) {
            let remedy = format!("Give a number from 1 to {}", Period::COUNT);
            return Err(Error::new(format!("{} states are asked for", self.states), remedy)
                .at("`calibration.states`"));
        }
        if self.min_trips < 2 {
            return Err(Error::new("one trip has no spread to measure", "Give 2 or more")
                .at("`calibration.min_trips`"));
        }
        Ok(())
    }
}

/// The alphas that a city's trips show.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Calibration {
    /// How they were found.
    pub method: Method,
    /// What was measured of each trip.
    pub measure: Measure,
    /// Every pair that has a trip, in order.
    pub pairs: Vec<PairAlphas>,
    /// The thresholds of a pair that has too few trips, or none.
    pub pooled: Vec<f64>,
    /// The traffic states, by rising alpha.
    pub states: Vec<State>,
    /// Every period that shows a state, in order.
    pub periods: Vec<PeriodState>,
    /// What qualifies these figures.
    pub warnings: Vec<Warning>,
}

/// The times and alphas of one pair.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PairAlphas {
    /// Where its trips start.
    pub origin: ZoneId,
    /// Where its trips end.
    pub destination: ZoneId,
    /// How many it has.
    pub trips: usize,
    /// The seconds of its quickest trip.
    pub tau_min: f64,
    /// The seconds of its median trip.
    pub tau_50: f64,
    /// The seconds within which 80% of its trips end.
    pub tau_80: f64,
    /// The seconds of its slowest trip.
    pub tau_max: f64,
    /// The alphas at which classes A, B and C end: `alpha_50`, `alpha_80` and `alpha_max`.
    pub thresholds: Vec<f64>,
    /// Where the thresholds came from.
    pub source: Source,
    /// By state: its alpha.
    pub states: Vec<StateAlpha>,
}

/// One pair's alpha in one state.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct StateAlpha {
    /// The alpha.
    pub alpha: f64,
    /// The pair's trips in the state.
    pub trips: usize,
    /// Where the alpha came from.
    pub source: Source,
}

/// A level of congestion that the city keeps returning to.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct State {
    /// The centre of its cluster.
    pub alpha: f64,
    /// The alpha of a pair that has too few trips in it, or none.
    pub pooled: f64,
    /// The trips in it.
    pub trips: usize,
}

/// The state of one period.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct PeriodState {
    /// The period.
    pub period: Period,
    /// The trips that start in it.
    pub trips: usize,
    /// The median alpha of its trips, among the well-observed pairs.
    pub alpha: f64,
    /// The place in [`Calibration::states`] of the nearest state.
    pub state: usize,
}

/// The alpha that stands in where the trips show none above 1, at which a pair would carry nothing.
const LEAST_ALPHA: f64 = 1.01;

/// The median of `values`, or of `otherwise` if there are none, kept above 1.
fn pool(values: impl Iterator<Item = f64>, otherwise: f64) -> f64 {
    let sorted = percentile::sorted(values);
    let median = if sorted.is_empty() { otherwise } else { percentile(&sorted, 50.0) };
    if median > 1.0 { median } else { LEAST_ALPHA }
}

pub(crate) fn calibrate(travel_times: &TravelTimes, settings: &CalibrationSettings) -> Result<Calibration> {
    let mut warnings = Vec::new();
    let (measure, samples) = sample::normalise(travel_times, settings, &mut warnings);
    let (pooled, mut pairs) = thresholds::find(&samples, settings);
    let (states, periods) = states::find(&samples, settings, &mut pairs)?;

    let thin = || pairs.iter().filter(|pair| pair.source == Source::Pooled);
    let (thin_trips, trips) = (thin().map(|pair| pair.trips).sum::<usize>(), travel_times.trips().count());
    if thin_trips > 0 {
        let message = format!(
            "The pooled thresholds stand in for {} of {}, with {} of the trips: each has under {} trips, or no spread.",
            counted(thin().count(), "pair"),
            crate::words::grouped(pairs.len() as f64),
            percent(thin_trips as f64, trips as f64),
            settings.min_trips,
        );
        warnings.push(Warning::new("thin_data", message));
    }
    if states.len() < settings.states {
        let message = format!(
            "{} were asked for, but the trips show only {}.",
            counted(settings.states, "state"),
            states.len()
        );
        warnings.push(Warning::new("fewer_states", message));
    }
    if pooled.iter().chain(states.iter().map(|state| &state.pooled)).any(|&alpha| alpha == LEAST_ALPHA) {
        let message = format!(
            "A class or state is no slower than free flow, where nothing travels. Its pairs take {LEAST_ALPHA}."
        );
        warnings.push(Warning::new("alpha_floor", message));
    }
    Ok(Calibration { method: settings.method, measure, pairs, pooled, states, periods, warnings })
}
