//! A vehicle's track as a series of points.

use crate::base::units::great_circle_km;

/// A point further than this speed allows is a fault of the receiver. It is generous, since fixes have errors.
const FASTEST_KM_AN_HOUR: f64 = 200.0;
const GPS_ERROR_KM: f64 = 0.05;
const MOST_KM_A_DEGREE: f64 = 112.0;
/// Up to this many outliers in a row count as an error of the receiver, and not as a move.
const LONGEST_JUMP: usize = 3;
/// A fix is isolated if the silence before it is this many times as long as the one after.
const ISOLATING_SILENCE: i64 = 10;

#[derive(Clone, Copy, Debug)]
pub(super) struct Fix {
    pub millis: i64,
    pub point: [f64; 2],
}

impl Fix {
    pub fn can_reach(self, later: Self) -> bool {
        let reach = GPS_ERROR_KM + FASTEST_KM_AN_HOUR * (later.millis - self.millis) as f64 / 3.6e6;
        // This bound needs no trigonometry, and settles nearly every pair.
        let degrees = (self.point[0] - later.point[0]).abs() + (self.point[1] - later.point[1]).abs();
        MOST_KM_A_DEGREE * degrees <= reach || great_circle_km(self.point, later.point) <= reach
    }
}

/// Takes the jumps out of `items`, which are in order of time, and gives them.
pub(super) fn remove_jumps<T: Copy>(items: &mut Vec<T>, fix: impl Fn(&T) -> Fix) -> Vec<T> {
    let mut kept = Vec::<T>::with_capacity(items.len());
    let mut jumps = Vec::new();
    for (index, item) in items.iter().enumerate() {
        let Some(last) = kept.last().map(&fix).filter(|last| !last.can_reach(fix(item))) else {
            kept.push(*item);
            continue;
        };
        let ahead = &items[index + 1..items.len().min(index + 1 + LONGEST_JUMP)];
        let is_isolated = kept.iter().nth_back(1).map(&fix).is_none_or(|before| {
            !before.can_reach(last)
                || last.millis - before.millis > ISOLATING_SILENCE * (fix(item).millis - last.millis)
        });
        let is_followed = ahead.first().is_some_and(|next| fix(item).can_reach(fix(next)));
        let comes_back = ahead.iter().any(|next| {
            last.can_reach(fix(next))
                && great_circle_km(last.point, fix(next).point)
                    < great_circle_km(fix(item).point, fix(next).point)
        });
        if comes_back || !is_followed {
            jumps.push(*item);
        } else {
            // The vehicle really is here. If the fix before is isolated, that one was the jump.
            jumps.extend(kept.pop_if(|_| is_isolated));
            kept.push(*item);
        }
    }
    *items = kept;
    jumps
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn jumps_are_found_at_the_start_in_the_middle_and_at_the_end() {
        for wild in [&[0][..], &[4], &[4, 5], &[9]] {
            let fix = |step: i64| Fix {
                millis: 15_000 * step,
                point: [0.001 * step as f64, if wild.contains(&step) { 0.5 } else { 0.0 }],
            };
            assert_eq!(remove_jumps(&mut (0..10).collect(), |&step| fix(step)), wild);
        }
    }
}
