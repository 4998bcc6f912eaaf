//! Tables of results as polars data frames, with the names and columns of their CSV files.

use std::collections::BTreeMap;

use polars::prelude::{
    BooleanChunkedBuilder, ChunkedBuilder, Column, DataFrame, DataType, Float64Type, Int64Type, IntoColumn,
    ParquetWriter, PolarsResult, PrimitiveChunkedBuilder, StringChunkedBuilder, TimeUnit,
};

use super::row::{Cell, Fields, Kind, Sink, header};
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

/// `rows` as a Parquet file.
pub(super) fn write_parquet<R: Fields>(
    file: &mut dyn std::io::Write,
    rows: impl Iterator<Item = R>,
) -> std::io::Result<()> {
    let mut frames = collect(|frames| frames.table("", &[], rows)).map_err(std::io::Error::other)?;
    let write = |frame| ParquetWriter::new(&mut *file).set_parallel(false).finish(frame).map(drop);
    frames.values_mut().try_for_each(write).map_err(std::io::Error::other)
}

enum Builder {
    Text(StringChunkedBuilder),
    Number(PrimitiveChunkedBuilder<Float64Type>),
    /// With the type that it takes in the end.
    Count(PrimitiveChunkedBuilder<Int64Type>, DataType),
    Flag(BooleanChunkedBuilder),
}

impl Builder {
    fn new((name, kind): (&str, Kind)) -> Self {
        match kind {
            Kind::Text => Self::Text(StringChunkedBuilder::new(name.into(), 0)),
            Kind::Number | Kind::Group => Self::Number(PrimitiveChunkedBuilder::new(name.into(), 0)),
            Kind::Count => Self::Count(PrimitiveChunkedBuilder::new(name.into(), 0), DataType::Int64),
            Kind::Time => Self::Count(
                PrimitiveChunkedBuilder::new(name.into(), 0),
                DataType::Datetime(TimeUnit::Milliseconds, None),
            ),
            Kind::Day => Self::Count(PrimitiveChunkedBuilder::new(name.into(), 0), DataType::Date),
            Kind::Flag => Self::Flag(BooleanChunkedBuilder::new(name.into(), 0)),
        }
    }

    fn push(&mut self, cell: Cell) {
        match (self, cell) {
            (Self::Text(values), Cell::Text(text)) => values.append_value(text),
            (Self::Number(values), Cell::Number(number)) => values.append_value(number),
            (Self::Count(values, _), Cell::Count(count)) => values.append_value(count as i64),
            (Self::Flag(values), Cell::Flag(flag)) => values.append_value(flag),
            (Self::Text(values), _) => values.append_null(),
            (Self::Number(values), _) => values.append_null(),
            (Self::Count(values, _), _) => values.append_null(),
            (Self::Flag(values), _) => values.append_null(),
        }
    }

    fn finish(self, has_booleans: bool) -> PolarsResult<Column> {
        let column = match self {
            Self::Text(values) => values.finish().into_column(),
            Self::Number(values) => values.finish().into_column(),
            Self::Count(values, dtype) => values.finish().into_column().cast(&dtype)?,
            Self::Flag(values) if has_booleans => values.finish().into_column(),
            Self::Flag(values) => values.finish().into_column().cast(&DataType::String)?,
        };
        Ok(if column.is_empty() { Column::new_empty(column.name().clone(), &DataType::Null) } else { column })
    }
}

impl Sink for Frames {
    fn table<R: Fields>(
        &mut self,
        name: &str,
        groups: &[Vec<String>],
        rows: impl Iterator<Item = R>,
    ) -> Result<()> {
        let mut builders: Vec<Builder> = header::<R>(groups).into_iter().map(Builder::new).collect();
        for row in rows {
            let mut cells = Vec::with_capacity(builders.len());
            row.write(&mut cells);
            builders.iter_mut().zip(cells).for_each(|(builder, cell)| builder.push(cell));
        }
        self.add(name, builders)
    }
}

impl Frames {
    fn add(&mut self, name: &str, builders: Vec<Builder>) -> Result<()> {
        let columns = builders.into_iter().map(|builder| builder.finish(self.has_booleans));
        let frame =
            columns.collect::<PolarsResult<_>>().and_then(DataFrame::new_infer_height).map_err(|cause| {
                let problem = format!("`{name}` cannot be made a data frame ({cause})");
                Error::new(problem, "Save the results to a folder instead")
                    .of_kind(ErrorKind::Io)
                    .caused_by(cause)
            })?;
        self.by_name.insert(name.to_owned(), frame);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::super::row::rows;
    use super::*;

    rows! { Sample = "t" { case: Option<String>, links: Option<usize>, beyond: Option<bool> } }

    #[test]
    fn an_empty_cell_of_any_type_leaves_its_column_as_it_is() {
        let full = Sample { case: Some("A".into()), links: Some(2), beyond: Some(true) };
        let empty = Sample { case: None, links: None, beyond: None };
        for rows in [[full.clone(), empty.clone()], [empty, full]] {
            let table = &collect(|frames| frames.rows(rows)).unwrap()["t"];
            assert_eq!(table.dtypes(), [DataType::String, DataType::Int64, DataType::String]);
            assert_eq!(table["beyond"].str().unwrap().iter().flatten().collect::<Vec<_>>(), ["true"]);
            assert!(table.columns().iter().all(|column| column.null_count() == 1));
        }
    }
}
