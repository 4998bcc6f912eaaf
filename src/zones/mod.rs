//! Zone polygons in longitude and latitude, and the zone in which a point lies.

mod features;
mod geojson;
mod geopackage;
mod grid;
mod index;
mod shapefile;

use std::collections::{BTreeMap, HashSet};
use std::path::{Path, PathBuf};

use geo::{BoundingRect, Centroid, Closest, HaversineClosestPoint, MultiPolygon, Point, Polygon};
use serde::Deserialize;

pub(crate) use features::Layer;
pub(crate) use grid::{Grid, Tile};

use crate::crs::Crs;
use crate::units::great_circle_km;
use crate::{Encoding, Error, Result, ZoneId};
use index::Index;

/// Far above any real model.
const MOST_ZONES: usize = 1_000_000;

/// The `[zones]` table of a study.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct ZoneSettings {
    pub file: Option<PathBuf>,
    /// The property that holds a zone's id. Without it, the feature's own id is used.
    pub id: Option<String>,
    /// The property that holds its name.
    pub name: Option<String>,
    /// Keeps the features whose properties have these values, or one of a list of values.
    #[serde(default, rename = "where")]
    pub filter: BTreeMap<String, serde_json::Value>,
    /// Which of several in a GeoPackage or a zip archive.
    pub layer: Option<String>,
    pub crs: Option<String>,
    pub encoding: Option<Encoding>,
    /// In place of a file: cells so many metres across, at this latitude or else the trips' own.
    pub grid: Option<Tile>,
    pub size: Option<f64>,
    pub latitude: Option<f64>,
}

impl ZoneSettings {
    pub fn check(&self) -> Result<()> {
        Crs::stated(self.crs.as_deref(), "zones.crs")?;
        let fault = |problem: &str, remedy: &str| Err(Error::new(problem, remedy).at("[zones]"));
        match (&self.file, self.grid, self.size) {
            (None, None, _) => {
                fault("has no `file`", "Add one, or `grid = \"hexagon\"` with a `size` in metres")
            }
            (Some(_), Some(_), _) | (Some(_), _, Some(_)) => {
                fault("has both a `file` and a grid", "Keep one")
            }
            (None, _, size) if !size.is_some_and(|size| (50.0..=1e5).contains(&size)) => {
                fault("a grid needs a `size`", "Give the metres across a cell, from 50 to 100000")
            }
            _ if self.latitude.is_some_and(|latitude| latitude.is_nan() || latitude.abs() > 85.0) => {
                fault("`latitude` is off the map", "Give the city's, in degrees")
            }
            _ => Ok(()),
        }
    }
}

/// How a study places its trips.
pub(crate) enum Zoning {
    /// By their zone ids, whatever those are.
    Ids,
    Polygons(Zones),
    Grid(Grid),
}

impl Zoning {
    pub fn polygons(&self) -> Option<&Zones> {
        if let Self::Polygons(zones) = self { Some(zones) } else { None }
    }
}

/// The zones of a study, in order of id.
pub(crate) struct Zones {
    path: Option<PathBuf>,
    ids: Vec<ZoneId>,
    pub names: Vec<Option<String>>,
    pub shapes: Vec<MultiPolygon>,
    centres: Vec<[f64; 2]>,
    index: Index,
    /// The zones of the file that the filter left out.
    pub filtered_out: HashSet<ZoneId>,
}

impl Zones {
    pub fn read(path: &Path, settings: &ZoneSettings) -> Result<Self> {
        Layer::read(path, settings)?.zones(path, settings).map_err(|error| error.in_file(path))
    }

    fn new(
        path: Option<&Path>,
        zones: BTreeMap<ZoneId, (Option<String>, Vec<Polygon>)>,
        filtered_out: HashSet<ZoneId>,
    ) -> Self {
        let (ids, (names, shapes)): (Vec<_>, (Vec<_>, Vec<_>)) =
            zones.into_iter().map(|(id, (name, parts))| (id, (name, MultiPolygon(parts)))).unzip();
        let centres = shapes.iter().map(|shape| shape.centroid().unwrap_or_default().into()).collect();
        Self {
            path: path.map(Path::to_owned),
            index: Index::new(&shapes),
            ids,
            names,
            shapes,
            centres,
            filtered_out,
        }
    }

    /// Names the zones' file in an error about them.
    pub fn blame(&self, error: Error) -> Error {
        self.path.iter().fold(error, |error, path| error.in_file(path))
    }

    pub fn len(&self) -> usize {
        self.ids.len()
    }

    pub fn id(&self, zone: usize) -> &ZoneId {
        &self.ids[zone]
    }

    pub fn ids(&self) -> &[ZoneId] {
        &self.ids
    }

    /// The zone that holds `point`. On a border or in an overlap, it is the one with the lowest id.
    pub fn locate(&self, point: [f64; 2]) -> Option<usize> {
        self.index.locate(point)
    }

    pub fn centre(&self, zone: usize) -> [f64; 2] {
        self.centres[zone]
    }

    /// Whether `point` lies in a zone, or would after a step of up to `km` in one of eight directions.
    pub fn is_near(&self, [lon, lat]: [f64; 2], km: f64) -> bool {
        let (north, east) = (km / 111.2, km / 111.2 / lat.to_radians().cos());
        let steps = [0.0, 0.5, -0.5, 1.0, -1.0]
            .into_iter()
            .flat_map(|step| [(step, 0.0), (0.0, step), (0.7 * step, 0.7 * step), (0.7 * step, -0.7 * step)]);
        steps.skip(3).any(|(x, y)| self.locate([lon + x * east, lat + y * north]).is_some())
    }

    /// The kilometres from `point` to the zone, if they are within `reach`.
    pub fn km_within(&self, zone: usize, point: [f64; 2], reach: f64) -> Option<f64> {
        let bounds = self.shapes[zone].bounding_rect()?;
        let on_bounds =
            [point[0].clamp(bounds.min().x, bounds.max().x), point[1].clamp(bounds.min().y, bounds.max().y)];
        if great_circle_km(point, on_bounds) > reach {
            return None;
        }
        match self.shapes[zone].haversine_closest_point(&Point::from(point)) {
            Closest::Intersection(_) => Some(0.0),
            Closest::SinglePoint(closest) => {
                Some(great_circle_km(point, closest.into())).filter(|&km| km <= reach)
            }
            Closest::Indeterminate => None,
        }
    }

    /// Zones that span the equator, each from one longitude to another.
    #[cfg(test)]
    pub fn strips(strips: &[(&str, f64, f64)]) -> Self {
        let strip = |&(id, west, east): &(&str, f64, f64)| {
            (id.into(), (None, vec![geo::Rect::new((west, -0.01), (east, 0.01)).to_polygon()]))
        };
        Self::new(None, strips.iter().map(strip).collect(), HashSet::new())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_point_on_a_border_has_one_zone() {
        let zones = Zones::strips(&[("10", 0.0, 1.0), ("9", 1.0, 2.0)]);
        let found =
            [0.0, 0.5, 1.0, 2.0, 2.1].map(|lon| zones.locate([lon, 0.0]).map(|zone| zones.id(zone).as_str()));
        assert_eq!(found, [Some("10"), Some("10"), Some("9"), Some("9"), None]);
    }
}
