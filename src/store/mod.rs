//! A folder of clean trips that grows month by month. [`Study::ingest`](crate::Study::ingest) adds to one, and [`merge`] joins them.

mod change;
mod ingest;
mod manifest;
mod merge;
mod read;

use std::path::{Component, Path, PathBuf};

pub(crate) use ingest::ingest;
pub(crate) use manifest::{Basis, Manifest};
pub use merge::merge;
pub(crate) use read::Store;

use crate::Warning;
use crate::trips::TripCounts;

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

/// What a change did to a store. Files are named as in its manifest.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Stored {
    /// The files that are new.
    pub added: Vec<String>,
    /// The files that took the place of earlier ones.
    pub replaced: Vec<String>,
    /// The files that had been seen before.
    pub skipped: Vec<String>,
    /// The files that were taken out.
    pub forgotten: Vec<String>,
    /// What became of the rows of the files that were added or replaced.
    pub rows: TripCounts,
    /// The trips that the store now holds.
    pub trips: u64,
    /// What qualifies them.
    pub warnings: Vec<Warning>,
}

/// A file as a store knows it: from the study's folder, and the same on every system.
pub(crate) fn name_of(path: &Path, base: &Path) -> String {
    let [path, base] = [path, &base.join(".")].map(|path| {
        let mut plain = PathBuf::new();
        for step in std::path::absolute(path).unwrap_or_else(|_| path.to_owned()).components() {
            if step != Component::ParentDir || !plain.pop() {
                plain.push(step);
            }
        }
        plain
    });
    path.strip_prefix(base).unwrap_or(&path).to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/")
}

pub(crate) fn is_store(folder: &Path) -> bool {
    folder.join(manifest::MANIFEST).exists()
}
