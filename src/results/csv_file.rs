//! Rows as CSV. Their numbers read back to the same value, and their text stays text.

use std::io::{self, Read, Write};

use super::row::{Cell, Fields, Kind, Record, columns, header};
use crate::formats::table::{looks_like_formula, unguarded};

pub(crate) fn write<R: Fields>(
    file: &mut dyn Write,
    groups: &[Vec<String>],
    rows: impl Iterator<Item = R>,
) -> io::Result<()> {
    let mut writer = csv::Writer::from_writer(file);
    writer.write_record(header::<R>(groups).iter().map(|(name, _)| name))?;
    let mut text = Vec::new();
    for row in rows {
        let mut cells = Vec::with_capacity(16);
        row.write(&mut cells);
        for cell in cells {
            text.clear();
            write_cell(cell, &mut text)?;
            writer.write_field(&text)?;
        }
        writer.write_record(None::<&[u8]>)?;
    }
    writer.flush()
}

fn write_cell(cell: Cell, out: &mut Vec<u8>) -> io::Result<()> {
    match cell {
        Cell::Empty => Ok(()),
        // A spreadsheet would run such text; the apostrophe makes it show it.
        Cell::Text(text) if looks_like_formula(text) => write!(out, "'{text}"),
        Cell::Text(text) => out.write_all(text.as_bytes()),
        Cell::Number(0.0) => out.write_all(b"0"),
        Cell::Number(number) => {
            out.write_all(zmij::Buffer::new().format(number).trim_end_matches(".0").as_bytes())
        }
        Cell::Count(count) => write!(out, "{count}"),
        Cell::Flag(flag) => write!(out, "{flag}"),
    }
}

/// Columns are found by name. A group has those that follow the field before it, up to the next field's.
pub(super) fn read<R: Fields>(file: impl Read) -> io::Result<Vec<R>> {
    let mut reader = csv::Reader::from_reader(file);
    let (header, fields) = (reader.headers()?.clone(), columns::<R>());
    let is_field = |name: &str| fields.iter().any(|&(own, kind)| own == name && kind != Kind::Group);
    let mut end = 0;
    let place = |&(name, kind): &(&'static str, Kind)| {
        let range = match header.iter().position(|other| other == name) {
            _ if kind == Kind::Group => {
                end..end + header.iter().skip(end).take_while(|name| !is_field(name)).count()
            }
            Some(index) => index..index + 1,
            None => end..end,
        };
        end = range.end;
        (name, range)
    };
    let layout: Vec<_> = fields.iter().map(place).collect();
    let (mut rows, mut line) = (Vec::new(), csv::StringRecord::new());
    while reader.read_record(&mut line)? {
        let cells: Vec<&str> = line.iter().map(unguarded).collect();
        let mut record = Record { cells: &cells, layout: &layout, position: 0 };
        rows.push(R::read(&mut record).ok_or_else(|| {
            let (name, _) = layout[record.position.saturating_sub(1)];
            io::Error::other(format!("row {} has no valid `{name}`", rows.len() + 1))
        })?);
    }
    Ok(rows)
}

#[cfg(test)]
mod tests {
    use super::super::row::{Group, rows};
    use super::*;

    rows! {
        #[derive(Debug, PartialEq)]
        Sample { name: String, prices: Group, flow: f64, is_full: Option<bool> }
    }

    #[test]
    fn formulas_are_disarmed_and_every_value_reads_back() {
        let row = |name: &str, flow| Sample {
            name: name.into(),
            prices: vec![None, Some(-0.0)],
            flow,
            is_full: None,
        };
        let rows = [row("=1+1", 0.1 + 0.2), row("'=1", 2.0), row("-5", 1e-300), row("a,b", f64::INFINITY)];
        let mut bytes = Vec::new();
        write(&mut bytes, &[vec!["a".into(), "b".into()]], rows.iter().cloned()).unwrap();
        let text = "name,a,b,flow,is_full\n'=1+1,,0,0.30000000000000004,\n''=1,,0,2,\n-5,,0,1e-300,\n\"a,b\",,0,inf,\n";
        assert_eq!(String::from_utf8_lossy(&bytes), text);
        assert_eq!(read::<Sample>(&bytes[..]).unwrap(), rows);
    }

    #[test]
    fn only_an_optional_column_may_be_missing() {
        assert_eq!(read::<Sample>(&b"name,flow\nx,2\n"[..]).unwrap()[0].is_full, None);
        for text in ["name\nx\n", "name,flow\nx,many\n"] {
            assert_eq!(read::<Sample>(text.as_bytes()).unwrap_err().to_string(), "row 1 has no valid `flow`");
        }
    }
}
