//! Student's t distribution.

use std::f64::consts::FRAC_PI_2;

/// Beyond this it is as good as normal.
const MAX_DEGREES: f64 = 300.0;
/// The share of samples that an interval misses.
pub(super) const MISSES: f64 = 0.1;

/// The chance of a value at least `t` from 0, by the series of Abramowitz and Stegun, 26.7.3 and 26.7.4. The degrees of
/// freedom are rounded down.
pub(super) fn p_value(t: f64, degrees: f64) -> f64 {
    let degrees = (degrees + 1e-9).clamp(1.0, MAX_DEGREES) as u32;
    let angle = (t.abs() / f64::from(degrees).sqrt()).atan();
    let (sine, cosine) = angle.sin_cos();
    let first = degrees % 2;
    let (mut term, mut sum) = (cosine.powi(first as i32), 0.0);
    for power in (first..degrees - 1).step_by(2) {
        sum += term;
        term *= cosine * cosine * f64::from(power + 1) / f64::from(power + 2);
    }
    let within = if first == 0 { sine * sum } else { (angle + sine * sum) / FRAC_PI_2 };
    (1.0 - within).max(0.0)
}

/// The half-width of a 90% interval, in standard errors.
pub(super) fn critical_value(degrees: f64) -> f64 {
    largest(10.0, |t| p_value(t, degrees) > MISSES)
}

/// By bisection: the largest number from 0 to `most` that `holds`. It must hold of all smaller ones.
pub(super) fn largest(most: f64, holds: impl Fn(f64) -> bool) -> f64 {
    let (mut low, mut high) = (0.0, most);
    for _ in 0..40 {
        let middle = f64::midpoint(low, high);
        *(if holds(middle) { &mut low } else { &mut high }) = middle;
    }
    low
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_agrees_with_the_printed_tables() {
        for (degrees, t) in [(1.0, 6.314), (2.0, 2.920), (5.0, 2.015), (30.0, 1.697), (120.0, 1.658)] {
            assert!((critical_value(degrees) - t).abs() < 6e-4, "{degrees}");
        }
        for (degrees, t) in [(3.0, 12.924), (10.0, 4.587), (25.0, 3.725)] {
            assert!((p_value(-t, degrees) - 0.001).abs() < 2e-6, "{degrees}");
        }
    }
}
