//! What a folder of results holds, in memory.

use std::collections::BTreeMap;
use std::fmt::Display;

use polars::prelude::DataFrame;
use serde::Serialize;
use serde_json::Value;

use crate::analysis::cases::CaseSpec;
use crate::capacity::{Measured, Sweep};
use crate::results::frames::Frames;
use crate::results::row::Sink;
use crate::results::saved::Saved;
use crate::results::solution::{self, Figures};
use crate::results::study::capacity::CaseKey;
use crate::results::study::{Calibrated, Run};
use crate::{Error, ErrorKind, Result, Solution, report};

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
        solution::write_tables(solution, &mut self.0, &CaseKey::from(spec).folder())
    }

    fn finish(self, command: &str, summary: impl Serialize, text: impl Display) -> Result<Contents> {
        let mut summary = serde_json::to_value(summary).map_err(|cause| {
            Error::new(format!("the summary cannot be made ({cause})"), "Use the command instead")
                .of_kind(ErrorKind::Io)
                .caused_by(cause)
        })?;
        summary["command"] = command.into();
        let saved = Saved { summary, frames: self.0.by_name, ..Saved::default() };
        let charts = report::files::charts(&saved)?;
        Ok(Contents { tables: saved.frames, summary: saved.summary, text: text.to_string(), charts })
    }
}

impl Contents {
    pub fn of_solution(solution: &Solution, with_paths: bool) -> Result<Self> {
        Self::of_flows(solution, solution.figures(), solution, with_paths)
    }

    pub fn of_measured(measured: &Measured, with_paths: bool) -> Result<Self> {
        Self::of_flows(&measured.solution, measured.figures(), measured, with_paths)
    }

    fn of_flows(solution: &Solution, figures: Figures, text: impl Display, with_paths: bool) -> Result<Self> {
        let mut tables = Tables::default();
        solution::write_tables(solution, &mut tables.0, "")?;
        if with_paths {
            solution::write_paths(solution, &mut tables.0)?;
        }
        tables.finish(figures.command(), solution.summary(figures), text)
    }

    pub fn of_sweep(sweep: &Sweep) -> Result<Self> {
        let mut tables = Tables::default();
        tables.0.rows(sweep.rows())?;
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

    pub fn of_observed(observed: &crate::study::Observed) -> Result<Self> {
        let mut tables = Tables::default();
        observed.write_tables(&mut tables.0)?;
        tables.finish("observe", observed.summary(), observed)
    }

    /// `tables` has those of its cases.
    pub fn of_run(run: &Run, mut tables: Tables) -> Result<Self> {
        run.write_all_tables(&mut tables.0)?;
        tables.finish("run", run.summary(), run)
    }
}
