//! The trips that a test of change rests on: the calibration's own sample, which only busy pairs are thinned for.

use std::collections::BTreeSet;

use super::{Calibration, DatedTrip};
use crate::ZoneId;

#[derive(Default, PartialEq)]
pub(crate) struct Sample {
    /// Each with all its trips.
    pub pairs: Vec<([ZoneId; 2], usize)>,
    pub periods: Vec<SamplePeriod>,
    /// The length of a period.
    pub minutes: u16,
    pub trips: Vec<DatedTrip>,
}

#[derive(PartialEq)]
pub(crate) struct SamplePeriod {
    pub day_type: String,
    /// The minutes from midnight.
    pub start: u16,
    /// The index of its state.
    pub state: usize,
}

impl Sample {
    pub fn of(calibration: &Calibration) -> Self {
        let first = calibration.periods.first().map(|each| &each.period);
        let pairs = calibration.pairs.iter();
        let periods = calibration.periods.iter().map(|each| SamplePeriod {
            day_type: each.period.day_type().to_owned(),
            start: each.period.start_minute(),
            state: each.state,
        });
        Self {
            pairs: pairs.map(|pair| ([pair.origin.clone(), pair.destination.clone()], pair.trips)).collect(),
            periods: periods.collect(),
            minutes: first.map_or(60, |period| period.end_minute() - period.start_minute()),
            trips: calibration.sample.clone(),
        }
    }

    /// By pair: the trips that each of its sampled ones stands for.
    pub fn weights(&self) -> Vec<f64> {
        let mut sampled = vec![0_usize; self.pairs.len()];
        self.trips.iter().for_each(|trip| sampled[trip.pair as usize] += 1);
        self.pairs
            .iter()
            .zip(sampled)
            .map(|((_, all), sampled)| *all as f64 / sampled.max(1) as f64)
            .collect()
    }

    /// Those that have a trip, from 1970.
    pub fn days(&self) -> BTreeSet<i32> {
        let mut days = BTreeSet::new();
        days.extend(self.trips.iter().map(|trip| trip.day));
        days
    }
}
