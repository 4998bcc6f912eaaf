//! The rows of a [`Solution`](super::Solution): its links, pairs, zones and routes.

use serde::{Deserialize, Serialize};

use crate::ZoneId;
use crate::city::network::Link;

/// A flow is over its cap if it passes it by more than this share, which is rounding.
pub(super) const CAP_ROUNDING: f64 = 1e-9;
/// The volume-to-capacity ratio from which a link counts as full: if it has a price, and if it has none.
const FULL_WITH_PRICE: f64 = 0.99;
const FULL_WITHOUT_PRICE: f64 = 0.9999;

/// One link in a solution.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct LinkFlow<'a> {
    /// The link.
    pub link: &'a Link,
    /// What it carries.
    pub flow: f64,
    /// Its travel time at that flow, with any toll and any area delay.
    pub time: f64,
    /// The price of its capacity: the queueing time that keeps its flow from growing.
    #[doc(alias = "shadow price", alias = "Lagrange multiplier", alias = "queueing delay")]
    pub delay: f64,
}

impl LinkFlow<'_> {
    /// Its flow as a share of its capacity.
    #[doc(alias = "volume-to-capacity ratio", alias = "v/c")]
    pub fn load(&self) -> f64 {
        load(self.flow, self.link.capacity)
    }

    /// Whether it is at its capacity, as nearly as a solve can tell.
    pub fn is_full(&self) -> bool {
        is_full(self.load(), self.delay)
    }
}

/// Flow over cap. It is 0 with no flow, even if the cap is 0.
pub(super) fn load(flow: f64, cap: f64) -> f64 {
    if flow > 0.0 { flow / cap } else { 0.0 }
}

/// For a link with this volume-to-capacity ratio and this price.
pub(crate) fn is_full(load: f64, price: f64) -> bool {
    load >= if price > 0.0 { FULL_WITH_PRICE } else { FULL_WITHOUT_PRICE }
}

/// What keeps a pair's flow from growing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum PairLimit {
    /// One more trip would be too slow, counting the queues at full links.
    Los,
    /// All its potential demand travels.
    Potential,
    /// One more trip would be quick enough, but its origin or destination is at its cap.
    ZoneCap,
}

impl PairLimit {
    /// Its name in the output files.
    pub fn name(self) -> &'static str {
        match self {
            Self::Los => "los",
            Self::Potential => "potential",
            Self::ZoneCap => "zone_cap",
        }
    }
}

/// The potential demand that does not travel, by what holds it back.
///
/// A pair whose quickest route is too slow even without queues counts under `los`. Any other is shared
/// between `zone_caps` and `full_links` as their prices are.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
#[doc(alias = "excess demand")]
pub struct Unserved {
    /// Held back by the time that trips may take.
    pub los: f64,
    /// Held back by the caps on zones' departures and arrivals.
    pub zone_caps: f64,
    /// Held back by links that are full.
    pub full_links: f64,
}

impl Unserved {
    /// All of it.
    pub fn total(&self) -> f64 {
        self.los + self.zone_caps + self.full_links
    }
}

/// One pair in a solution.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
#[doc(alias = "OD pair")]
pub struct PairFlow<'a> {
    /// Where its trips start.
    pub origin: &'a ZoneId,
    /// Where its trips end.
    pub destination: &'a ZoneId,
    /// The time that it accepts, over its free-flow time. Only a solve at given alphas has one.
    pub alpha: Option<f64>,
    /// The time of its quickest route on the empty network.
    pub free_flow_time: f64,
    /// Today's demand.
    pub current: f64,
    /// The most that may travel.
    pub potential: f64,
    /// What travels.
    pub flow: f64,
    /// The time of its quickest route, with tolls and delays. The physical capacity has none.
    pub time: Option<f64>,
    /// What keeps more from travelling. An assignment of given trips has none.
    pub limited_by: Option<PairLimit>,
}

/// One zone in a solution.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct ZoneFlow<'a> {
    /// The zone.
    pub zone: &'a ZoneId,
    /// The flow that leaves it.
    pub production: f64,
    /// The flow that arrives.
    pub attraction: f64,
    /// The most that may leave.
    pub production_cap: f64,
    /// The most that may arrive.
    pub attraction_cap: f64,
    /// The price of the cap on departures.
    #[doc(alias = "shadow price")]
    pub origin_price: f64,
    /// The price of the cap on arrivals.
    pub destination_price: f64,
}

/// One used route in a solution.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
#[doc(alias = "route")]
pub struct PathFlow<'a> {
    /// Where it starts.
    pub origin: &'a ZoneId,
    /// Where it ends.
    pub destination: &'a ZoneId,
    /// What takes it.
    pub flow: f64,
    pub(super) link_indices: &'a [u32],
    pub(super) all_links: &'a [Link],
}

impl<'a> PathFlow<'a> {
    /// Its links, from the origin on.
    pub fn links(&self) -> impl ExactSizeIterator<Item = &'a Link> + use<'a> {
        let links = self.all_links;
        // Beyond the network's links are the turns that have a penalty.
        let own = self.link_indices.iter().filter_map(|&index| links.get(index as usize));
        own.collect::<Vec<_>>().into_iter()
    }
}

/// The lowest and the highest capacity among equally optimal solutions.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
#[doc(alias = "non-uniqueness", alias = "degeneracy")]
pub struct TieRange {
    /// With as many long trips as can be.
    #[serde(rename = "capacity_low")]
    pub low: f64,
    /// With as many short trips as can be.
    #[serde(rename = "capacity_high")]
    pub high: f64,
}
