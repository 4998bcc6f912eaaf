//! Where a table of trips or pings is: in a file, or in memory.

use std::path::{Path, PathBuf};

use polars::prelude::DataFrame;

use crate::error::Subject;
use crate::paths::portable;

const IN_MEMORY: &str = "the trips in memory";

#[derive(Clone, Debug)]
pub(crate) enum TripInput {
    File(PathBuf),
    Frame(DataFrame),
}

impl TripInput {
    pub fn path(&self) -> Option<&Path> {
        match self {
            Self::File(path) => Some(path),
            Self::Frame(_) => None,
        }
    }

    pub fn subject(&self) -> Subject {
        self.path().map_or(Subject::Memory(IN_MEMORY), |path| Subject::File(path.to_owned()))
    }

    /// As the user knows it: a file is named from the study's folder, `base`.
    pub fn name(&self, base: &Path) -> String {
        self.path().map_or(IN_MEMORY.to_owned(), |path| portable(path.strip_prefix(base).unwrap_or(path)))
    }
}
