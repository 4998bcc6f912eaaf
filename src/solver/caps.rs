//! The two ways to keep a flow within its cap.

use super::Curve;

/// What a cap adds to the cost of a [`Resource`](super::resource::Resource).
pub(super) trait Cap: Copy + Send + Sync {
    /// The added cost at `flow`, and its derivative.
    fn delay_and_slope(&self, flow: f64, capacity: f64) -> (f64, f64);

    /// Learns from the flow that a pass ended on. Returns whether the delay has changed.
    fn move_price(&mut self, flow: f64, capacity: f64, step: f64) -> bool;

    /// The most flow that an answer may hold.
    fn most(&self, capacity: f64) -> f64;

    /// The resource's part of the objective.
    fn objective(&self, curve: &Curve, flow: f64) -> f64;

    /// The resource's part of the Lagrangian bound, where its cost is the time at `flow` plus `delay`.
    fn bound(&self, curve: &Curve, flow: f64, delay: f64) -> f64;

    /// Whether the delay may change while the flow stands still.
    fn is_priced(&self, flow: f64, capacity: f64) -> bool;

    /// Makes the delay answer more sharply to an overload, where that does not change the problem.
    fn stiffen(&mut self, _factor: f64) {}
}

/// An exact cap, by the augmented Lagrangian cost `max(0, price + stiffness * (flow - capacity))`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Hard {
    pub price: f64,
    pub stiffness: f64,
}

impl Cap for Hard {
    #[inline]
    fn delay_and_slope(&self, flow: f64, capacity: f64) -> (f64, f64) {
        // Without a cap this is 0 times infinity, and the NaN is not above 0.
        let delay = self.price + self.stiffness * (flow - capacity);
        let only_if_full =
            |value: f64| f64::from_bits(value.to_bits() & u64::from(delay > 0.0).wrapping_neg());
        (only_if_full(delay), only_if_full(self.stiffness))
    }

    #[inline]
    fn move_price(&mut self, flow: f64, capacity: f64, step: f64) -> bool {
        let delay = self.delay_and_slope(flow, capacity).0;
        let before = self.price;
        self.price += step * (delay - self.price);
        if self.price < 0.0 || (delay == 0.0 && self.price < 1e-13 * self.stiffness * capacity) {
            self.price = 0.0;
        }
        self.price != before
    }

    fn most(&self, capacity: f64) -> f64 {
        capacity
    }

    fn objective(&self, curve: &Curve, flow: f64) -> f64 {
        curve.integral(flow)
    }

    fn bound(&self, curve: &Curve, flow: f64, delay: f64) -> f64 {
        curve.bound(flow, delay)
    }

    fn is_priced(&self, flow: f64, capacity: f64) -> bool {
        self.price > 0.0 || flow > capacity
    }

    fn stiffen(&mut self, factor: f64) {
        self.stiffness *= factor;
    }
}

/// The paper's penalty, `flow / capacity * exp(theta * (flow - capacity))`.
///
/// Once it is above every pair's limit no answer lies further on, so from there it runs straight and
/// cannot overflow.
#[derive(Clone, Copy, Debug)]
pub(super) struct Soft {
    theta: f64,
    /// The overload at which it turns straight.
    bend: f64,
}

impl Soft {
    pub fn new(theta: f64, largest_limit: f64) -> Self {
        Self { theta, bend: (1.0 + largest_limit.ln().max(0.0)) / theta }
    }

    /// Splits a flow into its parts before and after the bend.
    fn split(&self, flow: f64, capacity: f64) -> (f64, f64) {
        let curved = flow.clamp(0.0, capacity + self.bend);
        (curved, flow.max(0.0) - curved)
    }

    fn integral(&self, flow: f64, capacity: f64) -> f64 {
        if capacity == 0.0 || capacity.is_infinite() {
            return 0.0;
        }
        let (curved, straight) = self.split(flow, capacity);
        let (delay, slope) = self.delay_and_slope(curved, capacity);
        // The integral of `w * exp(theta * w)` is `exp(z) * (z - 1 + exp(-z)) / theta^2` at `z = theta * w`.
        let z = self.theta * curved;
        let shape = if z < 1e-4 { 0.5 - z / 6.0 + z * z / 24.0 } else { (z + (-z).exp_m1()) / (z * z) };
        delay * curved * shape + straight * (delay + slope * straight / 2.0)
    }
}

impl Cap for Soft {
    #[inline]
    fn delay_and_slope(&self, flow: f64, capacity: f64) -> (f64, f64) {
        let (curved, straight) = self.split(flow, capacity);
        let exponent = self.theta * (curved - capacity);
        if exponent < -60.0 || capacity == 0.0 {
            return (0.0, 0.0);
        }
        let growth = exponent.exp() / capacity;
        let slope = growth * (1.0 + self.theta * curved);
        (growth * curved + slope * straight, slope)
    }

    fn move_price(&mut self, _: f64, _: f64, _: f64) -> bool {
        false
    }

    fn most(&self, _: f64) -> f64 {
        f64::INFINITY
    }

    fn objective(&self, curve: &Curve, flow: f64) -> f64 {
        curve.integral(flow) + self.integral(flow, curve.capacity)
    }

    fn bound(&self, curve: &Curve, flow: f64, delay: f64) -> f64 {
        self.objective(curve, flow) - (curve.time(flow) + delay) * flow
    }

    fn is_priced(&self, _: f64, _: f64) -> bool {
        false
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_soft_penalty_is_the_papers_and_has_the_right_integral() {
        for theta in [1e-7, 0.01, 1.0] {
            let soft = Soft::new(theta, 20.0);
            let delay = |flow: f64| soft.delay_and_slope(flow, 100.0).0;
            assert!((delay(101.0) - 1.01 * theta.exp()).abs() < 1e-12);
            assert!(
                (soft.delay_and_slope(99.0, 100.0).1 - (delay(99.001) - delay(98.999)) / 0.002).abs() < 1e-6
            );
            let sum: f64 = (0..110_000).map(|i| 0.001 * delay(0.001 * (f64::from(i) + 0.5))).sum();
            assert!((soft.integral(110.0, 100.0) / sum - 1.0).abs() < 1e-7, "{theta}");
            assert!(delay(1e12).is_finite() && soft.integral(1e12, 100.0).is_finite());
        }
    }
}
