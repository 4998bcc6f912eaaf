//! The trips of two sides, and the weights that give both one mix.

use super::{BASELINE, RUN};

pub(crate) struct MatchedTrip {
    pub(super) side: usize,
    /// Its day's index.
    pub(super) day: u32,
    pub pair: u32,
    pub(super) period: u16,
    /// Its period's state in the baseline.
    pub state: u16,
    pub(super) day_type: u16,
    /// Its logarithm, less its pair's level.
    pub(super) value: f64,
    pub(super) weight: f64,
}

/// By group and by side: the multiplier that brings the two sides' `weights` to their harmonic mean. A group is pooled as if
/// the smaller side had `prior` more trips in it.
pub(super) fn overlap(weights: &[[f64; 2]], sizes: [f64; 2], prior: f64) -> Vec<[f64; 2]> {
    let totals = [BASELINE, RUN].map(|side| weights.iter().map(|group| group[side]).sum::<f64>());
    let prior = prior / sizes[BASELINE].min(sizes[RUN]);
    let multipliers = |group: &[f64; 2]| {
        let [baseline, run] = [BASELINE, RUN].map(|side| group[side] / totals[side] + prior);
        let mean = (sizes[BASELINE] * baseline + sizes[RUN] * run) / (sizes[BASELINE] + sizes[RUN]);
        if mean > 0.0 { [run / mean, baseline / mean] } else { [0.0; 2] }
    };
    weights.iter().map(multipliers).collect()
}
