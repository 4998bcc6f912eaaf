//! Demand in the pattern of the trips. The trips are a sample, so its level has to come from the user.

use std::collections::HashSet;

use super::Demand;
use crate::Result;
use crate::travel_times::{Period, TravelTimes};

/// `total` vehicles an hour, shared among the pairs as the trips are.
pub(crate) fn with_total(travel_times: &TravelTimes, total: f64) -> Result<Demand> {
    let counts = travel_times
        .pairs
        .iter()
        .map(|pair| (pair.origin.clone(), pair.destination.clone(), pair.trips.len() as f64));
    let counts = Demand::from_flows(counts)?;
    let trips = counts.total();
    counts.scaled(total / trips)
}

/// The hours that the sample covers: on each date that has a trip, each period that ever has one.
/// So a missing month, a stray date or a sample of mornings does not thin the average.
pub(crate) fn hours_observed(travel_times: &TravelTimes) -> f64 {
    let periods: HashSet<Period> = travel_times.trips().map(|trip| trip.period()).collect();
    let days: HashSet<(i32, &str)> =
        travel_times.trips().map(|trip| (trip.day(), trip.period().day_type())).collect();
    days.iter()
        .map(|(_, day_type)| periods.iter().filter(|period| period.day_type() == *day_type).count())
        .sum::<usize>() as f64
}
