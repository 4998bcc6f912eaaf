//! Turns the panics of other crates' readers into errors.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use polars::prelude::PolarsResult;

use crate::{Error, Result};

/// Runs another crate's reader, which may panic as well as fail on a damaged file.
///
/// The panic hook belongs to the program, so it is left alone, and still sees the panic.
pub(crate) fn guarded<T>(read: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(read)).unwrap_or_else(|_| Err(Error::cut_short("its reader gave up")))
}

/// Runs a polars reader, which may panic as well as fail on a damaged file.
pub(crate) fn guarded_polars<T>(path: &Path, read: impl FnOnce() -> PolarsResult<T>) -> Result<T> {
    guarded(|| read().map_err(Error::cut_short)).map_err(|error| error.in_file(path))
}
