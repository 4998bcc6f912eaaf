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
    /// Also write each kept trip, under travel_times/
    #[arg(long)]
    travel_times: bool,
}

impl Args {
    pub fn execute(self, observer: Observer) -> Result<Done> {
        let calibrated = Study::read(&self.study)?.calibrate(observer)?;
        calibrated.save(&self.out, self.travel_times)?;
        Ok(Done::new(&calibrated, Status::Converged, &self.out))
    }
}
