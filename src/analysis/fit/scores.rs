//! The usual measures of how well modelled times and flows agree with observed ones.

use serde::Serialize;

use crate::observed::calibration::weighted_percentile;

/// UK TAG M3.1 accepts a time within this share, or within a minute, and a flow whose GEH is under this.
const TAG_SHARE: f64 = 0.15;
const TAG_MINUTES: f64 = 1.0;
const TAG_GEH: f64 = 5.0;

#[derive(Clone, Copy)]
pub(crate) struct Compared {
    pub observed: f64,
    pub modelled: f64,
    pub weight: f64,
}

#[derive(Clone, Copy, Serialize)]
pub(crate) struct TimeScores {
    /// The median of modelled over observed, less 1.
    pub bias: f64,
    pub median_error: f64,
    /// The share that is within 15% or a minute.
    pub within_tag: f64,
}

#[derive(Clone, Copy, Serialize)]
pub(crate) struct FlowScores {
    /// The modelled total over the observed one, less 1.
    pub total_error: f64,
    /// As a share of the mean count.
    pub rmse: f64,
    pub geh_under_5: f64,
}

fn median(values: &[Compared], of: fn(f64) -> f64) -> Option<f64> {
    let mut errors: Vec<_> =
        values.iter().map(|each| (of(each.modelled / each.observed - 1.0), each.weight)).collect();
    weighted_percentile(&mut errors, 50.0)
}

fn share(values: &[Compared], passes: impl Fn(&Compared) -> bool) -> f64 {
    let passed = values.iter().filter(|each| passes(each)).fold(0.0, |sum, each| sum + each.weight);
    passed / values.iter().map(|each| each.weight).sum::<f64>()
}

/// The GEH statistic of two hourly flows.
pub(crate) fn geh(observed: f64, modelled: f64) -> f64 {
    if observed == modelled {
        0.0
    } else {
        (2.0 * (modelled - observed).powi(2) / (modelled + observed)).sqrt()
    }
}

impl TimeScores {
    pub(super) fn of(times: &[Compared]) -> Option<Self> {
        Some(Self {
            bias: median(times, |error| error)?,
            median_error: median(times, f64::abs)?,
            within_tag: share(times, |each| {
                (each.modelled - each.observed).abs() <= (TAG_SHARE * each.observed).max(TAG_MINUTES)
            }),
        })
    }
}

impl FlowScores {
    pub fn of(flows: &[Compared]) -> Option<Self> {
        let mean = |of: fn(&Compared) -> f64| flows.iter().map(of).sum::<f64>() / flows.len() as f64;
        let observed = Some(mean(|each| each.observed)).filter(|&mean| mean > 0.0)?;
        Some(Self {
            total_error: mean(|each| each.modelled) / observed - 1.0,
            rmse: mean(|each| (each.modelled - each.observed).powi(2)).sqrt() / observed,
            geh_under_5: share(flows, |each| geh(each.observed, each.modelled) < TAG_GEH),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn scores_are_those_worked_by_hand() {
        let compared = |pairs: &[[f64; 2]]| -> Vec<Compared> {
            pairs.iter().map(|&[observed, modelled]| Compared { observed, modelled, weight: 1.0 }).collect()
        };
        let times = TimeScores::of(&compared(&[[2.0, 3.0], [10.0, 7.5], [20.0, 22.5]])).unwrap();
        assert_eq!([times.bias, times.median_error, times.within_tag], [0.125, 0.25, 2.0 / 3.0]);
        let flows = FlowScores::of(&compared(&[[100.0, 300.0], [700.0, 700.0]])).unwrap();
        assert_eq!(
            [flows.total_error, flows.rmse, flows.geh_under_5],
            [0.25, 20_000_f64.sqrt() / 400.0, 0.5]
        );
        assert_eq!(geh(100.0, 300.0), 200_f64.sqrt());
    }
}
