//! The shapes, bearings and lengths of links.

use super::Network;

/// On the plane of the coordinates, in their own unit.
pub(super) fn distance([x, y]: [f64; 2], [other_x, other_y]: [f64; 2]) -> f64 {
    (x - other_x).hypot(y - other_y)
}

impl Network {
    /// The longitudes and latitudes of a link's tail and head.
    fn end_positions(&self, link: usize) -> Option<[[f64; 2]; 2]> {
        let [tail, head] = self.ends[link].map(|node| self.nodes[node as usize].position);
        Some([tail?, head?])
    }

    /// The longitudes and latitudes through which a link runs, with both its ends.
    pub(crate) fn shape(&self, link: usize) -> Option<Vec<[f64; 2]>> {
        let [tail, head] = self.end_positions(link)?;
        Some([&[tail], self.links[link].bends.as_deref().unwrap_or_default(), &[head]].concat())
    }

    /// Radians clockwise from north, from a link's tail to its head.
    pub(crate) fn bearing(&self, link: usize) -> Option<f64> {
        let [[lon, lat], [end_lon, end_lat]] = self.end_positions(link)?;
        Some(((end_lon - lon) * lat.to_radians().cos()).atan2(end_lat - lat))
    }

    /// A link's length, or else that of its shape.
    pub(crate) fn km(&self, link: usize) -> Option<f64> {
        self.links[link].km.or_else(|| Some(crate::base::units::km_along(self.shape(link)?.into_iter())))
    }

    /// The longitude and latitude halfway between a link's nodes.
    pub(crate) fn middle(&self, link: usize) -> Option<[f64; 2]> {
        self.end_positions(link).map(|[tail, head]| [0, 1].map(|axis| tail[axis].midpoint(head[axis])))
    }

    /// The sum of flow times length over the roads, without connectors. `flows` are by link. There is none if a road that
    /// has flow has neither a length in a known unit nor coordinates.
    pub(crate) fn vehicle_km(&self, flows: impl Iterator<Item = f64>) -> Option<f64> {
        let mut used = flows
            .take(self.links.len())
            .enumerate()
            .filter(|&(link, flow)| flow > 0.0 && self.links[link].kind != super::LinkKind::Connector);
        used.try_fold(0.0, |sum, (link, flow)| Some(sum + flow * self.km(link)?))
    }
}
