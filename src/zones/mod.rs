//! Zone polygons in longitude and latitude, and the zone in which a point lies.

mod geojson;

use std::collections::{BTreeMap, HashSet};
use std::path::{Path, PathBuf};

use geo::{BoundingRect, Centroid, Closest, HaversineClosestPoint, Intersects, MultiPolygon, Point, Polygon};
use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, RTree};
use serde::Deserialize;

use crate::units::great_circle_km;
use crate::{Result, ZoneId};

/// The `[zones]` table of a study.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct ZoneSettings {
    pub file: PathBuf,
    /// The property that holds a zone's id. Without it, the feature's own id is used.
    pub id: Option<String>,
    /// Keeps the features whose properties have these values, or one of a list of values.
    #[serde(default, rename = "where")]
    pub filter: BTreeMap<String, serde_json::Value>,
}

/// The box round one polygon, with its zone's place and its own place within the zone.
type Part = GeomWithData<Rectangle<[f64; 2]>, (usize, usize)>;

/// The zones of a study, in order of id.
pub(crate) struct Zones {
    path: PathBuf,
    ids: Vec<ZoneId>,
    shapes: Vec<MultiPolygon>,
    index: RTree<Part>,
    /// The zones of the file that the filter left out.
    pub filtered_out: HashSet<ZoneId>,
}

impl Zones {
    pub fn read(settings: &ZoneSettings) -> Result<Self> {
        geojson::read(settings)
    }

    fn new(path: &Path, polygons: BTreeMap<ZoneId, Vec<Polygon>>, filtered_out: HashSet<ZoneId>) -> Self {
        let (ids, shapes): (Vec<_>, Vec<_>) =
            polygons.into_iter().map(|(id, parts)| (id, MultiPolygon(parts))).unzip();
        let mut parts = Vec::new();
        for (zone, shape) in shapes.iter().enumerate() {
            for (part, bounds) in
                shape.iter().enumerate().filter_map(|(part, polygon)| Some((part, polygon.bounding_rect()?)))
            {
                parts.push(Part::new(
                    Rectangle::from_corners(bounds.min().into(), bounds.max().into()),
                    (zone, part),
                ));
            }
        }
        Self { path: path.to_owned(), ids, shapes, index: RTree::bulk_load(parts), filtered_out }
    }

    pub fn path(&self) -> &Path {
        &self.path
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
        let near = self.index.locate_in_envelope_intersecting(AABB::from_point(point)).map(|part| part.data);
        // `contains` would leave out the border.
        near.filter(|&(zone, part)| self.shapes[zone].0[part].intersects(&Point::from(point)))
            .map(|(zone, _)| zone)
            .min()
    }

    pub fn centre(&self, zone: usize) -> [f64; 2] {
        self.shapes[zone].centroid().unwrap_or_default().into()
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
            (id.into(), vec![geo::Rect::new((west, -0.01), (east, 0.01)).to_polygon()])
        };
        Self::new(Path::new("zones.geojson"), strips.iter().map(strip).collect(), HashSet::new())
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
