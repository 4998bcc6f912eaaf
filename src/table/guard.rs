//! Turns the panics of other crates' readers into errors.

use std::path::Path;

use polars::prelude::PolarsResult;

use crate::{Error, Result};

/// Runs another crate's reader, which may panic as well as fail on a damaged file. The panic is not shown.
pub(crate) fn guarded<T>(read: impl FnOnce() -> Result<T>) -> Result<T> {
    thread_local!(static GUARDED: std::cell::Cell<bool> = const { std::cell::Cell::new(false) });
    static HUSHED: std::sync::Once = std::sync::Once::new();
    HUSHED.call_once(|| {
        let usual = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            // polars reads on threads of its own, and hands their panics back to ours.
            let is_polars = std::thread::current().name().is_some_and(|name| name.starts_with("polars"));
            if !GUARDED.get() && !is_polars {
                usual(panic);
            }
        }));
    });
    let before = GUARDED.replace(true);
    let result = std::panic::catch_unwind(std::panic::AssertUnwindSafe(read));
    GUARDED.set(before);
    result.unwrap_or_else(|_| Err(Error::cut_short("its reader gave up")))
}

/// Runs a polars reader, which may panic as well as fail on a damaged file.
pub(crate) fn guarded_polars<T>(path: &Path, read: impl FnOnce() -> PolarsResult<T>) -> Result<T> {
    guarded(|| read().map_err(Error::cut_short)).map_err(|error| error.in_file(path))
}
