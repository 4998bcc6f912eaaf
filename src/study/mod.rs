//! A study: the settings that name its inputs, and the order in which the stages run.

mod base_year;
mod before_after;
mod builder;
mod calibrate;
#[cfg(feature = "python")]
mod changes;
mod check;
mod demand;
mod export;
mod file;
mod init;
mod inputs;
mod intervals;
mod memory;
mod models;
mod monthly;
mod network;
mod network_file;
mod observe;
mod plausibility;
mod prepared;
mod run;
mod standard;
mod store;
mod tracks;
mod trend;

use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use before_after::Event;
pub use builder::StudyBuilder;
use file::StudyFile;
pub use init::{Draft, Hints};
pub use intervals::Interval;
use memory::InMemory;
pub use monthly::Monthly;
#[cfg(feature = "python")]
pub(crate) use {changes::Changes, run::Outputs};

use crate::analysis::cases::City;
use crate::base::progress::Monitor;
use crate::city::zones::Zones;
use crate::formats::table;
pub use crate::results::before_after::BeforeAfter;
pub use crate::results::study::observed::Observed;
pub use crate::results::study::{Calibrated, Checked, Run};
use crate::{CancelToken, Network, Observer, Result};

/// A study whose settings have been checked. [Read](Self::read) one from a file, or [build](Self::builder) one in code.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// let path = alphamax::demo::write(&folder)?;
/// let calibrated = alphamax::Study::read(path)?.calibrate(&|_| {})?;
/// for state in &calibrated.calibration.states {
///     println!("{}: trips take {:.2} times as long as at free flow", state.name, state.alpha);
/// }
/// assert_eq!(calibrated.calibration.states.len(), 3);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Study {
    /// None if it was built in code.
    path: Option<PathBuf>,
    file: StudyFile,
    memory: Arc<InMemory>,
    token: CancelToken,
    with_routes: bool,
    /// Set for one month of a monthly series, whose results note it.
    fingerprint: Option<String>,
}

impl Study {
    /// Reads a study file. Paths in it are relative to its folder.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let file = StudyFile::parse(&table::read_text(path, Default::default())?, folder_of(path))
            .map_err(|error| error.in_file(path))?;
        Ok(Self::new(Some(path), file, InMemory::default()))
    }

    fn new(path: Option<&Path>, file: StudyFile, memory: InMemory) -> Self {
        Self {
            path: path.map(Path::to_owned),
            file,
            memory: Arc::new(memory),
            token: CancelToken::new(),
            with_routes: false,
            fingerprint: None,
        }
    }

    /// Lets `token` stop any of its jobs.
    ///
    /// ```
    /// # let folder = tempfile::tempdir()?;
    /// use alphamax::{CancelToken, ErrorKind, Study};
    ///
    /// let token = CancelToken::new();
    /// let study = Study::read(alphamax::demo::write(&folder)?)?.cancellable(&token);
    /// token.cancel();
    /// assert!(study.calibrate(&|_| {}).is_err_and(|error| error.kind() == ErrorKind::Cancelled));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn cancellable(self, token: &CancelToken) -> Self {
        Self { token: token.clone(), ..self }
    }

    /// Has [`observe`](Self::observe) and [`run`](Self::run) give each vehicle's routes too. Those are personal data.
    pub fn with_routes(self, with_routes: bool) -> Self {
        Self { with_routes, ..self }
    }

    fn monitor<'a>(&'a self, observer: Observer<'a>) -> Monitor<'a> {
        Monitor { observer, token: Some(&self.token) }
    }

    /// The folder that the study's paths start from.
    fn base(&self) -> &Path {
        self.path.as_deref().map_or(Path::new(""), folder_of)
    }

    fn city<'a>(&'a self, network: &'a Network, zones: Option<&'a Zones>) -> City<'a> {
        City { network, zones, folder: self.base() }
    }

    /// An error that names no other file is about the study file.
    fn naming_study_file<T>(&self, job: impl FnOnce() -> Result<T>) -> Result<T> {
        job().map_err(|error| self.path.iter().fold(error, |error, path| error.in_file(path)))
    }
}

fn folder_of(path: &Path) -> &Path {
    path.parent().unwrap_or(Path::new(""))
}
