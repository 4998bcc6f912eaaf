//! Anything that routes share: a link, a zone's departures or arrivals, or an [area](super::areas).
//!
//! A zone's cap acts as one more link, of no length, on every route from or to the zone. So all are in
//! one list: the links first, then two entries for each zone, then the areas.

use super::VolumeDelay;
use super::caps::Cap;

/// A resource with its flow and its generalised cost, which is its time plus the delay of its [`Cap`].
#[derive(Clone, Copy, Debug)]
pub(super) struct Resource<C> {
    pub cost: f64,
    /// The derivative of `cost` by `flow`.
    pub slope: f64,
    pub flow: f64,
    pub function: VolumeDelay,
    pub cap: C,
}

impl<C: Cap> Resource<C> {
    /// It starts empty.
    pub fn new(function: VolumeDelay, cap: C) -> Self {
        let mut resource = Self { cost: 0.0, slope: 0.0, flow: 0.0, function, cap };
        resource.set_flow(0.0);
        resource
    }

    /// What the cap adds to the time.
    #[inline]
    pub fn delay(&self) -> f64 {
        self.cap.delay(self.flow)
    }

    pub fn cost_at(&self, flow: f64) -> f64 {
        self.function.time(flow) + self.cap.delay(flow)
    }

    /// `delay * |flow - cap|`, which is 0 at the optimum by complementary slackness.
    pub fn complementarity_residual(&self) -> f64 {
        let cap = self.cap.max_flow();
        if cap.is_finite() { self.delay() * (self.flow - cap).abs() } else { 0.0 }
    }

    #[inline]
    pub fn set_flow(&mut self, flow: f64) {
        let (time, time_slope) = self.function.time_and_slope(flow);
        let (delay, delay_slope) = self.cap.delay_and_slope(flow);
        self.flow = flow;
        self.cost = time + delay;
        self.slope = time_slope + delay_slope;
    }

    pub fn update_multiplier(&mut self, step: f64) {
        if self.cap.update_multiplier(self.flow, step) {
            self.set_flow(self.flow);
        }
    }

    pub fn scale_penalty(&mut self, factor: f64) {
        self.cap.scale_penalty(factor);
        self.set_flow(self.flow);
    }
}
