//! From pooled logarithms to alphas with intervals.
//!
//! What is pooled is each percentile's *offset*: its logarithm less that of the pair's median. An alpha is
//! the offset of its percentile, or of its state's median, less the offset of free flow.

use std::collections::HashMap;

use super::Estimate;
use super::percentile::Z_90;
use super::pooling::{Fit, Place, Pooled, Reading, Strength};
use crate::ZoneId;

/// The alpha that stands in where the trips show none above 1, at which a pair would carry nothing.
pub(super) const LEAST_ALPHA: f64 = 1.01;

/// One threshold or state, over all pairs.
#[derive(Clone, Debug)]
pub(super) struct Quantity {
    pub fit: Fit,
    /// What the choice of days adds to the variance of its logarithm.
    pub day_variance: f64,
    /// With free flow, over the pairs. A pair whose times spread widely has a low free flow and high thresholds.
    pub correlation: f64,
}

/// Gives alphas to any pair, even one with no trips.
#[derive(Clone, Debug)]
pub(crate) struct Estimator {
    pub(super) zones: HashMap<ZoneId, usize>,
    pub(super) centre: Fit,
    pub(super) free_flow: Fit,
    pub(super) thresholds: Vec<Quantity>,
    pub(super) states: Vec<Quantity>,
}

impl Estimator {
    /// The thresholds and the state alphas of a pair that has no trips.
    pub fn unobserved(&self, origin: &ZoneId, destination: &ZoneId) -> [Vec<Estimate>; 2] {
        self.expected(Place {
            zones: [origin, destination].map(|zone| self.zones.get(zone).copied().unwrap_or(usize::MAX)),
            ..Place::UNKNOWN
        })
    }

    /// The thresholds of a pair of which not even the zones are known.
    pub(super) fn typical(&self) -> Vec<Estimate> {
        let [thresholds, _] = self.expected(Place::UNKNOWN);
        thresholds
    }

    fn expected(&self, place: Place) -> [Vec<Estimate>; 2] {
        let free_flow = self.free_flow.pooled(place, None);
        let all = |quantities: &[Quantity]| {
            quantities.iter().map(|quantity| quantity.estimate(place, None, free_flow, None)).collect()
        };
        [in_order(all(&self.thresholds)), all(&self.states)]
    }

    /// How strongly free flow is pooled. It is the noisiest part of every alpha.
    pub fn strength(&self) -> Strength {
        self.free_flow.strength
    }
}

impl Quantity {
    pub fn estimate(
        &self,
        place: Place,
        reading: Option<Reading>,
        free_flow: Pooled,
        unpooled: Option<f64>,
    ) -> Estimate {
        let own = self.fit.pooled(place, reading);
        let own_weight = own.own_weight.min(free_flow.own_weight);
        let alpha = unpooled.filter(|_| own_weight == 1.0).unwrap_or((own.value - free_flow.value).exp());
        let covariance = self.correlation * (own.borrowed_variance * free_flow.borrowed_variance).sqrt();
        let reach = (Z_90
            * ((own.variance + free_flow.variance - 2.0 * covariance).max(0.0) + self.day_variance).sqrt())
        .exp();
        let floor = |alpha: f64| if alpha > 1.0 + 1e-6 { alpha } else { LEAST_ALPHA };
        Estimate {
            alpha: floor(alpha),
            low: floor(alpha / reach).min(floor(alpha)),
            high: (alpha * reach).max(floor(alpha)),
            unpooled,
            own_weight,
        }
    }
}

/// Raises each threshold to the one before, where pooling them apart has left it below.
pub(super) fn in_order(mut thresholds: Vec<Estimate>) -> Vec<Estimate> {
    for place in 1..thresholds.len() {
        let before = thresholds[place - 1];
        let threshold = &mut thresholds[place];
        threshold.alpha = threshold.alpha.max(before.alpha);
        threshold.high = threshold.high.max(before.alpha);
    }
    thresholds
}
