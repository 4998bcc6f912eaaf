//! What a calibration finds.

use serde::{Deserialize, Serialize};

use super::{Estimate, Method, Period};
use crate::{Warning, ZoneId};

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

/// The alphas that a city's trips show.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Calibration {
    /// How they were found.
    pub method: Method,
    /// What was measured of each trip.
    pub measure: Measure,
    /// The percentiles that have thresholds, rising: those of the classes, and of `alpha_50`, `alpha_80` and `alpha_max`.
    pub percentiles: Vec<f64>,
    /// For class A, B and so on: the index among the percentiles at which it ends. One more class lies beyond.
    pub classes: Vec<usize>,
    /// Every pair that has a trip, in order.
    pub pairs: Vec<PairAlphas>,
    /// By percentile: the threshold of the city's typical pair, with the range in which nine in ten pairs lie.
    pub typical: Vec<Estimate>,
    /// The traffic states, by rising alpha.
    pub states: Vec<State>,
    /// If the number of states was left open: each number that was tried, and its mean silhouette.
    pub state_scores: Vec<(usize, f64)>,
    /// Every period that has a trip, in order.
    pub periods: Vec<PeriodState>,
    /// The mean over the pairs that are not thin, weighted by their trips.
    pub reliability: Option<Reliability>,
    /// How the thresholds did on trips that they were not made from, if there are enough to tell.
    pub held_out: Option<HeldOut>,
    /// What qualifies these figures.
    pub warnings: Vec<Warning>,
    pub(crate) model: super::estimates::Estimator,
    /// By bin of alpha, from 0: its share of all trips.
    pub(crate) histogram: Vec<f64>,
    pub(crate) bin_width: f64,
    /// In order of pair.
    pub(crate) sample: Vec<DatedTrip>,
}

/// One trip of the sample that states and tests of change are found from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct DatedTrip {
    /// The indices of its pair and its period in the calibration.
    pub pair: u32,
    pub period: u16,
    /// From 1970.
    pub day: i32,
    pub value: f32,
}

impl Calibration {
    /// That of a study with no trips.
    pub(crate) fn empty() -> Self {
        Self {
            method: Method::default(),
            measure: Measure::Seconds,
            percentiles: Vec::new(),
            classes: Vec::new(),
            pairs: Vec::new(),
            typical: Vec::new(),
            states: Vec::new(),
            state_scores: Vec::new(),
            periods: Vec::new(),
            reliability: None,
            held_out: None,
            warnings: Vec::new(),
            model: Default::default(),
            histogram: Vec::new(),
            bin_width: 0.0,
            sample: Vec::new(),
        }
    }

    /// The index of the slowest state that is any period's own.
    pub(crate) fn slowest_state(&self) -> usize {
        self.periods.iter().map(|period| period.state).max().unwrap_or(0)
    }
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
    /// The value that its alphas multiply, in the unit of the [`Measure`]. It is pooled as they are.
    pub free_flow: f64,
    /// The seconds that a trip of its usual length takes at that value.
    pub free_flow_seconds: f64,
    /// By index in [`Calibration::percentiles`].
    pub thresholds: Vec<Estimate>,
    /// By state.
    pub states: Vec<StateAlpha>,
    /// From its own trips alone.
    pub reliability: Reliability,
    /// Each period in which it has trips, if the study asks for that.
    pub periods: Vec<PeriodAlphas>,
    /// By bin of the city's histogram of alphas: its trips.
    pub(crate) histogram: Vec<u32>,
}

/// One pair in one state.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct StateAlpha {
    /// The pair's trips in the state.
    pub trips: usize,
    /// Its alpha there.
    pub estimate: Estimate,
}

/// One pair in one period.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PeriodAlphas {
    /// The period's index in [`Calibration::periods`].
    pub period: usize,
    /// The pair's trips in it.
    pub trips: usize,
    /// By percentile: its pooled threshold, and what those trips alone show.
    pub thresholds: Vec<[f64; 2]>,
}

/// The usual indices of reliability, from whole trips. They are not the US federal measures, which are of road segments.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Reliability {
    /// The mean divided by free flow.
    pub travel_time_index: f64,
    /// The 95th percentile divided by free flow.
    pub planning_time_index: f64,
    /// The 95th percentile less the mean, divided by the mean.
    pub buffer_index: f64,
    /// The 80th percentile divided by the 50th.
    pub ratio_80_50: f64,
}

/// A level of congestion that the city keeps returning to.
#[derive(Clone, Debug)]
#[non_exhaustive]
#[doc(alias = "cluster", alias = "K-means")]
pub struct State {
    /// What it is, such as `heavy (peak hours)`.
    pub name: String,
    /// When the city is in it, such as `weekday 07-10, 16-19`.
    pub hours: String,
    /// The centre of its cluster.
    pub alpha: f64,
    /// The 90% interval of that.
    pub interval: [f64; 2],
    /// The trips in it.
    pub trips: usize,
}

/// The state of one period.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PeriodState {
    /// The period.
    pub period: Period,
    /// The trips that start in it.
    pub trips: usize,
    /// The median alpha of its trips.
    pub alpha: f64,
    /// The index in [`Calibration::states`] of the nearest state.
    pub state: usize,
    /// With fuzzy clustering: how far it belongs to that state, from 0 to 1.
    pub membership: Option<f64>,
    /// Its index among all the calendar's periods.
    pub(crate) index: usize,
}

/// The calibration, made from half the days and scored on the others, both ways round. The strength of pooling is
/// chosen within the half that is fitted.
#[doc(alias = "cross-validation")]
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct HeldOut {
    /// Whether the halves are alternate days. With too few days they are trips drawn at random.
    pub by_day: bool,
    /// For each percentile: the share of trips inside its threshold.
    pub coverage: Vec<Coverage>,
    /// The mean pinball loss of the thresholds and free flow, on the logarithm of a trip's value. Less is better.
    #[doc(alias = "pinball loss", alias = "quantile loss")]
    pub loss: f64,
    /// The same with no pooling.
    pub loss_unpooled: f64,
    /// The same with one set of alphas for the whole city.
    pub loss_city_wide: f64,
}

/// The trips inside one threshold, on days that it was not made from.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Coverage {
    /// The percentage that should be inside.
    pub nominal: f64,
    /// The percentage that is, among thin pairs.
    pub thin: Option<f64>,
    /// The percentage that is, among the others.
    pub thick: Option<f64>,
}
