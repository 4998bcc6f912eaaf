//! The ways, the relations and the nodes of an extract, in either of its two encodings.

use std::io::BufReader;
use std::path::Path;

use osmpbf::{BlobDecode, BlobReader, Element, ElementReader, RelMemberType};
use quick_xml::events::{BytesStart, Event};

use super::restrictions::Member;
use crate::base::words::excerpt;
use crate::formats::table::xml::attribute;
use crate::formats::table::{self, first_bytes, guarded};
use crate::{Error, ErrorKind, Result};

/// What a PBF file may require of its reader.
const FEATURES: [&str; 3] = ["OsmSchema-V0.6", "DenseNodes", "LocationsOnWays"];

type Ways<'a> = &'a mut dyn FnMut(i64, &mut dyn Iterator<Item = i64>, &[(&str, &str)]);
type Relations<'a> = &'a mut dyn FnMut(i64, &[Member], &[(&str, &str)]);

#[derive(Clone, Copy)]
pub(in crate::city::network) enum Format {
    Pbf,
    Xml,
}

fn damaged(cause: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Error {
    Error::damaged("is damaged or cut short", cause, "Download it again")
}

impl Format {
    /// By the file's first bytes.
    pub fn of(path: &Path) -> Option<Self> {
        let head = first_bytes(table::open(path).ok()?, 2048).ok()?;
        let has = |text: &[u8]| memchr::memmem::find(&head, text);
        has(b"OSMHeader")
            .filter(|&index| index < 16)
            .map(|_| Self::Pbf)
            .or(has(b"<osm").filter(|_| has(b"<osmChange").is_none()).map(|_| Self::Xml))
    }

    /// Gives `visit` each way's id, nodes and tags, and `relations` each relation's id, members and tags. A deleted way
    /// has neither nodes nor tags.
    pub(super) fn ways(self, path: &Path, visit: Ways, relations: Relations) -> Result<()> {
        if let Self::Pbf = self {
            check_features(path)?;
            return pbf(path, |element| match element {
                Element::Way(way) => visit(way.id(), &mut way.refs(), &way.tags().collect::<Vec<_>>()),
                Element::Relation(relation) => {
                    let members = relation.members().map(|member| Member {
                        role: member.role().unwrap_or_default().into(),
                        is_node: member.member_type == RelMemberType::Node,
                        id: member.member_id,
                    });
                    let tags: Vec<_> = relation.tags().collect();
                    relations(relation.id(), &members.collect::<Vec<_>>(), &tags);
                }
                _ => {}
            });
        }
        // The id of the way or the relation that is being read.
        let mut open = None;
        let mut nodes = Vec::new();
        let mut members = Vec::new();
        let mut tags = Vec::<(String, String)>::new();
        xml(path, |event| {
            match event {
                Event::Start(element) | Event::Empty(element)
                    if element.name().0 == "way" && is_deleted(element) =>
                {
                    visit(attribute(element, "id")?.parse().ok()?, &mut std::iter::empty(), &[])
                }
                Event::Start(element) if element.name().0 == "way" => {
                    open = Some(attribute(element, "id")?.parse().ok()?)
                }
                Event::Start(element) if element.name().0 == "relation" && !is_deleted(element) => {
                    open = attribute(element, "id").and_then(|id| id.parse().ok())
                }
                Event::Start(element) | Event::Empty(element) if open.is_some() => match element.name().0 {
                    // Overpass's `out geom` gives a member's points, with no ids.
                    "nd" if members.is_empty() => nodes.push(attribute(element, "ref")?.parse().ok()?),
                    "member" => members.push(Member {
                        role: attribute(element, "role").unwrap_or_default().into(),
                        is_node: attribute(element, "type").is_some_and(|kind| kind == "node"),
                        id: attribute(element, "ref").and_then(|id| id.parse().ok()).unwrap_or_default(),
                    }),
                    "tag" => tags.push((attribute(element, "k")?, attribute(element, "v")?)),
                    _ => {}
                },
                Event::End(element) if matches!(element.name().0, "way" | "relation") => {
                    let pairs: Vec<(&str, &str)> =
                        tags.iter().map(|(key, value)| (key.as_str(), value.as_str())).collect();
                    match open.take() {
                        Some(id) if element.name().0 == "way" => visit(id, &mut nodes.drain(..), &pairs),
                        Some(id) => relations(id, &members, &pairs),
                        None => {}
                    }
                    nodes.clear();
                    members.clear();
                    tags.clear();
                }
                _ => {}
            }
            Some(())
        })
    }

    /// Gives `visit` each node's id, and its longitude and latitude.
    pub fn nodes(self, path: &Path, visit: &mut dyn FnMut(i64, [f64; 2])) -> Result<()> {
        if let Self::Pbf = self {
            return pbf(path, |element| match element {
                Element::Node(node) => visit(node.id(), [node.lon(), node.lat()]),
                Element::DenseNode(node) => visit(node.id(), [node.lon(), node.lat()]),
                Element::Way(way) => way
                    .refs()
                    .zip(way.node_locations())
                    .for_each(|(id, node)| visit(id, [node.lon(), node.lat()])),
                Element::Relation(_) => {}
            });
        }
        xml(path, |event| {
            if let Event::Start(node) | Event::Empty(node) = event
                && matches!(node.name().0, "node" | "nd")
                && !is_deleted(node)
                && let Some(id) = attribute(node, "id").or_else(|| attribute(node, "ref"))
                // Overpass's `out geom` puts coordinates on a way's references.
                && let Some(lon) = attribute(node, "lon")
            {
                visit(id.parse().ok()?, [lon.parse().ok()?, attribute(node, "lat")?.parse().ok()?]);
            }
            Some(())
        })
    }
}

/// The format tells a reader to refuse a file that needs a feature which it lacks.
fn check_features(path: &Path) -> Result<()> {
    let first = guarded(|| {
        BlobReader::from_path(path).and_then(|mut blobs| blobs.next().transpose()).map_err(damaged)
    })?;
    let Some(Ok(BlobDecode::OsmHeader(header))) = first.as_ref().map(|blob| blob.decode()) else {
        return Ok(());
    };
    let lacking = header.required_features().iter().find(|feature| !FEATURES.contains(&feature.as_str()));
    lacking.map_or(Ok(()), |feature| {
        Err(Error::new(
            format!("needs the feature {}, which is not read", excerpt(feature)),
            "Give an extract of one moment. `osmium time-filter` makes one from a history file",
        ))
    })
}

fn pbf(path: &Path, visit: impl FnMut(Element)) -> Result<()> {
    guarded(|| ElementReader::from_path(path).and_then(|reader| reader.for_each(visit)).map_err(damaged))
}

/// `visit` gives nothing if an element lacks what it must have.
fn xml(path: &Path, mut visit: impl FnMut(&Event) -> Option<()>) -> Result<()> {
    let mut reader = quick_xml::Reader::from_reader(BufReader::new(table::open(path)?));
    let mut buffer = Vec::new();
    let mut is_closed = false;
    let mut is_remark = false;
    loop {
        buffer.clear();
        match reader.read_event_into(&mut buffer).map_err(damaged)? {
            Event::Eof if is_closed => return Ok(()),
            Event::Eof => return Err(damaged("it has no </osm>")),
            Event::End(element) if element.name().0 == "osm" => is_closed = true,
            Event::Start(element) if element.name().0 == "remark" => is_remark = true,
            Event::Text(remark) if std::mem::take(&mut is_remark) && remark.contains("error") => {
                let problem =
                    format!("the download is incomplete, as Overpass says: \"{}\"", excerpt(remark.trim()));
                let remedy = "Download it again with a longer timeout, or in smaller parts";
                return Err(Error::new(problem, remedy).of_kind(ErrorKind::Damaged));
            }
            event => visit(&event).ok_or_else(|| {
                damaged("an element lacks an id, coordinates or a value")
                    .at(format!("byte {}", reader.buffer_position()))
            })?,
        }
    }
}

/// Editors keep what the user has deleted, and mark it.
fn is_deleted(element: &BytesStart) -> bool {
    attribute(element, "action").is_some_and(|action| action == "delete")
        || attribute(element, "visible").is_some_and(|visible| visible == "false")
}
