//! Volume-delay functions: a link's travel time as a function of its flow.
//!
//! Each is the free-flow time plus a congestion term, which depends on the volume-to-capacity ratio. The term
//! is 0 at no flow and never falls. A new function is one more [`Term`], in a file of its own.
//!
//! The capacity here only scales the flow. The hard limit on a link's flow is its [cap](super::caps), which
//! the problem states separately.

mod bpr;

use bpr::Bpr;

#[derive(Clone, Copy, Debug)]
pub(crate) struct VolumeDelay {
    pub free_flow_time: f64,
    term: Term,
    capacity: f64,
    /// `1 / capacity`, or 0 where the time is constant.
    per_capacity: f64,
}

/// The time that congestion adds.
#[derive(Clone, Copy, Debug)]
enum Term {
    Bpr(Bpr),
}

impl VolumeDelay {
    /// `free_flow_time * (1 + b * (flow / capacity)^power)`.
    pub fn bpr(free_flow_time: f64, b: f64, power: f64, capacity: f64) -> Self {
        if power == 0.0 {
            Self::constant(free_flow_time * (1.0 + b))
        } else if free_flow_time * b == 0.0 || capacity == 0.0 || capacity.is_infinite() {
            Self::constant(free_flow_time)
        } else {
            let term = Term::Bpr(Bpr { at_capacity: free_flow_time * b, power });
            Self { free_flow_time, term, capacity, per_capacity: capacity.recip() }
        }
    }

    /// `b * (load / scale)^power`, with `power` above 0: the delay of an [area](super::areas).
    pub fn area(b: f64, power: f64, scale: f64) -> Self {
        Self {
            free_flow_time: 0.0,
            term: Term::Bpr(Bpr { at_capacity: b, power }),
            capacity: scale,
            per_capacity: scale.recip(),
        }
    }

    pub fn constant(time: f64) -> Self {
        Self { free_flow_time: time, term: Term::Bpr(Bpr::ZERO), capacity: f64::INFINITY, per_capacity: 0.0 }
    }

    /// Every time multiplied by `factor`.
    pub fn scaled(self, factor: f64) -> Self {
        let term = match self.term {
            Term::Bpr(bpr) => Term::Bpr(bpr.scaled(factor)),
        };
        Self { free_flow_time: factor * self.free_flow_time, term, ..self }
    }

    /// Every time longer by `time`.
    pub fn plus(self, time: f64) -> Self {
        Self { free_flow_time: self.free_flow_time + time, ..self }
    }

    pub fn time(&self, flow: f64) -> f64 {
        let (time, _) = self.time_and_slope(flow);
        time
    }

    /// The time, and its derivative by flow.
    #[inline]
    pub fn time_and_slope(&self, flow: f64) -> (f64, f64) {
        let ratio = (flow * self.per_capacity).max(0.0);
        let (added, slope) = match self.term {
            Term::Bpr(bpr) => bpr.value_and_slope(ratio),
        };
        (self.free_flow_time + added, slope * self.per_capacity)
    }

    /// The integral of the time from no flow to `flow`: the link's term in Beckmann's objective.
    pub fn integral(&self, flow: f64) -> f64 {
        let added = self.time(flow) - self.free_flow_time;
        let mean = match self.term {
            Term::Bpr(bpr) => bpr.mean_up_to(added),
        };
        flow * (self.free_flow_time + mean)
    }

    /// The flow at which the link takes `time`. The function must not be constant.
    fn flow_at(&self, time: f64) -> f64 {
        let ratio = match self.term {
            Term::Bpr(bpr) => bpr.ratio_at(time - self.free_flow_time),
        };
        self.capacity * ratio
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

    const POWERS: [f64; 7] = [0.0, 0.5, 1.0, 1.5, 2.0, 4.0, 5.3];

    #[test]
    fn time_slope_and_integral_agree_with_brute_force() {
        for power in POWERS {
            let function = VolumeDelay::bpr(3.0, 0.6, power, 200.0);
            let time = |flow: f64| 3.0 * (1.0 + 0.6 * (flow / 200.0).powf(power));
            assert!((function.time(150.0) - time(150.0)).abs() < 1e-12);
            let (_, slope) = function.time_and_slope(150.0);
            assert!((slope - (time(150.01) - time(149.99)) / 0.02).abs() < 1e-8);
            let sum: f64 = (0..15_000).map(|i| 0.01 * time(0.01 * (f64::from(i) + 0.5))).sum();
            assert!((function.integral(150.0) - sum).abs() < 1e-4, "{power}");
        }
    }

    #[test]
    fn the_dual_term_agrees_with_brute_force_for_a_cap_below_at_or_above_the_capacity() {
        for (power, cap) in POWERS.into_iter().flat_map(|power| [120, 200, 260].map(|cap| (power, cap))) {
            let function = VolumeDelay::bpr(3.0, 0.6, power, 200.0);
            for (flow, delay) in
                [(0.0, 0.0), (90.0, 0.0), (90.0, 0.2), (200.0, 0.3), (200.0, 5.0), (230.0, 0.0)]
            {
                let cost = function.time(flow) + delay;
                let flows = (0..=100 * cap).map(|i| 0.01 * f64::from(i));
                let least = flows.map(|v| function.integral(v) - cost * v).fold(f64::MAX, f64::min);
                let found = function.dual_term(flow, delay, cap.into());
                assert!((found - least).abs() < 1e-5, "power {power}, cap {cap}, flow {flow}");
            }
        }
    }
}
