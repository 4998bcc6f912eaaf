//! The term `flow * (ln(flow) - 1) / gamma`, which the paper adds for each pair to make its flow unique.

/// Holds gamma.
#[derive(Clone, Copy, Debug)]
pub(super) struct Entropy(pub f64);

/// A smaller flow counts as none.
const LEAST_FLOW: f64 = 1e-18;

impl Entropy {
    pub fn objective(self, flow: f64) -> f64 {
        if flow > 0.0 { flow * (flow.ln() - 1.0) / self.0 } else { 0.0 }
    }

    /// What the term adds to the cost of one more trip.
    pub fn cost(self, flow: f64) -> f64 {
        flow.max(LEAST_FLOW).ln() / self.0
    }

    pub fn slope(self, flow: f64) -> f64 {
        (self.0 * flow.max(LEAST_FLOW)).recip()
    }

    /// The least of `objective(flow) - gain * flow`, for a flow of up to `potential`.
    pub fn bound(self, gain: f64, potential: f64) -> f64 {
        let flow = (self.0 * gain).exp().min(potential);
        self.objective(flow) - gain * flow
    }

    /// The change `x` in `flow` at which `gain - slope * x` equals the term's cost, up to `most`.
    pub fn step(self, flow: f64, gain: f64, slope: f64, most: f64) -> f64 {
        // In the logarithm of the new flow the equation is convex, so Newton's method falls to its root.
        let highest = (self.0 * (gain + slope * flow)).min((flow + most).ln());
        let mut log = flow.max(LEAST_FLOW).ln().min(highest);
        for _ in 0..60 {
            let next = log.exp();
            let change = (gain - slope * (next - flow) - log / self.0) / (slope * next + self.0.recip());
            let before = log;
            log = (log + change).min(highest);
            if (log - before).abs() < 1e-3 {
                break;
            }
        }
        // Rounding would lose what is left after a greater fall.
        log.exp().max(1e-12 * flow) - flow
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
            let entropy = Entropy(gamma);
            let step = entropy.step(flow, gain, slope, 1e4);
            assert!((gain - slope * step - entropy.cost(flow + step)).abs() < 1e-4, "{gamma}");
        }
        assert!((Entropy(10.0).step(1.0, 50.0, 0.0, 7.0) - 7.0).abs() < 1e-12);
    }
}
