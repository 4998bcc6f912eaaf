//! Demand as a square table: a row for each origin and a column for each destination.

use super::Builder;
use crate::Result;
use crate::id::canonical;
use crate::table::{Table, key};

/// Whether some zone heads both a row and a column.
pub(super) fn is_square(table: &Table) -> bool {
    let heads_a_column = |zone: &str| {
        (1..table.header.len()).any(|column| canonical(table.header.name(column)) == canonical(zone))
    };
    let numbered = (1..table.header.len()).all(|column| table.header.name(column).parse::<f64>().is_ok());
    table.header.len() > 1 && (numbered || table.rows().filter_map(|row| row.text(0)).any(heads_a_column))
}

/// An empty cell is no demand, and a last row or column of totals is no zone.
pub(super) fn read(table: &Table, builder: &mut Builder) -> Result<()> {
    let is_zone =
        |name: &str| !matches!(key(name).as_str(), "total" | "totals" | "sum" | "grandtotal" | "all");
    let columns = (1..table.header.len()).filter(|&column| is_zone(table.header.name(column)));
    let columns: Vec<(usize, u32)> =
        columns.map(|column| (column, builder.zone(table.header.name(column).into()))).collect();
    for row in table.rows() {
        let origin = row.required_text(0)?;
        if is_zone(origin) {
            let origin = builder.zone(origin.into());
            for &(column, destination) in &columns {
                row.number(column)?
                    .map_or(Ok(()), |flow| builder.add([origin, destination], flow, row.line))
                    .map_err(|error| row.locate(error))?;
            }
        }
    }
    Ok(())
}
