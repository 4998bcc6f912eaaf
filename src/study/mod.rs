//! A study: the file that names the inputs, and the order in which the stages run.

mod check;
mod demand;
mod export;
mod file;
mod init;
mod inputs;
mod network;
mod run;
mod store;
mod trend;

use std::path::{Path, PathBuf};

use crate::calibration;
use crate::hash::Input;
use crate::progress::Monitor;
use crate::results::CalibratedWith;
pub use crate::results::{Calibrated, Checked, Run};
use crate::store::{Basis, Manifest};
use crate::travel_times::Calendar;
use crate::trips::{Ingested, TripReader};
use crate::zones::{Grid, Zones, Zoning};
use crate::{CancelToken, Observer, Result, table};
use file::StudyFile;
pub use init::{Draft, Hints};
pub use trend::Interval;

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
    token: CancelToken,
}

impl Study {
    /// Reads a study file. Paths in it are relative to its folder.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let file = StudyFile::parse(&table::read_text(path, Default::default())?, folder_of(path))
            .map_err(|error| error.in_file(path))?;
        Ok(Self { path: path.to_owned(), file, token: CancelToken::new() })
    }

    /// Lets `token` stop any of its jobs.
    pub fn cancellable(self, token: &CancelToken) -> Self {
        Self { token: token.clone(), ..self }
    }

    fn monitor<'a>(&'a self, observer: Observer<'a>) -> Monitor<'a> {
        Monitor { observer, token: Some(&self.token) }
    }

    /// Reads the trips, and finds their thresholds and states. It needs no network and writes nothing.
    pub fn calibrate(&self, observer: Observer) -> Result<Calibrated> {
        let monitor = self.monitor(observer);
        self.naming_study_file(|| self.calibrate_in(&self.zoning(monitor)?, false, monitor))
    }

    fn zoning(&self, monitor: Monitor) -> Result<Zoning> {
        self.zoning_for(self.file.trips.store.as_deref(), monitor)
    }

    /// A grid keeps the latitude that it has in `store`.
    fn zoning_for(&self, store: Option<&Path>, monitor: Monitor) -> Result<Zoning> {
        monitor.stage("Reading the zones")?;
        let Some(settings) = &self.file.zones else { return Ok(Zoning::Ids) };
        if let Some(path) = &settings.file {
            return Zones::read(path, settings).map(Zoning::Polygons);
        }
        let grid = |latitude| Grid {
            tile: settings.grid.unwrap_or(crate::zones::Tile::Hexagon),
            metres: settings.size.unwrap_or_default(),
            latitude,
        };
        let stored = store.map(Manifest::read).transpose()?.flatten();
        if let Some(latitude) = settings.latitude.or_else(|| stored?.basis.zones["latitude"].as_f64()) {
            return Ok(Zoning::Grid(grid(latitude)));
        }
        let zoning = Zoning::Grid(grid(0.0));
        let files = self.file.trips.find_files(folder_of(&self.path))?;
        let mut latitudes = TripReader { is_sample: true, ..self.reader(&zoning, None, monitor.silent()) }
            .read(&files[..files.len().min(20)])?
            .log
            .latitudes;
        latitudes.sort_by(f64::total_cmp);
        Ok(Zoning::Grid(grid(
            latitudes.get(latitudes.len() / 2).map_or(0.0, |latitude| latitude.round().clamp(-85.0, 85.0)),
        )))
    }

    fn reader<'a>(
        &'a self,
        zoning: &'a Zoning,
        calendar: Option<&'a Calendar>,
        monitor: Monitor<'a>,
    ) -> TripReader<'a> {
        TripReader {
            settings: &self.file.trips,
            limits: self.file.cleaning,
            zoning,
            calendar,
            base: folder_of(&self.path),
            is_sample: false,
            monitor,
        }
    }

    /// The study's trips, the files that they came from, and how they were made if they came from a store.
    fn gather(
        &self,
        zoning: &Zoning,
        with_hashes: bool,
        monitor: Monitor,
    ) -> Result<(Ingested, Vec<Input>, Option<Basis>)> {
        monitor.stage("Reading trips")?;
        if let Some(store) = &self.file.trips.store {
            return self
                .read_store(store, zoning, monitor)
                .map(|(ingested, inputs, basis)| (ingested, inputs, Some(basis)));
        }
        let files = self.file.trips.find_files(folder_of(&self.path))?;
        let calendar = Calendar::new(&self.file.periods)?;
        let ingested = self.reader(zoning, Some(&calendar), monitor).read(&files)?;
        if let [only] = &files[..] {
            ingested.log.check().map_err(|error| error.in_file(only))?;
        }
        Ok((ingested, self.inputs(&files, with_hashes)?, None))
    }

    /// A run lists the hashes of its inputs. They would slow a plain calibration, which lists their sizes.
    fn calibrate_in(&self, zoning: &Zoning, is_run: bool, monitor: Monitor) -> Result<Calibrated> {
        let (ingested, trip_files, basis) = self.gather(zoning, is_run, monitor)?;
        let mut calibrated = self.calibrated(ingested, monitor)?;
        calibrated.inputs = [self.inputs(&self.input_paths(is_run), is_run)?, trip_files].concat();
        if let Some(basis) = basis {
            calibrated.settings.timezone = basis.timezone;
            calibrated.settings.cleaning = basis.cleaning;
        }
        Ok(calibrated)
    }

    fn calibrated(&self, Ingested { travel_times, log }: Ingested, monitor: Monitor) -> Result<Calibrated> {
        let warnings = log.check()?;
        monitor.stage("Calibrating")?;
        let calibration = calibration::calibrate(&travel_times, &self.file.calibration, monitor)?;
        Ok(Calibrated {
            trips: log.trips,
            pings: (log.pings.read > 0).then_some(log.pings),
            warnings: [warnings, calibration.warnings.clone()].concat(),
            calibration,
            travel_times,
            settings: CalibratedWith {
                title: self.file.title.clone(),
                written: self.file.written.clone(),
                timezone: self.file.trips.timezone.clone(),
                cleaning: self.file.cleaning,
                periods: self.file.periods.clone(),
                calibration: self.file.calibration.clone(),
            },
            inputs: Vec::new(),
        })
    }

    /// An error that names no other file is about the study file.
    fn naming_study_file<T>(&self, job: impl FnOnce() -> Result<T>) -> Result<T> {
        job().map_err(|error| error.in_file(&self.path))
    }
}

fn folder_of(path: &Path) -> &Path {
    path.parent().unwrap_or(Path::new(""))
}
