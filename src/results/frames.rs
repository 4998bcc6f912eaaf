//! Tables of results as polars data frames, with the names and columns of their CSV files.

use std::collections::BTreeMap;
use std::io;

use polars::prelude::{
    BooleanChunkedBuilder, ChunkedBuilder, Column, DataFrame, DataType, Float64Type, Int64Type, IntoColumn,
    PlSmallStr, PolarsResult, PrimitiveChunkedBuilder, StringChunkedBuilder,
};

use super::sheet::{Cell, Sheet, Sink};
use crate::{Error, ErrorKind, Result};

#[derive(Default)]
pub(crate) struct Frames {
    pub by_name: BTreeMap<String, DataFrame>,
    /// Whether `true` and `false` are Booleans, and not text.
    pub has_booleans: bool,
}

/// The tables that `write` adds.
pub(crate) fn collect(write: impl FnOnce(&mut Frames) -> Result<()>) -> Result<BTreeMap<String, DataFrame>> {
    let mut frames = Frames::default();
    write(&mut frames)?;
    Ok(frames.by_name)
}

/// A column's values so far. Its first value sets its type.
enum Values {
    /// So many empty cells, and the last of them.
    Empty(usize, Option<Cell<'static>>),
    Text(StringChunkedBuilder),
    Number(PrimitiveChunkedBuilder<Float64Type>),
    Count(PrimitiveChunkedBuilder<Int64Type>),
    Flag(BooleanChunkedBuilder),
}

impl Values {
    /// A column of the type of `cell`, that starts with so many empty cells.
    fn like(cell: Cell, empty: usize) -> io::Result<Self> {
        let name = PlSmallStr::EMPTY;
        let mut values = match cell {
            Cell::Text(_) => Self::Text(StringChunkedBuilder::new(name, 0)),
            Cell::Number(_) => Self::Number(PrimitiveChunkedBuilder::new(name, 0)),
            Cell::Count(_) => Self::Count(PrimitiveChunkedBuilder::new(name, 0)),
            Cell::Flag(_) => Self::Flag(BooleanChunkedBuilder::new(name, 0)),
        };
        (0..empty).try_for_each(|_| values.push(Cell::Text(None)))?;
        Ok(values)
    }

    fn push(&mut self, cell: Cell) -> io::Result<()> {
        match (&mut *self, cell, cell.if_empty()) {
            (Self::Empty(count, _), _, empty @ Some(_)) => *self = Self::Empty(*count + 1, empty),
            (Self::Empty(count, _), ..) => {
                *self = Self::like(cell, *count)?;
                self.push(cell)?;
            }
            (Self::Text(values), _, Some(_)) => values.append_null(),
            (Self::Number(values), _, Some(_)) => values.append_null(),
            (Self::Count(values), _, Some(_)) => values.append_null(),
            (Self::Flag(values), _, Some(_)) => values.append_null(),
            (Self::Text(values), Cell::Text(text), _) => values.append_option(text),
            (Self::Number(values), Cell::Number(number), _) => values.append_option(number),
            (Self::Number(values), Cell::Count(count), _) => values.append_value(count as f64),
            (Self::Count(values), Cell::Count(count), _) => values.append_value(count as i64),
            (Self::Flag(values), Cell::Flag(flag), _) => values.append_option(flag),
            _ => return Err(io::Error::other("a column has values of two types")),
        }
        Ok(())
    }

    fn finish(self, has_booleans: bool) -> PolarsResult<Column> {
        Ok(match self {
            Self::Empty(_, None) => Column::new_empty(PlSmallStr::EMPTY, &DataType::Null),
            Self::Empty(count, Some(cell)) => Self::like(cell, count)?.finish(has_booleans)?,
            Self::Text(values) => values.finish().into_column(),
            Self::Number(values) => values.finish().into_column(),
            Self::Count(values) => values.finish().into_column(),
            Self::Flag(values) if has_booleans => values.finish().into_column(),
            Self::Flag(values) => values.finish().into_column().cast(&DataType::String)?,
        })
    }
}

impl Cell<'_> {
    fn if_empty(self) -> Option<Cell<'static>> {
        match self {
            Self::Text(None) => Some(Cell::Text(None)),
            Self::Number(None) => Some(Cell::Number(None)),
            Self::Flag(None) => Some(Cell::Flag(None)),
            _ => None,
        }
    }
}

impl Sheet for Vec<Values> {
    fn push(&mut self, cells: &[Cell]) -> io::Result<()> {
        self.iter_mut().zip(cells).try_for_each(|(values, &cell)| values.push(cell))
    }
}

impl Sink for Frames {
    fn table(
        &mut self,
        name: &str,
        header: &[impl AsRef<str>],
        fill: impl FnOnce(&mut dyn Sheet) -> io::Result<()>,
    ) -> Result<()> {
        let mut columns: Vec<Values> = header.iter().map(|_| Values::Empty(0, None)).collect();
        let frame = fill(&mut columns).map_err(Into::into).and_then(|()| {
            let named = header
                .iter()
                .zip(columns)
                .map(|(name, values)| Ok(values.finish(self.has_booleans)?.with_name(name.as_ref().into())));
            DataFrame::new_infer_height(named.collect::<PolarsResult<_>>()?)
        });
        self.by_name.insert(name.to_owned(), frame.map_err(|cause| no_frame(name, cause))?);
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::results::sheet::row;

    #[test]
    fn an_empty_cell_of_any_type_leaves_its_column_as_it_is() {
        let [full, empty] = [row!["A", 2_usize, true], row![None::<f64>, None::<f64>, None::<f64>]];
        for rows in [[full, empty], [empty, full]] {
            let write = |frames: &mut Frames| {
                frames.table("t", &["case", "links", "beyond"], |sheet| {
                    rows.iter().try_for_each(|row| sheet.push(row))
                })
            };
            let table = &collect(write).unwrap()["t"];
            assert_eq!(table.dtypes(), [DataType::String, DataType::Int64, DataType::String]);
            assert_eq!(table["beyond"].str().unwrap().iter().flatten().collect::<Vec<_>>(), ["true"]);
            assert!(table.columns().iter().all(|column| column.null_count() == 1));
        }
    }
}
