//! Root finding for a function that is costly to evaluate.

use crate::Result;

/// A new point stays this share of the final width away from both ends, so that the bracket always shrinks.
const MIN_STEP: f64 = 0.45;
/// A secant step has failed if it leaves more than this share of the value at the end that it replaces.
const POOR_PROGRESS: f64 = 0.9;
/// On a plateau the secant gains nothing, so after this many failures the search turns to bisection.
const MAX_FAILURES: usize = 2;

/// A function's value `y` at `x`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Point {
    pub x: f64,
    pub y: f64,
}

/// Regula falsi with the Illinois rule. It narrows a bracket, from a `low` point below zero to a `high` one that is
/// not, until the ends are `width` apart.
pub(super) fn regula_falsi(
    mut low: Point,
    mut high: Point,
    width: f64,
    mut evaluate: impl FnMut(f64) -> Result<Point>,
) -> Result<[f64; 2]> {
    let mut last_was_low = None;
    let mut failures = 0;
    while high.x - low.x > width {
        let share =
            if failures >= MAX_FAILURES || !low.y.is_finite() { 0.5 } else { low.y / (low.y - high.y) };
        let x = low.x + share * (high.x - low.x);
        let next = evaluate(x.clamp(low.x + MIN_STEP * width, high.x - MIN_STEP * width))?;
        let is_low = next.y < 0.0;
        let (moved, kept) = if is_low { (&mut low, &mut high) } else { (&mut high, &mut low) };
        failures += usize::from(next.y.abs() > POOR_PROGRESS * moved.y.abs());
        *moved = next;
        // The Illinois rule: an end that is kept twice in a row has its value halved.
        if last_was_low.replace(is_low) == Some(is_low) {
            kept.y /= 2.0;
        }
    }
    Ok([low.x, high.x])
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
            let point = |x| Point { x, y: function(x) };
            let mut steps = 0;
            let evaluate = |x| {
                steps += 1;
                Ok(point(x))
            };
            let [low, high] = regula_falsi(point(0.0), point(3.0), 1e-6, evaluate).unwrap();
            assert!(
                (low..=high).contains(&2_f64.ln()) && high - low <= 1e-6 && steps <= most,
                "{low} {high} {steps}"
            );
        }
    }
}
