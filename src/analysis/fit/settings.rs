//! The `[fit]` table of a study.

use serde::Deserialize;

use crate::{Error, Result};

/// The powers that a delay function may have. A steeper one is a wall, and slows every solve.
pub(super) const POWERS: std::ops::RangeInclusive<f64> = 1.0..=16.0;

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct FitSettings {
    /// The number of the state that is called today, from 1.
    pub today: Option<usize>,
    /// The power of the area delay, if it is not to be fitted.
    pub power: Option<f64>,
    /// The share of today's delay that depends on each link's own flow. The rest is area delay.
    pub link_share: Option<f64>,
}

impl FitSettings {
    pub fn check(&self) -> Result<()> {
        if let Some(power) = self.power.filter(|power| !POWERS.contains(power)) {
            let remedy = format!("Give a number from {} to {}", POWERS.start(), POWERS.end());
            return Err(Error::setting(format!("`fit.power` is {power}"), remedy));
        }
        match self.link_share {
            Some(share) if !(0.0..1.0).contains(&share) => {
                Err(Error::setting(format!("`fit.link_share` is {share}"), "Give a number from 0 to under 1"))
            }
            _ => Ok(()),
        }
    }
}
