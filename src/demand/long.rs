//! Demand as a table with one row for each pair.

use std::path::Path;

use super::Builder;
use crate::table::{DecimalMark, Table, key};
use crate::words::{counted, listed};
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
    "from_node_id",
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
    "to_node_id",
    "to",
    "dest",
    "d",
];
const FLOW: &[&str] = &["flow", "volume", "demand", "trips", "vehicles", "value"];

pub(super) fn read(path: &Path, text: &str, preferred: &[&str], builder: &mut Builder) -> Result<()> {
    let table = Table::parse(path, text, &[ORIGIN, DESTINATION, preferred, FLOW].concat())?;
    if table.header.find(&["link_id", "capacity"])?.is_some()
        || (table.header.find(&["from_node_id"])?.is_some() && table.header.find(FLOW)?.is_none())
    {
        return Err(table
            .header
            .error("this is a table of links, not a demand", "Swap the network and the demand"));
    }
    // pandas writes the name of the columns in the corner of a square table.
    if table
        .header
        .find(DESTINATION)?
        .is_none_or(|column| column == 0 && matches!(table.header.find(ORIGIN), Ok(None)))
    {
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

/// Says so if other columns seem to hold flows too, or to split the rows among periods or modes.
fn unread_warning(table: &Table, flow: usize) -> Option<Warning> {
    const FLOWS: [&str; 10] =
        ["volume", "trips", "vehicles", "demand", "truck", "hov", "sov", "hgv", "lgv", "cars"];
    const GROUPS: [&str; 6] = ["period", "timeperiod", "hour", "mode", "class", "purpose"];
    let is_unread = |&column: &usize| {
        let name = key(table.header.name(column));
        let first = table.rows().next().and_then(|row| row.text(column));
        let varies = GROUPS.contains(&name.as_str()) && table.rows().any(|row| row.text(column) != first);
        column != flow && (varies || FLOWS.iter().any(|word| name.contains(word)))
    };
    let unread: Vec<&str> =
        (0..table.header.len()).filter(is_unread).map(|column| table.header.name(column)).collect();
    let message = format!(
        "The demand is `{}`, over all rows. These columns are not read: {}. Keep the rows of one hour, and add the kinds of vehicle together.",
        table.header.name(flow),
        listed(&unread, 8)
    );
    (!unread.is_empty()).then(|| Warning::new("columns_ignored", message))
}

fn read_rows(table: &Table, preferred: &[&str], builder: &mut Builder) -> Result<()> {
    let origin = table.header.require(ORIGIN)?;
    let destination = table.header.require(DESTINATION)?;
    let flow = table.header.require(&[preferred, FLOW, &["total"]].concat())?;
    builder.demand.warnings.extend(unread_warning(table, flow).filter(|_| preferred.is_empty()));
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
