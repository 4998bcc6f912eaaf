//! `alphamax ingest`

use std::path::PathBuf;

use alphamax::store::Ingestion;
use alphamax::{Observer, Result, Study};

use super::Done;

#[derive(clap::Args)]
pub struct Args {
    /// The study file, in TOML
    study: PathBuf,
    /// Trip files to read, in place of the study's
    files: Vec<PathBuf>,
    /// The store's folder, which is made if need be [default: the study's `store`]
    #[arg(long, value_name = "DIR")]
    store: Option<PathBuf>,
    /// First take out the trips of this file. It is read afresh if it is still among the files
    #[arg(long, value_name = "NAME")]
    forget: Vec<String>,
}

impl Args {
    pub fn execute(self, observer: Observer) -> Result<Done> {
        let mut ingestion = Ingestion::default();
        ingestion.store = self.store;
        ingestion.files = self.files;
        ingestion.forget = self.forget;
        Ok(Done::saying(Study::read(&self.study)?.ingest(&ingestion, observer)?))
    }
}
