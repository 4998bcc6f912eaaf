//! How a capacity responds to a shift in one of its inputs, which turns the doubt in that input into doubt in the capacity.

use std::collections::BTreeMap;

use super::Shift;
use super::student::critical_value;
use crate::Result;

/// The capacity is solved at this shift and at its doublings, either way, and is interpolated between them.
const FIRST_STEP: f64 = 0.025;
/// A capacity that has not moved by this step, a shift of 0.2, is taken as flat.
const WIDEST_STEP: i32 = 4;
/// Two rough solves may differ by this share with no cause.
const SOLVER_NOISE: f64 = 1e-3;
/// No shift is taken as larger.
const MAX_SHIFT: f64 = 3.0;

/// A run's capacity over the baseline's, with its 90% interval if it has one.
#[derive(Clone, Copy)]
pub(crate) struct Multiple {
    pub value: f64,
    pub interval: Option<[f64; 2]>,
}

impl Multiple {
    pub fn known(value: f64) -> Self {
        Self { value, interval: Some([value; 2]) }
    }

    /// `of` gives it at a shift, and is 1 at none.
    pub fn of(shift: &Shift, mut of: impl FnMut(f64) -> Result<f64>) -> Result<Self> {
        let value = of(shift.value)?;
        let ends = shift
            .is_tested()
            .then(|| Ok::<_, crate::Error>([of(shift.interval[0])?, of(shift.interval[1])?]));
        // The response may turn within the interval, so no shift at all counts as an end where it is inside.
        let inner = if shift.interval[0] <= 0.0 && 0.0 <= shift.interval[1] { 1.0 } else { value };
        let ordered = |[a, b]: [f64; 2]| [a.min(b).min(value).min(inner), a.max(b).max(value).max(inner)];
        Ok(Self { value, interval: ends.transpose()?.map(ordered) })
    }

    /// Where `draws` are scattered about `value` as the truth may be.
    pub fn of_draws(value: f64, draws: &[f64]) -> Self {
        let count = draws.len() as f64;
        let margin = critical_value(count)
            * (draws.iter().map(|draw| (draw - value).powi(2)).sum::<f64>() / count).sqrt();
        Self { value, interval: Some([(value - margin).max(0.0), value + margin]) }
    }

    /// The product of two whose errors are independent.
    pub fn times(self, other: Self) -> Self {
        let value = self.value * other.value;
        let ends = |(own, others): ([f64; 2], [f64; 2])| {
            let margin = |end: usize| {
                ((own[end] - self.value) * other.value).hypot((others[end] - other.value) * self.value)
            };
            [(value - margin(0)).max(0.0), value + margin(1)]
        };
        Self { value, interval: self.interval.zip(other.interval).map(ends) }
    }

    /// The interval when the size of any change may be from `least` to `most` times what was found.
    pub fn widened(self, [least, most]: [f64; 2]) -> Self {
        let ends = |[low, high]: [f64; 2]| {
            [low.powf(least).min(low.powf(most)), high.powf(least).max(high.powf(most))]
        };
        Self { interval: self.interval.map(ends), ..self }
    }
}

/// Each point is solved when it is first needed, so many runs share a few solves.
pub(crate) struct Response<F> {
    /// It gives the multiple at a shift.
    solve: F,
    /// By step.
    points: BTreeMap<i32, f64>,
}

/// The `multiple` of one rough solve over another, or 1 if it may be noise.
pub(crate) fn beyond_noise(multiple: f64) -> f64 {
    if (multiple - 1.0).abs() < SOLVER_NOISE { 1.0 } else { multiple }
}

fn shift_at(step: i32) -> f64 {
    FIRST_STEP * f64::from(step.signum()) * 2_f64.powi(step.abs() - 1)
}

impl<F: FnMut(f64) -> Result<f64>> Response<F> {
    pub fn new(solve: F) -> Self {
        Self { solve, points: BTreeMap::from([(0, 1.0)]) }
    }

    fn point(&mut self, step: i32) -> Result<f64> {
        if !self.points.contains_key(&step) {
            self.points.insert(step, beyond_noise((self.solve)(shift_at(step))?));
        }
        Ok(self.points[&step])
    }

    fn at(&mut self, shift: f64) -> Result<f64> {
        if shift == 0.0 {
            return Ok(1.0);
        }
        let (shift, way) = (shift.clamp(-MAX_SHIFT, MAX_SHIFT), shift.signum() as i32);
        let step = way * (1..).take_while(|&step| shift_at(step) < shift.abs()).count() as i32;
        let (inner, outer) = (self.point(step)?, self.point(step + way)?);
        if outer != 1.0 {
            return Ok(
                inner + (outer - inner) * (shift - shift_at(step)) / (shift_at(step + way) - shift_at(step))
            );
        }
        // The effect is too small for a solve to show, so a wider step gives its slope.
        for wider in (step.abs() + 2..=WIDEST_STEP).map(|size| way * size) {
            let effect = (self.point(wider)? - 1.0) * shift / shift_at(wider);
            if effect != 0.0 {
                return Ok(1.0 + effect.clamp(-SOLVER_NOISE, SOLVER_NOISE));
            }
        }
        Ok(1.0)
    }

    pub fn to(&mut self, shift: &Shift) -> Result<Multiple> {
        Multiple::of(shift, |shift| self.at(shift))
    }
}

/// The level of traffic at which the mean trip takes `time_ratio` times as long as today. `curve` has some levels from 0,
/// each with its ratio. Between and beyond them, the delay is taken as a power of the level.
pub(crate) fn level_at(curve: &[[f64; 2]], time_ratio: f64) -> Option<f64> {
    let ([_, free_flow], loaded) = curve.split_first()?;
    let next = loaded.partition_point(|[_, ratio]| *ratio <= time_ratio).clamp(1, loaded.len().max(2) - 1);
    let ([low, low_ratio], [high, high_ratio]) = (*loaded.get(next - 1)?, *loaded.get(next)?);
    let delay = |ratio: f64| ((ratio - free_flow).max(0.0) / (low_ratio - free_flow)).ln();
    Some(low * (high / low).powf(delay(time_ratio) / delay(high_ratio))).filter(|level| level.is_finite())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_response_is_interpolated_from_few_solves() {
        let mut solves = 0;
        let mut response = Response::new(|shift: f64| {
            solves += 1;
            Ok((0.5 * shift).exp())
        });
        for hundredths in -20..=20 {
            let shift = f64::from(hundredths) / 100.0;
            assert!((response.at(shift).unwrap() - (0.5 * shift).exp()).abs() < 4e-4, "{shift}");
        }
        assert_eq!(solves, 8);
    }

    #[test]
    fn a_slight_response_keeps_its_sign_and_a_flat_one_has_none() {
        let at = |of: fn(f64) -> f64, shift| Response::new(|shift| Ok(of(shift))).at(shift).unwrap();
        assert!((at(|shift| 1.0 + 0.015 * shift, -0.02) - 0.9997).abs() < 1e-12);
        assert_eq!(at(|shift| if shift < 0.15 { 1.0 } else { 1.5 }, 0.02), 1.0 + SOLVER_NOISE);
        assert_eq!(at(|_| 1.0002, 0.02), 1.0);
    }

    #[test]
    fn a_response_that_turns_does_not_make_a_change_of_chance() {
        let shift = Shift::normal(0.01, 0.02, 100.0, Vec::new());
        let [low, high] = Multiple::of(&shift, |shift| Ok(1.0 - shift.abs())).unwrap().interval.unwrap();
        assert!(low < 0.96 && high == 1.0);
    }

    #[test]
    fn a_power_curve_is_inverted_exactly() {
        let ratio = |level: f64| 0.6 + 0.4 * level.powi(3);
        let curve = [0.0, 0.5, 1.0, 1.3].map(|level| [level, ratio(level)]);
        for level in [0.0, 0.2, 0.7, 1.0, 2.0] {
            assert!((level_at(&curve, ratio(level)).unwrap() - level).abs() < 1e-9, "{level}");
        }
        assert_eq!(level_at(&curve[..2], 1.0), None);
    }

    #[test]
    fn independent_margins_add_in_squares() {
        let around = |margin: f64| Multiple { value: 1.0, interval: Some([1.0 - margin, 1.0 + margin]) };
        let [low, high] = around(0.03).times(around(0.04)).interval.unwrap();
        assert!((low - 0.95).abs() < 1e-12 && (high - 1.05).abs() < 1e-12);
    }
}
