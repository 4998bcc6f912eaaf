//! Demand in the pattern of the trips. The trips are a sample, so its level has to come from the user.

use crate::observed::calibration::Calibration;
use crate::observed::travel_times::TravelTimes;
use crate::{Demand, Result};

/// The count of each pair's trips: all of them, or those in one state.
pub(super) fn counts(calibration: &Calibration, state: Option<usize>) -> Result<Demand> {
    Demand::from_flows(calibration.pairs.iter().map(|pair| {
        let trips = state.map_or(pair.trips, |state| pair.states[state].trips);
        (pair.origin.clone(), pair.destination.clone(), trips as f64)
    }))
}

/// The trips that start in the periods of one state, or in any, and the hours in which they could have.
///
/// Those hours are, on each date that has a trip, each such period that ever has one. So a missing month,
/// a stray date or a sample of mornings does not thin the average.
pub(super) fn trips_and_hours(
    travel_times: &TravelTimes,
    calibration: &Calibration,
    state: Option<usize>,
) -> (usize, f64) {
    let periods = || calibration.periods.iter().filter(|each| state.is_none_or(|state| each.state == state));
    let minutes =
        travel_times.days().filter_map(|day| travel_times.calendar.periods_of_day(day)).map(|day| {
            periods()
                .filter(|each| day.contains(&each.index))
                .map(|each| f64::from(each.period.end_minute() - each.period.start_minute()))
                .sum::<f64>()
        });
    (periods().map(|each| each.trips).sum(), minutes.sum::<f64>() / 60.0)
}
