//! Whether the trips can tell the states apart. K-means finds as many as it is asked for, even in noise.

use super::percentile::weighted_percentile;
use super::samples::PairSample;
use crate::base::stats::median;
use crate::base::words::listed;
use crate::observed::travel_times::{MINUTES_A_DAY, TravelTimes};
use crate::{Code, Warning};

/// Two states are distinct if their alphas differ by this share, and by this many standard errors of a period's median.
/// In pure noise, K-means leaves 1.2 standard errors between three centres, and 1.6 between two.
pub(super) const MIN_DIFFERENCE: f64 = 0.05;
const MIN_STANDARD_ERRORS: f64 = 2.0;
/// If 24 hours have more than this share of the trips, nothing shows that the states come again.
const MAX_SHARE_OF_ONE_DAY: f64 = 0.75;
/// The standard error of a normal median, over the interquartile range, times the root of the count.
const MEDIAN_ERROR: f64 = 1.2533 / 1.349;
const MIN_TRIPS: usize = 4;

/// The standard error of the logarithm of the median of `alphas`, each of which has a weight.
pub(super) fn standard_error(alphas: &mut [(f64, f64)]) -> Option<f64> {
    let spread = (weighted_percentile(alphas, 75.0)? / weighted_percentile(alphas, 25.0)?).ln();
    // Too few trips show no spread, and could be anywhere.
    Some(if alphas.len() < MIN_TRIPS { 1.0 } else { MEDIAN_ERROR * spread / (alphas.len() as f64).sqrt() })
}

fn is_one_day(travel_times: &TravelTimes, samples: &[PairSample]) -> bool {
    let busiest = travel_times.dates().map(|(_, trips)| trips).max().unwrap_or(0);
    if 2.0 * busiest as f64 <= MAX_SHARE_OF_ONE_DAY * travel_times.trips() as f64 {
        return false;
    }
    let mut minutes: Vec<i32> =
        samples.iter().flat_map(|pair| &pair.sample).map(|trip| trip.minute).collect();
    minutes.sort_unstable();
    let most = (MAX_SHARE_OF_ONE_DAY * minutes.len() as f64) as usize;
    minutes.iter().zip(&minutes[most..]).any(|(first, last)| last - first < MINUTES_A_DAY)
}

/// By state: whether it is distinct from its neighbours. `periods` has each period's state and standard error.
pub(super) fn distinct_states(
    centres: &[f64],
    periods: &[(usize, f64)],
    travel_times: &TravelTimes,
    samples: &[PairSample],
    warnings: &mut Vec<Warning>,
) -> Vec<bool> {
    let is_one_day = is_one_day(travel_times, samples);
    let error = |state: usize| {
        median(periods.iter().filter(|(own, _)| *own == state).map(|&(_, error)| error)).unwrap_or(0.0)
    };
    let is_below_next = |state: usize| {
        centres.get(state + 1).is_none_or(|next| {
            let least = MIN_DIFFERENCE.ln_1p().max(MIN_STANDARD_ERRORS * error(state).max(error(state + 1)));
            !is_one_day && (next / centres[state]).ln() >= least
        })
    };
    let distinct: Vec<bool> = (0..centres.len())
        .map(|state| is_below_next(state) && state.checked_sub(1).is_none_or(is_below_next))
        .collect();
    if distinct.contains(&false) {
        let states = (0..centres.len())
            .filter(|&state| !distinct[state])
            .map(|state| format!("{} (alpha {:.2})", state + 1, centres[state]));
        let why = if is_one_day {
            "Nearly all the trips are of one day, so nothing shows that they come again. Add more days"
        } else {
            "Their alphas differ by under 5%, or by no more than chance would give. Add trips, use longer periods, or lower `states` under [calibration]"
        };
        warnings.push(Warning::new(
            Code::StatesUnsupported,
            format!(
                "The trips cannot tell states {} apart, so those have no names. {why}.",
                listed(states, 8)
            ),
        ));
    }
    distinct
}
