//! Areas: sets of links that all slow down as the traffic in the area grows.

use serde::{Deserialize, Serialize};

use super::{Link, Network};
use crate::base::error::{not_negative, positive};
use crate::{Error, LinkId, Result};

/// Below these shares of its usual load, an area or a link has next to no delay.
const NEARLY_EMPTY: f64 = 0.5;
const NEARLY_EMPTY_LINK: f64 = 0.05;

/// The delay of an area. Each of its links takes `free_flow_time * b * (V / scale)^power` longer, where `V` is the sum
/// of `free_flow_time * flow` over the area's links.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[doc(alias = "macroscopic fundamental diagram", alias = "MFD")]
#[non_exhaustive]
pub struct AreaDelay {
    /// The share by which times have grown when `V` equals the scale.
    pub b: f64,
    /// How sharply they grow.
    pub power: f64,
    /// A value of `V`, such as today's.
    pub scale: f64,
}

impl AreaDelay {
    /// [`Network::add_area`] checks the values.
    pub fn new(b: f64, power: f64, scale: f64) -> Self {
        Self { b, power, scale }
    }

    pub(crate) fn check(&self) -> Result<()> {
        not_negative("an area's `b`", self.b)?;
        positive("an area's power", self.power)?;
        positive("an area's scale", self.scale).map(drop)
    }
}

impl Network {
    /// Makes `links` an area. A link can be in one area only.
    ///
    /// ```
    /// use alphamax::{Alphas, Demand, Model, Network, network::AreaDelay};
    ///
    /// let mut network = Network::read("data/grid/grid_net.tntp")?;
    /// network.add_area(1..=7, AreaDelay::new(1.0, 6.0, 3000.0))?;
    /// network.add_area(8..=14, AreaDelay::new(1.0, 6.0, 2500.0))?;
    /// let model = Model::new(&network, &Demand::read("data/grid/grid_trips.tntp")?, &Default::default())?;
    /// assert_eq!(model.solve(&Alphas::uniform(1.5)?, &Default::default())?.capacity().round(), 1403.0);
    /// # Ok::<(), alphamax::Error>(())
    /// ```
    pub fn add_area<L: Into<LinkId>>(
        &mut self,
        links: impl IntoIterator<Item = L>,
        delay: AreaDelay,
    ) -> Result<()> {
        delay.check()?;
        let ids: std::collections::BTreeSet<LinkId> = links.into_iter().map(Into::into).collect();
        let members: Vec<usize> =
            (0..self.links.len()).filter(|&link| ids.contains(&self.links[link].id)).collect();
        if let Some(id) = ids.iter().find(|id| members.iter().all(|&link| self.links[link].id != **id)) {
            return Err(Error::setting(
                format!("there is no link {id} to put in an area"),
                "Add the link first",
            ));
        }
        if let Some(&link) = members.iter().find(|&&link| self.link_areas[link].is_some()) {
            return Err(Error::setting(
                format!("link {} is put in two areas", self.links[link].id),
                "Keep one",
            ));
        }
        members.into_iter().for_each(|link| self.link_areas[link] = Some(self.areas.len() as u32));
        self.areas.push(delay);
        Ok(())
    }

    /// By area: `V`, at `flows` that are by link.
    pub(crate) fn area_loads(&self, flows: &[f64]) -> Vec<f64> {
        let mut loads = vec![0.0; self.areas.len()];
        for ((link, area), flow) in self.links.iter().zip(&self.link_areas).zip(flows) {
            area.iter().for_each(|&area| loads[area as usize] += link.free_flow_time * flow);
        }
        loads
    }

    /// The same with no areas: the delay that each has at `flows` becomes part of its links' free-flow times.
    pub(crate) fn with_area_delay_fixed(mut self, flows: &[f64]) -> Self {
        let loads = self.area_loads(flows);
        for (link, area) in self.links.iter_mut().zip(&mut self.link_areas) {
            if let Some(area) = area.take().map(|area| area as usize) {
                let AreaDelay { b, power, scale } = self.areas[area];
                let factor = 1.0 + b * (loads[area] / scale).powf(power);
                link.free_flow_time *= factor;
                link.b /= factor;
            }
        }
        self.areas.clear();
        self
    }

    /// The same with another power for every area, and the same delays at `flows`.
    pub(crate) fn with_area_power(mut self, power: f64, flows: &[f64]) -> Self {
        let loads = self.area_loads(flows);
        for (area, load) in self.areas.iter_mut().zip(loads) {
            // An area far below its scale has next to no delay at either power.
            area.b *= (load / area.scale).max(NEARLY_EMPTY).powf(area.power - power);
            area.power = power;
        }
        self
    }

    /// The same with each link's own power multiplied by `factor`, and nearly the same delays at `flows`.
    pub(crate) fn with_link_powers_scaled(mut self, factor: f64, flows: &[f64]) -> Self {
        let has_delay = |link: &Link| link.b > 0.0 && !link.is_closed();
        let roads = || self.links.iter().zip(flows).filter(|(link, _)| has_delay(link));
        let usual_load = roads().map(|(link, flow)| flow * flow / link.capacity).sum::<f64>()
            / roads().map(|(_, flow)| flow).sum::<f64>();
        for (link, flow) in self.links.iter_mut().zip(flows).filter(|(link, _)| has_delay(link)) {
            let power = (factor * link.power).max(1.0);
            link.b *= (flow / link.capacity).max(NEARLY_EMPTY_LINK * usual_load).powf(link.power - power);
            link.power = power;
        }
        self
    }

    /// The same with the `b` and the power of each link and area of `other`, which has no link that this lacks.
    pub(crate) fn with_powers_of(mut self, other: &Self) -> Self {
        self.links
            .iter_mut()
            .zip(&other.links)
            .for_each(|(own, other)| (own.b, own.power) = (other.b, other.power));
        self.areas
            .iter_mut()
            .zip(&other.areas)
            .for_each(|(own, other)| *own = AreaDelay { scale: own.scale, ..*other });
        self
    }

    /// By area: the sum of `free_flow_time * capacity` over its links that have a limit. It measures the area's road space.
    /// The times are those of `base`, since a lower speed adds no road.
    fn road_space(&self, base: &Self) -> Vec<f64> {
        let mut space = vec![0.0; self.areas.len()];
        for (index, (link, area)) in self.links.iter().zip(&self.link_areas).enumerate() {
            let minutes = base.links.get(index).unwrap_or(link).free_flow_time;
            let areas = area.iter().filter(|_| link.capacity.is_finite());
            areas.for_each(|&area| space[area as usize] += minutes * link.capacity);
        }
        space
    }

    /// After links were changed or added to `base`: a new link joins the area of the node that it leaves, and each area's
    /// scale changes in proportion to its road space. Any background leaves the links that were narrowed.
    pub(crate) fn rescale_areas(&mut self, base: &Self) {
        self.move_background(base);
        for link in base.links.len()..self.links.len() {
            let [tail, _] = self.ends[link];
            let neighbours = (0..base.links.len()).filter(|&other| base.ends[other].contains(&tail));
            self.link_areas[link] = neighbours.filter_map(|other| base.link_areas[other]).next();
        }
        let spaces = self.road_space(base).into_iter().zip(base.road_space(base));
        for (area, (now, before)) in self.areas.iter_mut().zip(spaces) {
            if now > 0.0 && before > 0.0 {
                area.scale *= now / before;
            }
        }
    }
}
