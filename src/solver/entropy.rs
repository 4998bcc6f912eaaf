//! The term `flow * (ln(flow) - 1) / gamma`, which the paper adds for each pair to make its flow unique.

#[derive(Clone, Copy, Debug)]
pub(super) struct Entropy {
    /// The larger it is, the weaker the term. As a logit model, it is the dispersion parameter.
    pub gamma: f64,
}

/// A smaller flow counts as none.
const MIN_FLOW: f64 = 1e-18;
/// Newton's method stops after this many iterations, or at this change in the logarithm of the flow.
const MAX_NEWTON_ITERATIONS: usize = 60;
const NEWTON_TOLERANCE: f64 = 1e-3;
/// One step leaves at least this share of a flow. Less would be lost in rounding.
const MIN_SHARE_LEFT: f64 = 1e-12;

impl Entropy {
    pub fn objective(self, flow: f64) -> f64 {
        if flow > 0.0 { flow * (flow.ln() - 1.0) / self.gamma } else { 0.0 }
    }

    /// What the term adds to the cost of one more trip.
    pub fn cost(self, flow: f64) -> f64 {
        flow.max(MIN_FLOW).ln() / self.gamma
    }

    pub fn slope(self, flow: f64) -> f64 {
        (self.gamma * flow.max(MIN_FLOW)).recip()
    }

    /// The pair's term of the lower bound: the minimum of `objective(flow) - gain * flow`, for a flow of up to `potential`.
    pub fn dual_term(self, gain: f64, potential: f64) -> f64 {
        let flow = (self.gamma * gain).exp().min(potential);
        self.objective(flow) - gain * flow
    }

    /// The change `x` in `flow` at which `gain - slope * x` equals the term's cost, up to `max_step`.
    pub fn step(self, flow: f64, gain: f64, slope: f64, max_step: f64) -> f64 {
        // In the logarithm of the new flow the equation is convex, so Newton's method converges to its root.
        let highest = (self.gamma * (gain + slope * flow)).min((flow + max_step).ln());
        let mut log = flow.max(MIN_FLOW).ln().min(highest);
        for _ in 0..MAX_NEWTON_ITERATIONS {
            let next = log.exp();
            let change =
                (gain - slope * (next - flow) - log / self.gamma) / (slope * next + self.gamma.recip());
            let before = log;
            log = (log + change).min(highest);
            if (log - before).abs() < NEWTON_TOLERANCE {
                break;
            }
        }
        log.exp().max(MIN_SHARE_LEFT * flow) - flow
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_step_ends_where_gain_and_cost_meet() {
        for (gamma, flow, gain, slope) in
            [(10.0, 0.0, 2.0, 0.01), (0.5, 300.0, -1.0, 0.0), (1e4, 5.0, 3.0, 0.2), (100.0, 80.0, -1.0, 0.1)]
        {
            let entropy = Entropy { gamma };
            let step = entropy.step(flow, gain, slope, 1e4);
            assert!((gain - slope * step - entropy.cost(flow + step)).abs() < 1e-4, "{gamma}");
        }
        assert!((Entropy { gamma: 10.0 }.step(1.0, 50.0, 0.0, 7.0) - 7.0).abs() < 1e-12);
    }
}
