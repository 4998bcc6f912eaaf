//! The files of a whole study.

use std::collections::BTreeMap;

use polars::prelude::DataFrame;
use serde::Serialize;

use super::{calibration, fit, rebuild, schemes, solution, streets, sweep};
use crate::Result;
use crate::analysis::cases::CaseSpec;
use crate::capacity::{Case, Solution, Tally};
use crate::results::folder::Folder;
use crate::results::frames;
use crate::results::saved::UNFINISHED;
use crate::results::sheet::{Cell, Sink, row};
use crate::results::study::{Assumptions, Run};
use crate::solver::Status;

#[derive(Serialize)]
struct Summary<'a> {
    status: Status,
    cases: &'a [Case],
    current: Tally,
    reserve_capacity: Option<f64>,
    fit: &'a crate::analysis::fit::Summary,
    #[serde(flatten)]
    assumptions: &'a Assumptions,
    #[serde(flatten)]
    calibration: calibration::Summary<'a>,
}

/// What the names of a case's files start with.
pub(super) fn case_prefix(spec: &CaseSpec) -> String {
    format!("cases/{}/", spec.key())
}

/// Writes one case's links, pairs and zones under `cases/`.
pub(crate) fn write_case(spec: &CaseSpec, solution: &Solution, folder: &mut Folder) -> Result<()> {
    let prefix = case_prefix(spec);
    solution::write_tables(solution, folder, &prefix)?;
    super::omx::write(solution, folder, &prefix)
}

fn named(case: &Case) -> [Cell<'_>; 2] {
    row![case.kind.name(), case.name.as_str()]
}

fn write_capacities(run: &Run, out: &mut impl Sink) -> Result<()> {
    let header = [
        "kind",
        "case",
        "capacity",
        "gap",
        "status",
        "mean_alpha",
        "current_demand",
        "ratio",
        "capacity_low",
        "capacity_high",
        "demand_ceiling",
        "vehicle_time",
        "full_links",
        "unserved",
        "share_los",
        "share_zone_caps",
        "share_full_links",
        "meaning",
        "same_pattern",
        "same_pattern_low",
        "same_pattern_high",
        "shut_out",
        "vehicle_km",
        "time_ratio",
        "beyond_observed",
    ];
    out.table("capacity", &header, |sheet| {
        run.cases.iter().try_for_each(|case| {
            let range = case.range();
            let unserved = case.unserved;
            let share = |part: f64| (unserved.total() > 0.0).then(|| part / unserved.total());
            let headline = row![
                case.capacity,
                case.gap,
                case.status.name(),
                case.mean_alpha,
                case.current_demand,
                case.capacity / case.current_demand
            ];
            let context = row![
                range.map(|range| range[0]),
                range.map(|range| range[1]),
                case.demand_ceiling,
                case.vehicle_time,
                case.full_links
            ];
            let causes = row![
                unserved.total(),
                share(unserved.los),
                share(unserved.zone_caps),
                share(unserved.full_links),
                case.meaning.as_str()
            ];
            let range = case.same_pattern_range();
            let pattern = row![
                case.same_pattern,
                range.map(|range| range[0]),
                range.map(|range| range[1]),
                case.shut_out,
                case.vehicle_km,
                case.time_ratio,
                case.beyond_observed
            ];
            sheet.push(&[&named(case)[..], &headline, &context, &causes, &pattern].concat())
        })?;
        run.unfinished.iter().try_for_each(|spec| {
            sheet.push(&header.map(|column| match column {
                "kind" => spec.kind.name().into(),
                "case" => spec.name.as_str().into(),
                "status" => UNFINISHED.into(),
                "meaning" => spec.meaning.as_str().into(),
                _ => None::<f64>.into(),
            }))
        })
    })?;
    let header =
        ["kind", "case", "variation", "value", "current_demand", "capacity", "gap", "status", "same_pattern"];
    out.table("sensitivity", &header, |sheet| {
        run.cases.iter().flat_map(|case| case.sensitivity.iter().map(move |each| (case, each))).try_for_each(
            |(case, each)| {
                sheet.push(
                    &[
                        &named(case)[..],
                        &row![
                            each.kind.name(),
                            each.value,
                            each.current_demand,
                            each.capacity,
                            each.gap,
                            each.status.name(),
                            each.same_pattern
                        ],
                    ]
                    .concat(),
                )
            },
        )
    })
}

fn write_bottlenecks(run: &Run, out: &mut impl Sink) -> Result<()> {
    let prices = run.cases.iter().map(|case| format!("price_{}_{}", case.kind.name(), case.name));
    let header: Vec<String> = ["rank", "link", "from", "to", "name", "capacity", "mean_price", "cases"]
        .map(String::from)
        .into_iter()
        .chain(prices)
        .collect();
    out.table("bottlenecks", &header, |sheet| {
        (1_usize..).zip(&run.bottlenecks).try_for_each(|(rank, each)| {
            let cases: Vec<String> = run
                .cases
                .iter()
                .zip(&each.prices)
                .filter(|(_, price)| price.is_some())
                .map(|(case, _)| case.title())
                .collect();
            let link = &each.link;
            let cases = cases.join(", ");
            let mut cells = row![
                rank,
                link.id.as_str(),
                link.from.as_str(),
                link.to.as_str(),
                link.name.as_deref(),
                link.capacity,
                each.mean_price(&run.cases),
                cases.as_str()
            ]
            .to_vec();
            cells.extend(each.prices.iter().map(|&price| Cell::from(price)));
            sheet.push(&cells)
        })
    })
}

impl Run {
    /// The tables at the top of a results folder, each under its file's name without `.csv`: `capacity`, `bottlenecks`,
    /// `sensitivity`, `scenarios`, `one_more_lane`, `curve`, `corridors`, `select_link` and so on, and those of [`Calibrated::tables`](crate::study::Calibrated::tables).
    /// The columns of a table with no rows have the type `Null`.
    ///
    /// [`Study::capacities`](crate::Study::capacities) has an example.
    pub fn tables(&self) -> Result<BTreeMap<String, DataFrame>> {
        frames::collect(|frames| self.write_tables(frames))
    }

    /// The same for the folder `fit`: `times`, `links`, `counts`, `sites`, `raised_caps` and `curve`.
    ///
    /// ```
    /// # let folder = tempfile::tempdir()?;
    /// # let path = alphamax::demo::write(&folder)?;
    /// # std::fs::write(&path, std::fs::read_to_string(&path)? + "[sensitivity]\nenabled = false")?;
    /// let tables = alphamax::Study::read(path)?.capacities(&|_| {})?.fit_tables()?;
    /// assert!(tables["times"].column("modelled")?.f64()?.iter().all(|minutes| minutes > Some(0.0)));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn fit_tables(&self) -> Result<BTreeMap<String, DataFrame>> {
        frames::collect(|frames| fit::write(&self.validation, &self.calibrated.calibration, "", frames))
    }

    fn write_tables(&self, out: &mut impl Sink) -> Result<()> {
        let mut demands = vec![None; self.calibrated.calibration.states.len()];
        for each in self.validation.summary.states.iter().filter(|_| self.calibrated.has_trips()) {
            demands[each.state - 1] = Some(each.demand);
        }
        self.calibrated.write_tables(self.validation.is_estimated().then_some(&demands[..]), out)?;
        schemes::write(&self.cases, out)?;
        streets::write(self, out)?;
        write_capacities(self, out)?;
        write_bottlenecks(self, out)?;
        sweep::write_points(&self.curve, "curve", out)
    }
}

/// Writes everything else, and puts the results in place.
pub(crate) fn write_run(run: &Run, mut folder: Folder) -> Result<()> {
    write_all_tables(run, &mut folder)?;
    rebuild::finish_with_report(folder, "run", &summary(run))
}

/// All but those of each case.
pub(super) fn write_all_tables(run: &Run, out: &mut impl Sink) -> Result<()> {
    run.write_tables(out)?;
    fit::write(&run.validation, &run.calibrated.calibration, "fit/", out)
}

pub(super) fn summary(run: &Run) -> impl Serialize {
    Summary {
        status: run.status(),
        cases: &run.cases,
        current: run.current,
        reserve_capacity: run.reserve_capacity,
        fit: &run.validation.summary,
        assumptions: &run.assumptions,
        calibration: run.calibrated.summary(&run.warnings),
    }
}
