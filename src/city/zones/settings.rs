//! The `[zones]` table of a study.

use std::collections::BTreeMap;

use serde::Deserialize;

use super::Tile;
use crate::formats::crs::Crs;
use crate::formats::table::TableInput;
use crate::{Encoding, Error, Result};

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct ZoneSettings {
    pub file: Option<TableInput>,
    /// The property that holds a zone's id. Without it, the feature's own id is used.
    pub id: Option<String>,
    /// The property that holds its name.
    pub name: Option<String>,
    /// Keeps the features whose properties have these values, or one of a list of values.
    #[serde(default, rename = "where")]
    pub filter: BTreeMap<String, serde_json::Value>,
    /// Which of several in a GeoPackage or a zip archive.
    pub layer: Option<String>,
    #[serde(default, deserialize_with = "crate::base::id::text_or_number")]
    pub crs: Option<String>,
    pub encoding: Option<Encoding>,
    /// In place of a file: cells so many metres across, at this latitude or else the trips' own.
    pub grid: Option<Tile>,
    pub size: Option<f64>,
    pub latitude: Option<f64>,
    /// Reads them as the first stores had them: with no datum shift from the registry, no code page from a .dbf, and 7 digits of its floats.
    #[serde(skip)]
    pub is_as_first_stored: bool,
}

impl ZoneSettings {
    /// `has_polygons` says that the study has them in memory.
    pub fn check(&self, has_polygons: bool) -> Result<()> {
        Crs::stated(self.crs.as_deref(), "zones.crs")?;
        let fault = |problem: &str, remedy: &str| Err(Error::new(problem, remedy).at_key("[zones]"));
        match (&self.file, self.grid, self.size) {
            _ if has_polygons => Ok(()),
            (None, None, _) => {
                fault("has no `file`", "Add one, or `grid = \"hexagon\"` with a `size` in metres")
            }
            (Some(_), Some(_), _) | (Some(_), _, Some(_)) => {
                fault("has both a `file` and a grid", "Keep one")
            }
            (None, _, size) if !size.is_some_and(|size| (50.0..=1e5).contains(&size)) => {
                fault("a grid needs a `size`", "Give the metres across a cell, from 50 to 100000")
            }
            _ if self.latitude.is_some_and(|latitude| latitude.is_nan() || latitude.abs() > 85.0) => {
                fault("`latitude` is off the map", "Give the city's, in degrees")
            }
            _ => Ok(()),
        }
    }
}
