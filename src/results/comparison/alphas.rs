//! The change in thresholds and states, on the baseline's free flow.

use std::collections::HashMap;

use super::tables::{Figures, PairChangeRow};
use super::{Comparison, Figure, Quantity, Sides};
use crate::results::study::calibration::{StateRow, Threshold, ThresholdRow};
use crate::{Code, Result, Warning};

/// A pair in the baseline and in a run, and its free flow there over the baseline's.
type Shared<'a> = (&'a ThresholdRow, &'a ThresholdRow, f64);

fn estimate(row: &ThresholdRow, index: usize, factor: f64) -> [f64; 3] {
    let [alpha, low, high, _] = row.estimate(index);
    [alpha, low, high].map(|each| factor * each)
}

impl Comparison {
    pub(super) fn compare_alphas(&mut self, sides: Sides, with_pairs: bool) -> Result<()> {
        let Sides { name, baseline, run } = sides;
        let before = baseline.rows::<ThresholdRow>()?;
        let after = run.rows::<ThresholdRow>()?;
        let later: HashMap<_, _> = after.iter().map(|row| (&row.key, row)).collect();
        let common: Vec<Shared> = (before.iter().filter_map(|old| Some((old, *later.get(&old.key)?))))
            .map(|(old, new)| (old, new, new.free_flow / old.free_flow))
            .collect();
        let same = |key: &str| baseline.summary["calibration"][key] == run.summary["calibration"][key];
        if common.is_empty() || !same("measure") {
            let why = if common.is_empty() {
                "has no pair in common with the baseline"
            } else {
                "measures its trips in another way than the baseline"
            };
            self.warnings.push(Warning::new(
                Code::NotComparable,
                format!("{name} {why}, so their alphas are not compared."),
            ));
            return Ok(());
        }
        // The baseline's trips are the weights, so that a change in where people go is no change in alpha.
        let trips: f64 = common.iter().map(|(old, ..)| old.trips as f64).sum();
        let mean = |pick: &dyn Fn(&Shared) -> [f64; 3]| {
            let sums = common.iter().fold([0.0; 3], |sums: [f64; 3], pair @ (old, ..)| {
                let values = pick(pair);
                let weight = old.trips as f64;
                [0, 1, 2].map(|end| sums[end] + weight * values[end])
            });
            sums.map(|sum| sum / trips)
        };
        let [slowing, ..] = mean(&|&(.., ratio)| [ratio; 3]);
        self.changes.push(sides.change(
            Quantity::FreeFlow,
            "free_flow",
            [1.0, f64::NAN, f64::NAN],
            [slowing, f64::NAN, f64::NAN],
        ));
        let theirs = Threshold::all_in(&run.summary);
        for (first, own) in Threshold::all_in(&baseline.summary).iter().enumerate() {
            let same = theirs
                .iter()
                .position(|other| (&other.column, other.percentile) == (&own.column, own.percentile));
            let Some(second) = same else { continue };
            let old = |&(old, ..): &Shared| estimate(old, first, 1.0);
            let new = |&(_, new, ratio): &Shared| estimate(new, second, ratio);
            self.changes.push(sides.change(Quantity::Threshold, &own.column, mean(&old), mean(&new)));
            self.pairs.extend(common.iter().filter(|_| with_pairs).map(|pair| PairChangeRow {
                run: name.to_owned(),
                key: pair.0.key.clone(),
                item: own.column.clone(),
                figures: Figures::new(Figure::new(old(pair)), Figure::new(new(pair))),
                own_alpha: pair.1.estimate(second)[0],
            }));
        }
        let before = baseline.rows::<StateRow>()?;
        let after = run.rows::<StateRow>()?;
        if before.len() != after.len() {
            let message = format!(
                "{name} has {} states and the baseline {}, so their states are not compared. Set `states` to one number in both.",
                after.len(),
                before.len()
            );
            self.warnings.push(Warning::new(Code::NotComparable, message));
            return Ok(());
        }
        let alphas = |row: &StateRow, factor: f64| {
            [row.alpha, row.alpha_low, row.alpha_high].map(|each| factor * each)
        };
        let state = |(old, new): (&StateRow, &StateRow)| {
            sides.change(
                Quantity::State,
                &format!("State {}", old.state),
                alphas(old, 1.0),
                alphas(new, slowing),
            )
        };
        self.changes.extend(before.iter().zip(after.iter()).map(state));
        Ok(())
    }
}
