//! The change in capacities and bottlenecks.

use std::collections::{BTreeMap, HashMap};

use super::{Comparison, Quantity, Sides};
use crate::analysis::cases::parallel_solves;
use crate::base::parallel;
use crate::base::progress::Monitor;
use crate::base::words::listed;
use crate::capacity::Limits;
use crate::results;
use crate::results::saved::{Row, Rows, Saved};
use crate::solver::{Settings, Status};
use crate::{Demand, Error, Model, Network, Result};

/// A link that is full in the baseline, in a run, or in both.
pub(crate) struct BottleneckChange {
    pub run: String,
    /// Its id, its two nodes and its name.
    pub link: [String; 4],
    /// Its mean price in each, where it is full.
    pub prices: [Option<f64>; 2],
}

fn table(run: &Saved, case: Row, name: &str) -> Result<Rows> {
    run.rows(&format!("cases/{}-{}/{name}.csv", case.text("kind"), case.text("case")))
}

impl Comparison {
    pub(super) fn compare_capacities(&mut self, sides: Sides, monitor: Monitor) -> Result<()> {
        let Sides { baseline, run, .. } = sides;
        let before = baseline.cases()?;
        let after = run.cases()?;
        if before.is_empty() || after.is_empty() {
            return Ok(());
        }
        let network = results::network::read(run)?;
        let settings: Settings = serde_json::from_value(run.summary["solver"].clone()).map_err(|cause| {
            Error::damaged("its solver settings cannot be read", cause, "Run the study again")
        })?;
        settings.check()?;
        let states = |cases: &Rows| cases.iter().filter(|case| case.text("kind") == "state").count();
        let is_like = |old: Row, new: Row| {
            old.title() == new.title()
                && if old.text("kind") == "los" {
                    old.text("meaning") == new.text("meaning")
                } else {
                    states(&before) == states(&after)
                }
        };
        let cases: Vec<(Row, Row)> = before
            .iter()
            .filter_map(|old| Some((old, after.iter().find(|&new| is_like(old, new))?)))
            .collect();
        let fixed = parallel::map(parallel_solves(), cases.iter(), |&(old, new)| {
            monitor.if_finished(at_baseline_times(sides, [old, new], &network, &settings, monitor))
        })?;
        let mut unfinished = Vec::new();
        for ((old, new), fixed) in cases.into_iter().zip(fixed) {
            let [was, is] = [old, new]
                .map(|case| ["capacity", "capacity_low", "capacity_high"].map(|column| case.number(column)));
            self.changes.push(sides.change(Quantity::Capacity, &old.title(), was, is));
            let Some((capacity, status)) = fixed else {
                unfinished.push(old.title());
                continue;
            };
            self.changes.push(sides.change(
                Quantity::CapacityFixed,
                &old.title(),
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

/// What the run's network carries of the run's demand, when each pair accepts the time that it did in the baseline.
fn at_baseline_times(
    sides: Sides,
    [old, new]: [Row; 2],
    network: &Network,
    settings: &Settings,
    monitor: Monitor,
) -> Result<(f64, Status)> {
    let before = table(sides.baseline, old, "od")?;
    let pairs = table(sides.run, new, "od")?;
    let accepted = |pair: Row| pair.number("alpha") * pair.number("free_flow_time");
    let times: HashMap<[&str; 2], f64> = before.iter().map(|pair| (pair.ends(), accepted(pair))).collect();
    // Physical capacity has no alphas, and a run whose times are the baseline's has the answer already.
    if old.number("mean_alpha").is_nan()
        || pairs.iter().all(|pair| times.get(&pair.ends()) == Some(&accepted(pair)))
    {
        return Ok((new.number("capacity"), Status::Converged));
    }
    let mut limits = Limits::default();
    limits.potential_factor = 1.0;
    for zone in table(sides.run, new, "zones")?.iter() {
        limits.set_zone_caps(
            zone.text("zone"),
            Some(zone.number("production_cap")),
            Some(zone.number("attraction_cap")),
        )?;
    }
    let demand = Demand::from_flows(
        pairs.iter().map(|pair| (pair.text("origin"), pair.text("destination"), pair.number("potential"))),
    )?;
    let model = Model::new(network, &demand, &limits)?.monitored(monitor);
    // A pair that the baseline lacks takes its mean alpha.
    let alphas = model
        .free_flow_times()
        .map(|(ends, time)| times.get(&ends).map_or(old.number("mean_alpha"), |accepted| accepted / time))
        .collect::<Vec<_>>();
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
pub(super) fn bottlenecks(Sides { name, baseline, run }: Sides) -> Result<Vec<BottleneckChange>> {
    let mut links = BTreeMap::new();
    for (side, saved) in [baseline, run]
        .into_iter()
        .enumerate()
        .filter(|_| baseline.has("bottlenecks.csv") && run.has("bottlenecks.csv"))
    {
        for row in saved.rows("bottlenecks.csv")?.iter() {
            let link = ["link", "from", "to", "name"].map(|column| row.text(column).to_owned());
            links.entry(link).or_insert([None; 2])[side] = Some(row.number("mean_price"));
        }
    }
    let mut changes: Vec<_> = links
        .into_iter()
        .map(|(link, prices)| BottleneckChange { run: name.to_owned(), link, prices })
        .collect();
    let size =
        |change: &BottleneckChange| (change.prices[1].unwrap_or(0.0) - change.prices[0].unwrap_or(0.0)).abs();
    changes.sort_by(|a, b| size(b).total_cmp(&size(a)));
    Ok(changes)
}
