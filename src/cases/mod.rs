//! The solves of a study: one for each LOS class and one for each traffic state, and those that test them.

mod curve;
mod findings;
mod lanes;
mod question;
mod scenario;
mod sensitivity;

use std::collections::BTreeMap;

pub(crate) use findings::{FreeFlowFit, findings, free_flow_fit};
pub(crate) use question::{Question, questions};
pub(crate) use scenario::Scenario;
pub(crate) use sensitivity::SensitivitySettings;

use crate::calibration::Calibration;
use crate::capacity::{Bottleneck, Case, Model, Solution};
use crate::demand::ZoneMap;
use crate::solver::Settings;
use crate::{Progress, Result, parallel};

/// Solves that run side by side. Each may hold much memory, and the route search uses all cores anyway.
pub(crate) fn at_once() -> usize {
    rayon::current_num_threads().min(3)
}

/// The models on which one case is solved.
pub(crate) struct Models<'a> {
    pub base: Model<'a>,
    /// The same with other numbers of connectors.
    pub by_connectors: Vec<(usize, Model<'a>)>,
    pub scenarios: Vec<(&'a Scenario, Model<'a>)>,
}

pub(crate) struct Examiner<'a> {
    pub calibration: &'a Calibration,
    pub zone_map: &'a ZoneMap,
    pub settings: &'a Settings,
    pub sensitivity: &'a SensitivitySettings,
    /// It is shown each solution as it is found, so that few are held at a time.
    pub keep: &'a (dyn Fn(&Question, &Solution) -> Result<()> + Sync),
}

impl Examiner<'_> {
    /// Answers each question on its models, and lists the links that are full in any case.
    pub fn answer_all(&self, tasks: &[(&Question, &Models)]) -> Result<(Vec<Case>, Vec<Bottleneck>)> {
        let answers =
            parallel::map(at_once(), tasks.iter(), |(question, models)| self.answer(question, models))?;
        let mut cases = Vec::new();
        let mut full = BTreeMap::new();
        for (index, (case, prices)) in answers.into_iter().enumerate() {
            for (link, price) in prices {
                let new = || Bottleneck {
                    link: tasks[index].1.base.network.links()[link].clone(),
                    prices: vec![None; tasks.len()],
                };
                full.entry(link).or_insert_with(new).prices[index] = Some(price);
            }
            cases.push(case);
        }
        let mut bottlenecks: Vec<Bottleneck> = full.into_values().collect();
        let rank = |bottleneck: &Bottleneck| bottleneck.mean_price(&cases);
        bottlenecks.sort_by(|a, b| rank(b).total_cmp(&rank(a)));
        Ok((cases, bottlenecks))
    }

    /// The case, and the index and price of each full link.
    fn answer(&self, question: &Question, models: &Models) -> Result<(Case, Vec<(usize, f64)>)> {
        let model = &models.base;
        (model.observer)(Progress::Stage(&format!("Solving {}", question.title())));
        let alphas = question.alphas(model, self.calibration, self.zone_map);
        let solution = question::solve(
            model,
            alphas.as_deref().map(|alphas| alphas.iter().map(|each| each.alpha).collect()),
            self.settings,
            None,
        );
        let solution = if solution.ties_possible() { solution.with_tie_range() } else { solution };
        (self.keep)(question, &solution)?;
        let mut case = question.case(&solution);
        case.sensitivity = self.vary(question, models, alphas.as_deref(), &solution);
        case.scenarios = models
            .scenarios
            .iter()
            .map(|(scenario, model)| self.try_scenario(question, scenario, model, &solution))
            .collect();
        // The strictest class and the loosest.
        if self.sensitivity.enabled && (question.name == "A" || alphas.is_none()) {
            case.lanes = self.try_lanes(question, &solution);
        }
        let prices = solution
            .links()
            .enumerate()
            .filter(|(_, link)| link.is_full())
            .map(|(index, link)| (index, link.delay));
        Ok((case, prices.collect()))
    }
}
