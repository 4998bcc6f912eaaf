//! `alphamax compare`

use std::path::PathBuf;

use alphamax::{Comparison, Observer, Result};

use super::Done;

#[derive(clap::Args)]
pub struct Args {
    /// Folders that `run` or `calibrate` wrote; the first is the baseline
    #[arg(required = true, num_args = 2.., value_name = "DIR")]
    runs: Vec<PathBuf>,
    /// A folder for the tables and the page
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

impl Args {
    pub fn execute(self, observer: Observer) -> Result<Done> {
        let comparison = Comparison::of(&self.runs, observer)?;
        let Some(out) = self.out else {
            return Ok(Done {
                text: format!("{comparison}\nAdd --out DIR for tables and a page\n"),
                status: comparison.status,
            });
        };
        comparison.save(&out)?;
        Ok(Done::new(&comparison, comparison.status, &out).with_report(&out))
    }
}
