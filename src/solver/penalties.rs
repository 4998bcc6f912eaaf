//! A penalty parameter of its own for each cap that is slow to be met.
//!
//! Where flows hardly answer a price, the multiplier has far to go, and moves by only `penalty * (flow - cap)` in each
//! pass. A few such caps can hold up the whole gap. Raising every penalty for their sake would slow the flows.

use super::caps::Cap;
use super::resource::Resource;
use super::schedule::Residuals;

/// Above this gap, flows still move too much to tell which caps are slow.
const BELOW_GAP: f64 = 1e-3;
/// A cap is slow if it keeps this share of its violation for an iteration, and is this share of the gap.
const SLOW_SHARE_KEPT: f64 = 0.6;
const SLOW_SHARE_OF_GAP: f64 = 1e-3;
const GROWTH: f64 = 4.0;
/// The penalty is divided by this, down to the common one, when the flow crosses the cap.
const DECAY: f64 = 2.0;
const MAX_SCALE: f64 = 1000.0;

/// By resource.
pub(super) struct OwnPenalties {
    /// `flow - cap` at the last iteration, or 0 if there was no delay.
    violations: Vec<f64>,
    /// What its penalty parameter has been multiplied by.
    scales: Vec<f64>,
}

impl OwnPenalties {
    pub fn new(resources: usize) -> Self {
        Self { violations: vec![0.0; resources], scales: vec![1.0; resources] }
    }

    pub fn adapt<C: Cap>(&mut self, resources: &mut [Resource<C>], gap: f64, residuals: Residuals) {
        if gap >= BELOW_GAP {
            return;
        }
        let caps_lag = residuals.complementarity > residuals.equilibrium;
        for ((resource, last), scale) in resources.iter_mut().zip(&mut self.violations).zip(&mut self.scales)
        {
            let violation =
                if resource.delay() > 0.0 { resource.flow - resource.cap.max_flow() } else { 0.0 };
            let before = std::mem::replace(last, violation);
            let is_slow = violation.abs() > SLOW_SHARE_KEPT * before.abs()
                && resource.complementarity_residual() > SLOW_SHARE_OF_GAP * residuals.total();
            let wanted = match violation * before > 0.0 {
                true if caps_lag && is_slow => (*scale * GROWTH).min(MAX_SCALE),
                true => *scale,
                false => (*scale / DECAY).max(1.0),
            };
            if wanted != *scale {
                resource.scale_penalty(wanted / std::mem::replace(scale, wanted));
            }
        }
    }
}
