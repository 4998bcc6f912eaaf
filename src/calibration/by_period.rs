//! Each pair's thresholds within each period.
//!
//! Most such cells have a trip or two. So a cell leans on its pair's alpha in the period's state, moved by
//! what the whole city shows in that period.

use super::estimates::LEAST_ALPHA;
use super::in_states::Breakdown;
use super::observe::{Observed, Rules};
use super::percentile::weighted_percentile;
use super::{Calibration, Method, PairAlphas, PeriodAlphas};
use crate::travel_times::Calendar;

pub(super) fn fill(
    calibration: &mut Calibration,
    observed: &[Observed],
    breakdowns: &[Breakdown],
    rules: &Rules,
    calendar: &Calendar,
) {
    let Calibration { pairs, periods, percentiles, method, model, .. } = calibration;
    let place_of = |period: usize| periods.partition_point(|each| each.place < period);
    let median = percentiles.partition_point(|&percent| percent < 50.0);
    let anchor = |pair: &PairAlphas, place: usize| match method {
        Method::Robust => pair.states[periods[place].state].estimate.alpha,
        Method::Paper => pair.thresholds[median].alpha,
    };
    let mut ratios = vec![Vec::new(); periods.len()];
    for (pair, own) in pairs.iter().zip(observed) {
        for drawn in &own.sample {
            let place = place_of(calendar.period_of(drawn.minute));
            ratios[place].push((f64::from(drawn.value) / pair.free_flow / anchor(pair, place), own.weight()));
        }
    }
    let city: Vec<Vec<f64>> = (ratios.iter_mut())
        .map(|ratios| {
            percentiles.iter().map(|&percent| weighted_percentile(ratios, percent).unwrap_or(1.0)).collect()
        })
        .collect();

    // A cell has no neighbours of its own to tune on, and no median apart from its percentiles.
    let strength = model.centre.strength.pair.max(rules.min_trips as f64);
    for (pair, breakdown) in pairs.iter_mut().zip(breakdowns) {
        let cell = |(period, trips, literal): &(usize, usize, Vec<f64>)| {
            let place = place_of(*period);
            let mut floor = 0.0_f64;
            let own =
                if *trips >= rules.final_from { 1.0 } else { *trips as f64 / (*trips as f64 + strength) };
            let threshold = |(literal, city): (&f64, &f64)| {
                let unpooled = literal / pair.free_flow;
                let expected = anchor(pair, place) * city;
                let alpha = unpooled.powf(own) * expected.powf(1.0 - own);
                floor = floor.max(if alpha > 1.0 { alpha } else { LEAST_ALPHA });
                [floor, unpooled]
            };
            PeriodAlphas {
                period: place,
                trips: *trips,
                thresholds: literal.iter().zip(&city[place]).map(threshold).collect(),
            }
        };
        pair.periods = breakdown.periods.iter().map(cell).collect();
    }
}
