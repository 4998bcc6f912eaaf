//! `alphamax check`

use std::path::PathBuf;

use alphamax::{Observer, Result, Study};

use super::Done;

#[derive(clap::Args)]
pub struct Args {
    /// The study file, in TOML
    study: PathBuf,
}

impl Args {
    pub fn execute(self, observer: Observer) -> Result<Done> {
        Study::read(&self.study)?.check(observer).map(Done::saying)
    }
}
