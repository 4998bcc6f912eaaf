//! Capacity at one alpha for all pairs, over the range of a study's cases, and the reserve capacity.

use super::Examiner;
use crate::capacity::{Case, Model, Reference, Sweep, reserve};
use crate::solver::Settings;
use crate::{Progress, Result};

/// Shares of the way from 1 to the largest alpha. Capacity climbs steeply at first.
const SHARES: [f64; 12] = [0.0, 0.002, 0.01, 0.03, 0.06, 0.1, 0.16, 0.25, 0.37, 0.53, 0.74, 1.0];

impl Examiner<'_> {
    /// There is no reserve capacity if no link ever fills.
    pub fn curve(&self, model: &Model, cases: &[Case]) -> Result<(Sweep, Option<f64>)> {
        (model.observer)(Progress::Stage("Tracing capacity against alpha"));
        let settings = Settings { gap: self.sensitivity.gap.max(self.settings.gap), ..self.settings.clone() };
        let span = 1.25 * (cases.iter().filter_map(|case| case.mean_alpha).fold(1.01, f64::max) - 1.0);
        let sweep = model.sweep(&SHARES.map(|share| 1.0 + share * span), Reference::FreeFlow, &settings)?;
        let reserve = reserve::reserve(model, self.settings.exact_within(1e-7), 1e-4).ok();
        Ok((
            sweep,
            reserve
                .filter(|(solution, _)| solution.status() == crate::solver::Status::Converged)
                .map(|(solution, _)| solution.capacity()),
        ))
    }
}
