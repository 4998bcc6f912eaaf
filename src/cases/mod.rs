//! The solves of a study: one for each LOS class and one for each traffic state, and those that test them.

mod curve;
mod lanes;
mod models;
mod same_pattern;
mod scenario;
mod sensitivity;
mod spec;
mod warnings;

use std::collections::BTreeMap;
use std::sync::Mutex;

pub(crate) use models::{Models, PowerVariant};
pub(crate) use same_pattern::mark_beyond_observed;
pub(crate) use scenario::Scenario;
pub(crate) use sensitivity::SensitivitySettings;
pub(crate) use spec::{CaseSpec, specs};
pub(crate) use warnings::{FreeFlowFit, free_flow_fit, pair_times, warnings};

use crate::calibration::Calibration;
use crate::capacity::{Bottleneck, Case, Solution};
use crate::demand::ZoneMap;
use crate::progress::Monitor;
use crate::solver::Settings;
use crate::{Progress, Result, parallel};

/// Each solve may hold much memory, and its route search uses all cores anyway.
const MAX_PARALLEL_SOLVES: usize = 3;

pub(crate) fn parallel_solves() -> usize {
    rayon::current_num_threads().min(MAX_PARALLEL_SOLVES)
}

pub(crate) struct CaseSolver<'a> {
    pub calibration: &'a Calibration,
    pub zone_map: &'a ZoneMap,
    pub settings: &'a Settings,
    pub sensitivity: &'a SensitivitySettings,
    /// It is given each solution as it is found, so that few are held at a time.
    pub on_solution: &'a (dyn Fn(&CaseSpec, &Solution) -> Result<()> + Sync),
}

impl CaseSolver<'_> {
    /// Solves each case on its models, and lists the links that are full in any case.
    pub fn solve_all(
        &self,
        tasks: &[(&CaseSpec, &Models)],
        monitor: Monitor,
    ) -> Result<(Vec<Case>, Vec<Bottleneck>)> {
        let total = tasks.len();
        let remaining = Mutex::new(total);
        monitor.report(Progress::Cases { remaining: total, total })?;
        let answers = parallel::map(parallel_solves(), tasks.iter(), |(spec, models)| {
            let answer = self.solve_case(spec, models)?;
            // The lock is held during the report, so that the counts arrive in order.
            let mut remaining = parallel::lock(&remaining);
            *remaining -= 1;
            monitor.report(Progress::Cases { remaining: *remaining, total })?;
            Ok(answer)
        })?;
        let mut cases = Vec::new();
        let mut full = BTreeMap::new();
        for (index, ((case, prices), (_, models))) in answers.into_iter().zip(tasks).enumerate() {
            for (link, price) in prices {
                let new = || Bottleneck {
                    link: models.base.network.links()[link].clone(),
                    prices: vec![None; tasks.len()],
                };
                full.entry(link).or_insert_with(new).prices[index] = Some(price);
            }
            cases.push(case);
        }
        same_pattern::limit_to_physical(&mut cases);
        let mut bottlenecks: Vec<Bottleneck> = full.into_values().collect();
        let rank = |bottleneck: &Bottleneck| bottleneck.mean_price(&cases);
        bottlenecks.sort_by(|a, b| rank(b).total_cmp(&rank(a)));
        Ok((cases, bottlenecks))
    }

    /// The case, and the index and price of each full link.
    fn solve_case(&self, spec: &CaseSpec, models: &Models) -> Result<(Case, Vec<(usize, f64)>)> {
        let model = &models.base;
        model.monitor.stage(&format!("Solving {}", spec.title()))?;
        let alphas = spec.alphas(model, self.calibration, self.zone_map).map(|alphas| models.pivoted(alphas));
        let mut solution = spec::solve(
            model,
            alphas.as_deref().map(|alphas| alphas.iter().map(|each| each.alpha).collect()),
            self.settings,
            models.start(),
        )?;
        if solution.ties_possible() {
            solution.find_tie_range()?;
        }
        (self.on_solution)(spec, &solution)?;
        let mut case = spec.case(&solution)?;
        if let Some(found) = same_pattern::of(&solution, &models.curve, case.demand_ceiling)? {
            case.time_ratio = Some(found.time_ratio);
            case.same_pattern = Some(found.flow);
        }
        case.sensitivity = self.vary(spec, models, alphas.as_deref(), &solution, &case)?;
        case.scenarios = models
            .scenarios
            .iter()
            .map(|(scenario, model)| self.try_scenario(spec, scenario, model, &solution))
            .collect::<Result<_>>()?;
        // The strictest class and the loosest. On a fitted network the loosest rests on raised caps, and each of its
        // linear programs can take minutes.
        if self.sensitivity.enabled && (spec.name == "A" || (alphas.is_none() && models.pivot.is_none())) {
            case.lanes = self.try_lanes(spec, &solution)?;
        }
        let prices = solution
            .links()
            .enumerate()
            .filter(|(_, link)| link.is_full())
            .map(|(index, link)| (index, link.delay));
        Ok((case, prices.collect()))
    }
}
