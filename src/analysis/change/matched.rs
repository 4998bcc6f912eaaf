//! Two samples, made alike in their pairs and periods.
//!
//! A regression takes each pair's usual level out of its trips' log values. Overlap weights (Li, Morgan and Zaslavsky 2018) then
//! give both sides one mix of pairs and periods. Both steps pool thin pairs, so that a few hundred trips can all be used.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use rayon::prelude::*;

use super::overlap::{MatchedTrip, overlap};
use super::percentiles::Balanced;
use super::{BASELINE, MIN_DAYS, RUN};
use crate::ZoneId;
use crate::base::stats::numbered;
use crate::city::network::keys::mixed;
use crate::observed::calibration::Sample;

/// Of backfitting.
const ROUNDS: usize = 6;
/// A zone, or a pair, is half way to being balanced when the smaller side would have so many trips in it.
const ZONE_PRIOR_TRIPS: f64 = 20.0;
const PAIR_PRIOR_TRIPS: f64 = 5.0;
/// With too few days, each side's trips are dealt into so many groups, which stand in for days.
const GROUPS: u64 = 30;

pub(crate) struct Matched {
    pub zones: Vec<ZoneId>,
    /// Each with the indices of its zones.
    pub pairs: Vec<[usize; 2]>,
    /// By rising value.
    trips: Vec<MatchedTrip>,
    days: usize,
    /// If not, a side has too few days, and its trips are taken as independent.
    pub is_by_day: bool,
    /// Whether a percentile is averaged with its neighbours, which a thin sample gains much from.
    pub is_smoothed: bool,
}

/// The group of each trip.
struct Factor {
    groups: Vec<u32>,
    count: usize,
}

impl Factor {
    fn new(groups: impl Iterator<Item = usize>) -> Self {
        let groups = Vec::from_iter(groups.map(|group| group as u32));
        Self { count: groups.iter().max().map_or(0, |&most| most as usize + 1), groups }
    }

    /// By group: its size, and the sum of its `values`.
    fn sums(&self, values: &[f64]) -> Vec<[f64; 2]> {
        let mut sums = vec![[0.0; 2]; self.count];
        for (&group, value) in self.groups.iter().zip(values) {
            let [size, sum] = &mut sums[group as usize];
            (*size, *sum) = (*size + 1.0, *sum + value);
        }
        sums
    }
}

/// The variance within groups over that between them, by one-way analysis of variance. A group's mean is shrunk as if it
/// had so many more values of 0.
fn prior_size(sums: &[[f64; 2]], values: &[f64]) -> f64 {
    let used = || sums.iter().filter(|[size, _]| *size > 0.0);
    let (all, groups) = (values.len() as f64, used().count() as f64);
    let explained: f64 = used().map(|[size, sum]| sum * sum / size).sum();
    let within = (values.iter().map(|value| value * value).sum::<f64>() - explained) / (all - groups);
    let between = (explained - groups * within) / all;
    if groups > 1.0 && between > 0.0 { (within / between).max(1e-3) } else { f64::INFINITY }
}

/// By trip: the level of its pair, as the other trips show it. `fixed` factors are fitted, and left in the values.
fn levels(values: &[f64], fixed: [&Factor; 2], random: [&Factor; 3]) -> Vec<f64> {
    let factors = Vec::from_iter(fixed.into_iter().chain(random));
    let mut effects = Vec::from_iter(factors.iter().map(|factor| vec![0.0; factor.count]));
    let (mut residuals, mut levels) = (values.to_vec(), vec![0.0; values.len()]);
    for round in 1..=ROUNDS {
        for (index, (factor, effects)) in factors.iter().zip(&mut effects).enumerate() {
            let groups = || factor.groups.iter().map(|&group| group as usize);
            residuals.iter_mut().zip(groups()).for_each(|(residual, group)| *residual += effects[group]);
            let sums = factor.sums(&residuals);
            let prior = if index < fixed.len() { 0.0 } else { prior_size(&sums, &residuals) };
            *effects = sums.iter().map(|[size, sum]| sum / (size + prior).max(1.0)).collect();
            for ((residual, level), group) in residuals.iter_mut().zip(&mut levels).zip(groups()) {
                if round == ROUNDS && index >= fixed.len() {
                    *level += (sums[group][1] - *residual) / (sums[group][0] - 1.0 + prior);
                }
                *residual -= effects[group];
            }
        }
    }
    levels
}

impl Matched {
    pub fn new(samples: [&Sample; 2]) -> Self {
        let ends = || samples.iter().flat_map(|sample| &sample.pairs).map(|(ends, _)| ends);
        let zones = Vec::from_iter(BTreeSet::from_iter(ends().flatten()).into_iter().cloned());
        let indices =
            |ends: &[ZoneId; 2]| ends.each_ref().map(|zone| zones.partition_point(|other| other < zone));
        let pairs = Vec::from_iter(BTreeSet::from_iter(ends().map(indices)));
        let days = samples.map(Sample::days);
        let is_by_day = days.iter().all(|days| days.len() >= MIN_DAYS);
        let days: HashMap<i32, u32> = days[BASELINE].union(&days[RUN]).copied().zip(0..).collect();

        let minutes = samples[BASELINE].minutes.max(samples[RUN].minutes);
        let (mut periods, mut day_types) = (BTreeMap::new(), BTreeMap::new());
        let (mut trips, mut scales) = (Vec::new(), vec![None; pairs.len()]);
        for (side, sample) in samples.into_iter().enumerate() {
            let of_pairs = Vec::from_iter(
                sample.pairs.iter().map(|(ends, _)| pairs.partition_point(|other| *other < indices(ends))),
            );
            of_pairs
                .iter()
                .zip(sample.weights())
                .for_each(|(&pair, weight)| _ = scales[pair].get_or_insert(weight));
            let of_periods = Vec::from_iter(sample.periods.iter().map(|own| {
                let next = day_types.len() as u16;
                let day_type = *day_types.entry(own.day_type.as_str()).or_insert(next);
                let next = [periods.len() as u16, own.state as u16, day_type];
                *periods.entry((day_type, own.start / minutes)).or_insert(next)
            }));
            trips.extend((0..).zip(&sample.trips).map(|(number, trip)| {
                let [period, state, day_type] = of_periods[usize::from(trip.period)];
                let group = side as u64 * GROUPS + mixed(number, 0) % GROUPS;
                MatchedTrip {
                    side,
                    day: if is_by_day { days[&trip.day] } else { group as u32 },
                    pair: of_pairs[trip.pair as usize] as u32,
                    period,
                    state,
                    day_type,
                    value: f64::from(trip.value).ln(),
                    weight: 1.0,
                }
            }));
        }

        let factor = |group: &dyn Fn(&MatchedTrip) -> usize| Factor::new(trips.iter().map(group));
        let [origin, destination] = [0, 1].map(|end| factor(&|trip| pairs[trip.pair as usize][end]));
        let [side, period, pair] = [
            factor(&|trip| trip.side),
            factor(&|trip| trip.period.into()),
            factor(&|trip| trip.pair as usize),
        ];
        let cell = Factor::new(numbered(trips.iter().map(|trip| (trip.pair, trip.period))).into_iter());
        let values = Vec::from_iter(trips.iter().map(|trip| trip.value));
        let levels = levels(&values, [&side, &period], [&origin, &destination, &pair]);
        let sizes = samples.map(|sample| sample.trips.len() as f64);
        for (factor, prior) in [
            (period, ZONE_PRIOR_TRIPS),
            (origin, ZONE_PRIOR_TRIPS),
            (destination, ZONE_PRIOR_TRIPS),
            (pair, PAIR_PRIOR_TRIPS),
            (cell, PAIR_PRIOR_TRIPS),
        ] {
            let (mut weights, groups) =
                (vec![[0.0; 2]; factor.count], factor.groups.iter().map(|&group| group as usize));
            trips
                .iter()
                .zip(groups.clone())
                .for_each(|(trip, group)| weights[group][trip.side] += trip.weight);
            let multipliers = overlap(&weights, sizes, prior);
            trips
                .iter_mut()
                .zip(groups)
                .for_each(|(trip, group)| trip.weight *= multipliers[group][trip.side]);
        }
        for (trip, level) in trips.iter_mut().zip(levels) {
            trip.value -= level;
            trip.weight *= scales[trip.pair as usize].unwrap_or(1.0);
        }
        trips.par_sort_by(|a, b| a.value.total_cmp(&b.value));
        Self {
            is_smoothed: true,
            zones,
            pairs,
            trips,
            days: if is_by_day { days.len() } else { 2 * GROUPS as usize },
            is_by_day,
        }
    }

    pub fn has_common_period(&self) -> bool {
        let of =
            |side: usize| self.trips.iter().filter(move |trip| trip.side == side).map(|trip| trip.period);
        let periods = HashSet::<u16>::from_iter(of(BASELINE));
        of(RUN).any(|period| periods.contains(&period))
    }

    /// The trips that are `wanted`, which must be many, with the same mix of periods on both sides.
    pub fn city(&self, wanted: impl Fn(&MatchedTrip) -> bool) -> Balanced<'_> {
        Balanced::new(
            self.trips.iter().filter(|trip| wanted(trip)),
            |trip| trip.period.into(),
            self.days,
            self.is_smoothed,
        )
    }

    /// As [`places`](Self::places), for the trips from and to each zone.
    pub fn of_zones<T: Send>(&self, test: impl Fn(Balanced) -> T + Sync) -> Vec<T> {
        let zones_of = |trip: &MatchedTrip| {
            let [origin, destination] = self.pairs[trip.pair as usize];
            [origin].into_iter().chain((destination != origin).then_some(destination))
        };
        self.places(self.zones.len(), zones_of, test)
    }

    /// Gives `test` the trips of each of `count` places, with the same mix of states and types of day on both sides.
    pub fn places<T: Send, P: IntoIterator<Item = usize>>(
        &self,
        count: usize,
        places_of: impl Fn(&MatchedTrip) -> P,
        test: impl Fn(Balanced) -> T + Sync,
    ) -> Vec<T> {
        let mut lists = vec![Vec::new(); count];
        self.trips
            .iter()
            .for_each(|trip| places_of(trip).into_iter().for_each(|place| lists[place].push(trip)));
        let day_types = self.trips.iter().map(|trip| usize::from(trip.day_type) + 1).max().unwrap_or(1);
        let stratum = |trip: &MatchedTrip| usize::from(trip.state) * day_types + usize::from(trip.day_type);
        let each = |trips: Vec<&MatchedTrip>| {
            test(Balanced::new(trips.into_iter(), stratum, self.days, self.is_smoothed))
        };
        lists.into_par_iter().map(each).collect()
    }
}
