//! What a demand file offers to choose from, for the draft of a study.

use std::path::Path;

use super::{emme, omx};
use crate::formats::table::formats::{EMME_MATRIX, Format, HDF5, ZIP};
use crate::formats::table::{self, guarded};

#[derive(Default)]
pub(crate) struct Contents {
    pub matrices: Vec<String>,
    pub lookups: Vec<String>,
}

impl Contents {
    /// It is empty if the file cannot be read, or is of a format that has no choice.
    pub fn of(path: &Path) -> Self {
        let only = |matrices| Self { matrices, lookups: Vec::new() };
        let read = || match Format::of_file(path) {
            Some(HDF5) => omx::contents(path).map(|[matrices, lookups]| Self { matrices, lookups }),
            Some(ZIP) => table::sheet_names(path).map(only),
            Some(EMME_MATRIX) => emme::names(&table::read_text(path, Default::default())?).map(only),
            _ => Ok(Self::default()),
        };
        guarded(read).unwrap_or_default()
    }
}
