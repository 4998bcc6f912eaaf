//! Each pair's own percentiles, before any pooling, and a random sample of its trips.

use super::metric::{Metric, PairMetric};
use super::percentile::{Sorted, select};
use super::shrinkage::{CityEstimate, DirectEstimate};
use super::{CalibrationSettings, Method, Reliability};
use crate::Result;
use crate::observed::travel_times::{TravelTimes, Trip};

/// The size of the sample for cross-validation and for the states. A smaller study uses all its trips.
const MAX_SAMPLE: usize = 600_000;
/// Only busy pairs are thinned to reach that size, and to no fewer than about this many trips.
const MIN_PAIR_SAMPLE: usize = 60;
/// The cap on a pair's sample is cut to this many tenths, until the whole sample is small enough.
const THINNING_TENTHS: usize = 9;
/// Fewer pairs than this cannot give a prior, so they are not pooled.
const MIN_PAIRS_TO_POOL: usize = 5;

/// One trip of the sample.
#[derive(Clone, Copy)]
pub(super) struct SampledTrip {
    pub value: f32,
    pub minute: i32,
    /// A pseudo-random number, the same whatever the order of the trips.
    pub random: u32,
}

/// One pair.
pub(super) struct PairSample {
    pub trips: usize,
    /// The least, median, 80th percentile and greatest of its durations.
    pub seconds: [f64; 4],
    pub metric: PairMetric,
    pub percentiles: Percentiles,
    pub reliability: Reliability,
    /// By rising value.
    pub sample: Vec<SampledTrip>,
}

impl PairSample {
    /// The trips that each one in the sample stands for.
    pub fn weight(&self) -> f64 {
        self.trips as f64 / self.sample.len().max(1) as f64
    }
}

/// The percentiles of some of a pair's values: free flow first, then each threshold's.
pub(super) struct Percentiles {
    /// The logarithm of the median.
    pub log_median: Option<DirectEstimate>,
    /// The logarithm of each percentile over the median.
    pub offsets: Vec<Option<DirectEstimate>>,
    /// Each percentile itself.
    pub raw: Vec<f64>,
}

/// Which percentiles a study needs, and when they are pooled.
pub(super) struct PercentileRules {
    /// The percentile of free flow, then each threshold's.
    pub percents: Vec<f64>,
    /// A pair with this many trips keeps its raw percentiles.
    pub unpooled_from: usize,
    pub min_trips: usize,
}

impl PercentileRules {
    pub fn new(travel_times: &TravelTimes, settings: &CalibrationSettings) -> Self {
        let percents = [vec![settings.free_flow_percentile()], settings.levels()].concat();
        // The paper's alphas are raw percentiles by definition.
        let is_unpooled = settings.method == Method::Paper
            || settings.pooling == super::Choice::Given(0)
            || travel_times.pairs.len() < MIN_PAIRS_TO_POOL;
        Self {
            percents,
            unpooled_from: if is_unpooled { settings.min_trips } else { usize::MAX },
            min_trips: settings.min_trips,
        }
    }

    pub fn percentiles(&self, values: &Sorted) -> Percentiles {
        let trips = values.len() as f64;
        let is_unpooled = values.len() >= self.unpooled_from;
        let median = values.percentile(50.0);
        let offset = |&percent: &f64| {
            // A minimum or a maximum has no unbiased estimate, so a pair with enough trips gives its own.
            let is_extreme = (percent == 0.0 || percent == 100.0) && values.len() >= self.min_trips;
            let value = if is_unpooled || is_extreme {
                values.percentile(percent)
            } else {
                values.unbiased(percent)?
            };
            Some(DirectEstimate {
                value: (value / median).ln(),
                trips,
                variance: values.variance_about_median(percent),
                is_unpooled,
            })
        };
        Percentiles {
            log_median: (trips > 0.0).then(|| DirectEstimate {
                value: median.ln(),
                trips,
                variance: values.log_error(50.0).powi(2),
                is_unpooled,
            }),
            offsets: self.percents.iter().map(offset).collect(),
            raw: self.percents.iter().map(|&percent| values.percentile(percent)).collect(),
        }
    }
}

/// The city's log median: the mean over the pairs, with the sampling variance of `median`.
pub(super) fn city_log_median<'a>(
    pairs: impl Iterator<Item = &'a Percentiles> + Clone,
    median: CityEstimate,
) -> CityEstimate {
    let centres = pairs.filter_map(|pair| pair.log_median).map(|centre| centre.value);
    CityEstimate { value: centres.clone().sum::<f64>() / centres.count().max(1) as f64, ..median }
}

/// By pair.
pub(super) fn of_pairs(
    travel_times: &TravelTimes,
    metric: Metric,
    rules: &PercentileRules,
) -> Result<Vec<PairSample>> {
    let sizes = || travel_times.pairs.iter().map(|pair| pair.trips);
    let mut per_pair = sizes().max().unwrap_or(0);
    while per_pair > MIN_PAIR_SAMPLE && sizes().map(|trips| trips.min(per_pair)).sum::<usize>() > MAX_SAMPLE {
        per_pair = per_pair * THINNING_TENTHS / 10;
    }
    travel_times.map_pairs(|_, trips| {
        let metric = metric.of_pair(trips);
        let values: Vec<f32> = trips.iter().map(|trip| metric.value(trip)).collect();
        let chance = (per_pair as f64 / trips.len() as f64 * f64::from(u32::MAX)) as u32;
        let draw = |(trip, &value): (&Trip, &f32)| {
            let random = split_mix_64(
                u64::from(trip.millis) << 32
                    ^ u64::from(trip.minute as u32)
                    ^ u64::from(value.to_bits()) << 13,
            );
            (random as u32 <= chance).then_some(SampledTrip {
                value,
                minute: trip.minute,
                random: (random >> 32) as u32,
            })
        };
        let mut sample: Vec<SampledTrip> = trips.iter().zip(&values).filter_map(draw).collect();
        sample.sort_unstable_by_key(|trip| (trip.value.to_bits(), trip.minute, trip.random));

        let values = Sorted::new(values);
        let [free_flow, median, p80, p95] =
            [rules.percents[0], 50.0, 80.0, 95.0].map(|percent| values.percentile(percent));
        let mean = values.values().sum::<f64>() / trips.len() as f64;
        let reliability = Reliability {
            travel_time_index: mean / free_flow,
            planning_time_index: p95 / free_flow,
            buffer_index: p95 / mean - 1.0,
            ratio_80_50: p80 / median,
        };
        let millis =
            select(&mut trips.iter().map(|trip| trip.millis).collect::<Vec<_>>(), [0.0, 50.0, 80.0, 100.0]);
        PairSample {
            trips: trips.len(),
            seconds: millis.map(|millis| millis / 1000.0),
            metric,
            percentiles: rules.percentiles(&values),
            reliability,
            sample,
        }
    })
}

/// SplitMix64's last step.
fn split_mix_64(mut bits: u64) -> u64 {
    bits = (bits ^ bits >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    bits = (bits ^ bits >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
    bits ^ bits >> 31
}
