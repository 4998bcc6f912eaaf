//! The answer to one question, in the user's own ids.

use super::Model;
use crate::ZoneId;
use crate::network::Link;
use crate::solver::{Answer, Status};

/// Flows that meet every cap, with the prices that prove how near the best they are.
#[derive(Clone)]
pub struct Solution<'a> {
    model: &'a Model<'a>,
    /// By pair; none for the physical capacity.
    alphas: Option<Vec<f64>>,
    answer: Answer,
}

/// One link in a [`Solution`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct LinkFlow<'a> {
    /// The link.
    pub link: &'a Link,
    /// What it carries.
    pub flow: f64,
    /// Its travel time at that flow.
    pub time: f64,
    /// The price of its capacity: the queueing time that keeps its flow from growing.
    pub delay: f64,
}

/// One pair in a [`Solution`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct PairFlow<'a> {
    /// Where its trips start.
    pub origin: &'a ZoneId,
    /// Where its trips end.
    pub destination: &'a ZoneId,
    /// Its alpha. The physical capacity has none.
    pub alpha: Option<f64>,
    /// The time of its quickest route on the empty network.
    pub free_flow_time: f64,
    /// Today's demand.
    pub current: f64,
    /// The most that may travel.
    pub potential: f64,
    /// What travels.
    pub flow: f64,
}

/// One zone in a [`Solution`].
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
    pub origin_price: f64,
    /// The price of the cap on arrivals.
    pub destination_price: f64,
}

/// One used route in a [`Solution`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct PathFlow<'a> {
    /// Where it starts.
    pub origin: &'a ZoneId,
    /// Where it ends.
    pub destination: &'a ZoneId,
    /// What takes it.
    pub flow: f64,
    places: &'a [u32],
    all_links: &'a [Link],
}

impl<'a> PathFlow<'a> {
    /// Its links, from the origin on.
    pub fn links(&self) -> impl ExactSizeIterator<Item = &'a Link> + use<'a> {
        let links = self.all_links;
        self.places.iter().map(move |&place| &links[place as usize])
    }
}

/// Adds from plus zero, since an empty `sum` is minus zero and prints so.
fn total(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(0.0, |sum, value| sum + value)
}

impl<'a> Solution<'a> {
    pub(super) fn new(model: &'a Model<'a>, alphas: Option<Vec<f64>>, answer: Answer) -> Self {
        Self { model, alphas, answer }
    }

    /// The model that was solved.
    pub fn model(&self) -> &'a Model<'a> {
        self.model
    }

    /// The sum of all pairs' flows.
    pub fn capacity(&self) -> f64 {
        total(self.pairs().map(|pair| pair.flow))
    }

    /// The value that the solver minimised; see [`solver`](crate::solver).
    pub fn objective(&self) -> f64 {
        self.answer.objective
    }

    /// How far the objective can be above the best, as a share of it.
    pub fn gap(&self) -> f64 {
        self.answer.gap
    }

    /// Whether the gap asked for was reached.
    pub fn status(&self) -> Status {
        self.answer.status
    }

    /// The rounds of route search that were made.
    pub fn iterations(&self) -> usize {
        self.answer.iterations
    }

    /// Every link, in the network's order.
    pub fn links(&self) -> impl ExactSizeIterator<Item = LinkFlow<'a>> {
        self.model.network.links().iter().enumerate().map(|(place, link)| {
            let flow = self.answer.link_flows[place].min(link.capacity);
            LinkFlow {
                link,
                flow,
                time: self.model.curves[place].time(flow),
                delay: self.answer.delays[place],
            }
        })
    }

    /// Every pair in the model.
    pub fn pairs(&self) -> impl ExactSizeIterator<Item = PairFlow<'a>> {
        self.model.pairs.iter().zip(&self.answer.routes).enumerate().map(|(place, (pair, routes))| PairFlow {
            origin: self.model.zone_id(pair.origin),
            destination: self.model.zone_id(pair.destination),
            alpha: self.alphas.as_ref().map(|alphas| alphas[place]),
            free_flow_time: pair.free_flow_time,
            current: pair.current,
            potential: pair.potential,
            flow: total(routes.iter().map(|route| route.flow)).min(pair.potential),
        })
    }

    /// Every zone of the network.
    pub fn zones(&self) -> impl ExactSizeIterator<Item = ZoneFlow<'a>> {
        self.model.network.zones().enumerate().map(|(place, zone)| {
            let [production_cap, attraction_cap] = self.model.zone_caps[place];
            let [production, attraction] = self.answer.zone_flows[place];
            let [origin_price, destination_price] = self.answer.zone_prices[place];
            let (production, attraction) = (production.min(production_cap), attraction.min(attraction_cap));
            ZoneFlow {
                zone,
                production,
                attraction,
                production_cap,
                attraction_cap,
                origin_price,
                destination_price,
            }
        })
    }

    /// Every route that has flow. Other sets of routes may give the same link flows.
    pub fn paths(&self) -> impl Iterator<Item = PathFlow<'_>> {
        self.model.pairs.iter().zip(&self.answer.routes).flat_map(|(pair, routes)| {
            routes.iter().map(|route| PathFlow {
                origin: self.model.zone_id(pair.origin),
                destination: self.model.zone_id(pair.destination),
                flow: route.flow,
                places: &route.links,
                all_links: self.model.network.links(),
            })
        })
    }
}
