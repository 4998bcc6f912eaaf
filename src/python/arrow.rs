//! Tables to and from Python, by Arrow's C stream interface.
//!
//! <https://arrow.apache.org/docs/format/CDataInterface/PyCapsuleInterface.html>

#![expect(unsafe_code)]

use std::ffi::CStr;

use polars::prelude::{
    ArrowDataType, ArrowField, Column, CompatLevel, DataFrame, DataType, PolarsError, PolarsResult,
    SchemaExt, Series, polars_bail, polars_err,
};
use polars_arrow::array::{ArrayRef, PrimitiveArray, StructArray, new_empty_array};
use polars_arrow::ffi::{ArrowArrayStream, ArrowArrayStreamReader, export_iterator};
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use crate::formats::table::{guarded, holds_no_plain_values};
use crate::{Error, Result};

const CAPSULE_NAME: &CStr = c"arrow_array_stream";

/// A table of results.
#[pyclass(frozen, module = "alphamax._native")]
pub(super) struct Table(pub DataFrame);

#[pymethods]
impl Table {
    /// The interface lets a table keep its own schema, whatever is requested.
    #[pyo3(signature = (requested_schema = None))]
    fn __arrow_c_stream__<'py>(
        &self,
        py: Python<'py>,
        requested_schema: Option<Bound<'py, PyAny>>,
    ) -> PyResult<Bound<'py, PyCapsule>> {
        drop(requested_schema);
        // pandas has no use for the newer layouts of text.
        let level = CompatLevel::oldest();
        let dtype = ArrowDataType::Struct(self.0.schema().to_arrow(level).into_iter_values().collect());
        let rows = StructArray::new(dtype.clone(), self.0.height(), self.0.rechunk_to_arrow(level), None);
        let stream = export_iterator(
            Box::new([Ok(rows.boxed())].into_iter()),
            ArrowField::new("".into(), dtype, false),
        );
        PyCapsule::new_with_value(py, stream, CAPSULE_NAME)
    }
}

/// The rows of any object that has `__arrow_c_stream__`. Its numbers and times are not copied.
pub(super) fn import(table: &Bound<PyAny>) -> PyResult<Result<DataFrame>> {
    let capsule = table.call_method0("__arrow_c_stream__")?.cast_into::<PyCapsule>()?;
    let pointer = capsule.pointer_checked(Some(CAPSULE_NAME))?.cast::<ArrowArrayStream>();
    // SAFETY: a capsule of this name holds a stream. The empty one that takes its place tells the capsule that it has been moved.
    let stream = Box::new(unsafe { pointer.replace(ArrowArrayStream::empty()) });
    let unreadable = |cause: PolarsError| {
        let problem =
            format!("cannot be read as a table ({})", cause.to_string().lines().next().unwrap_or_default());
        Error::new(problem, "Give plain columns, each with a name of its own").caused_by(cause)
    };
    // polars panics at some types that it lacks.
    let frame = table.py().detach(|| guarded(|| Ok(read(stream))));
    Ok(frame
        .unwrap_or_else(|_| Err(polars_err!(ComputeError: "a column is of an unknown type")))
        .map_err(unreadable))
}

fn read(stream: Box<ArrowArrayStream>) -> PolarsResult<DataFrame> {
    // SAFETY: here and below, the stream's maker vouches for it.
    let mut reader = unsafe { ArrowArrayStreamReader::try_new(stream) }?;
    let ArrowDataType::Struct(fields) = reader.field().dtype.clone() else {
        polars_bail!(ComputeError: "it is a single column")
    };
    let mut chunks: Vec<Vec<ArrayRef>> =
        fields.iter().map(|field| vec![new_empty_array(field.dtype.clone())]).collect();
    while let Some(batch) = unsafe { reader.next() }.transpose()? {
        let columns = batch.as_any().downcast_ref().map_or(&[][..], StructArray::values);
        chunks.iter_mut().zip(columns).for_each(|(chunks, column)| chunks.push(column.clone()));
    }
    DataFrame::new_infer_height(fields.iter().zip(chunks).map(column).collect())
}

/// A column of a type that is not read keeps only its name and its length, as one of lists, which every reader refuses.
fn column((field, chunks): (&ArrowField, Vec<ArrayRef>)) -> Column {
    let name = || field.name.clone();
    let rows = chunks.iter().map(|chunk| chunk.len()).sum();
    let values = match &field.dtype {
        ArrowDataType::Dictionary(_, values, _) => values,
        other => other,
    };
    let convert = || {
        Series::try_from((name(), chunks.into_iter().map(plain).collect::<Vec<_>>()))
            .map_err(Error::cut_short)
    };
    let series = (!holds_no_plain_values(values)).then(|| guarded(convert).ok()).flatten();
    series
        .map_or_else(|| Column::full_null(name(), rows, &DataType::List(DataType::Null.into())), Column::from)
}

/// The same values, in a type that polars has.
fn plain(mut chunk: ArrayRef) -> ArrayRef {
    *chunk.dtype_mut() = match chunk.dtype().to_storage().clone() {
        // Its values are in UTC, whatever the zone.
        ArrowDataType::Timestamp(unit, Some(zone)) if zone.parse::<chrono_tz::Tz>().is_err() => {
            ArrowDataType::Timestamp(unit, Some("UTC".into()))
        }
        storage => storage,
    };
    match chunk.as_any().downcast_ref::<PrimitiveArray<polars::prelude::pf16>>() {
        Some(halves) => halves
            .iter()
            .map(|half| half.map(|&half| f32::from(half)))
            .collect::<PrimitiveArray<f32>>()
            .boxed(),
        None => chunk,
    }
}
