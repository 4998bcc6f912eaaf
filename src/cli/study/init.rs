//! `alphamax init`

use std::path::PathBuf;

use alphamax::study::{Draft, Hints};
use alphamax::{Observer, Progress, Result};

use super::Done;

#[derive(clap::Args)]
pub struct Args {
    /// Your trips or matrix, zones and network: files, or folders to look in
    #[arg(default_value = ".")]
    paths: Vec<PathBuf>,
    /// The study file to write
    #[arg(long, value_name = "FILE", default_value = "study.toml")]
    out: PathBuf,
    /// The city's time zone, such as Europe/Lisbon
    #[arg(long, value_name = "NAME")]
    timezone: Option<String>,
    /// Today's demand in the zones, in vehicles an hour
    #[arg(long, value_name = "VEHICLES")]
    total: Option<f64>,
}

impl Args {
    pub fn execute(self, observer: Observer) -> Result<Done> {
        observer(Progress::Stage("Looking at your files"));
        let mut hints = Hints::default();
        hints.timezone = self.timezone;
        hints.total = self.total;
        let draft = Draft::write(&self.paths, &hints, &self.out)?;
        let out = self.out.display();
        let to_do: String = draft.to_do.iter().map(|task| format!("To do: {task}\n")).collect();
        Ok(Done::saying(format!(
            "{}\n\nWrote {out}\n{to_do}Then run: alphamax check {out}\n",
            draft.found.join("\n")
        )))
    }
}
