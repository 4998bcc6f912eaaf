//! Where a table is: in a file, or in memory.

use std::path::{Path, PathBuf};

#[cfg(feature = "data")]
use polars::prelude::DataFrame;
use serde::Deserialize;

use super::{Encoding, Table};
use crate::Result;
use crate::base::error::Subject;

/// In a study's keys it is a path.
#[derive(Clone, Debug, Deserialize)]
#[serde(from = "PathBuf")]
pub(crate) enum TableInput {
    File(PathBuf),
    #[cfg(feature = "data")]
    Frame(NamedFrame),
}

/// A table in memory. With a column `geometry` of well-known binary, it is a map layer.
#[cfg(feature = "data")]
#[derive(Clone, Debug)]
pub(crate) struct NamedFrame {
    /// What messages call it, as in `the trips in memory`.
    pub name: &'static str,
    pub cells: DataFrame,
    /// The ways of naming the coordinate system of its geometry, best first.
    pub crs: Vec<String>,
}

// It is only read, so no panic can leave it half changed.
#[cfg(feature = "data")]
impl std::panic::UnwindSafe for NamedFrame {}
#[cfg(feature = "data")]
impl std::panic::RefUnwindSafe for NamedFrame {}

impl<P: AsRef<Path>> From<P> for TableInput {
    fn from(path: P) -> Self {
        Self::File(path.as_ref().to_owned())
    }
}

impl Default for TableInput {
    fn default() -> Self {
        Self::File(PathBuf::new())
    }
}

impl TableInput {
    pub fn path(&self) -> Option<&Path> {
        match self {
            Self::File(path) => Some(path),
            #[cfg(feature = "data")]
            Self::Frame(_) => None,
        }
    }

    pub fn subject(&self) -> Subject {
        match self {
            Self::File(path) => Subject::File(path.clone()),
            #[cfg(feature = "data")]
            Self::Frame(frame) => Subject::Memory(frame.name),
        }
    }

    /// In a file, the header is the row that has most of the `expected` column names.
    pub fn read(&self, encoding: Encoding, expected: &[&str]) -> Result<Table> {
        match self {
            Self::File(path) => Table::read(path, encoding, expected),
            #[cfg(feature = "data")]
            Self::Frame(frame) => Table::of_frame(frame),
        }
    }
}

#[cfg(feature = "data")]
impl TableInput {
    /// Whether a study's keys left it out.
    pub fn is_unset(&self) -> bool {
        self.path() == Some(Path::new(""))
    }

    /// Makes a relative path start from `base`.
    pub fn start_from(&mut self, base: &Path) {
        if let Self::File(path) = self {
            *path = base.join(&path);
        }
    }

    /// As the user knows it: a file is named from the study's folder, `base`.
    pub fn name(&self, base: &Path) -> String {
        match self {
            Self::File(path) => crate::base::paths::portable(path.strip_prefix(base).unwrap_or(path)),
            Self::Frame(frame) => frame.name.to_owned(),
        }
    }

    /// Its name, with no folders.
    pub fn short_name(&self) -> String {
        self.name(self.path().and_then(Path::parent).unwrap_or(Path::new("")))
    }
}
