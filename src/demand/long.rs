//! Demand as a table with one row for each pair.

use std::path::Path;

use super::Builder;
use crate::table::{DecimalMark, Table};
use crate::words::counted;
use crate::{Result, Warning};

pub(crate) const ORIGIN: &[&str] = &[
    "origin",
    "o_zone_id",
    "origin_zone",
    "origin_id",
    "from_zone",
    "orig_taz",
    "origin_taz",
    "o_taz",
    "from_taz",
    "orig",
    "from",
    "o",
];
pub(crate) const DESTINATION: &[&str] = &[
    "destination",
    "d_zone_id",
    "destination_zone",
    "destination_id",
    "to_zone",
    "dest_taz",
    "destination_taz",
    "d_taz",
    "to_taz",
    "to",
    "dest",
    "d",
];
const FLOW: &[&str] = &["flow", "volume", "demand", "trips", "vehicles", "value"];

pub(super) fn read(path: &Path, text: &str, preferred: &[&str], builder: &mut Builder) -> Result<()> {
    let table = Table::parse(path, text, &[ORIGIN, DESTINATION, preferred, FLOW].concat())?;
    if table.header.find(&["from_node_id", "link_id", "capacity"])?.is_some() {
        return Err(table
            .header
            .error("this is a table of links, not a demand", "Swap the network and the demand"));
    }
    if table.header.find(DESTINATION)?.is_none() {
        if super::square::is_square(&table) {
            return super::square::read(&table, builder);
        }
        if (0..table.header.len()).next_back().is_some_and(|last| is_number(table.header.name(last))) {
            return read_without_header(path, text, &table, builder);
        }
    }
    read_rows(&table, preferred, builder)
}

pub(super) fn is_number(cell: &str) -> bool {
    DecimalMark::Point.parse(cell).is_ok()
}

/// `table` has taken its first row for a header.
fn read_without_header(path: &Path, text: &str, table: &Table, builder: &mut Builder) -> Result<()> {
    if table.header.len() != 3 {
        let remedy = "Name its columns `origin`, `destination` and `flow`. A square table needs its zones in its first row and its first column";
        return Err(table.header.error("has no header", remedy));
    }
    let message = "The demand has no header. Its columns were taken as origin, destination and flow.";
    builder.demand.warnings.push(Warning::new("header_assumed", message));
    read_rows(&Table::parse_without_header(path, text, &["origin", "destination", "flow"])?, &[], builder)
}

fn read_rows(table: &Table, preferred: &[&str], builder: &mut Builder) -> Result<()> {
    let origin = table.header.require(ORIGIN)?;
    let destination = table.header.require(DESTINATION)?;
    let flow = table.header.require(&[preferred, FLOW, &["total"]].concat())?;
    let mut blanks = Vec::new();
    for row in table.rows() {
        let ends =
            [row.required_text(origin)?, row.required_text(destination)?].map(|id| builder.zone(id.into()));
        match row.text(flow) {
            Some(_) => {
                builder.add(ends, row.required_number(flow)?, row.line).map_err(|error| row.locate(error))?
            }
            None => blanks.push(row.line),
        }
    }
    if let Some(line) = blanks.first() {
        let message =
            format!("Taken as no demand: {} with no flow, from line {line}.", counted(blanks.len(), "row"));
        builder.demand.warnings.push(Warning::new("blank_demand", message));
    }
    Ok(())
}
