//! Volume-delay functions: a link's travel time as a function of its flow.
//!
//! Each is the free-flow time plus a congestion term, which depends on the volume-to-capacity ratio. The term
//! is 0 at no flow and never falls. A new function is one more [`Term`], in a file of its own.
//!
//! The capacity here only scales the flow. The hard limit on a link's flow is its [cap](super::caps), which
//! the problem states separately.

mod bpr;
mod hyperbola;

use bpr::Bpr;
use hyperbola::Hyperbola;

#[derive(Clone, Copy, Debug)]
pub(crate) struct VolumeDelay {
    pub free_flow_time: f64,
    term: Term,
    capacity: f64,
    /// `1 / capacity`, or 0 where the time is constant.
    per_capacity: f64,
    /// A fixed flow that is added to every flow.
    preload: f64,
}

/// The time that congestion adds.
#[derive(Clone, Copy, Debug)]
enum Term {
    Bpr(Bpr),
    Hyperbola(Hyperbola),
}

impl VolumeDelay {
    fn new(free_flow_time: f64, term: Term, capacity: f64) -> Self {
        Self { free_flow_time, term, capacity, per_capacity: capacity.recip(), preload: 0.0 }
    }

    /// `free_flow_time * (1 + b * (flow / capacity)^power)`.
    pub fn bpr(free_flow_time: f64, b: f64, power: f64, capacity: f64) -> Self {
        if power == 0.0 {
            Self::constant(free_flow_time * (1.0 + b))
        } else if free_flow_time * b == 0.0 || capacity == 0.0 || capacity.is_infinite() {
            Self::constant(free_flow_time)
        } else {
            Self::new(free_flow_time, Term::Bpr(Bpr { at_capacity: free_flow_time * b, power }), capacity)
        }
    }

    /// Spiess's `free_flow_time * (2 + sqrt(alpha^2 (1 - x)^2 + beta^2) - alpha (1 - x) - beta)`, where `x` is
    /// `flow / capacity`, `alpha` is above 1, and `beta = (2 alpha - 1) / (2 alpha - 2)`.
    pub fn conical(free_flow_time: f64, alpha: f64, capacity: f64) -> Self {
        let beta_less_one = 0.5 / (alpha - 1.0);
        let stretched = alpha + beta_less_one;
        let term = Hyperbola { scale: free_flow_time * stretched, k: 2.0 * beta_less_one / stretched };
        Self::hyperbola(free_flow_time, term, capacity * stretched / alpha)
    }

    /// Akcelik's `free_flow_time + 15 km hours (x - 1 + sqrt((x - 1)^2 + 8 j x / (capacity hours)))`, in minutes.
    pub fn akcelik(free_flow_time: f64, j: f64, hours: f64, km: f64, capacity: f64) -> Self {
        let term = Hyperbola { scale: 15.0 * km * hours, k: 8.0 * j / (capacity * hours) };
        Self::hyperbola(free_flow_time, term, capacity)
    }

    fn hyperbola(free_flow_time: f64, term: Hyperbola, capacity: f64) -> Self {
        if term.scale == 0.0 || capacity == 0.0 || capacity.is_infinite() {
            return Self::constant(free_flow_time);
        }
        Self::new(free_flow_time, Term::Hyperbola(term), capacity)
    }

    /// `b * (load / scale)^power`, with `power` above 0: the delay of an [area](super::areas).
    pub fn area(b: f64, power: f64, scale: f64) -> Self {
        Self::new(0.0, Term::Bpr(Bpr { at_capacity: b, power }), scale)
    }

    pub fn constant(time: f64) -> Self {
        Self::new(time, Term::Bpr(Bpr::ZERO), f64::INFINITY)
    }

    /// Every time multiplied by `factor`.
    pub fn scaled(self, factor: f64) -> Self {
        let term = match self.term {
            Term::Bpr(bpr) => Term::Bpr(Bpr { at_capacity: factor * bpr.at_capacity, ..bpr }),
            Term::Hyperbola(term) => Term::Hyperbola(Hyperbola { scale: factor * term.scale, ..term }),
        };
        Self { free_flow_time: factor * self.free_flow_time, term, ..self }
    }

    /// Every time longer by `time`.
    pub fn plus(self, time: f64) -> Self {
        Self { free_flow_time: self.free_flow_time + time, ..self }
    }

    /// The function of what the link carries on top of a fixed `flow`.
    pub fn preloaded(self, flow: f64) -> Self {
        Self { preload: flow, ..self }
    }

    pub fn time(&self, flow: f64) -> f64 {
        let (time, _) = self.time_and_slope(flow);
        time
    }

    /// The time, and its derivative by flow.
    #[inline]
    pub fn time_and_slope(&self, flow: f64) -> (f64, f64) {
        let ratio = ((flow + self.preload) * self.per_capacity).max(0.0);
        let (added, slope) = match self.term {
            Term::Bpr(bpr) => bpr.value_and_slope(ratio),
            Term::Hyperbola(term) => term.value_and_slope(ratio),
        };
        (self.free_flow_time + added, slope * self.per_capacity)
    }

    /// The integral of the time from no flow to `flow`: the link's term in Beckmann's objective.
    pub fn integral(&self, flow: f64) -> f64 {
        if self.preload > 0.0 {
            let empty = self.preloaded(0.0);
            return empty.integral(self.preload + flow) - empty.integral(self.preload);
        }
        let added = self.time(flow) - self.free_flow_time;
        let mean = match self.term {
            Term::Bpr(bpr) => bpr.mean_up_to(added),
            Term::Hyperbola(term) => term.mean_up_to(added),
        };
        flow * (self.free_flow_time + mean)
    }

    /// The flow at which the link takes `time`. The function must not be constant.
    fn flow_at(&self, time: f64) -> f64 {
        let ratio = match self.term {
            Term::Bpr(bpr) => bpr.ratio_at(time - self.free_flow_time),
            Term::Hyperbola(term) => term.ratio_at(time - self.free_flow_time),
        };
        (self.capacity * ratio - self.preload).max(0.0)
    }

    /// The link's term in the Lagrangian bound: the minimum of `integral(v) - cost * v` over `0 <= v <= cap`,
    /// where `cost = time(flow) + queue_delay`.
    pub fn dual_term(&self, flow: f64, queue_delay: f64, cap: f64) -> f64 {
        let cost = self.time(flow) + queue_delay;
        let minimiser = if queue_delay == 0.0 {
            flow.clamp(0.0, cap)
        } else if cost >= self.time(cap) {
            cap
        } else {
            self.flow_at(cost)
        };
        self.integral(minimiser) - cost * minimiser
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    type Formula = Box<dyn Fn(f64) -> f64>;

    /// Each with its published formula, for a free-flow time of 3 and a capacity of 200.
    fn functions() -> Vec<(VolumeDelay, Formula)> {
        let mut all = Vec::<(_, Formula)>::new();
        for power in [0.0, 0.5, 1.0, 1.5, 2.0, 4.0, 5.3] {
            let time = move |x: f64| 3.0 * (1.0 + 0.6 * x.powf(power));
            all.push((VolumeDelay::bpr(3.0, 0.6, power, 200.0), Box::new(time)));
        }
        let preloaded = VolumeDelay::bpr(3.0, 0.6, 3.0, 200.0).preloaded(50.0);
        all.push((preloaded, Box::new(|x: f64| 3.0 * (1.0 + 0.6 * (x + 0.25).powi(3)))));
        for alpha in [1.05, 4.0, 12.0] {
            let beta: f64 = (2.0 * alpha - 1.0) / (2.0 * alpha - 2.0);
            let time = move |x: f64| 3.0 * (2.0 + (alpha * (1.0 - x)).hypot(beta) - alpha * (1.0 - x) - beta);
            all.push((VolumeDelay::conical(3.0, alpha, 200.0), Box::new(time)));
        }
        for (j, hours) in [(0.1, 1.0), (1.6, 0.25), (150.0, 1.0)] {
            let root = move |x: f64| ((x - 1.0).powi(2) + 8.0 * j * x / (200.0 * hours)).sqrt();
            let time = move |x: f64| 3.0 + 60.0 * 0.7 * 0.25 * hours * (x - 1.0 + root(x));
            all.push((VolumeDelay::akcelik(3.0, j, hours, 0.7, 200.0), Box::new(time)));
        }
        all
    }

    #[test]
    fn time_slope_and_integral_agree_with_brute_force() {
        for (function, formula) in functions() {
            let time = |flow: f64| formula(flow / 200.0);
            assert!([0.0, 200.0, 420.0].iter().all(|&flow| (function.time(flow) - time(flow)).abs() < 1e-12));
            assert!((function.time(150.0) - time(150.0)).abs() < 1e-12);
            let (_, slope) = function.time_and_slope(150.0);
            assert!((slope - (time(150.01) - time(149.99)) / 0.02).abs() < 1e-8);
            let sum: f64 = (0..15_000).map(|i| 0.01 * time(0.01 * (f64::from(i) + 0.5))).sum();
            assert!((function.integral(150.0) - sum).abs() < 1e-4, "{function:?}");
        }
    }

    #[test]
    fn the_dual_term_agrees_with_brute_force_for_a_cap_below_at_or_above_the_capacity() {
        for (function, cap) in functions().iter().flat_map(|(each, _)| [120, 200, 260].map(|cap| (each, cap)))
        {
            for (flow, delay) in
                [(0.0, 0.0), (90.0, 0.0), (90.0, 0.2), (200.0, 0.3), (200.0, 5.0), (230.0, 0.0)]
            {
                let cost = function.time(flow) + delay;
                let flows = (0..=100 * cap).map(|i| 0.01 * f64::from(i));
                let least = flows.map(|v| function.integral(v) - cost * v).fold(f64::MAX, f64::min);
                let found = function.dual_term(flow, delay, cap.into());
                assert!((found - least).abs() < 1e-5, "{function:?}, cap {cap}, flow {flow}");
            }
        }
    }
}
