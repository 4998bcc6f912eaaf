//! The residuals of all trips about their pairs' medians, which give the sampling variances.
//!
//! A pair with few trips cannot show how noisy its own percentiles are, nor how much of the noise comes from the
//! days that were observed. All the trips together can. A percentile `p` of `n` trips has the variance
//! `p (1 - p) s^2 / n`, where the *sparsity* `s` is the slope of the quantile function.

use super::percentile::Sorted;
use super::samples::{PairSample, SampledTrip};
use super::shrinkage::{CityEstimate, DirectEstimate};
use crate::observed::travel_times::MINUTES_A_DAY;

/// Residuals come from pairs with at least so many trips: the first of these that gives [`MIN_RESIDUALS`].
const MIN_PAIR_TRIPS: [usize; 3] = [10, 4, 2];
const MIN_RESIDUALS: usize = 200;
/// A minimum or a maximum takes the variance of the percentile that is this far from it.
const MIN_TAIL_PERCENT: f64 = 0.5;
/// The sparsity is a difference over this share of the tail on each side. That is wide at the median, where every pair
/// with an odd number of trips has a residual of exactly 0.
const BANDWIDTH: f64 = 0.4;

/// Trips whose values are divided by their pairs' medians.
pub(super) struct Residuals {
    trips: Vec<SampledTrip>,
    sorted: Sorted,
}

impl Residuals {
    pub fn new(samples: &[PairSample]) -> Self {
        Self::about(samples, |pair| samples[pair].percentiles.log_median, |_| true)
    }

    /// Of the `wanted` trips only, about the log medians that `centre` gives by pair.
    pub fn about(
        samples: &[PairSample],
        centre: impl Fn(usize) -> Option<DirectEstimate>,
        wanted: impl Fn(&SampledTrip) -> bool,
    ) -> Self {
        let trips_of = |pair: usize| samples[pair].sample.iter().filter(|trip| wanted(trip));
        let with = |fewest: usize| {
            let pairs = (0..samples.len()).filter_map(|pair| Some((pair, centre(pair)?)));
            pairs.filter(move |(_, centre)| centre.trips >= fewest as f64)
        };
        let fewest = MIN_PAIR_TRIPS
            .into_iter()
            .find(|&fewest| {
                with(fewest).flat_map(|(pair, _)| trips_of(pair)).nth(MIN_RESIDUALS - 1).is_some()
            })
            .unwrap_or(MIN_PAIR_TRIPS[2]);
        let relative = |(pair, centre): (usize, DirectEstimate)| {
            // Bessel's correction: a few trips lie closer to their own median than to the true one.
            let trips = centre.trips;
            let stretch = if trips < MIN_PAIR_TRIPS[0] as f64 { (trips / (trips - 1.0)).sqrt() } else { 1.0 };
            let value = move |trip: &SampledTrip| {
                ((f64::from(trip.value).ln() - centre.value) * stretch).exp() as f32
            };
            trips_of(pair).map(move |trip| SampledTrip { value: value(trip), ..*trip })
        };
        Self::of(with(fewest).flat_map(relative).collect())
    }

    fn of(trips: Vec<SampledTrip>) -> Self {
        let values: Vec<f32> = trips.iter().map(|trip| trip.value).collect();
        Self { sorted: Sorted::new(if values.is_empty() { vec![1.0] } else { values }), trips }
    }

    pub fn only(&self, wanted: impl Fn(&SampledTrip) -> bool) -> Self {
        Self::of(self.trips.iter().copied().filter(wanted).collect())
    }

    /// For the median itself.
    pub fn median(&self) -> CityEstimate {
        self.city_estimate(self.sorted.percentile(50.0), self.sparsity(50.0).powi(2) / 4.0)
    }

    /// For a percentile over the median: the sum of their variances, less twice their covariance.
    pub fn offset(&self, percent: f64) -> CityEstimate {
        let tail = percent.min(100.0 - percent).max(MIN_TAIL_PERCENT) / 100.0;
        let own = self.sparsity(percent);
        let median = self.sparsity(50.0);
        let variance = tail * (1.0 - tail) * own * own + median * median / 4.0 - tail * own * median;
        self.city_estimate(self.sorted.percentile(percent) / self.sorted.percentile(50.0), variance.max(0.0))
    }

    fn city_estimate(&self, ratio: f64, unit_variance: f64) -> CityEstimate {
        CityEstimate { value: ratio.ln(), trips: self.sorted.len() as f64, unit_variance }
    }

    /// How fast the logarithm of a percentile grows with the share of trips below it.
    fn sparsity(&self, percent: f64) -> f64 {
        let percent = percent.clamp(MIN_TAIL_PERCENT, 100.0 - MIN_TAIL_PERCENT);
        let bandwidth = BANDWIDTH * percent.min(100.0 - percent);
        (self.sorted.percentile(percent + bandwidth) / self.sorted.percentile(percent - bandwidth)).ln()
            * 50.0
            / bandwidth
    }

    /// Each trip's day, and its influence function for the logarithm of a percentile.
    fn influences(&self, percent: f64) -> impl Iterator<Item = (i32, f64)> {
        let cut = self.sorted.percentile(percent);
        let trips = self.sorted.len() as f64;
        let share = self.sorted.count_up_to(cut) as f64 / trips;
        let scale = self.sparsity(percent) / trips;
        self.trips.iter().map(move |trip| {
            (trip.minute.div_euclid(MINUTES_A_DAY), scale * (share - f64::from(trip.value <= cut as f32)))
        })
    }

    /// The variance that the logarithm of an alpha gains because whole days are slow or quick together:
    /// the cluster-robust variance by day, less the variance of independent trips.
    /// The alpha is the `percent`th percentile of `numerator` over the `free_flow` percentile of these trips.
    pub fn day_variance(&self, free_flow: f64, numerator: &Self, percent: f64) -> f64 {
        let mut days = Vec::<Option<f64>>::new();
        let mut independent = 0.0;
        for (day, influence) in numerator
            .influences(percent)
            .chain(self.influences(free_flow).map(|(day, influence)| (day, -influence)))
        {
            let day = day.max(0) as usize;
            days.resize(days.len().max(day + 1), None);
            *days[day].get_or_insert(0.0) += influence;
            independent += influence * influence;
        }
        let count = days.iter().flatten().count() as f64;
        if count < 2.0 {
            0.0
        } else {
            (days.iter().flatten().map(|sum| sum * sum).sum::<f64>() * count / (count - 1.0) - independent)
                .max(0.0)
        }
    }
}
