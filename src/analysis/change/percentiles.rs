//! The change in a percentile of some matched trips.
//!
//! The error is found for the share of trips below the percentile, and is turned into values by the order statistics on either
//! side (Woodruff 1952). So it needs no density, and the test of no change is Mood's.

use std::f64::consts::FRAC_PI_2;

use super::matched::{MatchedTrip, overlap};
use super::shift::{Residuals, Shift, Variance};
use super::student::{critical_value, largest, p_value};
use super::{BASELINE, RUN};

/// Each side needs so many trips beyond a percentile.
const MIN_TRIPS_BEYOND: f64 = 5.0;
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
}

impl<'a> Balanced<'a> {
    /// `trips` come by rising value.
    pub(super) fn new(
        trips: impl Iterator<Item = &'a MatchedTrip>,
        stratum: impl Fn(&MatchedTrip) -> usize,
        days: usize,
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
        Self { sides, strata: weights.len(), days }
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

    /// Of the difference between the sides' shares of trips above their own quantiles.
    fn variance(&self, share: f64) -> Option<Variance> {
        let all = || self.sides.iter().flatten();
        let above = |each: &Weighted| ((each.rank - share) / each.weight + 0.5).clamp(0.0, 1.0);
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
        let untested = || Shift::untested(self.quantile(RUN, share) - self.quantile(BASELINE, share));
        (!self.trips().contains(&0)).then(|| self.tested(share).unwrap_or_else(untested))
    }

    fn tested(&self, share: f64) -> Option<Shift> {
        self.trips()
            .iter()
            .all(|&trips| trips as f64 * share.min(1.0 - share) >= MIN_TRIPS_BEYOND)
            .then_some(())?;
        let Variance { error, degrees, run_share, mut influences } = self.variance(share)?;
        // The arcsine makes a share's error the same at every share.
        let (angle, step) = (share.sqrt().asin(), error / (2.0 * (share * (1.0 - share)).sqrt()));
        let moved =
            |side, by: f64| self.quantile(side, (angle + step * by).clamp(0.0, FRAC_PI_2).sin().powi(2));
        let at = |t: f64| moved(RUN, t * run_share) - moved(BASELINE, t * (run_share - 1.0));
        let (value, critical) = (at(0.0), critical_value(degrees));
        let interval = [at(-critical), at(critical)];
        let t = largest(MAX_T, |t| at(-t * value.signum()) * value > 0.0);
        let log_error = (interval[1] - interval[0]) / (2.0 * critical);
        influences.iter_mut().for_each(|each| *each *= log_error / error.max(f64::MIN_POSITIVE));
        Some(Shift { value, interval, p_value: p_value(t, degrees), error: log_error, degrees, influences })
    }
}
