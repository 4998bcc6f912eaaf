//! An estimated change, its variance over days, and the control of false discoveries among many.

use super::student::{critical_value, p_value};
use super::{BASELINE, RUN};

/// Each side needs so many days to show how days differ.
pub(crate) const MIN_DAYS: usize = 4;
/// Of the changes that are marked, no more than this share are expected to be chance.
const FALSE_DISCOVERY_RATE: f64 = 0.05;

/// The logarithm of a run's figure over the baseline's.
#[derive(Clone, Debug)]
pub(crate) struct Shift {
    pub value: f64,
    /// Of 90%.
    pub interval: [f64; 2],
    /// Of no change.
    pub p_value: f64,
    pub(super) error: f64,
    pub(super) degrees: f64,
    /// By day: what it adds to the error.
    pub(super) influences: Vec<f64>,
}

impl Shift {
    /// One that is known to be none.
    pub fn none() -> Self {
        Self::normal(0.0, 0.0, f64::INFINITY, Vec::new())
    }

    /// One that too few trips or days show to tell how sure it is.
    pub fn untested(value: f64) -> Self {
        Self::normal(value, f64::INFINITY, f64::INFINITY, Vec::new())
    }

    pub fn is_tested(&self) -> bool {
        self.error.is_finite()
    }

    /// The same with the baseline as the run.
    pub fn reversed(&self) -> Self {
        let [low, high] = self.interval;
        let influences = self.influences.iter().map(|each| -each).collect();
        Self { value: -self.value, interval: [-high, -low], influences, ..*self }
    }

    /// The same with the run's figure multiplied by a known `factor`.
    pub fn times(&self, factor: f64) -> Self {
        let (value, interval) = (self.value + factor.ln(), self.interval.map(|end| end + factor.ln()));
        Self { value, interval, ..self.clone() }
    }

    /// Its size in standard errors.
    pub fn strength(&self) -> f64 {
        self.value.abs() / self.error.max(f64::MIN_POSITIVE)
    }

    pub(super) fn normal(value: f64, error: f64, degrees: f64, influences: Vec<f64>) -> Self {
        let margin = critical_value(degrees) * error;
        let p_value = if value == 0.0 { 1.0 } else { p_value(value / error, degrees) };
        Self { value, interval: [value - margin, value + margin], p_value, error, degrees, influences }
    }

    /// What it has beyond `other`, which is of the same days.
    pub fn less(&self, other: &Self) -> Self {
        if !(self.is_tested() && other.is_tested()) {
            return Self::untested(self.value - other.value);
        }
        let influences = self.combined(other, [1.0, -1.0]);
        let error = norm(&influences).max((self.error - other.error).abs());
        Self::normal(self.value - other.value, error, self.degrees.min(other.degrees), influences)
    }

    /// This one moved towards `other`, which is of the same days, as far as chance explains their difference. The true
    /// difference has the standard deviation `spread`, and the interval includes that doubt.
    pub(super) fn pooled(self, other: &Self, spread: f64) -> Self {
        let apart = self.less(other);
        if !apart.is_tested() || spread == 0.0 {
            return self;
        }
        let weight = spread.powi(2) / (spread.powi(2) + apart.error.powi(2));
        let error = (weight * self.error.powi(2) + (1.0 - weight) * other.error.powi(2)).sqrt();
        let influences = self.combined(other, [weight, 1.0 - weight]);
        Self::normal(other.value + weight * apart.value, error, apart.degrees, influences)
    }

    /// The influences of a weighted sum of the two.
    fn combined(&self, other: &Self, weights: [f64; 2]) -> Vec<f64> {
        let of = |shift: &Self, day: usize| shift.influences.get(day).copied().unwrap_or(0.0);
        let days = 0..self.influences.len().max(other.influences.len());
        days.map(|day| weights[0] * of(self, day) + weights[1] * of(other, day)).collect()
    }

    /// The ends of its interval, as shares of the baseline.
    pub fn range(&self) -> Option<[f64; 2]> {
        self.is_tested().then(|| self.interval.map(f64::exp_m1))
    }
}

fn norm(values: &[f64]) -> f64 {
    values.iter().map(|value| value * value).sum::<f64>().sqrt()
}

/// The residuals of a difference between two weighted means, added up by day. This gives the cluster-robust variance, which
/// is the jackknife's over days to first order. A day that both sides have counts once.
pub(super) struct Residuals {
    /// By day, and then by side: the sum of the weighted residuals, and that of the weights.
    days: Vec<[[f64; 2]; 2]>,
    /// By side: the variance if each trip were independent. The variance is taken as no less.
    independent: [f64; 2],
}

pub(super) struct Variance {
    pub error: f64,
    /// Welch and Satterthwaite's.
    pub degrees: f64,
    /// The run's share of the variance.
    pub run_share: f64,
    pub influences: Vec<f64>,
}

impl Residuals {
    pub fn new(days: usize) -> Self {
        Self { days: vec![Default::default(); days], independent: [0.0; 2] }
    }

    /// Each side's weights add up to 1.
    #[inline]
    pub fn add(&mut self, side: usize, day: usize, weight: f64, residual: f64, independent: f64) {
        let [sum, weights] = &mut self.days[day][side];
        *sum += residual;
        *weights += weight;
        self.independent[side] += independent;
    }

    /// None if a side has too few days.
    pub fn variance(&self) -> Option<Variance> {
        let own =
            |side: usize| self.days.iter().map(move |day| day[side]).filter(|[_, weight]| *weight > 0.0);
        (own(BASELINE).count().min(own(RUN).count()) >= MIN_DAYS).then_some(())?;
        // A day pulls the mean towards itself by its weight, which shrinks its residual.
        let corrected = |[sum, weight]: [f64; 2]| sum / (1.0 - weight).max(f64::EPSILON).sqrt();
        let influences =
            Vec::from_iter(self.days.iter().map(|day| corrected(day[RUN]) - corrected(day[BASELINE])));
        let variances = [BASELINE, RUN].map(|side| {
            let of_days: f64 = own(side).map(|day| corrected(day).powi(2)).sum();
            of_days.max(self.independent[side]).max(f64::MIN_POSITIVE)
        });
        let shares = variances.map(|variance| variance / (variances[BASELINE] + variances[RUN]));
        let degrees_of =
            |side| (own(side).map(|[_, weight]| weight * weight).sum::<f64>().recip() - 1.0).max(1.0);
        let degrees = [BASELINE, RUN].map(|side| shares[side].powi(2) / degrees_of(side));
        let days = self.days.iter().filter(|day| day[BASELINE][1] + day[RUN][1] > 0.0).count();
        Some(Variance {
            error: norm(&influences).max((self.independent[BASELINE] + self.independent[RUN]).sqrt()),
            degrees: (degrees[BASELINE] + degrees[RUN]).recip().min(days as f64 - 1.0),
            run_share: shares[RUN],
            influences,
        })
    }
}

/// Which of some tests are discoveries, by Benjamini and Hochberg's procedure. One with no p-value was not made.
pub(crate) fn discoveries(p_values: impl IntoIterator<Item = Option<f64>>) -> Vec<Option<bool>> {
    let p_values = Vec::from_iter(p_values);
    let mut sorted = Vec::from_iter(p_values.iter().flatten().copied());
    sorted.sort_by(f64::total_cmp);
    let passes = |&(rank, p_value): &(usize, &f64)| {
        *p_value <= FALSE_DISCOVERY_RATE * (rank + 1) as f64 / sorted.len() as f64
    };
    let limit = sorted.iter().enumerate().rfind(passes).map_or(-1.0, |(_, p_value)| *p_value);
    p_values.iter().map(|p_value| p_value.map(|p_value| p_value <= limit)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The example in section 4 of Benjamini and Hochberg (1995).
    #[test]
    fn four_of_the_papers_fifteen_are_discoveries() {
        let p_values = [
            0.0001, 0.0004, 0.0019, 0.0095, 0.0201, 0.0278, 0.0298, 0.0344, 0.0459, 0.324, 0.4262, 0.5719,
            0.6528, 0.759, 1.0,
        ];
        let found = discoveries(p_values.into_iter().rev().map(Some).chain([None]));
        assert_eq!(found, [&[Some(false); 11][..], &[Some(true); 4], &[None]].concat());
    }

    /// With one observation a day, it is Welch's test.
    #[test]
    fn equal_days_give_welchs_error() {
        let sides: [&[f64]; 2] = [&[1.0, 2.0, 3.0, 6.0], &[2.0, 4.0, 6.0, 8.0, 10.0, 18.0]];
        let (mut residuals, mut day) = (Residuals::new(10), 0);
        for (side, values) in sides.into_iter().enumerate() {
            let weight = (values.len() as f64).recip();
            for value in values {
                residuals.add(side, day, weight, weight * (value - weight * values.iter().sum::<f64>()), 0.0);
                day += 1;
            }
        }
        let found = residuals.variance().unwrap();
        assert!((found.error.powi(2) - (14.0 / 3.0 / 4.0 + 32.0 / 6.0)).abs() < 1e-12);
        assert!((found.degrees - 6.8782).abs() < 1e-3, "{}", found.degrees);
    }
}
