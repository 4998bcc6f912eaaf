//! Names the format of a file that is not what its reader needs.

use std::path::Path;

use crate::Error;

/// A format's name, and what to do with a file of it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Format(pub &'static str, &'static str);

const SAVE_AS_CSV: &str = "Save it as CSV";
const UNPACK: &str = "Unpack it first";
const EXPORT_MATRIX: &str = "Export it as CSV, with an origin, a destination and a flow on each row";
const SAVE_IN_VISUM: &str =
    "In Visum, save the matrix to a file again as text, in the format $O or $V, or export it as OMX";
const EXPORT_NETWORK: &str = "Export its links as a shapefile, or its links and nodes as CSV or GMNS";
const CONVERT_MAP: &str = "Convert it in a GIS: zones to GeoJSON or a GeoPackage, and anything else to CSV";
const CONVERT_OSM: &str = "Convert it to .osm.pbf, as `osmium cat` does";
const DOWNLOAD: &str = "Download the file itself";

pub(crate) const PARQUET: Format = Format("a Parquet file", SAVE_AS_CSV);
pub(crate) const ZIP: Format = Format("a zip archive or a workbook", "Unpack it, or save it as CSV");
pub(crate) const DBASE: Format = Format("a dBASE table", SAVE_AS_CSV);
pub(crate) const HDF5: Format = Format("an HDF5 file, such as an OMX matrix", EXPORT_MATRIX);
pub(crate) const VISUM_MATRIX: Format = Format("a Visum matrix", EXPORT_MATRIX);
pub(crate) const EMME_MATRIX: Format = Format("an Emme matrix", EXPORT_MATRIX);
pub(crate) const GRAPHML: Format = Format("GraphML", EXPORT_NETWORK);
pub(crate) const GEOJSON: Format = Format("GeoJSON", SAVE_AS_CSV);
pub(crate) const SQLITE: Format = Format("a GeoPackage or another SQLite database", SAVE_AS_CSV);
pub(crate) const SHAPEFILE: Format = Format("a shapefile", SAVE_AS_CSV);
/// Each by its first bytes.
const BINARY: [(&[u8], Format); 19] = [
    (b"PK\x03\x04", ZIP),
    (b"\xD0\xCF\x11\xE0", Format("an Excel 97 workbook, or one with a password", "Save it as .xlsx or CSV")),
    (b"PAR1", PARQUET),
    (b"ARROW1", Format("an Arrow or Feather file", "Save it as Parquet or CSV")),
    (b"ORC\x0A", Format("an ORC file", "Save it as Parquet or CSV")),
    (b"Obj\x01", Format("an Avro file", "Save it as Parquet or CSV")),
    (b"\x89HDF", HDF5),
    (b"\x03\x00$B", Format("a binary Visum matrix", SAVE_IN_VISUM)),
    (b"SQLite format 3", SQLITE),
    (b"\x00\x00\x27\x0A", SHAPEFILE),
    (b"fgb\x03", Format("a FlatGeobuf file", CONVERT_MAP)),
    (b"\x00\x01\x00\x00Standard ", Format("an Access database", SAVE_AS_CSV)),
    (b"\xFF\xE0\x04o5", Format("an o5m extract", CONVERT_OSM)),
    (b"<stata_dta>", Format("a Stata file", SAVE_AS_CSV)),
    (b"\xFD7zXZ", Format("an xz archive", UNPACK)),
    (b"7z\xBC\xAF", Format("a 7z archive", UNPACK)),
    (b"Rar!", Format("a RAR archive", UNPACK)),
    (b"\x28\xB5\x2F\xFD", Format("a zstd archive", UNPACK)),
    (b"%PDF-", Format("a PDF document", "Find its figures as CSV")),
];
/// A tar archive has its mark at this byte.
const TAR_MARK: usize = 257;
/// Formats are told by so many of their first bytes.
pub(super) const HEAD_BYTES: usize = 2048;

pub(crate) const GPX: Format = Format("a GPX file", "List it among the `files` under [trips]");
/// Each by an element near its start.
const XML: [(&str, Format); 11] = [
    ("<gpx", GPX),
    ("<graphml", GRAPHML),
    ("<kml", Format("KML", CONVERT_MAP)),
    ("<osmchange", Format("a list of changes to OpenStreetMap", "Apply it to an extract")),
    ("<osm", Format("an OpenStreetMap extract", "Give it as the network")),
    ("<network", Format("a MATSim network", EXPORT_NETWORK)),
    ("<net ", Format("a SUMO network", EXPORT_NETWORK)),
    ("<html", Format("a web page", DOWNLOAD)),
    ("<!doctype html", Format("a web page", DOWNLOAD)),
    ("<error>", Format("a server's error message", "Download it again")),
    ("/gml", Format("GML", CONVERT_MAP)),
];
/// Each by a string near its start.
const JSON: [(&str, Format); 5] = [
    ("\"topology\"", Format("TopoJSON", CONVERT_MAP)),
    ("\"esri", Format("Esri's JSON", "Download it again with f=geojson, or convert it in a GIS")),
    ("\"osm3s\"", Format("Overpass's JSON", "Download it again with [out:xml]")),
    ("{\"error\"", Format("a server's error message", "Download it again")),
    ("\"feature", GEOJSON),
];

impl Format {
    pub fn of_bytes(head: &[u8]) -> Option<Self> {
        let is_tar = head.get(TAR_MARK..).is_some_and(|rest| rest.starts_with(b"ustar"));
        let listed = BINARY.iter().find(|(mark, _)| head.starts_with(mark)).map(|&(_, format)| format);
        listed.or(match head {
            _ if is_tar => Some(Self("a tar archive", UNPACK)),
            [b'B', b'Z', b'h', _, b'1', b'A', b'Y', ..] => Some(Self("a bzip2 archive", UNPACK)),
            [0x80, 4 | 5, 0x95, ..] => Some(Self("a Python pickle", "Save it as Parquet or CSV")),
            [0x03 | 0x83, _, 1..=12, 1..=31, ..] => Some(DBASE),
            _ => None,
        })
    }

    /// None if the text could be a table.
    pub fn of_text(text: &str) -> Option<Self> {
        let head = text[..text.floor_char_boundary(HEAD_BYTES)].trim_start().to_lowercase();
        let by_mark = |formats: &[(&str, Self)], text: &str| {
            formats.iter().find(|(mark, _)| text.contains(mark)).map(|&(_, format)| format)
        };
        let packed: String = head.split_whitespace().collect();
        let has_line = |start: &str| head.split(['\r', '\n']).any(|line| line.starts_with(start));
        let first_word = head.split([';', '\r', '\n', ' ']).next().unwrap_or_default();
        match () {
            () if head.starts_with('<') => {
                by_mark(&XML, &head).or(head.starts_with("<?xml").then_some(Self("XML", SAVE_AS_CSV)))
            }
            () if packed.starts_with("{\"") || packed.starts_with("[{") => {
                by_mark(&JSON, &packed).or(Some(Self("JSON", SAVE_AS_CSV)))
            }
            () if first_word == "$vision" => Some(Self("a Visum network or attribute file", EXPORT_NETWORK)),
            () if first_word.len() <= 5
                && ["$o", "$v", "$e", "$s"].iter().any(|mark| head.starts_with(mark)) =>
            {
                Some(VISUM_MATRIX)
            }
            () if has_line("t matrices") || has_line("a matrix=") => Some(EMME_MATRIX),
            () if has_line("t nodes") || has_line("t links") => Some(Self("an Emme network", EXPORT_NETWORK)),
            () if first_word == "!table" || (first_word == "version" && has_line("charset")) => {
                Some(Self("a MapInfo file", CONVERT_MAP))
            }
            () if head.contains('\0') => Some(Self("a binary file", SAVE_AS_CSV)),
            () if head.starts_with("version https://git-lfs") => Some(Self("a Git LFS pointer", DOWNLOAD)),
            () => None,
        }
    }

    /// `wanted` is what the file should have been, as in `a table`.
    pub fn error(self, wanted: &str, path: &Path) -> Error {
        let Self(name, remedy) = self;
        Error::new(format!("this is {name}, not {wanted}"), remedy).in_file(path)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn other_formats_are_named_and_tables_are_not() {
        for (text, name) in [
            ("<?xml version='1.0'?>\n<graphml xmlns='x'>", Some("GraphML")),
            ("<!DOCTYPE html><title>Sign in</title>", Some("a web page")),
            ("{ \"type\": \"Topology\" }", Some("TopoJSON")),
            ("[ {\"start\": 1} ]", Some("JSON")),
            ("$O;D2\n* period\n", Some("a Visum matrix")),
            ("$VMR;Y5\n", Some("a Visum matrix")),
            ("c by hand\nt matrices\n", Some("an Emme matrix")),
            ("$vehicles;zone\n", None),
            ("<NUMBER OF ZONES> 2\n", None),
            ("{id},flow\n", None),
        ] {
            assert_eq!(Format::of_text(text).map(|format| format.0), name, "{text}");
        }
    }
}
