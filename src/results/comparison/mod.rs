//! What changed between runs, from their saved results alone.
//!
//! Two things would hide a city that got slower. Its free flow slows too, so alphas are put on the baseline's free
//! flow. And larger alphas allow a larger capacity, so capacity is also given at the times that the baseline accepted.

mod capacities;
mod change;
mod differences;
mod facts;
mod held;
mod places;
mod saved_case;
mod series;
mod shifts;
mod sides;
pub(crate) mod tables;
mod times;

use std::path::{Path, PathBuf};

pub use change::{Change, Figure, Quantity, Test};
pub use differences::Difference;
pub(crate) use facts::{Facts, Opening};
use held::Held;
pub(crate) use series::Month;
use sides::{Opened, Sides};
use tables::{BottleneckChangeRow, Places};

use crate::base::progress::{Monitor, stopped_early};
use crate::city::zones::Zoning;
use crate::results::study::geometry::Geometry;
use crate::solver::Status;
use crate::{CancelToken, Error, Observer, Result, Warning};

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
    /// In a [monthly](crate::Study::monthly) series: the last month's times against the month before, and the year before.
    pub recent: Vec<Change>,
    /// The inputs and settings in which a run is not as the baseline.
    pub differences: Vec<Difference>,
    /// What qualifies the changes.
    pub warnings: Vec<Warning>,
    /// Whether every solve reached its gap.
    pub status: Status,
    pub(crate) places: Places,
    pub(crate) bottlenecks: Vec<BottleneckChangeRow>,
    /// By run.
    pub(crate) facts: Vec<Facts>,
    pub(crate) openings: Vec<Opening>,
    pub(crate) geometry: Option<Geometry>,
}

/// What is compared.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Scope {
    Whole,
    /// The same, of the intervals of one study.
    Intervals,
    /// The city's times and capacities, in the months of one study. Only the baseline was solved.
    Series,
    /// Times alone, of the city and of its places.
    Times,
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
        Self::of_named(&runs, Scope::Whole, None, monitor)
    }

    /// `geometry` is for the map, if the baseline has none.
    pub(crate) fn of_named(
        runs: &[(String, PathBuf)],
        scope: Scope,
        geometry: Option<Geometry>,
        monitor: Monitor,
    ) -> Result<Self> {
        runs.iter().try_for_each(|(_, folder)| Opened::check(folder).map(drop))?;
        let (name, folder) =
            runs.first().ok_or_else(|| Error::setting("there is no run to compare", "Name two or more"))?;
        let baseline = &Opened::new(name, folder)?;
        let mut all = Self {
            runs: runs.iter().map(|(name, _)| name.clone()).collect(),
            changes: Vec::new(),
            recent: Vec::new(),
            differences: Vec::new(),
            warnings: Vec::new(),
            status: Status::Converged,
            places: Places::default(),
            bottlenecks: Vec::new(),
            facts: Vec::new(),
            openings: Vec::new(),
            geometry: Geometry::read(&baseline.saved)?.or(geometry),
        };
        let (mut held, is_whole) = (Vec::new(), matches!(scope, Scope::Whole | Scope::Intervals));
        for (index, (name, folder)) in runs.iter().enumerate() {
            monitor.if_finished(monitor.stage(&format!("Comparing {name}")))?;
            let other = (index > 0).then(|| Opened::new(name, folder)).transpose()?;
            let sides = Sides { baseline, run: other.as_ref().unwrap_or(baseline) };
            let shifts = all.compare_times(sides, index > 0 && scope != Scope::Series)?;
            all.facts.push(Facts::new(sides, shifts.as_ref()));
            let has_samples = shifts.is_some();
            match shifts.and_then(|shifts| Held::new(sides, shifts, scope).transpose()).transpose()? {
                Some(run) => held.push(run),
                None if is_whole => all
                    .compare_own_capacities(sides, has_samples, monitor)
                    .map_err(|error| error.in_file(folder))?,
                None => {}
            }
            // An interval that was too thin to solve has the study's settings, though it records fewer.
            let is_unsolved = scope == Scope::Intervals && !sides.agree("/command");
            if index > 0 && is_whole && !is_unsolved {
                all.bottlenecks.extend(capacities::bottlenecks(sides)?);
                all.differences.extend(differences::between(sides));
            }
            if sides.run.saved.summary["status"] == "not_converged" {
                all.status = Status::NotConverged;
            }
        }
        all.compare_held_capacities(baseline, &held, monitor).map_err(|error| error.in_file(folder))?;
        all.sort();
        if scope != Scope::Series {
            all.openings
                .extend(all.facts[1..].last().map(|facts| Opening { heading: None, facts: facts.clone() }));
            all.warnings.extend(facts::warnings(&all.facts));
        }
        Ok(all)
    }

    /// Puts the zones that were tested on the map, if they are a grid's cells.
    pub(crate) fn draw_cells(&mut self, zoning: &Zoning) {
        self.geometry =
            Geometry::with_cells(self.geometry.take(), zoning, self.places.zones.iter().map(|row| &row.zone));
    }

    fn sort(&mut self) {
        let place = |name: &String| self.runs.iter().position(|run| run == name);
        self.changes.sort_by_key(|change| (change.quantity, place(&change.run)));
        self.facts.sort_by_key(|facts| place(&facts.name));
    }

    /// Notes that the job was stopped early, before `part` of it ended.
    pub(crate) fn note_unfinished(&mut self, part: &str) {
        self.status = Status::NotConverged;
        self.warnings.push(stopped_early(part));
    }
}
