//! The change in thresholds and states, on the baseline's free flow.

use std::collections::HashMap;

use super::places::{SharedPair, corridors, pairs, zones};
use super::shifts::Shifts;
use super::sides::Sides;
use super::{Change, Comparison, Figure, Quantity};
use crate::analysis::change::{Matched, Shift};
use crate::results::study::calibration::{StateRow, Threshold};
use crate::{Code, Result, Warning};

/// The baseline's trips are the weights, so that a change in where people go is no change in alpha.
fn mean(values: impl Iterator<Item = (usize, [f64; 3])>) -> Figure {
    let (mut trips, mut sums) = (0.0, [0.0; 3]);
    for (weight, values) in values {
        trips += weight as f64;
        sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += weight as f64 * value);
    }
    Figure::new(sums.map(|sum| sum / trips))
}

impl Comparison {
    /// It gives the like-for-like changes, if both runs saved a sample of their trips.
    pub(super) fn compare_times(&mut self, sides: Sides, with_places: bool) -> Result<Option<Shifts>> {
        let (Sides { baseline, run }, names) = (sides, sides.names());
        if baseline.pairs.is_empty() && run.pairs.is_empty() {
            return Ok(None);
        }
        let later: HashMap<_, _> = run.pairs.iter().map(|row| (&row.key, row)).collect();
        let common = Vec::from_iter(
            baseline.pairs.iter().filter_map(|old| Some(SharedPair([old, *later.get(&old.key)?]))),
        );
        if common.is_empty() || !sides.agree("/calibration/measure") {
            let why = if common.is_empty() {
                "has no pair in common with the baseline"
            } else {
                "measures its trips in another way than the baseline"
            };
            let message = format!("{} {why}, so their alphas are not compared.", run.name);
            self.warnings.push(Warning::new(Code::NotComparable, message));
            return Ok(None);
        }
        let samples = baseline.sample.as_ref().zip(run.sample.as_ref()).map(<[_; 2]>::from);
        let mut matched = samples.filter(|[first, second]| first != second).map(Matched::new);
        matched.iter_mut().for_each(|matched| matched.is_smoothed = !sides.has_paper_method());
        if matched.as_ref().is_some_and(|matched| !matched.has_common_period()) {
            let message = format!(
                "{} has no period in common with the baseline, so their alphas are not compared.",
                run.name
            );
            self.warnings.push(Warning::new(Code::NotComparable, message));
            return Ok(None);
        }
        let shifts = samples.map(|samples| Shifts::new(sides, samples, matched.as_ref()));
        let tested = |change: Change, shift: &dyn Fn(&Shifts) -> Option<&Shift>| match shifts
            .as_ref()
            .and_then(|shifts| Some((shifts.test, shift(shifts)?)))
        {
            Some((test, shift)) => change.tested(test, shift.value.exp_m1(), shift.range()),
            None => change,
        };

        let slowing = mean(common.iter().map(|pair| (pair.0[0].trips, [pair.slowing(); 3]))).value;
        let free_flow = [1.0, slowing].map(|value| Figure { value, interval: None });
        self.changes.push(tested(names.change(Quantity::FreeFlow, "free_flow", free_flow), &|all| {
            all.free_flow.as_ref()
        }));

        let theirs = Threshold::all_in(&run.saved.summary);
        let mut thresholds = Vec::new();
        for (first, own) in Threshold::all_in(&baseline.saved.summary).into_iter().enumerate() {
            let is_same =
                |other: &Threshold| (&other.column, other.percentile) == (&own.column, own.percentile);
            let Some(second) = theirs.iter().position(is_same) else { continue };
            let of = |side: usize| {
                mean(common.iter().map(|pair| (pair.0[0].trips, pair.estimates([first, second])[side])))
            };
            let mut figures = [of(0), of(1)];
            if shifts.is_some() {
                // Every run then has the same baseline, whichever pairs it shares.
                let all = baseline
                    .pairs
                    .iter()
                    .map(|row| (row.trips, SharedPair([row; 2]).estimates([first; 2])[0]));
                let (whole, [shared, own]) = (mean(all), figures);
                let scaled = |value: f64| whole.value * (value / shared.value);
                figures = [
                    whole,
                    Figure { value: scaled(own.value), interval: own.interval.map(|ends| ends.map(scaled)) },
                ];
            }
            self.changes.push(tested(names.change(Quantity::Threshold, &own.column, figures), &|all| {
                all.of(is_same)
            }));
            thresholds.push((own, [first, second]));
        }
        if with_places {
            let test = shifts.as_ref().map(|shifts| shifts.test);
            self.places.pairs.extend(pairs(names, &common, &thresholds, test, matched.as_ref()));
            self.places.zones.extend(
                matched.iter().flat_map(|matched| zones(names, &thresholds, matched, self.geometry.as_ref())),
            );
            self.places.corridors.extend(corridors(sides)?);
        }

        let [before, after] = [baseline.saved.rows::<StateRow>()?, run.saved.rows()?];
        let are_alike = before.len() == after.len();
        let alphas = |row: &StateRow, factor: f64| {
            Figure::new([row.alpha, row.alpha_low, row.alpha_high].map(|each| factor * each))
        };
        let states = before.iter().enumerate().map(|(index, old)| {
            let new = if are_alike { alphas(&after[index], slowing) } else { Figure::new([f64::NAN; 3]) };
            let change =
                names.change(Quantity::State, &format!("State {}", old.state), [alphas(old, 1.0), new]);
            tested(change, &|all| all.of_state(old.state))
        });
        let states = Vec::from_iter(states.filter(|change| !change.figure.value.is_nan()));
        if states.len() < before.len() {
            let message = format!(
                "{} has {} states and the baseline {}, so their states are not compared. Set `states` to one number in both.",
                run.name,
                after.len(),
                before.len()
            );
            self.warnings.push(Warning::new(Code::NotComparable, message));
        }
        self.changes.extend(states);
        Ok(shifts)
    }
}
