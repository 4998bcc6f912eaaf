//! Shows a panic only if it ends the command.
//!
//! Other crates' readers can panic on a damaged file. The library catches that and returns an error, but the
//! usual panic hook would have printed the panic by then.

use std::backtrace::{Backtrace, BacktraceStatus};
use std::io::{self, Write};
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Mutex, PoisonError};

static MESSAGES: Mutex<Vec<String>> = Mutex::new(Vec::new());

/// Does `job` with panics recorded and not printed. If one escapes from it, they are all printed.
pub fn shown_only_if_uncaught<T>(job: impl FnOnce() -> T) -> T {
    let messages = || MESSAGES.lock().unwrap_or_else(PoisonError::into_inner);
    let usual = panic::take_hook();
    panic::set_hook(Box::new(move |panic| {
        let trace = Backtrace::capture();
        let is_wanted = trace.status() == BacktraceStatus::Captured;
        messages().push(if is_wanted { format!("{panic}\n{trace}") } else { panic.to_string() });
    }));
    let result = panic::catch_unwind(AssertUnwindSafe(job));
    panic::set_hook(usual);
    result.unwrap_or_else(|panic| {
        let _ = writeln!(io::stderr(), "error: this is a fault in alphamax. It {}", messages().join("\n"));
        panic::resume_unwind(panic)
    })
}
