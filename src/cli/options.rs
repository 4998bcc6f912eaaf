//! Flags that several commands share.

use std::path::PathBuf;

use alphamax::solver::Settings;
use alphamax::{Demand, Network, Observer, Progress, Result};

/// A network and its demand.
#[derive(clap::Args)]
pub struct Inputs {
    /// A TNTP network file, or a GMNS folder
    #[arg(long, value_name = "PATH")]
    network: PathBuf,
    /// Current demand: a TNTP trip table, or a CSV file of origin, destination and flow
    #[arg(long, value_name = "PATH")]
    demand: PathBuf,
    /// Multiply the demand by this
    #[arg(long, value_name = "X", default_value_t = 1.0, allow_negative_numbers = true)]
    demand_scale: f64,
}

impl Inputs {
    pub fn read(&self, observer: Observer) -> Result<(Network, Demand)> {
        observer(Progress::Stage("Reading the network and the demand"));
        let (network, demand) = rayon::join(|| Network::read(&self.network), || Demand::read(&self.demand));
        Ok((network?, demand?.scaled(self.demand_scale)?))
    }
}

/// When a solve stops.
#[derive(clap::Args)]
pub struct Stopping {
    /// Stop when the answer is proven to this relative accuracy
    #[arg(long, default_value = "1e-6", allow_negative_numbers = true)]
    gap: f64,
    /// Give up after this many iterations, with exit code 3
    #[arg(long, value_name = "N", default_value_t = Settings::default().max_iterations)]
    max_iterations: usize,
}

impl Stopping {
    pub fn settings(&self) -> Settings {
        let mut settings = Settings::default();
        (settings.gap, settings.max_iterations) = (self.gap, self.max_iterations);
        settings
    }
}
