//! One study for each month, quarter or year, and what changed among them.

use std::collections::BTreeMap;
use std::path::Path;

use chrono::{Datelike, Months, NaiveDate};

use super::Study;
use super::calibrate::Gathered;
use super::run::Outputs;
use crate::base::progress::{Monitor, is_stopped_early};
use crate::base::words::{counted, listed};
use crate::city::zones::Zoning;
use crate::observed::travel_times::{Calendar, Date};
use crate::results::comparison::Comparison;
use crate::results::folder::Folder;
use crate::{Code, Error, Observer, Result, Warning};

/// A stretch of the calendar.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Interval {
    /// Named as 2024-03
    Month,
    /// Named as 2024-Q1
    Quarter,
    /// Named as 2024
    Year,
}

impl Interval {
    /// The name, first date and last date of the one that holds `date`.
    fn around(self, date: NaiveDate) -> Option<(String, Date, Date)> {
        let (months, name) = match self {
            Self::Month => (1, format!("{}-{:02}", date.year(), date.month())),
            Self::Quarter => (3, format!("{}-Q{}", date.year(), date.quarter())),
            Self::Year => (12, date.year().to_string()),
        };
        let first = date.with_day(1)?.with_month0(date.month0() / months * months)?;
        Some((name, Date(first), Date(first.checked_add_months(Months::new(months))?.pred_opt()?)))
    }
}

impl Study {
    /// Runs the study for each interval that has trips, into a folder of its own inside `out`, and compares each with
    /// the first. A study with no network is only calibrated.
    pub fn trend(&self, by: Interval, out: impl AsRef<Path>, observer: Observer) -> Result<Comparison> {
        let monitor = self.monitor(observer);
        self.naming_study_file(|| {
            self.require_trips()?;
            let is_run = self.file.network.is_some();
            let (prepared, zoning_alone);
            let (prepared, zoning, whole) = if is_run {
                let whole;
                (prepared, whole) = self.prepare(true, monitor)?;
                (Some(&prepared), &prepared.zoning, whole)
            } else {
                zoning_alone = self.zoning(monitor)?;
                (None, &zoning_alone, self.gather(&zoning_alone, false, monitor)?)
            };
            whole.ingested.log.check()?;
            let mut intervals = BTreeMap::new();
            for (Date(date), trips) in whole.ingested.travel_times.dates() {
                by.around(date)
                    .into_iter()
                    .for_each(|interval| *intervals.entry(interval).or_insert(0) += trips);
            }
            // A meter with a wrong clock must not set the baseline.
            let fewest =
                (intervals.values().max().unwrap_or(&0) / 100).max(self.file.calibration.min_trips as u64);
            let (full, thin): (Vec<_>, Vec<_>) =
                intervals.into_iter().partition(|(_, trips)| *trips >= fewest);
            if full.is_empty() {
                return Err(Error::new(
                    format!("no interval has {fewest} trips"),
                    "Choose longer intervals, or add trips",
                ));
            }
            let folder = Folder::open(out.as_ref())?;
            let mut runs = Vec::new();
            let mut unfinished = Vec::new();
            for ((name, first, last), _) in full {
                let study = self.between(&name, first, last);
                let run = |path: &Path| {
                    let calibrated =
                        study.calibrated(study.part_of(&whole, zoning, monitor)?, zoning, monitor)?;
                    match prepared {
                        Some(prepared) => {
                            let outputs = Outputs {
                                with_travel_times: false,
                                with_observed: false,
                                ..Outputs::to(Some(path))
                            };
                            let run = study.run_into(prepared, calibrated, outputs, monitor)?;
                            Ok(!is_stopped_early(&run.warnings))
                        }
                        None => {
                            calibrated.save(path, false)?;
                            crate::rebuild_report(path).map(|()| true)
                        }
                    }
                };
                let path = folder.staging().join(&name);
                match monitor.if_finished(run(&path))? {
                    Some(is_whole) => {
                        unfinished.extend((!is_whole).then(|| format!("part of {name}")));
                        runs.push((name, path));
                    }
                    None => unfinished.push(name),
                }
            }
            if runs.is_empty() {
                monitor.check()?;
            }
            let mut comparison = Comparison::of_named(&runs, monitor)?;
            if !unfinished.is_empty() {
                comparison.note_unfinished(&listed(&unfinished, unfinished.len()));
            }
            if !thin.is_empty() {
                let names = listed(thin.iter().map(|((name, ..), _)| name), 8);
                let trips = thin.iter().map(|(_, trips)| *trips as usize).sum();
                comparison.warnings.push(Warning::new(
                    Code::ThinIntervals,
                    format!(
                        "Left out, for having under {fewest} trips each: {names}, with {} in all.",
                        counted(trips, "trip")
                    ),
                ));
            }
            comparison.write(folder, self.file.title.as_deref(), true)?;
            Ok(comparison)
        })
    }

    /// The trips on this study's dates, out of `whole`.
    fn part_of(&self, whole: &Gathered, zoning: &Zoning, monitor: Monitor) -> Result<Gathered> {
        monitor.check()?;
        // A store reads and counts only the files that have trips on those dates.
        if whole.basis.is_some() {
            return self.gather(zoning, self.file.network.is_some(), monitor);
        }
        let ingested = whole.ingested.within(Calendar::new(&self.file.periods)?)?;
        Ok(Gathered { ingested, inputs: whole.inputs.clone(), basis: None })
    }

    /// The same over fewer dates, and with only the solves that a comparison needs.
    fn between(&self, name: &str, first: Date, last: Date) -> Self {
        let mut file = self.file.clone();
        file.title = Some(format!("{}, {name}", file.title.as_deref().unwrap_or("Network capacity")));
        file.periods.from = file.periods.from.max(Some(first));
        file.periods.to = Some(file.periods.to.map_or(last, |to| to.min(last)));
        (file.sensitivity.demand, file.sensitivity.connectors, file.sensitivity.lanes) = Default::default();
        Self { file, ..self.clone() }
    }
}
