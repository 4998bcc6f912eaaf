//! The forms of a link's own delay, `b * (flow / capacity)^power`, from which a fit starts.
//!
//! Trip times show this delay only where the modelled flows of single links are sound. Elsewhere a fit would drive `b` to 0,
//! and all traffic onto a few streets. So the linear form is never fitted, and a steep one is kept only if it does better.

use super::FitSettings;

const DEFAULT_SHARE: f64 = 0.3;

#[derive(Clone, Copy)]
pub(super) struct LinkDelay {
    pub power: f64,
    /// The links' own delay, as a share of all delay today.
    pub share: f64,
}

impl LinkDelay {
    /// A linear delay spreads traffic over parallel streets well before one is full, as counts in a grid show.
    pub fn linear(settings: &FitSettings) -> Self {
        Self { power: 1.0, share: settings.link_share.unwrap_or(DEFAULT_SHARE) }
    }

    /// BPR's usual power, with most of the delay in the areas, or in the links. The fit has a local optimum near each.
    pub const STEEP: [Self; 2] = [Self { power: 4.0, share: DEFAULT_SHARE }, Self { power: 4.0, share: 0.9 }];
}
