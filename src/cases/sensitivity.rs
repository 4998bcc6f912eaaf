//! Each case again, under other assumptions.

use serde::{Deserialize, Serialize};

use super::spec::solve;
use super::{CaseSolver, CaseSpec, Models};
use crate::calibration::Estimate;
use crate::capacity::{Model, Solution, Variation, VariationKind};
use crate::error::positive;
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
    /// `alphas` are by pair of the base model, and `base` is its solution.
    pub(super) fn vary(
        &self,
        spec: &CaseSpec,
        models: &Models,
        alphas: Option<&[Estimate]>,
        base: &Solution,
    ) -> Result<Vec<Variation>> {
        let mut variations = Vec::new();
        if !self.sensitivity.enabled {
            return Ok(variations);
        }
        models.base.monitor.stage(&format!("Testing {} under other assumptions", spec.title()))?;
        let settings = Settings { gap: self.sensitivity.gap.max(self.settings.gap), ..self.settings.clone() };
        let mut vary = |kind, value, model: &Model, alphas: Option<Vec<f64>>, start: Option<&Answer>| {
            let solution = solve(model, alphas, &settings, start)?;
            let current_demand = model.current().demand;
            let capacity = solution.capacity();
            variations.push(Variation {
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
                vary(kind, mean, model, Some(end), Some(&base.answer))?;
            }
        }
        let mut multiples = self.sensitivity.demand.clone();
        multiples.sort_by(f64::total_cmp);
        let mut before = None;
        for multiple in multiples {
            let answer = vary(
                VariationKind::Demand,
                multiple,
                &model.scaled(multiple),
                picked(alphas, |each| each.alpha),
                before.as_ref().or(Some(&base.answer)),
            )?;
            before = (multiple > 1.0).then_some(answer);
        }
        for (connectors, model) in &models.by_connectors {
            let alphas =
                picked(spec.alphas(model, self.calibration, self.zone_map).as_deref(), |each| each.alpha);
            vary(VariationKind::Connectors, *connectors as f64, model, alphas, None)?;
        }
        Ok(variations)
    }
}
