//! Whether trips start and end in other zones than they did, and by how much.

use std::collections::{BTreeMap, HashMap};

use super::shift::Residuals;
use super::{BASELINE, RUN};
use crate::ZoneId;
use crate::base::hash::fnv1a;
use crate::city::network::keys::{mixed, uniform};
use crate::observed::calibration::Sample;

/// The pattern has moved if zones' shares changed by this much beyond chance, in root mean square.
const MIN_MOVE: f64 = 0.15;
/// And if that is so many standard errors.
const MIN_ERRORS: f64 = 3.0;
/// Of iterative proportional fitting.
const ROUNDS: usize = 10;

/// A zone, as an origin (0) or a destination (1).
type End = (usize, ZoneId);

struct Share {
    /// Of all trips, by side.
    shares: [f64; 2],
    /// Of their difference.
    variance: f64,
}

impl Share {
    fn mean(&self) -> f64 {
        self.shares[BASELINE].midpoint(self.shares[RUN])
    }
}

pub(crate) struct PatternChange {
    ends: BTreeMap<End, Share>,
    /// The baseline's.
    pairs: Vec<([ZoneId; 2], usize)>,
    /// The root mean square of the zones' relative changes, less what chance gives.
    pub size: f64,
    pub has_moved: bool,
}

impl PatternChange {
    pub fn new(samples: [&Sample; 2]) -> Self {
        let days = samples.map(Sample::days);
        let days: HashMap<i32, usize> = days[BASELINE].union(&days[RUN]).copied().zip(0..).collect();
        // By day and by side: the share of that side's trips, and the sum of the squares of each trip's.
        let mut totals = vec![[[0.0; 2]; 2]; days.len()];
        let mut of_ends = BTreeMap::<(usize, &ZoneId), Vec<[f64; 2]>>::new();
        for (side, sample) in samples.into_iter().enumerate() {
            let (weights, all) =
                (sample.weights(), sample.pairs.iter().map(|(_, trips)| *trips as f64).sum::<f64>());
            for own in sample.trips.chunk_by(|a, b| a.pair == b.pair) {
                let (pair, own) =
                    (own[0].pair as usize, Vec::from_iter(own.iter().map(|trip| days[&trip.day])));
                let weight = weights[pair] / all;
                for &day in &own {
                    totals[day][side][0] += weight;
                    totals[day][side][1] += weight * weight;
                }
                for end in sample.pairs[pair].0.iter().enumerate() {
                    let by_day = of_ends.entry(end).or_insert_with(|| vec![[0.0; 2]; days.len()]);
                    own.iter().for_each(|&day| by_day[day][side] += weight);
                }
            }
        }
        let squares: f64 = totals.iter().flatten().map(|[_, squares]| squares).sum();
        let share = |by_day: Vec<[f64; 2]>| {
            let shares = [BASELINE, RUN].map(|side| by_day.iter().map(|day| day[side]).sum::<f64>());
            let mut residuals = Residuals::new(days.len());
            for (day, side) in (0..days.len()).flat_map(|day| [(day, BASELINE), (day, RUN)]) {
                let [all, _] = totals[day][side];
                residuals.add(side, day, all, by_day[day][side] - shares[side] * all, 0.0);
            }
            let mean = shares[BASELINE].midpoint(shares[RUN]);
            let of_days = residuals.variance().map_or(0.0, |variance| variance.error.powi(2));
            Share { shares, variance: of_days.max(mean * (1.0 - mean) * squares) }
        };
        let ends: BTreeMap<End, Share> =
            of_ends.into_iter().map(|((end, zone), by_day)| ((end, zone.clone()), share(by_day))).collect();
        let sum = |of: &dyn Fn(&Share) -> f64| ends.values().map(of).sum::<f64>();
        let excess =
            sum(&|end| ((end.shares[RUN] - end.shares[BASELINE]).powi(2) - end.variance) / end.mean());
        let error = sum(&|end| 2.0 * (end.variance / end.mean()).powi(2)).sqrt();
        let size = (excess.max(0.0) / 2.0).sqrt();
        let has_moved = size > MIN_MOVE && excess > MIN_ERRORS * error;
        Self { ends, pairs: samples[BASELINE].pairs.clone(), size, has_moved }
    }

    /// What multiplies the baseline's demand between two zones. Each zone's change is shrunk by its own error (empirical
    /// Bayes). A `draw` adds a random error of the size that is left.
    pub fn factors(&self, draw: Option<u64>) -> impl Fn([&ZoneId; 2]) -> f64 + use<> {
        let target = |((end, zone), own): (&End, &Share)| {
            let noise = own.variance / own.mean().powi(2);
            let weight = self.size.powi(2) / (self.size.powi(2) + noise).max(f64::MIN_POSITIVE);
            let error =
                draw.map_or(0.0, |draw| normal(mixed(mixed(draw, *end as u64), fnv1a(zone.as_str()).into())));
            let share = own.shares[BASELINE] + weight * (own.shares[RUN] - own.shares[BASELINE]);
            ((*end, zone.clone()), share * (error * (weight * noise).sqrt()).exp())
        };
        let targets: BTreeMap<End, f64> = self.ends.iter().map(target).collect();
        let all: f64 = self.pairs.iter().map(|(_, trips)| *trips as f64).sum();
        let mut factors: [HashMap<ZoneId, f64>; 2] = Default::default();
        for end in (0..2 * ROUNDS).map(|step| step % 2) {
            let mut sums = HashMap::<&ZoneId, f64>::new();
            for (zones, trips) in &self.pairs {
                let other = factors[1 - end].get(&zones[1 - end]).unwrap_or(&1.0);
                *sums.entry(&zones[end]).or_default() += other * *trips as f64 / all;
            }
            let factor = |(zone, sum): (&ZoneId, f64)| {
                let target = targets.get(&(end, zone.clone())).filter(|_| sum > 0.0);
                (zone.clone(), target.map_or(1.0, |target| target / sum))
            };
            factors[end] = sums.into_iter().map(factor).collect();
        }
        move |zones| (0..2).map(|end| factors[end].get(zones[end]).unwrap_or(&1.0)).product()
    }
}

/// A standard normal value, by Box and Muller's method.
fn normal(key: u64) -> f64 {
    (-2.0 * (1.0 - uniform(key)).ln()).sqrt() * (std::f64::consts::TAU * uniform(mixed(key, 0))).cos()
}
