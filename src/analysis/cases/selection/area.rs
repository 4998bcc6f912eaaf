//! An area of the city: some of its zones, or a polygon.

use std::path::{Path, PathBuf};

use geo::{LineString, MultiPolygon};
use serde::Deserialize;

use super::{City, Name};
use crate::base::words::listed;
use crate::city::zones::{ZoneSettings, Zones};
use crate::{Error, Network, Result, ZoneId};

#[derive(Clone, Debug, Deserialize)]
#[serde(
    untagged,
    expecting = "expected a file of polygons, or a list of points such as [[-73.99, 40.75], [-73.98, 40.75], [-73.98, 40.76]]"
)]
pub(crate) enum Polygon {
    File(PathBuf),
    /// Longitudes and latitudes.
    Ring(Vec<[f64; 2]>),
}

impl Polygon {
    pub fn file(&self) -> Option<&Path> {
        if let Self::File(path) = self { Some(path) } else { None }
    }
}

enum Shape<'a> {
    /// The indices of some of them.
    Zones(&'a Zones, Vec<usize>),
    Own(Box<Zones>),
}

pub(crate) struct Area<'a> {
    shape: Shape<'a>,
    pub title: String,
}

impl<'a> Area<'a> {
    /// `zones` are ids or names. There is none if neither is given.
    pub(in crate::analysis::cases) fn of(
        zones: &[Name],
        polygon: Option<&Polygon>,
        city: City<'a>,
    ) -> Result<Option<Self>> {
        let (shape, title) = match (zones, polygon) {
            ([], None) => return Ok(None),
            ([], Some(Polygon::File(path))) => {
                let name = path.file_stem().unwrap_or_default().to_string_lossy();
                (Shape::Own(Zones::read_as_one(&city.folder.join(path))?.into()), format!("the area {name}"))
            }
            ([], Some(Polygon::Ring(points))) => {
                let shape =
                    MultiPolygon(vec![geo::Polygon::new(LineString::from(points.clone()), Vec::new())]);
                let zones = Zones::from_polygons(&[("area".into(), shape)], &ZoneSettings::default());
                let wrong = |_| {
                    Error::new(
                        "the polygon cannot be read",
                        "Give three points or more, each as a longitude and a latitude",
                    )
                };
                (Shape::Own(zones.map_err(wrong)?.into()), "the polygon".to_owned())
            }
            (_, Some(_)) => return Err(Error::new("both a `zone` and a `polygon` are given", "Keep one")),
            (names, None) => {
                let lacking = || {
                    Error::new(
                        "the zones have no polygons",
                        "Add a [zones] table with a `file`, or give a `polygon`",
                    )
                };
                let all = city.zones.ok_or_else(lacking)?;
                let indices =
                    names.iter().map(|name| index_of(all, name.text())).collect::<Result<Vec<_>>>()?;
                let name = |&zone: &usize| {
                    all.names[zone].clone().unwrap_or_else(|| format!("zone {}", all.id(zone)))
                };
                let title = listed(indices.iter().map(name), 4);
                (Shape::Zones(all, indices), title)
            }
        };
        if city.network.nodes.iter().all(|node| node.position.is_none()) {
            return Err(Error::new(
                "the network has no longitudes and latitudes, so it lies in no area",
                "Give its nodes' coordinates, and their `crs`",
            ));
        }
        Ok(Some(Self { shape, title }))
    }

    pub fn holds(&self, point: [f64; 2]) -> bool {
        match &self.shape {
            Shape::Zones(all, own) => all.locate(point).is_some_and(|zone| own.contains(&zone)),
            Shape::Own(area) => area.locate(point).is_some(),
        }
    }

    /// By node of the network. A zone's centroid is in that zone, even where its shape curves away from it.
    pub fn holds_nodes(&self, city: City) -> Vec<bool> {
        let Network { nodes, zones, .. } = city.network;
        let mut inside: Vec<bool> =
            nodes.iter().map(|node| node.position.is_some_and(|point| self.holds(point))).collect();
        if let Shape::Zones(all, own) = &self.shape {
            for zone in zones.iter().filter(|zone| !nodes[zone.node as usize].through) {
                if let Ok(index) = all.ids().binary_search(&zone.id) {
                    inside[zone.node as usize] = own.contains(&index);
                }
            }
        }
        inside
    }
}

/// By its id, or else by its name in any letter case.
fn index_of(zones: &Zones, wanted: &str) -> Result<usize> {
    let is_named = |name: &Option<String>| {
        name.as_ref().is_some_and(|name| name.to_lowercase() == wanted.to_lowercase())
    };
    let by_id = zones.ids().binary_search(&ZoneId::from(wanted)).ok();
    by_id.or_else(|| zones.names.iter().position(is_named)).ok_or_else(|| {
        let near = crate::base::words::nearest(wanted, zones.names.iter().flatten().map(String::as_str));
        let remedy = near.map_or("Use one of their ids".to_owned(), |name| {
            format!("Use an id, or a name such as \"{name}\"")
        });
        Error::new(format!("there is no zone {wanted}; the zones are {}", listed(zones.ids(), 5)), remedy)
    })
}
