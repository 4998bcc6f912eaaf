//! A link's travel time as a function of its flow.

/// The BPR function `free_time + rise * (flow / capacity)^power`, up to `capacity`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Curve {
    pub free_time: f64,
    /// The time added when the link is full.
    rise: f64,
    power: f64,
    pub capacity: f64,
    /// `1 / capacity`, or 0 where the time is constant.
    per_capacity: f64,
}

impl Curve {
    pub fn bpr(free_time: f64, b: f64, power: f64, capacity: f64) -> Self {
        if power == 0.0 {
            Self::constant(free_time * (1.0 + b), capacity)
        } else if free_time * b == 0.0 || capacity == 0.0 || capacity.is_infinite() {
            Self::constant(free_time, capacity)
        } else {
            Self { free_time, rise: free_time * b, power, capacity, per_capacity: capacity.recip() }
        }
    }

    pub fn constant(time: f64, capacity: f64) -> Self {
        Self { free_time: time, rise: 0.0, power: 4.0, capacity, per_capacity: 0.0 }
    }

    /// The same times, with no end to the flow.
    pub fn uncapped(self) -> Self {
        Self { capacity: f64::INFINITY, ..self }
    }

    /// Every time multiplied by `factor`.
    pub fn times(self, factor: f64) -> Self {
        Self { free_time: factor * self.free_time, rise: factor * self.rise, ..self }
    }

    /// Every time longer by `time`.
    pub fn plus(self, time: f64) -> Self {
        Self { free_time: self.free_time + time, ..self }
    }

    pub fn time(&self, flow: f64) -> f64 {
        self.time_and_slope(flow).0
    }

    #[inline]
    pub fn time_and_slope(&self, flow: f64) -> (f64, f64) {
        let load = (flow * self.per_capacity).max(0.0);
        let (raised, raised_less_one) = if self.power == 4.0 {
            let cube = load * load * load;
            (cube * load, cube)
        } else {
            self.unusual_powers(load)
        };
        (self.free_time + self.rise * raised, self.rise * self.power * raised_less_one * self.per_capacity)
    }

    fn unusual_powers(&self, load: f64) -> (f64, f64) {
        if self.power < 1.0 {
            // The true slope is infinite at no flow, and would stop all flow from entering.
            return (load.powf(self.power), load.max(1e-12).powf(self.power - 1.0));
        }
        let less_one = match self.power {
            1.0 => 1.0,
            1.5 => load.sqrt(),
            2.0 => load,
            power => load.powf(power - 1.0),
        };
        (less_one * load, less_one)
    }

    /// The integral of the time from no flow to `flow`: the link's part of the objective.
    pub fn integral(&self, flow: f64) -> f64 {
        flow * (self.free_time + (self.time(flow) - self.free_time) / (self.power + 1.0))
    }

    /// The least of `integral(v) - cost * v` for `v` up to the capacity, where `cost` is the time at
    /// `flow` plus `delay`. It is the link's part of the Lagrangian bound.
    pub fn bound(&self, flow: f64, delay: f64) -> f64 {
        let cost = self.time(flow) + delay;
        let best = if delay == 0.0 {
            flow.clamp(0.0, self.capacity)
        } else if cost >= self.free_time + self.rise {
            self.capacity
        } else {
            self.capacity * ((cost - self.free_time) / self.rise).powf(self.power.recip())
        };
        self.integral(best) - cost * best
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slope_integral_and_bound_agree_with_brute_force() {
        for power in [0.0, 0.5, 1.0, 1.5, 2.0, 4.0, 5.3] {
            let curve = Curve::bpr(3.0, 0.6, power, 200.0);
            let time = |flow: f64| 3.0 * (1.0 + 0.6 * (flow / 200.0).powf(power));
            assert!((curve.time(150.0) - time(150.0)).abs() < 1e-12);
            assert!((curve.time_and_slope(150.0).1 - (time(150.01) - time(149.99)) / 0.02).abs() < 1e-8);
            let sum: f64 = (0..15_000).map(|i| 0.01 * time(0.01 * (f64::from(i) + 0.5))).sum();
            assert!((curve.integral(150.0) - sum).abs() < 1e-4, "{power}");
            for (flow, delay) in [(0.0, 0.0), (90.0, 0.0), (90.0, 0.2), (200.0, 5.0), (230.0, 0.0)] {
                let values = (0..=20_000)
                    .map(|i| 0.01 * f64::from(i))
                    .map(|v| curve.integral(v) - (time(flow) + delay) * v);
                assert!(
                    (curve.bound(flow, delay) - values.fold(f64::MAX, f64::min)).abs() < 1e-5,
                    "{power} {flow}"
                );
            }
        }
    }
}
