//! Area delay: a delay that grows with all the traffic in an area, as in a macroscopic fundamental diagram.
//!
//! ```text
//! V    = sum over the area's links of weight * flow
//! time = the link's own time + weight * b * (V / scale)^power
//! ```
//!
//! A link's weight is its free-flow time. The objective gains the integral of `b * (V / scale)^power` over `V`, so it
//! stays convex. To the solver an area is one more resource, with no cap, which a route uses with a weight.

use super::VolumeDelay;

/// A link's part in its area.
#[derive(Clone, Copy, Debug)]
pub(crate) struct AreaUse {
    pub area: u32,
    pub weight: f64,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Areas {
    /// By area: the delay for each unit of weight, as a function of `V`.
    pub functions: Vec<VolumeDelay>,
    /// By link. It may be shorter than the links, and is empty if there are no areas.
    pub uses: Vec<Option<AreaUse>>,
}

impl Areas {
    pub fn use_of(&self, link: usize) -> Option<AreaUse> {
        *self.uses.get(link)?
    }

    fn links(&self) -> impl Iterator<Item = (usize, AreaUse)> {
        self.uses.iter().enumerate().filter_map(|(link, own)| Some((link, (*own)?)))
    }

    /// By area: `V`.
    pub fn loads(&self, link_flows: &[f64]) -> Vec<f64> {
        let mut loads = vec![0.0; self.functions.len()];
        self.links().for_each(|(link, own)| loads[own.area as usize] += own.weight * link_flows[link]);
        loads
    }

    /// Adds to each link's cost its share of `area_costs`, which are by area.
    pub fn add_costs(&self, link_costs: &mut [f64], area_costs: &[f64]) {
        self.links().for_each(|(link, own)| link_costs[link] += own.weight * area_costs[own.area as usize]);
    }

    /// By link: its own time under `functions`, plus its area's delay.
    pub fn link_times(&self, functions: &[VolumeDelay], link_flows: &[f64]) -> Vec<f64> {
        let mut times = times_at(functions, link_flows);
        self.add_costs(&mut times, &times_at(&self.functions, &self.loads(link_flows)));
        times
    }

    /// The areas' part of the objective.
    pub fn integral(&self, link_flows: &[f64]) -> f64 {
        let areas = self.functions.iter().zip(self.loads(link_flows));
        areas.fold(0.0, |sum, (function, load)| sum + function.integral(load))
    }
}

fn times_at(functions: &[VolumeDelay], flows: &[f64]) -> Vec<f64> {
    functions.iter().zip(flows).map(|(function, &flow)| function.time(flow)).collect()
}
