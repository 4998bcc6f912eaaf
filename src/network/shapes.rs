//! The shapes, bearings and lengths of links.

use super::Network;

impl Network {
    /// The longitudes and latitudes through which a link runs, with both its ends.
    pub(crate) fn shape(&self, link: usize) -> Option<Vec<[f64; 2]>> {
        let [tail, head] = self.ends[link].map(|node| self.nodes[node as usize].position);
        let bends = self.links[link].bends.as_deref().unwrap_or_default();
        Some([&[tail?], bends, &[head?]].concat())
    }

    /// Radians clockwise from north, from a link's tail to its head.
    #[cfg(feature = "data")]
    pub(crate) fn bearing(&self, link: usize) -> Option<f64> {
        let [tail, head] = self.ends[link].map(|node| self.nodes[node as usize].position);
        let [[lon, lat], [end_lon, end_lat]] = [tail?, head?];
        Some(((end_lon - lon) * lat.to_radians().cos()).atan2(end_lat - lat))
    }

    /// The sum of flow times length over the roads, without connectors. `flows` are by link. There is none if a road that
    /// has flow has neither a length in a known unit nor coordinates.
    #[cfg(feature = "data")]
    pub(crate) fn vehicle_km(&self, flows: impl Iterator<Item = f64>) -> Option<f64> {
        let km = |link: usize| {
            let of_shape = || Some(crate::units::km_along(self.shape(link)?.into_iter()));
            self.links[link].km.or_else(of_shape)
        };
        let mut used = flows
            .take(self.links.len())
            .enumerate()
            .filter(|&(link, flow)| flow > 0.0 && self.links[link].kind != super::LinkKind::Connector);
        used.try_fold(0.0, |sum, (link, flow)| Some(sum + flow * km(link)?))
    }
}
