//! The like-for-like changes in the whole city's trips.

use super::change::Test;
use super::sides::Sides;
use crate::analysis::change::{Balanced, Matched, PatternChange, Shift, trips_a_day};
use crate::observed::calibration::Sample;
use crate::results::study::calibration::Threshold;

pub(super) struct Shifts {
    pub test: Test,
    /// The least and the greatest value of a sample cannot be tested, so they have none.
    pub free_flow: Option<Shift>,
    /// Each of the baseline's.
    pub thresholds: Vec<(Threshold, Option<Shift>)>,
    /// By state of the baseline: that of the median trip in its periods. The paper's states are not of periods, and have none.
    pub states: Vec<Option<Shift>>,
    pub trips_a_day: Option<Shift>,
    /// If it has moved.
    pub pattern: Option<PatternChange>,
}

pub(super) fn can_be_tested(percent: f64) -> bool {
    0.0 < percent && percent < 100.0
}

impl Shifts {
    /// Two `samples` that are the same are not `matched`.
    pub fn new(sides: Sides, samples: [&Sample; 2], matched: Option<&Matched>) -> Self {
        let summary = &sides.baseline.saved.summary;
        let city = matched.map(|matched| matched.city(|_| true));
        let at = |percent: f64, shift: &dyn Fn(&Balanced) -> Option<Shift>| {
            can_be_tested(percent).then(|| city.as_ref().map_or(Some(Shift::none()), shift)).flatten()
        };
        let of_periods = !sides.has_paper_method();
        let in_state = |state: usize| {
            let of = |matched: &Matched| matched.city(|trip| usize::from(trip.state) == state).shift(50.0);
            of_periods.then(|| matched.map_or(Some(Shift::none()), of)).flatten()
        };
        let states = summary["calibration"]["state_alphas"].as_array().map_or(0, Vec::len);
        let with_shift = |threshold: Threshold| {
            let shift = at(threshold.percentile, &|city| city.pooled_shift(threshold.percentile));
            (threshold, shift)
        };
        Self {
            test: if matched.is_none_or(|matched| matched.is_by_day) { Test::Days } else { Test::Trips },
            free_flow: summary["calibration"]["free_flow_percentile"]
                .as_f64()
                .and_then(|percent| at(percent, &|city| city.shift(percent))),
            thresholds: Threshold::all_in(summary).into_iter().map(with_shift).collect(),
            states: (0..states).map(in_state).collect(),
            trips_a_day: matched.map_or(Some(Shift::none()), |_| trips_a_day(samples)),
            pattern: matched.map(|_| PatternChange::new(samples)).filter(|pattern| pattern.has_moved),
        }
    }

    pub fn of(&self, is_it: impl Fn(&Threshold) -> bool) -> Option<&Shift> {
        self.thresholds.iter().find(|(threshold, _)| is_it(threshold))?.1.as_ref()
    }

    /// By its number, from 1.
    pub fn of_state(&self, number: usize) -> Option<&Shift> {
        self.states.get(number.checked_sub(1)?)?.as_ref()
    }
}
