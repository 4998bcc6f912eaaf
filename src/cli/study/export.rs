//! `alphamax export`

use std::path::PathBuf;

use alphamax::solver::Status;
use alphamax::{Observer, Result, Study};

use super::Done;

#[derive(clap::Args)]
pub struct Args {
    /// The study file, in TOML
    study: PathBuf,
    /// The folder for gmns/ and tntp/
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
}

impl Args {
    pub fn execute(self, observer: Observer) -> Result<Done> {
        let warnings = Study::read(&self.study)?.export(&self.out, observer)?;
        let text: String = warnings.iter().map(|warning| format!("{warning}\n")).collect();
        Ok(Done::new(&text, Status::Converged, &self.out))
    }
}
