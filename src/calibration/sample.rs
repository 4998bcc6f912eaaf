//! Each trip's value over its pair's free-flow value.

use rayon::prelude::*;

use super::percentile::{percentile, sorted};
use super::{CalibrationSettings, Measure, Method};
use crate::Warning;
use crate::travel_times::{PairTrips, TravelTimes, Trip};
use crate::words::counted;

/// The trips of one pair, normalised.
pub(super) struct Sample<'a> {
    pub pair: &'a PairTrips,
    /// By trip.
    pub alphas: Vec<f64>,
    /// Whether it helps to set the pooled values and the states. A thin pair's free flow is too
    /// high, as its few trips hold no lucky one, so its alphas would drag both down.
    pub is_reference: bool,
}

impl Measure {
    /// What a trip's seconds are divided by, if the trip has it.
    fn length(self, trip: &Trip) -> Option<f64> {
        let km = match self {
            Self::DrivenPace => trip.driven_km,
            Self::StraightPace => trip.straight_km,
            Self::Seconds => 1.0,
        };
        (km > 0.0).then_some(km.into())
    }
}

/// One measure serves the whole study, so that all pairs' alphas mean the same: the best one that at
/// least half the trips have. A trip without it takes the median length of its pair.
pub(super) fn normalise<'a>(
    travel_times: &'a TravelTimes,
    settings: &CalibrationSettings,
    warnings: &mut Vec<Warning>,
) -> (Measure, Vec<Sample<'a>>) {
    let (candidates, free_flow_percent) = match settings.method {
        Method::Robust => (&[Measure::DrivenPace, Measure::StraightPace][..], 5.0),
        Method::Paper => (&[][..], 0.0),
    };
    let trips = travel_times.trips().count();
    let lacking =
        |measure: Measure| travel_times.trips().filter(|trip| measure.length(trip).is_none()).count();
    let (measure, lacking) = (candidates.iter().map(|&measure| (measure, lacking(measure))))
        .find(|(_, lacking)| 2 * lacking <= trips)
        .unwrap_or((Measure::Seconds, 0));
    if lacking > 0 {
        let message = format!(
            "For {} with no distance, the median distance of the pair stands in.",
            counted(lacking, "trip")
        );
        warnings.push(Warning::new("missing_distances", message));
    }

    let most = travel_times.pairs.iter().map(|pair| pair.trips.len()).max().unwrap_or(0);
    let needed =
        if most >= settings.min_trips { settings.min_trips } else { most.div_ceil(2).max(most.min(2)) };
    let sample = |pair: &'a PairTrips| {
        let lengths = || pair.trips.iter().map(|trip| measure.length(trip));
        let usual = if lengths().all(|km| km.is_some()) || lengths().all(|km| km.is_none()) {
            1.0
        } else {
            percentile(&sorted(lengths().flatten()), 50.0)
        };
        let mut alphas: Vec<f64> =
            pair.trips.iter().zip(lengths()).map(|(trip, km)| trip.seconds() / km.unwrap_or(usual)).collect();
        let free_flow = percentile(&sorted(alphas.iter().copied()), free_flow_percent);
        alphas.iter_mut().for_each(|value| *value /= free_flow);
        Sample { pair, alphas, is_reference: pair.trips.len() >= needed }
    };
    (measure, travel_times.pairs.par_iter().map(sample).collect())
}
