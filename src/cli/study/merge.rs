//! `alphamax merge`

use std::path::PathBuf;

use alphamax::Result;

use super::Done;

#[derive(clap::Args)]
pub struct Args {
    /// The stores to copy from
    #[arg(required = true, value_name = "DIR")]
    stores: Vec<PathBuf>,
    /// The store to add to, which is made if need be
    #[arg(long, value_name = "DIR")]
    store: PathBuf,
}

impl Args {
    pub fn execute(self) -> Result<Done> {
        Ok(Done::saying(alphamax::store::merge(&self.stores, &self.store)?))
    }
}
