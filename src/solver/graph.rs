//! The network's shape, and shortest routes through it.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// The open links, grouped by the node that they leave.
#[derive(Clone, Debug)]
pub(crate) struct Graph {
    /// By node, and one more: where its links start in `leaving`.
    first_leaving: Vec<u32>,
    /// Each open link's head and its own place.
    leaving: Vec<(u32, u32)>,
    /// By link, closed ones too.
    tails: Vec<u32>,
    /// By node: whether routes may pass through.
    through: Vec<bool>,
    /// By zone.
    zone_nodes: Vec<u32>,
}

impl Graph {
    /// `links` gives each link's tail and head, and whether it is open.
    pub fn new(links: &[([u32; 2], bool)], through: Vec<bool>, zone_nodes: Vec<u32>) -> Self {
        let tails: Vec<u32> = links.iter().map(|([tail, _], _)| *tail).collect();
        let mut leaving: Vec<_> = (0..)
            .zip(links)
            .filter(|(_, (_, open))| *open)
            .map(|(link, ([_, head], _))| (*head, link))
            .collect();
        leaving.sort_by_key(|&(_, link)| tails[link as usize]);
        let first = |node| leaving.partition_point(|&(_, link)| tails[link as usize] < node) as u32;
        let first_leaving = (0..=through.len() as u32).map(first).collect();
        Self { first_leaving, leaving, tails, through, zone_nodes }
    }

    pub fn tree(&self) -> Tree<'_> {
        let count = self.through.len();
        Tree {
            graph: self,
            root: 0,
            costs: vec![f64::INFINITY; count],
            via: vec![0; count],
            queue: BinaryHeap::new(),
        }
    }
}

/// The cheapest routes from one zone, by Dijkstra's method. It is reused from zone to zone.
pub(crate) struct Tree<'a> {
    graph: &'a Graph,
    root: u32,
    /// By node: the cost to reach it, and the last link on the way.
    costs: Vec<f64>,
    via: Vec<u32>,
    /// Costs of zero or more sort as their bits do.
    queue: BinaryHeap<Reverse<(u64, u32)>>,
}

impl Tree<'_> {
    /// Searches from `origin`. Costs above `reach` are only known to be above it.
    pub fn grow(&mut self, origin: u32, link_costs: &[f64], reach: f64) {
        let graph = self.graph;
        self.root = graph.zone_nodes[origin as usize];
        self.costs.fill(f64::INFINITY);
        self.costs[self.root as usize] = 0.0;
        self.queue.clear();
        self.queue.push(Reverse((0, self.root)));
        while let Some(Reverse((bits, node))) = self.queue.pop() {
            let (cost, node) = (f64::from_bits(bits), node as usize);
            if cost > reach {
                break;
            }
            if cost > self.costs[node] {
                continue;
            }
            for &(head, link) in
                &graph.leaving[graph.first_leaving[node] as usize..graph.first_leaving[node + 1] as usize]
            {
                let onward = cost + link_costs[link as usize];
                if onward < self.costs[head as usize] {
                    self.costs[head as usize] = onward;
                    self.via[head as usize] = link;
                    if graph.through[head as usize] {
                        self.queue.push(Reverse((onward.to_bits(), head)));
                    }
                }
            }
        }
    }

    pub fn cost_to(&self, zone: u32) -> f64 {
        self.costs[self.graph.zone_nodes[zone as usize] as usize]
    }

    /// The links to a zone that was reached, in order.
    pub fn route_to(&self, zone: u32) -> Box<[u32]> {
        let (mut node, mut links) = (self.graph.zone_nodes[zone as usize], Vec::new());
        while node != self.root {
            let link = self.via[node as usize];
            links.push(link);
            node = self.graph.tails[link as usize];
        }
        links.into_iter().rev().collect()
    }
}
