//! The Parquet files of a store: their names, where they are, and whether they are whole.

use std::fs;
use std::path::{Path, PathBuf};

use sha2::{Digest, Sha256};

use super::manifest::{Batch, Part};
use crate::base::hash::hex;
use crate::{Error, ErrorKind, Result};

/// The folder in which new files wait until a change is committed.
pub(super) const INCOMING: &str = ".incoming";
/// The file that readers and writers lock.
pub(super) const LOCK: &str = ".lock";

/// Where a file waits to move in. No pattern for Parquet files matches it.
pub(super) fn staged_path(folder: &Path, name: &str) -> PathBuf {
    folder.join(INCOMING).join(format!("{name}.new"))
}

impl Part {
    /// The `number`th of the batch whose first file has the hash `source`.
    pub(super) fn new(
        [start, end]: [&str; 2],
        source: &str,
        number: usize,
        trips: usize,
        bytes: &[u8],
    ) -> Self {
        let sha256 = hex(Sha256::digest(bytes));
        Self {
            file: format!("{start}{source:.16}-{number:04}-{sha256:.8}{end}"),
            trips: trips as u64,
            bytes: bytes.len() as u64,
            sha256,
        }
    }

    pub(super) fn is(&self, bytes: &[u8]) -> bool {
        hex(Sha256::digest(bytes)) == self.sha256
    }
}

/// For a part that is not read, the size is enough.
pub(super) fn check_size(folder: &Path, batch: &Batch, part: &Part) -> Result<()> {
    let is_whole = folder.join(&part.file).metadata().is_ok_and(|found| found.len() == part.bytes);
    if is_whole { Ok(()) } else { part_bytes(folder, batch, part).map(drop) }
}

pub(super) fn part_bytes(folder: &Path, batch: &Batch, part: &Part) -> Result<Vec<u8>> {
    let path = folder.join(&part.file);
    let name = batch.name();
    let error = |problem: &str| {
        let remedy = format!("Restore it, or ingest that file again with --forget \"{name}\"");
        Error::new(format!("this part of the store, with trips of {name}, {problem}"), remedy)
            .of_kind(ErrorKind::Damaged)
            .in_file(&path)
    };
    match fs::read(&path).or_else(|cause| fs::read(staged_path(folder, &part.file)).or(Err(cause))) {
        Ok(bytes) if part.is(&bytes) => Ok(bytes),
        Ok(_) => Err(error("is damaged")),
        Err(cause) if cause.kind() == std::io::ErrorKind::NotFound => {
            Err(error("is missing").caused_by(cause))
        }
        Err(cause) => Err(error(&format!("cannot be read ({cause})")).caused_by_io(cause)),
    }
}
