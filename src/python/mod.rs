//! `alphamax._native`: what the Python package in `python/` is built on. Its arguments and its docstrings are there.

mod arguments;
mod arrow;
mod contents;
mod job;
mod model;

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::Mutex;

use pyo3::prelude::*;

use crate::base::parallel::lock;
use crate::study::Outputs;
use arguments::Keys;
use contents::{Contents, Tables};
use job::{Job, Results};

#[pyfunction]
fn calibrate(
    py: Python,
    study: Option<PathBuf>,
    keys: Keys,
    with_travel_times: bool,
    job: Job,
) -> PyResult<Results> {
    job.run(py, |token| {
        let calibrated = keys.0.study(study.as_deref())?.cancellable(token).calibrate(&|_| {})?;
        job.out.iter().try_for_each(|out| calibrated.save(out, with_travel_times))?;
        Contents::of_calibration(&calibrated, with_travel_times)
    })
}

#[pyfunction]
fn run(py: Python, study: Option<PathBuf>, keys: Keys, with_routes: bool, job: Job) -> PyResult<Results> {
    job.run(py, |token| {
        let tables = Mutex::new(Tables::default());
        let outputs = Outputs {
            on_case: &|spec, solution| lock(&tables).add_case(spec, solution),
            ..Outputs::to(job.out.as_deref())
        };
        let run = keys
            .0
            .study(study.as_deref())?
            .cancellable(token)
            .with_routes(with_routes)
            .read_and_run(outputs, &|_| {})?;
        Contents::of_run(&run, std::mem::take(&mut lock(&tables)))
    })
}

#[pyfunction]
fn observe(py: Python, study: Option<PathBuf>, keys: Keys, with_routes: bool, job: Job) -> PyResult<Results> {
    job.run(py, |token| {
        let observed =
            keys.0.study(study.as_deref())?.cancellable(token).with_routes(with_routes).observe(&|_| {})?;
        job.out.iter().try_for_each(|out| observed.save(out))?;
        Contents::of_observed(&observed)
    })
}

#[pyfunction]
fn write_demo(py: Python, folder: PathBuf) -> PyResult<PathBuf> {
    job::in_background(py, None, |_| crate::demo::write(folder))
}

/// The `alphamax` command. It gives the exit code.
#[pyfunction]
fn command(py: Python, arguments: Vec<OsString>) -> u8 {
    py.detach(|| crate::cli::main(arguments))
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::{arrow::Table, calibrate, command, model::Model, observe, run, write_demo};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[pymodule_init]
    fn init() {
        super::job::record_panics();
    }
}
