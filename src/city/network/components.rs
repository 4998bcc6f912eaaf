//! The largest strongly connected component of a network, in which every node can reach every other.

use super::Network;

/// By node: whether it lies in the largest strongly connected part of the open, through network.
///
/// This is Kosaraju's algorithm, with explicit stacks so that a long road cannot overflow the call stack.
pub(super) fn largest_part(network: &Network) -> Vec<bool> {
    let count = network.nodes.len();
    let mut forward = vec![Vec::new(); count];
    let mut backward = vec![Vec::new(); count];
    for (link, ends) in network.links.iter().zip(&network.ends) {
        let [tail, head] = ends.map(|node| node as usize);
        if !link.is_closed() && network.nodes[tail].through && network.nodes[head].through {
            forward[tail].push(head);
            backward[head].push(tail);
        }
    }

    let mut finished = Vec::with_capacity(count);
    let mut seen = vec![false; count];
    for root in 0..count {
        let mut stack = if std::mem::replace(&mut seen[root], true) { Vec::new() } else { vec![root] };
        while let Some(&node) = stack.last() {
            match forward[node].pop() {
                Some(next) if !std::mem::replace(&mut seen[next], true) => stack.push(next),
                Some(_) => {}
                None => finished.extend(stack.pop()),
            }
        }
    }

    let mut part_of = vec![usize::MAX; count];
    let mut largest = 0;
    let mut largest_size = 0;
    for &root in finished.iter().rev() {
        let mut stack = vec![root];
        let mut size = 0;
        while let Some(node) = stack.pop() {
            if part_of[node] == usize::MAX {
                part_of[node] = root;
                size += 1;
                stack.extend(&backward[node]);
            }
        }
        if size > largest_size {
            largest = root;
            largest_size = size;
        }
    }
    part_of.into_iter().map(|part| part == largest).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::city::network::Link;

    #[test]
    fn dead_ends_and_smaller_loops_are_left_out() {
        let mut network = Network::default();
        for (from, to) in [(0, 1), (1, 0), (1, 2), (2, 3), (3, 4), (4, 2), (4, 5)] {
            network.add_link(Link::new("x", from, to, 1.0, 1.0)).unwrap();
        }
        assert_eq!(largest_part(&network), [false, false, true, true, true, false]);
    }
}
