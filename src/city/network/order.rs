//! The same network with its nodes, links and zones in another order.

use std::sync::Arc;

use super::{Background, Network, Place, RouteChoice, Subpair, Zone};

/// For the nodes, the links and the zones: the new index of each.
pub(crate) struct Order {
    nodes: Vec<u32>,
    links: Vec<u32>,
    zones: Vec<u32>,
}

fn inverse(indices: &[u32]) -> Vec<u32> {
    moved(indices, &Vec::from_iter(0..indices.len() as u32))
}

/// Each of `values` at its new index.
fn moved<T: Clone>(indices: &[u32], values: &[T]) -> Vec<T> {
    let mut all = values.to_vec();
    indices.iter().zip(values).for_each(|(&index, value)| all[index as usize] = value.clone());
    all
}

impl Order {
    /// That of the [keys](super::keys), which is the same for any numbering of one network.
    pub fn by_keys(network: &Network) -> Self {
        let [nodes, links, zones] =
            [network.node_keys(), network.link_keys(), network.zone_keys()].map(|keys| {
                let mut sorted = Vec::from_iter(0..keys.len() as u32);
                sorted.sort_by_key(|&index| keys[index as usize]);
                inverse(&sorted)
            });
        Self { nodes, links, zones }
    }

    pub fn inverse(&self) -> Self {
        let [nodes, links, zones] = [&self.nodes, &self.links, &self.zones].map(|indices| inverse(indices));
        Self { nodes, links, zones }
    }

    pub fn link(&self, link: usize) -> usize {
        self.links[link] as usize
    }

    /// `values` are by link.
    pub fn by_link<T: Clone>(&self, values: &[T]) -> Vec<T> {
        moved(&self.links, values)
    }

    /// A background's flows of all traffic are not kept, since they have the turns' too.
    pub fn of(&self, network: &Network) -> Network {
        let (node, zone) = (|node: u32| self.nodes[node as usize], |zone: u32| self.zones[zone as usize]);
        let zones = network.zones.iter().map(|own| {
            let place = match &own.place {
                Place::Streets(nodes) => Place::Streets(nodes.iter().copied().map(node).collect()),
                other => other.clone(),
            };
            Zone { id: own.id.clone(), node: node(own.node), place }
        });
        let route_choice = network.route_choice.as_ref().map(|choice| {
            let subpairs = choice.subpairs.iter().map(|(zones, own)| {
                (
                    zones.map(zone),
                    own.iter().map(|each| Subpair { ends: each.ends.map(node), ..*each }).collect(),
                )
            });
            RouteChoice {
                subpairs: Arc::new(subpairs.collect()),
                class_costs: Arc::new(choice.class_costs.iter().map(|costs| self.by_link(costs)).collect()),
                terminal_times: moved(&self.zones, &choice.terminal_times),
            }
        });
        let background =
            |own: &Background| Background { flows: self.by_link(&own.flows), all_flows: Vec::new(), ..*own };
        let turns = network
            .turns
            .iter()
            .map(|(turn, &penalty)| (turn.map(|link| self.links[link as usize]), penalty));
        Network {
            nodes: moved(&self.nodes, &network.nodes),
            node_indices: network.node_indices.iter().map(|(id, &index)| (id.clone(), node(index))).collect(),
            links: self.by_link(&network.links),
            ends: self.by_link(&Vec::from_iter(network.ends.iter().map(|ends| ends.map(node)))),
            link_areas: self.by_link(&network.link_areas),
            turns: turns.collect(),
            zones: moved(&self.zones, &Vec::from_iter(zones)),
            zone_indices: network.zone_indices.iter().map(|(id, &index)| (id.clone(), zone(index))).collect(),
            route_choice,
            background: network.background.as_ref().map(background),
            ..network.clone()
        }
    }
}
