//! What each pair's own trips show, before any pooling. Only this module sees every trip.

use super::percentile::{Sorted, select};
use super::pooling::Reading;
use super::{CalibrationSettings, Measure, Method, Reliability};
use crate::travel_times::{TravelTimes, Trip};
use crate::words::counted;
use crate::{Result, Warning};

/// The trips kept aside for choosing the pooling and finding the states. A smaller study keeps them all.
const SAMPLE: usize = 600_000;

/// Turns trips into values.
#[derive(Clone, Copy)]
pub(super) struct Gauge {
    pub measure: Measure,
    /// For a pair none of whose trips has a length.
    usual_km: f32,
}

impl Gauge {
    /// One measure serves the whole study, so that all pairs' alphas mean the same: the best one that at
    /// least half the trips have. A trip without it takes the median length of its pair.
    pub fn new(travel_times: &TravelTimes, method: Method, warnings: &mut Vec<Warning>) -> Self {
        let trips = travel_times.trips();
        let totals = &travel_times.totals;
        let mut candidates =
            [(Measure::DrivenPace, totals.driven), (Measure::StraightPace, totals.straight)].into_iter();
        let Some((measure, lengths)) =
            candidates.find(|(_, lengths)| method == Method::Robust && 2 * lengths.trips >= trips)
        else {
            return Self { measure: Measure::Seconds, usual_km: 1.0 };
        };
        if lengths.trips < trips {
            let message = format!(
                "For {} with no distance, the median distance of the pair stands in.",
                counted(trips - lengths.trips, "trip")
            );
            warnings.push(Warning::new("missing_distances", message));
        }
        Self { measure, usual_km: (lengths.metres as f64 / 1000.0 / lengths.trips as f64).max(1e-3) as f32 }
    }

    /// What a trip's seconds are divided by, if the trip has it.
    fn length(self, trip: &Trip) -> Option<f32> {
        let km = match self.measure {
            Measure::DrivenPace => trip.driven_km,
            Measure::StraightPace => trip.straight_km,
            Measure::Seconds => 1.0,
        };
        (km > 0.0).then_some(km)
    }

    fn median_length(self, trips: &[Trip]) -> f32 {
        let mut bits: Vec<u32> =
            trips.iter().filter_map(|trip| self.length(trip)).map(f32::to_bits).collect();
        let middle = bits.len() / 2;
        if bits.is_empty() { self.usual_km } else { f32::from_bits(*bits.select_nth_unstable(middle).1) }
    }

    pub fn value(self, trip: &Trip, usual_length: f32) -> f32 {
        (trip.seconds() / f64::from(self.length(trip).unwrap_or(usual_length))) as f32
    }
}

/// One trip of the sample.
#[derive(Clone, Copy)]
pub(super) struct Drawn {
    pub value: f32,
    pub minute: i32,
    /// A number drawn by lot, the same whatever the order of the trips.
    pub lot: u32,
}

/// One pair.
pub(super) struct Observed {
    pub trips: usize,
    /// The least, median, 80th percentile and greatest of its durations.
    pub seconds: [f64; 4],
    pub usual_length: f32,
    pub profile: Profile,
    pub reliability: Reliability,
    /// By rising value.
    pub sample: Vec<Drawn>,
}

impl Observed {
    /// The trips that each one in the sample stands for.
    pub fn weight(&self) -> f64 {
        self.trips as f64 / self.sample.len().max(1) as f64
    }
}

/// The percentiles of some of a pair's values: free flow first, then each threshold's.
pub(super) struct Profile {
    /// The logarithm of the median.
    pub centre: Option<Reading>,
    /// The logarithm of each percentile over the median.
    pub offsets: Vec<Option<Reading>>,
    /// Each percentile itself.
    pub literal: Vec<f64>,
}

/// How the readings of a study are taken.
pub(super) struct Rules {
    /// The percentile of free flow, then each threshold's.
    pub percents: Vec<f64>,
    /// A pair with this many trips stands on its own literal percentiles.
    pub final_from: usize,
    pub min_trips: usize,
}

impl Rules {
    pub fn new(travel_times: &TravelTimes, settings: &CalibrationSettings) -> Self {
        let percents = [vec![settings.free_flow_percentile()], settings.levels()].concat();
        // The paper's alphas are literal by definition, and a handful of pairs have nothing to lean on.
        let stands_alone = settings.method == Method::Paper
            || settings.pooling == super::Choice::Given(0)
            || travel_times.pairs.len() < 5;
        Self {
            percents,
            final_from: if stands_alone { settings.min_trips } else { usize::MAX },
            min_trips: settings.min_trips,
        }
    }

    pub fn profile(&self, values: &Sorted) -> Profile {
        let trips = values.len() as f64;
        let is_final = values.len() >= self.final_from;
        let median = values.percentile(50.0);
        let offset = |&percent: &f64| {
            // The least and the greatest of many trips estimate nothing but themselves.
            let is_extreme = (percent == 0.0 || percent == 100.0) && values.len() >= self.min_trips;
            let value =
                if is_final || is_extreme { values.percentile(percent) } else { values.unbiased(percent)? };
            Some(Reading {
                value: (value / median).ln(),
                trips,
                variance: values.variance_about_median(percent),
                is_final,
            })
        };
        Profile {
            centre: (trips > 0.0).then(|| Reading {
                value: median.ln(),
                trips,
                variance: values.log_error(50.0).powi(2),
                is_final,
            }),
            offsets: self.percents.iter().map(offset).collect(),
            literal: self.percents.iter().map(|&percent| values.percentile(percent)).collect(),
        }
    }
}

/// By pair.
pub(super) fn observe(travel_times: &TravelTimes, gauge: Gauge, rules: &Rules) -> Result<Vec<Observed>> {
    let sizes = || travel_times.pairs.iter().map(|pair| pair.trips);
    let mut most = sizes().max().unwrap_or(0);
    while most > 60 && sizes().map(|trips| trips.min(most)).sum::<usize>() > SAMPLE {
        most = most * 9 / 10;
    }
    travel_times.map_pairs(|_, trips| {
        let usual_length = gauge.median_length(trips);
        let values: Vec<f32> = trips.iter().map(|trip| gauge.value(trip, usual_length)).collect();
        let chance = (most as f64 / trips.len() as f64 * f64::from(u32::MAX)) as u32;
        let draw = |(trip, &value): (&Trip, &f32)| {
            let lot = scrambled(
                u64::from(trip.millis) << 32
                    ^ u64::from(trip.minute as u32)
                    ^ u64::from(value.to_bits()) << 13,
            );
            (lot as u32 <= chance).then_some(Drawn { value, minute: trip.minute, lot: (lot >> 32) as u32 })
        };
        let mut sample: Vec<Drawn> = trips.iter().zip(&values).filter_map(draw).collect();
        sample.sort_unstable_by_key(|drawn| (drawn.value.to_bits(), drawn.minute, drawn.lot));

        let values = Sorted::new(values);
        let [free_flow, median, slow, slowest] =
            [rules.percents[0], 50.0, 80.0, 95.0].map(|percent| values.percentile(percent));
        let mean = values.values().sum::<f64>() / trips.len() as f64;
        let reliability = Reliability {
            travel_time_index: mean / free_flow,
            planning_time_index: slowest / free_flow,
            buffer_index: slowest / mean - 1.0,
            ratio_80_50: slow / median,
        };
        let millis =
            select(&mut trips.iter().map(|trip| trip.millis).collect::<Vec<_>>(), [0.0, 50.0, 80.0, 100.0]);
        Observed {
            trips: trips.len(),
            seconds: millis.map(|millis| millis / 1000.0),
            usual_length,
            profile: rules.profile(&values),
            reliability,
            sample,
        }
    })
}

/// SplitMix64's last step.
fn scrambled(mut bits: u64) -> u64 {
    bits = (bits ^ bits >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    bits = (bits ^ bits >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
    bits ^ bits >> 31
}
