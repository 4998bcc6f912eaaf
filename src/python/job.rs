//! Runs a job without the interpreter lock, stops it at Ctrl-C, and hands its results or its error to Python.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::{Mutex, OnceLock, mpsc};
use std::time::{Duration, Instant};

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use super::arrow::Table;
use super::contents::Contents;
use crate::base::error::not_negative;
use crate::base::parallel::lock;
use crate::{CancelToken, Error, Result};

const POLLING_INTERVAL: Duration = Duration::from_millis(20);
/// That of a command's main thread.
const STACK_BYTES: usize = 8 << 20;

/// When each panic came, and what it said.
static PANICS: Mutex<Vec<(Instant, String)>> = Mutex::new(Vec::new());

/// Has panics recorded and not printed, since a reader's panic on a damaged file becomes an error. The hook is this
/// module's own: other extension modules have theirs.
pub(super) fn record_panics() {
    std::panic::set_hook(Box::new(|panic| lock(&PANICS).push((Instant::now(), panic.to_string()))));
}

/// For a panic that ended a job which began at `start`.
fn fault(start: Instant) -> PyErr {
    let panics = lock(&PANICS);
    let messages: Vec<&str> =
        panics.iter().filter(|(time, _)| *time >= start).map(|(_, text)| text.as_str()).collect();
    PyRuntimeError::new_err(format!("this is a fault in alphamax. It {}", messages.join("\n")))
}

/// What any job may be asked besides its inputs.
#[derive(FromPyObject)]
pub(super) struct Job {
    pub out: Option<PathBuf>,
    pub paths: bool,
    pub report: bool,
    /// In seconds.
    time_limit: Option<f64>,
}

/// The tables, the summary as JSON, the command's text, and the charts.
pub(super) type Results = (BTreeMap<String, Table>, String, String, BTreeMap<&'static str, String>);

impl Job {
    pub fn run(
        &self,
        py: Python,
        work: impl FnOnce(&CancelToken) -> Result<Contents> + Send,
    ) -> PyResult<Results> {
        if self.report && self.out.is_none() {
            return Err(exception(py, Error::setting("a report needs a folder", "Give `out` too")));
        }
        let Contents { tables, summary, text, charts } = in_background(py, self.time_limit, work)?;
        let tables = tables.into_iter().map(|(name, frame)| (name, Table(frame))).collect();
        Ok((tables, summary.to_string(), text, charts))
    }
}

/// The exception of the error's kind, with its message.
pub(super) fn exception(py: Python, error: Error) -> PyErr {
    let made = py
        .import("alphamax._errors")
        .and_then(|errors| errors.getattr(format!("{:?}Error", error.kind()))?.call1((error.to_string(),)));
    made.map_or_else(|fault| fault, PyErr::from_value)
}

/// Does `work` on another thread, since only Python's main thread hears of signals. If a signal's handler raises an
/// exception, the work is cancelled, and the exception is passed on once it has stopped.
pub(super) fn in_background<T: Send>(
    py: Python,
    time_limit: Option<f64>,
    work: impl FnOnce(&CancelToken) -> Result<T> + Send,
) -> PyResult<T> {
    check_not_forked()?;
    let time_limit = time_limit.map(|seconds| not_negative("the time limit", seconds)).transpose();
    let time_limit = time_limit.map_err(|error| exception(py, error))?;
    let token = CancelToken::new();
    let start = Instant::now();
    let watch_clock = || {
        if time_limit.is_some_and(|seconds| start.elapsed().as_secs_f64() >= seconds) {
            token.stop_early();
        }
    };
    watch_clock();
    let result = py.detach(|| {
        std::thread::scope(|scope| {
            let (running, ended) = mpsc::channel::<()>();
            let worker = std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, || {
                let _running = running;
                work(&token)
            })?;
            while ended.recv_timeout(POLLING_INTERVAL) == Err(mpsc::RecvTimeoutError::Timeout) {
                watch_clock();
                // A thread cannot attach while the interpreter shuts down.
                Python::try_attach(|py| py.check_signals()).transpose().inspect_err(|_| token.cancel())?;
            }
            worker.join().map_err(|_| fault(start))
        })
    })?;
    result.map_err(|error| exception(py, error))
}

/// A forked process has none of its parent's threads, and would wait for them for ever.
pub(super) fn check_not_forked() -> PyResult<()> {
    static FIRST_PROCESS: OnceLock<u32> = OnceLock::new();
    if *FIRST_PROCESS.get_or_init(std::process::id) == std::process::id() {
        return Ok(());
    }
    Err(PyRuntimeError::new_err(
        "alphamax cannot work in a process that was forked after it had been used. Use threads, or multiprocessing.get_context(\"spawn\").",
    ))
}
