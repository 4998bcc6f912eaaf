//! The change in capacities where each run keeps its own model, and the change in bottlenecks.

use std::collections::BTreeMap;

use super::saved_case::{SavedCase, settings};
use super::sides::Sides;
use super::tables::BottleneckChangeRow;
use super::{Change, Comparison, Figure, Quantity, Test};
use crate::analysis::cases::{parallel_solves, solve};
use crate::analysis::change::Multiple;
use crate::base::parallel;
use crate::base::progress::Monitor;
use crate::base::words::listed;
use crate::results::study::capacity::{BottleneckRow, CapacityRow};
use crate::results::study::network;
use crate::solver::Status;
use crate::{Code, Result, Warning};

pub(super) fn figure(case: &CapacityRow) -> Figure {
    Figure { value: case.capacity, interval: case.capacity_low.zip(case.capacity_high).map(Into::into) }
}

/// The case among `after` that means what `old` does among `before`.
pub(super) fn alike<'a>(
    old: &CapacityRow,
    before: &[CapacityRow],
    after: &'a [CapacityRow],
) -> Option<&'a CapacityRow> {
    let states = |cases: &[CapacityRow]| cases.iter().filter(|case| case.key.is_state()).count();
    // A class is the same percentile with a standard as without.
    let meaning = |case: &CapacityRow| case.meaning.replace("standard's ", "").replace("the ", "");
    let new = after.iter().find(|new| new.key == old.key)?;
    if old.key.is_state() { states(before) == states(after) } else { meaning(old) == meaning(new) }
        .then_some(new)
}

impl Change {
    /// The same with an interval from the two figures' own, as if they erred apart.
    pub(super) fn by_ranges(self) -> Self {
        let (baseline, figure) = (self.baseline, self.figure);
        let is_known = baseline.interval.or(figure.interval).is_some() && baseline.value > 0.0;
        let ends = |own: Figure| own.interval.unwrap_or([own.value; 2]).map(|end| end / baseline.value);
        let [low, high] = ends(baseline);
        let run = Multiple { value: figure.value / baseline.value, interval: Some(ends(figure)) };
        let both = run.times(Multiple { value: 1.0, interval: Some([1.0 / high, 1.0 / low.max(0.01)]) });
        let interval = both.interval.filter(|_| is_known).map(|ends| ends.map(|end| end - 1.0));
        Self { interval, test: Test::Ranges, ..self }
    }
}

impl Comparison {
    /// Without `samples`, the test is of overlap.
    pub(super) fn compare_own_capacities(
        &mut self,
        sides: Sides,
        has_samples: bool,
        monitor: Monitor,
    ) -> Result<()> {
        let [baseline, run] = [&sides.baseline.saved, &sides.run.saved];
        let [(before, _), (after, _)] = [baseline.cases()?, run.cases()?];
        if before.is_empty() || after.is_empty() {
            return Ok(());
        }
        self.warnings.extend(fitted_otherwise(sides));
        let (network, settings) = (network::read(run)?, settings(run)?);
        let cases = Vec::from_iter(before.iter().filter_map(|old| Some((old, alike(old, &before, &after)?))));
        // What the run's network carries of the run's demand, when each pair accepts the time that it did in the baseline.
        let at_baseline_times = |old: &CapacityRow, new: &CapacityRow| {
            let [earlier, own] = [SavedCase::read(baseline, old)?, SavedCase::read(run, new)?];
            if old.mean_alpha.is_none() || own.has_times_of(&earlier) {
                return Ok((new.capacity, Status::Converged));
            }
            let model = own.model(&network)?.monitored(monitor);
            solve(&model, earlier.alphas_on(&model)?, &settings, None)
                .map(|found| (found.capacity(), found.status()))
        };
        let fixed = parallel::map(parallel_solves(), cases.iter(), |&(old, new)| {
            monitor.if_finished(at_baseline_times(old, new))
        })?;
        let mut unfinished = Vec::new();
        for ((old, new), fixed) in cases.into_iter().zip(fixed) {
            let mut add = |quantity, own: Figure| {
                let change = sides.names().change(quantity, &old.key.title(), [figure(old), own]);
                self.changes.push(if has_samples { change.by_ranges() } else { change });
            };
            add(Quantity::Capacity, figure(new));
            let Some((value, status)) = fixed else {
                unfinished.push(old.key.title());
                continue;
            };
            add(Quantity::CapacityFixed, Figure { value, interval: None });
            self.status = self.status.and(status);
        }
        if !unfinished.is_empty() {
            let cases = listed(&unfinished, unfinished.len());
            self.note_unfinished(&format!("{cases} of {} at the baseline's times", sides.run.name));
        }
        Ok(())
    }
}

/// If both runs are fitted, but not in the same way.
fn fitted_otherwise(sides: Sides) -> Option<Warning> {
    let (name, fits) = (&sides.run.name, sides.both("/fit/network"));
    let why = match fits.map(|fit| fit["observed_links"].as_u64()) {
        _ if !fits.iter().all(|fit| fit.is_object()) => return None,
        [None, Some(_)] | [Some(_), None] => "was fitted by an earlier release, with another model",
        [Some(0), Some(1..)] | [Some(1..), Some(0)] => "was fitted to observed links",
        _ => return None,
    };
    let message = format!(
        "Of {name} and the baseline, only one {why}. Their capacities differ for that reason too. Run both in the same way."
    );
    Some(Warning::new(Code::NotComparable, message))
}

/// By the size of the change in price.
pub(super) fn bottlenecks(sides: Sides) -> Result<Vec<BottleneckChangeRow>> {
    let (name, baseline, run) = (&sides.run.name, &sides.baseline.saved, &sides.run.saved);
    let mut links = BTreeMap::new();
    let have_them = baseline.has("bottlenecks.csv") && run.has("bottlenecks.csv");
    for (side, saved) in [baseline, run].into_iter().enumerate().filter(|_| have_them) {
        for row in saved.rows::<BottleneckRow>()? {
            links.entry((row.key, row.name)).or_insert([None; 2])[side] = Some(row.mean_price);
        }
    }
    let change = |((key, street), [baseline_price, price]): (_, [Option<f64>; 2])| {
        let full_in = baseline_price.map_or("run", |_| price.map_or("baseline", |_| "both")).to_owned();
        BottleneckChangeRow { run: name.to_owned(), key, name: street, baseline_price, price, full_in }
    };
    let mut changes: Vec<_> = links.into_iter().map(change).collect();
    changes.sort_by(|a, b| b.size().total_cmp(&a.size()));
    Ok(changes)
}
