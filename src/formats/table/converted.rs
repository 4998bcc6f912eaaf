//! Tables that are not text, as CSV text: a sheet of a workbook, a Parquet file or a dBASE file.

use std::path::Path;

use polars::prelude::Column;

use super::csv_text::{CsvText, value_text};
use super::formats::{DBASE, Format, PARQUET, ZIP};
use super::frame::{cell_text, plain};
use super::{Dbf, Encoding, MAX_BYTES, ParquetFile, guarded, guarded_polars, open_file, workbook};
use crate::base::paths::split_part;
use crate::{Error, Result};

/// What pandas calls an index that has no name.
const PANDAS_INDEX: &str = "__index_level_0__";
/// A column of one value packs to almost nothing, so any Parquet file may have so many cells.
const BASE_CELLS: u64 = 1 << 24;

/// None if the file is of no such format.
pub(super) fn text(path: &Path, encoding: Encoding) -> Result<Option<Vec<u8>>> {
    let (file, sheet) = split_part(path);
    let convert = || match Format::of_file(&file) {
        Some(ZIP) => {
            let name = file.file_name().unwrap_or_default().to_string_lossy();
            workbook::text(&file, sheet, &format!("Name one after the file, as in \"{name}#NAME\"")).map(Some)
        }
        _ if sheet.is_some() => {
            Err(Error::setting("is no workbook, so it has no sheets", "Delete the # and what follows it"))
        }
        Some(PARQUET) => parquet(path).map(Some),
        Some(DBASE) => dbase(path, encoding).map(Some),
        _ => Ok(None),
    };
    guarded(convert).map_err(|error| error.in_file(path))
}

fn parquet(path: &Path) -> Result<Vec<u8>> {
    let file = ParquetFile::open(path, open_file(path)?)?;
    let columns: Vec<usize> = (0..file.schema.len()).filter(|&column| !file.is_unreadable(column)).collect();
    let mut csv = CsvText::for_file(path);
    let most_cells = BASE_CELLS + std::mem::replace(&mut csv.limit, MAX_BYTES);
    let rows = file.row_groups.iter().fold(0_u64, |rows, group| rows.saturating_add(group.num_rows() as u64));
    if rows.saturating_mul(columns.len() as u64) > most_cells {
        return Err(Error::new(
            format!("declares {rows} rows, which is over the limit for its size"),
            "Export it again",
        ));
    }
    let mut frame = file.read(&columns, 0..file.row_groups.len())?;
    let index = file.pandas_index().unwrap_or_default();
    // pandas writes no column for a range, which in a square table holds the rows' zones.
    let is_square = frame.get_column_names().iter().all(|name| name.parse::<i64>().is_ok());
    if let Some((start, step)) = index["start"].as_i64().zip(index["step"].as_i64()).filter(|_| is_square) {
        let zones: Vec<i64> =
            (0..frame.height() as i64).map(|row| start.wrapping_add(step.wrapping_mul(row))).collect();
        guarded_polars(path, || frame.with_column(Column::new(PANDAS_INDEX.into(), zones)).map(drop))?;
    }
    let mut columns: Vec<_> = frame.columns().iter().collect();
    // pandas writes its index last, but the rows' zones belong first.
    let index = index.as_str().unwrap_or(PANDAS_INDEX);
    columns.sort_by_key(|column| column.name().as_str() != index);
    csv.push(columns.iter().map(|column| column.name().replace(PANDAS_INDEX, "")))?;
    let columns: Vec<_> = guarded_polars(path, || columns.into_iter().map(plain).collect())?;
    for row in 0..frame.height() {
        csv.push(columns.iter().map(|column| cell_text(column, row)))?;
    }
    Ok(csv.finish())
}

fn dbase(path: &Path, encoding: Encoding) -> Result<Vec<u8>> {
    let mut csv = CsvText::for_file(path);
    csv.check_size(path.metadata().map_or(0, |file| file.len() as usize))?;
    let bytes = std::fs::read(path).map_err(|cause| Error::reading(path, cause))?;
    let table = Dbf::split(&bytes).ok_or_else(|| Error::cut_short("it declares more than it holds"))?;
    let named = table.code_page().filter(|_| encoding == Encoding::default()).unwrap_or(encoding);
    let records = table.records(if table.is_utf8() { Encoding(encoding_rs::UTF_8) } else { named }, false);
    records.iter().flatten().take(1).try_for_each(|record| csv.push(record.keys()))?;
    records.iter().flatten().try_for_each(|record| csv.push(record.values().map(value_text)))?;
    Ok(csv.finish())
}
