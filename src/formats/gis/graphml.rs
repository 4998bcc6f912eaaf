//! The edges or the nodes of a GraphML file, as OSMnx writes it. Each value is a `data` element, whose `key` has its name.

use std::collections::{BTreeMap, HashMap};
use std::io::BufReader;
use std::path::Path;

use geo::{Geometry, LineString, Point};
use quick_xml::escape::unescape;
use quick_xml::events::Event;

use super::Content;
use super::features::{Feature, Layer};
use crate::formats::table::xml::attribute;
use crate::formats::table::{self, wkt};
use crate::{Error, Result};

#[derive(Default)]
struct Graph {
    /// Its own values, such as `crs`.
    values: BTreeMap<String, serde_json::Value>,
    is_undirected: bool,
    nodes: Vec<Feature>,
    edges: Vec<Feature>,
}

fn parse(path: &Path) -> Result<Graph> {
    let mut reader = quick_xml::Reader::from_reader(BufReader::new(table::open(path)?));
    let mut graph = Graph::default();
    let mut names = HashMap::new();
    let mut feature: Option<Feature> = None;
    // The name and the text of the value that is being read.
    let mut value: Option<(String, String)> = None;
    let mut buffer = Vec::new();
    loop {
        buffer.clear();
        let event = reader.read_event_into(&mut buffer).map_err(Error::cut_short)?;
        if let Event::Start(element) | Event::Empty(element) = &event {
            let lacking = |name| Error::cut_short(format!("an element has no `{name}`"));
            let required = |name| attribute(element, name).ok_or_else(|| lacking(name));
            let with = |ids: &[(&str, &'static str)]| {
                let properties = ids.iter().map(|&(own, name)| Ok((own.to_owned(), required(name)?.into())));
                properties
                    .collect::<Result<_>>()
                    .map(|properties| Feature { properties, ..Feature::default() })
            };
            match element.name().0 {
                "key" => names.extend(attribute(element, "id").zip(attribute(element, "attr.name"))),
                "graph" => graph.is_undirected = required("edgedefault")? == "undirected",
                "node" => feature = Some(with(&[("node_id", "id")])?),
                "edge" => feature = Some(with(&[("u", "source"), ("v", "target")])?),
                "data" => {
                    value = Some(required("key")?)
                        .map(|key| (names.get(&key).cloned().unwrap_or(key), String::new()))
                }
                _ => {}
            }
        }
        if let Some((_, all)) = &mut value {
            match &event {
                Event::Text(text) => all.push_str(text),
                Event::CData(text) => all.push_str(text),
                Event::GeneralRef(name) => {
                    all.push_str(&unescape(&format!("&{};", &**name)).map_err(Error::cut_short)?)
                }
                _ => {}
            }
        }
        let closed = match &event {
            Event::Empty(element) => element.name().0,
            Event::End(element) => element.name().0,
            Event::Eof => return Err(Error::cut_short("it has no </graphml>")),
            _ => continue,
        };
        match closed {
            "data" if let Some((name, text)) = value.take() => {
                let values = feature.as_mut().map_or(&mut graph.values, |feature| &mut feature.properties);
                values.entry(name).or_insert(text.into());
            }
            "node" => graph.nodes.extend(feature.take()),
            "edge" => graph.edges.extend(feature.take()),
            "graphml" => return Ok(graph),
            _ => {}
        }
    }
}

fn point_of(node: &Feature) -> Option<[f64; 2]> {
    Some([node.text("x")?.parse().ok()?, node.text("y")?.parse().ok()?])
}

pub(super) fn read(path: &Path, content: Content) -> Result<Layer> {
    let Graph { values, is_undirected, mut nodes, mut edges } = parse(path)?;
    let points: HashMap<String, [f64; 2]> =
        nodes.iter().filter_map(|node| node.text("node_id").zip(point_of(node))).collect();
    nodes.iter_mut().for_each(|node| node.geometry = point_of(node).map(|point| Point::from(point).into()));
    for edge in &mut edges {
        // A straight edge has no line of its own.
        let straight = || ["u", "v"].iter().map(|end| points.get(&edge.text(end)?).copied()).collect();
        let line = edge.text("geometry").and_then(|text| wkt::points(&text)).or_else(straight);
        edge.geometry = line.map(|line| Geometry::LineString(LineString::from(line)));
        if is_undirected && edge.property("oneway").is_none() {
            edge.properties.entry("two_way".to_owned()).or_insert(true.into());
        }
    }
    let features = if content == Content::Nodes { nodes } else { edges };
    Ok(Layer::new(features, values.get("crs").and_then(super::text_of)))
}
