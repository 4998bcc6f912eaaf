//! `alphamax report`

use std::path::PathBuf;

use alphamax::Result;

use super::Done;

#[derive(clap::Args)]
pub struct Args {
    /// A folder of results
    #[arg(value_name = "DIR")]
    folder: PathBuf,
}

impl Args {
    pub fn execute(self) -> Result<Done> {
        alphamax::rebuild_report(&self.folder)?;
        Ok(Done::saying("").with_report(&self.folder))
    }
}
