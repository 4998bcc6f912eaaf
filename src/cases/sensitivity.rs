//! Each case again, under other assumptions.

use serde::{Deserialize, Serialize};

use super::spec::solve;
use super::{CaseSolver, CaseSpec, Models, same_pattern};
use crate::calibration::Estimate;
use crate::capacity::{Case, Model, Solution, Variation, VariationKind};
use crate::error::positive;
use crate::fit::TimeCurve;
use crate::solver::{Answer, Settings};
use crate::{Error, Result};

/// The `[sensitivity]` table of a study.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct SensitivitySettings {
    pub enabled: bool,
    /// Multiples of the assumed demand.
    pub demand: Vec<f64>,
    /// Other numbers of connectors for each zone.
    pub connectors: Vec<usize>,
    /// The bottlenecks at which one more lane is tried.
    pub lanes: usize,
    /// It fixes a capacity to about a thousandth, which is enough to show a range.
    pub gap: f64,
}

impl Default for SensitivitySettings {
    fn default() -> Self {
        Self { enabled: true, demand: vec![0.5, 2.0, 4.0], connectors: Vec::new(), lanes: 5, gap: 1e-4 }
    }
}

impl SensitivitySettings {
    pub fn check(&self) -> Result<()> {
        self.demand
            .iter()
            .try_for_each(|&multiple| positive("a multiple in `sensitivity.demand`", multiple).map(drop))?;
        if self.connectors.contains(&0) {
            return Err(Error::new("a zone with no connectors has no trips", "Give 1 or more")
                .at_key("`sensitivity.connectors`"));
        }
        Settings { gap: self.gap, ..Settings::default() }
            .check()
            .map_err(|error| error.at_key("`sensitivity.gap`"))
    }
}

impl CaseSolver<'_> {
    /// `alphas` are by pair of the base model, `base` is its solution, and `case` has its figures.
    pub(super) fn vary(
        &self,
        spec: &CaseSpec,
        models: &Models,
        alphas: Option<&[Estimate]>,
        base: &Solution,
        case: &Case,
    ) -> Result<Vec<Variation>> {
        let mut variations = Vec::new();
        if !self.sensitivity.enabled {
            return Ok(variations);
        }
        models.base.monitor.stage(&format!("Testing {} under other assumptions", spec.title()))?;
        let settings = Settings { gap: self.sensitivity.gap.max(self.settings.gap), ..self.settings.clone() };
        let mut vary = |kind,
                        value,
                        model: &Model,
                        curve: Option<&TimeCurve>,
                        alphas: Option<Vec<f64>>,
                        start: Option<&Answer>| {
            let solution = solve(model, alphas, &settings, start)?;
            let current_demand = model.current().demand;
            let capacity = solution.capacity();
            let same_pattern =
                curve.map(|curve| same_pattern::of(&solution, curve, case.demand_ceiling)).transpose()?;
            variations.push(Variation {
                same_pattern: same_pattern.flatten().map(|found| found.flow),
                kind,
                value,
                current_demand,
                capacity,
                gap: solution.gap(),
                status: solution.status(),
            });
            Ok::<_, Error>(solution.answer)
        };
        let picked = |alphas: Option<&[Estimate]>, pick: fn(&Estimate) -> f64| {
            alphas.map(|alphas| alphas.iter().map(pick).collect::<Vec<f64>>())
        };

        let model = &models.base;
        for (kind, end) in [
            (VariationKind::AlphaLow, picked(alphas, |each| each.low)),
            (VariationKind::AlphaHigh, picked(alphas, |each| each.high)),
        ] {
            if let Some(end) = end {
                let mean =
                    end.iter().zip(&model.pairs).map(|(alpha, pair)| alpha * pair.current).sum::<f64>()
                        / model.current().demand;
                vary(kind, mean, model, Some(&models.curve), Some(end), Some(&base.answer))?;
            }
        }
        // The physical capacity does not depend on times.
        for variant in models.by_power.iter().filter(|_| alphas.is_some()) {
            let alphas = picked(alphas, |each| each.alpha);
            vary(
                variant.kind,
                variant.power,
                &variant.model,
                Some(&variant.curve),
                alphas,
                Some(&base.answer),
            )?;
        }
        let mut multiples = self.sensitivity.demand.clone();
        multiples.sort_by(f64::total_cmp);
        let mut before = None;
        for multiple in multiples {
            let answer = vary(
                VariationKind::Demand,
                multiple,
                &model.scaled(multiple),
                None,
                picked(alphas, |each| each.alpha),
                before.as_ref().or(Some(&base.answer)),
            )?;
            before = (multiple > 1.0).then_some(answer);
        }
        for (connectors, model) in &models.by_connectors {
            let alphas =
                picked(spec.alphas(model, self.calibration, self.zone_map).as_deref(), |each| each.alpha);
            vary(VariationKind::Connectors, *connectors as f64, model, None, alphas, None)?;
        }
        let levels = models
            .level_doubt
            .into_iter()
            .flat_map(|doubt| [(VariationKind::LevelLow, 1.0 / doubt), (VariationKind::LevelHigh, doubt)]);
        variations.extend(levels.map(|(kind, value)| Variation {
            kind,
            value,
            current_demand: value * case.current_demand,
            same_pattern: case.same_pattern.map(|flow| value * flow),
            capacity: value * case.capacity,
            gap: case.gap,
            status: case.status,
        }));
        Ok(variations)
    }
}
