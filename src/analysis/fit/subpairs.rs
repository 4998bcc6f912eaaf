//! Spreads each pair's trips over its zones' streets and over the classes of driver, and gives the gateways their trips.
//!
//! Every draw is seeded by the places of nodes, so it is the same from month to month and under any ids.

use std::collections::BTreeMap;

use super::hyperparameters::Hyperparameters;
use crate::base::units::great_circle_km;
use crate::city::network::keys::{mixed, uniform};
use crate::city::network::{Place, Subpair};
use crate::{Demand, Model, Network, Result};

/// So many pairs of nodes are drawn for each subpair. It takes the middle one by distance, so that even a pair with one
/// subpair has about its mean length.
const STRATUM: usize = 8;
/// The steps of the R2 low-discrepancy sequence.
const R2: [f64; 2] = [0.754_877_666_246_692_7, 0.569_840_290_998_053_2];
/// A gateway's trips are to or from so many zones, which are drawn by their weights.
const GATEWAY_DRAWS: usize = 24;

pub(super) fn is_of_gateway(network: &Network, zones: [u32; 2]) -> bool {
    zones.iter().any(|&zone| matches!(network.zones[zone as usize].place, Place::Gateway(_)))
}

/// `demand`, and each gateway's capacity as trips to and from the zones that have streets.
pub(super) fn with_gateways(network: &Network, demand: &Demand, values: &Hyperparameters) -> Result<Demand> {
    let position = |node: u32| network.nodes[node as usize].position.unwrap_or_default();
    let mut flows = BTreeMap::new();
    for gateway in &network.zones {
        let Place::Gateway(capacities) = gateway.place else { continue };
        let zones = network.zones.iter().filter_map(|zone| {
            let Place::Streets(nodes) = &zone.place else { return None };
            let km = great_circle_km(position(gateway.node), position(zone.node));
            // A gateway's own node is no end for its trips.
            (!nodes.contains(&gateway.node))
                .then(|| (km, nodes.len() as f64 * (-km / values.gateway_km).exp(), &zone.id))
        });
        let mut zones: Vec<_> = zones.collect();
        zones.sort_by(|a, b| a.0.total_cmp(&b.0));
        let weighted = Weighted::new(zones.into_iter().map(|(_, weight, id)| (id, weight)));
        for zone in
            (0..GATEWAY_DRAWS).filter_map(|draw| weighted.at((draw as f64 + 0.5) / GATEWAY_DRAWS as f64))
        {
            for (ends, capacity) in [[&gateway.id, zone], [zone, &gateway.id]].into_iter().zip(capacities) {
                *flows.entry(ends).or_default() += capacity / GATEWAY_DRAWS as f64;
            }
        }
    }
    flows.retain(|_, flow| *flow > 0.0);
    demand.clone().extended(flows.into_iter().map(|(ends, flow)| (ends.map(Clone::clone), flow)))
}

/// Items, each with the sum of its weight and those before it.
struct Weighted<T>(Vec<(T, f64)>);

impl<T: Copy> Weighted<T> {
    fn new(items: impl Iterator<Item = (T, f64)>) -> Self {
        let add = |total: &mut f64, (item, weight)| {
            *total += weight;
            Some((item, *total))
        };
        Self(items.scan(0.0, add).collect())
    }

    /// The one at that `share` of all the weight.
    fn at(&self, share: f64) -> Option<T> {
        let (_, total) = self.0.last()?;
        let index = self.0.partition_point(|(_, sum)| *sum <= share * total);
        Some(self.0[index.min(self.0.len() - 1)].0)
    }
}

/// By the zones of each pair that has demand. `flows` are by pair of the model.
pub(super) fn of(model: &Model, flows: &[f64], values: &Hyperparameters) -> BTreeMap<[u32; 2], Vec<Subpair>> {
    let network = model.network;
    let keys = network.zone_keys();
    // A node weighs as many as the streets that meet at it.
    let mut streets = vec![0.0; network.nodes.len()];
    for link in (0..network.links().len()).filter(|&link| !network.is_connector(link)) {
        network.ends[link].iter().for_each(|&node| streets[node as usize] += 1.0);
    }
    let places = Vec::from_iter(network.zones.iter().map(|zone| match &zone.place {
        Place::Streets(nodes) => Weighted::new(nodes.iter().map(|&node| (node, streets[node as usize]))),
        _ => Weighted::new([(zone.node, 1.0)].into_iter()),
    }));
    let km = |ends: [u32; 2]| match ends.map(|node| network.nodes[node as usize].position) {
        [Some(from), Some(to)] => great_circle_km(from, to),
        _ => 0.0,
    };
    let roads = streets.iter().sum::<f64>() as usize / 2;
    let each = (values.subpairs_per_link * roads).min(values.max_subpairs) as f64 / flows.iter().sum::<f64>();
    let slots = values.classes * values.origins;

    let split = |zones: [u32; 2], flow: f64| {
        let [origin, destination] = zones.map(|zone| &places[zone as usize]);
        let key = mixed(keys[zones[0] as usize], keys[zones[1] as usize]);
        let count = ((each * flow).round() as usize).max(1);
        // Between two single nodes, subpairs differ only in class.
        let count =
            if origin.0.len() == 1 && destination.0.len() == 1 { count.min(values.classes) } else { count };
        let draw = |index: usize| {
            let [from, to] =
                [0, 1].map(|side| (uniform(mixed(key, side as u64)) + index as f64 * R2[side]).fract());
            // A zone's trips start at a few nodes, each with one class, since each of those needs a search.
            let slot = (from * slots as f64) as usize;
            let ends = [origin.at((slot as f64 + 0.5) / slots as f64)?, destination.at(to)?];
            Some((km(ends), ends, slot))
        };
        let mut drawn: Vec<_> = (0..count * STRATUM).filter_map(draw).collect();
        // To the metre, so that rounding decides no order.
        drawn.sort_by_key(|(km, ..)| (1000.0 * km) as u64);
        let chosen = drawn.into_iter().skip(STRATUM / 2).step_by(STRATUM).enumerate();
        Vec::from_iter(chosen.map(|(index, (_, ends, slot))| {
            let class = if origin.0.len() == 1 { key as u8 as usize + index } else { slot } % values.classes;
            Subpair { ends, class: class as u8 + 1, today: None }
        }))
    };
    let travelling = model.pairs.iter().zip(flows).filter(|(_, flow)| **flow > 0.0);
    travelling.map(|(pair, &flow)| (pair.ends(), split(pair.ends(), flow))).collect()
}
