//! Python's values as a study's keys.

use std::collections::BTreeMap;

use polars::prelude::DataFrame;
use pyo3::prelude::*;
use toml::Value;

use super::{arrow, job};
use crate::base::error::Subject;
use crate::formats::table::{NamedFrame, TableInput};
use crate::study::Changes;

#[derive(FromPyObject)]
enum Plain {
    Flag(bool),
    Whole(i64),
    Number(f64),
    Text(String),
    List(Vec<Self>),
    Table(BTreeMap<String, Self>),
}

impl From<Plain> for Value {
    fn from(plain: Plain) -> Self {
        match plain {
            Plain::Flag(flag) => flag.into(),
            Plain::Whole(number) => number.into(),
            Plain::Number(number) => number.into(),
            Plain::Text(text) => text.into(),
            Plain::List(items) => items.into(),
            Plain::Table(items) => items.into(),
        }
    }
}

/// The package's `Frame`.
#[derive(FromPyObject)]
struct Frame<'py> {
    table: Bound<'py, PyAny>,
    crs: Vec<String>,
}

impl Frame<'_> {
    /// Its cells, and what messages call it as the value of `key`.
    fn read(&self, key: &str) -> PyResult<(DataFrame, &'static str)> {
        let exception = |error| job::exception(self.table.py(), error);
        let (_, name) = Changes::frame_name(key).map_err(exception)?;
        job::check_not_forked()?;
        let cells =
            arrow::import(&self.table)?.map_err(|error| exception(error.about(Subject::Memory(name))))?;
        Ok((cells, name))
    }
}

/// From a list of dotted keys, each with a plain value, a `Frame`, or `None` to delete it.
pub(super) struct Keys(pub Changes);

impl<'py> FromPyObject<'_, 'py> for Keys {
    type Error = PyErr;

    fn extract(list: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        let mut changes = Changes::default();
        for (key, value) in list.extract::<Vec<(String, Bound<PyAny>)>>()? {
            match value.extract::<Frame>() {
                Ok(frame) => {
                    let (cells, _) = frame.read(&key)?;
                    changes
                        .set_frame(&key, cells, frame.crs)
                        .map_err(|error| job::exception(list.py(), error))?
                }
                Err(_) => changes.set(&key, value.extract::<Option<Plain>>()?.map(Value::from)),
            }
        }
        Ok(Self(changes))
    }
}

/// A path or a `Frame`, as the value of `key` would be.
pub(super) fn table_input(key: &str, value: &Bound<PyAny>) -> PyResult<TableInput> {
    let Ok(frame) = value.extract::<Frame>() else { return Ok(TableInput::File(value.extract()?)) };
    let (cells, name) = frame.read(key)?;
    Ok(TableInput::Frame(NamedFrame { name, cells, crs: frame.crs }))
}
