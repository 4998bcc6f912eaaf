//! How the city's trips scatter about their pairs' medians, all taken together.
//!
//! One thin pair cannot tell how noisy its own percentiles are, nor how much of the noise comes from the
//! days that happened to be observed. All the trips together can.

use super::observe::{Drawn, Observed};
use super::percentile::Sorted;
use super::pooling::Overall;
use crate::travel_times::MINUTES_A_DAY;

/// Trips whose values are over their pairs' medians.
pub(super) struct Scatter {
    trips: Vec<Drawn>,
    sorted: Sorted,
}

impl Scatter {
    pub fn new(observed: &[Observed]) -> Self {
        // The median of a few trips sits too close to them, so the fewer must be spread out the more.
        let with = |fewest: usize| observed.iter().filter(move |pair| pair.trips >= fewest);
        let fewest = [10, 4, 2]
            .into_iter()
            .find(|&fewest| with(fewest).map(|pair| pair.sample.len()).sum::<usize>() >= 200)
            .unwrap_or(2);
        let relative = |pair: &Observed| {
            let centre = pair.profile.centre.map_or(0.0, |centre| centre.value);
            let trips = pair.trips as f64;
            let stretch = if pair.trips < 10 { (trips / (trips - 1.0)).sqrt() } else { 1.0 };
            let value = move |drawn: &Drawn| ((f64::from(drawn.value).ln() - centre) * stretch).exp() as f32;
            pair.sample.iter().map(|drawn| Drawn { value: value(drawn), ..*drawn }).collect::<Vec<_>>()
        };
        Self::of(with(fewest).flat_map(relative).collect())
    }

    fn of(trips: Vec<Drawn>) -> Self {
        let values: Vec<f32> = trips.iter().map(|drawn| drawn.value).collect();
        Self { sorted: Sorted::new(if values.is_empty() { vec![1.0] } else { values }), trips }
    }

    pub fn only(&self, wanted: impl Fn(&Drawn) -> bool) -> Self {
        Self::of(self.trips.iter().copied().filter(wanted).collect())
    }

    /// For the median itself.
    pub fn median(&self) -> Overall {
        self.overall(self.sorted.percentile(50.0), self.slope(50.0).powi(2) / 4.0)
    }

    /// For a percentile over the median.
    pub fn offset(&self, percent: f64) -> Overall {
        let tail = percent.min(100.0 - percent).max(0.5) / 100.0;
        let own = self.slope(percent);
        let median = self.slope(50.0);
        let variance = tail * (1.0 - tail) * own * own + median * median / 4.0 - tail * own * median;
        self.overall(self.sorted.percentile(percent) / self.sorted.percentile(50.0), variance.max(0.0))
    }

    fn overall(&self, ratio: f64, unit_variance: f64) -> Overall {
        Overall { value: ratio.ln(), trips: self.sorted.len() as f64, unit_variance }
    }

    /// How fast the logarithm of a percentile grows with the share of trips below it.
    fn slope(&self, percent: f64) -> f64 {
        let percent = percent.clamp(0.5, 99.5);
        // Wide at the middle, where each pair of odd size has put one trip exactly.
        let reach = 0.4 * percent.min(100.0 - percent);
        (self.sorted.percentile(percent + reach) / self.sorted.percentile(percent - reach)).ln() * 50.0
            / reach
    }

    /// Each trip's day, and what it does to the logarithm of a percentile.
    fn influences(&self, percent: f64) -> impl Iterator<Item = (i32, f64)> {
        let cut = self.sorted.percentile(percent);
        let trips = self.sorted.len() as f64;
        let share = self.sorted.count_up_to(cut) as f64 / trips;
        let scale = self.slope(percent) / trips;
        self.trips.iter().map(move |drawn| {
            (drawn.minute.div_euclid(MINUTES_A_DAY), scale * (share - f64::from(drawn.value <= cut as f32)))
        })
    }

    /// The variance that the logarithm of an alpha gains because whole days are slow or quick together.
    /// The alpha is the `percent`th percentile of `top` over the `free_flow` percentile of these trips.
    pub fn day_variance(&self, free_flow: f64, top: &Self, percent: f64) -> f64 {
        let mut days = Vec::<Option<f64>>::new();
        let mut apart = 0.0;
        for (day, influence) in top
            .influences(percent)
            .chain(self.influences(free_flow).map(|(day, influence)| (day, -influence)))
        {
            let day = day.max(0) as usize;
            days.resize(days.len().max(day + 1), None);
            *days[day].get_or_insert(0.0) += influence;
            apart += influence * influence;
        }
        let count = days.iter().flatten().count() as f64;
        if count < 2.0 {
            0.0
        } else {
            (days.iter().flatten().map(|sum| sum * sum).sum::<f64>() * count / (count - 1.0) - apart).max(0.0)
        }
    }
}
