//! `alphamax assign`

use std::path::PathBuf;

use alphamax::capacity::{CostFactors, Limits};
use alphamax::{CancelToken, Observer, Result};

use super::Done;
use super::options::{Inputs, Stopping};

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub struct Args {
    #[command(flatten)]
    inputs: Inputs,
    /// The time that one unit of a link's length is worth
    #[arg(long, value_name = "X", default_value_t = 0.0)]
    distance_factor: f64,
    /// The time that one unit of the network file's tolls is worth
    #[arg(long, value_name = "X", default_value_t = 0.0)]
    toll_factor: f64,
    /// The folder for the results
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Also write each used route, in paths.csv
    #[arg(long)]
    paths: bool,
    #[command(flatten)]
    stopping: Stopping,
}

impl Args {
    pub fn execute(self, observer: Observer, token: &CancelToken) -> Result<Done> {
        self.stopping.time_limit.start(token);
        let mut factors = CostFactors::default();
        factors.distance = self.distance_factor;
        factors.toll = self.toll_factor;
        self.inputs.with_model(&Limits::default(), observer, token, |model| {
            let solution = model.assign(&factors, &self.stopping.settings())?;
            solution.save(&self.out, self.paths)?;
            Ok(Done::new(&solution, solution.status(), &self.out))
        })
    }
}
