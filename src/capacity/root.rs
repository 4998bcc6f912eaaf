//! Finds where a costly function crosses zero.

use crate::Result;

/// Closes in on a zero between a point with a negative value and one without, until they are `width` apart.
pub(super) fn narrow(
    mut low: (f64, f64),
    mut high: (f64, f64),
    width: f64,
    mut at: impl FnMut(f64) -> Result<(f64, f64)>,
) -> Result<[f64; 2]> {
    let mut last_was_low = None;
    let mut secant_failed = 0;
    while high.0 - low.0 > width {
        // On a plateau the secant gains nothing, so once it has shown that, bisect.
        let share = if secant_failed >= 2 || !low.1.is_finite() { 0.5 } else { low.1 / (low.1 - high.1) };
        let next = at((low.0 + share * (high.0 - low.0)).clamp(low.0 + 0.45 * width, high.0 - 0.45 * width))?;
        let is_low = next.1 < 0.0;
        let (moved, other) = if is_low { (&mut low, &mut high) } else { (&mut high, &mut low) };
        secant_failed += usize::from(next.1.abs() > 0.9 * moved.1.abs());
        *moved = next;
        // The Illinois rule: an end that stays put counts for less each time.
        if last_was_low.replace(is_low) == Some(is_low) {
            other.1 /= 2.0;
        }
    }
    Ok([low.0, high.0])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_a_smooth_root_and_the_start_of_a_plateau_in_few_steps() {
        type Function = fn(f64) -> f64;
        let functions: [(Function, usize); 2] =
            [(|x| x.exp() - 2.0, 12), (|x| (x - 2_f64.ln()).min(1e-9), 25)];
        for (function, most) in functions {
            let mut steps = 0;
            let at = |x| {
                steps += 1;
                Ok((x, function(x)))
            };
            let [low, high] = narrow((0.0, function(0.0)), (3.0, function(3.0)), 1e-6, at).unwrap();
            assert!(
                (low..=high).contains(&2_f64.ln()) && high - low <= 1e-6 && steps <= most,
                "{low} {high} {steps}"
            );
        }
    }
}
