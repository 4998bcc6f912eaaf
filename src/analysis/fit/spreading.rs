//! A factor for each link's time that moves today's flows towards one share of every road's capacity.
//!
//! A few percent of time decides which of two parallel streets a route takes, and no network's times are so exact. So an
//! equilibrium overloads some streets and leaves others empty. Counts often show that real traffic is nearer to one share of
//! capacity, since roads were built where it is. Today's routes are then found with this time on each road:
//!
//! ```text
//! time * (1 - strength + (strength + b * usual load) * (load / usual load)^1.5)
//! ```
//!
//! A zone's trips are spread over its connectors in the same way, with a power of 1. The factor that a link ends with becomes a fixed part of
//! its time. So the fitted network has the same equilibrium today, and its times respond to traffic no more than before.

use super::matrix::Target;
use crate::Network;
use crate::city::network::LinkKind;

/// The strengths.
const OF_ROADS: f64 = 0.5;
const OF_CONNECTORS: f64 = 0.3;
/// It is above 1, since the squared errors of a few overloaded roads outweigh those of many empty ones.
const POWER: f64 = 1.5;
/// It is used only with so many sites, and if one share of capacity cuts their error to this share of the model's.
const MIN_SITES: usize = 20;
const MIN_GAIN: f64 = 0.8;

#[derive(Clone, Copy)]
pub(super) struct Spreading {
    /// The counted flow over the capacity, summed over the sites.
    usual_load: f64,
}

impl Spreading {
    /// There is none if the model's `flows`, which are by link, predict the counts about as well as capacities do.
    pub fn if_it_gains(network: &Network, targets: &[Target], flows: &[f64]) -> Option<Self> {
        let total: f64 = targets.iter().map(|target| target.count).sum();
        // The multiple of `size` that matches the total, and the squared error that is left.
        let scaled = |size: &dyn Fn(usize) -> f64| {
            let of = |target: &Target| target.links.iter().map(|&link| size(link)).sum::<f64>();
            let multiple = total / targets.iter().map(of).sum::<f64>();
            (
                multiple,
                targets.iter().map(|target| (multiple * of(target) - target.count).powi(2)).sum::<f64>(),
            )
        };
        let (_, of_model) = scaled(&|link| flows[link]);
        let (usual_load, of_capacity) = scaled(&|link| network.links()[link].capacity);
        (targets.len() >= MIN_SITES && of_capacity.sqrt() < MIN_GAIN * of_model.sqrt())
            .then_some(Self { usual_load })
    }

    /// The network on which routes are found. `plain` has linear delays and no areas. `areas` and `flows` are by link.
    pub fn network(self, plain: &Network, areas: &[Option<u32>], flows: &[f64]) -> Network {
        let is_connector = |link: &usize| plain.links()[*link].kind == LinkKind::Connector;
        // By zone: the sums of its connectors' times and of their flows.
        let mut sums = vec![[0.0; 2]; plain.zones.len()];
        for link in (0..plain.links().len()).filter(is_connector) {
            if let Some([times, total]) = areas[link].map(|area| &mut sums[area as usize]) {
                *times += plain.links()[link].free_flow_time;
                *total += flows[link];
            }
        }
        let mut network = plain.clone();
        for (index, link) in plain.links().iter().enumerate().filter(|(_, link)| !link.is_closed()) {
            let time = link.free_flow_time;
            // The flow at which the time has grown by `rise`.
            let (strength, flow, rise, power) = match areas[index].map(|area| sums[area as usize]) {
                Some([times, total]) if is_connector(&index) => {
                    (OF_CONNECTORS, total, OF_CONNECTORS * times, 1.0)
                }
                _ => (
                    OF_ROADS,
                    self.usual_load * link.capacity,
                    time * (link.b * self.usual_load + OF_ROADS),
                    POWER,
                ),
            };
            let constant = (1.0 - strength) * time;
            if (rise / constant / flow).is_normal() {
                network.set_capacity(index, flow);
                network.set_delay(index, constant, rise / constant, power);
            }
        }
        network
    }
}
