//! A folder of results, read back. The page, the maps and the workbook are made from this alone.

use std::collections::BTreeMap;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use polars::prelude::{CsvWriter, DataFrame, ParquetReader, SerReader, SerWriter};
use serde_json::Value;

use super::csv_file;
use super::folder::{FORMAT_VERSION, recover};
use super::listing::SUMMARY;
use super::row::{Fields, Table};
use crate::formats::table::guarded_polars;
use crate::{Error, ErrorKind, Result};

#[derive(Default)]
pub(crate) struct Saved {
    pub folder: PathBuf,
    pub summary: Value,
    /// The tables of results that have no folder.
    pub frames: BTreeMap<String, DataFrame>,
}

impl Saved {
    pub fn open(folder: &Path) -> Result<Self> {
        recover(folder)?;
        let path = folder.join(SUMMARY);
        let not_ours = |problem: &str| {
            Error::new(problem, "Name a folder that alphamax wrote with --out").in_file(&path)
        };
        let bytes = std::fs::read(&path).map_err(|cause| not_ours("cannot be read").caused_by_io(cause))?;
        let summary: Value = serde_json::from_slice(&bytes)
            .map_err(|cause| not_ours("is damaged").of_kind(ErrorKind::Damaged).caused_by(cause))?;
        match summary["format_version"].as_u64() {
            None => Err(not_ours("has no `format_version`")),
            Some(version) if version > FORMAT_VERSION.into() => Err(Error::newer_format(&path, version)),
            Some(_) => Ok(Self { folder: folder.to_owned(), summary, ..Self::default() }),
        }
    }

    pub fn command(&self) -> &str {
        self.summary["command"].as_str().unwrap_or_default()
    }

    /// Each setting, with its value as text.
    pub fn settings(&self) -> Vec<(String, String)> {
        let mut settings = Vec::new();
        SETTINGS.into_iter().for_each(|key| flatten(key, &self.summary[key], &mut settings));
        settings
    }

    /// Whether the command wrote this file or folder.
    pub fn has(&self, name: &str) -> bool {
        // The first releases listed only the entries at the top.
        let (list, name) = match name.split_once('/') {
            Some(_) if self.summary["nested_files"].is_array() => ("nested_files", name),
            parts => ("files", parts.map_or(name, |(folder, _)| folder)),
        };
        self.summary[list].as_array().is_some_and(|files| files.iter().any(|file| file == name))
    }

    /// Has `read` go through the table `name` as CSV, if the command wrote it. One that it wrote must be there.
    pub fn with_table<T>(
        &self,
        name: &str,
        read: impl FnOnce(&mut dyn Read) -> io::Result<T>,
    ) -> Result<Option<T>> {
        let file = format!("{name}.csv");
        let path = self.folder.join(&file);
        let attempt = || match self.frames.get(name) {
            Some(frame) => {
                let mut bytes = Vec::new();
                CsvWriter::new(&mut bytes).finish(&mut frame.clone()).map_err(io::Error::other)?;
                read(&mut &bytes[..]).map(Some)
            }
            None => self.has(&file).then(|| read(&mut std::fs::File::open(&path)?)).transpose(),
        };
        attempt().map_err(|cause| {
            Error::damaged("is missing or has been changed", cause, "Restore it, or run the study again")
                .in_file(&path)
        })
    }

    /// One that was written as Parquet, if it was, with only these `columns`.
    pub fn frame(&self, name: &str, columns: &[&str]) -> Result<Option<DataFrame>> {
        let file = format!("{name}.parquet");
        let path = self.folder.join(&file);
        let columns = columns.iter().map(|&name| name.to_owned()).collect();
        let read = || {
            guarded_polars(&path, || {
                ParquetReader::new(std::fs::File::open(&path)?).with_columns(Some(columns)).finish()
            })
        };
        self.has(&file).then(read).transpose()
    }

    /// A table that the command did not write has no rows.
    pub fn table<R: Fields>(&self, name: &str) -> Result<Vec<R>> {
        Ok(self.with_table(name, |file| csv_file::read(file))?.unwrap_or_default())
    }

    pub fn rows<R: Table>(&self) -> Result<Vec<R>> {
        self.rows_under("")
    }

    pub fn rows_under<R: Table>(&self, prefix: &str) -> Result<Vec<R>> {
        self.table(&format!("{prefix}{}", R::NAME))
    }
}

/// The parts of the summary that are settings.
const SETTINGS: [&str; 14] = [
    "alphas",
    "timezone",
    "cleaning",
    "periods",
    "calibration",
    "network",
    "demand",
    "pattern",
    "limits",
    "tolls",
    "solver",
    "sensitivity",
    "reference",
    "study",
];

/// Each setting under `key`, with its value as text. The calibration's findings are no settings.
fn flatten(key: &str, value: &Value, all: &mut Vec<(String, String)>) {
    const FINDINGS: [&str; 9] = [
        "pairs",
        "thin_pairs",
        "pooled_pairs",
        "thresholds",
        "state_alphas",
        "state_scores",
        "held_out",
        "reliability",
        "reliability_note",
    ];
    match value {
        Value::Null => {}
        _ if key.strip_prefix("calibration.").is_some_and(|key| FINDINGS.contains(&key)) => {}
        Value::Object(inner) if !key.starts_with("network.classes.") => inner
            .iter()
            .collect::<BTreeMap<_, _>>()
            .into_iter()
            .for_each(|(name, value)| flatten(&format!("{key}.{name}"), value, all)),
        Value::String(text) => all.push((key.to_owned(), text.clone())),
        other => all.push((key.to_owned(), other.to_string().replace(',', ", "))),
    }
}
