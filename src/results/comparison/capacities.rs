//! The change in capacities and bottlenecks.

use std::collections::{BTreeMap, HashMap};

use super::tables::BottleneckChangeRow;
use super::{Comparison, Quantity, Sides};
use crate::analysis::cases::parallel_solves;
use crate::base::parallel;
use crate::base::progress::Monitor;
use crate::base::words::listed;
use crate::capacity::Limits;
use crate::results::solution::{PairRow, ZoneRow};
use crate::results::study::capacity::{BottleneckRow, CapacityRow};
use crate::results::study::network;
use crate::solver::{Settings, Status};
use crate::{Code, Demand, Error, Model, Network, Result, Warning};

impl Comparison {
    pub(super) fn compare_capacities(&mut self, sides: Sides, monitor: Monitor) -> Result<()> {
        let Sides { baseline, run, .. } = sides;
        let (before, _) = baseline.cases()?;
        let (after, _) = run.cases()?;
        if before.is_empty() || after.is_empty() {
            return Ok(());
        }
        self.warnings.extend(fitted_otherwise(sides));
        let network = network::read(run)?;
        let settings: Settings = serde_json::from_value(run.summary["solver"].clone()).map_err(|cause| {
            Error::damaged("its solver settings cannot be read", cause, "Run the study again")
        })?;
        settings.check()?;
        let states = |cases: &[CapacityRow]| cases.iter().filter(|case| case.key.is_state()).count();
        let is_like = |old: &CapacityRow, new: &CapacityRow| {
            old.key == new.key
                && if old.key.is_state() {
                    states(&before) == states(&after)
                } else {
                    old.meaning == new.meaning
                }
        };
        let like = |old| Some((old, after.iter().find(|new| is_like(old, new))?));
        let cases: Vec<(&CapacityRow, &CapacityRow)> = before.iter().filter_map(like).collect();
        let fixed = parallel::map(parallel_solves(), cases.iter(), |&(old, new)| {
            monitor.if_finished(at_baseline_times(sides, [old, new], &network, &settings, monitor))
        })?;
        let mut unfinished = Vec::new();
        for ((old, new), fixed) in cases.into_iter().zip(fixed) {
            let [was, is] = [old, new].map(|case| {
                [Some(case.capacity), case.capacity_low, case.capacity_high]
                    .map(|each| each.unwrap_or(f64::NAN))
            });
            self.changes.push(sides.change(Quantity::Capacity, &old.key.title(), was, is));
            let Some((capacity, status)) = fixed else {
                unfinished.push(old.key.title());
                continue;
            };
            self.changes.push(sides.change(
                Quantity::CapacityFixed,
                &old.key.title(),
                was,
                [capacity, f64::NAN, f64::NAN],
            ));
            self.status = self.status.and(status);
        }
        if !unfinished.is_empty() {
            let cases = listed(&unfinished, unfinished.len());
            self.note_unfinished(&format!("{cases} of {} at the baseline's times", sides.name));
        }
        Ok(())
    }
}

/// If both runs are fitted, but not in the same way.
fn fitted_otherwise(Sides { name, baseline, run }: Sides) -> Option<Warning> {
    let fits = [baseline, run].map(|saved| &saved.summary["fit"]["network"]);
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

/// What the run's network carries of the run's demand, when each pair accepts the time that it did in the baseline.
fn at_baseline_times(
    sides: Sides,
    [old, new]: [&CapacityRow; 2],
    network: &Network,
    settings: &Settings,
    monitor: Monitor,
) -> Result<(f64, Status)> {
    let before: Vec<PairRow> = sides.baseline.rows_under(&old.key.folder())?;
    let pairs: Vec<PairRow> = sides.run.rows_under(&new.key.folder())?;
    let accepted = |pair: &PairRow| pair.alpha.unwrap_or(f64::NAN) * pair.free_flow_time;
    let times: HashMap<[&str; 2], f64> =
        before.iter().map(|pair| (pair.key.ends(), accepted(pair))).collect();
    // Physical capacity has no alphas, and a run whose times are the baseline's has the answer already.
    let is_same = pairs.iter().all(|pair| times.get(&pair.key.ends()) == Some(&accepted(pair)));
    let Some(mean_alpha) = old.mean_alpha.filter(|_| !is_same) else {
        return Ok((new.capacity, Status::Converged));
    };
    let mut limits = Limits::default();
    limits.potential_factor = 1.0;
    for zone in sides.run.rows_under::<ZoneRow>(&new.key.folder())? {
        limits.set_zone_caps(zone.zone, Some(zone.production_cap), Some(zone.attraction_cap))?;
    }
    let flows = pairs.into_iter().map(|pair| (pair.key.origin, pair.key.destination, pair.potential));
    let demand = Demand::from_flows(flows)?;
    let model = Model::new(network, &demand, &limits)?.monitored(monitor);
    // A pair that the baseline lacks takes its mean alpha.
    let alpha = |(ends, time)| times.get(&ends).map_or(mean_alpha, |accepted| accepted / time);
    let alphas: Vec<f64> = model.free_flow_times().map(alpha).collect();
    if !alphas.iter().all(|alpha| alpha.is_finite()) {
        return Err(Error::new(
            "an alpha in the baseline's od.csv is no number",
            "Restore it, or run the study again",
        )
        .in_file(&sides.baseline.folder));
    }
    let solution = model.solve_at(alphas, settings, None)?.finished()?;
    Ok((solution.capacity(), solution.status()))
}

/// By the size of the change in price.
pub(super) fn bottlenecks(Sides { name, baseline, run }: Sides) -> Result<Vec<BottleneckChangeRow>> {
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
