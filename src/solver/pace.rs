//! How much to do between two searches, and how boldly.
//!
//! A solve starts with settings that are quick on every network that we have tried. Each time that the gap
//! stops falling, it moves towards slower ones that are sure.

/// The iterations in which the gap must halve.
const PATIENCE: usize = 10;
/// Prices that move further than this after a pass can cycle for good.
const SAFE_PRICE_STEP: f64 = 0.2;

pub(super) struct Pace {
    /// The passes over the exchanges between two searches.
    pub passes: usize,
    /// The share of each Newton step that flows take.
    pub flow_step: f64,
    /// The share of the way that prices move after each pass.
    pub price_step: f64,
    /// How far costs may still move, so that a choice within this of the cheapest may yet be used.
    pub margin: f64,
    /// A shift that gains less than this for each trip is not worth making.
    pub least_gain: f64,
    /// What the caps' stiffness has been multiplied by.
    stiffness: f64,
    stalls: usize,
    /// The gap to halve, and the iterations spent on it.
    mark: f64,
    waited: usize,
}

impl Pace {
    pub fn new(flow_step: f64, is_warm: bool) -> Self {
        // While most routes are still unknown, it does not pay to balance them finely.
        let passes = if is_warm { 20 } else { 1 };
        Self {
            passes,
            flow_step,
            price_step: 1.2,
            margin: 0.0,
            least_gain: 0.0,
            stiffness: 1.0,
            stalls: 0,
            mark: f64::INFINITY,
            waited: 0,
        }
    }

    /// Whether each round ends with a [`stride`](super::stride).
    pub fn strides(&self) -> bool {
        self.stalls > 0
    }

    /// Sets the next round from the gap and its two parts: the pairs' `regret` and the prices' `misfit`.
    /// `per_trip` is the objective for each potential trip. Gives a factor for the caps' stiffness, if that is to change.
    pub fn adapt(&mut self, gap: f64, regret: f64, misfit: f64, per_trip: f64) -> Option<f64> {
        let error = gap.min(2e-3) * per_trip;
        self.margin = 20.0 * error;
        self.least_gain = if self.stalls == 0 { 0.5 * error } else { 0.0 };
        if self.passes < 60 {
            self.passes += 3;
        }
        self.waited += 1;
        let has_halved = gap < self.mark / 2.0;
        if !has_halved && self.waited < PATIENCE {
            return None;
        }
        self.mark = gap;
        self.waited = 0;
        if has_halved {
            return None;
        }
        self.stalls += 1;
        self.passes = (2 * self.passes).min(2000);
        self.price_step = (self.price_step / 2.0).max(SAFE_PRICE_STEP);
        let factor = if misfit > regret {
            2.0
        } else if regret > 10.0 * misfit {
            0.5
        } else {
            1.0
        };
        let before = self.stiffness;
        self.stiffness = (before * factor).clamp(0.25, 1024.0);
        Some(self.stiffness / before)
    }
}
