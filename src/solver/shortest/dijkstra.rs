//! Dijkstra's algorithm, which needs no preparation.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::{Lists, NONE, ShortestPaths, Topology};

#[derive(Clone, Debug)]
pub(crate) struct Adjacency {
    /// By node: the head and the index of each open link that leaves it.
    leaving: Lists<(u32, u32)>,
    through: Vec<bool>,
    zone_nodes: Vec<u32>,
}

impl Adjacency {
    pub(super) fn new(topology: &Topology) -> Self {
        let leaving = topology.open_links().map(|(link, [tail, head])| (tail, (head, link))).collect();
        Self {
            leaving: Lists::new(topology.through.len(), leaving),
            through: topology.through.clone(),
            zone_nodes: topology.zone_nodes.clone(),
        }
    }

    pub(super) fn tree(&self) -> Tree<'_> {
        let nodes = self.through.len();
        Tree {
            graph: self,
            costs: vec![f64::INFINITY; nodes],
            via: vec![(NONE, NONE); nodes],
            queue: BinaryHeap::new(),
        }
    }
}

/// The shortest-path tree of one zone. It is reused from zone to zone.
pub(super) struct Tree<'a> {
    graph: &'a Adjacency,
    /// By node: the cost to reach it.
    costs: Vec<f64>,
    /// By node: the node and the link before it.
    via: Vec<(u32, u32)>,
    /// Costs of zero or more sort as their bits do.
    queue: BinaryHeap<Reverse<(u64, u32)>>,
}

impl Tree<'_> {
    pub fn search(&mut self, origin: u32, link_costs: &[f64], cutoff: f64) {
        let root = self.graph.zone_nodes[origin as usize];
        self.costs.fill(f64::INFINITY);
        self.costs[root as usize] = 0.0;
        self.via[root as usize] = (NONE, NONE);
        self.queue.clear();
        self.queue.push(Reverse((0, root)));
        while let Some(Reverse((bits, node))) = self.queue.pop() {
            let cost = f64::from_bits(bits);
            if cost > cutoff {
                break;
            }
            if cost > self.costs[node as usize] {
                continue;
            }
            for &(head, link) in self.graph.leaving.of(node) {
                let onward = cost + link_costs[link as usize];
                if onward < self.costs[head as usize] {
                    self.costs[head as usize] = onward;
                    self.via[head as usize] = (node, link);
                    if self.graph.through[head as usize] {
                        self.queue.push(Reverse((onward.to_bits(), head)));
                    }
                }
            }
        }
    }
}

impl ShortestPaths for Tree<'_> {
    fn cost_to(&self, zone: u32) -> f64 {
        self.costs[self.graph.zone_nodes[zone as usize] as usize]
    }

    fn route_to(&mut self, zone: u32) -> Box<[u32]> {
        let mut node = self.graph.zone_nodes[zone as usize];
        let mut links = Vec::new();
        while let (previous, link) = self.via[node as usize]
            && previous != NONE
        {
            links.push(link);
            node = previous;
        }
        links.into_iter().rev().collect()
    }
}
