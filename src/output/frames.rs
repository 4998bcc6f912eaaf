//! Tables of results as polars data frames, with the names and columns of their CSV files.

use std::collections::BTreeMap;
use std::io;

use polars::prelude::{AnyValue, Column, DataFrame, DataType, PolarsResult, Series};

use super::sheet::{Cell, Sheet, Sink};
use crate::{Error, ErrorKind, Result};

/// By name.
pub(crate) type Frames = BTreeMap<String, DataFrame>;

/// The tables that `write` adds.
pub(crate) fn collect(write: impl FnOnce(&mut Frames) -> Result<()>) -> Result<Frames> {
    let mut frames = Frames::new();
    write(&mut frames)?;
    Ok(frames)
}

/// By column: its type, which its cells set, and its values.
struct Columns(Vec<(DataType, Vec<AnyValue<'static>>)>);

impl Sheet for Columns {
    fn push(&mut self, cells: &[Cell]) -> io::Result<()> {
        for ((dtype, values), cell) in self.0.iter_mut().zip(cells) {
            let value;
            (*dtype, value) = match *cell {
                Cell::Text(text) => (DataType::String, text.map(|text| AnyValue::StringOwned(text.into()))),
                Cell::Number(number) => (DataType::Float64, number.map(AnyValue::Float64)),
                Cell::Count(count) => (DataType::Int64, Some(AnyValue::Int64(count as i64))),
            };
            values.push(value.unwrap_or(AnyValue::Null));
        }
        Ok(())
    }
}

impl Columns {
    fn into_frame(self, header: &[impl AsRef<str>]) -> PolarsResult<DataFrame> {
        let columns = header.iter().zip(self.0).map(|(name, (dtype, values))| {
            Series::from_any_values_and_dtype(name.as_ref().into(), &values, &dtype, true).map(Column::from)
        });
        DataFrame::new_infer_height(columns.collect::<PolarsResult<_>>()?)
    }
}

impl Sink for Frames {
    fn table(
        &mut self,
        name: &str,
        header: &[impl AsRef<str>],
        fill: impl FnOnce(&mut dyn Sheet) -> io::Result<()>,
    ) -> Result<()> {
        let mut columns = Columns(vec![(DataType::Null, Vec::new()); header.len()]);
        let frame = fill(&mut columns).map_err(Into::into).and_then(|()| columns.into_frame(header));
        self.insert(name.to_owned(), frame.map_err(|cause| no_frame(name, cause))?);
        Ok(())
    }
}

fn no_frame(name: &str, cause: polars::error::PolarsError) -> Error {
    Error::new(
        format!("`{name}` cannot be made a data frame ({cause})"),
        "Save the results to a folder instead",
    )
    .of_kind(ErrorKind::Io)
    .caused_by(cause)
}
