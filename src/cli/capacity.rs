//! `alphamax capacity`

use std::path::PathBuf;

use alphamax::capacity::Measure;
use alphamax::{CancelToken, Observer, Result};

use super::Done;
use super::options::{Growth, Inputs, Stopping};

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub struct Args {
    /// What to measure
    #[arg(value_enum)]
    measure: MeasureName,
    #[command(flatten)]
    inputs: Inputs,
    /// For ultimate and practical: how strongly a minute of travel puts trips off a destination
    #[arg(long, default_value_t = 0.75)]
    impedance: f64,
    /// The folder for the results
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Also write each used route, in paths.csv
    #[arg(long)]
    paths: bool,
    #[command(flatten)]
    growth: Growth,
    #[command(flatten)]
    stopping: Stopping,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum MeasureName {
    /// The largest multiple of today's demand whose equilibrium fits every link
    Reserve,
    /// The most departures that fit when all trips choose their destinations
    Ultimate,
    /// As ultimate, but today's trips stay and only added ones choose
    Practical,
    /// The most flow that fits, however slow the trips
    Physical,
}

impl Args {
    pub fn execute(self, observer: Observer, token: &CancelToken) -> Result<Done> {
        self.stopping.time_limit.start(token);
        let measure = match self.measure {
            MeasureName::Reserve => Measure::Reserve,
            MeasureName::Ultimate => Measure::Ultimate(self.impedance),
            MeasureName::Practical => Measure::Practical(self.impedance),
            MeasureName::Physical => Measure::Physical,
        };
        self.inputs.with_model(&self.growth.limits()?, observer, token, |model| {
            let measured = model.measure(measure, &self.stopping.settings())?;
            measured.save(&self.out, self.paths)?;
            Ok(Done::new(&measured, measured.status(), &self.out))
        })
    }
}
