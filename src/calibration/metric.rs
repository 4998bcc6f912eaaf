//! Turns trips into values: their seconds, over the length that they are taken to have.

use super::{Measure, Method};
use crate::Warning;
use crate::stats::median;
use crate::travel_times::{TravelTimes, Trip};
use crate::words::{counted, percent};

/// A driven distance is in doubt if it is under this share of the straight line.
const MIN_SHARE_OF_STRAIGHT: f32 = 0.5;
/// A distance that is in doubt is kept if its pace is within this multiple of the pair's.
const MAX_PACE_RATIO: f32 = 2.0;
/// A pair with fewer sound trips takes the city's pace, and a usual detour.
const MIN_SOUND_TRIPS: usize = 3;
const USUAL_DETOUR: f32 = 1.3;
/// Every fleet has a few faulty distances. More than this share is worth a warning.
const MAX_REPLACED_SHARE: f64 = 0.01;

#[derive(Clone, Copy)]
pub(super) struct Metric {
    pub measure: Measure,
    /// For a pair none of whose trips has a length.
    mean_km: f32,
    mean_seconds: f32,
}

/// The lengths of one pair's trips.
#[derive(Clone, Copy)]
pub(super) struct PairMetric {
    measure: Measure,
    /// It stands in for a length that is missing.
    pub median_length: f32,
    /// The straight line between the zones' centres, for trips that have no coordinates.
    centres_km: f32,
    /// Of its sound trips: the median seconds for each kilometre, and the median distance over the straight line.
    pace: f32,
    detour: f32,
    /// The trips whose distance was replaced.
    pub replaced: usize,
}

impl Metric {
    /// One measure serves the whole study, so that all pairs' alphas mean the same: the best one that at
    /// least half the trips have. A trip without it takes the median length of its pair.
    pub fn new(travel_times: &TravelTimes, method: Method, warnings: &mut Vec<Warning>) -> Self {
        let trips = travel_times.trips();
        let totals = &travel_times.totals;
        let mean_seconds = (totals.millis as f64 / 1000.0 / trips as f64) as f32;
        let mut candidates =
            [(Measure::DrivenPace, totals.driven), (Measure::StraightPace, totals.straight)].into_iter();
        let Some((measure, lengths)) =
            candidates.find(|(_, lengths)| method == Method::Robust && 2 * lengths.trips >= trips)
        else {
            return Self { measure: Measure::Seconds, mean_km: 1.0, mean_seconds };
        };
        if lengths.trips < trips {
            let message = format!(
                "For {} with no distance, the median distance of the pair stands in.",
                counted(trips - lengths.trips, "trip")
            );
            warnings.push(Warning::new("missing_distances", message));
        }
        Self {
            measure,
            mean_km: (lengths.metres as f64 / 1000.0 / lengths.trips as f64).max(1e-3) as f32,
            mean_seconds,
        }
    }

    pub fn of_pair(self, trips: &[Trip], centres_km: f32) -> PairMetric {
        let pace = self.mean_seconds / self.mean_km;
        let mut pair = PairMetric {
            measure: self.measure,
            median_length: self.mean_km,
            centres_km,
            pace,
            detour: USUAL_DETOUR,
            replaced: 0,
        };
        if self.measure == Measure::DrivenPace && trips.iter().any(|trip| pair.is_in_doubt(trip)) {
            let sound: Vec<&Trip> =
                trips.iter().filter(|trip| trip.driven_km > 0.0 && !pair.is_in_doubt(trip)).collect();
            if sound.len() >= MIN_SOUND_TRIPS {
                let paces = sound.iter().map(|trip| trip.seconds() / f64::from(trip.driven_km));
                let detours = sound.iter().map(|trip| f64::from(trip.driven_km / pair.straight_km(trip)));
                pair.detour = median(detours).map_or(USUAL_DETOUR, |detour| detour as f32);
                pair.pace = median(paces).map_or(pace, |pace| pace as f32);
            }
            pair.replaced = trips.iter().filter(|trip| pair.replacement(trip).is_some()).count();
        }
        let mut bits: Vec<u32> =
            trips.iter().filter_map(|trip| pair.length(trip)).map(f32::to_bits).collect();
        let middle = bits.len() / 2;
        if !bits.is_empty() {
            pair.median_length = f32::from_bits(*bits.select_nth_unstable(middle).1);
        }
        pair
    }
}

impl PairMetric {
    fn straight_km(&self, trip: &Trip) -> f32 {
        if trip.straight_km.is_nan() { self.centres_km } else { trip.straight_km }
    }

    fn is_in_doubt(&self, trip: &Trip) -> bool {
        trip.driven_km < MIN_SHARE_OF_STRAIGHT * self.straight_km(trip)
    }

    /// The length of a trip whose odometer is at fault.
    ///
    /// The straight line may be wrong instead: a fix may be faulty, or only a zone's centre. The trip's time shows which. The
    /// length is taken that gives a pace nearer to the pair's.
    fn replacement(&self, trip: &Trip) -> Option<f32> {
        let km = self.is_in_doubt(trip).then(|| self.detour * self.straight_km(trip))?;
        let [own, other] = [trip.driven_km, km].map(|km| trip.seconds() as f32 / km / self.pace);
        (own > MAX_PACE_RATIO && own * other > 1.0).then_some(km)
    }

    /// What a trip's seconds are divided by, if the trip has it.
    #[inline]
    fn length(&self, trip: &Trip) -> Option<f32> {
        let km = match self.measure {
            Measure::DrivenPace if self.replaced > 0 => self.replacement(trip).unwrap_or(trip.driven_km),
            Measure::DrivenPace => trip.driven_km,
            Measure::StraightPace => trip.straight_km,
            Measure::Seconds => 1.0,
        };
        (km > 0.0).then_some(km)
    }

    #[inline]
    pub fn value(&self, trip: &Trip) -> f32 {
        (trip.seconds() / f64::from(self.length(trip).unwrap_or(self.median_length))) as f32
    }
}

pub(super) fn replaced_warning(replaced: usize, trips: usize) -> Option<Warning> {
    let message = format!(
        "{} of the trips have a distance under half the straight line, and a time that belies it. The straight line, times the pair's usual detour, stands in.",
        percent(replaced as f64, trips as f64)
    );
    (replaced as f64 > MAX_REPLACED_SHARE * trips as f64).then(|| Warning::new("short_distances", message))
}
