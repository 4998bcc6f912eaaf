//! A map layer with a line for each link. Its properties are read as a [plain](super::plain) table is.

mod ends;

use std::collections::{HashMap, VecDeque};
use std::path::PathBuf;

use geo::Geometry;

use super::link::IdsByEnds;
use super::{Network, NetworkSettings, nodes, plain};
use crate::base::paths::split_part;
use crate::formats::crs::Crs;
use crate::formats::gis::{Content, Feature, Layer, Wanted};
use crate::formats::table::formats::{Format, GRAPHML, SQLITE};
use crate::formats::table::{Header, Table, TableInput};
use crate::{Error, NodeId, Result};
use ends::Ends;

type Line = Vec<[f64; 2]>;

const MAX_PARTS_SEARCHED: usize = 100;
/// Properties that hold a link's id, if they tell the links apart.
const IDS: [&str; 4] = ["id", "no", "link_no", "link"];

pub(super) fn read(settings: &NetworkSettings) -> Result<Network> {
    let input = &settings.path;
    let wanted = Wanted::encoded(Content::Links, settings.encoding);
    let layer = Layer::of(input, Wanted { layer: settings.layer.as_deref(), ..wanted })?;
    let lines: Vec<Option<Line>> = layer.features.iter().map(line_of).collect();
    let header = Header::of(input.subject(), layer.property_names().into_iter().cloned().collect());
    let columns = plain::end_columns(&header, settings)?.filter(|_| settings.snap.is_none());
    if lines.iter().all(Option::is_none) && file_of(input, GRAPHML).is_none() {
        return Err(Error::new("holds no lines", "Give the layer of links"));
    }

    let crs = layer.crs.iter().find(|text| Crs::parse(text).is_ok()).or(layer.crs.first());
    let mut network = Network::in_system(crs.cloned(), settings)?;
    network.warnings.extend_from_slice(&layer.warnings);
    let stated = settings.nodes.as_ref().map(|nodes| nodes::parse(nodes, settings)).transpose()?;
    let zoned = stated
        .or_else(|| columns.and_then(|_| own_nodes(input, settings)))
        .map(|table| nodes::read_table(&table, settings, true, &mut network))
        .transpose()?;
    let ends = match columns {
        Some(columns) => Ends::of_columns(&layer, columns.map(|column| header.name(column)), &lines)?,
        None => Ends::of_points(&lines, settings.snap, &network)?,
    };
    network.warnings.extend(ends.warning.clone());
    if zoned.is_some() && !ends.points.is_empty() {
        // The table of nodes may be in another coordinate system.
        network.nodes.iter_mut().for_each(|node| node.point = None);
    }
    for (id, point) in &ends.points {
        network.node_mut(id).point = Some(*point);
    }
    ends.by_link.iter().flatten().for_each(|id| _ = network.node(id));

    let side = |side: usize| ends.by_link.iter().map(|ends| ends[side].to_string()).collect();
    let mut added = vec![
        ("from_node_id", side(0)),
        ("to_node_id", side(1)),
        ("geometry", lines.iter().map(as_text).collect()),
    ];
    if settings.columns.id.is_none() && header.find(&["link_id"])?.is_none() {
        added.push(("link_id", link_ids(&layer, &ends, columns.is_some())));
    }
    let mut settings = settings.clone();
    (settings.columns.from, settings.columns.to) = (None, None);
    let table = layer.table(input.subject(), &added);
    plain::read_links(&table, &settings, true, zoned.unwrap_or_default(), &mut network)?;
    Ok(network)
}

/// The file that `input` is or is in, if that has this format.
fn file_of(input: &TableInput, format: Format) -> Option<PathBuf> {
    Some(split_part(input.path()?).0).filter(|file| Format::of_file(file) == Some(format))
}

/// The layer `nodes` of a GeoPackage.
fn own_nodes(input: &TableInput, settings: &NetworkSettings) -> Option<Table> {
    let nodes = crate::base::paths::with_part(&file_of(input, SQLITE)?, "nodes");
    nodes::parse(&nodes.into(), settings)
        .ok()
        .filter(|table| nodes::id_column(&table.header, settings).is_ok())
}

fn line_of(feature: &Feature) -> Option<Line> {
    let parts = match feature.geometry.as_ref()? {
        Geometry::LineString(line) => std::slice::from_ref(line),
        Geometry::MultiLineString(lines) => &lines.0,
        _ => return None,
    };
    let line = joined(parts.iter().map(|part| part.coords().map(|&point| point.into()).collect()).collect());
    (line.len() > 1 && line.as_flattened().iter().all(|value| value.is_finite())).then_some(line)
}

/// The parts of a line as one, which runs as the first does. They are joined where they meet, or else in order.
fn joined(mut parts: VecDeque<Line>) -> Line {
    let mut line = parts.pop_front().unwrap_or_default();
    while !parts.is_empty() {
        let meets = |part: &Line, end: Option<&[f64; 2]>| part.first() == end || part.last() == end;
        let meeting = |end| parts.iter().take(MAX_PARTS_SEARCHED).position(|part| meets(part, end));
        let (after, before) = (meeting(line.last()), meeting(line.first()));
        let mut part = parts.remove(after.or(before).unwrap_or(0)).unwrap_or_default();
        if after.is_none() && before.is_some() {
            if part.last() != line.first() {
                part.reverse();
            }
            std::mem::swap(&mut line, &mut part);
        } else if after.is_some() && part.first() != line.last() {
            part.reverse();
        }
        line.extend(part);
    }
    line
}

fn as_text(line: &Option<Line>) -> String {
    line.as_ref().map(|line| format!("{line:?}")).unwrap_or_default()
}

/// The layer's own ids, if only the two directions of a road share one. Or else the ids of each link's nodes, if those are
/// the layer's own, or else its number.
fn link_ids(layer: &Layer, ends: &Ends, has_node_ids: bool) -> Vec<String> {
    let own = |name: &str| {
        let ids: Vec<String> =
            layer.features.iter().map(|feature| feature.text(name)).collect::<Option<_>>()?;
        let mut by_id = HashMap::<&String, Vec<_>>::new();
        ids.iter().zip(&ends.by_link).for_each(|(id, ends)| by_id.entry(id).or_default().push(ends));
        let is_one_road = |rows: &Vec<&[NodeId; 2]>| match rows[..] {
            [[from, to], [back_from, back_to]] => (from, to) == (back_to, back_from),
            _ => rows.len() == 1,
        };
        by_id.values().all(is_one_road).then(|| ids.clone())
    };
    let mut by_ends = IdsByEnds::default();
    let made = |(number, [from, to]): (usize, &[NodeId; 2])| {
        if has_node_ids { by_ends.next(from, to) } else { number.to_string() }
    };
    IDS.into_iter().find_map(own).unwrap_or_else(|| (1..).zip(&ends.by_link).map(made).collect())
}
