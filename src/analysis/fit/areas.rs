//! Divides a network into one area for each zone.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::Network;
use crate::city::network::Place;

/// By link: the index of the zone that is nearest to either of its ends, in free-flow time and in either direction.
/// This is a network Voronoi diagram. A link that is joined to no zone has none. A gateway has no area.
pub(super) fn nearest_zones(network: &Network) -> Vec<Option<u32>> {
    let mut neighbours = vec![Vec::new(); network.nodes.len()];
    for (&[tail, head], link) in
        network.ends.iter().zip(network.links()).filter(|(_, link)| !link.is_closed())
    {
        neighbours[tail as usize].push((head, link.free_flow_time));
        neighbours[head as usize].push((tail, link.free_flow_time));
    }
    // The bits of numbers that are not negative are in the numbers' order. The zones' keys break ties.
    let zones = network.zone_keys().into_iter().zip(0_u32..).zip(&network.zones);
    let zones = zones.filter(|(_, own)| !matches!(own.place, Place::Gateway(_)));
    let mut queue: BinaryHeap<_> = zones.map(|(zone, own)| Reverse((0_u64, zone, own.node))).collect();
    let mut nearest: Vec<Option<(u64, (u64, u32))>> = vec![None; network.nodes.len()];
    while let Some(Reverse((time, zone, node))) = queue.pop() {
        if nearest[node as usize].is_none() {
            nearest[node as usize] = Some((time, zone));
            let onward = neighbours[node as usize].iter();
            queue.extend(
                onward.map(|&(next, more)| Reverse(((f64::from_bits(time) + more).to_bits(), zone, next))),
            );
        }
    }
    let of_link = |ends: &[u32; 2]| {
        ends.iter().filter_map(|&node| nearest[node as usize]).min().map(|(_, (_, zone))| zone)
    };
    network.ends.iter().map(of_link).collect()
}
