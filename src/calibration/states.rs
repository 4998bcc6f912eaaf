//! The city's traffic states, and the state of each period.

use rayon::prelude::*;

use super::observe::Observed;
use super::percentile::weighted_percentile;
use super::{CalibrationSettings, Choice, Method, clusters};
use crate::Result;
use crate::travel_times::Calendar;

/// The numbers of states among which `auto` chooses.
const AUTO: std::ops::RangeInclusive<usize> = 2..=6;
/// The median of fewer trips is too noisy to place a state.
const TRIPS_IN_PERIOD: usize = 5;

pub(super) struct Clusters {
    /// Rising.
    pub centres: Vec<f64>,
    pub scores: Vec<(usize, f64)>,
    /// By period of the calendar: the median alpha of its trips, if the sample has any.
    pub medians: Vec<Option<f64>>,
    /// By period: the nearest state. One that the sample missed takes that of the period before.
    pub state_of: Vec<usize>,
    /// By period: the next nearest state, and the share of its trips that are lent to that one.
    loans: Vec<(usize, f32)>,
}

impl Clusters {
    /// The state towards whose pooled alphas a trip counts.
    ///
    /// A period near the middle of two centres falls to one or the other by chance, and all its trips with it.
    /// Sharing them out keeps a state's alphas from jumping between one month and the next.
    #[inline]
    pub fn pooling_state(&self, period: usize, minute: i32) -> usize {
        let (other, share) = self.loans[period];
        let lot = (minute as u32).wrapping_mul(0x9E37_79B9);
        if (lot as f32) < share * u32::MAX as f32 { other } else { self.state_of[period] }
    }
}

/// The nearest centre but one, and the share that it takes: half at the middle, and none from a third of the way.
fn loan(centres: &[f64], alpha: f64) -> (usize, f32) {
    let own = clusters::nearest(centres, alpha);
    let other = if alpha > centres[own] { own + 1 } else { own.wrapping_sub(1) };
    centres.get(other).map_or((own, 0.0), |next| {
        (other, (3.0 * (alpha - centres[own]) / (next - centres[own]) - 1.0).max(0.0) as f32)
    })
}

/// `free_flows` has each pair's pooled free flow.
pub(super) fn find(
    observed: &[Observed],
    free_flows: &[f64],
    calendar: &Calendar,
    settings: &CalibrationSettings,
) -> Result<Clusters> {
    // Pairs that can stand on their own free flow set the states, if they have most of the trips.
    let is_thick = |pair: &Observed| pair.trips >= settings.min_trips;
    let thick_suffice =
        2 * observed.iter().filter(|pair| is_thick(pair)).map(|pair| pair.trips).sum::<usize>()
            >= observed.iter().map(|pair| pair.trips).sum();
    let mut by_period = vec![[Vec::new(), Vec::new()]; calendar.periods().len()];
    for (pair, &pooled) in observed.iter().zip(free_flows) {
        let free_flow = if is_thick(pair) && thick_suffice { pair.profile.literal[0] } else { pooled };
        let is_spare = usize::from(thick_suffice && !is_thick(pair));
        for drawn in &pair.sample {
            by_period[calendar.period_of(drawn.minute)][is_spare]
                .push((f64::from(drawn.value) / free_flow, pair.weight()));
        }
    }
    let medians: Vec<Option<f64>> = by_period
        .par_iter_mut()
        .map(|lists| lists.iter_mut().find_map(|alphas| weighted_percentile(alphas, 50.0)))
        .collect();
    let mut values: Vec<f64> = match settings.method {
        Method::Robust => {
            let with = |fewest: usize| {
                by_period
                    .iter()
                    .zip(&medians)
                    .filter(move |(lists, _)| lists[0].len() >= fewest)
                    .filter_map(|(_, median)| *median)
            };
            with(if with(TRIPS_IN_PERIOD).count() > *AUTO.end() { TRIPS_IN_PERIOD } else { 1 }).collect()
        }
        Method::Paper => observed
            .iter()
            .flat_map(|pair| pair.sample.iter().map(|drawn| f64::from(drawn.value) / pair.profile.literal[0]))
            .collect(),
    };
    values.sort_unstable_by(f64::total_cmp);

    let (centres, scores) = match settings.states {
        Choice::Given(count) => (clusters::centres(&values, count, settings)?, Vec::new()),
        Choice::Auto => {
            // The silhouette takes the square of the number of values.
            let few: Vec<f64> = values.iter().copied().step_by(values.len().div_ceil(2000).max(1)).collect();
            let score = |count| {
                clusters::centres(&few, count, settings)
                    .map(|centres| (centres.len(), clusters::silhouette(&few, &centres)))
            };
            let mut scores = AUTO.map(score).collect::<Result<Vec<_>>>()?;
            scores.dedup_by_key(|(count, _)| *count);
            let best = scores.iter().rev().max_by(|a, b| a.1.total_cmp(&b.1)).map_or(1, |(count, _)| *count);
            (clusters::centres(&values, best, settings)?, scores)
        }
    };
    let mut state = 0;
    let state_of = medians.iter().map(|median| {
        state = median.map_or(state, |alpha| clusters::nearest(&centres, alpha));
        state
    });
    let loans = medians.iter().map(|median| median.map_or((0, 0.0), |alpha| loan(&centres, alpha))).collect();
    Ok(Clusters { state_of: state_of.collect(), loans, centres, scores, medians })
}
