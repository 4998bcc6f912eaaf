//! `alphamax demo`

use std::path::PathBuf;

use alphamax::{CancelToken, Observer, Progress, Result};

use super::{Done, run};

#[derive(clap::Args)]
pub struct Args {
    /// The folder for the invented inputs, the study file and the results
    #[arg(long, value_name = "DIR", default_value = "alphamax-demo")]
    out: PathBuf,
}

impl Args {
    pub fn execute(self, observer: Observer, token: &CancelToken) -> Result<Done> {
        observer(Progress::Stage("Inventing a city"));
        let study = alphamax::demo::write(&self.out)?;
        let opening = format!("An invented city, written as {}\n\n", study.display());
        let mut done = run::Args { study, out: self.out, by: None, time_limit: Default::default() }
            .execute(observer, token)?;
        done.text.insert_str(0, &opening);
        Ok(done)
    }
}
