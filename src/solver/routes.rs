//! The routes found so far for each pair, and their flows.

/// A path from a pair's origin to its destination.
#[derive(Clone, Debug)]
pub(crate) struct Route {
    pub flow: f64,
    pub links: Box<[u32]>,
    /// In the answer to a problem that was split: the index of its subpair.
    pub subpair: u32,
    /// The route searches in a row that have found it unused.
    pub(super) idle_searches: u8,
}

impl Route {
    pub(super) fn with_flow(self, flow: f64) -> Self {
        Self { flow, ..self }
    }

    /// `costs` are by link.
    pub(super) fn cost(&self, costs: &[f64]) -> f64 {
        sum_at(costs, &self.links)
    }
}

/// The sum of `values` at `indices`. It keeps four sums, since the processor can add to those side by side.
#[inline]
pub(super) fn sum_at(values: &[f64], indices: &[u32]) -> f64 {
    let (fours, rest) = indices.as_chunks::<4>();
    let mut sums = [0.0; 4];
    for four in fours {
        sums = std::array::from_fn(|lane| sums[lane] + values[four[lane] as usize]);
    }
    rest.iter().fold((sums[0] + sums[1]) + (sums[2] + sums[3]), |sum, &index| sum + values[index as usize])
}

/// A pair's potential demand, split between its routes and its excess demand.
///
/// This is the excess-demand formulation of elastic demand: not travelling is one more alternative, whose cost
/// is the time that the pair accepts.
#[derive(Clone, Debug)]
pub(super) struct RouteSet {
    pub routes: Vec<Route>,
    /// The demand that does not travel.
    pub excess: f64,
    /// The cost of the shortest path at the last search.
    pub least_cost: f64,
    /// Whether there is excess demand, or its cost is near enough to the cheapest route's that there may be.
    pub is_excess_active: bool,
}

impl RouteSet {
    /// Nothing travels.
    pub fn empty(potential: f64) -> Self {
        Self { routes: Vec::new(), excess: potential, least_cost: 0.0, is_excess_active: true }
    }

    pub fn flow(&self) -> f64 {
        self.routes.iter().map(|route| route.flow).sum()
    }

    /// Whether it has two alternatives or more, between which flow can shift.
    pub fn has_alternatives(&self) -> bool {
        self.routes.len() + usize::from(self.is_excess_active) > 1
    }
}
