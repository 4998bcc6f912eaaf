//! Percentiles of sorted values, and how far they can be trusted.

/// Nine in ten normal values lie within so many standard deviations.
pub(crate) const Z_90: f64 = 1.644_853_6;

/// Values above zero, rising.
#[derive(Clone, Debug, Default)]
pub(super) struct Sorted(Vec<f32>);

impl Sorted {
    pub fn new(mut values: Vec<f32>) -> Self {
        // Values above zero sort as their bits do, and whole numbers sort faster.
        values.sort_unstable_by_key(|value| value.to_bits());
        Self(values)
    }

    /// Sorted only as far from the middle as the median and its [error](Self::log_error) need.
    pub fn around_median(mut values: Vec<f32>) -> Self {
        let middle = values.len() / 2;
        let half_width = values.len().isqrt() + 3;
        let Some(low) = middle.checked_sub(2 * half_width).map(|_| middle - half_width) else {
            return Self::new(values);
        };
        let (_, _, upper) = values.select_nth_unstable_by_key(low, |value| value.to_bits());
        let (around, _, _) = upper.select_nth_unstable_by_key(2 * half_width, |value| value.to_bits());
        around.sort_unstable_by_key(|value| value.to_bits());
        Self(values)
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn values(&self) -> impl ExactSizeIterator<Item = f64> + Clone {
        self.0.iter().map(|&value| f64::from(value))
    }

    pub fn count_up_to(&self, value: f64) -> usize {
        self.0.partition_point(|&other| other <= value as f32)
    }

    /// NaN if there are no values.
    fn at_rank(&self, rank: f64) -> f64 {
        let Some(last) = self.len().checked_sub(1) else { return f64::NAN };
        let rank = rank.clamp(0.0, last as f64);
        let [below, above] =
            [rank as usize, (rank as usize + 1).min(last)].map(|index| f64::from(self.0[index]));
        below + rank.fract() * (above - below)
    }

    /// By linear interpolation, as numpy and spreadsheets give it. Polars has another default.
    pub fn percentile(&self, percent: f64) -> f64 {
        self.at_rank(percent * (self.len() as f64 - 1.0) / 100.0)
    }

    /// As likely to be above the true percentile as below (Hyndman and Fan's type 8), if there are values enough.
    ///
    /// The plain rule pulls the percentiles of a few trips towards their middle: the 5th of ten trips is
    /// really about the 11th. Pooling many such pairs would make every alpha too small.
    pub fn unbiased(&self, percent: f64) -> Option<f64> {
        let rank = (self.len() as f64 + 1.0 / 3.0) * percent / 100.0 - 2.0 / 3.0;
        (-1e-9..=self.len() as f64 - 1.0 + 1e-9).contains(&rank).then(|| self.at_rank(rank))
    }

    /// The standard error of the logarithm of a percentile, from the order statistics on either side of it
    /// (Woodruff's method).
    pub fn log_error(&self, percent: f64) -> f64 {
        let share = percent / 100.0;
        let last = self.len() as f64 - 1.0;
        let deviation = (self.len() as f64 * share * (1.0 - share)).sqrt().max(1.0);
        let [low, high] = [-Z_90, Z_90].map(|z| (share * last + z * deviation).clamp(0.0, last.max(0.0)));
        if high > low {
            (self.at_rank(high) / self.at_rank(low)).ln() * deviation / (high - low)
        } else {
            0.0
        }
    }

    /// The variance of the logarithm of a percentile over the median.
    pub fn variance_about_median(&self, percent: f64) -> f64 {
        let own = self.log_error(percent);
        let median = self.log_error(50.0);
        let tail = percent.min(100.0 - percent);
        own * own + median * median - 2.0 * (tail / (100.0 - tail)).sqrt() * own * median
    }
}

/// The literal percentiles of whole numbers, for rising `percents`. It reorders `values`, which must not be empty.
pub(super) fn select<const N: usize>(values: &mut [u32], percents: [f64; N]) -> [f64; N] {
    let last = values.len() - 1;
    let mut done = 0;
    percents.map(|percent| {
        let rank = percent * last as f64 / 100.0;
        let (_, &mut below, rest) = values[done..].select_nth_unstable(rank as usize - done);
        let above = if rank.fract() > 0.0 { rest.iter().copied().min().unwrap_or(below) } else { below };
        done = rank as usize;
        f64::from(below) + rank.fract() * f64::from(above - below)
    })
}

/// The value at which the weights first reach `percent` of their sum, or the middle of two if they reach it exactly.
/// Each item is a value and its weight.
pub(crate) fn weighted_percentile(values: &mut [(f64, f64)], percent: f64) -> Option<f64> {
    values.sort_unstable_by(|(a, a_weight), (b, b_weight)| a.total_cmp(b).then(a_weight.total_cmp(b_weight)));
    let mut left = percent / 100.0 * values.iter().map(|(_, weight)| weight).sum::<f64>();
    let index = values.iter().position(|(_, weight)| {
        left -= weight;
        left <= 0.0
    });
    let index = index.or(values.len().checked_sub(1))?;
    let (value, _) = values[index];
    let (next, _) = values.get(index + 1).filter(|_| left == 0.0).unwrap_or(&values[index]);
    Some(value.midpoint(*next))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_numpy() {
        let percents = [0.0, 5.0, 40.0, 50.0, 80.0, 100.0];
        let expected = [15.0, 16.0, 29.0, 35.0, 42.0, 50.0];
        let sorted = Sorted::new(vec![50.0, 15.0, 40.0, 20.0, 35.0]);
        for found in
            [percents.map(|percent| sorted.percentile(percent)), select(&mut [50, 15, 40, 20, 35], percents)]
        {
            assert!(
                found.iter().zip(expected).all(|(found, expected)| (found - expected).abs() < 1e-12),
                "{found:?}"
            );
        }
        assert_eq!(select(&mut [7], [0.0, 80.0]), [7.0; 2]);
        // numpy's method "median_unbiased".
        assert!((sorted.unbiased(80.0).unwrap() - 46.0).abs() < 1e-12 && sorted.unbiased(5.0).is_none());
    }

    #[test]
    fn a_partial_sort_gives_the_same_median_and_error() {
        for count in 1..400 {
            let values: Vec<f32> = (0..count).map(|index| (1 + index * 7919 % 1009) as f32).collect();
            let [whole, part] = [Sorted::new(values.clone()), Sorted::around_median(values)]
                .map(|sorted| (sorted.percentile(50.0), sorted.log_error(50.0)));
            assert_eq!(whole, part);
        }
    }

    #[test]
    fn a_weight_counts_as_so_many_values() {
        assert_eq!(weighted_percentile(&mut [(3.0, 1.0), (1.0, 1.0)], 50.0), Some(2.0));
        assert_eq!(weighted_percentile(&mut [(3.0, 5.0), (1.0, 1.0), (2.0, 1.0)], 50.0), Some(3.0));
        assert_eq!(weighted_percentile(&mut [], 50.0), None);
    }
}
