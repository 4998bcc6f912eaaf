//! From travel times to alphas: each pair's LOS thresholds, and the city's traffic states.
//!
//! Each trip has a *value*, its pace or its duration, and each pair a free-flow value. A trip's value
//! over its pair's free-flow value is the alpha that it met. Thresholds are percentiles of those, and
//! states are clusters of them. Most pairs have few trips, so each pair's values are shrunk towards what its
//! zones and the city show. This is empirical Bayes shrinkage, or *pooling*, and cross-validation sets how strong it is.

mod by_period;
mod clusters;
mod cross_validation;
mod dated;
mod estimates;
mod fitting;
mod held_out;
mod in_states;
mod metric;
mod naming;
mod percentile;
mod residuals;
mod results;
mod samples;
mod separation;
mod settings;
mod shrinkage;
mod states;
mod warnings;

use std::collections::HashMap;

use rayon::prelude::*;

pub use crate::observed::travel_times::Period;
pub(crate) use dated::{Sample, SamplePeriod};
pub use estimates::{Estimate, Source};
pub(crate) use percentile::{Z_90, weighted_percentile};
pub(crate) use results::DatedTrip;
pub use results::{
    Calibration, Coverage, HeldOut, Measure, PairAlphas, PeriodAlphas, PeriodState, Reliability, State,
    StateAlpha,
};
pub use settings::Method;
pub(crate) use settings::{CalibrationSettings, Choice, Clustering};
pub(crate) use shrinkage::PriorSize;

use crate::base::progress::Monitor;
use crate::observed::travel_times::{MINUTES_A_DAY, TravelTimes};
use crate::{Result, ZoneId};
use cross_validation::Folds;
use estimates::Estimator;
use fitting::Fitter;
use in_states::{Breakdown, HISTOGRAM_BINS, Stratifier};
use metric::Metric;
use residuals::Residuals;
use samples::{PairSample, PercentileRules};
use shrinkage::{Covariates, Design};
use states::Clusters;

/// The histograms reach this multiple of the last threshold.
const HISTOGRAM_EXTENT: f64 = 1.5;
/// The width of their bins is rounded up to a multiple of `1 / WIDTH_STEPS`.
const WIDTH_STEPS: f64 = 20.0;

pub(crate) fn calibrate(
    travel_times: &TravelTimes,
    settings: &CalibrationSettings,
    monitor: Monitor,
) -> Result<Calibration> {
    // 1. Each pair's own percentiles.
    let mut warnings = Vec::new();
    let metric = Metric::new(travel_times, settings.method, &mut warnings);
    let rules = PercentileRules::new(travel_times, settings);
    let mut samples = samples::of_pairs(travel_times, metric, &rules)?;
    let faulty = samples.iter().map(|pair| pair.metric.faulty).sum();
    if let Some(metric) = metric.replacing(faulty, travel_times.trips(), &mut warnings) {
        samples = samples::of_pairs(travel_times, metric, &rules)?;
    }

    // 2. Shrink them towards what the zones and the city show, and score that on held-out days.
    monitor.check()?;
    let (design, zones) = design_of(travel_times, &samples, metric.measure);
    let residuals = Residuals::new(&samples);
    let centre = samples::city_log_median(samples.iter().map(|pair| &pair.percentiles), residuals.median());
    let folds = Folds::new(&design, &samples, &rules, settings.pooling, centre);
    let fitter =
        Fitter { design: &design, samples: &samples, rules: &rules, residuals: &residuals, folds: &folds };
    let (mut model, held_out) = rayon::join(|| fitter.thresholds(zones, centre), || fitter.held_out());

    // 3. Cluster the periods into states.
    monitor.check()?;
    let free_flows: Vec<f64> = (0..samples.len()).map(|pair| fitter.free_flow(&model, pair)).collect();
    let clusters = states::find(&samples, &free_flows, &travel_times.calendar, settings)?;

    // 4. Each pair's alpha in each state, shrunk in the same way.
    monitor.check()?;
    let typical = model.typical();
    let extent = typical[typical.len() - 1].alpha * HISTOGRAM_EXTENT;
    let bin_width = (extent / HISTOGRAM_BINS as f64 * WIDTH_STEPS).ceil() / WIDTH_STEPS;
    let stratifier = Stratifier { travel_times, rules: &rules, settings, clusters: &clusters, bin_width };
    let breakdowns = stratifier.break_down(&samples, &free_flows)?;
    model.states = (0..clusters.centres.len())
        .into_par_iter()
        .map(|state| fitter.state(state, &stratifier, &breakdowns, &model))
        .collect();

    let pairs: Vec<PairAlphas> = (0..samples.len())
        .into_par_iter()
        .map(|pair| fitter.pair(pair, travel_times, &model, &breakdowns[pair]))
        .collect();
    let periods = periods(travel_times, &clusters, &breakdowns, settings);
    // The paper's states are clusters of trips, so the error of a period's median does not bear on them.
    let of_periods = periods.iter().filter(|_| settings.method == Method::Robust);
    let errors: Vec<_> =
        of_periods.filter_map(|period| Some((period.state, clusters.errors[period.index]?))).collect();
    let distinct =
        separation::distinct_states(&clusters.centres, &errors, travel_times, &samples, &mut warnings);
    let percentiles = settings.levels();
    let mut calibration = Calibration {
        method: settings.method,
        measure: metric.measure,
        classes: settings
            .classes()
            .iter()
            .map(|&class| percentiles.partition_point(|&percent| percent < class))
            .collect(),
        percentiles,
        states: describe_states(&clusters, &distinct, &periods, &pairs, &model),
        state_scores: clusters.scores.clone(),
        reliability: city_reliability(&pairs, settings.min_trips),
        histogram: (0..HISTOGRAM_BINS)
            .map(|bin| {
                pairs.iter().map(|pair| f64::from(pair.histogram[bin])).sum::<f64>()
                    / travel_times.trips() as f64
            })
            .collect(),
        bin_width,
        sample: dated(&samples, &periods, travel_times),
        pairs,
        typical,
        periods,
        held_out,
        warnings,
        model,
    };
    if settings.by_period {
        by_period::fill(&mut calibration, &samples, &breakdowns, &rules, &travel_times.calendar);
    }
    let found = warnings::of(&calibration, settings);
    calibration.warnings.extend(found);
    Ok(calibration)
}

fn dated(samples: &[PairSample], periods: &[PeriodState], travel_times: &TravelTimes) -> Vec<DatedTrip> {
    let trips = (0..).zip(samples).flat_map(|(pair, own)| own.sample.iter().map(move |trip| (pair, trip)));
    let dated = trips.map(|(pair, trip)| {
        let index = travel_times.calendar.period_of(trip.minute);
        let period = periods.partition_point(|period| period.index < index) as u16;
        DatedTrip { pair, period, day: trip.minute.div_euclid(MINUTES_A_DAY), value: trip.value }
    });
    dated.collect()
}

fn design_of(
    travel_times: &TravelTimes,
    samples: &[PairSample],
    measure: Measure,
) -> (Design, HashMap<ZoneId, usize>) {
    let mut zones = HashMap::new();
    let mut index_of = |zone: &ZoneId| {
        let next = zones.len();
        *zones.entry(zone.clone()).or_insert(next)
    };
    // Without lengths, the number of trips is a proxy: busy pairs are short ones.
    let log_length = |pair: &PairSample| {
        if measure == Measure::Seconds {
            -(pair.trips as f64).ln()
        } else {
            f64::from(pair.metric.median_length).ln()
        }
    };
    let mean = samples.iter().map(|pair| pair.trips as f64 * log_length(pair)).sum::<f64>()
        / travel_times.trips() as f64;
    let pairs = travel_times.pairs.iter().zip(samples);
    let covariates = pairs
        .map(|(pair, own)| Covariates {
            zones: [index_of(&pair.origin), index_of(&pair.destination)],
            log_length: log_length(own) - mean,
        })
        .collect();
    (Design { covariates, zones: zones.len() }, zones)
}

fn periods(
    travel_times: &TravelTimes,
    clusters: &Clusters,
    breakdowns: &[Breakdown],
    settings: &CalibrationSettings,
) -> Vec<PeriodState> {
    let mut trips = vec![0; clusters.medians.len()];
    breakdowns.iter().flat_map(|pair| &pair.periods).for_each(|each| trips[each.period] += each.trips);
    let period = |index: usize| {
        let state = clusters.state_of[index];
        let alpha = clusters.medians[index].unwrap_or(clusters.centres[state]);
        let membership = clusters::memberships(&clusters.centres, alpha)
            .nth(state)
            .filter(|_| settings.clustering == Clustering::Fuzzy);
        let period = travel_times.calendar.periods()[index].clone();
        PeriodState { period, trips: trips[index], alpha, state, membership, index }
    };
    (0..trips.len()).filter(|&index| trips[index] > 0).map(period).collect()
}

fn describe_states(
    clusters: &Clusters,
    distinct: &[bool],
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
        let factor = (percentile::Z_90 * variance.sqrt()).exp();
        State {
            name,
            hours: naming::hours(periods, state),
            alpha,
            interval: [alpha / factor, alpha * factor],
            trips,
        }
    };
    clusters.centres.iter().zip(naming::names(periods, distinct)).enumerate().map(state).collect()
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
