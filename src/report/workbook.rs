//! The tables as one Excel workbook.

use rust_xlsxwriter::{DocProperties, ExcelDateTime, Format, Workbook, XlsxError};
use serde_json::Value;

use crate::Result;
use crate::output::folder::Folder;
use crate::output::saved::{Rows, Saved};

const TABLES: [&str; 25] = [
    "capacity",
    "sweep",
    "trend",
    "bottleneck_changes",
    "differences",
    "pair_changes",
    "scenarios",
    "one_more_lane",
    "sensitivity",
    "curve",
    "bottlenecks",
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

pub(super) fn write(saved: &Saved, folder: &mut Folder) -> Result<()> {
    let tables = TABLES
        .into_iter()
        .map(|name| Ok((name, saved.rows(&format!("{name}.csv"))?)))
        .collect::<Result<Vec<_>>>()?;
    folder.write("report.xlsx", |file| file.write_all(&workbook(&tables).map_err(std::io::Error::other)?))
}

fn workbook(tables: &[(&str, Rows)]) -> std::result::Result<Vec<u8>, XlsxError> {
    let mut book = Workbook::new();
    let bold = Format::new().set_bold();
    // A fixed date, so that the same results give the same bytes.
    book.set_properties(&DocProperties::new().set_creation_datetime(&ExcelDateTime::from_ymd(2000, 1, 1)?));
    for (name, rows) in tables.iter().filter(|(_, rows)| !rows.is_empty()) {
        let sheet = book.add_worksheet().set_name(name.replace('/', "_"))?.set_freeze_panes(1, 0)?;
        for (column, heading) in (0..).zip(&rows.header) {
            sheet
                .write_string_with_format(0, column, heading, &bold)?
                .set_column_width(column, heading.len().max(10) as f64 + 3.0)?;
        }
        if rows.iter().len() > MAX_ROWS {
            sheet.write_string(1, 0, format!("This table is too long for a worksheet. See {name}.csv."))?;
            continue;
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
    }
    book.save_to_buffer()
}
