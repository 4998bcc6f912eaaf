//! CSV files in which numbers read back to the same value and text stays text.

use std::io::{self, Write};

use super::folder::Folder;
use crate::Result;
use crate::table::looks_like_formula;

/// One value in a table.
#[derive(Clone, Copy)]
pub(crate) enum Cell<'a> {
    Text(&'a str),
    Number(f64),
    Empty,
}

impl<'a> From<&'a str> for Cell<'a> {
    fn from(text: &'a str) -> Self {
        Self::Text(text)
    }
}

impl From<f64> for Cell<'_> {
    fn from(number: f64) -> Self {
        Self::Number(number)
    }
}

impl From<usize> for Cell<'_> {
    fn from(count: usize) -> Self {
        Self::Number(count as f64)
    }
}

impl<T: Into<Self>> From<Option<T>> for Cell<'_> {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Empty, Into::into)
    }
}

/// The cells of one row, from values of any type that makes a [`Cell`].
macro_rules! row {
    ($($value:expr),+ $(,)?) => { [$($crate::output::sheet::Cell::from($value)),+] };
}
pub(crate) use row;

/// A CSV file that is being written.
pub(crate) struct Sheet<'a> {
    writer: csv::Writer<&'a mut dyn Write>,
    text: Vec<u8>,
}

impl Sheet<'_> {
    pub fn push(&mut self, cells: &[Cell]) -> io::Result<()> {
        for cell in cells {
            self.text.clear();
            match *cell {
                // A spreadsheet would run such text; the apostrophe makes it show it.
                Cell::Text(text) if looks_like_formula(text) => write!(self.text, "'{text}")?,
                Cell::Text(text) => self.text.extend(text.as_bytes()),
                Cell::Number(0.0) => self.text.push(b'0'),
                Cell::Number(number) => {
                    self.text.extend(zmij::Buffer::new().format(number).trim_end_matches(".0").as_bytes())
                }
                Cell::Empty => {}
            }
            self.writer.write_field(&self.text)?;
        }
        Ok(self.writer.write_record(None::<&[u8]>)?)
    }
}

/// Writes the CSV file `name`, with `header` and then the rows that `fill` pushes.
pub(crate) fn write(
    folder: &mut Folder,
    name: &str,
    header: &[impl AsRef<[u8]>],
    fill: impl FnOnce(&mut Sheet) -> io::Result<()>,
) -> Result<()> {
    folder.write(name, |file| {
        let mut sheet = Sheet { writer: csv::Writer::from_writer(file), text: Vec::new() };
        sheet.writer.write_record(header)?;
        fill(&mut sheet)?;
        sheet.writer.flush()
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn formulas_are_disarmed_and_numbers_are_exact() {
        let mut bytes = Vec::new();
        let mut sheet = Sheet { writer: csv::Writer::from_writer(&mut bytes), text: Vec::new() };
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
