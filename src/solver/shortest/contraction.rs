//! The contraction order of a hierarchy, by the minimum degree heuristic. It needs no link costs.
//!
//! Nodes are contracted one at a time: shortcuts join the neighbours of each to one another, so that no route
//! is lost. Always taking a node with the fewest neighbours keeps the shortcuts few.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::{Lists, NONE, Topology};

pub(super) struct Contraction {
    /// By node: when it was contracted, or [`NONE`] if no route may pass through it.
    pub ranks: Vec<u32>,
    /// By rank: the ranks of the neighbours that the node had by then, rising.
    pub above: Lists<u32>,
}

/// Gives up once the nodes' neighbours have formed more than `max_triangles` triangles.
pub(super) fn contract(topology: &Topology, max_triangles: usize) -> Option<Contraction> {
    let mut neighbours = vec![Vec::new(); topology.through.len()];
    for (_, [tail, head]) in topology.open_links() {
        if tail != head && topology.through[tail as usize] && topology.through[head as usize] {
            neighbours[tail as usize].push(head);
            neighbours[head as usize].push(tail);
        }
    }
    for list in &mut neighbours {
        list.sort_unstable();
        list.dedup();
    }

    let through = (0..).zip(&neighbours).filter(|(node, _)| topology.through[*node as usize]);
    let mut queue: BinaryHeap<_> = through.map(|(node, list)| Reverse((list.len() as u32, node))).collect();
    let mut ranks = vec![NONE; neighbours.len()];
    let mut count = 0;
    let mut triangles = 0;
    let mut seen_from = vec![NONE; neighbours.len()];
    let mut visit = 0;
    while let Some(Reverse((degree, node))) = queue.pop() {
        if ranks[node as usize] != NONE || degree as usize != neighbours[node as usize].len() {
            continue;
        }
        ranks[node as usize] = count;
        count += 1;
        let clique = std::mem::take(&mut neighbours[node as usize]);
        triangles += clique.len() * clique.len() / 2;
        if triangles > max_triangles {
            return None;
        }
        for &other in &clique {
            let list = &mut neighbours[other as usize];
            let before = list.len();
            list.retain(|&next| next != node);
            list.iter().chain([&other]).for_each(|&next| seen_from[next as usize] = visit);
            list.extend(clique.iter().filter(|&&next| seen_from[next as usize] != visit));
            visit += 1;
            if list.len() != before {
                queue.push(Reverse((list.len() as u32, other)));
            }
        }
        neighbours[node as usize] = clique;
    }

    let mut arcs = Vec::new();
    for (list, &rank) in neighbours.iter().zip(&ranks) {
        arcs.extend(list.iter().map(|&other| (rank, ranks[other as usize])));
    }
    arcs.sort_unstable();
    Some(Contraction { above: Lists::new(count as usize, arcs), ranks })
}
