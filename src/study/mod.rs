//! A study: the file that names the inputs, and the order in which the stages run.

mod file;
mod supply;

use std::path::{Path, PathBuf};

use serde::Serialize;

use crate::calibration::{self, Calibration, CalibrationSettings};
use crate::capacity::{Case, LeftOut, Limits, Tally, cases};
use crate::report::folder::Folder;
use crate::solver::{Settings, Status};
use crate::travel_times::TravelTimes;
use crate::trips::{self, TripCounts};
use crate::zones::Zones;
use crate::{Model, Observer, Progress, Result, Warning, report, table};
use file::StudyFile;
pub(crate) use supply::{DemandBasis, NetworkFacts};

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
    pub(crate) settings: CalibrationSettings,
    pub(crate) timezone: Option<String>,
}

/// The results of a whole study.
#[non_exhaustive]
pub struct Run {
    /// The trips and their alphas.
    pub calibrated: Calibrated,
    /// The capacity of each class, then of each state.
    pub cases: Vec<Case>,
    /// Today's demand, among the pairs in the model.
    pub current: Tally,
    /// What qualifies the results, from every stage.
    pub warnings: Vec<Warning>,
    pub(crate) assumptions: Assumptions,
}

/// What a run rests on, besides its trips.
#[derive(Serialize)]
pub(crate) struct Assumptions {
    pub network: NetworkFacts,
    pub demand: DemandBasis,
    pub left_out: LeftOut,
    pub limits: Limits,
    pub solver: Settings,
}

impl Run {
    /// Whether every solve reached its gap.
    pub fn status(&self) -> Status {
        self.cases.iter().fold(Status::Converged, |status, case| status.and(case.status))
    }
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

    /// Runs every stage, and writes the tables and `report.html` into `out`. Results that were there
    /// move to `previous` inside it; after an error they are where they were.
    pub fn run(&self, out: impl AsRef<Path>, observer: Observer) -> Result<Run> {
        self.blaming_file(|| {
            // The network and the demand come first, so that a fault in them does not wait for the trips.
            let (level, limits) = (self.file.demand.level()?, self.file.demand.limits()?);
            let zones = self.zones(observer)?;
            observer(Progress::Stage("Reading the network"));
            let (network, network_facts) = supply::network(self.file.network.as_ref(), zones.as_ref())?;
            let matrix = supply::Matrix::prepare(level)?;
            let calibrated = self.calibrate_in(zones.as_ref(), observer)?;
            let mut warnings = calibrated.warnings.clone();
            let (demand, demand_basis) = matrix.demand(&calibrated.travel_times, &network, &mut warnings)?;
            let model = Model::new(&network, &demand, &limits)?.observed(observer);
            warnings.extend_from_slice(model.warnings());

            let mut folder = Folder::open(out.as_ref())?;
            let cases = cases::solve_all(
                &model,
                &calibrated.calibration,
                &self.file.solver,
                observer,
                |case, solution| report::write_case(case, solution, &mut folder),
            )?;
            let assumptions = Assumptions {
                network: network_facts,
                demand: demand_basis,
                left_out: *model.left_out(),
                limits: model.limits().clone(),
                solver: self.file.solver.clone(),
            };
            let run = Run { calibrated, cases, current: model.current(), warnings, assumptions };
            observer(Progress::Stage("Writing the report"));
            report::write_run(&run, folder)?;
            Ok(run)
        })
    }

    fn zones(&self, observer: Observer) -> Result<Option<Zones>> {
        observer(Progress::Stage("Reading the zones"));
        self.file.zones.as_ref().map(Zones::read).transpose()
    }

    fn calibrate_in(&self, zones: Option<&Zones>, observer: Observer) -> Result<Calibrated> {
        observer(Progress::Stage("Reading trips"));
        let ingested = trips::ingest(&self.file.trips, folder_of(&self.path), zones, observer)?;
        observer(Progress::Stage("Calibrating"));
        let calibration = calibration::calibrate(&ingested.travel_times, &self.file.calibration)?;
        Ok(Calibrated {
            trips: ingested.counts,
            warnings: [ingested.warnings, calibration.warnings.clone()].concat(),
            calibration,
            travel_times: ingested.travel_times,
            settings: self.file.calibration.clone(),
            timezone: self.file.trips.timezone.clone(),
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
