//! The TNTP text format of the standard test networks.
//!
//! A file opens with `<TAG> value` lines, and `~` starts a comment.

mod links;

use std::path::Path;

pub(super) use links::read;

use crate::base::words::excerpt;
use crate::formats::table::{self, DecimalMark, key};
use crate::{Error, Result};

/// A TNTP file of any kind, split into its tags and its rows.
pub(crate) struct Tntp<'a> {
    path: &'a Path,
    tags: Vec<(u64, String, &'a str)>,
    /// Each line that is not a tag, a comment or blank, with its number.
    pub rows: Vec<(u64, &'a str)>,
    /// What follows the `~` on each line above the rows.
    comments: Vec<&'a str>,
}

impl<'a> Tntp<'a> {
    pub fn split(path: &'a Path, text: &'a str) -> Self {
        let mut tags = Vec::new();
        let mut rows = Vec::new();
        let mut comments = Vec::new();
        for (number, line) in table::lines(text) {
            let (line, comment) = line.split_once('~').unwrap_or((line, ""));
            let line = line.trim();
            if let Some((tag, value)) = line.strip_prefix('<').and_then(|rest| rest.split_once('>')) {
                tags.push((number, key(tag), value.trim_matches(|c: char| c.is_whitespace() || c == ';')));
            } else if line.contains(|c: char| !c.is_whitespace() && c != ';') {
                rows.push((number, line));
            }
            comments.extend(rows.is_empty().then_some(comment));
        }
        Self { path, tags, rows, comments }
    }

    /// What follows the word on a row that opens a block of a trip table.
    pub fn origin_of(row: &str) -> Option<&str> {
        row.get(..6).filter(|word| word.eq_ignore_ascii_case("origin")).map(|_| row[6..].trim())
    }

    /// Whether the rows are a trip table's.
    pub fn holds_trips(&self) -> bool {
        let opens_block = |row: &str| {
            Self::origin_of(row).is_some_and(|rest| rest.starts_with(|c: char| c.is_ascii_digit()))
        };
        self.rows.iter().take(30).any(|(_, row)| opens_block(row))
    }

    /// Whether it is TNTP at all, and not a plain table.
    pub fn is_tntp(&self) -> bool {
        !self.tags.is_empty() || self.holds_trips() || table::has_extension(self.path, &["tntp"])
    }

    /// Whether the tags are a network's.
    pub fn holds_links(&self) -> bool {
        self.tags.iter().any(|(_, tag, _)| tag == "numberoflinks" || tag == "firstthrunode")
    }

    /// The value of a tag, and its line.
    pub fn tag(&self, name: &str) -> Result<Option<(f64, u64)>> {
        let wanted = key(name);
        let Some((line, _, value)) = self.tags.iter().find(|(_, tag, _)| *tag == wanted) else {
            return Ok(None);
        };
        Ok(Some((self.number(*line, &format!("<{name}>"), value)?, *line)))
    }

    pub fn number(&self, line: u64, what: &str, cell: &str) -> Result<f64> {
        DecimalMark::ProbablyPoint.parse(cell).map_err(|fault| self.locate(line, fault.error(what, cell)))
    }

    /// A node's or a zone's number.
    pub fn whole_number(&self, line: u64, what: &str, cell: &str) -> Result<usize> {
        crate::base::id::canonical(cell).parse().map_err(|_| {
            let problem = format!("`{what}` is \"{}\"", excerpt(cell.trim()));
            self.error(line, problem, "TNTP numbers its nodes and zones 1, 2, 3 and so on")
        })
    }

    pub fn error(&self, line: u64, problem: impl Into<String>, remedy: &str) -> Error {
        self.locate(line, Error::new(problem, remedy))
    }

    pub fn locate(&self, line: u64, error: Error) -> Error {
        error.in_file(self.path).at_line(line)
    }
}
