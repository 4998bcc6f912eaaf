//! Pools each quantity over all pairs, at the strength that the held-out days choose.

use std::collections::HashMap;

use rayon::prelude::*;

use super::estimates::{Estimator, Quantity, in_order};
use super::held_out::Halves;
use super::in_states::{Breakdown, Breaker};
use super::observe::{Drawn, Observed, Rules};
use super::pooling::{Fit, Layout, Overall, Reading, Strength};
use super::scatter::Scatter;
use super::{HeldOut, Method, PairAlphas, StateAlpha};
use crate::ZoneId;
use crate::travel_times::TravelTimes;

pub(super) struct Pooler<'a> {
    pub layout: &'a Layout,
    pub observed: &'a [Observed],
    pub rules: &'a Rules,
    pub scatter: &'a Scatter,
    pub halves: &'a Halves<'a>,
}

impl Pooler<'_> {
    /// `reading` takes a pair's place.
    pub fn fit(
        &self,
        reading: impl Fn(usize) -> Option<Reading>,
        overall: Overall,
        strength: Strength,
    ) -> Fit {
        let readings: Vec<Option<Reading>> = (0..self.observed.len()).map(reading).collect();
        Fit::new(self.layout, &readings, overall, strength).with_variances(self.layout, &readings)
    }

    /// Free flow and the thresholds, as yet without states, and how they do on held-out days.
    pub fn thresholds(&self, zones: HashMap<ZoneId, usize>, centre: Fit) -> (Estimator, Option<HeldOut>) {
        let fit = |(place, &percent): (usize, &f64)| {
            let overall = self.scatter.offset(percent);
            let strength = self.halves.offset_strength(place, percent, overall);
            (
                self.fit(|pair| self.observed[pair].profile.offsets[place], overall, strength),
                (overall, strength),
            )
        };
        let (mut fits, chosen): (Vec<Fit>, Vec<_>) =
            self.rules.percents.par_iter().enumerate().map(fit).unzip();
        let free_flow = fits.remove(0);
        let quantity = |(place, fit): (usize, Fit)| {
            let day_variance = self.scatter.day_variance(
                self.rules.percents[0],
                self.scatter,
                self.rules.percents[place + 1],
            );
            self.quantity(
                fit,
                |pair| self.observed[pair].profile.offsets[place + 1],
                &free_flow,
                day_variance,
            )
        };
        let (thresholds, held_out) = rayon::join(
            || fits.into_par_iter().enumerate().map(quantity).collect(),
            || self.halves.check(self.rules, &chosen),
        );
        (Estimator { zones, centre, free_flow, thresholds, states: Vec::new() }, held_out)
    }

    fn quantity(
        &self,
        fit: Fit,
        reading: impl Fn(usize) -> Option<Reading>,
        free_flow: &Fit,
        day_variance: f64,
    ) -> Quantity {
        let mut sums = [0.0; 3];
        for (pair, (&place, own)) in self.layout.places.iter().zip(self.observed).enumerate() {
            let a = fit.value(place, reading(pair)) - fit.city;
            let b = free_flow.value(place, own.profile.offsets[0]) - free_flow.city;
            sums = [sums[0] + a * b, sums[1] + a * a, sums[2] + b * b];
        }
        Quantity { fit, day_variance, correlation: sums[0] / ((sums[1] * sums[2]).sqrt() + 1e-12) }
    }

    pub fn free_flow(&self, model: &Estimator, pair: usize) -> f64 {
        let known = self.layout.places[pair];
        let profile = &self.observed[pair].profile;
        match profile.offsets[0] {
            Some(reading) if reading.is_final => profile.literal[0],
            reading => {
                (model.centre.value(known, profile.centre) + model.free_flow.value(known, reading)).exp()
            }
        }
    }

    pub fn state(
        &self,
        state: usize,
        breaker: &Breaker,
        breakdowns: &[Breakdown],
        travel_times: &TravelTimes,
        model: &Estimator,
    ) -> Quantity {
        let reading = |pair: usize| breakdowns[pair].states[state].reading;
        if breaker.settings.method == Method::Paper {
            let overall = Overall {
                value: breaker.clusters.centres[state].ln() + model.free_flow.city,
                ..self.scatter.median()
            };
            return self.quantity(
                self.fit(reading, overall, model.free_flow.strength),
                reading,
                &model.free_flow,
                0.0,
            );
        }
        let is_in = |drawn: &Drawn| {
            breaker.clusters.pooling_state(travel_times.calendar.period_of(drawn.minute), drawn.minute)
                == state
        };
        let own = self.scatter.only(is_in);
        let parts = self.halves.parts_where(is_in);
        let readings = [0, 1].map(|half| {
            let pairs = parts[half].iter().zip(&self.halves.profiles[half]);
            pairs.map(|(part, profile)| breaker.reading(&part.values, profile.centre)).collect()
        });
        let overall =
            Overall { value: breaker.clusters.centres[state].ln() + model.free_flow.city, ..own.median() };
        let strength = self.halves.best_strength(&readings, &parts, 50.0, overall);
        self.quantity(
            self.fit(reading, overall, strength),
            reading,
            &model.free_flow,
            self.scatter.day_variance(self.rules.percents[0], &own, 50.0),
        )
    }

    pub fn pair(
        &self,
        place: usize,
        travel_times: &TravelTimes,
        model: &Estimator,
        breakdown: &Breakdown,
    ) -> PairAlphas {
        let known = self.layout.places[place];
        let own = &self.observed[place];
        let named = &travel_times.pairs[place];
        let offset = model.free_flow.pooled(known, own.profile.offsets[0]);
        let literal = &own.profile.literal;
        let threshold = |(level, quantity): (usize, &Quantity)| {
            quantity.estimate(known, own.profile.offsets[level], offset, Some(literal[level] / literal[0]))
        };
        let states = model.states.iter().zip(&breakdown.states).map(|(quantity, state)| StateAlpha {
            trips: state.trips,
            estimate: quantity.estimate(
                known,
                state.reading,
                offset,
                state.literal.map(|value| value / literal[0]),
            ),
        });
        let [tau_min, tau_50, tau_80, tau_max] = own.seconds;
        let free_flow = self.free_flow(model, place);
        PairAlphas {
            origin: named.origin.clone(),
            destination: named.destination.clone(),
            trips: own.trips,
            tau_min,
            tau_50,
            tau_80,
            tau_max,
            free_flow,
            free_flow_seconds: free_flow * f64::from(own.usual_length),
            thresholds: in_order((1..).zip(&model.thresholds).map(threshold).collect()),
            states: states.collect(),
            reliability: own.reliability,
            periods: Vec::new(),
            histogram: breakdown.histogram.clone(),
        }
    }
}
