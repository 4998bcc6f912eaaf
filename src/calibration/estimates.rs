//! From pooled logarithms to alphas with intervals.
//!
//! What is pooled is each percentile's *offset*: its logarithm less that of the pair's median. An alpha is
//! the offset of its percentile, or of its state's median, less the offset of free flow.

use std::collections::HashMap;

use super::Estimate;
use super::percentile::Z_90;
use super::shrinkage::{Covariates, DirectEstimate, Fit, PriorSize, Shrunk};
use crate::ZoneId;

/// At an alpha of 1 a pair carries nothing. An estimate that is not above 1 is replaced by this.
pub(super) const MIN_ALPHA: f64 = 1.01;
/// An estimate within this of 1 is not above it.
const ROUNDING: f64 = 1e-6;

/// One threshold or state, over all pairs.
#[derive(Clone, Debug)]
pub(super) struct Quantity {
    pub fit: Fit,
    /// What the choice of days adds to the variance of its logarithm.
    pub day_variance: f64,
    /// With free flow, over the pairs. A pair whose times spread widely has a low free flow and high thresholds.
    pub correlation: f64,
}

/// The alphas that the zones and the city predict for a pair.
pub(crate) struct PriorAlphas {
    pub thresholds: Vec<Estimate>,
    pub states: Vec<Estimate>,
}

/// Gives alphas to any pair, even one with no trips.
#[derive(Clone, Debug, Default)]
pub(crate) struct Estimator {
    pub(super) zones: HashMap<ZoneId, usize>,
    pub(super) log_median: Fit,
    pub(super) free_flow: Fit,
    pub(super) thresholds: Vec<Quantity>,
    pub(super) states: Vec<Quantity>,
}

impl Estimator {
    /// The alphas of a pair that has no trips.
    pub fn unobserved(&self, origin: &ZoneId, destination: &ZoneId) -> PriorAlphas {
        self.expected(Covariates {
            zones: [origin, destination].map(|zone| self.zones.get(zone).copied().unwrap_or(usize::MAX)),
            ..Covariates::UNKNOWN
        })
    }

    /// The thresholds of a pair of which not even the zones are known.
    pub(super) fn typical(&self) -> Vec<Estimate> {
        self.expected(Covariates::UNKNOWN).thresholds
    }

    fn expected(&self, covariates: Covariates) -> PriorAlphas {
        let free_flow = self.free_flow.shrunk(covariates, None);
        let all = |quantities: &[Quantity]| {
            quantities.iter().map(|quantity| quantity.estimate(covariates, None, free_flow, None)).collect()
        };
        PriorAlphas { thresholds: in_order(all(&self.thresholds)), states: all(&self.states) }
    }

    /// How strongly free flow is pooled. It is the noisiest part of every alpha.
    pub fn prior_size(&self) -> PriorSize {
        self.free_flow.prior_size
    }
}

impl Quantity {
    pub fn estimate(
        &self,
        covariates: Covariates,
        direct: Option<DirectEstimate>,
        free_flow: Shrunk,
        unpooled: Option<f64>,
    ) -> Estimate {
        let own = self.fit.shrunk(covariates, direct);
        let own_weight = own.own_weight.min(free_flow.own_weight);
        let alpha = unpooled.filter(|_| own_weight == 1.0).unwrap_or((own.value - free_flow.value).exp());
        let covariance = self.correlation * (own.variance_from_prior * free_flow.variance_from_prior).sqrt();
        let variance = (own.variance + free_flow.variance - 2.0 * covariance).max(0.0) + self.day_variance;
        let factor = (Z_90 * variance.sqrt()).exp();
        let floor = |alpha: f64| if alpha > 1.0 + ROUNDING { alpha } else { MIN_ALPHA };
        Estimate {
            alpha: floor(alpha),
            low: floor(alpha / factor).min(floor(alpha)),
            high: (alpha * factor).max(floor(alpha)),
            unpooled,
            own_weight,
        }
    }
}

/// Removes quantile crossing: each threshold is fitted separately, so one may come out below the one before.
pub(super) fn in_order(mut thresholds: Vec<Estimate>) -> Vec<Estimate> {
    for index in 1..thresholds.len() {
        let before = thresholds[index - 1];
        let threshold = &mut thresholds[index];
        threshold.alpha = threshold.alpha.max(before.alpha);
        threshold.high = threshold.high.max(before.alpha);
    }
    thresholds
}
