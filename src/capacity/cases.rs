//! The solves of a study: one for each LOS class and one for each traffic state.

use serde::{Deserialize, Serialize};

use super::{Alphas, Model, Solution};
use crate::calibration::{Calibration, PairAlphas};
use crate::solver::{Settings, Status};
use crate::{Observer, Progress, Result};

/// Whether a [`Case`] is a class or a state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum CaseKind {
    /// A level-of-service class.
    Los,
    /// A traffic state.
    State,
}

impl CaseKind {
    /// Its name in the output files.
    pub fn name(self) -> &'static str {
        match self {
            Self::Los => "los",
            Self::State => "state",
        }
    }
}

/// The capacity of one class or state.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Case {
    /// A class or a state.
    pub kind: CaseKind,
    /// The class's letter, or the state's number from 1.
    #[serde(rename = "case")]
    pub name: String,
    /// The mean of the pairs' alphas, weighted by current demand. The last class has no alphas.
    pub mean_alpha: Option<f64>,
    /// The flow that the network carries.
    pub capacity: f64,
    /// The gap that the solve reached.
    pub gap: f64,
    /// Whether that is the gap asked for.
    pub status: Status,
    /// The rounds of route search that it took.
    pub iterations: usize,
}

impl Case {
    /// As people say it: `LOS A`, `State 2`.
    pub fn title(&self) -> String {
        title(self.kind, &self.name)
    }
}

fn title(kind: CaseKind, name: &str) -> String {
    match kind {
        CaseKind::Los => format!("LOS {name}"),
        CaseKind::State => format!("State {name}"),
    }
}

/// Solves each class at its upper threshold, the last class for physical capacity, and each state.
/// `keep` is shown each solution in turn, so that only one is held at a time.
pub(crate) fn solve_all(
    model: &Model,
    calibration: &Calibration,
    settings: &Settings,
    observer: Observer,
    mut keep: impl FnMut(&Case, &Solution) -> Result<()>,
) -> Result<Vec<Case>> {
    let alphas = |pooled: f64, own: &dyn Fn(&PairAlphas) -> f64| {
        let mut alphas = Alphas::uniform(pooled)?;
        calibration
            .pairs
            .iter()
            .try_for_each(|pair| alphas.set(pair.origin.clone(), pair.destination.clone(), own(pair)))?;
        Ok(alphas)
    };
    let mut questions = Vec::new();
    for (class, letter) in (0..=calibration.pooled.len()).zip('A'..) {
        let at_threshold =
            calibration.pooled.get(class).map(|&pooled| alphas(pooled, &|pair| pair.thresholds[class]));
        questions.push((CaseKind::Los, letter.to_string(), at_threshold.transpose()?));
    }
    for (place, state) in calibration.states.iter().enumerate() {
        questions.push((
            CaseKind::State,
            (place + 1).to_string(),
            Some(alphas(state.pooled, &|pair| pair.states[place].alpha)?),
        ));
    }

    let count = questions.len();
    let solve = |(number, (kind, name, alphas)): (usize, (CaseKind, String, Option<Alphas>))| {
        observer(Progress::Stage(&format!("Solving {} ({number} of {count})", title(kind, &name))));
        let solution = match &alphas {
            Some(alphas) => model.solve(alphas, settings)?,
            None => model.physical(settings)?,
        };
        let weighted: Option<f64> = solution.pairs().map(|pair| Some(pair.alpha? * pair.current)).sum();
        let case = Case {
            kind,
            name,
            mean_alpha: weighted.map(|sum| sum / model.current().demand),
            capacity: solution.capacity(),
            gap: solution.gap(),
            status: solution.status(),
            iterations: solution.iterations(),
        };
        keep(&case, &solution)?;
        Ok(case)
    };
    (1..).zip(questions).map(solve).collect()
}
