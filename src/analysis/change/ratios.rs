//! The change in a ratio of two sums, such as seconds over kilometres, with the same mix of strata on both sides.

use std::collections::BTreeMap;

use super::shift::{Residuals, Shift, Variance};
use super::{BASELINE, RUN};
use crate::observed::calibration::Sample;

/// The variance of one pass's time, over the square of its mean, is taken as no less.
const PASS_VARIANCE: f64 = 0.1;

/// The least that a cell's `top` varies by chance.
#[derive(Clone, Copy)]
pub(super) enum Noise {
    /// It is a count.
    Poisson,
    /// It is the time of so many passes.
    Passes(f64),
}

/// The two sums of one day, in one stratum.
pub(super) struct Cell<S> {
    pub side: usize,
    pub day: i32,
    pub stratum: S,
    pub top: f64,
    pub bottom: f64,
    pub noise: Noise,
}

pub(super) struct RatioShift {
    /// By side.
    pub ratios: [f64; 2],
    pub shift: Shift,
}

/// Strata have Mantel and Haenszel's weights. None if a side has too few days, or neither has anything.
pub(super) fn ratio_shift<S: Ord>(cells: &[Cell<S>]) -> Option<RatioShift> {
    let (mut strata, mut days) = (BTreeMap::<&S, [[f64; 2]; 2]>::new(), BTreeMap::new());
    for cell in cells {
        let [top, bottom] = &mut strata.entry(&cell.stratum).or_default()[cell.side];
        (*top, *bottom) = (*top + cell.top, *bottom + cell.bottom);
        let next = days.len();
        days.entry(cell.day).or_insert(next);
    }
    strata.retain(|_, sides| sides.iter().all(|[_, bottom]| *bottom > 0.0));
    let harmonic = |[[_, first], [_, second]]: &[[f64; 2]; 2]| first * second / (first + second);
    let total: f64 = strata.values().map(harmonic).sum();
    let ratios = [BASELINE, RUN].map(|side| {
        strata.values().map(|sums| harmonic(sums) / total * sums[side][0] / sums[side][1]).sum::<f64>()
    });
    let mean = ratios[BASELINE].midpoint(ratios[RUN]);
    (mean > 0.0).then_some(())?;

    // The difference over the mean is near the logarithm, and is finite where one side has nothing.
    let mut residuals = Residuals::new(days.len());
    for cell in cells.iter().filter(|cell| cell.bottom > 0.0) {
        let Some(sums) = strata.get(&cell.stratum) else { continue };
        let (top, bottom) = (sums[BASELINE][0] + sums[RUN][0], sums[BASELINE][1] + sums[RUN][1]);
        let at_own_ratios = ratios[BASELINE] * sums[BASELINE][1] + ratios[RUN] * sums[RUN][1];
        let expected = top * ratios[cell.side] * cell.bottom / at_own_ratios;
        let multiplier = harmonic(sums) / total / sums[cell.side][1];
        let residual = multiplier * (cell.top - expected) / (1.0 - cell.bottom / bottom).sqrt();
        let if_unchanged = top * cell.bottom / bottom;
        let variance = match cell.noise {
            Noise::Poisson => if_unchanged,
            Noise::Passes(passes) => PASS_VARIANCE * if_unchanged.powi(2) / passes,
        };
        let (residual, variance) =
            (residual * ratios[1 - cell.side] / mean.powi(2), variance * (multiplier / mean).powi(2));
        residuals.add(cell.side, days[&cell.day], multiplier * cell.bottom, residual, variance);
    }
    let Variance { error, degrees, .. } = residuals.variance()?;
    let shift = Shift::normal((ratios[RUN] - ratios[BASELINE]) / mean, error, degrees, Vec::new());
    let log = |difference: f64| 2.0 * (difference / 2.0).clamp(-1.0, 1.0).atanh();
    Some(RatioShift {
        ratios,
        shift: Shift { value: log(shift.value), interval: shift.interval.map(log), ..shift },
    })
}

/// The change from the baseline to the run in the trips on a day of each type.
pub(crate) fn trips_a_day(samples: [&Sample; 2]) -> Option<Shift> {
    let mut cells = BTreeMap::new();
    for (side, sample) in samples.into_iter().enumerate() {
        let weights = sample.weights();
        for trip in &sample.trips {
            let day_type = sample.periods[usize::from(trip.period)].day_type.as_str();
            cells.entry((side, trip.day)).or_insert((day_type, 0.0)).1 += weights[trip.pair as usize];
        }
    }
    let cell =
        |((side, day), (stratum, top))| Cell { side, day, stratum, top, bottom: 1.0, noise: Noise::Poisson };
    ratio_shift(&Vec::from_iter(cells.into_iter().map(cell))).map(|found| found.shift)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The run has more of the slow stratum, and each stratum is a tenth quicker.
    #[test]
    fn a_change_of_mix_is_no_change() {
        let cell = |side: usize, day: i32, is_slow: bool| {
            let bottom = if is_slow == (side == RUN) { 900.0 } else { 100.0 };
            let pace = if is_slow { 300.0 } else { 100.0 } * [1.0, 0.9][side];
            Cell { side, day, stratum: is_slow, top: pace * bottom, bottom, noise: Noise::Passes(bottom) }
        };
        let cells = Vec::from_iter(
            (0..10).flat_map(|day| [false, true].map(|is_slow| cell(day as usize / 5, day, is_slow))),
        );
        let shift = ratio_shift(&cells).unwrap().shift;
        let (change, [low, high]) = (shift.value.exp_m1(), shift.range().unwrap());
        assert!((change + 0.1).abs() < 1e-12 && low < change && change < high && high < 0.0);
        assert!(ratio_shift(&cells[..16]).is_none());
    }
}
