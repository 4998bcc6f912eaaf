//! `alphamax calibrate`

use std::path::PathBuf;

use alphamax::solver::Status;
use alphamax::{Observer, Result, Study};

use super::Done;

#[derive(clap::Args)]
pub struct Args {
    /// The study file, in TOML
    study: PathBuf,
    /// The folder for the results
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
}

impl Args {
    pub fn execute(self, observer: Observer) -> Result<Done> {
        let calibrated = Study::read(&self.study)?.calibrate(observer)?;
        calibrated.save(&self.out)?;
        Ok(Done::new(&calibrated, Status::Converged, &self.out))
    }
}
