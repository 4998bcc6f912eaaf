//! The cells of a table that is not text, as CSV text.

use std::path::Path;

use serde_json::Value;

use super::MAX_BYTES;
use super::text::unpacked_limit;
use crate::{Error, Result};

/// Rows as CSV, within the limits on size.
pub(super) struct CsvText {
    bytes: Vec<u8>,
    pub limit: u64,
}

impl CsvText {
    pub fn for_file(path: &Path) -> Self {
        let limit = unpacked_limit(path.metadata().map_or(0, |file| file.len())).min(MAX_BYTES);
        Self { bytes: Vec::new(), limit }
    }

    pub fn check_size(&self, bytes: usize) -> Result<()> {
        if bytes as u64 <= self.limit {
            return Ok(());
        }
        Err(Error::new(
            format!("its table takes over {} MiB as text, which is the limit for its size", self.limit >> 20),
            "Delete any stray cells far from the table, or save it as CSV",
        ))
    }

    /// Each row takes one line.
    pub fn push(&mut self, cells: impl IntoIterator<Item = impl AsRef<str>>) -> Result<()> {
        for cell in cells {
            match cell.as_ref() {
                text if text.contains([',', ';', '"', '\t', '|', '\r', '\n']) => {
                    let text = text.replace('"', "\"\"").replace(['\r', '\n'], " ");
                    self.bytes.extend(format!("\"{text}\"").bytes());
                }
                text => self.bytes.extend(text.bytes()),
            }
            self.bytes.push(b',');
        }
        self.bytes.pop_if(|byte| *byte == b',');
        self.bytes.push(b'\n');
        self.check_size(self.bytes.len())
    }

    pub fn finish(self) -> Vec<u8> {
        self.bytes
    }
}

/// `1.234` is written `1.2340`, so that text with decimal commas in another cell cannot make a thousand of it.
pub(super) fn number_text(number: f64) -> String {
    let text = number.to_string();
    if text.split_once('.').is_some_and(|(_, fraction)| fraction.len() == 3) { text + "0" } else { text }
}

/// A property of a feature, or a field of a dBASE record.
pub(crate) fn value_text(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        Value::Number(number) if number.is_f64() => number.as_f64().map(number_text).unwrap_or_default(),
        other => other.to_string(),
    }
}
