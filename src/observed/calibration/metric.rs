//! Turns trips into values: their seconds, over the length that they are taken to have.

use super::{Measure, Method};
use crate::base::stats::median;
use crate::base::words::{counted, percent};
use crate::observed::travel_times::{TravelTimes, Trip};
use crate::{Code, Warning};

/// A trip is expected to drive this multiple of its straight line or, with no coordinates, its pair's median distance.
const USUAL_DETOUR: f32 = 1.3;
const MIN_TRIPS_FOR_USUAL: usize = 10;
/// A distance under this share of the expected one is in doubt. It is kept if its pace is within this multiple of the pair's.
const MIN_SHARE_OF_EXPECTED: f32 = 0.55;
const MAX_PACE_RATIO: f32 = 2.0;
/// A pair with fewer sound trips takes the city's pace.
const MIN_SOUND_TRIPS: u64 = 3;
/// Every fleet has a few faulty distances, and they move no percentile far. They are replaced if they are more than this share.
const MAX_FAULTY_SHARE: f64 = 0.01;

#[derive(Clone, Copy)]
pub(super) struct Metric {
    pub measure: Measure,
    /// For a pair none of whose trips has a length.
    mean_km: f32,
    mean_seconds: f32,
    replaces_faulty: bool,
}

/// The lengths of one pair's trips.
#[derive(Clone, Copy)]
pub(super) struct PairMetric {
    measure: Measure,
    /// It stands in for a length that is missing.
    pub median_length: f32,
    /// The median distance, or 0 if too few trips show it.
    usual_km: f32,
    /// Of its sound trips: the seconds for each kilometre, and the distance over the expected one.
    pace: f32,
    stretch: f32,
    /// The trips whose distance is at fault, and whether another stands in.
    pub faulty: usize,
    replaces_faulty: bool,
}

impl Metric {
    /// One measure serves the whole study, so that all pairs' alphas mean the same: the best one that at
    /// least half the trips have. A trip without it takes the median length of its pair.
    pub fn new(travel_times: &TravelTimes, method: Method, warnings: &mut Vec<Warning>) -> Self {
        let trips = travel_times.trips();
        let totals = &travel_times.totals;
        let mean_seconds = (totals.millis as f64 / 1000.0 / trips as f64) as f32;
        let by_seconds =
            Self { measure: Measure::Seconds, mean_km: 1.0, mean_seconds, replaces_faulty: false };
        let mut candidates =
            [(Measure::DrivenPace, totals.driven), (Measure::StraightPace, totals.straight)].into_iter();
        let Some((measure, lengths)) =
            candidates.find(|(_, lengths)| method == Method::Robust && 2 * lengths.trips >= trips)
        else {
            return by_seconds;
        };
        if lengths.trips < trips {
            let message = format!(
                "For {} with no distance, the median distance of the pair stands in.",
                counted(trips - lengths.trips, "trip")
            );
            warnings.push(Warning::new(Code::MissingDistances, message));
        }
        let mean_km = (lengths.metres as f64 / 1000.0 / lengths.trips as f64).max(1e-3) as f32;
        Self { measure, mean_km, ..by_seconds }
    }

    /// The same, but it replaces faulty distances. None if they are too few of the `trips` to matter.
    pub fn replacing(self, faulty: usize, trips: usize, warnings: &mut Vec<Warning>) -> Option<Self> {
        (faulty as f64 > MAX_FAULTY_SHARE * trips as f64).then(|| {
            let message = format!(
                "{} of the trips have a distance far below the straight line or their pair's usual one, and a time that belies it. The usual distance stands in.",
                percent(faulty as f64, trips as f64)
            );
            warnings.push(Warning::new(Code::ShortDistances, message));
            Self { replaces_faulty: true, ..self }
        })
    }

    pub fn of_pair(self, trips: &[Trip]) -> PairMetric {
        let pace = self.mean_seconds / self.mean_km;
        let mut pair = PairMetric {
            measure: self.measure,
            median_length: self.mean_km,
            usual_km: 0.0,
            pace,
            stretch: 1.0,
            faulty: 0,
            replaces_faulty: false,
        };
        let mut bits: Vec<u32> =
            trips.iter().filter_map(|trip| pair.length(trip)).map(f32::to_bits).collect();
        let middle = bits.len() / 2;
        if !bits.is_empty() {
            pair.median_length = f32::from_bits(*bits.select_nth_unstable(middle).1);
        }
        if bits.len() >= MIN_TRIPS_FOR_USUAL {
            pair.usual_km = pair.median_length;
        }
        if self.measure == Measure::DrivenPace && trips.iter().any(|trip| pair.is_in_doubt(trip)) {
            // Whole numbers, so that the sums do not depend on the order of the trips.
            let sound = trips.iter().filter(|trip| trip.driven_km > 0.0 && !pair.is_in_doubt(trip));
            let [count, millis, metres, expected] = sound.fold([0_u64; 4], |sums, trip| {
                let [metres, expected] =
                    [trip.driven_km, pair.expected_km(trip)].map(|km| (1000.0 * km) as u32);
                let own = [1, trip.millis, metres, expected];
                std::array::from_fn(|sum| sums[sum] + u64::from(own[sum]))
            });
            if count >= MIN_SOUND_TRIPS && metres.min(expected) > 0 {
                pair.pace = millis as f32 / metres as f32;
                pair.stretch = metres as f32 / expected as f32;
            }
            pair.faulty = trips.iter().filter(|trip| pair.replacement(trip).is_some()).count();
        }
        if self.replaces_faulty && pair.faulty > trips.len() / 2 {
            pair.median_length =
                median(trips.iter().filter_map(|trip| pair.replacement(trip)).map(f64::from))
                    .map_or(pair.median_length, |km| km as f32);
        }
        PairMetric { replaces_faulty: self.replaces_faulty, ..pair }
    }
}

impl PairMetric {
    fn expected_km(&self, trip: &Trip) -> f32 {
        if trip.straight_km.is_nan() { self.usual_km } else { USUAL_DETOUR * trip.straight_km }
    }

    fn is_in_doubt(&self, trip: &Trip) -> bool {
        trip.driven_km < MIN_SHARE_OF_EXPECTED * self.expected_km(trip)
    }

    /// The length of a trip whose odometer is at fault.
    ///
    /// The expected distance may be wrong instead: a fix may be faulty, or only a zone's centre. The trip's time shows which. The
    /// length is taken that gives a pace nearer to the pair's.
    fn replacement(&self, trip: &Trip) -> Option<f32> {
        let km = self.is_in_doubt(trip).then(|| self.stretch * self.expected_km(trip))?;
        let [own, other] = [trip.driven_km, km].map(|km| trip.seconds() as f32 / km / self.pace);
        (own > MAX_PACE_RATIO && own * other > 1.0).then_some(km)
    }

    /// What a trip's seconds are divided by, if the trip has it.
    #[inline]
    fn length(&self, trip: &Trip) -> Option<f32> {
        let km = match self.measure {
            Measure::DrivenPace if self.replaces_faulty => self.replacement(trip).unwrap_or(trip.driven_km),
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
