//! Features from a data frame.

use polars::prelude::Column;
use serde_json::Value;

use super::features::{Feature, Layer};
use super::{Wanted, wkb};
use crate::formats::table::{NamedFrame, cell_text};
use crate::{Error, Result};

/// A row's column `id` serves as the feature's own id.
pub(super) fn read(frame: &NamedFrame, wanted: Wanted) -> Result<Layer> {
    if wanted.layer.is_some() {
        return Err(Error::setting(
            "is one layer, with no name",
            format!("Delete `layer` under {}", wanted.content.table()),
        ));
    }
    let Some(shapes) = frame.geometry().and_then(|column| column.binary().ok()) else {
        return Err(Error::new(
            "has no column `geometry` of well-known binary",
            format!("Give the {} as a GeoDataFrame, or as a file", wanted.content.name()),
        ));
    };
    let columns = frame.plain_columns()?;
    let feature = |(row, shape): (usize, Option<&[u8]>)| {
        let property = |column: &Column| {
            let text = Some(cell_text(column, row)).filter(|text| !text.is_empty());
            (column.name().to_string(), text.map_or(Value::Null, Value::String))
        };
        let feature = Feature {
            id: None,
            properties: columns.iter().map(property).collect(),
            geometry: shape.and_then(wkb::geometry),
        };
        Feature { id: feature.text("id"), ..feature }
    };
    let features = shapes.iter().enumerate().map(feature).collect();
    Ok(Layer::new(features, frame.crs.clone()))
}
