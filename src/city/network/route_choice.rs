//! What a fit adds to a network besides its times: where trips start, how drivers choose routes, and a background flow.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Network;

/// An equal share of a pair's trips.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Subpair {
    /// The indices of its two nodes.
    pub ends: [u32; 2],
    /// Its class of driver, from 1.
    pub class: u8,
    /// Its trip time, and the cost of its route to that class.
    pub today: Option<[f64; 2]>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct RouteChoice {
    /// By the indices of a pair's zones.
    pub subpairs: Arc<BTreeMap<[u32; 2], Vec<Subpair>>>,
    /// By class, and then by link: what the class adds to the link's time when it chooses a route.
    pub class_costs: Arc<Vec<Vec<f64>>>,
    /// By zone: the time that a trip spends there before or after its route.
    pub terminal_times: Vec<f64>,
}

/// Traffic that belongs to no pair, and has no route. It counts as one share of every pair's trips.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Background {
    pub share: f64,
    /// Today's, with that share.
    pub demand: f64,
    /// By link, today: the background, and all the traffic.
    pub flows: Vec<f64>,
    pub all_flows: Vec<f64>,
}

impl Network {
    /// After links of `base` were narrowed or closed: each loses that share of its background to the rest of its area.
    pub(super) fn move_background(&mut self, base: &Self) {
        let Some(Background { flows, .. }) = &mut self.background else { return };
        // By area: the vehicle-minutes that are lost, and those on links that lose none.
        let mut sums = vec![[0.0; 2]; self.areas.len()];
        let share_kept = |link: usize| (self.links[link].capacity / base.links[link].capacity).min(1.0);
        let in_areas =
            || base.link_areas.iter().enumerate().filter_map(|(link, area)| Some((link, (*area)? as usize)));
        for (link, area) in in_areas() {
            let minutes = flows[link] * base.links[link].free_flow_time;
            sums[area][0] += (1.0 - share_kept(link)) * minutes;
            sums[area][1] += if share_kept(link) < 1.0 { 0.0 } else { minutes };
        }
        for (link, area) in in_areas() {
            // With most of an area closed, the rest cannot take it all.
            let growth = 1.0 + (sums[area][0] / sums[area][1]).min(1.0);
            let most = flows[link].max(0.5 * self.links[link].capacity);
            flows[link] = if share_kept(link) < 1.0 {
                share_kept(link) * flows[link]
            } else {
                (growth * flows[link]).min(most)
            };
        }
    }
}
