//! From travel times to alphas: each pair's LOS thresholds, and the city's traffic states.
//!
//! Each trip has a *value*, its pace or its duration, and each pair a free-flow value. A trip's value
//! over its pair's free-flow value is the alpha that it met. Thresholds are percentiles of those, and
//! states are clusters of them. Most pairs have few trips, so each leans on its zones and on the city,
//! as strongly as does best on days that were held out.

mod by_period;
mod clusters;
mod estimates;
mod findings;
mod held_out;
mod in_states;
mod naming;
mod observe;
mod percentile;
mod pooler;
mod pooling;
mod results;
mod scatter;
mod settings;
mod states;

use std::collections::HashMap;

use rayon::prelude::*;

pub use crate::travel_times::Period;
pub(crate) use percentile::weighted_percentile;
pub(crate) use pooling::Strength;
pub use results::{
    Calibration, Coverage, Estimate, HeldOut, Measure, PairAlphas, PeriodAlphas, PeriodState, Reliability,
    Source, State, StateAlpha,
};
pub use settings::Method;
pub(crate) use settings::{CalibrationSettings, Choice, Clustering};

use crate::travel_times::TravelTimes;
use crate::{Result, ZoneId};
use estimates::Estimator;
use held_out::Halves;
use in_states::{Breakdown, Breaker};
use observe::{Gauge, Observed, Rules};
use pooler::Pooler;
use pooling::{Layout, Overall, Place};
use scatter::Scatter;
use states::Clusters;

pub(crate) fn calibrate(travel_times: &TravelTimes, settings: &CalibrationSettings) -> Result<Calibration> {
    let mut warnings = Vec::new();
    let gauge = Gauge::new(travel_times, settings.method, &mut warnings);
    let rules = Rules::new(travel_times, settings);
    let observed = observe::observe(travel_times, gauge, &rules)?;
    let (layout, zones) = lay_out(travel_times, &observed, gauge.measure);
    let scatter = Scatter::new(&observed);
    let centre = Overall { value: mean_centre(&observed), ..scatter.median() };
    let (halves, strength) = Halves::new(&layout, &observed, &rules, settings.pooling, centre);
    let pooler =
        Pooler { layout: &layout, observed: &observed, rules: &rules, scatter: &scatter, halves: &halves };

    let (mut model, held_out) =
        pooler.thresholds(zones, pooler.fit(|pair| observed[pair].profile.centre, centre, strength));
    let free_flows: Vec<f64> = (0..observed.len()).map(|pair| pooler.free_flow(&model, pair)).collect();
    let clusters = states::find(&observed, &free_flows, &travel_times.calendar, settings)?;
    let typical = model.typical();
    // The histograms reach well past the last threshold, in steps that are round.
    let step = (typical[typical.len() - 1].alpha * 1.5 / in_states::STEPS as f64 * 20.0).ceil() / 20.0;
    let breaker = Breaker { gauge, rules: &rules, settings, clusters: &clusters, step };
    let breakdowns = breaker.break_down(travel_times, &observed, &free_flows)?;
    model.states = (0..clusters.centres.len())
        .into_par_iter()
        .map(|state| pooler.state(state, &breaker, &breakdowns, travel_times, &model))
        .collect();

    let pairs: Vec<PairAlphas> = (0..observed.len())
        .into_par_iter()
        .map(|pair| pooler.pair(pair, travel_times, &model, &breakdowns[pair]))
        .collect();
    let periods = periods(travel_times, &clusters, &breakdowns, settings);
    let percentiles = settings.levels();
    let mut calibration = Calibration {
        method: settings.method,
        measure: gauge.measure,
        classes: settings
            .classes()
            .iter()
            .map(|&class| percentiles.partition_point(|&percent| percent < class))
            .collect(),
        percentiles,
        states: describe_states(&clusters, &periods, &pairs, &model),
        state_scores: clusters.scores.clone(),
        reliability: city_reliability(&pairs, settings.min_trips),
        spread: (
            (0..in_states::STEPS)
                .map(|step| {
                    pairs.iter().map(|pair| f64::from(pair.histogram[step])).sum::<f64>()
                        / travel_times.trips() as f64
                })
                .collect(),
            step,
        ),
        pairs,
        typical,
        periods,
        held_out,
        warnings,
        model,
    };
    if settings.by_period {
        by_period::fill(&mut calibration, &observed, &breakdowns, &rules, &travel_times.calendar);
    }
    let findings = findings::of(&calibration, settings);
    calibration.warnings.extend(findings);
    Ok(calibration)
}

fn lay_out(
    travel_times: &TravelTimes,
    observed: &[Observed],
    measure: Measure,
) -> (Layout, HashMap<ZoneId, usize>) {
    let mut zones = HashMap::new();
    let mut place = |zone: &ZoneId| {
        let next = zones.len();
        *zones.entry(zone.clone()).or_insert(next)
    };
    // Without lengths, the number of trips stands in: busy pairs are short ones.
    let reach = |pair: &Observed| {
        if measure == Measure::Seconds {
            -(pair.trips as f64).ln()
        } else {
            f64::from(pair.usual_length).ln()
        }
    };
    let mean = observed.iter().map(|pair| pair.trips as f64 * reach(pair)).sum::<f64>()
        / travel_times.trips() as f64;
    let pairs = travel_times.pairs.iter().zip(observed);
    let places = pairs
        .map(|(pair, own)| Place {
            zones: [place(&pair.origin), place(&pair.destination)],
            reach: reach(own) - mean,
        })
        .collect();
    (Layout { places, zones: zones.len() }, zones)
}

fn mean_centre(observed: &[Observed]) -> f64 {
    observed.iter().filter_map(|pair| pair.profile.centre).map(|centre| centre.value).sum::<f64>()
        / observed.len() as f64
}

fn periods(
    travel_times: &TravelTimes,
    clusters: &Clusters,
    breakdowns: &[Breakdown],
    settings: &CalibrationSettings,
) -> Vec<PeriodState> {
    let mut trips = vec![0; clusters.medians.len()];
    breakdowns.iter().flat_map(|pair| &pair.periods).for_each(|(period, count, _)| trips[*period] += count);
    let period = |place: usize| {
        let state = clusters.state_of[place];
        let alpha = clusters.medians[place].unwrap_or(clusters.centres[state]);
        let membership = clusters::memberships(&clusters.centres, alpha)
            .nth(state)
            .filter(|_| settings.clustering == Clustering::Fuzzy);
        PeriodState {
            period: travel_times.calendar.periods()[place].clone(),
            trips: trips[place],
            alpha,
            state,
            membership,
            place,
        }
    };
    (0..trips.len()).filter(|&place| trips[place] > 0).map(period).collect()
}

fn describe_states(
    clusters: &Clusters,
    periods: &[PeriodState],
    pairs: &[PairAlphas],
    model: &Estimator,
) -> Vec<State> {
    let all_trips = pairs.iter().map(|pair| pair.trips).sum::<usize>();
    let state = |(state, (&alpha, name)): (usize, (&f64, String))| {
        let trips = pairs.iter().map(|pair| pair.states[state].trips).sum();
        let quantity = &model.states[state];
        let variance = quantity.fit.variance_of_mean(trips)
            + model.free_flow.variance_of_mean(all_trips)
            + quantity.day_variance;
        let reach = (percentile::Z_90 * variance.sqrt()).exp();
        State {
            name,
            hours: naming::hours(periods, state),
            alpha,
            interval: [alpha / reach, alpha * reach],
            trips,
        }
    };
    clusters
        .centres
        .iter()
        .zip(naming::names(periods, clusters.centres.len()))
        .enumerate()
        .map(state)
        .collect()
}

fn city_reliability(pairs: &[PairAlphas], min_trips: usize) -> Option<Reliability> {
    let thick = || pairs.iter().filter(|pair| pair.trips >= min_trips);
    let trips = thick().map(|pair| pair.trips).sum::<usize>() as f64;
    let mean = |index: fn(&Reliability) -> f64| {
        thick().map(|pair| pair.trips as f64 * index(&pair.reliability)).sum::<f64>() / trips
    };
    (trips > 0.0).then(|| Reliability {
        travel_time_index: mean(|each| each.travel_time_index),
        planning_time_index: mean(|each| each.planning_time_index),
        buffer_index: mean(|each| each.buffer_index),
        ratio_80_50: mean(|each| each.ratio_80_50),
    })
}
