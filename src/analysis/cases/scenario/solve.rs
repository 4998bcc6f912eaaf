//! Each case, and today's traffic, in each scheme.

use std::sync::{Arc, Mutex};

use super::{Scheme, TodayInScheme, effects};
use crate::Result;
use crate::analysis::cases::{CaseSolver, Solved, same_pattern, spec};
use crate::analysis::fit::TimeCurve;
use crate::base::parallel::lock;
use crate::base::stats::range;
use crate::capacity::{Model, ScenarioOutcome};
use crate::solver::{Answer, Status};

/// A capacity is known to about this share of it, times the root of the gap.
const NOISE: f64 = 0.1;
/// A case whose accepted times are this near to today's is today's own state.
const SAME_TIME: f64 = 1e-5;

pub(crate) struct SchemeModel<'a> {
    scheme: &'a Scheme,
    model: Model<'a>,
    /// Whether it has the base's links, turns and pairs. Its solves then start where the base's did, so that what it
    /// leaves alone comes out the same.
    keeps_routes: bool,
    /// It is found when it is first needed.
    curve: Mutex<Option<Arc<TimeCurve>>>,
}

impl<'a> SchemeModel<'a> {
    pub fn new(scheme: &'a Scheme, base: &Model<'a>) -> Self {
        let model = base
            .on_network(&scheme.network)
            .scaled(scheme.demand_factor)
            .with_charges(scheme.charges.clone());
        Self {
            scheme,
            keeps_routes: model.pairs.len() == base.pairs.len()
                && scheme.network.topology() == base.network.topology(),
            model: model.with_pair_factors(|ends| scheme.zone_factor(ends)),
            curve: Mutex::default(),
        }
    }

    /// `base` is that of the base.
    fn curve(&self, gap: f64, base: &TimeCurve) -> Result<Arc<TimeCurve>> {
        let mut curve = lock(&self.curve);
        if let Some(curve) = &*curve {
            return Ok(curve.clone());
        }
        let today = self.model.equilibrium(1.0, gap, self.keeps_routes.then_some(&base.today.answer))?;
        Ok(curve.insert(Arc::new(TimeCurve::new(Arc::new(today)))).clone())
    }

    /// The scheme's demand in the pairs of `base` that it leaves with no route, and in all of them.
    fn demands(&self, base: &Model) -> [f64; 2] {
        let mut left = self.model.pairs.iter().peekable();
        base.pairs.iter().fold([0.0; 2], |[cut_off, all], pair| {
            let demand = self.scheme.demand_factor * self.scheme.zone_factor(pair.ends()) * pair.current;
            let has_route = left.next_if(|own| own.ends() == pair.ends()).is_some();
            [cut_off + if has_route { 0.0 } else { demand }, all + demand]
        })
    }
}

impl Scheme {
    fn zone_factor(&self, ends: [u32; 2]) -> f64 {
        let applying =
            self.zone_factors.iter().filter(|(_, zones)| ends.iter().any(|&zone| zones[zone as usize]));
        applying.map(|(factor, _)| factor).product()
    }
}

impl CaseSolver<'_> {
    pub(in crate::analysis::cases) fn try_scenarios(&self, base: &Solved) -> Result<Vec<ScenarioOutcome>> {
        base.models.scenarios.iter().map(|each| self.try_scenario(each, base)).collect()
    }

    fn try_scenario(&self, each: &SchemeModel, solved: &Solved) -> Result<ScenarioOutcome> {
        let (SchemeModel { scheme, model, .. }, Solved { spec, solution: base, case, .. }) = (each, solved);
        model.monitor.stage(&format!("Solving {} in {}", spec.title(), scheme.name))?;
        // Both lists of pairs are in one order, and the scheme's may lack some.
        let mut left = model.pairs.iter().peekable();
        let kept = base.model().pairs.iter().zip(base.pairs()).filter_map(|(before, flow)| {
            let pair = left.next_if(|pair| pair.ends() == before.ends())?;
            Some(flow.alpha.map(|alpha| alpha * (before.free_flow_time / pair.free_flow_time)))
        });
        let alphas: Option<Vec<f64>> = kept.collect();
        let can_travel = model.pairs.iter().any(|pair| pair.potential > 0.0);
        let start = solved.models.start().filter(|_| each.keeps_routes);
        let solution = can_travel.then(|| spec::solve(model, alphas, self.settings, start)).transpose()?;
        let [cut_off, current_demand] = each.demands(base.model());
        let same_pattern = match solution
            .as_ref()
            .filter(|_| !spec.is_physical() && model.current().demand > 0.0)
        {
            Some(solution) => {
                let ceiling = case.demand_ceiling * model.current().demand / case.current_demand;
                same_pattern::of(solution, &*each.curve(self.settings.gap, &solved.models.curve)?, ceiling)?
                    .map(|found| found.flow)
            }
            None => case.same_pattern.map(|_| 0.0),
        };
        let (capacity, gap, status) = solution
            .as_ref()
            .map_or((0.0, 0.0, Status::Converged), |each| (each.capacity(), each.gap(), each.status()));
        let tied = case.ties.map_or(0.0, |range| range.high - range.low);
        let is_today =
            self.modes.is_fitted && case.time_ratio.is_some_and(|ratio| (ratio - 1.0).abs() < SAME_TIME);
        let noise = tied + NOISE * self.settings.gap.max(gap).max(case.gap).sqrt() * case.capacity;
        let after = solution.as_ref().map(|solution| (model, &solution.answer));
        Ok(ScenarioOutcome {
            scenario: scheme.name.clone(),
            capacity,
            current_demand,
            cut_off,
            gap,
            status,
            same_pattern,
            noise: (!is_today).then_some(noise),
            // Physical capacity leaves its flows free, and so do ties.
            effects: if spec.is_physical() || is_today {
                Default::default()
            } else {
                effects::between((base.model(), &base.answer), &scheme.network, after, false)
            },
        })
    }

    /// Assigns today's demand in each scheme.
    pub(in crate::analysis::cases) fn try_scenarios_today(&self) -> Result<Vec<TodayInScheme>> {
        let (base, gap) = (&self.shared.base, self.settings.gap);
        base.monitor.stage("Assigning today's demand for the scenarios")?;
        let before = base.equilibrium(1.0, gap, Some(&self.shared.curve.today.answer))?.answer;
        let varied = || self.shared.by_power.iter().map(|variant| &variant.model);
        let in_variant = |model: &Model| Ok(model.equilibrium(1.0, gap, Some(&before))?.answer);
        let variants: Vec<Answer> = varied().map(in_variant).collect::<Result<_>>()?;
        let today = |each: &SchemeModel| {
            let curve = (each.model.current().demand > 0.0)
                .then(|| each.curve(gap, &self.shared.curve))
                .transpose()?;
            let after = curve.as_ref().map(|curve| (&each.model, &curve.today.answer));
            let [cut_off, _] = each.demands(base);
            let mut today = TodayInScheme::new(each.scheme, (base, &before), after, cut_off);
            let Some(([minutes_before, minutes], (_, start))) = today.minutes.zip(after) else {
                return Ok(today);
            };
            let mut ends = Vec::new();
            for (varied, before) in varied().zip(&variants) {
                let network = each.scheme.network.clone().with_powers_of(varied.network);
                let model = each.model.with_delays_of(&network);
                let after = model.equilibrium(1.0, gap, Some(start))?.answer;
                let times = effects::mean_times((varied, before), Some((&model, &after)));
                ends.extend(times.map(|[before, after]| minutes_before * after / before));
            }
            today.minutes_range = range(minutes, ends.into_iter());
            Ok(today)
        };
        self.shared.scenarios.iter().map(today).collect()
    }
}
