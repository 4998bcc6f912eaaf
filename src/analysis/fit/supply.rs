//! The parameters of a fitted network, and how a link's time depends on them.
//!
//! ```text
//! time = given free-flow time * F * (1 + b * (flow / capacity)^q + B * (V / K)^power)
//! ```
//!
//! `ln F` and `ln b` are sums of terms for the city, the link's class and its features. `ln F` has one for its area too. A link
//! whose time was observed has one more of each, of its own. `ln B` is a term for the city and one for the area. `K` is the
//! area's `V` today. A zone's terminal time is a term for the city and one of its own. Every parameter is a logarithm.

use std::collections::{BTreeMap, BTreeSet};

use super::hyperparameters::Hyperparameters;
use super::observations::ObservedLinks;
use super::ridge::Prior;
use crate::Network;
use crate::base::stats::median;
use crate::city::network::{AreaDelay, Link, LinkKind, Place};

/// An area's `K` is at least this share of the usual one, so that one with no traffic today can still be crossed.
const MIN_SCALE: f64 = 0.02;
/// It is added to a link's observed load, as a share of the usual one, so that an empty link has a logarithm.
const MIN_LOAD: f64 = 0.1;

/// The indices of the parameters that every network has.
const CITY_FREE_FLOW: usize = 0;
const CITY_AREA_DELAY: usize = 1;
const CITY_LINK_DELAY: usize = 2;
const CITY_TERMINAL: usize = 3;
const POWER: usize = 4;

/// Each a parameter's index, with its multiplier or the derivative by it.
pub(super) type Terms = Vec<(usize, f64)>;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Term<'a> {
    /// The kind of link, and its class, or else the capacity of one lane in hundreds.
    Class(u8, Option<&'a str>, u32),
    Area(u8, u32),
    Feature(usize),
    Own(usize),
}

pub(super) struct Supply<'a> {
    given: &'a Network,
    /// By link.
    areas: &'a [Option<u32>],
    /// By link: the terms of `ln F`, and those of `ln b` if it has a delay of its own.
    terms: Vec<[Terms; 2]>,
    pub link_power: f64,
    pub priors: Vec<Prior>,
    /// Those of the areas come after [`POWER`], and then those of the terminal times.
    pub parameters: Vec<f64>,
    max_power: f64,
}

/// The parts of one link's time.
#[derive(Clone, Copy)]
pub(super) struct LinkTime {
    pub total: f64,
    pub own_delay: f64,
    pub area_delay: f64,
    /// `ln(V / K)`.
    log_load: f64,
}

fn has_own_delay(link: &Link) -> bool {
    link.kind != LinkKind::Connector && link.capacity.is_normal()
}

/// By road: the logarithms of its lanes and of its time over the median, and whether it ends at a crossing, and as the minor
/// road there. Then the sine and the cosine of twice its bearing, since signals favour one axis of a grid.
fn features(network: &Network) -> Vec<[f64; 6]> {
    let links = network.links();
    let roads = || (0..links.len()).filter(|&link| has_own_delay(&links[link]));
    let lane = |link: usize| links[link].lane_capacity().unwrap_or(links[link].capacity);
    let mut neighbours = vec![BTreeSet::new(); network.nodes.len()];
    let mut entering = vec![Vec::new(); network.nodes.len()];
    for link in roads() {
        let [tail, head] = network.ends[link].map(|node| node as usize);
        neighbours[tail].insert(head);
        neighbours[head].insert(tail);
        entering[head].push(lane(link));
    }
    let usual =
        median(roads().map(|link| links[link].free_flow_time).filter(|&time| time > 0.0)).unwrap_or(1.0);
    let mut all = vec![[0.0; 6]; links.len()];
    for index in roads() {
        let (link, head) = (&links[index], network.ends[index][1] as usize);
        let is_street = link.kind == LinkKind::Street;
        let is_crossing = is_street && entering[head].len() > 1 && neighbours[head].len() > 2;
        let is_minor = is_crossing && entering[head].iter().any(|&other| other > lane(index));
        let (sine, cosine) =
            network.bearing(index).filter(|_| is_street).map_or((0.0, 0.0), |to| (2.0 * to).sin_cos());
        let time = if link.free_flow_time > 0.0 { (link.free_flow_time / usual).ln() } else { 0.0 };
        all[index] = [
            link.lanes.unwrap_or(1.0).max(1.0).ln(),
            time,
            is_crossing.into(),
            is_minor.into(),
            sine,
            cosine,
        ];
    }
    all
}

/// By link: the logarithm of its passes over its capacity, against the usual. Queues spill back onto links that are far from
/// full, so delay need not grow with this as it does with a link's own flow.
fn observed_loads(network: &Network, passes: &[f64]) -> Vec<f64> {
    let load = |(link, passes): (&Link, &f64)| if has_own_delay(link) { passes / link.capacity } else { 0.0 };
    let loads: Vec<f64> = network.links().iter().zip(passes).map(load).collect();
    let usual = loads.iter().map(|load| load * load).sum::<f64>() / loads.iter().sum::<f64>();
    loads.iter().map(|load| if usual > 0.0 { (load / usual + MIN_LOAD).ln() } else { 0.0 }).collect()
}

impl<'a> Supply<'a> {
    /// `time_scale` is a first guess at `F`. The power is fitted unless `fixed_power` gives it.
    pub fn new(
        given: &'a Network,
        (areas, observed): (&'a [Option<u32>], &ObservedLinks),
        time_scale: f64,
        fixed_power: Option<f64>,
        values: &Hyperparameters,
    ) -> Self {
        let &Hyperparameters { free_flow_deviation, delay_deviation, own_deviation, wide_deviation, .. } =
            values;
        let mut priors = vec![
            Prior::about(time_scale, wide_deviation),
            Prior::about(values.area_delay, delay_deviation),
            Prior::about(values.link_delay, wide_deviation),
            Prior::about(values.terminal_minutes, wide_deviation),
            fixed_power.map_or(Prior::about(values.area_power, own_deviation), |power| {
                Prior::about(power, Prior::FIXED)
            }),
        ];
        priors.extend(given.zones.iter().map(|_| Prior::about(1.0, delay_deviation)));
        priors.extend(given.zones.iter().map(|_| Prior::about(1.0, own_deviation)));

        let seen = observed.seen();
        let (features, loads) =
            (features(given), observed.passes.as_ref().map(|passes| observed_loads(given, passes)));
        let mut indices = BTreeMap::new();
        let terms_of = |(index, link): (usize, &'a Link)| {
            let kind = link.kind as u8;
            let lane = link.lane_capacity().unwrap_or(link.capacity);
            let class = Term::Class(
                kind,
                link.class.as_deref(),
                link.class.as_ref().map_or((lane / 100.0).round() as u32, |_| 0),
            );
            let of_features = |count: usize, deviation: f64| {
                (0..count)
                    .map(move |feature| (Term::Feature(feature), deviation, feature))
                    .collect::<Vec<_>>()
            };
            let valued =
                |(term, deviation, feature): (_, _, usize)| (term, deviation, features[index][feature]);
            let mut free_flow = vec![(class, free_flow_deviation, 1.0)];
            let of_area = if link.kind == LinkKind::Connector { own_deviation } else { free_flow_deviation };
            free_flow.extend(areas[index].map(|area| (Term::Area(kind, area), of_area, 1.0)));
            free_flow.extend(of_features(6, free_flow_deviation).into_iter().map(valued));
            let mut delay = vec![(class, delay_deviation, 1.0)];
            delay.extend(of_features(4, delay_deviation).into_iter().map(valued));
            delay.extend(loads.iter().map(|loads| (Term::Feature(4), wide_deviation, loads[index])));
            if seen.contains(&index) {
                free_flow.push((Term::Own(index), own_deviation, 1.0));
                delay.push((Term::Own(index), values.own_delay_deviation, 1.0));
            }
            let mut indexed = |city: usize, terms: Vec<(Term<'a>, f64, f64)>| {
                let used = terms.into_iter().filter(|&(.., multiplier)| multiplier != 0.0);
                let own = used.map(|(term, deviation, multiplier)| {
                    let index = *indices.entry((city, term)).or_insert_with(|| {
                        priors.push(Prior::about(1.0, deviation));
                        priors.len() - 1
                    });
                    (index, multiplier)
                });
                Vec::from_iter([(city, 1.0)].into_iter().chain(own))
            };
            [
                indexed(CITY_FREE_FLOW, free_flow),
                if has_own_delay(link) { indexed(CITY_LINK_DELAY, delay) } else { Vec::new() },
            ]
        };
        let terms = given.links().iter().enumerate().map(terms_of).collect();
        Self {
            given,
            areas,
            terms,
            link_power: values.link_powers[usize::from(!seen.is_empty())],
            parameters: priors.iter().map(|prior| prior.mean).collect(),
            priors,
            max_power: fixed_power.unwrap_or(values.max_area_power),
        }
    }

    /// Adds a `share` of `step`.
    pub fn take(&mut self, step: Vec<f64>, share: f64) {
        self.parameters.iter_mut().zip(step).for_each(|(value, step)| *value += share * step);
        let power = &mut self.parameters[POWER];
        // At a bound it is held, or each step would count on a change that is not made.
        if !(0.0..=self.max_power.ln()).contains(power) {
            *power = power.clamp(0.0, self.max_power.ln());
            self.priors[POWER] = Prior { mean: *power, deviation: Prior::FIXED };
        }
    }

    pub fn power(&self) -> f64 {
        self.parameters[POWER].exp()
    }

    /// Of a link that has no feature.
    pub fn link_b(&self) -> f64 {
        self.parameters[CITY_LINK_DELAY].exp()
    }

    fn factor(&self, terms: &[(usize, f64)]) -> f64 {
        terms.iter().map(|&(index, multiplier)| multiplier * self.parameters[index]).sum::<f64>().exp()
    }

    fn terms_of_area(area: usize) -> [(usize, f64); 2] {
        [(CITY_AREA_DELAY, 1.0), (POWER + 1 + area, 1.0)]
    }

    /// By zone: its terminal time, with the gradient. A zone whose trips use connectors has that time in those.
    pub fn terminal_times(&self) -> impl Iterator<Item = (f64, Terms)> {
        self.given.zones.iter().enumerate().map(|(index, zone)| {
            let terms = [(CITY_TERMINAL, 1.0), (POWER + 1 + self.given.zones.len() + index, 1.0)];
            let time = if matches!(zone.place, Place::Streets(_)) { self.factor(&terms) } else { 0.0 };
            (time, terms.map(|(index, _)| (index, time)).into())
        })
    }

    /// Gives `network`, which has the given one's links, these times. Its areas have the delay `B` at the flows of `today`.
    pub fn apply(&self, network: &mut Network, today: &[f64]) {
        for (index, (link, [free_flow, delay])) in self.given.links().iter().zip(&self.terms).enumerate() {
            let b = if delay.is_empty() { 0.0 } else { self.factor(delay) };
            network.set_delay(index, link.free_flow_time * self.factor(free_flow), b, self.link_power);
        }
        network.link_areas = self.areas.to_vec();
        let area = |area| AreaDelay::new(self.factor(&Self::terms_of_area(area)), self.power(), 1.0);
        network.areas = (0..self.given.zones.len()).map(area).collect();
        let loads = network.area_loads(today);
        let usual = loads.iter().map(|load| load * load).sum::<f64>() / loads.iter().sum::<f64>();
        let least = (MIN_SCALE * usual).max(f64::MIN_POSITIVE);
        network.areas.iter_mut().zip(loads).for_each(|(area, load)| area.scale = load.max(least));
    }

    /// By link, at `flows` on a `network` to which it was applied.
    pub fn link_times(network: &Network, flows: &[f64]) -> Vec<LinkTime> {
        let loads = network.areas.iter().zip(network.area_loads(flows)).map(|(area, load)| {
            let load = (load / area.scale).max(f64::MIN_POSITIVE);
            (area.b * load.powf(area.power), load.ln())
        });
        let loads: Vec<(f64, f64)> = loads.collect();
        let time = |((link, area), &flow): ((&Link, &Option<u32>), &f64)| {
            let own = if link.b > 0.0 { link.b * (flow / link.capacity).powf(link.power) } else { 0.0 };
            let ((shared, log_load), free) =
                (area.map_or((0.0, 0.0), |area| loads[area as usize]), link.free_flow_time);
            LinkTime {
                total: free * (1.0 + own + shared),
                own_delay: free * own,
                area_delay: free * shared,
                log_load,
            }
        };
        network.links().iter().zip(&network.link_areas).zip(flows).map(time).collect()
    }

    /// Of the sum of a link's free-flow time, its own delay and its area delay, each times one of `weights`.
    pub fn gradient(&self, link: usize, time: LinkTime, weights: [f64; 3]) -> Terms {
        let [free, own, area] =
            [time.total - time.own_delay - time.area_delay, time.own_delay, time.area_delay];
        let [free, own, area] = [weights[0] * free, weights[1] * own, weights[2] * area];
        let times = |factor: f64| move |&(index, multiplier): &(usize, f64)| (index, factor * multiplier);
        let [free_flow, delay] = &self.terms[link];
        let mut gradient = Terms::from_iter(free_flow.iter().map(times(free + own + area)));
        gradient.extend(delay.iter().map(times(own)));
        if let Some(index) = self.areas[link] {
            gradient.extend(Self::terms_of_area(index as usize).iter().map(times(area)));
            gradient.push((POWER, area * self.power() * time.log_load));
        }
        gradient
    }
}
