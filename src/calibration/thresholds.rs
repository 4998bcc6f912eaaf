//! The alphas at which each pair's LOS classes end.

use rayon::prelude::*;

use super::percentile::{percentile, sorted};
use super::sample::Sample;
use super::{CalibrationSettings, Method, PairAlphas, Source, pool};

/// The pooled thresholds, and each pair's times and thresholds, as yet without states.
pub(super) fn find(samples: &[Sample], settings: &CalibrationSettings) -> (Vec<f64>, Vec<PairAlphas>) {
    let percents = match settings.method {
        Method::Robust => [50.0, 80.0, 95.0],
        Method::Paper => [50.0, 80.0, 100.0],
    };
    let own = |sample: &Sample| {
        let seconds = sorted(sample.pair.trips.iter().map(|trip| trip.seconds()));
        let [tau_min, tau_50, tau_80, tau_max] =
            [0.0, 50.0, 80.0, 100.0].map(|percent| percentile(&seconds, percent));
        let alphas = sorted(sample.alphas.iter().copied());
        PairAlphas {
            origin: sample.pair.origin.clone(),
            destination: sample.pair.destination.clone(),
            trips: seconds.len(),
            tau_min,
            tau_50,
            tau_80,
            tau_max,
            thresholds: percents.map(|percent| percentile(&alphas, percent)).to_vec(),
            source: Source::Observed,
            states: Vec::new(),
        }
    };
    let mut pairs: Vec<PairAlphas> = samples.par_iter().map(own).collect();

    let references =
        || pairs.iter().zip(samples).filter(|(_, sample)| sample.is_reference).map(|(pair, _)| pair);
    let mut pooled: Vec<f64> =
        (0..percents.len()).map(|class| pool(references().map(|pair| pair.thresholds[class]), 1.0)).collect();
    // A class that was raised off 1 must not pass the next.
    for class in 1..pooled.len() {
        pooled[class] = pooled[class].max(pooled[class - 1]);
    }
    for pair in pairs.iter_mut().filter(|pair| pair.trips < settings.min_trips || pair.thresholds[0] <= 1.0) {
        (pair.thresholds, pair.source) = (pooled.clone(), Source::Pooled);
    }
    (pooled, pairs)
}
