//! `alphamax run`

use std::path::PathBuf;

use alphamax::study::Interval;
use alphamax::{Observer, Result, Study};

use super::Done;

#[derive(clap::Args)]
pub struct Args {
    /// The study file, in TOML
    pub study: PathBuf,
    /// The folder for the results
    #[arg(long, value_name = "DIR")]
    pub out: PathBuf,
    /// Run each month, quarter or year apart, and compare each with the first
    #[arg(long, value_name = "INTERVAL")]
    pub by: Option<Interval>,
}

impl Args {
    pub fn execute(self, observer: Observer) -> Result<Done> {
        let study = Study::read(&self.study)?;
        if let Some(by) = self.by {
            let trend = study.trend(by, &self.out, observer)?;
            return Ok(Done::new(&trend, trend.status, &self.out).with_report(&self.out));
        }
        let run = study.run(&self.out, observer)?;
        Ok(Done::new(&run, run.status(), &self.out).with_report(&self.out))
    }
}
