//! The parameters of a fitted network, and how a pair's time depends on them.
//!
//! ```text
//! time = given free-flow time * F * (1 + b * (flow / capacity)^link power + B * (V / K)^power)
//! ```
//!
//! `ln F` is a sum of terms for the city, the link's class, its area, its bearing and its lanes. `ln B` is a term for the
//! city and one for the area. `K` is the area's `V` today. Every parameter is a logarithm.
//!
//! Until the links' own delay is released, `b` is set so that this delay is a given share of all delay today.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::link_delay::LinkDelay;
use super::observations::{Observed, ObservedPair};
use super::ridge::{self, Equation, Prior};
use super::settings::POWERS;
use super::spreading::Spreading;
use crate::capacity::Equilibrium;
use crate::city::network::{AreaDelay, Link, LinkKind};
use crate::{Network, Result};

/// The power of the area delay where the data cannot show it, and the centre of its prior where they can.
pub(super) const DEFAULT_POWER: f64 = 4.0;
const MAX_LINK_POWER: f64 = 8.0;

/// The standard deviations of the priors.
const CITY: f64 = 3.0;
const CLASS: f64 = 0.3;
const ROADS_OF_AREA: f64 = 0.15;
const CONNECTORS_OF_AREA: f64 = 0.5;
const BEARING: f64 = 0.2;
const LANES: f64 = 0.2;
const DELAY_OF_AREA: f64 = 0.4;
const POWER: f64 = 1.0;
const DELAY_OF_LINKS: f64 = 1.5;
const LINK_POWER: f64 = 0.4;
const FIXED: f64 = 1e-6;
/// The centre of the prior of `B`.
const USUAL_AREA_B: f64 = 0.5;

/// The error of a pair's log time: the model's own, and one trip's.
const MODEL_ERROR: f64 = 0.08;
const TRIP_ERROR: f64 = 0.4;
/// A larger residual counts linearly, by Huber's loss, so that an odd pair cannot pull its zone.
const HUBER: f64 = 0.25;
/// An area's `K` is at least this share of the mean, so that one with no traffic today can still be crossed.
const MIN_SCALE: f64 = 0.02;

/// The indices of the parameters that every network has. Those of the areas' `B` come next, then the rest of `F`.
const CITY_FREE_FLOW: usize = 0;
const CITY_DELAY: usize = 1;
const LOG_POWER: usize = 2;
/// The own delay of a link that has the usual load. Before its release, it is a multiple of the city's `B`.
const LINK_DELAY: usize = 3;
const LOG_LINK_POWER: usize = 4;
const FIRST_AREA: usize = 5;

#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Term {
    /// The kind of link, and the capacity of one lane in hundreds.
    Class(u8, u32),
    Area(u8, u32),
    Bearing(u8),
    Lanes,
}

/// The routes and flows of one state, and the times that were observed in it.
pub(super) struct Stratum<'a> {
    pub equilibrium: &'a Equilibrium,
    pub pairs: &'a [(&'a ObservedPair, Observed)],
}

#[derive(Clone)]
pub(super) struct Parameters<'a> {
    given: &'a Network,
    /// By link.
    areas: &'a [Option<u32>],
    /// By link: the parameters that add up to `ln F`, each with its multiplier.
    terms: Vec<Vec<(usize, f64)>>,
    priors: Vec<Prior>,
    values: Vec<f64>,
    /// By link: a further factor in `F`, from [`Spreading`].
    link_factors: Vec<f64>,
    /// None once the links' own delay is released.
    link_share: Option<f64>,
    /// The mean of `flow / capacity` today. Delay is measured from it, so that `b` and its power are nearly independent.
    usual_load: f64,
}

/// The parts of one link's time.
struct LinkTime {
    total: f64,
    own_delay: f64,
    area_delay: f64,
    /// `ln(V / K)`.
    log_load: f64,
    /// The logarithm of `flow / capacity` over the usual load.
    log_own_load: f64,
}

fn has_own_delay(link: &Link) -> bool {
    link.kind != LinkKind::Connector && link.capacity.is_finite() && !link.is_closed()
}

impl<'a> Parameters<'a> {
    /// `time_scale` is a first guess at `F`. The power is fitted unless `fixed_power` gives it.
    pub fn new(
        given: &'a Network,
        areas: &'a [Option<u32>],
        link_delay: LinkDelay,
        time_scale: f64,
        fixed_power: Option<f64>,
    ) -> Self {
        let about = |value: f64, deviation| Prior { mean: value.ln(), deviation };
        let power = fixed_power.map_or(about(DEFAULT_POWER, POWER), |power| about(power, FIXED));
        let mut priors = vec![
            about(time_scale, CITY),
            about(USUAL_AREA_B, CITY),
            power,
            about(1.0, FIXED),
            about(link_delay.power, FIXED),
        ];
        priors.resize(FIRST_AREA + given.zones.len(), about(1.0, DELAY_OF_AREA));
        let mut indices = BTreeMap::new();
        let terms_of = |(index, link): (usize, &Link)| {
            let kind = link.kind as u8;
            let lane = link.lane_capacity().unwrap_or(link.capacity);
            let mut terms = vec![(Term::Class(kind, (lane / 100.0).round() as u32), CLASS, 1.0)];
            let of_area = if link.kind == LinkKind::Connector { CONNECTORS_OF_AREA } else { ROADS_OF_AREA };
            terms.extend(areas[index].map(|area| (Term::Area(kind, area), of_area, 1.0)));
            if link.kind == LinkKind::Street {
                // Signals favour one axis of a grid. Twice the angle is the same in both directions of a street.
                let axis = given.bearing(index).map(|bearing| (2.0 * bearing).sin_cos());
                terms.extend(axis.into_iter().flat_map(|(sine, cosine)| {
                    [(Term::Bearing(0), BEARING, sine), (Term::Bearing(1), BEARING, cosine)]
                }));
                terms.extend(
                    link.lanes.filter(|&lanes| lanes > 1.0).map(|lanes| (Term::Lanes, LANES, lanes.ln())),
                );
            }
            let indexed = terms.into_iter().map(|(term, deviation, multiplier)| {
                let index = *indices.entry(term).or_insert_with(|| {
                    priors.push(about(1.0, deviation));
                    priors.len() - 1
                });
                (index, multiplier)
            });
            [(CITY_FREE_FLOW, 1.0)].into_iter().chain(indexed).collect()
        };
        let terms = given.links().iter().enumerate().map(terms_of).collect();
        let values = priors.iter().map(|prior| prior.mean).collect();
        Self {
            given,
            areas,
            terms,
            priors,
            values,
            link_factors: vec![1.0; areas.len()],
            link_share: Some(link_delay.share),
            usual_load: 1.0,
        }
    }

    pub fn power(&self) -> f64 {
        self.values[LOG_POWER].exp()
    }

    pub fn link_b(&self) -> f64 {
        let base = self.link_share.map_or(0.0, |_| self.values[CITY_DELAY]);
        (base + self.values[LINK_DELAY]).exp() / self.usual_load.powf(self.link_power())
    }

    pub fn link_power(&self) -> f64 {
        self.values[LOG_LINK_POWER].exp()
    }

    pub fn is_link_delay_released(&self) -> bool {
        self.link_share.is_none()
    }

    fn set_link_delay(&mut self, value: f64, deviation: f64) {
        self.values[LINK_DELAY] = value;
        self.priors[LINK_DELAY] = Prior { mean: value, deviation };
    }

    /// Changes the form of the links' own delay, and keeps today's total delay.
    pub fn restart_with(&mut self, LinkDelay { power, share }: LinkDelay) {
        let before = self.link_share.replace(share).unwrap_or(share);
        self.values[CITY_DELAY] += ((1.0 - share) / (1.0 - before)).ln();
        self.values[LOG_LINK_POWER] = power.ln();
        self.priors[LOG_LINK_POWER].mean = power.ln();
        self.link_factors.fill(1.0);
    }

    /// From here on the links' `b` and power are fitted too.
    pub fn release_link_delay(&mut self, today: &[f64]) {
        let roads = || self.given.links().iter().zip(today).filter(|(link, _)| has_own_delay(link));
        let load = roads().map(|(link, flow)| link.free_flow_time * flow * flow / link.capacity).sum::<f64>()
            / roads().map(|(link, flow)| link.free_flow_time * flow).sum::<f64>();
        let delay = self.link_b() * load.powf(self.link_power());
        if delay.is_normal() {
            self.link_share = None;
            self.usual_load = load;
            self.set_link_delay(delay.ln(), DELAY_OF_LINKS);
            self.priors[LOG_LINK_POWER].deviation = LINK_POWER;
        }
    }

    /// Sets `b`, so that the links' own delay has its share at the flows of `today`.
    fn share_delay(&mut self, today: &[f64]) {
        let Some(share) = self.link_share else { return };
        let times = self.link_times(&self.network(today), today);
        let total = |part: fn(&LinkTime) -> f64| {
            times.iter().zip(today).map(|(time, flow)| part(time) * flow).sum::<f64>()
        };
        let factor = share.max(f64::EPSILON) / (1.0 - share) * total(|time| time.area_delay)
            / total(|time| time.own_delay);
        if factor.is_normal() {
            self.set_link_delay(self.values[LINK_DELAY] + factor.ln(), FIXED);
        }
    }

    fn area_b(&self, area: usize) -> f64 {
        (self.values[CITY_DELAY] + self.values[FIRST_AREA + area]).exp()
    }

    fn free_flow_time(&self, link: usize) -> f64 {
        let log_factor: f64 =
            self.terms[link].iter().map(|&(index, multiplier)| multiplier * self.values[index]).sum();
        self.given.links()[link].free_flow_time * log_factor.exp() * self.link_factors[link]
    }

    /// The network whose areas have the delay `B` at the flows of `today`.
    pub fn network(&self, today: &[f64]) -> Network {
        let mut network = self.given.clone();
        for (index, link) in self.given.links().iter().enumerate() {
            let b = if has_own_delay(link) { self.link_b() } else { 0.0 };
            network.set_delay(index, self.free_flow_time(index), b, self.link_power());
        }
        network.link_areas = self.areas.to_vec();
        network.areas = (0..self.given.zones.len())
            .map(|area| AreaDelay::new(self.area_b(area), self.power(), 1.0))
            .collect();
        let loads = network.area_loads(today);
        let least = (MIN_SCALE * loads.iter().sum::<f64>() / loads.len() as f64).max(f64::MIN_POSITIVE);
        network.areas.iter_mut().zip(loads).for_each(|(area, load)| area.scale = load.max(least));
        network
    }

    /// Today's equilibrium, which `assign` finds on a network that has no areas. `before` are today's flows so far.
    ///
    /// Today each area's delay is `B` whatever its flow, since `K` is defined as that flow.
    pub fn assign_today(
        &mut self,
        before: &[f64],
        spreading: Option<Spreading>,
        assign: impl FnOnce(&Network) -> Result<Equilibrium>,
    ) -> Result<Equilibrium> {
        self.share_delay(before);
        self.link_factors.fill(1.0);
        let plain = self.network(before).with_area_delay_fixed(before);
        let Some(spreading) = spreading else { return assign(&plain) };
        let today = assign(&spreading.network(&plain, self.areas, before))?;
        let unspread = self.link_times(&self.network(before), &today.answer.link_flows);
        for (index, link) in plain.links().iter().enumerate().filter(|(_, link)| link.free_flow_time > 0.0) {
            self.link_factors[index] =
                today.link_times[index] / (link.free_flow_time + unspread[index].own_delay);
        }
        Ok(today)
    }

    /// One Gauss-Newton step on log times, with the routes and flows held fixed. `share` of it is taken.
    pub fn improve(&mut self, today: &[f64], strata: &[Stratum], share: f64) {
        let network = self.network(today);
        let equations: Vec<Equation> =
            strata.iter().flat_map(|stratum| self.equations(&network, stratum)).collect();
        let step = ridge::step(&equations, &self.priors, &self.values);
        self.values.iter_mut().zip(step).for_each(|(value, step)| *value += share * step);
        self.values[LOG_POWER] = self.values[LOG_POWER].clamp(POWERS.start().ln(), POWERS.end().ln());
        self.values[LOG_LINK_POWER] = self.values[LOG_LINK_POWER].clamp(0.0, MAX_LINK_POWER.ln());
    }

    pub fn squared_error(&self, today: &[f64], strata: &[Stratum]) -> f64 {
        let network = self.network(today);
        let equations = strata.iter().flat_map(|stratum| self.equations(&network, stratum));
        equations.map(|equation| equation.weight * equation.residual.powi(2)).sum()
    }

    fn link_times(&self, network: &Network, flows: &[f64]) -> Vec<LinkTime> {
        let loads = network.area_loads(flows);
        let time = |((link, area), &flow): ((&Link, &Option<u32>), &f64)| {
            let own =
                if has_own_delay(link) { link.b * (flow / link.capacity).powf(link.power) } else { 0.0 };
            let (shared, load) = area.map_or((0.0, 1.0), |area| {
                let delay = network.areas[area as usize];
                let load = (loads[area as usize] / delay.scale).max(f64::MIN_POSITIVE);
                (delay.b * load.powf(delay.power), load)
            });
            let free = link.free_flow_time;
            LinkTime {
                total: free * (1.0 + own + shared),
                own_delay: free * own,
                area_delay: free * shared,
                log_load: load.ln(),
                log_own_load: if own > 0.0 { (flow / link.capacity / self.usual_load).ln() } else { 0.0 },
            }
        };
        network.links().iter().zip(self.areas).zip(flows).map(time).collect()
    }

    fn equations(&self, network: &Network, stratum: &Stratum) -> Vec<Equation> {
        let answer = &stratum.equilibrium.answer;
        let times = self.link_times(network, &answer.link_flows);
        let penalties: Vec<f64> = network.penalties().map(|(_, penalty)| penalty).collect();
        let power = self.power();
        let link_power = self.link_power();
        let equation = |slopes: &mut Vec<f64>, &(pair, observed): &(&ObservedPair, Observed)| {
            let mut minutes = 0.0;
            for &(part, share) in &pair.parts {
                let outcome = &answer.pairs[part];
                for route in &outcome.routes {
                    let share = share * route.flow / outcome.flow();
                    for link in route.links.iter().map(|&link| link as usize) {
                        let Some(time) = times.get(link) else {
                            minutes += share * penalties[link - times.len()];
                            continue;
                        };
                        minutes += share * time.total;
                        self.terms[link].iter().for_each(|&(index, multiplier)| {
                            slopes[index] += share * time.total * multiplier
                        });
                        if self.link_share.is_some() {
                            slopes[CITY_DELAY] += share * time.own_delay;
                        } else {
                            slopes[LINK_DELAY] += share * time.own_delay;
                            slopes[LOG_LINK_POWER] += share * time.own_delay * link_power * time.log_own_load;
                        }
                        if let Some(area) = self.areas[link] {
                            slopes[CITY_DELAY] += share * time.area_delay;
                            slopes[FIRST_AREA + area as usize] += share * time.area_delay;
                            slopes[LOG_POWER] += share * time.area_delay * power * time.log_load;
                        }
                    }
                }
            }
            let slopes = slopes.iter_mut().map(std::mem::take).enumerate();
            let gradient = slopes
                .filter(|&(_, slope)| slope != 0.0)
                .map(|(index, slope)| (index, slope / minutes))
                .collect();
            let residual = (observed.minutes / minutes).ln();
            let variance = MODEL_ERROR.powi(2) + TRIP_ERROR.powi(2) / observed.trips as f64;
            let weight = 1.0 / variance / (residual.abs() / HUBER).max(1.0);
            residual.is_finite().then_some(Equation { residual, weight, gradient })
        };
        stratum.pairs.par_iter().map_init(|| vec![0.0; self.values.len()], equation).flatten().collect()
    }
}
