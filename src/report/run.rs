//! The files and the printed summary of a whole study.

use std::fmt;

use serde::Serialize;

use super::calibration::{self, hours_of};
use super::folder::Folder;
use super::sheet::{self, row};
use super::{page, solution};
use crate::Result;
use crate::calibration::Method;
use crate::capacity::{Case, CaseKind, Solution, Tally};
use crate::solver::Status;
use crate::study::{Assumptions, Run};
use crate::words::{aligned, percent, vehicles};

#[derive(Serialize)]
struct Summary<'a> {
    status: Status,
    cases: &'a [Case],
    current: Tally,
    #[serde(flatten)]
    assumptions: &'a Assumptions,
    #[serde(flatten)]
    calibration: calibration::Summary<'a>,
}

/// Writes one case's links, pairs and zones under `cases/`.
pub(crate) fn write_case(case: &Case, solution: &Solution, folder: &mut Folder) -> Result<()> {
    solution::write_tables(solution, folder, &format!("cases/{}-{}/", case.kind.name(), case.name))
}

/// Writes everything else, and puts the results in place.
pub(crate) fn write_run(run: &Run, mut folder: Folder) -> Result<()> {
    run.calibrated.write_tables(&mut folder)?;
    let header = ["kind", "case", "capacity", "gap", "status", "mean_alpha", "current_demand"];
    sheet::write(&mut folder, "capacity.csv", &header, |sheet| {
        run.cases.iter().try_for_each(|case| {
            let status = case.status.name();
            sheet.push(&row![
                case.kind.name(),
                case.name.as_str(),
                case.capacity,
                case.gap,
                status,
                case.mean_alpha,
                run.current.demand
            ])
        })
    })?;
    folder.write("report.html", |file| {
        file.write_all(page::render(run).map_err(std::io::Error::other)?.as_bytes())
    })?;
    let summary = Summary {
        status: run.status(),
        cases: &run.cases,
        current: run.current,
        assumptions: &run.assumptions,
        calibration: run.calibrated.summary(&run.warnings),
    };
    folder.finish("run", &summary)
}

/// Each case with what it stands for, in a few words.
pub(super) fn described(run: &Run) -> impl Iterator<Item = (&Case, String)> {
    let calibration = &run.calibrated.calibration;
    let slowest = if calibration.method == Method::Paper {
        "as slow as the slowest trip"
    } else {
        "as slow as the 95th percentile"
    };
    let classes = [
        "as slow as the median trip",
        "as slow as the 80th percentile",
        slowest,
        "any time: physical capacity",
    ];
    let of_kind = |kind| run.cases.iter().filter(move |case| case.kind == kind);
    let states = (0..).map(|state| hours_of(calibration, state));
    of_kind(CaseKind::Los).zip(classes.map(String::from)).chain(of_kind(CaseKind::State).zip(states))
}

/// The capacity table, as the `run` command prints it.
impl fmt::Display for Run {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", self.calibrated.trips_line())?;
        writeln!(f, "Current demand is {} veh/h\n", vehicles(self.current.demand))?;
        let mut rows = vec![["", "Mean alpha", "Capacity", "Of today", "Gap", ""].map(String::from).to_vec()];
        for (case, meaning) in described(self) {
            rows.push(vec![
                case.title(),
                case.mean_alpha.map_or("-".to_owned(), |alpha| format!("{alpha:.2}")),
                vehicles(case.capacity),
                percent(case.capacity, self.current.demand),
                format!("{:.0e}", case.gap),
                if case.status == Status::Converged { meaning } else { "NOT CONVERGED".to_owned() },
            ]);
        }
        f.write_str(&aligned(&rows, |column| (1..=4).contains(&column)))?;
        super::write_warnings(f, &self.warnings)
    }
}
