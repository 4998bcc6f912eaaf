//! Results as files, as a page and as text for a terminal. Nothing here computes a result.

#[cfg(feature = "data")]
mod calibration;
#[cfg(feature = "data")]
mod calibration_text;
#[cfg(feature = "data")]
mod charts;
#[cfg(feature = "data")]
mod check;
#[cfg(feature = "data")]
mod comparison;
#[cfg(feature = "python")]
pub(crate) mod contents;
#[cfg(feature = "data")]
pub(crate) mod export;
#[cfg(feature = "data")]
mod fit;
#[cfg(feature = "data")]
mod geometry;
#[cfg(feature = "data")]
mod gis;
#[cfg(feature = "data")]
mod omx;
#[cfg(feature = "data")]
mod page;
#[cfg(feature = "data")]
mod rebuild;
#[cfg(feature = "data")]
mod run;
#[cfg(feature = "data")]
mod run_text;
#[cfg(feature = "data")]
mod schemes;
mod solution;
mod solution_text;
#[cfg(feature = "data")]
mod store;
#[cfg(feature = "data")]
mod streets;
mod sweep;
#[cfg(feature = "data")]
mod workbook;

use std::fmt;

#[cfg(feature = "data")]
pub(crate) use run::{write_case, write_run};

#[cfg(feature = "data")]
pub(crate) use geometry::Geometry;
#[cfg(feature = "data")]
pub use rebuild::rebuild_report;

use crate::Warning;

fn write_warnings(f: &mut fmt::Formatter<'_>, warnings: &[Warning]) -> fmt::Result {
    if !warnings.is_empty() {
        writeln!(f)?;
    }
    warnings.iter().try_for_each(|warning| writeln!(f, "{warning}"))
}
