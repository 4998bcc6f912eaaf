//! `alphamax run`

use std::path::PathBuf;

use alphamax::study::Interval;
use alphamax::{CancelToken, Observer, Result, Study};

use super::Done;
use super::stop::TimeLimit;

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
    #[command(flatten)]
    pub time_limit: TimeLimit,
}

impl Args {
    pub fn execute(self, observer: Observer, token: &CancelToken) -> Result<Done> {
        super::allocator::return_large_blocks();
        self.time_limit.start(token);
        let study = Study::read(&self.study)?.cancellable(token);
        if let Some(by) = self.by {
            let trend = study.trend(by, &self.out, observer)?;
            return Ok(Done::new(&trend, trend.status, &self.out).with_report(&self.out));
        }
        let run = study.run(&self.out, observer)?;
        Ok(Done::new(&run, run.status(), &self.out).with_report(&self.out))
    }
}
