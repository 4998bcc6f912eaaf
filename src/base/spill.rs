//! Scratch space on disk, for records that are too many to hold in memory.

use std::fs::File;
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use crate::base::parallel::lock;
use crate::{Error, ErrorKind, Result};

/// A file with no name, which the system removes however we end. It is made when it is first needed.
pub(crate) struct Spill {
    /// What it holds, for messages.
    records: &'static str,
    record_bytes: usize,
    file: Option<Mutex<File>>,
}

/// Adds to the end of a [`Spill`].
pub(crate) struct SpillWriter<'a> {
    file: BufWriter<&'a mut File>,
    /// Where the next byte goes.
    pub position: u64,
}

impl SpillWriter<'_> {
    #[inline]
    pub fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.position += bytes.len() as u64;
        self.file.write_all(bytes)
    }
}

impl Spill {
    pub fn new(records: &'static str, record_bytes: usize) -> Self {
        Self { records, record_bytes, file: None }
    }

    #[cfg(test)]
    pub fn is_used(&self) -> bool {
        self.file.is_some()
    }

    pub fn append(&mut self, fill: impl FnOnce(&mut SpillWriter) -> io::Result<()>) -> Result<()> {
        let attempt = || {
            let file = match &mut self.file {
                Some(file) => file,
                none => none.insert(Mutex::new(tempfile::tempfile()?)),
            };
            let file = file.get_mut().unwrap_or_else(PoisonError::into_inner);
            let position = file.seek(SeekFrom::End(0))?;
            let mut writer = SpillWriter { file: BufWriter::with_capacity(1 << 20, file), position };
            fill(&mut writer)?;
            writer.file.flush()
        };
        attempt().map_err(|cause| self.no_room(cause))
    }

    /// Replaces `bytes` with those that were written at `range`.
    pub fn read(&self, range: &Range<u64>, bytes: &mut Vec<u8>) -> Result<()> {
        bytes.resize((range.end - range.start) as usize, 0);
        self.file.iter().try_for_each(|file| {
            let mut file = lock(file);
            let read = file.seek(SeekFrom::Start(range.start)).and_then(|_| file.read_exact(bytes));
            read.map_err(|cause| self.no_room(cause))
        })
    }

    fn no_room(&self, cause: io::Error) -> Error {
        Error::new(
            format!(
                "the {} need scratch space here, {} bytes each: {cause}",
                self.records, self.record_bytes
            ),
            "Set TMPDIR to a folder that has room",
        )
        .of_kind(ErrorKind::Io)
        .caused_by(cause)
        .in_file(&std::env::temp_dir())
    }
}
