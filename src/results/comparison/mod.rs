//! What changed between runs, from their saved results alone.
//!
//! Two things would hide a city that got slower. Its free flow slows too, so alphas are put on the baseline's free
//! flow. And larger alphas allow a larger capacity, so each run is solved again at the times that the baseline accepted.

mod alphas;
mod capacities;
mod differences;
pub(crate) mod tables;

use std::path::{Path, PathBuf};

use serde::Serialize;

pub use differences::Difference;
use tables::{BottleneckChangeRow, PairChangeRow};

use crate::base::progress::{Monitor, stopped_early};
use crate::base::words::listed;
use crate::results::saved::Saved;
use crate::solver::Status;
use crate::{CancelToken, Code, Error, Observer, Result, Warning};

/// Some runs, each set against the first.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let [march, april] = ["march", "april"].map(|name| folder.path().join(name));
/// # let calibrated = alphamax::Study::read(alphamax::demo::write(&folder)?)?.calibrate(&|_| {})?;
/// # calibrated.save(&march, false)?;
/// # calibrated.save(&april, false)?;
/// let comparison = alphamax::Comparison::of(&[march, april], &|_| {})?;
/// assert_eq!(comparison.runs, ["march", "april"]);
/// for change in comparison.changes.iter().filter(|change| change.is_outside() == Some(true)) {
///     println!("{}: {} against {}", change.item, change.figure.value, change.baseline.value);
/// }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[non_exhaustive]
pub struct Comparison {
    /// The runs' names. The first is the baseline.
    pub runs: Vec<String>,
    /// Each figure of each run, the baseline included.
    pub changes: Vec<Change>,
    /// The inputs and settings in which a run is not as the baseline.
    pub differences: Vec<Difference>,
    /// What qualifies the changes.
    pub warnings: Vec<Warning>,
    /// Whether every solve reached its gap.
    pub status: Status,
    pub(crate) pairs: Vec<PairChangeRow>,
    pub(crate) bottlenecks: Vec<BottleneckChangeRow>,
    /// By run.
    pub(crate) facts: Vec<Facts>,
}

/// What a [`Change`] is in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Quantity {
    /// The pace or time at free flow, over the baseline's.
    FreeFlow,
    /// The mean of a threshold over the pairs, on the baseline's free flow.
    Threshold,
    /// A state's alpha, on the baseline's free flow.
    State,
    /// A case's capacity at the run's own alphas.
    Capacity,
    /// A case's capacity at the times that the baseline accepted.
    CapacityFixed,
}

impl Quantity {
    /// Its name in the output files.
    pub fn name(self) -> &'static str {
        match self {
            Self::FreeFlow => "free_flow",
            Self::Threshold => "threshold",
            Self::State => "state",
            Self::Capacity => "capacity",
            Self::CapacityFixed => "capacity_fixed",
        }
    }
}

/// A value, and how sure it is.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Figure {
    /// The value.
    pub value: f64,
    /// Its interval, if it has one.
    pub interval: Option<[f64; 2]>,
}

impl Figure {
    fn new([value, low, high]: [f64; 3]) -> Self {
        Self { value, interval: (low <= high).then_some([low, high]) }
    }

    /// As a share of `baseline`.
    pub(crate) fn change_from(self, baseline: Self) -> f64 {
        if self.value == baseline.value { 0.0 } else { self.value / baseline.value - 1.0 }
    }

    /// Whether the two have no value in common. There is no telling if neither has an interval.
    pub(crate) fn is_apart_from(self, other: Self) -> Option<bool> {
        let [own, others] = [self, other].map(|figure| figure.interval.unwrap_or([figure.value; 2]));
        self.interval.or(other.interval).map(|_| own[0] > others[1] || own[1] < others[0])
    }
}

/// One figure of one run, beside the baseline's.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Change {
    /// The run's name.
    pub run: String,
    /// What is measured.
    pub quantity: Quantity,
    /// Of which threshold, state or case: `alpha_80`, `State 2`, `LOS A`.
    pub item: String,
    /// The run's.
    pub figure: Figure,
    /// The baseline's.
    pub baseline: Figure,
}

impl Change {
    /// The change, as a share of the baseline.
    pub fn share(&self) -> f64 {
        self.figure.change_from(self.baseline)
    }

    /// Whether the two intervals do not meet, if there is any.
    pub fn is_outside(&self) -> Option<bool> {
        self.figure.is_apart_from(self.baseline)
    }
}

#[derive(Serialize)]
pub(crate) struct Facts {
    name: String,
    trips: u64,
    dates: serde_json::Value,
    /// The share of its trips.
    with_coordinates: f64,
}

/// The baseline and one other run.
#[derive(Clone, Copy)]
struct Sides<'a> {
    name: &'a str,
    baseline: &'a Saved,
    run: &'a Saved,
}

impl Sides<'_> {
    fn change(self, quantity: Quantity, item: &str, baseline: [f64; 3], figure: [f64; 3]) -> Change {
        Change {
            run: self.name.to_owned(),
            quantity,
            item: item.to_owned(),
            figure: Figure::new(figure),
            baseline: Figure::new(baseline),
        }
    }
}

impl Comparison {
    /// Compares the results in these folders, which `run` or `calibrate` wrote.
    pub fn of(folders: &[impl AsRef<Path>], observer: Observer) -> Result<Self> {
        Self::of_cancellable(folders, observer, &CancelToken::new())
    }

    /// As [`of`](Self::of), but `token` can stop it.
    pub fn of_cancellable(
        folders: &[impl AsRef<Path>],
        observer: Observer,
        token: &CancelToken,
    ) -> Result<Self> {
        let monitor = Monitor { observer, token: Some(token) };
        let mut runs: Vec<(String, PathBuf)> = Vec::new();
        for (number, folder) in (1..).zip(folders.iter().map(AsRef::as_ref)) {
            let name = folder.file_name().unwrap_or(folder.as_os_str()).to_string_lossy();
            let is_taken = runs.iter().any(|(other, _)| *other == name);
            runs.push((
                if is_taken { format!("{name} ({number})") } else { name.into_owned() },
                folder.to_owned(),
            ));
        }
        Self::of_named(&runs, monitor)
    }

    pub(crate) fn of_named(runs: &[(String, PathBuf)], monitor: Monitor) -> Result<Self> {
        let saved = runs.iter().map(|(_, folder)| Saved::open(folder)).collect::<Result<Vec<_>>>()?;
        if let Some(other) = saved.iter().find(|run| !run.has("thresholds.csv") && !run.has("capacity.csv")) {
            return Err(Error::new(
                format!("holds the results of `{}`", other.command()),
                "Name folders that `run` or `calibrate` wrote",
            )
            .in_file(&other.folder));
        }
        let baseline =
            saved.first().ok_or_else(|| Error::setting("there is no run to compare", "Name two or more"))?;
        let mut all = Self {
            runs: runs.iter().map(|(name, _)| name.clone()).collect(),
            changes: Vec::new(),
            differences: Vec::new(),
            warnings: Vec::new(),
            status: Status::Converged,
            pairs: Vec::new(),
            bottlenecks: Vec::new(),
            facts: Vec::new(),
        };
        for (index, ((name, _), run)) in runs.iter().zip(&saved).enumerate() {
            monitor.if_finished(monitor.stage(&format!("Comparing {name}")))?;
            let sides = Sides { name, baseline, run };
            let summary = &run.summary;
            if baseline.has("thresholds.csv") || run.has("thresholds.csv") {
                all.compare_alphas(sides, index > 0)?;
            }
            all.compare_capacities(sides, monitor).map_err(|error| error.in_file(&run.folder))?;
            if index > 0 {
                all.bottlenecks.extend(capacities::bottlenecks(sides)?);
            }
            all.differences.extend(differences::between(sides));
            if summary["status"] == "not_converged" {
                all.status = Status::NotConverged;
            }
            let trips = summary["trips"]["kept"].as_u64().unwrap_or(0);
            let with_coordinates = summary["with_coordinates"].as_f64().unwrap_or(0.0);
            all.facts.push(Facts {
                name: name.clone(),
                trips,
                dates: summary["dates"].clone(),
                with_coordinates,
            });
        }
        all.changes.sort_by_key(|change| change.quantity);
        all.warnings.extend(zone_ids_only(&all.facts));
        Ok(all)
    }

    /// Notes that the job was stopped early, before `part` of it ended.
    pub(crate) fn note_unfinished(&mut self, part: &str) {
        self.status = Status::NotConverged;
        self.warnings.push(stopped_early(part));
    }
}

fn zone_ids_only(facts: &[Facts]) -> Option<Warning> {
    let share = |run: &Facts| {
        if run.with_coordinates > 0.005 {
            format!("{} ({:.0}% of its trips)", run.name, 100.0 * (1.0 - run.with_coordinates))
        } else {
            run.name.clone()
        }
    };
    let most = facts.iter().map(|run| run.with_coordinates).fold(0.0, f64::max);
    let lacking: Vec<String> =
        facts.iter().filter(|run| run.with_coordinates < most - 0.1).map(share).collect();
    let message = format!(
        "The trips have zone ids only, and no coordinates, in {}. Their publisher placed them in zones, so part of a change may come from the records and not from the roads.",
        listed(&lacking, 12)
    );
    (!lacking.is_empty()).then(|| Warning::new(Code::ZoneIdsOnly, message))
}
