//! A customisable contraction hierarchy (Dibbelt, Strasser and Wagner), searched from many origins at once.
//!
//! Nodes are known by their rank in the [`contraction`](super::contraction). An *arc* joins a node to
//! a neighbour of higher rank, and has a weight in each direction: the least cost between them through
//! lower nodes. Every cheapest route then climbs and descends once. So a search needs no queue: it
//! climbs from the origin, then sweeps down over the nodes in order, for [`LANES`] origins side by side.
//!
//! Nodes that bar through traffic have no rank. Their zones enter and leave by *gates*.

use super::contraction::{Contraction, contract};
use super::{Lists, NONE, Reach, Shape};

pub(super) const LANES: usize = 8;
const UP: usize = 0;
const DOWN: usize = 1;

/// Where a zone meets the hierarchy: a rank, and the link to or from it unless that is the zone's node.
#[derive(Clone, Copy, Debug)]
struct Gate {
    rank: u32,
    link: u32,
}

#[derive(Clone, Debug)]
pub(crate) struct Hierarchy {
    /// By rank: the upper ends of its arcs. An arc is known by its place here.
    above: Lists<u32>,
    /// By rank: the lower end and the place of each arc that reaches it.
    below: Lists<(u32, u32)>,
    /// Each link within the hierarchy, its arc, and its direction along the arc.
    links: Vec<(u32, u32, u8)>,
    /// By link: the node that it enters.
    heads: Vec<u32>,
    nodes: usize,
    zone_nodes: Vec<u32>,
    /// By zone.
    entries: Lists<Gate>,
    exits: Lists<Gate>,
    /// By zone: each zone that it reaches outside the hierarchy, and the link if there is one.
    direct: Lists<(u32, u32)>,
    /// By zone: the ranks that a climb from it can reach, rising.
    climbs: Lists<u32>,
    /// The ranks from which a descent can reach an exit, falling.
    descent: Vec<u32>,
}

/// The arcs' weights under one set of link costs. Each array is by direction, then by arc.
pub(super) struct Weights {
    costs: [Vec<f64>; 2],
    /// The two arcs from a lower node that the arc stands for, first the one that is travelled
    /// downwards; or [`NONE`] and a link.
    parts: [Vec<[u32; 2]>; 2],
}

impl Hierarchy {
    pub(super) fn new(shape: &Shape, budget: usize) -> Option<Self> {
        let Contraction { ranks, above } = contract(shape, budget)?;
        let count = above.starts.len() - 1;
        let zones = shape.zone_nodes.len();
        let lower_ends: Vec<u32> =
            (0..count as u32).flat_map(|rank| above.places(rank).map(move |_| rank)).collect();
        let below = Lists::new(
            count,
            (0..).zip(&above.items).map(|(arc, &upper)| (upper, (lower_ends[arc as usize], arc))).collect(),
        );

        let zones_at = Lists::new(ranks.len(), shape.zone_nodes.iter().copied().zip(0_u32..).collect());
        let mut links = Vec::new();
        let mut entries = Vec::new();
        let mut exits = Vec::new();
        let mut direct = Vec::new();
        for (zone, &node) in (0..).zip(&shape.zone_nodes) {
            match ranks[node as usize] {
                NONE => direct.extend(zones_at.of(node).iter().map(|&other| (zone, (other, NONE)))),
                rank => [&mut entries, &mut exits]
                    .into_iter()
                    .for_each(|gates| gates.push((zone, Gate { rank, link: NONE }))),
            }
        }
        for (link, [tail, head]) in shape.open_links().filter(|(_, [tail, head])| tail != head) {
            let from = zones_at.of(tail).iter().copied();
            let to = zones_at.of(head).iter().copied();
            match (ranks[tail as usize], ranks[head as usize]) {
                (NONE, NONE) => {
                    direct.extend(from.flat_map(|zone| to.clone().map(move |other| (zone, (other, link)))))
                }
                (NONE, rank) => entries.extend(from.map(|zone| (zone, Gate { rank, link }))),
                (rank, NONE) => exits.extend(to.map(|zone| (zone, Gate { rank, link }))),
                (tail, head) => {
                    let lower = tail.min(head);
                    let upper = tail.max(head);
                    let arc =
                        above.places(lower).start + above.of(lower).partition_point(|&rank| rank < upper);
                    links.push((link, arc as u32, u8::from(tail > head)));
                }
            }
        }
        let entries = Lists::new(zones, entries);
        let exits = Lists::new(zones, exits);

        // All that lies above a node lies on the chain of lowest upper neighbours.
        let mut marks = vec![NONE; count];
        let mut ancestors = |gates: &[Gate], mark: u32| {
            let mut found = Vec::new();
            for gate in gates {
                let chain = std::iter::successors(Some(gate.rank), |&rank| above.of(rank).first().copied());
                found.extend(
                    chain.take_while(|&rank| std::mem::replace(&mut marks[rank as usize], mark) != mark),
                );
            }
            found.sort_unstable();
            found
        };
        let climbs = (0..zones as u32)
            .flat_map(|zone| ancestors(entries.of(zone), zone).into_iter().map(move |rank| (zone, rank)));
        let climbs = Lists::new(zones, climbs.collect());
        let descent = ancestors(&exits.items, zones as u32).into_iter().rev().collect();
        let heads = shape.links.iter().map(|ends| ends.map_or(NONE, |[_, head]| head)).collect();
        let nodes = ranks.len();
        let zone_nodes = shape.zone_nodes.clone();
        let direct = Lists::new(zones, direct);
        Some(Self { above, below, links, heads, nodes, zone_nodes, entries, exits, direct, climbs, descent })
    }

    fn ranks(&self) -> usize {
        self.above.starts.len() - 1
    }

    /// Weighs the arcs from the lowest up. Each may go by way of any lower node that joins its ends.
    pub(super) fn weigh(&self, link_costs: &[f64]) -> Weights {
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
            self.above.places(middle).for_each(|arc| arc_to[self.above.items[arc] as usize] = arc as u32);
            for &(lower, near) in self.below.of(middle) {
                let to_lower = down[near as usize];
                let from_lower = up[near as usize];
                for far in near as usize + 1..self.above.places(lower).end {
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
        Weights { costs, parts }
    }

    pub(super) fn sweep<'a>(&'a self, weights: &'a Weights, link_costs: &'a [f64]) -> Sweep<'a> {
        let unreached = || vec![[f64::INFINITY; LANES]; self.ranks()];
        let origins = Vec::new();
        let climbed = unreached();
        let least = unreached();
        Sweep {
            hierarchy: self,
            weights,
            link_costs,
            origins,
            climbed,
            least,
            links: Vec::new(),
            steps_to: vec![NONE; self.nodes],
        }
    }
}

/// The costs from up to [`LANES`] origins. It is reused from batch to batch.
pub(super) struct Sweep<'a> {
    hierarchy: &'a Hierarchy,
    weights: &'a Weights,
    link_costs: &'a [f64],
    origins: Vec<u32>,
    /// By rank, then by lane: the least cost by climbing alone, and the least of all.
    climbed: Vec<[f64; LANES]>,
    least: Vec<[f64; LANES]>,
    /// The route being traced, from its end.
    links: Vec<u32>,
    /// By node: how many links of the route being cleared of loops lead to it.
    steps_to: Vec<u32>,
}

impl<'a> Sweep<'a> {
    pub fn run(&mut self, origins: impl Iterator<Item = u32>) {
        let Hierarchy { above, climbs, entries, descent, .. } = self.hierarchy;
        let [up, down] = &self.weights.costs;
        for rank in self.origins.drain(..).flat_map(|origin| climbs.of(origin)) {
            self.climbed[*rank as usize] = [f64::INFINITY; LANES];
        }
        self.origins.extend(origins);
        let mut reached: Vec<u32> =
            self.origins.iter().flat_map(|&origin| climbs.of(origin)).copied().collect();
        reached.sort();
        reached.dedup();
        for lane in 0..self.origins.len() {
            for gate in entries.of(self.origins[lane]) {
                let cost = self.link_cost(gate.link);
                self.climbed[gate.rank as usize][lane] = self.climbed[gate.rank as usize][lane].min(cost);
            }
        }
        for rank in reached {
            let from = self.climbed[rank as usize];
            for (&upper, &weight) in above.of(rank).iter().zip(&up[above.places(rank)]) {
                relax(&mut self.climbed[upper as usize], &from, weight);
            }
        }
        for &rank in descent {
            let mut least = self.climbed[rank as usize];
            for (&upper, &weight) in above.of(rank).iter().zip(&down[above.places(rank)]) {
                relax(&mut least, &self.least[upper as usize], weight);
            }
            self.least[rank as usize] = least;
        }
    }

    pub fn lane(&mut self, lane: usize) -> Lane<'_, 'a> {
        Lane { sweep: self, lane }
    }

    fn link_cost(&self, link: u32) -> f64 {
        if link == NONE { 0.0 } else { self.link_costs[link as usize] }
    }

    /// Adds the links of an arc to the route, last first.
    fn unpack(&mut self, arc: u32, direction: usize) {
        let mut pending = (arc, direction);
        loop {
            match self.weights.parts[pending.1][pending.0 as usize] {
                [NONE, link] => return self.links.push(link),
                [descending, climbing] => {
                    self.unpack(climbing, UP);
                    pending = (descending, DOWN);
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

/// One origin of a [`Sweep`].
pub(super) struct Lane<'s, 'a> {
    sweep: &'s mut Sweep<'a>,
    lane: usize,
}

impl Lane<'_, '_> {
    /// The least cost to `zone`, and the gate by which it leaves; one of no rank is a direct link.
    fn arrival(&self, zone: u32) -> (f64, Gate) {
        let sweep = &*self.sweep;
        let hierarchy = self.sweep.hierarchy;
        let mut best = (f64::INFINITY, Gate { rank: NONE, link: NONE });
        let direct = hierarchy.direct.of(sweep.origins[self.lane]).iter().filter(|(other, _)| *other == zone);
        let direct = direct.map(|&(_, link)| (sweep.link_cost(link), Gate { rank: NONE, link }));
        let exits = hierarchy
            .exits
            .of(zone)
            .iter()
            .map(|&gate| (sweep.least[gate.rank as usize][self.lane] + sweep.link_cost(gate.link), gate));
        direct.chain(exits).for_each(|other| best = if other.0 < best.0 { other } else { best });
        best
    }
}

impl Reach for Lane<'_, '_> {
    fn cost_to(&self, zone: u32) -> f64 {
        self.arrival(zone).0
    }

    /// No predecessors are kept. Each step back is found by making its sum again, which gives the same bits.
    fn route_to(&mut self, zone: u32) -> Box<[u32]> {
        let Gate { mut rank, link } = self.arrival(zone).1;
        let lane = self.lane;
        let sweep = &mut *self.sweep;
        let hierarchy = sweep.hierarchy;
        let [up, down] = &sweep.weights.costs;
        let origin = sweep.origins[lane];
        sweep.links.push(link);
        if rank == NONE {
            return sweep.take_route(origin);
        }
        let above = &hierarchy.above;
        while let cost = sweep.least[rank as usize][lane]
            && cost < sweep.climbed[rank as usize][lane]
            && let Some(arc) = above
                .places(rank)
                .find(|&arc| sweep.least[above.items[arc] as usize][lane] + down[arc] == cost)
        {
            sweep.unpack(arc as u32, DOWN);
            rank = above.items[arc];
        }
        loop {
            let cost = sweep.climbed[rank as usize][lane];
            if let Some(gate) = hierarchy
                .entries
                .of(origin)
                .iter()
                .find(|gate| gate.rank == rank && sweep.link_cost(gate.link) == cost)
            {
                sweep.links.push(gate.link);
                return sweep.take_route(origin);
            }
            let came_by =
                |&&(lower, arc): &&(u32, u32)| sweep.climbed[lower as usize][lane] + up[arc as usize] == cost;
            let &(lower, arc) = hierarchy
                .below
                .of(rank)
                .iter()
                .rev()
                .find(came_by)
                .expect("a finite cost came by a gate or an arc");
            sweep.unpack(arc, UP);
            rank = lower;
        }
    }
}
