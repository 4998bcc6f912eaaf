//! A model that Python keeps from one solve to the next.

use std::path::Path;
use std::sync::Mutex;

use pyo3::prelude::*;

use super::arguments::{Keys, table_input};
use super::contents::Contents;
use super::job::{Job, Results, in_background};
use crate::base::parallel::lock;
use crate::capacity::{self, CostFactors, Measure, Reference, WarmStart};
use crate::{Alphas, CancelToken, Error, Network, Result, Solution};

use capacity::Model as Borrowing;

self_cell::self_cell!(
    struct WithNetwork {
        owner: Network,
        #[covariant]
        dependent: Borrowing,
    }
);

#[pyclass(frozen, module = "alphamax._native")]
pub(super) struct Model {
    model: WithNetwork,
    start: Mutex<WarmStart>,
}

/// The alphas of one solve.
#[derive(FromPyObject)]
struct Requirement<'py> {
    /// That of every pair that is not in `table`.
    alpha: Option<f64>,
    table: Option<Bound<'py, PyAny>>,
    column: Option<String>,
    relative_to: String,
}

fn reference(name: &str) -> Result<Reference> {
    match name {
        "free_flow" | "free-flow" => Ok(Reference::FreeFlow),
        "today" => Ok(Reference::Today),
        _ => Err(Error::setting(format!("`relative_to` is \"{name}\""), "Write \"free_flow\" or \"today\"")),
    }
}

fn measure(name: &str, impedance: f64) -> Result<Measure> {
    let all =
        [Measure::Reserve, Measure::Ultimate(impedance), Measure::Practical(impedance), Measure::Physical];
    all.into_iter().find(|measure| measure.name() == name).ok_or_else(|| {
        Error::setting(
            format!("\"{name}\" is no measure"),
            format!("Write one of {}", all.map(Measure::name).join(", ")),
        )
    })
}

/// Has `save` write the results, if the job has a folder, and adds the report if it wants one.
fn write(job: &Job, solution: &Solution, save: impl FnOnce(&Path) -> Result<()>) -> Result<()> {
    let Some(out) = &job.out else { return Ok(()) };
    save(out)?;
    if job.report { solution.add_report(out) } else { Ok(()) }
}

impl Model {
    fn cancellable<'a>(&'a self, token: &'a CancelToken) -> Borrowing<'a> {
        self.model.borrow_dependent().clone().cancellable(token)
    }
}

#[pymethods]
impl Model {
    #[new]
    fn new(py: Python, keys: Keys, tolls: Vec<(String, f64)>) -> PyResult<Self> {
        in_background(py, None, |_| {
            let (network, demand, limits) = keys.0.model_inputs()?;
            let model = WithNetwork::try_new(network, |network| {
                let model = Borrowing::new(network, &demand, &limits)?;
                tolls.iter().try_fold(model, |model, (link, toll)| model.with_toll([link.as_str()], *toll))
            })?;
            Ok(Self { model, start: Mutex::default() })
        })
    }

    #[getter]
    fn zones(&self) -> Vec<&str> {
        self.model.borrow_owner().zones().map(|zone| zone.as_str()).collect()
    }

    fn solve(
        &self,
        py: Python,
        asked: Requirement,
        solver: Keys,
        tie_range: bool,
        is_warm: bool,
        job: Job,
    ) -> PyResult<Results> {
        let Requirement { alpha, table, column, relative_to } = asked;
        let table = table.map(|table| table_input("alphas.file", &table)).transpose()?;
        job.run(py, |token| {
            let mut alphas = Alphas::new(reference(&relative_to)?, alpha)?;
            table.iter().try_for_each(|table| alphas.read_input(table, column.as_deref()))?;
            let settings = solver.0.solver_settings()?;
            let mut model = self.cancellable(token);
            // The lock is not held meanwhile, so a solve on another thread starts cold and does not wait.
            let mut start =
                if is_warm { std::mem::take(&mut *lock(&self.start)) } else { WarmStart::default() };
            let solution = model.solve_again(&alphas, &settings, &mut start);
            *lock(&self.start) = start;
            let solution = if tie_range { solution?.with_tie_range() } else { solution? };
            write(&job, &solution, |out| solution.save(out, job.paths))?;
            Contents::of_solution(&solution, job.paths)
        })
    }

    fn sweep(
        &self,
        py: Python,
        alphas: Vec<f64>,
        target: Option<f64>,
        relative_to: &str,
        solver: Keys,
        job: Job,
    ) -> PyResult<Results> {
        job.run(py, |token| {
            let (reference, settings) = (reference(relative_to)?, solver.0.solver_settings()?);
            let sweep = self.cancellable(token).sweep_to(&alphas, target, reference, &settings)?;
            job.out.iter().try_for_each(|out| sweep.save(out))?;
            job.out.iter().filter(|_| job.report).try_for_each(crate::rebuild_report)?;
            Contents::of_sweep(&sweep)
        })
    }

    fn assign(&self, py: Python, distance: f64, toll: f64, solver: Keys, job: Job) -> PyResult<Results> {
        job.run(py, |token| {
            let model = self.cancellable(token);
            let solution = model.assign(&CostFactors { distance, toll }, &solver.0.solver_settings()?)?;
            write(&job, &solution, |out| solution.save(out, job.paths))?;
            Contents::of_solution(&solution, job.paths)
        })
    }

    fn capacity(&self, py: Python, name: &str, impedance: f64, solver: Keys, job: Job) -> PyResult<Results> {
        job.run(py, |token| {
            let model = self.cancellable(token);
            let measured = model.measure(measure(name, impedance)?, &solver.0.solver_settings()?)?;
            write(&job, &measured.solution, |out| measured.save(out, job.paths))?;
            Contents::of_measured(&measured, job.paths)
        })
    }
}
