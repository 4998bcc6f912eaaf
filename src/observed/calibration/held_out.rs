//! Scores the whole calibration on held-out days, by nested cross-validation.
//!
//! Each fold is fitted in turn and scored on the other. Its prior sample sizes are chosen by a cross-validation
//! within that fold, so the days that are scored have no say in them.

use rayon::prelude::*;

use super::cross_validation::CITY_WIDE;
use super::fitting::Fitter;
use super::residuals::Residuals;
use super::samples::city_log_median;
use super::shrinkage::{DirectEstimate, Fit};
use super::{Coverage, HeldOut};

/// With fewer trips than this, a share of them says nothing.
const MIN_TRIPS: usize = 100;

/// What one fold predicts of one percentile: its logarithm, by pair.
#[derive(Debug, PartialEq)]
struct Predictions {
    pooled: Vec<f64>,
    city_wide: Vec<f64>,
}

#[derive(Clone, Copy, Default)]
struct Hits {
    inside: usize,
    all: usize,
}

impl Hits {
    fn percent(self) -> Option<f64> {
        (self.all >= MIN_TRIPS).then(|| 100.0 * self.inside as f64 / self.all as f64)
    }
}

impl Fitter<'_> {
    /// For free flow and then each threshold, from the trips of one fold.
    fn predict(&self, fold: usize) -> Vec<Predictions> {
        let own = &self.folds.percentiles[fold];
        let residuals = Residuals::about(
            self.samples,
            |pair| own[pair].log_median,
            |trip| self.folds.split.fold_of(trip) == fold,
        );
        let centre = city_log_median(own.iter(), residuals.median());
        let inner = self.folds.within(fold, self.rules, centre);
        let shrink = |estimates: &[Option<DirectEstimate>], city, prior_size| {
            let fit = Fit::new(self.design, estimates, city, prior_size);
            let pairs = self.design.covariates.iter().zip(estimates);
            pairs.map(|(&covariates, &direct)| fit.value(covariates, direct)).collect::<Vec<f64>>()
        };
        let medians: Vec<_> = own.iter().map(|pair| pair.log_median).collect();
        let centres = shrink(&medians, centre, inner.median_prior_size);
        let predict = |(index, &percent): (usize, &f64)| {
            let city = residuals.offset(percent);
            let offsets: Vec<_> = own.iter().map(|pair| pair.offsets[index]).collect();
            let pooled = shrink(&offsets, city, inner.offset_prior_size(index, percent, city));
            let city_offset = Fit::new(self.design, &offsets, city, CITY_WIDE).city;
            Predictions {
                pooled: centres.iter().zip(pooled).map(|(centre, offset)| centre + offset).collect(),
                city_wide: centres.iter().map(|centre| centre + city_offset).collect(),
            }
        };
        self.rules.percents.par_iter().enumerate().map(predict).collect()
    }

    /// None if there are too few trips to tell.
    pub(super) fn held_out(&self) -> Option<HeldOut> {
        let by_fold: Vec<_> = (0..2).into_par_iter().map(|fold| self.predict(fold)).collect();
        let mut losses = [0.0; 3];
        let mut scored = 0;
        let mut coverage = Vec::new();
        for (index, &percent) in self.rules.percents.iter().enumerate() {
            let mut thin = Hits::default();
            let mut thick = Hits::default();
            for (fold, predictions) in by_fold.iter().enumerate() {
                let Predictions { pooled, city_wide } = &predictions[index];
                for (pair, held_out) in self.folds.trips[1 - fold].iter().enumerate() {
                    let hits =
                        if self.samples[pair].trips >= self.rules.min_trips { &mut thick } else { &mut thin };
                    hits.inside += held_out.values.count_up_to(pooled[pair].exp());
                    hits.all += held_out.values.len();
                    // A pair with no trips in the fold has no unpooled value to compare with.
                    let own = &self.folds.percentiles[fold][pair];
                    if own.log_median.is_some() {
                        let logs = [pooled[pair], own.raw[index].ln(), city_wide[pair]];
                        for (loss, log) in losses.iter_mut().zip(logs) {
                            *loss += held_out.pinball_loss(log, percent);
                        }
                        scored += held_out.values.len();
                    }
                }
            }
            coverage.push(Coverage { nominal: percent, thin: thin.percent(), thick: thick.percent() });
        }
        let [loss, loss_unpooled, loss_city_wide] = losses.map(|loss| loss / scored as f64);
        let by_day = self.folds.split.by_day;
        let held_out = HeldOut { by_day, coverage, loss, loss_unpooled, loss_city_wide };
        (scored >= MIN_TRIPS * self.rules.percents.len()).then_some(held_out)
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_xoshiro::Xoshiro256Plus;

    use super::*;
    use crate::ZoneId;
    use crate::observed::calibration::cross_validation::Folds;
    use crate::observed::calibration::metric::Metric;
    use crate::observed::calibration::samples::{self, PercentileRules};
    use crate::observed::calibration::shrinkage::PriorSize;
    use crate::observed::calibration::{CalibrationSettings, design_of};
    use crate::observed::travel_times::{Calendar, Collector, MINUTES_A_DAY, Trip};

    /// Invented pairs that differ on even days. On odd days they differ `odd_variety` times as much.
    /// Gives what the even days predict, and the prior that all days together choose.
    fn from_even_days(odd_variety: f64) -> (Vec<Predictions>, PriorSize) {
        let mut random = Xoshiro256Plus::seed_from_u64(1);
        let mut collector = Collector::default();
        for pair in (0..64).map(|cell| [cell / 8, cell % 8]) {
            let effect = random.gen_range(-0.5..0.5);
            for day in 0..80 {
                let log: f64 =
                    effect * if day % 2 == 0 { 1.0 } else { odd_variety } + random.gen_range(0.0..0.5);
                let millis = (600_000.0 * log.exp()) as u32;
                collector
                    .add(pair, Trip { minute: day * MINUTES_A_DAY, millis, driven_km: 3.0, straight_km: 2.0 })
                    .unwrap();
            }
        }
        let zones: Vec<ZoneId> = (0..8).map(ZoneId::from).collect();
        let trips = collector.finish(&zones, Calendar::new(&Default::default()).unwrap());
        let settings = CalibrationSettings::default();
        let metric = Metric::new(&trips, settings.method, &mut Vec::new());
        let rules = &PercentileRules::new(&trips, &settings);
        let samples = &samples::of_pairs(&trips, metric, rules).unwrap();
        let (design, _) = &design_of(&trips, samples, metric.measure);
        let residuals = &Residuals::new(samples);
        let centre = city_log_median(samples.iter().map(|pair| &pair.percentiles), residuals.median());
        let folds = &Folds::new(design, samples, rules, settings.pooling, centre);
        (Fitter { design, samples, rules, residuals, folds }.predict(0), folds.median_prior_size)
    }

    #[test]
    fn the_days_that_are_scored_have_no_say_in_the_predictions() {
        let (predictions, prior_size) = from_even_days(1.0);
        let (other_predictions, other_prior_size) = from_even_days(0.0);
        assert_ne!(prior_size, other_prior_size);
        assert_eq!(predictions, other_predictions);
    }
}
