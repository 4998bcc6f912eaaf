//! Features from an Esri shapefile, loose or in a zip archive.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::Path;

use geo::{Contains, Coord, Geometry, LineString, MultiPolygon, Polygon};
use serde_json::Value;
use shapefile::dbase::{self, FieldValue};
use shapefile::{PolygonRing, Shape, ShapeReader};

use super::features::{Feature, Layer, choose};
use crate::table::{Bounded, MAX_BYTES};
use crate::{Encoding, Error, ErrorKind, Result};

/// The files of one shapefile, in the order of [`Parts`].
const ENDINGS: [&str; 4] = ["shp", "dbf", "prj", "cpg"];
type Parts = [Option<Vec<u8>>; 4];

fn whole(source: impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    source.take(MAX_BYTES).read_to_end(&mut bytes).map(|_| bytes)
}

pub(super) fn read(path: &Path, encoding: Option<Encoding>) -> Result<Layer> {
    let mut parts = Parts::default();
    for (part, ending) in parts.iter_mut().zip(ENDINGS) {
        let found = [ending.to_owned(), ending.to_uppercase()]
            .map(|ending| path.with_extension(ending))
            .into_iter()
            .find(|path| path.is_file());
        *part = found
            .map(|path| File::open(&path).and_then(whole).map_err(|cause| Error::reading(&path, cause)))
            .transpose()?;
    }
    parse(parts, encoding)
}

pub(super) fn read_zip(path: &Path, layer: Option<&str>, encoding: Option<Encoding>) -> Result<Layer> {
    let file = File::open(path).map_err(|cause| Error::reading(path, cause))?;
    let size = file.metadata().map_or(0, |file| file.len());
    let mut archive = zip::ZipArchive::new(file).map_err(Error::cut_short)?;
    let names: Vec<String> =
        archive.file_names().map(|name| name.unwrap_or_default().to_lowercase()).collect();
    // macOS adds a hidden copy of each file.
    let stems =
        names.iter().filter_map(|name| name.strip_suffix(".shp")).filter(|stem| !stem.contains("__macosx"));
    let stems: Vec<&str> = stems.collect();
    let short: Vec<String> =
        stems.iter().map(|stem| stem.rsplit('/').next().unwrap_or(stem).to_owned()).collect();
    let stem = stems[choose(&short, layer, "shapefile")?];
    let mut parts = Parts::default();
    for (part, ending) in parts.iter_mut().zip(ENDINGS) {
        if let Some(index) = names.iter().position(|name| *name == format!("{stem}.{ending}")) {
            *part = Some(
                whole(Bounded::new(archive.by_index(index).map_err(Error::cut_short)?, size))
                    .map_err(|cause| Error::reading(path, cause))?,
            );
        }
    }
    parse(parts, encoding)
}

fn parse([shapes, table, projection, code_page]: Parts, encoding: Option<Encoding>) -> Result<Layer> {
    let (Some(shapes), Some(table)) = (shapes, table) else {
        return Err(Error::new(
            "a shapefile needs its .shp and its .dbf",
            "Put both in one folder, with the .prj",
        )
        .of_kind(ErrorKind::NotFound));
    };
    check_counts(&shapes, &table).ok_or_else(|| Error::cut_short("it declares more than it holds"))?;
    let text =
        |bytes: Vec<u8>| Encoding::default().decode(bytes).trim_start_matches('\u{FEFF}').trim().to_owned();
    let named = encoding.or(code_page.and_then(|name| text(name).trim_start_matches("ANSI ").parse().ok()));
    let header_bytes = table.get(8..10).map_or(0, |size| usize::from(u16::from_le_bytes([size[0], size[1]])));
    let is_utf8 = table.get(header_bytes..).is_some_and(|rows| std::str::from_utf8(rows).is_ok());
    let Encoding(legacy) = named.unwrap_or_default();
    let encoding = if is_utf8 { encoding_rs::UTF_8 } else { legacy };
    let (shapes, records) = crate::table::guarded(|| {
        let shapes =
            ShapeReader::new(Cursor::new(shapes)).and_then(ShapeReader::read).map_err(Error::cut_short)?;
        let reader = dbase::ReaderBuilder::new()
            .with_encoding(dbase::encoding::EncodingRs::from(encoding))
            .build(Cursor::new(table));
        Ok((shapes, reader.and_then(|mut reader| reader.read()).map_err(Error::cut_short)?))
    })?;
    if shapes.len() != records.len() {
        return Err(Error::cut_short(format!("it has {} shapes and {} rows", shapes.len(), records.len())));
    }
    let feature = |(shape, record): (Shape, dbase::Record)| Feature {
        id: None,
        geometry: geometry(shape),
        properties: record.into_iter().map(|(name, field)| (name, value(field))).collect(),
    };
    Ok(Layer {
        features: shapes.into_iter().zip(records).map(feature).collect(),
        crs: projection.map(text).into_iter().collect(),
    })
}

/// The readers set memory aside for whatever counts a file declares, so those must fit its size.
fn check_counts(shapes: &[u8], table: &[u8]) -> Option<()> {
    let number =
        |bytes: &[u8], at: usize| Some(u32::from_le_bytes(*bytes.get(at..)?.first_chunk()?) as usize);
    let mut records = shapes.get(100..)?;
    while records.len() >= 12 {
        let size = 2 * (number(records, 4)? as u32).swap_bytes() as usize;
        let record = records.get(8..8 + size)?;
        if matches!(number(record, 0)?, 3 | 5 | 13 | 15 | 23 | 25 | 31) {
            let parts = number(record, 36)?;
            let points = number(record, 40)?;
            let starts = (0..parts).map(|part| number(record, 44 + 4 * part)).chain([Some(points)]);
            (44 + 4 * parts + 16 * points <= size && starts.is_sorted()).then_some(())?;
        }
        records = &records[8 + size..];
    }
    (number(table, 4)? <= table.len()).then_some(())
}

fn value(field: FieldValue) -> Value {
    let number = |number: f64| {
        if number.fract() == 0.0 && number.abs() < 9e15 {
            Value::from(number as i64)
        } else {
            Value::from(number)
        }
    };
    match field {
        FieldValue::Character(Some(text)) | FieldValue::Memo(text) => text.into(),
        FieldValue::Numeric(Some(value)) | FieldValue::Double(value) | FieldValue::Currency(value) => {
            number(value)
        }
        FieldValue::Float(Some(value)) => number(value.into()),
        FieldValue::Integer(value) => value.into(),
        FieldValue::Logical(Some(value)) => value.into(),
        _ => Value::Null,
    }
}

fn geometry(shape: Shape) -> Option<Geometry> {
    match shape {
        Shape::Polygon(polygon) => polygons(polygon.rings(), |point| (point.x, point.y)),
        Shape::PolygonM(polygon) => polygons(polygon.rings(), |point| (point.x, point.y)),
        Shape::PolygonZ(polygon) => polygons(polygon.rings(), |point| (point.x, point.y)),
        Shape::Point(point) => Some(geo::Point::new(point.x, point.y).into()),
        _ => None,
    }
}

/// Rings come in any order. A hole that lies in no outer ring is an outer ring that was drawn the wrong way round.
fn polygons<P>(rings: &[PolygonRing<P>], coordinates: fn(&P) -> (f64, f64)) -> Option<Geometry> {
    let line =
        |points: &[P]| points.iter().map(|point| Coord::from(coordinates(point))).collect::<LineString>();
    let outer = rings.iter().filter(|ring| matches!(ring, PolygonRing::Outer(_)));
    let mut polygons: Vec<Polygon> =
        outer.map(|ring| Polygon::new(line(ring.points()), Vec::new())).collect();
    for hole in
        rings.iter().filter(|ring| matches!(ring, PolygonRing::Inner(_))).map(|ring| line(ring.points()))
    {
        match polygons.iter_mut().find(|polygon| hole.coords().take(3).any(|point| polygon.contains(point))) {
            Some(polygon) => polygon.interiors_push(hole),
            None => polygons.push(Polygon::new(hole, Vec::new())),
        }
    }
    Some(MultiPolygon(polygons).into())
}
