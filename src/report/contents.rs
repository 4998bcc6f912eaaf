//! What a folder of results holds, in memory.

use std::collections::BTreeMap;
use std::fmt::Display;

use polars::prelude::DataFrame;
use serde::Serialize;
use serde_json::Value;

use super::page::Templates;
use super::solution::Headline;
use super::{charts, run, solution, sweep};
use crate::analysis::cases::CaseSpec;
use crate::capacity::{Measured, Sweep};
use crate::results::frames::Frames;
use crate::results::saved::Rows;
use crate::results::study::{Calibrated, Run};
use crate::{Error, ErrorKind, Result, Solution};

pub(crate) struct Contents {
    /// Each by its file's name, without `.csv`.
    pub tables: BTreeMap<String, DataFrame>,
    /// As in `summary.json`, without what describes the folder.
    pub summary: Value,
    /// What the command prints.
    pub text: String,
    /// Each by its name, as SVG.
    pub charts: BTreeMap<&'static str, String>,
}

/// The tables of results that are not yet whole.
pub(crate) struct Tables(Frames);

impl Default for Tables {
    fn default() -> Self {
        Self(Frames { has_booleans: true, ..Frames::default() })
    }
}

impl Tables {
    pub fn add_case(&mut self, spec: &CaseSpec, solution: &Solution) -> Result<()> {
        solution::write_tables(solution, &mut self.0, &run::case_prefix(spec))
    }

    fn finish(self, command: &str, summary: impl Serialize, text: impl Display) -> Result<Contents> {
        let tables = self.0.by_name;
        let mut summary = serde_json::to_value(summary).map_err(|cause| {
            Error::new(format!("the summary cannot be made ({cause})"), "Use the command instead")
                .of_kind(ErrorKind::Io)
                .caused_by(cause)
        })?;
        summary["command"] = command.into();
        let rows = |file: &str| {
            tables.get(file.trim_end_matches(".csv")).map_or(Ok(Rows::default()), Rows::of_frame)
        };
        let templates = Templates::new()?;
        let charts = charts::all(&summary, rows)?
            .into_iter()
            .map(|(name, [wide, _])| Ok((name, templates.svg(&wide)?)));
        Ok(Contents { charts: charts.collect::<Result<_>>()?, tables, summary, text: text.to_string() })
    }
}

impl Contents {
    pub fn of_solution(solution: &Solution, with_paths: bool) -> Result<Self> {
        Self::of_flows(solution, solution.headline(), solution, with_paths)
    }

    pub fn of_measured(measured: &Measured, with_paths: bool) -> Result<Self> {
        Self::of_flows(&measured.solution, measured.headline(), measured, with_paths)
    }

    fn of_flows(
        solution: &Solution,
        headline: Headline,
        text: impl Display,
        with_paths: bool,
    ) -> Result<Self> {
        let mut tables = Tables::default();
        solution::write_tables(solution, &mut tables.0, "")?;
        if with_paths {
            solution::write_paths(solution, &mut tables.0)?;
        }
        tables.finish(headline.command(), solution.summary(headline), text)
    }

    pub fn of_sweep(sweep: &Sweep) -> Result<Self> {
        let mut tables = Tables::default();
        sweep::write_points(sweep, "sweep", &mut tables.0)?;
        tables.finish("sweep", sweep, sweep)
    }

    pub fn of_calibration(calibrated: &Calibrated, with_travel_times: bool) -> Result<Self> {
        let mut tables = Tables::default();
        calibrated.write_tables(None, &mut tables.0)?;
        if with_travel_times {
            tables.0.by_name.insert("travel_times".to_owned(), calibrated.travel_times()?);
        }
        tables.finish("calibrate", calibrated.summary(&calibrated.warnings), calibrated)
    }

    /// `tables` has those of its cases.
    pub fn of_run(run: &Run, mut tables: Tables) -> Result<Self> {
        run::write_all_tables(run, &mut tables.0)?;
        tables.finish("run", run::summary(run), run)
    }
}
