//! The graph that routes are found on. Only a junction that bans a turn, or charges for one, is expanded.
//!
//! There each link with such a turn ends or starts at a node of its own, and the junction's other links share one node
//! on each side. An arc joins the two sides for each turn that is allowed. Every link keeps its index.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::BANNED;
use crate::Network;
use crate::solver::Topology;

impl Network {
    /// Its links are the network's, then one for each of the [`penalties`](Self::penalties), then the free turns.
    pub(crate) fn topology(&self) -> Topology {
        let open = self.ends.iter().zip(&self.links).map(|(&ends, link)| (!link.is_closed()).then_some(ends));
        let mut graph = Topology {
            links: open.chain(self.penalties().map(|_| None)).collect(),
            free_links: 0,
            through: self.nodes.iter().map(|node| node.through).collect(),
            zone_nodes: self.zones.iter().map(|zone| zone.node).collect(),
        };
        // A subpair can start and end at any node. To the graph each is one more zone.
        graph.zone_nodes.extend(self.route_choice.iter().flat_map(|_| 0..self.nodes.len() as u32));
        // By junction: the links that enter it and have a restricted turn, and those that leave it and have one.
        let mut restricted = BTreeMap::<u32, [BTreeSet<u32>; 2]>::new();
        for (&turn, _) in self.turns.iter().filter(|(_, penalty)| **penalty > 0.0) {
            if let [Some([_, node]), Some(_)] = turn.map(|link| graph.links[link as usize])
                && graph.through[node as usize]
            {
                (0..2).for_each(|side| _ = restricted.entry(node).or_default()[side].insert(turn[side]));
            }
        }
        if restricted.is_empty() {
            return graph;
        }
        let junctions = self.junctions();
        let zone_nodes: BTreeSet<u32> = graph.zone_nodes.iter().copied().collect();
        let penalty_links: HashMap<[u32; 2], usize> =
            self.penalties().map(|(turn, _)| turn).zip(self.links.len()..).collect();
        let mut free = Vec::new();
        for (node, own) in restricted {
            let entries = split(&mut graph, &junctions.entering[node as usize], &own[0], 1);
            let exits = split(&mut graph, &junctions.leaving[node as usize], &own[1], 0);
            for ((from, &entry), (to, &exit)) in
                entries.iter().flat_map(|a| exits.iter().map(move |b| (a, b)))
            {
                let turn = from.zip(*to).map(<[u32; 2]>::from);
                match turn.and_then(|turn| penalty_links.get(&turn)) {
                    Some(&link) => graph.links[link] = Some([entry, exit]),
                    None if turn.and_then(|turn| self.turns.get(&turn)) == Some(&BANNED) => {}
                    None => free.push([entry, exit]),
                }
            }
            // Trips still start and end at the junction's own node, but none passes through it.
            if zone_nodes.contains(&node) {
                graph.through[node as usize] = false;
                free.extend(entries.values().map(|&entry| [entry, node]));
                free.extend(exits.values().map(|&exit| [node, exit]));
            }
        }
        graph.free_links = free.len();
        graph.links.extend(free.into_iter().map(Some));
        graph
    }
}

/// Moves one `end` of each of `links` to a new node. Gives those nodes, by link for the `own`, and under none for the rest.
fn split(graph: &mut Topology, links: &[u32], own: &BTreeSet<u32>, end: usize) -> BTreeMap<Option<u32>, u32> {
    let mut nodes = BTreeMap::new();
    for &link in links {
        if let Some(ends) = &mut graph.links[link as usize] {
            ends[end] = *nodes.entry(own.get(&link).copied()).or_insert_with(|| {
                graph.through.push(true);
                graph.through.len() as u32 - 1
            });
        }
    }
    nodes
}
