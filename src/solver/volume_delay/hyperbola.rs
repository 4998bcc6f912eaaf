//! The congestion term of Akcelik's function: `scale * (z + sqrt(z^2 + k * ratio))`, where `z = ratio - 1`.
//!
//! It is a hyperbola through the origin. So is that of Spiess's conical function, which is this one at another capacity.

#[derive(Clone, Copy, Debug)]
pub(super) struct Hyperbola {
    pub scale: f64,
    /// Above 0. The smaller it is, the sharper the bend at a ratio of 1.
    pub k: f64,
}

impl Hyperbola {
    /// The term at a volume-to-capacity `ratio`, and its derivative by that ratio.
    pub fn value_and_slope(self, ratio: f64) -> (f64, f64) {
        let z = ratio - 1.0;
        let root = (z * z + self.k * ratio).sqrt();
        // Below capacity the sum would lose its digits.
        let height = if z < 0.0 { self.k * ratio / (root - z) } else { z + root };
        (self.scale * height, self.scale * (height + self.k / 2.0) / root)
    }

    /// The mean of the term over the flows from 0 to the one at which it is `value`.
    pub fn mean_up_to(self, value: f64) -> f64 {
        if value <= 0.0 {
            return 0.0;
        }
        // By parts, with the integral of `ratio_at`.
        let (height, half_k) = (value / self.scale, self.k / 2.0);
        let beside =
            height * height / 4.0 + (1.0 - self.k / 4.0) * (height - half_k * (height / half_k).ln_1p());
        value - self.scale * beside / self.ratio_at(value)
    }

    /// The ratio at which the term is `value`.
    pub fn ratio_at(self, value: f64) -> f64 {
        let height = value / self.scale;
        height * (height + 2.0) / (2.0 * height + self.k)
    }
}
