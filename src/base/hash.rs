//! SHA-256 hashes of files, so that anyone can tell later whether an input is the same.

use std::io::Read;
use std::path::Path;

use serde::Serialize;
use sha2::{Digest, Sha256};

use crate::{Error, Result};

/// A file that a result came from.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Input {
    /// From the study's folder.
    pub file: String,
    pub bytes: u64,
    pub sha256: Option<String>,
}

pub(crate) fn hex(digest: impl IntoIterator<Item = u8>) -> String {
    digest.into_iter().map(|byte| format!("{byte:02x}")).collect()
}

/// Two sheets of one workbook have different hashes, as the sheet's name is hashed first.
pub(crate) fn sha256(path: &Path) -> Result<String> {
    let (file, part) = crate::base::paths::split_part(path);
    let mut hasher = Sha256::new_with_prefix(part.unwrap_or_default());
    let mut buffer = vec![0; 1 << 18];
    let mut file = std::fs::File::open(file).map_err(|cause| Error::reading(path, cause))?;
    loop {
        match file.read(&mut buffer).map_err(|cause| Error::reading(path, cause))? {
            0 => return Ok(hex(hasher.finalize())),
            count => hasher.update(&buffer[..count]),
        }
    }
}

pub(crate) fn of_text(text: &str) -> String {
    hex(Sha256::digest(text))
}

/// FNV-1a, which is quick, and the same on every machine.
pub(crate) fn fnv1a(text: &str) -> u32 {
    text.bytes().fold(0x811c_9dc5, |hash: u32, byte| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193))
}
