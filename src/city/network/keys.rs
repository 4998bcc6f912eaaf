//! Keys of nodes and links that depend on where they are, and not on their ids or their order.
//!
//! They seed every random draw and break every tie, so that renumbering a network changes no result.

use super::Network;

/// Without coordinates, a node is known by the roads within so many links of it.
const ROUNDS: usize = 16;

/// The finaliser of SplitMix64, on two values in order.
pub(crate) fn mixed(a: u64, b: u64) -> u64 {
    let mut x = a.wrapping_mul(0x9E37_79B9_7F4A_7C15).wrapping_add(b).wrapping_add(1);
    x = (x ^ (x >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    x = (x ^ (x >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
    x ^ (x >> 31)
}

/// From 0 to under 1.
pub(crate) fn uniform(key: u64) -> f64 {
    (key >> 11) as f64 / (1_u64 << 53) as f64
}

/// It ignores the last digits, which another program may write otherwise.
fn of_number(value: f64) -> u64 {
    (value * 1e6 + 0.37).floor() as i64 as u64
}

impl Network {
    /// By node. Those with no coordinates get theirs by colour refinement (Weisfeiler and Leman).
    pub(crate) fn node_keys(&self) -> Vec<u64> {
        let placed = |node: usize| {
            self.nodes[node]
                .position
                .or(self.nodes[node].point)
                .map(|[x, y]| mixed(of_number(x), of_number(y)))
        };
        let mut keys: Vec<u64> = (0..self.nodes.len()).map(|node| placed(node).unwrap_or(0)).collect();
        let rounds = if (0..keys.len()).all(|node| placed(node).is_some()) { 0 } else { ROUNDS };
        for _ in 0..rounds {
            let mut sums = keys.clone();
            for (link, ends) in self.links.iter().zip(&self.ends) {
                for side in 0..2 {
                    let road = mixed(of_number(link.capacity), side as u64);
                    let sum = &mut sums[ends[side] as usize];
                    *sum = sum.wrapping_add(mixed(road, keys[ends[1 - side] as usize]));
                }
            }
            keys = (0..keys.len()).map(|node| placed(node).unwrap_or(sums[node])).collect();
        }
        keys
    }

    /// By link.
    pub(crate) fn link_keys(&self) -> Vec<u64> {
        let nodes = self.node_keys();
        let of_ends = self.ends.iter().map(|ends| mixed(nodes[ends[0] as usize], nodes[ends[1] as usize]));
        // Parallel links differ in length.
        of_ends.zip(&self.links).map(|(ends, link)| mixed(ends, link.length.map_or(0, of_number))).collect()
    }

    /// By zone.
    pub(crate) fn zone_keys(&self) -> Vec<u64> {
        let nodes = self.node_keys();
        self.zones.iter().map(|zone| nodes[zone.node as usize]).collect()
    }
}
