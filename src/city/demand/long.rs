//! Demand as a table with one row for each pair.

use std::path::Path;

use super::options::{NAME_ONE, Wanted};
use super::square::{self, is_number};
use super::{Builder, DESTINATION, DemandOptions, ORIGIN};
use crate::base::words::listed;
use crate::formats::table::{Header, Table, key};
use crate::{Code, Result, Warning};

const FLOW: &[&str] = &["flow", "volume", "demand", "trips", "vehicles", "value"];

fn stated_columns(wanted: Wanted<'_>) -> Vec<&str> {
    let DemandOptions { origin_column, destination_column, flow_column, .. } = wanted.options;
    [origin_column, destination_column, flow_column].into_iter().flatten().map(String::as_str).collect()
}

pub(super) fn read_text(path: &Path, text: &str, wanted: Wanted, builder: &mut Builder) -> Result<()> {
    let expected = [ORIGIN, DESTINATION, &stated_columns(wanted), preferred(wanted), FLOW].concat();
    read(&Table::parse(path, text, &expected)?, Some((path, text)), wanted, builder)
}

/// `file` has the text that the table was parsed from, in case it has no header.
pub(super) fn read(
    table: &Table,
    file: Option<(&Path, &str)>,
    wanted: Wanted,
    builder: &mut Builder,
) -> Result<()> {
    if !stated_columns(wanted).is_empty() {
        return read_rows(table, wanted, builder);
    }
    let header = &table.header;
    if header.find(&["link_id", "capacity"])?.is_some()
        || (header.find(&["from_node_id"])?.is_some()
            && header.find(&[FLOW, wanted.matrix.as_slice()].concat())?.is_none())
    {
        return Err(header.error("this is a table of links, not a demand", "Swap the network and the demand"));
    }
    // pandas writes the name of the columns in the corner of a square table.
    if header.find(DESTINATION)?.is_none_or(|column| column == 0 && matches!(header.find(ORIGIN), Ok(None))) {
        if square::is_square(table) {
            wanted.check_unnamed()?;
            return square::read(table, builder);
        }
        if let Some((path, text)) = file
            && header.names().last().is_some_and(|last| is_number(last))
        {
            return read_without_header(path, text, header, wanted, builder);
        }
    }
    read_rows(table, wanted, builder)
}

fn preferred(wanted: Wanted) -> &'static [&'static str] {
    if wanted.is_potential { &["potential"] } else { &[] }
}

/// `header` is the first row of `text`.
fn read_without_header(
    path: &Path,
    text: &str,
    header: &Header,
    wanted: Wanted,
    builder: &mut Builder,
) -> Result<()> {
    wanted.check_unnamed()?;
    if header.len() != 3 {
        let remedy = "Name its columns `origin`, `destination` and `flow`. A square table needs its zones in its first row and its first column";
        return Err(header.error("has no header", remedy));
    }
    let message = "The demand has no header. Its columns were taken as origin, destination and flow.";
    builder.warn(Code::HeaderAssumed, message);
    read_rows(&Table::parse_without_header(path, text, &["origin", "destination", "flow"])?, wanted, builder)
}

/// Says so if other columns seem to hold flows too, or to split the rows among periods or modes.
fn unread_warning(table: &Table, flow: usize, is_chosen: bool) -> Option<Warning> {
    const FLOWS: [&str; 10] =
        ["volume", "trips", "vehicles", "demand", "truck", "hov", "sov", "hgv", "lgv", "cars"];
    const GROUPS: [&str; 6] = ["period", "timeperiod", "hour", "mode", "class", "purpose"];
    let is_unread = |&column: &usize| {
        let name = key(table.header.name(column));
        let first = table.rows().next().and_then(|row| row.text(column));
        let varies = GROUPS.contains(&name.as_str()) && table.rows().any(|row| row.text(column) != first);
        column != flow && (varies || (!is_chosen && FLOWS.iter().any(|word| name.contains(word))))
    };
    let unread: Vec<&str> =
        (0..table.header.len()).filter(is_unread).map(|column| table.header.name(column)).collect();
    let message = format!(
        "The demand is `{}`, over all rows. These columns are not read: {}. Keep the rows of one hour, and name the kinds of vehicle to add as its matrices.",
        table.header.name(flow),
        listed(&unread, 8)
    );
    (!unread.is_empty()).then(|| Warning::new(Code::ColumnsIgnored, message))
}

fn read_rows(table: &Table, wanted: Wanted, builder: &mut Builder) -> Result<()> {
    const NAME_THEM: &str =
        "Rename a column, or name them with --demand-columns, or as `columns` under [demand]";
    let DemandOptions { origin_column, destination_column, flow_column, .. } = wanted.options;
    let column = |stated: Option<&str>, known: &[&str], remedy| {
        let lacking = || table.header.lacks(&format!("column `{}`", known[0]), remedy);
        table.header.find_stated(stated, known)?.ok_or_else(lacking)
    };
    let origin = column(origin_column.as_deref(), ORIGIN, NAME_THEM)?;
    let destination = column(destination_column.as_deref(), DESTINATION, NAME_THEM)?;
    let stated = wanted.matrix.or(flow_column.as_deref());
    let flow = column(stated, &[preferred(wanted), FLOW, &["total"]].concat(), NAME_ONE)?;
    if !wanted.is_potential {
        builder.demand.warnings.extend(unread_warning(table, flow, stated.is_some()));
    }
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
    if let Some(&line) = blanks.first() {
        builder.note_blanks(blanks.len(), "row", &table.place(line));
    }
    Ok(())
}
