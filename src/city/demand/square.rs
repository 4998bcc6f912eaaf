//! Demand as a square table: a row for each origin and a column for each destination.

use std::collections::HashSet;

use super::{Builder, DESTINATION, ORIGIN, ZONE_ID_NAMES};
use crate::base::id::canonical;
use crate::formats::table::{DecimalMark, Row, Table, is_missing, key};
use crate::{Code, Result};

pub(super) fn is_number(cell: &str) -> bool {
    DecimalMark::Point.parse(cell).is_ok()
}

/// Whether some zone heads both a row and a column.
pub(super) fn is_square(table: &Table) -> bool {
    let heads_a_column =
        |zone: &str| table.header.names().iter().skip(1).any(|name| canonical(name) == canonical(zone));
    let mut origins = table.rows().filter_map(|row| row.text(0));
    let names: Vec<bool> = table.header.names().iter().map(|name| is_number(name)).collect();
    // A first row that could be one of data is a header only if each zone heads just one row and one column.
    if matches!(names[..], [true, ..] | [false, false, true]) {
        let mut seen = HashSet::new();
        return origins.all(|zone| seen.insert(zone) && (heads_a_column(zone) || !is_zone(zone)))
            && seen.len() + 1 >= table.header.len();
    }
    let numbered = names.iter().skip(1).all(|&is_number| is_number);
    table.header.len() > 1 && (numbered || origins.any(heads_a_column))
}

fn is_zone(name: &str) -> bool {
    !matches!(key(name).as_str(), "total" | "totals" | "sum" | "grandtotal" | "all")
}

/// The names of the last row and the last column, if they differ, are no numbers, and hold the sums of the others.
fn unnamed_totals(table: &Table) -> Option<[&str; 2]> {
    let rows: Vec<Row> = table.rows().collect();
    let (last_row, rows) = rows.split_last()?;
    let last = table.header.len() - 1;
    let names = [last_row.text(0)?, table.header.name(last)];
    (names[0] != names[1] && names.iter().all(|name| is_zone(name) && !is_number(name))).then_some(())?;
    let cell = |row: &Row, column| row.number(column).ok().flatten().unwrap_or(0.0);
    // Each cell may have been rounded after it was added.
    let is_sum = |total: f64, parts: &mut dyn ExactSizeIterator<Item = f64>| {
        let rounding = 0.5 * parts.len() as f64;
        (parts.sum::<f64>() - total).abs() <= rounding + 1e-3 * total
    };
    let of_rows =
        rows.iter().all(|row| is_sum(cell(row, last), &mut (1..last).map(|column| cell(row, column))));
    let of_columns =
        (1..last).all(|column| is_sum(cell(last_row, column), &mut rows.iter().map(|row| cell(row, column))));
    (of_rows && of_columns).then_some(names)
}

/// Whether a table of pairs or of trips would have that name for the origin, at `end` 0, or for the destination.
fn names_end(name: &str, end: usize) -> bool {
    let names = [ORIGIN, DESTINATION][end].iter().chain(ZONE_ID_NAMES[end]);
    names.map(|other| key(other)).any(|other| other == key(name))
}

/// In a data frame the corner is always the name of the rows, and that of the columns may follow a backslash.
fn is_frame_by_destination(table: &Table) -> bool {
    let corner = table.header.name(0);
    let (rows, columns) = corner.split_once('\\').unwrap_or((corner, ""));
    table.header.subject.path().is_none() && (names_end(rows, 1) || names_end(columns, 0))
}

/// An empty cell is no demand, and a last row or column of totals is no zone. A corner such as `to\from` says that the rows are destinations.
pub(super) fn read(table: &Table, builder: &mut Builder) -> Result<()> {
    let unnamed = unnamed_totals(table);
    if let Some([row, column]) = unnamed {
        let message =
            format!("Taken as totals, and not as zones: the row `{row}` and the column `{column}`.");
        builder.warn(Code::TotalsAssumed, message);
    }
    let is_zone = |name: &str| is_zone(name) && !unnamed.is_some_and(|names| names.contains(&name));
    let columns = (1..table.header.len()).filter(|&column| is_zone(table.header.name(column)));
    let columns: Vec<(usize, u32)> =
        columns.map(|column| (column, builder.zone(table.header.name(column).into()))).collect();
    let totals = (1..table.header.len()).find(|&column| !is_zone(table.header.name(column)));
    let corner = key(table.header.name(0));
    let is_by_destination =
        ["tofrom", "destinationorigin", "destorig"].iter().any(|start| corner.starts_with(start))
            || corner == "do"
            || is_frame_by_destination(table);
    // pandas may write the name of the rows there, or that of the columns.
    let names_origins =
        table.rows().next().and_then(|row| row.text(0)).is_some_and(|first| key(first) == "origin");
    if names_end(&corner, 1) && !names_origins && table.header.subject.path().is_some() {
        let message = format!(
            "The demand's corner says `{}`, and its rows are taken as origins. If they are destinations, write to\\from there.",
            table.header.name(0)
        );
        builder.warn(Code::OriginsAssumed, message);
    }
    let mut marked = Vec::new();
    let mut stated = None;
    for row in table.rows() {
        let origin = row.required_text(0)?;
        if !is_zone(origin) {
            stated = row.number(totals)?;
        } else if columns.iter().any(|&(column, _)| row.text(column).is_some())
            || !origin.eq_ignore_ascii_case("origin")
        {
            let origin = builder.zone(origin.into());
            for &(column, destination) in &columns {
                // An error such as #N/A is no sign that nobody travels.
                marked.extend(
                    row.text(column).filter(|cell| *cell != "-" && is_missing(cell)).map(|_| row.line),
                );
                if let Some(flow) = row.number(column)? {
                    let ends = if is_by_destination { [destination, origin] } else { [origin, destination] };
                    builder.add(ends, flow, row.line).map_err(|error| row.locate(error))?;
                }
            }
        }
    }
    if let Some(&line) = marked.first() {
        builder.note_blanks(marked.len(), "cell", &table.place(line));
    }
    stated.into_iter().for_each(|total| builder.check_total(total));
    Ok(())
}
