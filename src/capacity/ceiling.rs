//! What the assumed demand alone allows. A capacity near that says nothing of the roads.

use super::Model;
use crate::Warning;
use crate::solver::Settings;
use crate::words::vehicles;

/// A capacity is near the ceiling from this share of it.
const NEAR: f64 = 0.98;
/// That needs the ceiling to a few digits only.
const GAP: f64 = 1e-5;

pub(crate) fn is_near(capacity: f64, ceiling: f64) -> bool {
    capacity >= NEAR * ceiling
}

/// `what` opens the sentence.
pub(crate) fn warning(what: &str, ceiling: f64) -> Warning {
    let message = format!(
        "{what} is within 2% of the {} that the assumed demand and the zone caps alone allow. It reflects those assumptions, and the roads could carry more.",
        vehicles(ceiling)
    );
    Warning::new("demand_limited", message)
}

impl Model<'_> {
    /// The most flow that the potential demand and the zone caps allow, if the links had no caps.
    pub fn demand_ceiling(&self) -> f64 {
        let limits = self.limits();
        if limits.are_multiples() {
            return limits.potential_factor.min(limits.zone_factor) * self.current().demand;
        }
        let mut open = self.clone();
        open.link_caps.fill(f64::INFINITY);
        open.physical_from(&Settings { gap: GAP, ..Settings::default() }, None).capacity()
    }
}
