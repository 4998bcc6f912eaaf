//! `alphamax run`

use std::path::PathBuf;

use alphamax::{Observer, Result, Study};

use super::Done;

#[derive(clap::Args)]
pub struct Args {
    /// The study file, in TOML
    pub study: PathBuf,
    /// The folder for the results
    #[arg(long, value_name = "DIR")]
    pub out: PathBuf,
}

impl Args {
    pub fn execute(self, observer: Observer) -> Result<Done> {
        let run = Study::read(&self.study)?.run(&self.out, observer)?;
        Ok(Done::new(&run, run.status(), &self.out).with_report(&self.out))
    }
}
