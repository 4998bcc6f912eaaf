//! Tables of results. As CSV files, their numbers read back to the same value and their text stays text.

use std::io::{self, Write};

use super::folder::Folder;
use crate::Result;
use crate::formats::table::looks_like_formula;

/// One value in a table. An empty cell still has its column's type.
#[derive(Clone, Copy)]
pub(crate) enum Cell<'a> {
    Text(Option<&'a str>),
    Number(Option<f64>),
    Count(usize),
    Flag(Option<bool>),
}

impl<'a> From<Option<&'a str>> for Cell<'a> {
    fn from(text: Option<&'a str>) -> Self {
        Self::Text(text)
    }
}

impl<'a> From<&'a str> for Cell<'a> {
    fn from(text: &'a str) -> Self {
        Self::Text(Some(text))
    }
}

impl From<Option<bool>> for Cell<'_> {
    fn from(flag: Option<bool>) -> Self {
        Self::Flag(flag)
    }
}

impl From<bool> for Cell<'_> {
    fn from(flag: bool) -> Self {
        Some(flag).into()
    }
}

impl From<Option<f64>> for Cell<'_> {
    fn from(number: Option<f64>) -> Self {
        Self::Number(number)
    }
}

impl From<f64> for Cell<'_> {
    fn from(number: f64) -> Self {
        Self::Number(Some(number))
    }
}

impl From<usize> for Cell<'_> {
    fn from(count: usize) -> Self {
        Self::Count(count)
    }
}

/// The cells of one row, from values of any type that makes a [`Cell`].
macro_rules! row {
    ($($value:expr),+ $(,)?) => { [$($crate::results::sheet::Cell::from($value)),+] };
}
pub(crate) use row;

/// A table that is being written.
pub(crate) trait Sheet {
    fn push(&mut self, cells: &[Cell]) -> io::Result<()>;
}

/// Where tables go: a folder of CSV files, or data frames.
pub(crate) trait Sink {
    /// Adds the table `name`, with `header` and then the rows that `fill` pushes.
    fn table(
        &mut self,
        name: &str,
        header: &[impl AsRef<str>],
        fill: impl FnOnce(&mut dyn Sheet) -> io::Result<()>,
    ) -> Result<()>;
}

struct CsvSheet<'a> {
    writer: csv::Writer<&'a mut dyn Write>,
    text: Vec<u8>,
}

impl Sheet for CsvSheet<'_> {
    fn push(&mut self, cells: &[Cell]) -> io::Result<()> {
        for cell in cells {
            self.text.clear();
            match *cell {
                // A spreadsheet would run such text; the apostrophe makes it show it.
                Cell::Text(Some(text)) if looks_like_formula(text) => write!(self.text, "'{text}")?,
                Cell::Text(Some(text)) => self.text.extend(text.as_bytes()),
                Cell::Number(Some(0.0)) => self.text.push(b'0'),
                Cell::Number(Some(number)) => {
                    self.text.extend(zmij::Buffer::new().format(number).trim_end_matches(".0").as_bytes())
                }
                Cell::Count(count) => write!(self.text, "{count}")?,
                Cell::Flag(Some(flag)) => write!(self.text, "{flag}")?,
                Cell::Text(None) | Cell::Number(None) | Cell::Flag(None) => {}
            }
            self.writer.write_field(&self.text)?;
        }
        Ok(self.writer.write_record(None::<&[u8]>)?)
    }
}

impl Sink for Folder {
    fn table(
        &mut self,
        name: &str,
        header: &[impl AsRef<str>],
        fill: impl FnOnce(&mut dyn Sheet) -> io::Result<()>,
    ) -> Result<()> {
        self.write(&format!("{name}.csv"), |file| {
            let mut sheet = CsvSheet { writer: csv::Writer::from_writer(file), text: Vec::new() };
            sheet.writer.write_record(header.iter().map(AsRef::as_ref))?;
            fill(&mut sheet)?;
            sheet.writer.flush()
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn formulas_are_disarmed_and_numbers_are_exact() {
        let mut bytes = Vec::new();
        let mut sheet = CsvSheet { writer: csv::Writer::from_writer(&mut bytes), text: Vec::new() };
        sheet
            .push(&row!["=1+1", "@x", "-5", "a,b", 0.1 + 0.2, -0.0, 1e-300, f64::INFINITY, None::<f64>])
            .unwrap();
        drop(sheet);
        assert_eq!(
            String::from_utf8(bytes).unwrap(),
            "'=1+1,'@x,-5,\"a,b\",0.30000000000000004,0,1e-300,inf,\n"
        );
    }
}
