//! A study: the file that names the inputs, and the order in which the stages run.

mod file;
mod run;
mod supply;

use std::path::{Path, PathBuf};

use crate::calibration::{self, Calibration};
use crate::travel_times::{Calendar, TravelTimes};
use crate::trips::{self, TripCounts};
use crate::zones::Zones;
use crate::{Observer, Progress, Result, Warning, table};
pub(crate) use file::StudyFile;
pub(crate) use run::Assumptions;
pub use run::Run;

/// A study file that has been read and checked.
///
/// ```no_run
/// let study = alphamax::Study::read("study.toml")?;
/// for case in study.run("results", &|_| {})?.cases {
///     println!("{}: {:.0} vehicles an hour", case.title(), case.capacity);
/// }
/// # Ok::<(), alphamax::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Study {
    path: PathBuf,
    file: StudyFile,
}

/// A study's trips, and the alphas that they show.
#[non_exhaustive]
pub struct Calibrated {
    /// What became of the rows.
    pub trips: TripCounts,
    /// The thresholds and the states.
    pub calibration: Calibration,
    /// What qualifies both.
    pub warnings: Vec<Warning>,
    pub(crate) travel_times: TravelTimes,
    pub(crate) settings: StudyFile,
}

impl Study {
    /// Reads a study file. Paths in it are relative to its folder.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let file = StudyFile::parse(&table::read_text(path)?, folder_of(path))
            .map_err(|error| error.in_file(path))?;
        Ok(Self { path: path.to_owned(), file })
    }

    /// Reads the trips, and finds their thresholds and states. It needs no network and writes nothing.
    pub fn calibrate(&self, observer: Observer) -> Result<Calibrated> {
        self.blaming_file(|| self.calibrate_in(self.zones(observer)?.as_ref(), observer))
    }

    fn zones(&self, observer: Observer) -> Result<Option<Zones>> {
        observer(Progress::Stage("Reading the zones"));
        self.file.zones.as_ref().map(Zones::read).transpose()
    }

    fn calibrate_in(&self, zones: Option<&Zones>, observer: Observer) -> Result<Calibrated> {
        observer(Progress::Stage("Reading trips"));
        let ingested = trips::ingest(
            &self.file.trips,
            self.file.cleaning,
            Calendar::new(&self.file.periods)?,
            folder_of(&self.path),
            zones,
            observer,
        )?;
        observer(Progress::Stage("Calibrating"));
        let calibration = calibration::calibrate(&ingested.travel_times, &self.file.calibration)?;
        Ok(Calibrated {
            trips: ingested.counts,
            warnings: [ingested.warnings, calibration.warnings.clone()].concat(),
            calibration,
            travel_times: ingested.travel_times,
            settings: self.file.clone(),
        })
    }

    /// A fault that lies in no other file lies in the study's.
    fn blaming_file<T>(&self, job: impl FnOnce() -> Result<T>) -> Result<T> {
        job().map_err(|error| error.in_file(&self.path))
    }
}

fn folder_of(path: &Path) -> &Path {
    path.parent().unwrap_or(Path::new(""))
}
