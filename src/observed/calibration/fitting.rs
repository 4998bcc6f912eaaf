//! Fits each quantity over all pairs, with the prior sample size that cross-validation chooses for it.

use std::collections::HashMap;

use rayon::prelude::*;

use super::cross_validation::{Folds, LOSS_TOLERANCE};
use super::estimates::{Estimator, Quantity, in_order};
use super::in_states::{Breakdown, Stratifier};
use super::residuals::Residuals;
use super::samples::{PairSample, PercentileRules, SampledTrip};
use super::shrinkage::{CityEstimate, Design, DirectEstimate, Fit, PriorSize};
use super::{Method, PairAlphas, StateAlpha};
use crate::ZoneId;
use crate::observed::travel_times::TravelTimes;

/// It is added to the divisor of a correlation, which is 0 if all pairs are alike.
const MIN_DIVISOR: f64 = 1e-12;

pub(super) struct Fitter<'a> {
    pub design: &'a Design,
    pub samples: &'a [PairSample],
    pub rules: &'a PercentileRules,
    pub residuals: &'a Residuals,
    pub folds: &'a Folds<'a>,
}

impl Fitter<'_> {
    /// `direct` takes a pair's index.
    fn fit(
        &self,
        direct: impl Fn(usize) -> Option<DirectEstimate>,
        city: CityEstimate,
        prior_size: PriorSize,
    ) -> Fit {
        let estimates: Vec<Option<DirectEstimate>> = (0..self.samples.len()).map(direct).collect();
        Fit::new(self.design, &estimates, city, prior_size).with_variances(self.design, &estimates)
    }

    /// The medians, free flow and the thresholds. The states are added once they are known.
    pub fn thresholds(&self, zones: HashMap<ZoneId, usize>, centre: CityEstimate) -> Estimator {
        let log_median =
            self.fit(|pair| self.samples[pair].percentiles.log_median, centre, self.folds.median_prior_size);
        let percents = &self.rules.percents;
        let offset = |index: usize| move |pair: usize| self.samples[pair].percentiles.offsets[index];
        let fit = |(index, &percent): (usize, &f64)| {
            let city = self.residuals.offset(percent);
            self.fit(offset(index), city, self.folds.offset_prior_size(index, percent, city))
        };
        let mut fits: Vec<Fit> = percents.par_iter().enumerate().map(fit).collect();
        let free_flow = fits.remove(0);
        let threshold = |(index, fit): (usize, Fit)| {
            let day_variance = self.residuals.day_variance(percents[0], self.residuals, percents[index + 1]);
            self.quantity(fit, offset(index + 1), &free_flow, day_variance)
        };
        let thresholds = fits.into_par_iter().enumerate().map(threshold).collect();
        Estimator { zones, log_median, free_flow, thresholds, states: Vec::new() }
    }

    /// Adds the correlation, over the pairs, between `fit` and `free_flow`.
    fn quantity(
        &self,
        fit: Fit,
        direct: impl Fn(usize) -> Option<DirectEstimate>,
        free_flow: &Fit,
        day_variance: f64,
    ) -> Quantity {
        let mut products = 0.0;
        let mut own_squares = 0.0;
        let mut free_flow_squares = 0.0;
        for (pair, (&covariates, sample)) in self.design.covariates.iter().zip(self.samples).enumerate() {
            let own = fit.value(covariates, direct(pair)) - fit.city;
            let of_free_flow = free_flow.value(covariates, sample.percentiles.offsets[0]) - free_flow.city;
            products += own * of_free_flow;
            own_squares += own * own;
            free_flow_squares += of_free_flow * of_free_flow;
        }
        let correlation = products / ((own_squares * free_flow_squares).sqrt() + MIN_DIVISOR);
        Quantity { fit, day_variance, correlation }
    }

    pub fn free_flow(&self, model: &Estimator, pair: usize) -> f64 {
        let covariates = self.design.covariates[pair];
        let own = &self.samples[pair].percentiles;
        match own.offsets[0] {
            Some(direct) if direct.is_unpooled => own.raw[0],
            direct => (model.log_median.value(covariates, own.log_median)
                + model.free_flow.value(covariates, direct))
            .exp(),
        }
    }

    pub fn state(
        &self,
        state: usize,
        stratifier: &Stratifier,
        breakdowns: &[Breakdown],
        model: &Estimator,
    ) -> Quantity {
        let direct = |pair: usize| breakdowns[pair].states[state].direct;
        let city_offset = stratifier.clusters.centres[state].ln() + model.free_flow.city;
        if stratifier.settings.method == Method::Paper {
            let city = CityEstimate { value: city_offset, ..self.residuals.median() };
            let fit = self.fit(direct, city, model.free_flow.prior_size);
            return self.quantity(fit, direct, &model.free_flow, 0.0);
        }
        let is_in = |trip: &SampledTrip| {
            let period = stratifier.travel_times.calendar.period_of(trip.minute);
            stratifier.clusters.soft_state(period, trip.minute) == state
        };
        let residuals = self.residuals.only(is_in);
        let trips = self.folds.trips_where(is_in);
        let estimates = [0, 1].map(|fold| {
            let pairs = trips[fold].iter().zip(&self.folds.percentiles[fold]);
            pairs
                .map(|(in_state, all)| stratifier.direct_estimate(&in_state.values, all.log_median))
                .collect()
        });
        let city = CityEstimate { value: city_offset, ..residuals.median() };
        let prior_size = self.folds.best_prior_size(&estimates, &trips, 50.0, city, LOSS_TOLERANCE);
        let day_variance = self.residuals.day_variance(self.rules.percents[0], &residuals, 50.0);
        self.quantity(self.fit(direct, city, prior_size), direct, &model.free_flow, day_variance)
    }

    pub fn pair(
        &self,
        index: usize,
        travel_times: &TravelTimes,
        model: &Estimator,
        breakdown: &Breakdown,
    ) -> PairAlphas {
        let covariates = self.design.covariates[index];
        let sample = &self.samples[index];
        let offsets = &sample.percentiles.offsets;
        let raw = &sample.percentiles.raw;
        let free_flow_offset = model.free_flow.shrunk(covariates, offsets[0]);
        let threshold = |(level, quantity): (usize, &Quantity)| {
            quantity.estimate(covariates, offsets[level], free_flow_offset, Some(raw[level] / raw[0]))
        };
        let states = model.states.iter().zip(&breakdown.states).map(|(quantity, state)| {
            let unpooled = state.raw.map(|value| value / raw[0]);
            StateAlpha {
                trips: state.trips,
                estimate: quantity.estimate(covariates, state.direct, free_flow_offset, unpooled),
            }
        });
        let [tau_min, tau_50, tau_80, tau_max] = sample.seconds;
        let free_flow = self.free_flow(model, index);
        PairAlphas {
            origin: travel_times.pairs[index].origin.clone(),
            destination: travel_times.pairs[index].destination.clone(),
            trips: sample.trips,
            tau_min,
            tau_50,
            tau_80,
            tau_max,
            free_flow,
            free_flow_seconds: free_flow * f64::from(sample.metric.median_length),
            thresholds: in_order((1..).zip(&model.thresholds).map(threshold).collect()),
            states: states.collect(),
            reliability: sample.reliability,
            periods: Vec::new(),
            histogram: breakdown.histogram.clone(),
        }
    }
}
