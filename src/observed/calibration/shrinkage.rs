//! Empirical Bayes shrinkage, or partial pooling: a pair's direct estimate is pulled towards a prior mean.
//!
//! ```text
//! prior mean = city + origin effect + destination effect + trend * log length
//! estimate   = w * direct estimate + (1 - w) * prior mean,   w = trips / (trips + prior sample size)
//! ```
//!
//! The effects and the trend are a ridge regression over all pairs, solved by backfitting.
//! `docs/algorithms.md` has the formulas for the variances.

use serde::Serialize;

/// With fewer trips behind all the direct estimates, there is no regression, and the city's value is used.
const MIN_TRIPS: f64 = 30.0;
const BACKFITTING_ROUNDS: usize = 8;
/// Leverage is held below 1, so that a leave-one-out residual stays finite.
const MAX_LEVERAGE: f64 = 0.9;
/// The prior sample size, in trips, with which a pair's sampling variance is shrunk towards the city's.
const VARIANCE_PRIOR_SIZE: f64 = 200.0;

/// What one pair's own trips show of one quantity.
#[derive(Clone, Copy, Debug)]
pub(super) struct DirectEstimate {
    pub value: f64,
    pub trips: f64,
    /// The sampling variance that those trips suggest.
    pub variance: f64,
    /// Whether it is used as it is, with no shrinkage.
    pub is_unpooled: bool,
}

/// The prior sample sizes: the number of trips at which a pair's or a zone's own data has half the weight.
/// The study file calls it `pooling`, and the summary `strength`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub(crate) struct PriorSize {
    pub pair: f64,
    pub zone: f64,
}

impl PriorSize {
    /// A direct estimate's weight in the regression, in trips. It levels off as trips grow, since more trips do not
    /// remove the pair's own departure from its zones.
    fn regression_weight(self, direct: DirectEstimate) -> f64 {
        let limit = self.pair.max(1.0);
        direct.trips * limit / (direct.trips + limit)
    }
}

/// What predicts a pair's value.
#[derive(Clone, Copy, Debug)]
pub(super) struct Covariates {
    /// The indices of its origin and destination. An index out of range is a zone that has no trips.
    pub zones: [usize; 2],
    /// The logarithm of its trips' length, less the mean of that. Long trips are quicker and steadier.
    pub log_length: f64,
}

impl Covariates {
    pub const UNKNOWN: Self = Self { zones: [usize::MAX; 2], log_length: 0.0 };
}

/// The design of the regression.
pub(super) struct Design {
    /// By pair.
    pub covariates: Vec<Covariates>,
    /// How many zones there are.
    pub zones: usize,
}

/// What all the city's trips together show of a quantity.
#[derive(Clone, Copy, Debug)]
pub(super) struct CityEstimate {
    /// It is used if too few pairs have a direct estimate.
    pub value: f64,
    pub trips: f64,
    /// The sampling variance of a direct estimate, times its trips.
    pub unit_variance: f64,
}

#[derive(Clone, Copy, Debug, Default)]
struct ZoneEffect {
    value: f64,
    /// The sum of the regression weights of the zone's pairs.
    weight: f64,
}

/// One pair in the regression.
struct Row {
    covariates: Covariates,
    value: f64,
    weight: f64,
}

/// One quantity, fitted over all pairs.
#[derive(Clone, Debug, Default)]
pub(super) struct Fit {
    pub prior_size: PriorSize,
    pub city: f64,
    trend: f64,
    /// For origins and then destinations, by zone.
    effects: [Vec<ZoneEffect>; 2],
    total_weight: f64,
    unit_variance: f64,
    /// The variance of the true effects of origins, and of destinations.
    zone_variances: [f64; 2],
    /// The variance of pairs' true values about their prior means.
    pair_variance: f64,
}

/// One pair's value after shrinkage.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Shrunk {
    pub value: f64,
    pub variance: f64,
    /// The part of that which comes from the prior, and not from its own trips.
    pub variance_from_prior: f64,
    pub own_weight: f64,
}

impl Fit {
    /// `estimates` are by pair. The result gives values; [`with_variances`](Self::with_variances) adds the rest.
    pub fn new(
        design: &Design,
        estimates: &[Option<DirectEstimate>],
        city: CityEstimate,
        prior_size: PriorSize,
    ) -> Self {
        let mut fit = Self {
            prior_size,
            city: city.value,
            effects: [0, 1].map(|_| vec![ZoneEffect::default(); design.zones]),
            total_weight: city.trips.max(1.0),
            unit_variance: city.unit_variance,
            ..Self::default()
        };
        let present = || estimates.iter().flatten();
        if present().map(|direct| direct.trips).sum::<f64>() >= MIN_TRIPS
            || present().any(|direct| direct.is_unpooled)
        {
            let rows = design.covariates.iter().zip(estimates).filter_map(|(&covariates, direct)| {
                direct.map(|direct| Row {
                    covariates,
                    value: direct.value,
                    weight: prior_size.regression_weight(direct),
                })
            });
            fit.backfit(&rows.collect::<Vec<_>>());
        }
        fit
    }

    /// Fits the trend, the origins' effects and the destinations' effects in turn, each to what the others leave.
    fn backfit(&mut self, rows: &[Row]) {
        self.total_weight = rows.iter().map(|row| row.weight).sum();
        self.city = rows.iter().map(|row| row.value * row.weight).sum::<f64>() / self.total_weight;
        for row in rows {
            (0..2).for_each(|side| self.effects[side][row.covariates.zones[side]].weight += row.weight);
        }
        let ridge = self.prior_size.zone;
        let mean_length =
            rows.iter().map(|row| row.weight * row.covariates.log_length).sum::<f64>() / self.total_weight;
        let centred_length = |row: &Row| row.covariates.log_length - mean_length;
        let sum_of_squares = rows.iter().map(|row| row.weight * centred_length(row).powi(2)).sum::<f64>();
        for _ in 0..BACKFITTING_ROUNDS {
            let cross_product: f64 =
                rows.iter().map(|row| row.weight * centred_length(row) * self.residual(row)).sum();
            let change = (cross_product - ridge * self.trend) / (sum_of_squares + ridge);
            self.trend += change;
            self.city -= change * mean_length;
            (0..2).for_each(|side| self.fit_effects(rows, side));
        }
    }

    fn fit_effects(&mut self, rows: &[Row], side: usize) {
        let mut sums = vec![0.0; self.effects[side].len()];
        for row in rows {
            let partial_residual = self.residual(row) + self.effect(row.covariates, side).value;
            sums[row.covariates.zones[side]] += row.weight * partial_residual;
        }
        let effects = &mut self.effects[side];
        for (effect, sum) in effects.iter_mut().zip(sums) {
            effect.value = sum / (effect.weight + self.prior_size.zone);
        }
        // Centring the effects, and moving their mean to the city, saves many rounds.
        let seen = || effects.iter().filter(|effect| effect.weight > 0.0);
        let mean = seen().map(|effect| effect.value).sum::<f64>() / seen().count() as f64;
        effects.iter_mut().filter(|effect| effect.weight > 0.0).for_each(|effect| effect.value -= mean);
        self.city += mean;
    }

    /// Estimates the variance components by the method of moments: the variance that is observed, less that of sampling.
    pub fn with_variances(mut self, design: &Design, estimates: &[Option<DirectEstimate>]) -> Self {
        self.zone_variances = [0, 1].map(|side| {
            let seen = self.effects[side].iter().filter(|effect| effect.weight > 0.0);
            variance_component(seen.map(|effect| {
                let own_weight = effect.weight / (effect.weight + self.prior_size.zone);
                let unshrunk = effect.value / own_weight;
                (unshrunk.powi(2) - self.unit_variance / effect.weight, own_weight * own_weight)
            }))
        });
        self.pair_variance = variance_component(design.covariates.iter().zip(estimates).filter_map(
            |(&covariates, direct)| {
                let direct = (*direct)?;
                // The leave-one-out residual is `residual / (1 - leverage)`.
                let from_others = 1.0 - self.leverage(covariates, direct);
                let residual = (direct.value - self.prior_mean(covariates)) / from_others;
                let excess = residual * residual
                    - self.sampling_variance(direct)
                    - self.variance_of_prior_mean(covariates) / from_others;
                Some((excess, (from_others * self.prior_size.regression_weight(direct)).powi(2)))
            },
        ));
        self
    }

    /// `side` is 0 for the origin and 1 for the destination.
    fn effect(&self, covariates: Covariates, side: usize) -> ZoneEffect {
        self.effects[side].get(covariates.zones[side]).copied().unwrap_or_default()
    }

    fn prior_mean(&self, covariates: Covariates) -> f64 {
        self.city
            + self.trend * covariates.log_length
            + self.effect(covariates, 0).value
            + self.effect(covariates, 1).value
    }

    fn residual(&self, row: &Row) -> f64 {
        row.value - self.prior_mean(row.covariates)
    }

    /// The error of the city's value, plus the mean squared error of each zone's effect.
    fn variance_of_prior_mean(&self, covariates: Covariates) -> f64 {
        let of_zone = |side: usize| {
            let weight = self.effect(covariates, side).weight;
            let whole = weight + self.prior_size.zone;
            (self.unit_variance * weight + self.zone_variances[side] * self.prior_size.zone.powi(2))
                / (whole * whole)
        };
        self.unit_variance / self.total_weight + of_zone(0) + of_zone(1)
    }

    /// The share of the prior mean that comes from the pair's own direct estimate.
    fn leverage(&self, covariates: Covariates, direct: DirectEstimate) -> f64 {
        let weight = self.prior_size.regression_weight(direct);
        let from_others: f64 = (0..2)
            .map(|side| {
                1.0 - weight / (self.effect(covariates, side).weight + self.prior_size.zone).max(weight)
            })
            .product();
        (1.0 - from_others * (1.0 - weight / self.total_weight.max(weight))).min(MAX_LEVERAGE)
    }

    /// A few trips say little of their own variance, so that is shrunk too.
    fn sampling_variance(&self, direct: DirectEstimate) -> f64 {
        let own = direct.trips / (direct.trips + VARIANCE_PRIOR_SIZE);
        own * direct.variance + (1.0 - own) * self.unit_variance / direct.trips
    }

    /// The sampling variance of the city's value, from so many trips.
    pub fn variance_of_mean(&self, trips: usize) -> f64 {
        self.unit_variance / trips.max(1) as f64
    }

    fn own_weight(&self, direct: DirectEstimate) -> f64 {
        if direct.is_unpooled { 1.0 } else { direct.trips / (direct.trips + self.prior_size.pair) }
    }

    pub fn value(&self, covariates: Covariates, direct: Option<DirectEstimate>) -> f64 {
        let prior_mean = self.prior_mean(covariates);
        direct.map_or(prior_mean, |direct| {
            direct.value + (1.0 - self.own_weight(direct)) * (prior_mean - direct.value)
        })
    }

    /// The value with its variance: `w^2 * sampling + (1 - w)^2 * prior + 2 w (1 - w) * leverage * sampling`.
    pub fn shrunk(&self, covariates: Covariates, direct: Option<DirectEstimate>) -> Shrunk {
        let value = self.value(covariates, direct);
        let prior = self.pair_variance + self.variance_of_prior_mean(covariates);
        let Some(direct) = direct else {
            return Shrunk { value, variance: prior, variance_from_prior: prior, own_weight: 0.0 };
        };
        let own_weight = self.own_weight(direct);
        let sampling = self.sampling_variance(direct);
        let cross_term = 2.0 * own_weight * (1.0 - own_weight) * self.leverage(covariates, direct) * sampling;
        let variance_from_prior = (1.0 - own_weight).powi(2) * prior;
        let variance = own_weight * own_weight * sampling + variance_from_prior + cross_term;
        Shrunk { value, variance, variance_from_prior, own_weight }
    }
}

/// The weighted mean of `(excess variance, weight)`, or 0 if that is negative.
fn variance_component(terms: impl Iterator<Item = (f64, f64)>) -> f64 {
    let (sum, weights) =
        terms.fold((0.0, 0.0), |(sum, weights), (excess, weight)| (sum + excess * weight, weights + weight));
    if weights > 0.0 { (sum / weights).max(0.0) } else { 0.0 }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pair_with_no_trips_takes_what_its_zones_show() {
        let covariates: Vec<Covariates> = (0..25)
            .map(|cell| Covariates { zones: [cell / 5, cell % 5], log_length: (cell * cell % 7) as f64 })
            .collect();
        let truth = |Covariates { zones, log_length }| {
            1.0 + 0.1 * zones[0] as f64 - 0.2 * zones[1] as f64 + 0.05 * log_length
        };
        let of = |value, trips| DirectEstimate { value, trips, variance: 0.0, is_unpooled: false };
        let direct = |&pair: &Covariates| (pair.zones != [4, 0]).then_some(of(truth(pair), 1e4));
        let estimates: Vec<_> = covariates.iter().map(direct).collect();
        let unseen = covariates[20];
        let city = CityEstimate { value: 0.0, trips: 1.0, unit_variance: 1.0 };
        let fit =
            Fit::new(&Design { covariates, zones: 5 }, &estimates, city, PriorSize { pair: 1e3, zone: 1.0 });
        assert!((fit.value(unseen, None) - 1.45).abs() < 1e-3);
        assert!((fit.value(unseen, Some(of(2.45, 1e3))) - 1.95).abs() < 1e-3);
    }
}
