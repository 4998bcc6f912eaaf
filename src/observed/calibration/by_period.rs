//! Each pair's thresholds within each period.
//!
//! Most such cells have a trip or two. So a cell is shrunk towards a prior: its pair's alpha in the period's state,
//! times a ratio that the whole city shows in that period.

use super::estimates::MIN_ALPHA;
use super::in_states::{Breakdown, InPeriod};
use super::percentile::weighted_percentile;
use super::samples::{PairSample, PercentileRules};
use super::{Calibration, Method, PairAlphas, PeriodAlphas};
use crate::observed::travel_times::Calendar;

pub(super) fn fill(
    calibration: &mut Calibration,
    samples: &[PairSample],
    breakdowns: &[Breakdown],
    rules: &PercentileRules,
    calendar: &Calendar,
) {
    let Calibration { pairs, periods, percentiles, method, model, .. } = calibration;
    let index_of = |period: usize| periods.partition_point(|each| each.index < period);
    let median = percentiles.partition_point(|&percent| percent < 50.0);
    let base_alpha = |pair: &PairAlphas, index: usize| match method {
        Method::Robust => pair.states[periods[index].state].estimate.alpha,
        Method::Paper => pair.thresholds[median].alpha,
    };
    let mut ratios = vec![Vec::new(); periods.len()];
    for (pair, own) in pairs.iter().zip(samples) {
        for trip in &own.sample {
            let index = index_of(calendar.period_of(trip.minute));
            ratios[index]
                .push((f64::from(trip.value) / pair.free_flow / base_alpha(pair, index), own.weight()));
        }
    }
    let city: Vec<Vec<f64>> = (ratios.iter_mut())
        .map(|ratios| {
            percentiles.iter().map(|&percent| weighted_percentile(ratios, percent).unwrap_or(1.0)).collect()
        })
        .collect();

    // Cells are too small to cross-validate, so they take the prior sample size of the pairs' medians.
    let prior_size = model.log_median.prior_size.pair.max(rules.min_trips as f64);
    for (pair, breakdown) in pairs.iter_mut().zip(breakdowns) {
        let cell = |InPeriod { period, trips, raw }: &InPeriod| {
            let index = index_of(*period);
            let mut floor = 0.0_f64;
            let own = if *trips >= rules.unpooled_from {
                1.0
            } else {
                *trips as f64 / (*trips as f64 + prior_size)
            };
            let threshold = |(raw, city): (&f64, &f64)| {
                let unpooled = raw / pair.free_flow;
                let expected = base_alpha(pair, index) * city;
                let alpha = unpooled.powf(own) * expected.powf(1.0 - own);
                floor = floor.max(if alpha > 1.0 { alpha } else { MIN_ALPHA });
                [floor, unpooled]
            };
            PeriodAlphas {
                period: index,
                trips: *trips,
                thresholds: raw.iter().zip(&city[index]).map(threshold).collect(),
            }
        };
        pair.periods = breakdown.periods.iter().map(cell).collect();
    }
}
