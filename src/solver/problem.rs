//! What the solver is asked, and what it answers.

use super::{Areas, Graph, Route, Status, VolumeDelay};

/// A pair's slack counts as at least this share of its accepted time, so that penalty parameters are above 0.
const MIN_SLACK: f64 = 1e-9;

/// One problem for the solver. Links and zones are known by their indices in the [`Graph`].
#[derive(Clone)]
pub(crate) struct Problem<'a> {
    pub graph: &'a Graph,
    /// By link.
    pub functions: Vec<VolumeDelay>,
    /// By link: the most that it may carry.
    pub link_caps: Vec<f64>,
    pub areas: Areas,
    /// By zone: the most departures and the most arrivals.
    pub zone_caps: Vec<[f64; 2]>,
    /// In order of origin.
    pub pairs: Vec<Pair>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Pair {
    pub origin: u32,
    pub destination: u32,
    /// The most that may travel.
    pub potential: f64,
    /// The longest time that the pair accepts. If that is infinite the pair is *fixed*: all of it travels,
    /// it counts towards no zone's cap, and the objective has no term for it. Its links must have no caps.
    pub accepted_time: f64,
    /// The time of its quickest route on the empty network.
    pub free_flow_time: f64,
}

impl Pair {
    pub fn is_fixed(&self) -> bool {
        self.accepted_time == f64::INFINITY
    }
}

impl Problem<'_> {
    /// The indices among the resources of the zone caps that a pair counts towards.
    pub(super) fn zone_resources(&self, pair: &Pair) -> impl Iterator<Item = u32> + Clone + use<> {
        let links = self.link_caps.len() as u32;
        let both = [links + 2 * pair.origin, links + 2 * pair.destination + 1];
        both.into_iter().take(if pair.is_fixed() { 0 } else { 2 })
    }

    /// Whether a pair has no demand, or a zone that allows it none.
    pub(super) fn is_blocked(&self, pair: &Pair) -> bool {
        let caps = [self.zone_caps[pair.origin as usize][0], self.zone_caps[pair.destination as usize][1]];
        pair.potential == 0.0 || (caps.contains(&0.0) && !pair.is_fixed())
    }

    /// The index among the resources of the first area.
    pub(super) fn first_area(&self) -> usize {
        self.link_caps.len() + 2 * self.zone_caps.len()
    }

    /// Sets the areas' entries in `flows`, which is by resource, from the links'.
    pub(super) fn load_areas(&self, flows: &mut [f64]) {
        let loads = self.areas.loads(flows);
        flows[self.first_area()..].copy_from_slice(&loads);
    }

    /// The indices of the links and zone caps that a route uses.
    pub(super) fn resources_of<'a>(
        &self,
        pair: &Pair,
        route: &'a Route,
    ) -> impl Iterator<Item = usize> + use<'a> {
        route.links.iter().copied().chain(self.zone_resources(pair)).map(|resource| resource as usize)
    }

    /// By link: its function and its cap.
    pub(super) fn links(&self) -> impl Iterator<Item = (VolumeDelay, f64)> {
        self.functions.iter().copied().zip(self.link_caps.iter().copied())
    }

    /// The pairs whose flow the solver chooses.
    pub(super) fn elastic_pairs(&self) -> impl Iterator<Item = &Pair> {
        self.pairs.iter().filter(|pair| !pair.is_fixed())
    }

    /// The mean of `accepted time - free-flow time`, weighted by potential demand. It sets the scale of the prices.
    pub fn mean_slack(&self) -> f64 {
        let mut sum = 0.0;
        let mut weight = 0.0;
        for pair in self.elastic_pairs() {
            sum += pair.potential
                * (pair.accepted_time - pair.free_flow_time).max(MIN_SLACK * pair.accepted_time);
            weight += pair.potential;
        }
        if sum > 0.0 { sum / weight } else { 1.0 }
    }

    pub(super) fn longest_accepted_time(&self) -> f64 {
        self.elastic_pairs().map(|pair| pair.accepted_time).fold(0.0, f64::max)
    }
}

/// Flows that meet every cap, and the prices that prove how good they are.
#[derive(Clone, Debug)]
pub(crate) struct Answer {
    /// By pair.
    pub pairs: Vec<Outcome>,
    /// By link.
    pub link_flows: Vec<f64>,
    /// By link: the price of its capacity, as a queueing time.
    pub delays: Vec<f64>,
    /// By zone: departures and arrivals.
    pub zone_flows: Vec<[f64; 2]>,
    /// By zone: the prices of its two caps.
    pub zone_prices: Vec<[f64; 2]>,
    /// The problem's [`mean_slack`](Problem::mean_slack).
    pub mean_slack: f64,
    pub objective: f64,
    pub gap: f64,
    pub iterations: usize,
    pub status: Status,
}

/// One pair in an [`Answer`].
#[derive(Clone, Debug)]
pub(crate) struct Outcome {
    pub routes: Vec<Route>,
    /// The time and delay of its cheapest route.
    pub cost: f64,
    /// Whether it has no excess demand.
    pub all_travel: bool,
}

impl Outcome {
    pub fn flow(&self) -> f64 {
        self.routes.iter().fold(0.0, |sum, route| sum + route.flow)
    }
}
