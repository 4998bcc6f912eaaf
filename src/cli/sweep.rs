//! `alphamax sweep`

use std::path::PathBuf;

use alphamax::{CancelToken, Observer, Result};

use super::Done;
use super::options::{Growth, Inputs, Stopping, Variant};

const MAX_IN_A_RANGE: u32 = 1000;

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub struct Args {
    #[command(flatten)]
    inputs: Inputs,
    /// The alphas to solve at: a list such as 1.1,1.2 or an even range such as 1.05:3:20, which has 20
    #[arg(long, value_delimiter = ',', value_parser = alphas, required_unless_present = "target")]
    alphas: Vec<Vec<f64>>,
    /// Find the least alpha at which the network carries this total
    #[arg(long, value_name = "TOTAL")]
    target: Option<f64>,
    /// The folder for the results
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Also write report.html, with its charts, maps and workbook
    #[cfg(feature = "data")]
    #[arg(long)]
    report: bool,
    #[command(flatten)]
    growth: Growth,
    #[command(flatten)]
    variant: Variant,
    #[command(flatten)]
    stopping: Stopping,
}

fn alphas(text: &str) -> std::result::Result<Vec<f64>, String> {
    let number = |text: &str| text.trim().parse::<f64>().ok();
    let range = |first: f64, last: f64, count: u32| {
        let at = |step: u32| first + (last - first) * f64::from(step) / f64::from(count - 1);
        (2..=MAX_IN_A_RANGE)
            .contains(&count)
            .then(|| (0..count).map(|step| (at(step) * 1e12).round() / 1e12).collect())
    };
    let parsed = || match text.split(':').collect::<Vec<_>>()[..] {
        [alpha] => Some(vec![number(alpha)?]),
        [first, last, count] => range(number(first)?, number(last)?, count.trim().parse().ok()?),
        _ => None,
    };
    parsed().ok_or(format!("write a number, or FIRST:LAST:COUNT with a count from 2 to {MAX_IN_A_RANGE}"))
}

impl Args {
    pub fn execute(self, observer: Observer, token: &CancelToken) -> Result<Done> {
        self.stopping.time_limit.start(token);
        let reference = self.variant.reference();
        let settings = self.variant.settings(&self.stopping);
        self.inputs.with_model(&self.growth.limits()?, observer, token, |model| {
            let sweep = model.sweep_to(&self.alphas.concat(), self.target, reference, &settings)?;
            sweep.save(&self.out)?;
            let done = Done::new(&sweep, sweep.status, &self.out);
            #[cfg(feature = "data")]
            if self.report {
                return alphamax::rebuild_report(&self.out).map(|()| done.with_report(&self.out));
            }
            Ok(done)
        })
    }
}
