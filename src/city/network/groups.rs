//! Groups of links that meet one another.

use std::collections::HashMap;

use super::Network;

impl Network {
    /// The connected components of `links`, in which two links are joined if they share a node that `joins` allows.
    /// Each group keeps the order of `links`.
    pub(crate) fn groups(&self, links: &[usize], joins: impl Fn(u32) -> bool) -> Vec<Vec<usize>> {
        let mut at_node = HashMap::<u32, Vec<usize>>::new();
        for (place, &link) in links.iter().enumerate() {
            self.ends[link].into_iter().for_each(|node| at_node.entry(node).or_default().push(place));
        }
        let mut is_seen = vec![false; links.len()];
        let mut groups = Vec::new();
        for first in 0..links.len() {
            let (mut pending, mut group) = (vec![first], Vec::new());
            while let Some(place) = pending.pop() {
                if !std::mem::replace(&mut is_seen[place], true) {
                    group.push(place);
                    for node in self.ends[links[place]].into_iter().filter(|&node| joins(node)) {
                        pending.extend(&at_node[&node]);
                    }
                }
            }
            group.sort_unstable();
            groups.extend((!group.is_empty()).then(|| group.into_iter().map(|place| links[place]).collect()));
        }
        groups
    }
}
