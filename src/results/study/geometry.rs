//! `geometry.json`: the shapes of a network and its zones, kept so that maps can be drawn again.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};

use crate::city::network::LinkKind;
use crate::city::zones::{Zones, Zoning};
use crate::results::folder::Folder;
use crate::results::saved::Saved;
use crate::results::solution::{LinkKey, LinkRow};
use crate::{Error, Network, NodeId, Result, ZoneId};

const FILE: &str = "geometry.json";
/// That of a map of changes, whose links are in no table.
pub(crate) const BASE_MAP: &str = "base_map.json";

pub(crate) type Line = Vec<[f64; 2]>;

#[derive(Serialize, Deserialize)]
pub(crate) struct Geometry {
    /// Whether points are longitudes and latitudes. Other coordinates can be drawn, but not placed on the Earth.
    pub in_degrees: bool,
    /// In the order of `links.csv`. One whose nodes have no coordinates is empty.
    pub links: Vec<Line>,
    pub connectors: Vec<usize>,
    /// In the order of `zones.csv`.
    pub zones: Vec<ZoneShape>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct ZoneShape {
    pub id: String,
    pub name: Option<String>,
    pub point: Option<[f64; 2]>,
    /// Each an outer ring and its holes.
    pub polygons: Vec<Vec<Line>>,
}

/// A tenth of a metre is enough.
fn rounded(point: [f64; 2]) -> [f64; 2] {
    point.map(|degrees| (degrees * 1e6).round() / 1e6)
}

fn rings(polygon: &geo::Polygon) -> Vec<Line> {
    let rings = [polygon.exterior()].into_iter().chain(polygon.interiors());
    rings.map(|ring| ring.coords().map(|&point| rounded(point.into())).collect()).collect()
}

impl Geometry {
    /// `zones` have the network's own ids.
    pub fn new(network: &Network, zones: Option<&Zones>) -> Self {
        let mut network = network.clone();
        network.read_adjacent_node_file();
        let in_degrees = network.nodes.iter().any(|node| node.position.is_some());
        let point = |node: u32| {
            if in_degrees {
                network.nodes[node as usize].position
            } else {
                network.nodes[node as usize].point
            }
            .map(rounded)
        };
        let links = network.links().iter().zip(&network.ends).map(|(link, ends)| match ends.map(point) {
            [Some(from), Some(to)] => [from]
                .into_iter()
                .chain(link.bends.iter().flat_map(|bends| bends.iter().copied().map(rounded)))
                .chain([to])
                .collect(),
            _ => Vec::new(),
        });
        let shape = |zone: &crate::city::network::Zone| {
            let found = zones.and_then(|zones| Some((zones, zones.ids().binary_search(&zone.id).ok()?)));
            let polygons = found
                .filter(|_| in_degrees)
                .into_iter()
                .flat_map(|(zones, index)| zones.shapes[index].iter().map(rings));
            ZoneShape {
                id: zone.id.to_string(),
                name: found.and_then(|(zones, index)| zones.names[index].clone()),
                point: point(zone.node),
                polygons: polygons.collect(),
            }
        };
        let connectors = network
            .links()
            .iter()
            .enumerate()
            .filter(|(_, link)| link.kind == LinkKind::Connector)
            .map(|(index, _)| index);
        Self {
            in_degrees,
            links: links.collect(),
            connectors: connectors.collect(),
            zones: network.zones.iter().map(shape).collect(),
        }
    }

    /// With no links.
    pub fn of_zones(zones: &Zones) -> Self {
        Self { in_degrees: true, links: Vec::new(), connectors: Vec::new(), zones: Vec::new() }
            .with_zones(Some(zones))
    }

    /// With these `cells` as its zones, if `zoning` is a grid.
    pub fn with_cells<'a>(
        own: Option<Self>,
        zoning: &Zoning,
        cells: impl Iterator<Item = &'a ZoneId>,
    ) -> Option<Self> {
        let Zoning::Grid(grid) = zoning else { return own };
        let zones = grid.zones(cells);
        Some(own.map_or_else(|| Self::of_zones(&zones), |own| own.with_zones(Some(&zones))))
    }

    pub fn zone_name(&self, id: &str) -> Option<String> {
        self.zones.iter().find(|zone| zone.id == id)?.name.clone()
    }

    /// With `zones` in place of the network's own.
    pub fn with_zones(self, zones: Option<&Zones>) -> Self {
        let shape = |zones: &Zones, index: usize| ZoneShape {
            id: zones.id(index).to_string(),
            name: zones.names[index].clone(),
            point: Some(rounded(zones.centre(index))),
            polygons: zones.shapes[index].iter().map(rings).collect(),
        };
        let zones = zones.filter(|_| self.in_degrees).into_iter();
        Self {
            zones: zones.flat_map(|zones| (0..zones.len()).map(move |index| shape(zones, index))).collect(),
            ..self
        }
    }

    /// The index of each link that is no connector, as in `observed/links.csv`.
    pub fn streets(&self) -> impl Iterator<Item = usize> {
        (0..self.links.len()).filter(|link| self.connectors.binary_search(link).is_err())
    }

    pub fn write(&self, folder: &mut Folder) -> Result<()> {
        self.write_as(FILE, folder)
    }

    pub fn write_as(&self, name: &str, folder: &mut Folder) -> Result<()> {
        folder.write(name, |file| Ok(serde_json::to_writer(file, self)?))
    }

    pub fn read(saved: &Saved) -> Result<Option<Self>> {
        Self::read_from(FILE, saved)
    }

    pub fn read_from(name: &str, saved: &Saved) -> Result<Option<Self>> {
        let path = saved.folder.join(name);
        let read = || {
            let bytes = std::fs::read(&path).map_err(|cause| Error::reading(&path, cause))?;
            serde_json::from_slice(&bytes).map_err(|cause| {
                Error::damaged("is damaged", cause, "Restore it, or run the study again").in_file(&path)
            })
        };
        saved.has(name).then(read).transpose()
    }

    pub(crate) fn is_road(&self, link: usize) -> bool {
        !self.links[link].is_empty() && self.connectors.binary_search(&link).is_err()
    }
}

/// Finds the link that a row of any table names.
pub(crate) struct LinkFinder<'a> {
    geometry: &'a Geometry,
    indices: HashMap<&'a LinkKey, usize>,
    nodes: HashMap<&'a NodeId, [f64; 2]>,
}

impl<'a> LinkFinder<'a> {
    pub fn new(geometry: &'a Geometry, links: &'a [LinkRow]) -> Self {
        let keys = || links.iter().map(|row| &row.key);
        let ends = keys()
            .zip(&geometry.links)
            .flat_map(|(key, line)| [(&key.from, line.first()), (&key.to, line.last())]);
        Self {
            geometry,
            indices: keys().zip(0..geometry.links.len()).collect(),
            nodes: ends.filter_map(|(node, point)| Some((node, *point?))).collect(),
        }
    }

    pub fn index(&self, key: &LinkKey) -> Option<usize> {
        self.indices.get(key).copied()
    }

    /// A link that a scheme adds is straight.
    pub fn shape(&self, key: &LinkKey) -> Line {
        let straight = || [&key.from, &key.to].iter().map(|end| self.nodes.get(end).copied()).collect();
        self.index(key).map(|index| self.geometry.links[index].clone()).or_else(straight).unwrap_or_default()
    }
}
