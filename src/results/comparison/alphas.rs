//! The change in thresholds and states, on the baseline's free flow.

use std::collections::HashMap;

use super::{Comparison, Figure, Quantity, Sides};
use crate::base::warning::Code;
use crate::results::saved::{Row, Saved};
use crate::{Result, Warning};

/// One threshold of one pair.
pub(crate) struct PairChange {
    pub run: String,
    pub ends: [String; 2],
    pub threshold: String,
    pub baseline: Figure,
    pub figure: Figure,
    /// On the run's own free flow.
    pub own_alpha: f64,
}

/// A pair in the baseline and in a run, and its free flow there over the baseline's.
type Shared<'a> = (Row<'a>, Row<'a>, f64);

/// Each threshold's column and percentile.
fn thresholds(run: &Saved) -> Vec<(&str, Option<f64>)> {
    let all = run.summary["calibration"]["thresholds"].as_array().into_iter().flatten();
    all.filter_map(|each| Some((each["column"].as_str()?, each["percentile"].as_f64()))).collect()
}

fn estimate(row: Row, column: &str, factor: f64) -> [f64; 3] {
    ["", "_low", "_high"].map(|ending| factor * row.number(&format!("{column}{ending}")))
}

impl Comparison {
    pub(super) fn compare_alphas(&mut self, sides: Sides, with_pairs: bool) -> Result<()> {
        let Sides { name, baseline, run } = sides;
        let before = baseline.rows("thresholds.csv")?;
        let after = run.rows("thresholds.csv")?;
        let later: HashMap<[&str; 2], Row> = after.iter().map(|row| (row.ends(), row)).collect();
        let common: Vec<Shared> = (before.iter().filter_map(|old| Some((old, *later.get(&old.ends())?))))
            .map(|(old, new)| (old, new, new.number("free_flow") / old.number("free_flow")))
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
        let trips: f64 = common.iter().map(|(old, ..)| old.number("trips")).sum();
        let mean = |pick: &dyn Fn(&Shared) -> [f64; 3]| {
            let sums = common.iter().fold([0.0; 3], |sums: [f64; 3], pair @ (old, ..)| {
                let values = pick(pair);
                let weight = old.number("trips");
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
        for (column, _) in
            thresholds(baseline).into_iter().filter(|threshold| thresholds(run).contains(threshold))
        {
            let old = mean(&|&(old, ..)| estimate(old, column, 1.0));
            let new = mean(&|&(_, new, ratio)| estimate(new, column, ratio));
            self.changes.push(sides.change(Quantity::Threshold, column, old, new));
            self.pairs.extend(common.iter().filter(|_| with_pairs).map(|&(old, new, ratio)| PairChange {
                run: name.to_owned(),
                ends: old.ends().map(String::from),
                threshold: column.to_owned(),
                baseline: Figure::new(estimate(old, column, 1.0)),
                figure: Figure::new(estimate(new, column, ratio)),
                own_alpha: new.number(column),
            }));
        }
        let before = baseline.rows("states.csv")?;
        let after = run.rows("states.csv")?;
        if before.iter().len() != after.iter().len() {
            let message = format!(
                "{name} has {} states and the baseline {}, so their states are not compared. Set `states` to one number in both.",
                after.iter().len(),
                before.iter().len()
            );
            self.warnings.push(Warning::new(Code::NotComparable, message));
            return Ok(());
        }
        let state = |(old, new): (Row, Row)| {
            sides.change(
                Quantity::State,
                &format!("State {}", old.text("state")),
                estimate(old, "alpha", 1.0),
                estimate(new, "alpha", slowing),
            )
        };
        self.changes.extend(before.iter().zip(after.iter()).map(state));
        Ok(())
    }
}
