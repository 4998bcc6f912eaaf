//! Features from one layer of an OGC GeoPackage.

use std::path::Path;

use geo::Geometry;
use geo_traits::to_geo::ToGeoGeometry;
use rusqlite::types::ValueRef;
use rusqlite::{Connection, OpenFlags, OptionalExtension};
use serde_json::Value;

use super::features::{Feature, Layer, choose};
use crate::{Error, Result};

/// Types of well-known binary. A multiple of 1000 is added for heights and measures.
const POLYGON: u32 = 3;
const MULTI_POLYGON: u32 = 6;
const MULTI_SURFACE: u32 = 12;

pub(super) fn read(path: &Path, layer: Option<&str>) -> Result<Layer> {
    let damaged =
        |cause: rusqlite::Error| Error::damaged("is not a whole GeoPackage", cause, "Export the zones again");
    let database = Connection::open_with_flags(path, OpenFlags::SQLITE_OPEN_READ_ONLY).map_err(damaged)?;
    if !database.table_exists(None, "gpkg_geometry_columns").map_err(damaged)? {
        return Err(Error::new(
            "this is an SQLite database, but no GeoPackage of features",
            "Export the zones as a GeoPackage",
        ));
    }
    let mut layers = layers(&database).map_err(damaged)?;
    let names: Vec<String> = layers.iter().map(|[name, ..]| name.clone()).collect();
    let [name, column, code, definition] = layers.swap_remove(choose(&names, layer, "layer of polygons")?);
    let crs = [code, definition].into_iter().filter(|text| !text.starts_with("NONE:") && text != "undefined");
    Ok(Layer {
        features: features(&database, &name, &column).map_err(damaged)?,
        crs: crs.collect(),
        warnings: Vec::new(),
    })
}

/// Each one's table, its column of geometries, and its coordinate system as a code and as well-known text.
fn layers(database: &Connection) -> rusqlite::Result<Vec<[String; 4]>> {
    let mut query = database.prepare(
        "SELECT table_name, column_name, upper(organization) || ':' || organization_coordsys_id, definition
         FROM gpkg_geometry_columns JOIN gpkg_spatial_ref_sys USING (srs_id)
         WHERE upper(geometry_type_name) IN ('POLYGON', 'MULTIPOLYGON', 'CURVEPOLYGON', 'SURFACE', 'MULTISURFACE', 'GEOMETRY') ORDER BY table_name",
    )?;
    query.query_map([], |row| Ok([row.get(0)?, row.get(1)?, row.get(2)?, row.get(3)?]))?.collect()
}

fn features(database: &Connection, table: &str, column: &str) -> rusqlite::Result<Vec<Feature>> {
    let mut query = database.prepare(&format!(
        "SELECT * FROM \"{}\" LIMIT {}",
        table.replace('"', "\"\""),
        super::polygons::MAX_ZONES + 1
    ))?;
    let names: Vec<String> = query.column_names().map(String::from).collect();
    let key: Option<String> = database
        .query_row("SELECT name FROM pragma_table_info(?1) WHERE pk = 1", [table], |row| row.get(0))
        .optional()?;
    let feature = |row: &rusqlite::Row| {
        let mut feature = Feature { id: None, geometry: None, properties: Default::default() };
        for (index, name) in names.iter().enumerate() {
            let value = match row.get_ref(index)? {
                ValueRef::Blob(blob) if name.eq_ignore_ascii_case(column) => {
                    feature.geometry = geometry(blob);
                    continue;
                }
                ValueRef::Integer(number) => Value::from(number),
                ValueRef::Real(number) => Value::from(number),
                ValueRef::Text(text) => Value::from(String::from_utf8_lossy(text)),
                ValueRef::Null | ValueRef::Blob(_) => Value::Null,
            };
            feature.properties.insert(name.clone(), value);
        }
        feature.id = key.as_deref().and_then(|key| feature.text(key));
        Ok(feature)
    };
    query.query_map([], feature)?.collect()
}

/// A blob is `GP`, a version, flags, the system's number and a bounding box, and then well-known binary.
fn geometry(blob: &[u8]) -> Option<Geometry> {
    let [b'G', b'P', _, flags, ..] = blob else { return None };
    let binary = blob.get(8 + [0, 32, 48, 48, 64].get(usize::from(flags >> 1 & 7))?..)?;
    let number = |at: usize| {
        binary
            .get(at..)?
            .first_chunk()
            .map(|&bytes| if binary[0] == 1 { u32::from_le_bytes(bytes) } else { u32::from_be_bytes(bytes) })
    };
    // Polygons only, since collections can nest without end; and no more parts than could fit.
    let kind = number(1)?;
    (matches!(kind % 1000, POLYGON | MULTI_POLYGON | MULTI_SURFACE) && (number(5)? as usize) < binary.len())
        .then_some(())?;
    (kind % 1000 != MULTI_SURFACE || number(10)? % 1000 == POLYGON).then_some(())?;
    let mut binary = binary.to_vec();
    // A multi-surface of plain polygons is laid out as a multipolygon is.
    if kind % 1000 == MULTI_SURFACE {
        let kind = kind - MULTI_SURFACE + MULTI_POLYGON;
        let bytes = if binary[0] == 1 { kind.to_le_bytes() } else { kind.to_be_bytes() };
        binary[1..5].copy_from_slice(&bytes);
    }
    crate::table::guarded(|| {
        Ok(wkb::reader::read_wkb(&binary).ok().and_then(|shape| shape.try_to_geometry()))
    })
    .ok()?
}
