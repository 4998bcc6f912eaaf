//! `alphamax solve`

use std::path::PathBuf;

use alphamax::capacity::Limits;
use alphamax::{Alphas, Model, Observer, Progress, Result};

use super::Done;
use super::options::{Inputs, Stopping};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    inputs: Inputs,
    /// The longest acceptable trip time, as a multiple of the free-flow time: 1 or more
    #[arg(long, allow_negative_numbers = true)]
    alpha: f64,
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
    pub fn execute(self, observer: Observer) -> Result<Done> {
        let alphas = Alphas::uniform(self.alpha)?;
        let (network, demand) = self.inputs.read(observer)?;
        let model = Model::new(&network, &demand, &Limits::default())?.observed(observer);
        observer(Progress::Stage("Solving"));
        let solution = model.solve(&alphas, &self.stopping.settings())?;
        solution.save(&self.out, self.paths)?;
        Ok(Done::new(&solution, solution.status(), &self.out))
    }
}
