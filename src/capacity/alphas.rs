//! How slow each pair's trips may be.

use std::collections::HashMap;

use crate::{Error, Result, ZoneId};

/// For each pair, the longest acceptable trip time as a multiple of its free-flow time.
///
/// ```
/// let mut alphas = alphamax::Alphas::uniform(1.5)?;
/// alphas.set("airport", "centre", 1.2)?;
/// assert!(alphas.set("airport", "port", 0.9).is_err());
/// # Ok::<(), alphamax::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Alphas {
    others: f64,
    pairs: HashMap<(ZoneId, ZoneId), f64>,
}

impl Alphas {
    /// The same alpha for every pair.
    pub fn uniform(alpha: f64) -> Result<Self> {
        Ok(Self { others: checked(alpha)?, pairs: HashMap::new() })
    }

    /// Gives one pair an alpha of its own.
    pub fn set(
        &mut self,
        origin: impl Into<ZoneId>,
        destination: impl Into<ZoneId>,
        alpha: f64,
    ) -> Result<()> {
        self.pairs.insert((origin.into(), destination.into()), checked(alpha)?);
        Ok(())
    }

    pub(super) fn of(&self, origin: &ZoneId, destination: &ZoneId) -> f64 {
        if self.pairs.is_empty() {
            return self.others;
        }
        self.pairs.get(&(origin.clone(), destination.clone())).copied().unwrap_or(self.others)
    }
}

/// Beyond this a link's time is lost in the rounding of a pair's limit.
const LARGEST_ALPHA: f64 = 1e9;

fn checked(alpha: f64) -> Result<f64> {
    let problem = match alpha {
        1.0..=LARGEST_ALPHA => return Ok(alpha),
        _ if alpha.is_nan() => "alpha is not a number".to_owned(),
        ..1.0 => format!("alpha is {alpha}, but no trip can beat its free-flow time"),
        _ => format!("alpha is {alpha:e}, which is over the limit of {LARGEST_ALPHA:e}"),
    };
    Err(Error::new(problem, "Give a number of 1 or more: 1.5 lets a trip take half as long again"))
}
