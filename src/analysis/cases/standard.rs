//! `[standard]`: the accepted times of an earlier run, in place of a run's own percentiles.

use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::observed::calibration::{Calibration, PairAlphas, Sample, weighted_percentile};
use crate::observed::travel_times::Window;
use crate::{Error, Result, ZoneId};

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct StandardSettings {
    /// A folder of results.
    pub from: PathBuf,
}

impl StandardSettings {
    /// New results in `folder` must not push the standard aside.
    pub fn check_output(&self, folder: &Path) -> Result<()> {
        let own = self.from.canonicalize().ok();
        if [folder.to_owned(), folder.join("previous")]
            .iter()
            .any(|path| own.is_some() && path.canonicalize().ok() == own)
        {
            let remedy = "Choose another output folder, or copy the standard to a folder of its own";
            return Err(Error::conflict("holds the standard, which new results would replace", remedy)
                .in_file(folder));
        }
        Ok(())
    }
}

/// By pair, and then by percentile: the pace or time that it accepts.
type Accepted = HashMap<[ZoneId; 2], Vec<f64>>;

#[derive(Serialize)]
pub(crate) struct Standard {
    #[serde(skip)]
    pub settings: StandardSettings,
    /// The first and the last of its trips.
    pub dates: serde_json::Value,
    #[serde(skip)]
    accepted: Accepted,
    /// By percentile: the median of the accepted time over the run's own. A pair that the standard lacks takes this.
    #[serde(skip)]
    usual_factors: Vec<f64>,
    /// The share of the run's trips whose pairs it has.
    pub coverage: f64,
    pub grades: Vec<Grade>,
}

/// The trips of some hours, against the standard.
#[derive(Clone, Serialize)]
pub(crate) struct Grade {
    /// `state` or `window`.
    pub kind: &'static str,
    pub name: String,
    pub hours: String,
    /// The strictest class whose time half of them keep within.
    pub los: char,
    /// The same of the standard's own trips in those hours, if it saved any.
    pub standard_los: Option<char>,
    /// By class, but for the last: the share of them that keep within its time.
    pub within: Vec<f64>,
}

fn ends(pair: &PairAlphas) -> [ZoneId; 2] {
    [pair.origin.clone(), pair.destination.clone()]
}

impl Standard {
    /// None if it has none of the run's pairs. `earlier` has its own trips.
    pub fn new(
        (settings, dates): (StandardSettings, serde_json::Value),
        accepted: Accepted,
        earlier: Option<&Sample>,
        calibration: &Calibration,
        windows: &[Window],
    ) -> Option<Self> {
        let common = Vec::from_iter(
            calibration.pairs.iter().filter_map(|pair| Some((pair, accepted.get(&ends(pair))?))),
        );
        let usual_factor = |index: usize| {
            let factor = |(pair, values): &(&PairAlphas, &Vec<f64>)| {
                (values[index] / (pair.free_flow * pair.thresholds[index].alpha), pair.trips as f64)
            };
            weighted_percentile(&mut Vec::from_iter(common.iter().map(factor)), 50.0)
        };
        let usual_factors = (0..calibration.percentiles.len()).map(usual_factor).collect::<Option<_>>()?;
        let coverage = common.iter().map(|(pair, _)| pair.trips as f64).sum::<f64>()
            / calibration.pairs.iter().map(|pair| pair.trips as f64).sum::<f64>();
        let mut standard = Self { settings, dates, accepted, usual_factors, coverage, grades: Vec::new() };

        let own = Sample::of(calibration);
        let grade = |kind, name: String, hours: &str, is_within: &dyn Fn(usize) -> bool| {
            let periods =
                (0..own.periods.len()).filter(|&period| is_within(period)).map(|period| &own.periods[period]);
            let periods = BTreeSet::from_iter(
                periods.map(|period| (period.day_type.as_str(), period.start / own.minutes)),
            );
            let shares =
                |sample| standard.shares_within(sample, (&periods, own.minutes), &calibration.classes);
            let los = |within: &[f64]| {
                char::from(b'A' + within.iter().take_while(|&&share| share < 0.5).count() as u8)
            };
            let (within, standard_los) = (shares(&own)?, earlier.and_then(shares).map(|within| los(&within)));
            Some(Grade { kind, name, hours: hours.to_owned(), los: los(&within), standard_los, within })
        };
        let states = calibration.states.iter().enumerate().filter_map(|(index, state)| {
            grade("state", (index + 1).to_string(), &state.hours, &|period| {
                calibration.periods[period].state == index
            })
        });
        let windows = windows.iter().filter_map(|window| {
            let is_within = |period: usize| window.periods.contains(&calibration.periods[period].index);
            grade("window", window.name.clone(), &window.hours, &is_within)
        });
        standard.grades = states.chain(windows).collect();
        Some(standard)
    }

    /// By class. Only the pairs that the standard has are counted. Each of `periods` is a type of day, and a start over `minutes`.
    fn shares_within(
        &self,
        sample: &Sample,
        (periods, minutes): (&BTreeSet<(&str, u16)>, u16),
        classes: &[usize],
    ) -> Option<Vec<f64>> {
        let is_within =
            sample.periods.iter().map(|own| periods.contains(&(own.day_type.as_str(), own.start / minutes)));
        let (is_within, weights) = (Vec::from_iter(is_within), sample.weights());
        let accepted = Vec::from_iter(sample.pairs.iter().map(|(ends, _)| self.accepted.get(ends)));
        let (mut all, mut within) = (0.0, vec![0.0; classes.len()]);
        for trip in sample.trips.iter().filter(|trip| is_within[usize::from(trip.period)]) {
            let (Some(values), weight) = (accepted[trip.pair as usize], weights[trip.pair as usize]) else {
                continue;
            };
            all += weight;
            for (sum, &class) in within.iter_mut().zip(classes) {
                *sum += weight * f64::from(trip.value <= values[class] as f32);
            }
        }
        (all > 0.0).then(|| within.into_iter().map(|sum| sum / all).collect())
    }

    /// What multiplies a pair's own threshold at the percentile of this `index`.
    pub fn factor(&self, pair: Option<&PairAlphas>, index: usize) -> f64 {
        let own = |pair: &PairAlphas| {
            Some(self.accepted.get(&ends(pair))?[index] / (pair.free_flow * pair.thresholds[index].alpha))
        };
        pair.and_then(own).unwrap_or(self.usual_factors[index])
    }
}
