//! A folder of clean trips that grows month by month. [`Study::ingest`](crate::Study::ingest) adds to one, and [`merge`] joins them.

mod hashes;
mod ingest;
mod links;
mod manifest;
mod merge;
mod parts;
mod read;
mod stage;
mod stored;
mod transaction;

use std::path::PathBuf;

pub(crate) use ingest::ingest;
pub(crate) use links::{LinkHour, StoredLinks};
pub(crate) use manifest::{Basis, Manifest, MatchedTracks, REBUILD, is_store, name_of};
pub use merge::merge;
pub(crate) use read::Store;
pub(crate) use stage::{Job, Roads};
pub use stored::Stored;

/// What to ingest, and where.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Ingestion {
    /// The store's folder. By default it is the study's `store`.
    pub store: Option<PathBuf>,
    /// Files to read in place of the study's.
    pub files: Vec<PathBuf>,
    /// Files whose trips are first taken out, by their names in the store.
    pub forget: Vec<String>,
}
