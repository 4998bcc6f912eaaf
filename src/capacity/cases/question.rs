//! What each case asks of the solver.

use super::CaseKind;
use crate::calibration::{Calibration, Estimate, PairAlphas};
use crate::capacity::{Model, Solution};
use crate::solver::{Answer, Settings};

/// One class or state.
pub(crate) struct Question {
    pub kind: CaseKind,
    pub name: String,
    pub meaning: String,
    /// The place of its percentile or its state in the calibration. The last class has none.
    place: Option<usize>,
}

/// Each class at its upper threshold, the last class for physical capacity, and each state.
pub(crate) fn questions(calibration: &Calibration) -> Vec<Question> {
    let classes =
        calibration.classes.iter().copied().map(Some).chain([None]).zip('A'..).map(|(place, letter)| {
            let meaning = match place.map(|place| calibration.percentiles[place]) {
                Some(50.0) => "as slow as the median trip".to_owned(),
                Some(100.0) => "as slow as the slowest trip".to_owned(),
                Some(percent) => format!("as slow as percentile {percent} of trips"),
                None => "any time: physical capacity".to_owned(),
            };
            Question { kind: CaseKind::Los, name: letter.to_string(), meaning, place }
        });
    let states = calibration.states.iter().enumerate().map(|(place, state)| Question {
        kind: CaseKind::State,
        name: (place + 1).to_string(),
        meaning: state.name.clone(),
        place: Some(place),
    });
    classes.chain(states).collect()
}

impl Question {
    pub fn title(&self) -> String {
        self.kind.title(&self.name)
    }

    /// Its folder under `cases/`.
    pub fn key(&self) -> String {
        format!("{}-{}", self.kind.name(), self.name)
    }

    pub fn state(&self) -> Option<usize> {
        self.place.filter(|_| self.kind == CaseKind::State)
    }

    /// By pair of the model.
    pub fn alphas(&self, model: &Model, calibration: &Calibration) -> Option<Vec<Estimate>> {
        let (place, is_state) = (self.place?, self.kind == CaseKind::State);
        let each = observed(model, calibration).zip(&model.pairs).map(|(own, pair)| match own {
            Some(own) if is_state => own.states[place].estimate,
            Some(own) => own.thresholds[place],
            None => calibration.model.unobserved(model.zone_id(pair.origin), model.zone_id(pair.destination))
                [usize::from(is_state)][place],
        });
        Some(each.collect())
    }
}

/// By pair of the model: its calibration, if it has trips.
pub(super) fn observed<'a>(
    model: &'a Model,
    calibration: &'a Calibration,
) -> impl Iterator<Item = Option<&'a PairAlphas>> {
    model.pairs.iter().map(|pair| {
        let ends = (model.zone_id(pair.origin), model.zone_id(pair.destination));
        let place =
            calibration.pairs.binary_search_by(|other| (&other.origin, &other.destination).cmp(&ends));
        place.ok().map(|place| &calibration.pairs[place])
    })
}

/// The capacity at `alphas`, which are by pair, or else the physical capacity.
pub(crate) fn solve<'a>(
    model: &'a Model,
    alphas: Option<Vec<f64>>,
    settings: &Settings,
    start: Option<&Answer>,
) -> Solution<'a> {
    match alphas {
        Some(alphas) => model.solve_at(alphas, settings, start),
        None => model.physical_from(settings, start),
    }
}
