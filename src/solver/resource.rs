//! Anything with a cap: a link, a zone's departures or a zone's arrivals.
//!
//! A zone's cap acts as one more link, of no length, on every route from or to the zone. So all three
//! sit in one list: the links first, then two places for each zone.

use super::Curve;
use super::caps::Cap;

/// A resource with its flow and its cost, which is its time plus what its [`Cap`] adds.
#[derive(Clone, Copy, Debug)]
pub(super) struct Resource<C> {
    pub cost: f64,
    /// The derivative of `cost` by `flow`.
    pub slope: f64,
    pub flow: f64,
    pub curve: Curve,
    pub cap: C,
}

impl<C: Cap> Resource<C> {
    /// It starts empty.
    pub fn new(curve: Curve, cap: C) -> Self {
        let mut resource = Self { cost: 0.0, slope: 0.0, flow: 0.0, curve, cap };
        resource.set_flow(0.0);
        resource
    }

    /// What the cap adds to the time.
    #[inline]
    pub fn delay(&self) -> f64 {
        self.cap.delay_and_slope(self.flow, self.curve.capacity).0
    }

    pub fn cost_at(&self, flow: f64) -> f64 {
        self.curve.time(flow) + self.cap.delay_and_slope(flow, self.curve.capacity).0
    }

    /// What its price makes of the room that is left, or of the overload. At the answer this is 0.
    pub fn misfit(&self) -> f64 {
        let most = self.cap.most(self.curve.capacity);
        if most.is_finite() { self.delay() * (self.flow - most).abs() } else { 0.0 }
    }

    #[inline]
    pub fn set_flow(&mut self, flow: f64) {
        self.flow = flow;
        let (time, time_slope) = self.curve.time_and_slope(self.flow);
        let (delay, delay_slope) = self.cap.delay_and_slope(self.flow, self.curve.capacity);
        self.cost = time + delay;
        self.slope = time_slope + delay_slope;
    }

    pub fn move_price(&mut self, step: f64) {
        if self.cap.move_price(self.flow, self.curve.capacity, step) {
            self.set_flow(self.flow);
        }
    }

    pub fn stiffen(&mut self, factor: f64) {
        self.cap.stiffen(factor);
        self.set_flow(self.flow);
    }
}
