//! Capacity at one alpha for all pairs, over the range of a study's cases, and the reserve capacity.

use super::{CaseSolver, Models};
use crate::Result;
use crate::capacity::{Case, Reference, Sweep};
use crate::solver::{Settings, Status};

/// Shares of the way from 1 to the largest alpha. Capacity rises steeply at first.
const SHARES: [f64; 12] = [0.0, 0.002, 0.01, 0.03, 0.06, 0.1, 0.16, 0.25, 0.37, 0.53, 0.74, 1.0];
/// The curve goes this many times as far from 1 as the largest mean alpha, which counts as at least [`MIN_ALPHA`].
const EXTENT: f64 = 1.25;
const MIN_ALPHA: f64 = 1.01;
/// The reserve capacity is only a line on a chart, so it has a looser gap and precision than `capacity reserve`.
const RESERVE_GAP: f64 = 1e-7;
const RESERVE_PRECISION: f64 = 1e-4;

impl CaseSolver<'_> {
    /// There is no reserve capacity if no link ever fills, or if its search does not converge. Nor has a fitted network
    /// one, since its caps were raised to hold today's flows.
    pub fn curve(&self, models: &Models, cases: &[Case]) -> Result<(Sweep, Option<f64>)> {
        let model = &models.base;
        model.monitor.stage("Tracing capacity against alpha")?;
        let settings = Settings { gap: self.sensitivity.gap.max(self.settings.gap), ..self.settings.clone() };
        let span = EXTENT * (cases.iter().filter_map(|case| case.mean_alpha).fold(MIN_ALPHA, f64::max) - 1.0);
        let sweep = model.sweep(&SHARES.map(|share| 1.0 + share * span), Reference::FreeFlow, &settings)?;
        if models.pivot.is_some() {
            return Ok((sweep, None));
        }
        let reserve = model.reserve(self.settings.exact_within(RESERVE_GAP), RESERVE_PRECISION)?;
        let reserve =
            reserve.map(|(solution, _)| solution).filter(|solution| solution.status() == Status::Converged);
        Ok((sweep, reserve.map(|solution| solution.capacity())))
    }
}
