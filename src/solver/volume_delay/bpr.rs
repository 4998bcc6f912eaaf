//! The congestion term of the Bureau of Public Roads (BPR) function: `at_capacity * ratio^power`.

/// Below a power of 1 the slope is infinite at no flow, and a Newton step would move nothing. So the slope is
/// taken at a volume-to-capacity ratio of at least this.
const MIN_RATIO_FOR_SLOPE: f64 = 1e-12;

#[derive(Clone, Copy, Debug)]
pub(super) struct Bpr {
    /// The time added when the flow equals the capacity: `free_flow_time * b`.
    pub at_capacity: f64,
    pub power: f64,
}

impl Bpr {
    /// Adds no time. It has the power that is quickest to evaluate.
    pub const ZERO: Self = Self { at_capacity: 0.0, power: 4.0 };

    /// The term at a volume-to-capacity `ratio`, and its derivative by that ratio.
    #[inline]
    pub fn value_and_slope(self, ratio: f64) -> (f64, f64) {
        let (to_power, to_power_less_one) = if self.power == 4.0 {
            let cube = ratio * ratio * ratio;
            (cube * ratio, cube)
        } else {
            self.general_powers(ratio)
        };
        (self.at_capacity * to_power, self.at_capacity * self.power * to_power_less_one)
    }

    /// `ratio^power` and `ratio^(power - 1)`.
    fn general_powers(self, ratio: f64) -> (f64, f64) {
        if self.power < 1.0 {
            return (ratio.powf(self.power), ratio.max(MIN_RATIO_FOR_SLOPE).powf(self.power - 1.0));
        }
        let to_power_less_one = match self.power {
            1.0 => 1.0,
            1.5 => ratio.sqrt(),
            2.0 => ratio,
            power => ratio.powf(power - 1.0),
        };
        (to_power_less_one * ratio, to_power_less_one)
    }

    /// The mean of the term over the flows from 0 to the one at which it is `value`.
    pub fn mean_up_to(self, value: f64) -> f64 {
        value / (self.power + 1.0)
    }

    /// The ratio at which the term is `value`.
    pub fn ratio_at(self, value: f64) -> f64 {
        (value / self.at_capacity).powf(self.power.recip())
    }
}
