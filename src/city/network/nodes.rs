//! A table with a row for each node: its coordinates, and perhaps its zone.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::{Network, NetworkSettings, counted_list};
use crate::formats::table::{Header, Table, TableInput, has_extension, key};
use crate::{Code, NodeId, Result, Warning, ZoneId};

const ID: &[&str] = &["node_id", "node", "idx", "id", "osmid", "n", "no", "node_no"];
const FLAG: &[&str] = &["is_centroid", "centroid", "is_centroi", "is_zone"];
const X: &[&str] = &["x_coord", "lon", "longitude", "lng", "x"];
const Y: &[&str] = &["y_coord", "lat", "latitude", "y"];

/// By zone: its nodes, and whether each is marked as a centroid.
pub(super) type Members = BTreeMap<ZoneId, Vec<(NodeId, bool)>>;

/// What a table of nodes says of zones.
#[derive(Default)]
pub(super) struct Zoned {
    pub members: Members,
    /// The nodes that a column of flags marks as centroids.
    flagged: Vec<NodeId>,
}

impl Zoned {
    /// If the study or a flag says which of `nodes` are centroids, only those are zones. Gives those that
    /// no route may pass through.
    pub fn keep_centroids(
        &mut self,
        settings: &NetworkSettings,
        nodes: &HashSet<NodeId>,
    ) -> Result<HashSet<NodeId>> {
        let named = settings.centroids.as_ref().map(|centroids| centroids.among(nodes.iter())).transpose()?;
        let centroids = named.unwrap_or(std::mem::take(&mut self.flagged));
        if !centroids.is_empty() {
            let members = std::mem::take(&mut self.members);
            let zones: HashMap<&NodeId, &ZoneId> = members
                .iter()
                .flat_map(|(zone, nodes)| nodes.iter().map(move |(node, _)| (node, zone)))
                .collect();
            for node in &centroids {
                let zone = zones.get(node).map_or_else(|| node.as_str().into(), |&zone| zone.clone());
                self.members.entry(zone).or_default().push((node.clone(), true));
            }
        }
        let centroids: HashSet<NodeId> = centroids.into_iter().collect();
        // If every node is one, as in Sioux Falls, they are the junctions too.
        let are_junctions = settings.through_centroids.unwrap_or_else(|| nodes.is_subset(&centroids));
        Ok(if are_junctions { HashSet::new() } else { centroids })
    }
}

pub(super) fn read(input: &TableInput, settings: &NetworkSettings, network: &mut Network) -> Result<Zoned> {
    read_table(&parse(input, settings)?, settings, false, network)
}

pub(super) fn parse(input: &TableInput, settings: &NetworkSettings) -> Result<Table> {
    #[cfg(feature = "data")]
    if crate::formats::gis::is_map(input) {
        return crate::formats::gis::Layer::point_table(input, settings.encoding);
    }
    let Some(path) = input.path() else { return input.read(settings.encoding, &[]) };
    let map = &settings.columns;
    let stated: Vec<&str> = [&map.node, &map.x, &map.y].into_iter().flatten().map(String::as_str).collect();
    let mut text = crate::formats::table::read_table_text(path, settings.encoding)?;
    // A TNTP node file ends each row with a semicolon that separates nothing.
    if has_extension(path, &["tntp"]) {
        text = text.replace([';', '\t', '~'], " ");
    }
    let table = Table::parse(path, &text, &[ID, X, Y, &stated].concat())?;
    if table.header.len() == 3 && table.header.names().iter().all(|name| name.parse::<f64>().is_ok()) {
        return Table::parse_without_header(path, &text, &["node", "x", "y"]);
    }
    Ok(table)
}

pub(super) fn id_column(header: &Header, settings: &NetworkSettings) -> Result<usize> {
    header.find_stated(settings.columns.node.as_deref(), ID)?.map_or_else(|| header.require(ID), Ok)
}

/// A column of centroids' flags is recognised only if it `is_of_layer`, and must be named otherwise.
pub(super) fn read_table(
    table: &Table,
    settings: &NetworkSettings,
    is_of_layer: bool,
    network: &mut Network,
) -> Result<Zoned> {
    let map = &settings.columns;
    let find = |stated: &Option<String>, known: &[&str]| table.header.find_stated(stated.as_deref(), known);
    let id = id_column(&table.header, settings)?;
    let flag = find(&map.centroid, if is_of_layer { FLAG } else { &[] })?;
    let mut flagged = Vec::new();
    let x = find(&map.x, X)?;
    let y = find(&map.y, Y)?;
    let zone = find(&map.zone, &["zone_id"])?;
    let kind = find(&None, &["node_type"])?;
    let mut members = Members::new();
    let mut seen = HashSet::new();
    for row in table.rows() {
        let node = NodeId::from(row.required_text(id)?);
        let index = network.node(&node) as usize;
        if !seen.insert(index) {
            return Err(row.error(format!("node {node} is listed twice"), "Give each node its own id"));
        }
        let is_centroid = row.text(kind).is_some_and(|kind| key(kind).contains("centroid"));
        network.nodes[index].through &= !is_centroid;
        let point = row.number(x)?.zip(row.number(y)?);
        network.nodes[index].point = point.filter(|(x, y)| x.is_finite() && y.is_finite()).map(Into::into);
        // TransCAD's flag is the zone's number.
        let is_flagged =
            row.flag(flag).or_else(|error| row.number(flag).map(|_| Some(true)).map_err(|_| error))?;
        flagged.extend((is_flagged == Some(true)).then(|| node.clone()));
        let zone = row.value(zone).map(ZoneId::from);
        network.nodes[index].is_unzoned = zone.as_ref().is_none_or(is_no_zone);
        if let Some(zone) = zone {
            members.entry(zone).or_default().push((node, is_centroid));
        }
    }
    // GMNS requires coordinates, so a network that has none is written with zeros.
    if network.nodes.iter().all(|node| node.point.is_none_or(|point| point == [0.0; 2])) {
        network.nodes.iter_mut().for_each(|node| node.point = None);
    }
    // A real zone of that name has a single node.
    members.retain(|zone, nodes| !is_no_zone(zone) || nodes.len() == 1);
    Ok(Zoned { members, flagged })
}

/// Several tools write 0 or -1 for "in no zone".
fn is_no_zone(zone: &ZoneId) -> bool {
    matches!(zone.as_str(), "0" | "-1")
}

pub(super) fn add_zones(members: Members, network: &mut Network) -> Result<()> {
    let mut merged = BTreeMap::new();
    for (zone, nodes) in members {
        let mut centroids = nodes.iter().filter(|(_, is_centroid)| *is_centroid);
        match (centroids.next(), centroids.next(), &nodes[..]) {
            (Some((node, _)), None, _) | (None, _, [(node, _)]) => network.add_zone(zone, node.clone())?,
            (Some((first, _)), Some(second), _) => {
                merged.extend(
                    [second].into_iter().chain(centroids).map(|(other, _)| (other.clone(), first.clone())),
                );
                network.add_zone(zone, first.clone())?;
            }
            _ => {
                let points: Vec<[f64; 2]> =
                    nodes.iter().filter_map(|(node, _)| network.point_of(node)).collect();
                let access: Vec<_> = nodes.into_iter().map(|(node, _)| (node, 0.0)).collect();
                let centroid = network.add_centroid(&zone, &access)?;
                let mean =
                    |axis: usize| points.iter().map(|point| point[axis]).sum::<f64>() / points.len() as f64;
                network.nodes[centroid as usize].point = (!points.is_empty()).then(|| [0, 1].map(mean));
            }
        }
    }
    merge_centroids(&merged, network);
    Ok(())
}

/// Moves each centroid's links to the one that it is `merged` with. A node that joined the two would let routes through them.
fn merge_centroids(merged: &BTreeMap<NodeId, NodeId>, network: &mut Network) {
    for (link, ends) in network.links.iter_mut().zip(&mut network.ends) {
        for (node, end) in [&mut link.from, &mut link.to].into_iter().zip(ends) {
            if let Some(first) = merged.get(node) {
                *node = first.clone();
                *end = network.node_indices[first];
            }
        }
    }
    if !merged.is_empty() {
        let centroids = counted_list(merged.keys(), "centroid");
        let message = format!("Taken as the same node as their zone's first centroid: {centroids}.");
        network.warnings.push(Warning::new(Code::CentroidsMerged, message));
    }
}
