//! The city's traffic states, and the state of each period.

use rayon::prelude::*;

use super::percentile::weighted_percentile;
use super::samples::PairSample;
use super::{
    Calibration, CalibrationSettings, Choice, Method, Period, PeriodState, State, Z_90, clusters, naming,
    separation,
};
use crate::Result;
use crate::observed::travel_times::Calendar;

/// The numbers of states among which `auto` chooses.
const AUTO_STATES: std::ops::RangeInclusive<usize> = 2..=6;
/// The median of fewer trips is too noisy to place a state.
const MIN_TRIPS_IN_PERIOD: usize = 5;
/// So are the speeds of a period that has under this share of the busiest one's passes.
const MIN_SHARE_OF_PASSES: f64 = 0.02;

/// The silhouette takes time in the square of the number of values, so it is found from at most this many.
const MAX_SILHOUETTE_VALUES: usize = 2000;

pub(super) struct Clusters {
    /// Rising.
    pub centres: Vec<f64>,
    pub scores: Vec<(usize, f64)>,
    /// By period of the calendar: the median alpha of its trips, if the sample has any.
    pub medians: Vec<Option<f64>>,
    /// By period: the nearest state. One that the sample missed takes that of the period before.
    pub state_of: Vec<usize>,
    /// By period: the standard error of the logarithm of its median.
    pub errors: Vec<Option<f64>>,
    /// By period.
    runners_up: Vec<RunnerUp>,
}

/// A period's second nearest state, and the share of its trips that count towards that state.
#[derive(Clone, Copy, Default)]
struct RunnerUp {
    state: usize,
    share: f32,
}

impl Clusters {
    /// Soft assignment: the state towards whose pooled alphas a trip counts.
    ///
    /// A period near the middle of two centres falls to one or the other by chance, and all its trips with it.
    /// Sharing them out keeps a state's alphas from jumping between one month and the next.
    #[inline]
    pub fn soft_state(&self, period: usize, minute: i32) -> usize {
        let RunnerUp { state: other, share } = self.runners_up[period];
        // Fibonacci hashing.
        let random = (minute as u32).wrapping_mul(0x9E37_79B9);
        if (random as f32) < share * u32::MAX as f32 { other } else { self.state_of[period] }
    }
}

/// The share is 0 up to a third of the way from the nearest centre to the second nearest, and rises to a half at the middle.
fn runner_up(centres: &[f64], alpha: f64) -> RunnerUp {
    let own = clusters::nearest(centres, alpha);
    let other = if alpha > centres[own] { own + 1 } else { own.wrapping_sub(1) };
    centres.get(other).map_or(RunnerUp::default(), |next| RunnerUp {
        state: other,
        share: (3.0 * (alpha - centres[own]) / (next - centres[own]) - 1.0).max(0.0) as f32,
    })
}

/// `free_flows` has each pair's pooled free flow.
pub(super) fn find(
    samples: &[PairSample],
    free_flows: &[f64],
    calendar: &Calendar,
    settings: &CalibrationSettings,
) -> Result<Clusters> {
    // Pairs with enough trips for a free flow of their own set the states, if they have most of the trips.
    // The other pairs then count only in a period that has no such trips.
    let is_thick = |pair: &PairSample| pair.trips >= settings.min_trips;
    let thick_suffice =
        2 * samples.iter().filter(|pair| is_thick(pair)).map(|pair| pair.trips).sum::<usize>()
            >= samples.iter().map(|pair| pair.trips).sum();
    let mut by_period = vec![[Vec::new(), Vec::new()]; calendar.periods().len()];
    for (pair, &pooled) in samples.iter().zip(free_flows) {
        let free_flow = if is_thick(pair) && thick_suffice { pair.percentiles.raw[0] } else { pooled };
        let rank = usize::from(thick_suffice && !is_thick(pair));
        for trip in &pair.sample {
            by_period[calendar.period_of(trip.minute)][rank]
                .push((f64::from(trip.value) / free_flow, pair.weight()));
        }
    }
    let (medians, errors): (Vec<Option<f64>>, Vec<Option<f64>>) = by_period
        .par_iter_mut()
        .map(|[preferred, others]| {
            let alphas = if preferred.is_empty() { others } else { preferred };
            (weighted_percentile(alphas, 50.0), separation::standard_error(alphas))
        })
        .unzip();
    let mut values: Vec<f64> = match settings.method {
        Method::Robust => {
            let with = |fewest: usize| {
                by_period
                    .iter()
                    .zip(&medians)
                    .filter(move |(lists, _)| lists[0].len() >= fewest)
                    .filter_map(|(_, median)| *median)
            };
            with(if with(MIN_TRIPS_IN_PERIOD).count() > *AUTO_STATES.end() { MIN_TRIPS_IN_PERIOD } else { 1 })
                .collect()
        }
        Method::Paper => samples
            .iter()
            .flat_map(|pair| pair.sample.iter().map(|trip| f64::from(trip.value) / pair.percentiles.raw[0]))
            .collect(),
    };
    values.sort_unstable_by(f64::total_cmp);

    let (centres, scores) = centres(&values, settings)?;
    let mut state = 0;
    let state_of = medians.iter().map(|median| {
        state = median.map_or(state, |alpha| clusters::nearest(&centres, alpha));
        state
    });
    let runners_up = medians
        .iter()
        .map(|median| median.map_or(RunnerUp::default(), |alpha| runner_up(&centres, alpha)))
        .collect();
    Ok(Clusters { state_of: state_of.collect(), runners_up, centres, scores, medians, errors })
}

/// The centres of the states of sorted `values`, and the silhouette of each number of states that was tried.
type Centres = (Vec<f64>, Vec<(usize, f64)>);

fn centres(values: &[f64], settings: &CalibrationSettings) -> Result<Centres> {
    Ok(match settings.states {
        Choice::Given(count) => (clusters::centres(values, count, settings)?, Vec::new()),
        Choice::Auto => {
            let few: Vec<f64> =
                values.iter().copied().step_by(values.len().div_ceil(MAX_SILHOUETTE_VALUES).max(1)).collect();
            let score = |count| {
                clusters::centres(&few, count, settings)
                    .map(|centres| (centres.len(), clusters::silhouette(&few, &centres)))
            };
            let mut scores = AUTO_STATES.map(score).collect::<Result<Vec<_>>>()?;
            scores.dedup_by_key(|(count, _)| *count);
            let best =
                scores.iter().rev().max_by(|(_, a), (_, b)| a.total_cmp(b)).map_or(1, |(count, _)| *count);
            (clusters::centres(values, best, settings)?, scores)
        }
    })
}

impl Calibration {
    /// Only states and periods, from speeds on links. `alphas` has, for each period of the calendar that has any traffic,
    /// its time over that of the quiet hours, and its number of passes.
    pub(crate) fn of_periods(
        alphas: &[Option<(f64, usize)>],
        calendar: &Calendar,
        settings: &CalibrationSettings,
    ) -> Result<Self> {
        let most = alphas.iter().flatten().map(|(_, passes)| *passes).max().unwrap_or(0);
        let thick =
            alphas.iter().flatten().filter(|(_, passes)| *passes as f64 >= MIN_SHARE_OF_PASSES * most as f64);
        let mut values: Vec<f64> = thick.map(|(alpha, _)| *alpha).collect();
        values.sort_by(f64::total_cmp);
        let (centres, state_scores) = centres(&values, settings)?;
        let period = |(index, period): (usize, &Period)| {
            let (alpha, trips) = alphas[index]?;
            let state = clusters::nearest(&centres, alpha);
            Some(PeriodState { period: period.clone(), trips, alpha, state, membership: None, index })
        };
        let periods: Vec<PeriodState> = calendar.periods().iter().enumerate().filter_map(period).collect();
        let is_distinct = |state: usize| {
            let neighbours =
                [state.wrapping_sub(1), state + 1].into_iter().filter_map(|other| centres.get(other));
            neighbours
                .map(|other| (other / centres[state]).ln().abs())
                .all(|apart| apart > separation::MIN_DIFFERENCE)
        };
        let names = naming::names(&periods, &Vec::from_iter((0..centres.len()).map(is_distinct)));
        let state = |(index, (name, &alpha)): (usize, (String, &f64))| {
            let own = || periods.iter().filter(|period| period.state == index);
            let squares: f64 = own().map(|period| (period.alpha - alpha).powi(2)).sum();
            let margin = Z_90 * squares.sqrt() / own().count().max(1) as f64;
            let (hours, trips) = (naming::hours(&periods, index), own().map(|period| period.trips).sum());
            State { name, hours, alpha, interval: [alpha - margin, alpha + margin], trips }
        };
        let states = names.into_iter().zip(&centres).enumerate().map(state).collect();
        Ok(Self { states, state_scores, periods, ..Self::empty() })
    }
}
