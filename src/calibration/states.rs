//! The city's traffic states, each period's state, and each pair's alpha in each state.

use rayon::prelude::*;

use super::percentile::{percentile, sorted};
use super::sample::Sample;
use super::{
    CalibrationSettings, Method, PairAlphas, Period, PeriodState, Source, State, StateAlpha, kmeans, pool,
};
use crate::Result;

/// The trips that a well-observed pair needs within a state, under the robust method.
const TRIPS_IN_STATE: usize = 10;

/// By state: one pair's trips in it, and its own alpha there if it has one.
type Own = Vec<(usize, Option<f64>)>;

/// Finds the states and the periods, and fills in each pair's alphas.
pub(super) fn find(
    samples: &[Sample],
    settings: &CalibrationSettings,
    pairs: &mut [PairAlphas],
) -> Result<(Vec<State>, Vec<PeriodState>)> {
    let (mut by_period, mut trips) = (vec![Vec::new(); Period::COUNT], [0; Period::COUNT]);
    for sample in samples {
        for (trip, &alpha) in sample.pair.trips.iter().zip(&sample.alphas) {
            trips[trip.period().index()] += 1;
            by_period[trip.period().index()].extend(sample.is_reference.then_some(alpha));
        }
    }
    let medians: Vec<(Period, f64)> = (Period::all().zip(&by_period))
        .filter(|(_, alphas)| !alphas.is_empty())
        .map(|(period, alphas)| (period, percentile(&sorted(alphas.iter().copied()), 50.0)))
        .collect();
    let clustered = match settings.method {
        Method::Robust => sorted(medians.iter().map(|&(_, alpha)| alpha)),
        Method::Paper => sorted(samples.iter().flat_map(|sample| sample.alphas.iter().copied())),
    };
    let centres = kmeans::centres(&clustered, settings.states, settings.seed)?;
    let period = |&(period, alpha): &(Period, f64)| PeriodState {
        period,
        trips: trips[period.index()],
        alpha,
        state: kmeans::nearest(&centres, alpha),
    };
    let periods: Vec<PeriodState> = medians.iter().map(period).collect();

    let mut state_of = [None; Period::COUNT];
    periods.iter().for_each(|each| state_of[each.period.index()] = Some(each.state));
    let own = |sample: &Sample| match settings.method {
        Method::Robust => Ok(medians_by_state(sample, &state_of, centres.len(), settings)),
        Method::Paper => own_clusters(sample, &centres, settings),
    };
    let own: Vec<Own> = samples.par_iter().map(own).collect::<Result<_>>()?;

    let state = |(state, &alpha): (usize, &f64)| State {
        alpha,
        pooled: pool(own.iter().filter_map(|pair| pair[state].1), alpha),
        trips: own.iter().map(|pair| pair[state].0).sum(),
    };
    let states: Vec<State> = centres.iter().enumerate().map(state).collect();
    for (pair, own) in pairs.iter_mut().zip(own) {
        let alpha = |((trips, own), state): ((usize, Option<f64>), &State)| match own {
            Some(alpha) if alpha > 1.0 => StateAlpha { alpha, trips, source: Source::Observed },
            _ => StateAlpha { alpha: state.pooled, trips, source: Source::Pooled },
        };
        pair.states = own.into_iter().zip(&states).map(alpha).collect();
    }
    Ok((states, periods))
}

fn medians_by_state(
    sample: &Sample,
    state_of: &[Option<usize>],
    states: usize,
    settings: &CalibrationSettings,
) -> Own {
    let in_state = |state| {
        let trips = sample.pair.trips.iter().zip(&sample.alphas);
        let alphas = sorted(
            trips.filter(|(trip, _)| state_of[trip.period().index()] == Some(state)).map(|(_, &alpha)| alpha),
        );
        let enough = sample.alphas.len() >= settings.min_trips
            && alphas.len() >= TRIPS_IN_STATE.min(settings.min_trips);
        (alphas.len(), enough.then(|| percentile(&alphas, 50.0)))
    };
    (0..states).map(in_state).collect()
}

/// A pair's own K-means centres. A thin pair has none, and its trips are counted by the `city`'s.
fn own_clusters(sample: &Sample, city: &[f64], settings: &CalibrationSettings) -> Result<Own> {
    let alphas = sorted(sample.alphas.iter().copied());
    let own = if alphas.len() >= settings.min_trips {
        kmeans::centres(&alphas, city.len(), settings.seed)?
    } else {
        Vec::new()
    };
    let centres = if own.len() == city.len() { &own } else { city };
    let trips_in = |state| alphas.iter().filter(|&&alpha| kmeans::nearest(centres, alpha) == state).count();
    Ok((0..city.len())
        .map(|state| (trips_in(state), (own.len() == city.len()).then(|| own[state])))
        .collect())
}
