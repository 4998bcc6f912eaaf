//! Anything with a cap: a link, a zone's departures or a zone's arrivals.
//!
//! A zone's cap acts as one more link, of no length, on every route from or to the zone. So all three
//! sit in one list: the links first, then two places for each zone.

use super::{Curve, Problem};

/// The share of the way that prices move after each pass. Moving them all the way cycles for good.
const PRICE_STEP: f64 = 0.2;

/// A resource with its flow and its augmented Lagrangian cost:
/// `time(flow) + max(0, price + stiffness * (flow - capacity))`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Resource {
    pub curve: Curve,
    pub flow: f64,
    pub cost: f64,
    /// The derivative of `cost` by `flow`.
    pub slope: f64,
    price: f64,
    stiffness: f64,
}

impl Resource {
    /// Every resource of `problem`, empty.
    pub fn all(problem: &Problem) -> Vec<Self> {
        let sum = |value: fn(&super::Pair) -> f64| {
            problem.pairs.iter().map(|pair| pair.potential * value(pair)).sum::<f64>()
        };
        // No price can exceed a pair's slack, so a cap twice overfull costs about that. Units cancel.
        let slack = sum(|pair| (pair.limit - pair.free_flow_time).max(1e-9 * pair.limit)) / sum(|_| 1.0);
        let zones = problem.zone_caps.as_flattened().iter().map(|&cap| Curve::constant(0.0, cap));
        let resource = |curve: Curve| {
            let stiffness = if curve.capacity > 0.0 { 2.0 * slack / curve.capacity } else { 0.0 };
            let mut resource = Self { curve, flow: 0.0, cost: 0.0, slope: 0.0, price: 0.0, stiffness };
            resource.add_flow(0.0);
            resource
        };
        problem.curves.iter().copied().chain(zones).map(resource).collect()
    }

    /// The places of the departures of `origin` and the arrivals of `destination`.
    pub fn of_zones(problem: &Problem, origin: u32, destination: u32) -> [u32; 2] {
        let links = problem.curves.len() as u32;
        [links + 2 * origin, links + 2 * destination + 1]
    }

    /// What the cap adds to the time.
    #[inline]
    pub fn delay(&self) -> f64 {
        // Without a cap this is 0 times infinity, and `max` turns the NaN into 0.
        (self.price + self.stiffness * (self.flow - self.curve.capacity)).max(0.0)
    }

    #[inline]
    pub fn add_flow(&mut self, flow: f64) {
        self.flow += flow;
        let ((time, slope), delay) = (self.curve.time_and_slope(self.flow), self.delay());
        self.cost = time + delay;
        self.slope = if delay > 0.0 { slope + self.stiffness } else { slope };
    }

    pub fn move_price(&mut self) {
        let delay = self.delay();
        if delay != self.price {
            self.price += PRICE_STEP * (delay - self.price);
            self.add_flow(0.0);
        }
    }
}
