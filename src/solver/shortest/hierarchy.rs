//! A customisable contraction hierarchy (CCH; Dibbelt, Strasser and Wagner), searched by PHAST.
//!
//! Nodes are known by their rank in the [`contraction`](super::contraction) order. An *arc* joins a node to a
//! neighbour of higher rank, and may be a shortcut.
//!
//! 1. *Customisation* gives each arc a weight in each direction: the least cost between its ends through lower
//!    nodes. It is repeated whenever link costs change. Every shortest path then goes up in rank, and then down.
//! 2. *PHAST* (Delling, Goldberg, Nowatzyk and Werneck) needs no priority queue. It searches upward from the
//!    origin, and then sweeps downward over the nodes in order of rank. As in RPHAST, the sweep covers only the nodes
//!    that lead to a zone. It serves [`LANES`] origins at once, with vector instructions.
//!
//! A node that bars through traffic has no rank. Its zone enters and leaves the hierarchy by [`Access`] links.

use super::contraction::{Contraction, contract};
use super::{Lists, NONE, ShortestPaths, Topology};

/// The origins in one search, each in its own SIMD lane.
pub(super) const LANES: usize = 8;
const UP: usize = 0;
const DOWN: usize = 1;

/// Where a zone meets the hierarchy: a rank, and the link to or from it unless that is the zone's node.
#[derive(Clone, Copy, Debug)]
struct Access {
    rank: u32,
    link: u32,
}

#[derive(Clone, Debug)]
pub(crate) struct Hierarchy {
    /// By rank: the upper ends of its arcs. An arc is known by its index here.
    above: Lists<u32>,
    /// By rank: the lower end and the index of each arc that reaches it.
    below: Lists<(u32, u32)>,
    /// Each link within the hierarchy, its arc, and its direction along the arc.
    links: Vec<(u32, u32, u8)>,
    /// By link: the node that it enters.
    heads: Vec<u32>,
    nodes: usize,
    zone_nodes: Vec<u32>,
    /// By zone.
    entries: Lists<Access>,
    exits: Lists<Access>,
    /// By zone: each zone that it reaches outside the hierarchy, and the link if there is one.
    direct: Lists<(u32, u32)>,
    /// By zone: the ranks that an upward search from it can reach, in rising order.
    upward_spaces: Lists<u32>,
    /// The ranks from which the downward sweep can reach an exit, in falling order.
    downward_order: Vec<u32>,
}

/// The arcs' weights under one set of link costs. Each array is by direction, then by arc.
pub(super) struct Metric {
    costs: [Vec<f64>; 2],
    /// The two arcs from a lower node that the arc stands for, first the one that is travelled
    /// downwards; or [`NONE`] and a link.
    parts: [Vec<[u32; 2]>; 2],
}

impl Hierarchy {
    pub(super) fn new(topology: &Topology, max_triangles: usize) -> Option<Self> {
        let Contraction { ranks, above } = contract(topology, max_triangles)?;
        let count = above.starts.len() - 1;
        let zones = topology.zone_nodes.len();
        let reaching =
            (0..count as u32).flat_map(|lower| above.indices(lower).map(move |arc| (lower, arc as u32)));
        let below = Lists::new(count, above.items.iter().copied().zip(reaching).collect());

        let zones_at = Lists::new(ranks.len(), topology.zone_nodes.iter().copied().zip(0_u32..).collect());
        let mut links = Vec::new();
        let mut entries = Vec::new();
        let mut exits = Vec::new();
        let mut direct = Vec::new();
        for (zone, &node) in (0..).zip(&topology.zone_nodes) {
            match ranks[node as usize] {
                NONE => direct.extend(zones_at.of(node).iter().map(|&other| (zone, (other, NONE)))),
                rank => [&mut entries, &mut exits]
                    .into_iter()
                    .for_each(|accesses| accesses.push((zone, Access { rank, link: NONE }))),
            }
        }
        for (link, [tail, head]) in topology.open_links().filter(|(_, [tail, head])| tail != head) {
            let from = zones_at.of(tail).iter().copied();
            let to = zones_at.of(head).iter().copied();
            match (ranks[tail as usize], ranks[head as usize]) {
                (NONE, NONE) => {
                    direct.extend(from.flat_map(|zone| to.clone().map(move |other| (zone, (other, link)))))
                }
                (NONE, rank) => entries.extend(from.map(|zone| (zone, Access { rank, link }))),
                (rank, NONE) => exits.extend(to.map(|zone| (zone, Access { rank, link }))),
                (tail, head) => {
                    let lower = tail.min(head);
                    let upper = tail.max(head);
                    let arc =
                        above.indices(lower).start + above.of(lower).partition_point(|&rank| rank < upper);
                    links.push((link, arc as u32, u8::from(tail > head)));
                }
            }
        }
        let entries = Lists::new(zones, entries);
        let exits = Lists::new(zones, exits);

        // A node's upward search space is its ancestors in the elimination tree, where its parent is its lowest
        // upper neighbour.
        let mut marks = vec![NONE; count];
        let mut ancestors = |accesses: &[Access], mark: u32| {
            let mut found = Vec::new();
            for access in accesses {
                let chain = std::iter::successors(Some(access.rank), |&rank| above.of(rank).first().copied());
                found.extend(
                    chain.take_while(|&rank| std::mem::replace(&mut marks[rank as usize], mark) != mark),
                );
            }
            found.sort_unstable();
            found
        };
        let upward_spaces = (0..zones as u32)
            .flat_map(|zone| ancestors(entries.of(zone), zone).into_iter().map(move |rank| (zone, rank)));
        let upward_spaces = Lists::new(zones, upward_spaces.collect());
        let downward_order = ancestors(&exits.items, zones as u32).into_iter().rev().collect();
        Some(Self {
            above,
            below,
            links,
            heads: topology.links.iter().map(|ends| ends.map_or(NONE, |[_, head]| head)).collect(),
            nodes: ranks.len(),
            zone_nodes: topology.zone_nodes.clone(),
            entries,
            exits,
            direct: Lists::new(zones, direct),
            upward_spaces,
            downward_order,
        })
    }

    fn ranks(&self) -> usize {
        self.above.starts.len() - 1
    }

    /// Customisation: relaxes the lower triangles of each arc, from the lowest rank up.
    pub(super) fn customise(&self, link_costs: &[f64]) -> Metric {
        let arcs = self.above.items.len();
        let mut costs = [0; 2].map(|_| vec![f64::INFINITY; arcs]);
        let mut parts = [0; 2].map(|_| vec![[NONE; 2]; arcs]);
        for &(link, arc, direction) in &self.links {
            let arc = arc as usize;
            let direction = usize::from(direction);
            if link_costs[link as usize] < costs[direction][arc] {
                costs[direction][arc] = link_costs[link as usize];
                parts[direction][arc] = [NONE, link];
            }
        }
        let [up, down] = &mut costs;
        let [up_parts, down_parts] = &mut parts;
        let mut arc_to = vec![0; self.ranks()];
        for middle in 0..self.ranks() as u32 {
            self.above.indices(middle).for_each(|arc| arc_to[self.above.items[arc] as usize] = arc as u32);
            for &(lower, near) in self.below.of(middle) {
                let to_lower = down[near as usize];
                let from_lower = up[near as usize];
                for far in near as usize + 1..self.above.indices(lower).end {
                    let arc = arc_to[self.above.items[far] as usize] as usize;
                    if to_lower + up[far] < up[arc] {
                        up[arc] = to_lower + up[far];
                        up_parts[arc] = [near, far as u32];
                    }
                    if down[far] + from_lower < down[arc] {
                        down[arc] = down[far] + from_lower;
                        down_parts[arc] = [far as u32, near];
                    }
                }
            }
        }
        Metric { costs, parts }
    }

    pub(super) fn phast<'a>(&'a self, metric: &'a Metric, link_costs: &'a [f64]) -> Phast<'a> {
        let unreached = || vec![[f64::INFINITY; LANES]; self.ranks()];
        Phast {
            hierarchy: self,
            metric,
            link_costs,
            origins: Vec::new(),
            upward: unreached(),
            least: unreached(),
            links: Vec::new(),
            steps_to: vec![NONE; self.nodes],
        }
    }
}

/// The costs from up to [`LANES`] origins. It is reused from batch to batch.
pub(super) struct Phast<'a> {
    hierarchy: &'a Hierarchy,
    metric: &'a Metric,
    link_costs: &'a [f64],
    origins: Vec<u32>,
    /// By rank, then by lane: the least cost after the upward search, and after the downward sweep.
    upward: Vec<[f64; LANES]>,
    least: Vec<[f64; LANES]>,
    /// The route being traced, from its end.
    links: Vec<u32>,
    /// By node: how many links of the route being cleared of loops lead to it.
    steps_to: Vec<u32>,
}

impl<'a> Phast<'a> {
    pub fn run(&mut self, origins: impl Iterator<Item = u32>) {
        let Hierarchy { above, upward_spaces, entries, downward_order, .. } = self.hierarchy;
        let [up, down] = &self.metric.costs;
        for rank in self.origins.drain(..).flat_map(|origin| upward_spaces.of(origin)) {
            self.upward[*rank as usize] = [f64::INFINITY; LANES];
        }
        self.origins.extend(origins);
        let mut reached: Vec<u32> =
            self.origins.iter().flat_map(|&origin| upward_spaces.of(origin)).copied().collect();
        reached.sort();
        reached.dedup();
        for lane in 0..self.origins.len() {
            for access in entries.of(self.origins[lane]) {
                let cost = self.link_cost(access.link);
                self.upward[access.rank as usize][lane] = self.upward[access.rank as usize][lane].min(cost);
            }
        }
        for rank in reached {
            let from = self.upward[rank as usize];
            for (&upper, &weight) in above.of(rank).iter().zip(&up[above.indices(rank)]) {
                relax(&mut self.upward[upper as usize], &from, weight);
            }
        }
        for &rank in downward_order {
            let mut least = self.upward[rank as usize];
            for (&upper, &weight) in above.of(rank).iter().zip(&down[above.indices(rank)]) {
                relax(&mut least, &self.least[upper as usize], weight);
            }
            self.least[rank as usize] = least;
        }
    }

    pub fn lane(&mut self, lane: usize) -> Lane<'_, 'a> {
        Lane { phast: self, lane }
    }

    fn link_cost(&self, link: u32) -> f64 {
        if link == NONE { 0.0 } else { self.link_costs[link as usize] }
    }

    /// Shortcut unpacking: adds the links of an arc to the route, last first.
    fn unpack(&mut self, mut arc: u32, mut direction: usize) {
        loop {
            match self.metric.parts[direction][arc as usize] {
                [NONE, link] => return self.links.push(link),
                [downward, upward] => {
                    self.unpack(upward, UP);
                    arc = downward;
                    direction = DOWN;
                }
            }
        }
    }

    /// The traced route from its start, less any loop that it made over links that cost nothing.
    fn take_route(&mut self, origin: u32) -> Box<[u32]> {
        let heads = &self.hierarchy.heads;
        let start = self.hierarchy.zone_nodes[origin as usize] as usize;
        let mut route: Vec<u32> = Vec::with_capacity(self.links.len());
        self.steps_to[start] = 0;
        for link in self.links.drain(..).rev().filter(|&link| link != NONE) {
            match self.steps_to[heads[link as usize] as usize] {
                NONE => {
                    route.push(link);
                    self.steps_to[heads[link as usize] as usize] = route.len() as u32;
                }
                steps => route
                    .drain(steps as usize..)
                    .for_each(|link| self.steps_to[heads[link as usize] as usize] = NONE),
            }
        }
        self.steps_to[start] = NONE;
        route.iter().for_each(|&link| self.steps_to[heads[link as usize] as usize] = NONE);
        route.into()
    }
}

#[inline]
fn relax(costs: &mut [f64; LANES], from: &[f64; LANES], weight: f64) {
    for (cost, from) in costs.iter_mut().zip(from) {
        // Unlike `min`, this compiles to one vector instruction.
        *cost = if from + weight < *cost { from + weight } else { *cost };
    }
}

/// One origin of a [`Phast`].
pub(super) struct Lane<'s, 'a> {
    phast: &'s mut Phast<'a>,
    lane: usize,
}

impl Lane<'_, '_> {
    /// The least cost to `zone`, and the access by which it leaves. A rank of [`NONE`] means a direct link.
    fn arrival(&self, zone: u32) -> (f64, Access) {
        let phast = &*self.phast;
        let hierarchy = self.phast.hierarchy;
        let mut least = f64::INFINITY;
        let mut best = Access { rank: NONE, link: NONE };
        let direct = hierarchy.direct.of(phast.origins[self.lane]).iter().filter(|(other, _)| *other == zone);
        let direct = direct.map(|&(_, link)| (phast.link_cost(link), Access { rank: NONE, link }));
        let exits = hierarchy.exits.of(zone).iter().map(|&access| {
            (phast.least[access.rank as usize][self.lane] + phast.link_cost(access.link), access)
        });
        for (cost, access) in direct.chain(exits) {
            if cost < least {
                least = cost;
                best = access;
            }
        }
        (least, best)
    }
}

impl ShortestPaths for Lane<'_, '_> {
    fn cost_to(&self, zone: u32) -> f64 {
        let (cost, _) = self.arrival(zone);
        cost
    }

    /// No predecessors are kept. Each step back is the arc whose sum, made again, gives exactly the same cost.
    fn route_to(&mut self, zone: u32) -> Box<[u32]> {
        let (_, Access { mut rank, link }) = self.arrival(zone);
        let lane = self.lane;
        let phast = &mut *self.phast;
        let Hierarchy { above, below, entries, .. } = phast.hierarchy;
        let [up, down] = &phast.metric.costs;
        let origin = phast.origins[lane];
        phast.links.push(link);
        if rank == NONE {
            return phast.take_route(origin);
        }
        while let cost = phast.least[rank as usize][lane]
            && cost < phast.upward[rank as usize][lane]
            && let Some(arc) = above
                .indices(rank)
                .find(|&arc| phast.least[above.items[arc] as usize][lane] + down[arc] == cost)
        {
            phast.unpack(arc as u32, DOWN);
            rank = above.items[arc];
        }
        loop {
            let cost = phast.upward[rank as usize][lane];
            let entered_by = |access: &&Access| access.rank == rank && phast.link_cost(access.link) == cost;
            if let Some(access) = entries.of(origin).iter().find(entered_by) {
                phast.links.push(access.link);
                return phast.take_route(origin);
            }
            let came_by =
                |&&(lower, arc): &&(u32, u32)| phast.upward[lower as usize][lane] + up[arc as usize] == cost;
            let &(lower, arc) =
                below.of(rank).iter().rfind(came_by).expect("a finite cost came by an access or an arc");
            phast.unpack(arc, UP);
            rank = lower;
        }
    }
}
