//! The tables as one Excel workbook.

use std::panic::{AssertUnwindSafe, catch_unwind};

use rust_xlsxwriter::{DocProperties, ExcelDateTime, Format, Workbook, XlsxError};
use serde_json::Value;

use crate::results::saved::{Rows, Saved};
use crate::{Error, ErrorKind, Result};

const TABLES: [&str; 31] = [
    "capacity",
    "sweep",
    "trend",
    "bottleneck_changes",
    "differences",
    "pair_changes",
    "scenarios",
    "scenario_today",
    "scenario_changes",
    "scenario_links",
    "scenario_zones",
    "one_more_lane",
    "sensitivity",
    "curve",
    "corridors",
    "bottlenecks",
    "select_link",
    "states",
    "periods",
    "thresholds",
    "state_alphas",
    "reliability",
    "period_thresholds",
    "fit/times",
    "fit/counts",
    "fit/sites",
    "fit/raised_caps",
    "fit/curve",
    "links",
    "od",
    "zones",
];
/// Excel's limits.
const MAX_ROWS: usize = 1_048_575;
const MAX_CHARACTERS: usize = 32_767;
/// A longer table goes through a temporary file, since a cell in memory takes some 200 bytes.
const MAX_ROWS_IN_MEMORY: usize = 20_000;
/// The quickest, for a workbook that has such a table.
const LONG_TABLE_COMPRESSION: u8 = 1;

/// The bytes of `report.xlsx`.
pub(super) fn of(saved: &Saved) -> Result<Vec<u8>> {
    let unwritable = |cause: String| {
        Error::new(format!("the workbook cannot be made: {cause}"), "Set TMPDIR to a folder that has room")
            .of_kind(ErrorKind::Io)
    };
    let make = || {
        let mut book = Workbook::new();
        // A fixed date, so that the same results give the same bytes.
        let date = ExcelDateTime::from_ymd(2000, 1, 1).map_err(|cause| unwritable(cause.to_string()))?;
        book.set_properties(&DocProperties::new().set_creation_datetime(&date));
        for name in TABLES {
            let rows = saved.rows(&format!("{name}.csv"))?;
            add_sheet(&mut book, name, &rows).map_err(|cause| unwritable(cause.to_string()))?;
        }
        book.save_to_buffer().map_err(|cause| unwritable(cause.to_string()))
    };
    // The writer panics if its temporary file has no room.
    catch_unwind(AssertUnwindSafe(make)).unwrap_or_else(|_| Err(unwritable("its writer gave up".to_owned())))
}

fn add_sheet(book: &mut Workbook, name: &str, rows: &Rows) -> std::result::Result<(), XlsxError> {
    let sheet = match rows.iter().len() {
        0 => return Ok(()),
        1..=MAX_ROWS_IN_MEMORY => book.add_worksheet(),
        _ => book.set_zip_compression_level(LONG_TABLE_COMPRESSION).add_worksheet_with_low_memory()?,
    };
    sheet.set_name(name.replace('/', "_"))?.set_freeze_panes(1, 0)?;
    let bold = Format::new().set_bold();
    for (column, heading) in (0..).zip(&rows.header) {
        sheet
            .write_string_with_format(0, column, heading, &bold)?
            .set_column_width(column, heading.len().max(10) as f64 + 3.0)?;
    }
    if rows.iter().len() > MAX_ROWS {
        sheet.write_string(1, 0, format!("This table is too long for a worksheet. See {name}.csv."))?;
        return Ok(());
    }
    for (number, row) in (1..).zip(rows.iter()) {
        for (column, value) in (0..).zip(row.values()) {
            // A string cell is never run as a formula.
            match value {
                Value::String(text) => sheet.write_string(
                    number,
                    column,
                    text.chars().take(MAX_CHARACTERS).collect::<String>(),
                )?,
                Value::Number(value) => {
                    sheet.write_number(number, column, value.as_f64().unwrap_or_default())?
                }
                _ => continue,
            };
        }
    }
    Ok(())
}
