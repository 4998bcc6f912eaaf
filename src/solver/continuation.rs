//! Continuation: a cold start for a problem that is nearly a linear program.
//!
//! Where trips accept far more time than congestion adds, only the caps' prices steer the routes. A search then sees
//! no difference between an empty link and one that is about to fill, and finds spare capacity a link at a time.
//! So the solver first solves *regularised* problems, whose links slow down as they fill, each from the answer before.

use super::{Problem, VolumeDelay};

/// For each regularised problem: the time that is added to a full link, as a share of the mean slack.
const WEIGHTS: [f64; 2] = [0.02, 0.002];
/// The added time grows with this power of the flow.
const POWER: f64 = 4.0;
/// An empty link has this share of the added time, which keeps routes short.
const SHARE_WHEN_EMPTY: f64 = 0.1;
/// The gap to which the regularised problems are solved.
pub(super) const GAP: f64 = 0.02;
/// A problem is nearly linear if congestion adds less than this share of the mean slack to the mean full link.
const MAX_CONGESTION: f64 = 0.002;
/// A problem with fewer capped links is quick anyway.
const MIN_LINKS: usize = 200;

fn congestion(function: VolumeDelay, cap: f64) -> f64 {
    function.time(cap) - function.free_flow_time
}

pub(super) fn is_nearly_linear(problem: &Problem) -> bool {
    let capped = || problem.links().filter(|(_, cap)| cap.is_finite());
    let links = capped().count();
    let total: f64 = capped().map(|(function, cap)| congestion(function, cap)).sum();
    links >= MIN_LINKS
        && problem.areas.uses.is_empty()
        && total < MAX_CONGESTION * problem.mean_slack() * links as f64
}

/// The regularised problems, from the one that differs most from `problem`.
pub(super) fn regularised<'a>(problem: &Problem<'a>) -> impl Iterator<Item = Problem<'a>> {
    WEIGHTS.into_iter().map(|weight| {
        let added = weight * problem.mean_slack();
        let steeper = |(function, cap): (VolumeDelay, f64)| {
            if cap.is_infinite() {
                return function;
            }
            let empty = function.free_flow_time + SHARE_WHEN_EMPTY * added;
            VolumeDelay::bpr(empty, (congestion(function, cap) + added) / empty, POWER, cap)
        };
        Problem { functions: problem.links().map(steeper).collect(), ..problem.clone() }
    })
}
