//! `alphamax solve`

use std::path::PathBuf;

use alphamax::{Alphas, CancelToken, Observer, Result};

use super::Done;
use super::options::{Growth, Inputs, Stopping, Variant};

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub struct Args {
    #[command(flatten)]
    inputs: Inputs,
    /// The longest acceptable trip time, as a multiple of the free-flow time: 1 or more
    #[arg(long, required_unless_present = "alpha_file")]
    alpha: Option<f64>,
    /// A CSV file of origin, destination, and an alpha or a time in minutes. Other pairs take --alpha
    #[arg(long, value_name = "CSV")]
    alpha_file: Option<PathBuf>,
    /// The column of that file to take the alphas from, such as alpha_80
    #[arg(long, value_name = "NAME", requires = "alpha_file")]
    alpha_column: Option<String>,
    /// The folder for the results
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Also write report.html, with its charts, maps and workbook
    #[cfg(feature = "data")]
    #[arg(long)]
    report: bool,
    /// Also write each used route, in paths.csv
    #[arg(long)]
    paths: bool,
    /// Also find the lowest and highest capacity among equally optimal solutions
    #[arg(long)]
    tie_range: bool,
    #[command(flatten)]
    growth: Growth,
    #[command(flatten)]
    variant: Variant,
    #[command(flatten)]
    stopping: Stopping,
}

impl Args {
    pub fn execute(self, observer: Observer, token: &CancelToken) -> Result<Done> {
        self.stopping.time_limit.start(token);
        let mut alphas = Alphas::new(self.variant.reference(), self.alpha)?;
        self.alpha_file.iter().try_for_each(|path| alphas.read(path, self.alpha_column.as_deref()))?;
        self.inputs.with_model(&self.growth.limits()?, observer, token, |model| {
            let solution = model.solve(&alphas, &self.variant.settings(&self.stopping))?;
            let solution = if self.tie_range { solution.with_tie_range() } else { solution };
            solution.save(&self.out, self.paths)?;
            let done = Done::new(&solution, solution.status(), &self.out);
            #[cfg(feature = "data")]
            if self.report {
                return solution.add_report(&self.out).map(|()| done.with_report(&self.out));
            }
            Ok(done)
        })
    }
}
