//! Features from an Esri shapefile, loose or in a zip archive.

use std::fs::File;
use std::io::{Cursor, Read};
use std::path::Path;

use geo::{Contains, Geometry, LineString, MultiPolygon, Point, Polygon};
use shapefile::record::traits::HasXY;
use shapefile::{PolygonRing, Shape, ShapeReader};

use super::Wanted;
use super::features::{Feature, Layer};
use crate::base::words::listed;
use crate::formats::table::{Bounded, Dbf, MAX_BYTES, first_bytes, guarded, open_file};
use crate::{Code, Encoding, Error, ErrorKind, Result, Warning};

/// The files of one shapefile, in the order of [`Parts`].
const ENDINGS: [&str; 4] = ["shp", "dbf", "prj", "cpg"];
type Parts = [Option<Vec<u8>>; 4];

fn whole(source: impl Read, path: &Path) -> Result<Vec<u8>> {
    first_bytes(source, MAX_BYTES).map_err(|cause| Error::reading(path, cause))
}

pub(super) fn read(path: &Path, wanted: Wanted) -> Result<Layer> {
    let mut parts = Parts::default();
    for (part, ending) in parts.iter_mut().zip(ENDINGS) {
        let files = [path.with_extension(ending), path.with_extension(ending.to_uppercase())];
        if let Some(file) = files.iter().find(|file| file.is_file()) {
            *part = Some(whole(open_file(file)?, file)?);
        }
    }
    parse(parts, wanted)
}

pub(super) fn is_in_zip(path: &Path) -> bool {
    let archive = File::open(path).ok().and_then(|file| zip::ZipArchive::new(file).ok());
    archive.is_some_and(|archive| {
        archive.file_names().flatten().any(|name| name.to_lowercase().ends_with(".shp"))
    })
}

pub(super) fn read_zip(path: &Path, wanted: Wanted) -> Result<Layer> {
    let file = open_file(path)?;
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
    if stems.is_empty() {
        let problem = format!("holds no shapefile, but {}", listed(&names, 5));
        return Err(Error::new(
            problem,
            "Unpack it if it holds GeoJSON or a GeoPackage, or else convert it in a GIS",
        ));
    }
    let stem = stems[wanted.content.choose(&short, wanted.layer, "shapefiles")?];
    let mut parts = Parts::default();
    for (part, ending) in parts.iter_mut().zip(ENDINGS) {
        if let Some(index) = names.iter().position(|name| *name == format!("{stem}.{ending}")) {
            let packed = archive.by_index(index).map_err(Error::cut_short)?;
            *part = Some(whole(Bounded::new(packed, size), path)?);
        }
    }
    parse(parts, wanted)
}

fn parse([shapes, table, projection, code_page]: Parts, wanted: Wanted) -> Result<Layer> {
    let (Some(mut shapes), Some(table)) = (shapes, table) else {
        return Err(Error::new(
            "a shapefile needs its .shp and its .dbf",
            "Put both in one folder, with the .prj",
        )
        .of_kind(ErrorKind::NotFound));
    };
    // Some programs pad the file beyond the length that its header gives, in words of two bytes.
    let words = shapes.get(24..).and_then(<[u8]>::first_chunk).map_or(0, |&bytes| u32::from_be_bytes(bytes));
    shapes.truncate(2 * words as usize);
    let table = check_counts(&shapes)
        .and_then(|()| Dbf::split(&table))
        .ok_or_else(|| Error::cut_short("it declares more than it holds"))?;
    let text = |bytes: Vec<u8>| {
        Encoding::default()
            .decode(bytes)
            .trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{FEFF}' | '\0'))
            .to_owned()
    };
    let in_cpg = code_page
        .and_then(|name| text(name).trim_start_matches("ANSI ").trim_start_matches("ISO ").parse().ok());
    let named = wanted.encoding.or(in_cpg).or(table.code_page().filter(|_| !wanted.is_as_first_stored));
    let encoding = if table.is_utf8() {
        Some(Encoding(encoding_rs::UTF_8))
    } else {
        named.filter(|Encoding(named)| wanted.is_as_first_stored || *named != encoding_rs::UTF_8)
    };
    let (name, settings) = (wanted.content.name(), wanted.content.table());
    let message = format!(
        "The {name}' .dbf is not Unicode and names no code page that can be read, so it was read as Windows-1252. If its names look garbled, set `encoding` under {settings}, or save the {name} as UTF-8."
    );
    let records = table.records(encoding.unwrap_or_default(), wanted.is_as_first_stored);
    let shapes = guarded(|| {
        ShapeReader::new(Cursor::new(shapes)).and_then(ShapeReader::read).map_err(Error::cut_short)
    })?;
    if shapes.len() != records.len() {
        return Err(Error::cut_short(format!("it has {} shapes and {} rows", shapes.len(), records.len())));
    }
    let feature = |(shape, record): (Shape, Option<_>)| {
        Some(Feature { id: None, properties: record?, geometry: geometry(shape) })
    };
    let features = shapes.into_iter().zip(records).filter_map(feature).collect();
    let mut layer = Layer::new(features, projection.map(text).filter(|text| !text.is_empty()));
    layer.warnings.extend(encoding.is_none().then(|| Warning::new(Code::EncodingAssumed, message)));
    Ok(layer)
}

/// The reader sets memory aside for whatever counts a file declares, so those must fit its size.
fn check_counts(shapes: &[u8]) -> Option<()> {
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
    Some(())
}

fn geometry(shape: Shape) -> Option<Geometry> {
    Some(match shape {
        Shape::Polygon(polygon) => polygons(polygon.rings()),
        Shape::PolygonM(polygon) => polygons(polygon.rings()),
        Shape::PolygonZ(polygon) => polygons(polygon.rings()),
        Shape::Point(own) => point(&own).into(),
        Shape::PointM(own) => point(&own).into(),
        Shape::PointZ(own) => point(&own).into(),
        Shape::Polyline(line) => lines(line.parts()),
        Shape::PolylineM(line) => lines(line.parts()),
        Shape::PolylineZ(line) => lines(line.parts()),
        _ => return None,
    })
}

fn point(point: &impl HasXY) -> Point {
    Point::new(point.x(), point.y())
}

fn lines(parts: &[Vec<impl HasXY>]) -> Geometry {
    Geometry::MultiLineString(
        parts.iter().map(|part| LineString::from_iter(part.iter().map(point))).collect(),
    )
}

/// Rings come in any order. A hole that lies in no outer ring is an outer ring that was drawn the wrong way round.
fn polygons<P: HasXY>(rings: &[PolygonRing<P>]) -> Geometry {
    let line = |ring: &PolygonRing<P>| LineString::from_iter(ring.points().iter().map(point));
    let (outer, inner): (Vec<_>, Vec<_>) =
        rings.iter().partition(|ring| matches!(ring, PolygonRing::Outer(_)));
    let mut polygons: Vec<Polygon> =
        outer.into_iter().map(|ring| Polygon::new(line(ring), Vec::new())).collect();
    for hole in inner.into_iter().map(line) {
        match polygons.iter_mut().find(|polygon| hole.coords().take(3).any(|point| polygon.contains(point))) {
            Some(polygon) => polygon.interiors_push(hole),
            None => polygons.push(Polygon::new(hole, Vec::new())),
        }
    }
    MultiPolygon(polygons).into()
}
