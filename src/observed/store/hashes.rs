//! Remembers the hashes of files by their sizes and times, as git's index does, so that years of them need not be read each month.

use std::collections::BTreeMap;
use std::path::Path;
use std::time::{Duration, SystemTime};

use serde::{Deserialize, Serialize};

use crate::base::hash::sha256;
use crate::base::paths;
use crate::{Error, Result};

/// It is no part of the store's contents, and may be deleted.
const FILE: &str = ".hashes.json";
/// A file that changed less long ago could change again and keep its time.
const SETTLED: Duration = Duration::from_secs(2);

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Hashed {
    pub bytes: u64,
    pub sha256: String,
    changed: Option<SystemTime>,
}

/// By each file's name in the store.
#[derive(Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Hashes(pub BTreeMap<String, Hashed>);

impl Hashes {
    pub fn read(folder: &Path) -> Self {
        std::fs::read(folder.join(FILE))
            .ok()
            .and_then(|bytes| serde_json::from_slice(&bytes).ok())
            .unwrap_or_default()
    }

    /// If it fails or is cut short, the files are only hashed again.
    pub fn write(&self, folder: &Path) {
        let _ = serde_json::to_vec(self).map(|bytes| std::fs::write(folder.join(FILE), bytes));
    }

    pub fn of(&self, path: &Path, name: &str) -> Result<Hashed> {
        let file = paths::metadata(path).map_err(|cause| Error::reading(path, cause))?;
        let changed = file.modified().ok().filter(|time| time.elapsed().is_ok_and(|age| age > SETTLED));
        match self.0.get(name) {
            Some(known) if changed.is_some() && (known.bytes, known.changed) == (file.len(), changed) => {
                Ok(known.clone())
            }
            _ => Ok(Hashed { bytes: file.len(), sha256: sha256(path)?, changed }),
        }
    }
}
