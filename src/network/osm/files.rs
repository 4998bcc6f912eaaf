//! The ways and the nodes of an extract, in either of its two encodings.

use std::io::{BufReader, Read};
use std::path::Path;

use osmpbf::{Element, ElementReader};
use quick_xml::XmlVersion;
use quick_xml::events::{BytesStart, Event};

use crate::table::guarded;
use crate::{Error, Result, table};

type Ways<'a> = &'a mut dyn FnMut(i64, &mut dyn Iterator<Item = i64>, &[(&str, &str)]);

#[derive(Clone, Copy)]
pub(in crate::network) enum Format {
    Pbf,
    Xml,
}

fn damaged(path: &Path, cause: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Error {
    Error::damaged("is damaged or cut short", cause, "Download it again").in_file(path)
}

impl Format {
    /// By the file's first bytes.
    pub fn of(path: &Path) -> Option<Self> {
        let mut head = Vec::new();
        table::open(path).ok()?.take(2048).read_to_end(&mut head).ok()?;
        let has = |text: &[u8]| memchr::memmem::find(&head, text);
        has(b"OSMHeader").filter(|&index| index < 16).map(|_| Self::Pbf).or(has(b"<osm").map(|_| Self::Xml))
    }

    /// Gives `visit` each way's id, nodes and tags.
    pub fn ways(self, path: &Path, visit: Ways) -> Result<()> {
        if let Self::Pbf = self {
            return pbf(path, |element| {
                if let Element::Way(way) = element {
                    visit(way.id(), &mut way.refs(), &way.tags().collect::<Vec<_>>());
                }
            });
        }
        let mut way = None;
        let mut nodes = Vec::new();
        let mut tags = Vec::<(String, String)>::new();
        xml(path, |event| {
            match event {
                Event::Start(element) if element.name().0 == "way" && !is_deleted(element) => {
                    way = Some(text(element, "id")?.parse().ok()?)
                }
                Event::Start(element) | Event::Empty(element) if way.is_some() => match element.name().0 {
                    "nd" => nodes.push(text(element, "ref")?.parse().ok()?),
                    "tag" => tags.push((text(element, "k")?, text(element, "v")?)),
                    _ => {}
                },
                Event::End(element) if element.name().0 == "way" => {
                    let pairs: Vec<(&str, &str)> =
                        tags.iter().map(|(key, value)| (key.as_str(), value.as_str())).collect();
                    way.take().into_iter().for_each(|id| visit(id, &mut nodes.drain(..), &pairs));
                    nodes.clear();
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
                _ => {}
            });
        }
        xml(path, |event| {
            if let Event::Start(node) | Event::Empty(node) = event
                && node.name().0 == "node"
                && !is_deleted(node)
            {
                visit(
                    text(node, "id")?.parse().ok()?,
                    [text(node, "lon")?.parse().ok()?, text(node, "lat")?.parse().ok()?],
                );
            }
            Some(())
        })
    }
}

fn pbf(path: &Path, visit: impl FnMut(Element)) -> Result<()> {
    guarded(|| {
        ElementReader::from_path(path)
            .and_then(|reader| reader.for_each(visit))
            .map_err(|cause| damaged(path, cause))
    })
    .map_err(|error| error.in_file(path))
}

/// `visit` gives nothing if an element lacks what it must have.
fn xml(path: &Path, mut visit: impl FnMut(&Event) -> Option<()>) -> Result<()> {
    let mut reader = quick_xml::Reader::from_reader(BufReader::new(table::open(path)?));
    let mut buffer = Vec::new();
    let mut is_closed = false;
    loop {
        buffer.clear();
        match reader.read_event_into(&mut buffer).map_err(|cause| damaged(path, cause))? {
            Event::Eof if is_closed => return Ok(()),
            Event::Eof => return Err(damaged(path, "it has no </osm>")),
            Event::End(element) if element.name().0 == "osm" => is_closed = true,
            event => visit(&event).ok_or_else(|| {
                damaged(path, "an element lacks an id, coordinates or a value")
                    .at(format!("byte {}", reader.buffer_position()))
            })?,
        }
    }
}

fn text(element: &BytesStart, key: &str) -> Option<String> {
    Some(element.try_get_attribute(key).ok()??.normalized_value(XmlVersion::Implicit1_0).ok()?.into_owned())
}

/// Editors keep what the user has deleted, and mark it.
fn is_deleted(element: &BytesStart) -> bool {
    text(element, "action").is_some_and(|action| action == "delete")
        || text(element, "visible").is_some_and(|visible| visible == "false")
}
