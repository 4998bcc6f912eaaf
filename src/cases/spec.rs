//! The cases of a study, and the alphas at which each is solved.

use crate::Result;
use crate::calibration::{Calibration, Estimate, PairAlphas};
use crate::capacity::{Case, CaseKind, Model, Solution};
use crate::demand::ZoneMap;
use crate::solver::{Answer, Settings};

/// One class or state.
#[derive(Clone)]
pub(crate) struct CaseSpec {
    pub kind: CaseKind,
    pub name: String,
    pub meaning: String,
    /// The index of its percentile or its state in the calibration. The last class has none.
    index: Option<usize>,
}

/// Each class at its upper threshold, the last class for physical capacity, and each state.
pub(crate) fn specs(calibration: &Calibration) -> Vec<CaseSpec> {
    let classes =
        calibration.classes.iter().copied().map(Some).chain([None]).zip('A'..).map(|(index, letter)| {
            let meaning = match index.map(|index| calibration.percentiles[index]) {
                Some(50.0) => "as slow as the median trip".to_owned(),
                Some(100.0) => "as slow as the slowest trip".to_owned(),
                Some(percent) => format!("as slow as percentile {percent} of trips"),
                None => "any time: physical capacity".to_owned(),
            };
            CaseSpec { kind: CaseKind::Los, name: letter.to_string(), meaning, index }
        });
    let states = calibration.states.iter().enumerate().map(|(index, state)| CaseSpec {
        kind: CaseKind::State,
        name: (index + 1).to_string(),
        meaning: state.name.clone(),
        index: Some(index),
    });
    classes.chain(states).collect()
}

impl CaseSpec {
    pub fn title(&self) -> String {
        self.kind.title(&self.name)
    }

    /// Its folder under `cases/`.
    pub fn key(&self) -> String {
        format!("{}-{}", self.kind.name(), self.name)
    }

    /// Whether it is the last class, which accepts any time.
    pub fn is_physical(&self) -> bool {
        self.index.is_none()
    }

    pub fn state(&self) -> Option<usize> {
        self.index.filter(|_| self.kind == CaseKind::State)
    }

    /// By pair of the model. One that covers several calibrated pairs takes their mean, weighted by trips.
    pub fn alphas(
        &self,
        model: &Model,
        calibration: &Calibration,
        zone_map: &ZoneMap,
    ) -> Option<Vec<Estimate>> {
        let index = self.index?;
        let is_state = self.kind == CaseKind::State;
        let of =
            |pair: &PairAlphas| if is_state { pair.states[index].estimate } else { pair.thresholds[index] };
        let each =
            calibrated_pairs(model, calibration, zone_map).zip(&model.pairs).map(
                |(own, pair)| match own[..] {
                    [] => {
                        let [origin, destination] = pair
                            .ends()
                            .map(|zone| model.zone_id(zone))
                            .map(|zone| zone_map.parents(zone).first().unwrap_or(zone));
                        let prior = calibration.model.unobserved(origin, destination);
                        if is_state { prior.states[index] } else { prior.thresholds[index] }
                    }
                    [only] => of(only),
                    [first, ..] => {
                        let mean = |pick: fn(Estimate) -> f64| {
                            own.iter().map(|pair| pair.trips as f64 * pick(of(pair))).sum::<f64>()
                                / own.iter().map(|pair| pair.trips as f64).sum::<f64>()
                        };
                        Estimate {
                            alpha: mean(|each| each.alpha),
                            low: mean(|each| each.low),
                            high: mean(|each| each.high),
                            ..of(first)
                        }
                    }
                },
            );
        Some(each.collect())
    }
}

/// By pair of the model: the pairs of the trips that it stands for.
pub(super) fn calibrated_pairs<'a>(
    model: &'a Model,
    calibration: &'a Calibration,
    zone_map: &'a ZoneMap,
) -> impl Iterator<Item = Vec<&'a PairAlphas>> {
    model.pairs.iter().map(|pair| {
        let [origins, destinations] = pair.ends().map(|zone| zone_map.parents(model.zone_id(zone)));
        let ends = origins
            .iter()
            .flat_map(|origin| destinations.iter().map(move |destination| (origin, destination)));
        let indices = ends.filter_map(|ends| {
            calibration.pairs.binary_search_by(|other| (&other.origin, &other.destination).cmp(&ends)).ok()
        });
        indices.map(|index| &calibration.pairs[index]).collect()
    })
}

/// The capacity at `alphas`, which are by pair, or else the physical capacity.
pub(crate) fn solve<'a>(
    model: &'a Model,
    alphas: Option<Vec<f64>>,
    settings: &Settings,
    start: Option<&Answer>,
) -> Result<Solution<'a>> {
    match alphas {
        Some(alphas) => model.solve_at(alphas, settings, start),
        None => model.physical_from(settings, start),
    }?
    .finished()
}

impl CaseSpec {
    /// The case as solved, before its variations, scenarios and lanes are added.
    pub(super) fn case(&self, solution: &Solution) -> Result<Case> {
        let current_demand = solution.model().current().demand;
        let weighted: Option<f64> = solution.pairs().map(|pair| Some(pair.alpha? * pair.current)).sum();
        Ok(Case {
            kind: self.kind,
            name: self.name.clone(),
            meaning: self.meaning.clone(),
            mean_alpha: weighted.map(|sum| sum / current_demand),
            capacity: solution.capacity(),
            current_demand,
            demand_ceiling: solution.model().find_demand_ceiling(solution.model().monitor)?,
            vehicle_time: solution.vehicle_time(),
            same_pattern: None,
            time_ratio: None,
            beyond_observed: None,
            shut_out: solution.pairs().fold(0.0, |sum, pair| sum + (pair.current - pair.flow).max(0.0))
                / current_demand,
            vehicle_km: solution.model().network.vehicle_km(solution.links().map(|link| link.flow)),
            unserved: solution.unserved(),
            full_links: solution.bottlenecks().len(),
            ties: solution.tie_range(),
            gap: solution.gap(),
            status: solution.status(),
            iterations: solution.iterations(),
            sensitivity: Vec::new(),
            scenarios: Vec::new(),
            lanes: Vec::new(),
        })
    }
}
