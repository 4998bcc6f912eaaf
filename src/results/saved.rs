//! A folder of results, read back. The page, the maps and the workbook are made from this alone.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde_json::Value;

use super::folder::{FORMAT_VERSION, SUMMARY};
use crate::capacity::CaseKind;
use crate::formats::table::unguarded;
use crate::{Error, ErrorKind, Result};

/// The `status` in `capacity.csv` of a case that has no figures, since its run was stopped early.
pub(crate) const UNFINISHED: &str = "unfinished";

/// The columns of `od.csv` that maps show.
const MAPPED_COLUMNS: [&str; 5] = ["origin", "destination", "current", "flow", "time"];

pub(crate) struct Saved {
    pub folder: PathBuf,
    pub summary: Value,
}

/// One of our own CSV files.
#[derive(Default)]
pub(crate) struct Rows {
    pub header: Vec<String>,
    /// Every cell, row by row, with nothing between them.
    text: String,
    /// Where each cell starts in `text`, and where the last one ends.
    bounds: Vec<usize>,
}

#[derive(Clone, Copy)]
pub(crate) struct Row<'a> {
    rows: &'a Rows,
    /// Those of its own cells.
    bounds: &'a [usize],
}

/// One solve whose tables were saved.
pub(crate) struct Solved {
    pub title: String,
    /// As in `los_A`, for the names of columns.
    pub key: String,
    pub links: Rows,
    /// Only its [`MAPPED_COLUMNS`].
    pub pairs: Rows,
    pub zones: Rows,
}

impl Saved {
    pub fn open(folder: &Path) -> Result<Self> {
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
            Some(_) => Ok(Self { folder: folder.to_owned(), summary }),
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
        self.summary["files"].as_array().is_some_and(|files| {
            files.iter().any(|file| Some(name.split('/').next().unwrap_or(name)) == file.as_str())
        })
    }

    /// A table that the command did not write has no rows. One that it wrote must be there.
    pub fn rows(&self, name: &str) -> Result<Rows> {
        self.columns(name, |_| true)
    }

    /// As [`rows`](Self::rows), with only the columns whose names pass `is_wanted`.
    pub fn columns(&self, name: &str, is_wanted: impl Fn(&str) -> bool) -> Result<Rows> {
        if !self.has(name) {
            return Ok(Rows::default());
        }
        let path = self.folder.join(name);
        let damaged = |cause: csv::Error| {
            Error::damaged("is missing or has been changed", cause, "Restore it, or run the study again")
                .in_file(&path)
        };
        let mut reader = csv::Reader::from_path(&path).map_err(damaged)?;
        let header =
            reader.headers().map_err(damaged)?.iter().enumerate().filter(|(_, name)| is_wanted(name));
        let (columns, names): (Vec<usize>, _) =
            header.map(|(column, name)| (column, name.to_owned())).unzip();
        let mut rows = Rows::new(names);
        let mut record = csv::StringRecord::new();
        while reader.read_record(&mut record).map_err(damaged)? {
            rows.push(columns.iter().map(|&column| &record[column]));
        }
        Ok(rows)
    }

    /// The rows of a study's finished cases.
    pub fn cases(&self) -> Result<Rows> {
        Ok(self.rows("capacity.csv")?.finished())
    }

    /// Each case of a study, or else the one solve, if there is one.
    pub fn solved(&self) -> Result<Vec<Solved>> {
        let read = |title: String, key: String, prefix: String| {
            let table = |name: &str| self.rows(&format!("{prefix}{name}.csv"));
            let pairs = self.columns(&format!("{prefix}od.csv"), |name| MAPPED_COLUMNS.contains(&name))?;
            Ok(Solved { title, key, links: table("links")?, pairs, zones: table("zones")? })
        };
        if self.has("links.csv") {
            return Ok(vec![read("This solve".to_owned(), "solve".to_owned(), String::new())?]);
        }
        let cases = if self.has("cases") { self.cases()? } else { Rows::default() };
        cases
            .iter()
            .map(|case| {
                read(
                    case.title(),
                    format!("{}_{}", case.text("kind"), case.text("case")),
                    format!("cases/{}-{}/", case.text("kind"), case.text("case")),
                )
            })
            .collect()
    }
}

impl Rows {
    fn new(header: Vec<String>) -> Self {
        Self { header, text: String::new(), bounds: vec![0] }
    }

    /// The cells that the frame's CSV file has.
    #[cfg(feature = "python")]
    pub fn of_frame(frame: &polars::prelude::DataFrame) -> Result<Self> {
        let columns = frame.columns().iter().map(crate::formats::table::plain);
        let columns = columns.collect::<std::result::Result<Vec<_>, _>>().map_err(Error::cut_short)?;
        let mut rows = Self::new(columns.iter().map(|column| column.name().to_string()).collect());
        for row in 0..frame.height() {
            rows.push(columns.iter().map(|column| crate::formats::table::cell_text(column, row)));
        }
        Ok(rows)
    }

    /// Without the cases that have no figures.
    pub fn finished(&self) -> Self {
        let mut finished = Self::new(self.header.clone());
        self.iter()
            .filter(|case| case.text("status") != UNFINISHED)
            .for_each(|case| finished.push(case.cells()));
        finished
    }

    /// There must be a cell for each column.
    fn push(&mut self, cells: impl Iterator<Item = impl AsRef<str>>) {
        for cell in cells {
            self.text.push_str(cell.as_ref());
            self.bounds.push(self.text.len());
        }
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = Row<'_>> + DoubleEndedIterator + Clone {
        let width = self.header.len().max(1);
        self.bounds.windows(width + 1).step_by(width).map(|bounds| Row { rows: self, bounds })
    }

    pub fn is_empty(&self) -> bool {
        self.bounds.len() < 2
    }
}

/// Columns that hold the user's own ids and names, which stay text even where they look like numbers.
const TEXT: [&str; 21] = [
    "selection",
    "title",
    "from_street",
    "to_street",
    "what",
    "site",
    "run",
    "key",
    "before",
    "after",
    "origin",
    "destination",
    "link",
    "from",
    "to",
    "zone",
    "name",
    "case",
    "scenario",
    "period",
    "links",
];

impl<'a> Row<'a> {
    /// Empty if the table lacks the column.
    pub fn text(self, column: &str) -> &'a str {
        self.rows
            .header
            .iter()
            .position(|name| name == column)
            .map_or("", |index| unguarded(self.cell(index)))
    }

    fn cell(self, index: usize) -> &'a str {
        &self.rows.text[self.bounds[index]..self.bounds[index + 1]]
    }

    fn cells(self) -> impl Iterator<Item = &'a str> {
        (0..self.rows.header.len()).map(move |index| self.cell(index))
    }

    pub fn ends(self) -> [&'a str; 2] {
        ["origin", "destination"].map(|column| self.text(column))
    }

    /// NaN if the cell is empty.
    pub fn number(self, column: &str) -> f64 {
        self.text(column).parse().unwrap_or(f64::NAN)
    }

    /// For a row that has a `kind` and a `case`.
    pub fn title(self) -> String {
        if self.text("kind") == "los" { CaseKind::Los } else { CaseKind::State }.title(self.text("case"))
    }

    /// Each cell as a number, text or null.
    pub fn values(self) -> impl Iterator<Item = Value> {
        self.rows.header.iter().zip(self.cells()).map(|(name, cell)| match cell.parse::<f64>() {
            _ if cell.is_empty() => Value::Null,
            Ok(number) if number.is_finite() && !TEXT.contains(&name.as_str()) => number.into(),
            _ => unguarded(cell).into(),
        })
    }

    /// By column, for a template.
    pub fn object(self) -> BTreeMap<String, Value> {
        let title = (!self.text("kind").is_empty()).then(|| ("title".to_owned(), self.title().into()));
        self.rows.header.iter().cloned().zip(self.values()).chain(title).collect()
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
