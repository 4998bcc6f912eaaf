//! Two-fold cross-validation, which chooses the prior sample sizes.
//!
//! The sample is split by alternate days. Each fold is fitted in turn, and scored on the other by the pinball
//! (quantile) loss, which is least at the true percentile.

use rayon::prelude::*;

use super::Choice;
use super::percentile::Sorted;
use super::samples::{PairSample, PercentileRules, Percentiles, SampledTrip};
use super::shrinkage::{CityEstimate, Design, DirectEstimate, Fit, PriorSize};
use crate::observed::travel_times::MINUTES_A_DAY;

/// The prior sample sizes that are tried, in trips. The last still leaves a very busy pair most of the weight.
const GRID: [f64; 10] = [0.1, 1.0, 3.0, 10.0, 20.0, 40.0, 80.0, 160.0, 400.0, 1000.0];
/// The index in [`GRID`] at which the search starts.
const GRID_START: usize = 5;
/// The search moves only for a larger fall in the total loss.
const MIN_IMPROVEMENT: f64 = 1e-6;
/// Complete pooling: every pair takes the city's value.
pub(super) const CITY_WIDE: PriorSize = PriorSize { pair: 1e12, zone: 1e12 };
/// The loss is flat near its minimum, where a larger prior gives much steadier alphas. So we take the largest that gives
/// up at most this share of the best gain over complete pooling, much as the one-standard-error rule does.
pub(super) const LOSS_TOLERANCE: f64 = 0.1;

/// Days make usable folds if the second has this many whole tenths of the trips.
const BALANCED_TENTHS: std::ops::Range<usize> = 1..9;
/// No percentile nearer than this to 0 or 100 is scored.
const MIN_SCORED_PERCENT: f64 = 1.0;

/// By fold, and then by pair.
type Estimates = [Vec<Option<DirectEstimate>>; 2];

/// One pair's trips in one fold.
pub(super) struct FoldSample {
    pub values: Sorted,
    /// The cumulative sums of the values' logarithms, from 0.
    sums: Vec<f64>,
}

impl FoldSample {
    fn new(values: Vec<f32>) -> Self {
        let values = Sorted::new(values);
        let mut sum = 0.0;
        let sums = [0.0].into_iter().chain(values.values().map(|value| {
            sum += value.ln();
            sum
        }));
        Self { sums: sums.collect(), values }
    }

    /// The pinball loss of `log` as the logarithm of their `percent`th percentile.
    pub fn pinball_loss(&self, log: f64, percent: f64) -> f64 {
        let all = self.values.len();
        let below = self.values.count_up_to(log.exp());
        let over = self.sums[all] - self.sums[below] - (all - below) as f64 * log;
        let under = below as f64 * log - self.sums[below];
        (percent * over + (100.0 - percent) * under) / 100.0
    }
}

/// How trips are dealt into two folds.
#[derive(Clone, Copy)]
pub(super) struct Split {
    /// If the days would make unequal folds, trips are dealt at random.
    pub by_day: bool,
    /// The bit of the day's number, or of the trip's random number, that gives the fold.
    bit: u32,
}

impl Split {
    /// By day, if that leaves each fold about a tenth of `trips` or more.
    fn new<'a>(trips: impl Iterator<Item = &'a SampledTrip> + Clone, bit: u32) -> Self {
        let by_day = Self { by_day: true, bit };
        let in_second = trips.clone().filter(|trip| by_day.fold_of(trip) == 1).count();
        let tenths = 10 * in_second / trips.count().max(1);
        Self { by_day: BALANCED_TENTHS.contains(&tenths), bit }
    }

    /// A week has an odd number of days, so each day of the week falls in both folds.
    pub fn fold_of(self, trip: &SampledTrip) -> usize {
        let number = if self.by_day { trip.minute.div_euclid(MINUTES_A_DAY) as u32 } else { trip.random };
        (number >> self.bit & 1) as usize
    }
}

/// The two folds of a study's sample. Each array here is by fold, and then by pair.
pub(super) struct Folds<'a> {
    design: &'a Design,
    samples: &'a [PairSample],
    pooling: Choice,
    pub split: Split,
    pub trips: [Vec<FoldSample>; 2],
    pub percentiles: [Vec<Percentiles>; 2],
    /// The logarithm of each pair's median, after shrinkage. The other quantities are offsets from it.
    log_medians: [Vec<f64>; 2],
    /// The one that was chosen for those medians.
    pub median_prior_size: PriorSize,
}

impl<'a> Folds<'a> {
    pub fn new(
        design: &'a Design,
        samples: &'a [PairSample],
        rules: &PercentileRules,
        pooling: Choice,
        centre: CityEstimate,
    ) -> Self {
        Self::of(design, samples, rules, pooling, centre, None)
    }

    /// The trips of one fold, split in two again. They know nothing of the other fold.
    pub fn within(&self, fold: usize, rules: &PercentileRules, centre: CityEstimate) -> Self {
        Self::of(self.design, self.samples, rules, self.pooling, centre, Some((self.split, fold)))
    }

    fn of(
        design: &'a Design,
        samples: &'a [PairSample],
        rules: &PercentileRules,
        pooling: Choice,
        centre: CityEstimate,
        outer: Option<(Split, usize)>,
    ) -> Self {
        let is_in = |trip: &SampledTrip| outer.is_none_or(|(split, fold)| split.fold_of(trip) == fold);
        let all = samples.iter().flat_map(|pair| &pair.sample).filter(|trip| is_in(trip));
        let split = Split::new(all, u32::from(outer.is_some()));
        let trips = split_into_folds(samples, split, is_in);
        let percentiles = trips
            .each_ref()
            .map(|fold| fold.par_iter().map(|pair| rules.percentiles(&pair.values)).collect());
        let mut folds = Self {
            design,
            samples,
            pooling,
            split,
            trips,
            percentiles,
            log_medians: [0, 1].map(|_| vec![0.0; samples.len()]),
            median_prior_size: CITY_WIDE,
        };
        let medians = folds.estimates(|percentiles| percentiles.log_median);
        folds.median_prior_size = folds.best_prior_size(&medians, &folds.trips, 50.0, centre, 0.0);
        folds.log_medians = folds.predictions(&medians, centre, folds.median_prior_size);
        folds
    }

    /// The trips of each fold that are `wanted`.
    pub fn trips_where(&self, wanted: impl Fn(&SampledTrip) -> bool + Sync) -> [Vec<FoldSample>; 2] {
        split_into_folds(self.samples, self.split, wanted)
    }

    fn estimates(&self, pick: impl Fn(&Percentiles) -> Option<DirectEstimate>) -> Estimates {
        self.percentiles.each_ref().map(|fold| fold.iter().map(&pick).collect())
    }

    /// The logarithm of the percentile that each fold predicts for each pair.
    fn predictions(&self, estimates: &Estimates, city: CityEstimate, prior_size: PriorSize) -> [Vec<f64>; 2] {
        [0, 1].map(|fold| {
            let fit = Fit::new(self.design, &estimates[fold], city, prior_size);
            let pairs = self.design.covariates.iter().zip(&estimates[fold]).zip(&self.log_medians[fold]);
            pairs.map(|((&covariates, &direct), centre)| centre + fit.value(covariates, direct)).collect()
        })
    }

    /// The [best prior](Self::best_prior_size) for the offset of the percentile at `index` among the rules'.
    pub fn offset_prior_size(&self, index: usize, percent: f64, city: CityEstimate) -> PriorSize {
        // A minimum or a maximum cannot be scored, so it takes the prior that suits the percentile next to it.
        let estimates = self.estimates(|percentiles| percentiles.offsets[index]);
        let percent = percent.clamp(MIN_SCORED_PERCENT, 100.0 - MIN_SCORED_PERCENT);
        self.best_prior_size(&estimates, &self.trips, percent, city, LOSS_TOLERANCE)
    }

    /// The largest prior with which each fold's `estimates` predict the other's `trips` nearly best.
    ///
    /// Coordinate descent on the grid. It then raises the pairs' prior, within `tolerance` of the best gain.
    pub fn best_prior_size(
        &self,
        estimates: &Estimates,
        trips: &[Vec<FoldSample>; 2],
        percent: f64,
        city: CityEstimate,
        tolerance: f64,
    ) -> PriorSize {
        let prior_size = |[pair, zone]: [usize; 2]| match self.pooling {
            Choice::Given(trips) if trips > 0 => PriorSize { pair: trips as f64, zone: GRID[zone] },
            _ => PriorSize { pair: GRID[pair], zone: GRID[zone] },
        };
        let loss_at = |prior_size: PriorSize| {
            let predicted = self.predictions(estimates, city, prior_size);
            (0..2)
                .flat_map(|fold| predicted[fold].iter().zip(&trips[1 - fold]))
                .map(|(&log, held_out)| held_out.pinball_loss(log, percent))
                .sum::<f64>()
        };
        let mut known = [[None; GRID.len()]; GRID.len()];
        let mut loss = |[pair, zone]: [usize; 2]| {
            *known[pair][zone].get_or_insert_with(|| loss_at(prior_size([pair, zone])))
        };
        let mut best = [GRID_START; 2];
        loop {
            let [pair, zone] = best;
            let least = loss(best);
            let neighbours = [
                [pair + 1, zone],
                [pair.wrapping_sub(1), zone],
                [pair, zone + 1],
                [pair, zone.wrapping_sub(1)],
            ];
            let mut on_grid =
                neighbours.into_iter().filter(|next| next.iter().all(|&index| index < GRID.len()));
            match on_grid.find(|&next| loss(next) < least - MIN_IMPROVEMENT) {
                Some(next) => best = next,
                None => break,
            }
        }
        let acceptable = loss(best) + tolerance * (loss_at(CITY_WIDE) - loss(best)).max(0.0);
        let [mut pair, zone] = best;
        while pair + 1 < GRID.len() && loss([pair + 1, zone]) <= acceptable {
            pair += 1;
        }
        prior_size([pair, zone])
    }
}

fn split_into_folds(
    samples: &[PairSample],
    split: Split,
    wanted: impl Fn(&SampledTrip) -> bool + Sync,
) -> [Vec<FoldSample>; 2] {
    [0, 1].map(|fold| {
        let is_in = |trip: &&SampledTrip| split.fold_of(trip) == fold && wanted(trip);
        let values = |pair: &PairSample| pair.sample.iter().filter(is_in).map(|trip| trip.value).collect();
        samples.par_iter().map(|pair| FoldSample::new(values(pair))).collect()
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_loss_is_the_pinball_loss() {
        let values = [1.0_f32, 2.0, 4.0, 8.0];
        for (guess, percent) in [(0.5_f64, 50.0), (3.0, 80.0), (9.0, 5.0)] {
            let each = values
                .map(|value| (f64::from(value) / guess).ln())
                .map(|miss| miss * (percent / 100.0 - f64::from(miss < 0.0)));
            let found = FoldSample::new(values.to_vec()).pinball_loss(guess.ln(), percent);
            assert!((found - each.iter().sum::<f64>()).abs() < 1e-12);
        }
    }
}
