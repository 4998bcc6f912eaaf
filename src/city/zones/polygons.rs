//! Zones as polygons in longitude and latitude.

use std::collections::{BTreeMap, HashSet};

use geo::{BoundingRect, Centroid, Closest, HaversineClosestPoint, MultiPolygon, Point, Polygon};

use super::index::Index;
use crate::base::error::Subject;
use crate::base::units::great_circle_km;
use crate::{Error, Warning, ZoneId};

/// Far above any real model.
pub(super) const MAX_ZONES: usize = 1_000_000;

/// The zones of a study, in order of id.
pub(crate) struct Zones {
    subject: Option<Subject>,
    ids: Vec<ZoneId>,
    pub names: Vec<Option<String>>,
    pub shapes: Vec<MultiPolygon>,
    centres: Vec<[f64; 2]>,
    index: Index,
    /// The zones of the file that the filter left out.
    pub filtered_out: HashSet<ZoneId>,
    /// What was doubtful in the file.
    pub warnings: Vec<Warning>,
}

/// Up to this distance, a few steps find the zones near a point. Longer ones could pass over a whole zone.
const MAX_KM_BY_STEPS: f64 = 0.2;

impl Zones {
    pub(super) fn new(
        subject: Option<Subject>,
        zones: BTreeMap<ZoneId, (Option<String>, Vec<Polygon>)>,
        filtered_out: HashSet<ZoneId>,
    ) -> Self {
        let (ids, (names, shapes)): (Vec<_>, (Vec<_>, Vec<_>)) =
            zones.into_iter().map(|(id, (name, parts))| (id, (name, MultiPolygon(parts)))).unzip();
        let centres = shapes.iter().map(|shape| shape.centroid().unwrap_or_default().into()).collect();
        let index = Index::new(&shapes);
        Self { subject, ids, names, shapes, centres, index, filtered_out, warnings: Vec::new() }
    }

    /// Names the zones' file in an error about them.
    pub fn locate_error(&self, error: Error) -> Error {
        self.subject.iter().cloned().fold(error, Error::about)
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

    /// A test of whether a point lies within `km` of a zone.
    pub fn within(&self, km: f64) -> impl Fn([f64; 2]) -> bool + Sync {
        let bounds: Vec<_> = (0..)
            .zip(&self.shapes)
            .filter_map(|(zone, shape)| Some((zone, shape.bounding_rect()?)))
            .collect();
        move |point @ [lon, lat]| {
            let north = km / 111.2;
            let east = north / lat.to_radians().cos();
            let mut near = bounds.iter().filter(|(_, bounds)| {
                (bounds.min().y - north..=bounds.max().y + north).contains(&lat)
                    && (bounds.min().x - east..=bounds.max().x + east).contains(&lon)
            });
            self.is_a_step_away(point, km)
                || (km > MAX_KM_BY_STEPS && near.any(|&(zone, _)| self.km_within(zone, point, km).is_some()))
        }
    }

    /// Whether `point` lies in a zone, or would after a step of up to `km` in one of eight directions.
    fn is_a_step_away(&self, [lon, lat]: [f64; 2], km: f64) -> bool {
        let north = km / 111.2;
        let east = km / 111.2 / lat.to_radians().cos();
        let steps = [0.0, 0.5, -0.5, 1.0, -1.0]
            .into_iter()
            .flat_map(|step| [(step, 0.0), (0.0, step), (0.7 * step, 0.7 * step), (0.7 * step, -0.7 * step)]);
        steps.skip(3).any(|(x, y)| self.locate([lon + x * east, lat + y * north]).is_some())
    }

    /// The first of the `places` that are nearest to the zone, if any is within `max_km`.
    pub fn nearest<T>(
        &self,
        zone: usize,
        places: impl Iterator<Item = (T, [f64; 2])>,
        max_km: f64,
    ) -> Option<T> {
        let near = places.filter_map(|(place, point)| Some((self.km_within(zone, point, max_km)?, place)));
        near.min_by(|(a, _), (b, _)| a.total_cmp(b)).map(|(_, place)| place)
    }

    /// The kilometres from `point` to the zone, if they are within `max_km`.
    pub fn km_within(&self, zone: usize, point: [f64; 2], max_km: f64) -> Option<f64> {
        let bounds = self.shapes[zone].bounding_rect()?;
        let on_bounds =
            [point[0].clamp(bounds.min().x, bounds.max().x), point[1].clamp(bounds.min().y, bounds.max().y)];
        if great_circle_km(point, on_bounds) > max_km {
            return None;
        }
        match self.shapes[zone].haversine_closest_point(&Point::from(point)) {
            Closest::Intersection(_) => Some(0.0),
            Closest::SinglePoint(closest) => {
                Some(great_circle_km(point, closest.into())).filter(|&km| km <= max_km)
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

    #[test]
    fn a_wider_margin_keeps_every_point_that_a_narrower_one_does() {
        let zones = Zones::strips(&[("a", 0.0, 0.001)]);
        // This is 1 km from the zone.
        let is_kept = [0.2, 0.9, 1.1, 5.0, 50.0].map(|km| zones.within(km)([0.01, 0.0]));
        assert_eq!(is_kept, [false, false, true, true, true]);
    }
}
