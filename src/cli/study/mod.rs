//! The commands that work on a study, its store or its results.

mod allocator;
mod calibrate;
mod check;
mod compare;
mod demo;
mod export;
mod ingest;
mod init;
mod merge;
mod report;
mod run;

use std::path::Path;

use alphamax::{CancelToken, Observer, Result};

use super::{Done, stop};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Write an invented city's input files and study file, then run that study
    Demo(demo::Args),
    /// Look at your files, and write a study file for them
    Init(init::Args),
    /// Say what a study's files hold and what is wrong with them, without solving
    Check(check::Args),
    /// From trips to capacity for each LOS class and traffic state, with a report
    Run(run::Args),
    /// From trips to LOS thresholds and traffic states; needs no network
    Calibrate(calibrate::Args),
    /// Add new trip files to a store of travel times
    Ingest(ingest::Args),
    /// Join stores that were made apart
    Merge(merge::Args),
    /// What changed between runs
    Compare(compare::Args),
    /// Rebuild the page, charts, maps and workbook from saved results, without solving
    Report(report::Args),
    /// Write a study's prepared network and demand as GMNS and TNTP
    Export(export::Args),
}

impl Command {
    pub(super) fn execute(self, observer: Observer, token: &CancelToken) -> Result<Done> {
        match self {
            Self::Demo(args) => args.execute(observer, token),
            Self::Run(args) => args.execute(observer, token),
            Self::Calibrate(args) => args.execute(observer),
            Self::Init(args) => args.execute(observer),
            Self::Check(args) => args.execute(observer),
            Self::Export(args) => args.execute(observer),
            Self::Report(args) => args.execute(),
            Self::Ingest(args) => args.execute(observer),
            Self::Merge(args) => args.execute(),
            Self::Compare(args) => args.execute(observer),
        }
    }
}

impl Done {
    pub(super) fn with_report(mut self, out: &Path) -> Self {
        self.text += &format!("Open {} in a browser\n", out.join("report.html").display());
        self
    }
}
