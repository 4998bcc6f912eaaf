//! The change in a percentile of some matched trips.
//!
//! The error is found for the share of trips below the percentile, and is turned into values by the order statistics on either
//! side (Woodruff 1952). So it needs no density, and the test of no change is Mood's.
//!
//! A percentile may be averaged with its neighbours, which is a kernel quantile estimator. The window narrows as trips are added.

use std::f64::consts::FRAC_PI_2;

use super::overlap::{MatchedTrip, overlap};
use super::shift::{Residuals, Shift, Variance};
use super::student::{critical_value, largest, p_value};
use super::{BASELINE, RUN};

/// Each side needs so many trips beyond a percentile.
const MIN_TRIPS_BEYOND: f64 = 5.0;
/// A window has so many percentiles, and reaches at most this share of the way to the nearer extreme.
const WINDOW_POINTS: u8 = 9;
const MAX_REACH: f64 = 0.75;
/// How far a percentile's change differs from the median's, for each unit of its logit: 4 points at the 80th, and 8 at the 95th.
const SHAPE_SPREAD: f64 = 0.027;
/// No test statistic is taken as larger.
const MAX_T: f64 = 100.0;

struct Weighted<'a> {
    trip: &'a MatchedTrip,
    stratum: usize,
    /// A side's add up to 1.
    weight: f64,
    /// The share of its side that lies below it, with half its own weight.
    rank: f64,
}

/// Some trips, with equal weights on both sides in each stratum. A stratum that one side lacks is left out.
pub(crate) struct Balanced<'a> {
    /// Each by rising value.
    sides: [Vec<Weighted<'a>>; 2],
    strata: usize,
    days: usize,
    is_smoothed: bool,
}

impl<'a> Balanced<'a> {
    /// `trips` come by rising value.
    pub(super) fn new(
        trips: impl Iterator<Item = &'a MatchedTrip>,
        stratum: impl Fn(&MatchedTrip) -> usize,
        days: usize,
        is_smoothed: bool,
    ) -> Self {
        let (mut sides, mut weights) = ([Vec::new(), Vec::new()], Vec::new());
        for trip in trips {
            let stratum = stratum(trip);
            weights.resize(weights.len().max(stratum + 1), [0.0; 2]);
            weights[stratum][trip.side] += trip.weight;
            sides[trip.side].push(Weighted { trip, stratum, weight: trip.weight, rank: 0.0 });
        }
        let multipliers = overlap(&weights, sides.each_ref().map(|side| side.len() as f64), 0.0);
        for (index, side) in sides.iter_mut().enumerate() {
            side.iter_mut().for_each(|each| each.weight *= multipliers[each.stratum][index]);
            side.retain(|each| each.weight > 0.0);
            let (total, mut below) = (side.iter().map(|each| each.weight).sum::<f64>(), 0.0);
            for each in side {
                each.weight /= total;
                each.rank = below + each.weight / 2.0;
                below += each.weight;
            }
        }
        Self { sides, strata: weights.len(), days, is_smoothed }
    }

    /// Those of the baseline and of the run.
    pub fn trips(&self) -> [usize; 2] {
        self.sides.each_ref().map(Vec::len)
    }

    fn quantile(&self, side: usize, share: f64) -> f64 {
        let trips = &self.sides[side];
        let next = trips.partition_point(|each| each.rank < share);
        let [low, high] = [next.saturating_sub(1), next.min(trips.len() - 1)].map(|index| &trips[index]);
        let part = if high.rank > low.rank { (share - low.rank) / (high.rank - low.rank) } else { 0.0 };
        low.trip.value + part * (high.trip.value - low.trip.value)
    }

    /// Half the width of the window around `share`.
    fn reach(&self, share: f64) -> f64 {
        let trips = self.trips()[BASELINE].min(self.trips()[RUN]) as f64;
        if self.is_smoothed { trips.cbrt().recip().min(MAX_REACH * share.min(1.0 - share)) } else { 0.0 }
    }

    /// The mean quantile in the window around `share`, when the arcsine of the root of each share is moved `by` so much.
    fn smoothed(&self, side: usize, share: f64, by: f64) -> f64 {
        let (reach, count) = (self.reach(share), f64::from(WINDOW_POINTS));
        let shares = (0..WINDOW_POINTS).map(|point| share + reach * (f64::from(2 * point + 1) / count - 1.0));
        let moved = shares.map(|share| (share.sqrt().asin() + by).clamp(0.0, FRAC_PI_2).sin().powi(2));
        moved.map(|share| self.quantile(side, share)).sum::<f64>() / count
    }

    /// Of the difference between the sides' shares of trips above their own quantiles.
    fn variance(&self, share: f64) -> Option<Variance> {
        let all = || self.sides.iter().flatten();
        let width = 2.0 * self.reach(share);
        let above = |each: &Weighted| ((each.rank - share) / each.weight.max(width) + 0.5).clamp(0.0, 1.0);
        let mut strata = vec![[0.0; 2]; self.strata];
        for each in all() {
            let [weight, sum] = &mut strata[each.stratum];
            (*weight, *sum) = (*weight + each.weight, *sum + each.weight * above(each));
        }
        let mut residuals = Residuals::new(self.days);
        for each in all() {
            let [weight, sum] = strata[each.stratum];
            let residual = each.weight * (above(each) - sum / weight) / (1.0 - each.weight / weight).sqrt();
            residuals.add(each.trip.side, each.trip.day as usize, each.weight, residual, residual * residual);
        }
        residuals.variance()
    }

    /// None if a side has no trips. It is untested if there are too few trips or days to tell.
    pub fn shift(&self, percent: f64) -> Option<Shift> {
        let share = percent / 100.0;
        let untested =
            || Shift::untested(self.smoothed(RUN, share, 0.0) - self.smoothed(BASELINE, share, 0.0));
        (!self.trips().contains(&0)).then(|| self.tested(share).unwrap_or_else(untested))
    }

    /// The same, pooled with the median's. That matters only with a few hundred trips, where a tail is far less sure.
    pub fn pooled_shift(&self, percent: f64) -> Option<Shift> {
        let spread =
            if self.is_smoothed { SHAPE_SPREAD * (percent / (100.0 - percent)).ln().abs() } else { 0.0 };
        Some(self.shift(percent)?.pooled(&self.shift(50.0)?, spread))
    }

    fn tested(&self, share: f64) -> Option<Shift> {
        self.trips()
            .iter()
            .all(|&trips| trips as f64 * share.min(1.0 - share) >= MIN_TRIPS_BEYOND)
            .then_some(())?;
        let Variance { error, degrees, run_share, mut influences } = self.variance(share)?;
        // The arcsine makes a share's error the same at every share.
        let step = error / (2.0 * (share * (1.0 - share)).sqrt());
        let moved = |side, by: f64| self.smoothed(side, share, step * by);
        let at = |t: f64| moved(RUN, t * run_share) - moved(BASELINE, t * (run_share - 1.0));
        let (value, critical) = (at(0.0), critical_value(degrees));
        let interval = [at(-critical), at(critical)];
        let t = largest(MAX_T, |t| at(-t * value.signum()) * value > 0.0);
        let log_error = (interval[1] - interval[0]) / (2.0 * critical);
        influences.iter_mut().for_each(|each| *each *= log_error / error.max(f64::MIN_POSITIVE));
        Some(Shift { value, interval, p_value: p_value(t, degrees), error: log_error, degrees, influences })
    }
}
