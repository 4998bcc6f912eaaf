//! Features from one layer of an OGC GeoPackage.

use std::path::Path;

use geo::Geometry;
use geo_traits::to_geo::ToGeoGeometry;
use rusqlite::types::ValueRef;
use rusqlite::{Connection, OpenFlags};
use serde_json::Value;

use super::features::{Feature, Layer, choose};
use crate::{Error, Result};

pub(super) fn read(path: &Path, layer: Option<&str>) -> Result<Layer> {
    let damaged =
        |cause: rusqlite::Error| Error::damaged("is not a whole GeoPackage", cause, "Export the zones again");
    let database = Connection::open_with_flags(path, OpenFlags::SQLITE_OPEN_READ_ONLY).map_err(damaged)?;
    let mut layers = layers(&database).map_err(damaged)?;
    let names: Vec<String> = layers.iter().map(|[name, ..]| name.clone()).collect();
    let [name, column, code, definition] = layers.swap_remove(choose(&names, layer, "layer of polygons")?);
    let crs = [code, definition].into_iter().filter(|text| !text.starts_with("NONE:") && text != "undefined");
    Ok(Layer { features: features(&database, &name, &column).map_err(damaged)?, crs: crs.collect() })
}

/// Each one's table, its column of geometries, and its coordinate system as a code and as well-known text.
fn layers(database: &Connection) -> rusqlite::Result<Vec<[String; 4]>> {
    let mut query = database.prepare(
        "SELECT table_name, column_name, upper(organization) || ':' || organization_coordsys_id, definition
         FROM gpkg_geometry_columns JOIN gpkg_spatial_ref_sys USING (srs_id)
         WHERE upper(geometry_type_name) IN ('POLYGON', 'MULTIPOLYGON', 'GEOMETRY') ORDER BY table_name",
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
    (matches!(number(1)? % 1000, 3 | 6) && (number(5)? as usize) < binary.len()).then_some(())?;
    crate::table::guarded(|| Ok(wkb::reader::read_wkb(binary).ok().and_then(|shape| shape.try_to_geometry())))
        .ok()?
}
