//! The result of one solve, in the user's own ids.

use std::borrow::Cow;

use super::pairs::ModelPair;
use super::{LeftOut, LinkFlow, Model, PairFlow, PairLimit, PathFlow, Tally, TieRange, Unserved, ZoneFlow};
use crate::base::progress::{is_stopped_early, stopped_early};
use crate::solver::{Answer, Method, Problem, Settings, Status};
use crate::{Code, Result, Warning};

/// Flows, with the prices that prove how near the best they are.
#[derive(Clone)]
pub struct Solution<'a> {
    pub(super) model: &'a Model<'a>,
    pub(crate) kind: Kind,
    /// In the same order as the pairs of `problem` and `answer`.
    pub(super) pairs: Cow<'a, [ModelPair]>,
    pub(super) problem: Problem<'a>,
    pub(crate) settings: Settings,
    pub(crate) answer: Answer,
    pub(super) tie_range: Option<TieRange>,
    /// Whether several pairs accept just their times of today.
    pub(super) ties_with_today: bool,
    warnings: Vec<Warning>,
}

/// A price below this share of the mean slack counts as 0. It is a multiplier that has not finished decaying.
const NEGLIGIBLE_PRICE: f64 = 1e-4;

/// The problem that was solved.
#[derive(Clone, PartialEq)]
pub(crate) enum Kind {
    /// Holds each pair's alpha, on its free-flow time.
    Alpha(Vec<f64>),
    Physical,
    /// Trips in equilibrium with no caps, at the level that a classic measure found.
    ClassicMeasure,
    /// Today's trips in equilibrium with no caps.
    Assigned,
}

/// Adds from plus zero, since an empty `sum` is minus zero and prints so.
fn total(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(0.0, |sum, value| sum + value)
}

impl<'a> Solution<'a> {
    pub(super) fn new(
        model: &'a Model<'a>,
        kind: Kind,
        problem: Problem<'a>,
        settings: &Settings,
        answer: Answer,
    ) -> Self {
        let pairs = Cow::Borrowed(&model.pairs[..]);
        let settings = settings.clone();
        let applies = |warning: &&Warning| kind != Kind::Assigned || !warning.is(Code::PlaceholderCapacities);
        let warnings = model.warnings().iter().filter(applies).cloned().collect();
        Self {
            model,
            kind,
            pairs,
            problem,
            settings,
            answer,
            tie_range: None,
            ties_with_today: false,
            warnings,
        }
    }

    pub(super) fn with_warnings(mut self, warnings: impl IntoIterator<Item = Warning>) -> Self {
        self.warnings.extend(warnings);
        self
    }

    /// An error if its solve was stopped early.
    pub(crate) fn finished(self) -> Result<Self> {
        self.model.check_finished(&self.answer).map(|()| self)
    }

    /// Notes that the job was stopped early, before `part` of it ended.
    pub(super) fn without(mut self, part: &str) -> Self {
        if !is_stopped_early(&self.warnings) {
            self.warnings.push(stopped_early(part));
        }
        self.answer.status = Status::NotConverged;
        self
    }

    /// The model that was solved.
    pub fn model(&self) -> &'a Model<'a> {
        self.model
    }

    /// The sum of all pairs' flows.
    pub fn capacity(&self) -> f64 {
        total((0..self.pairs.len()).map(|index| self.pair_flow(index)))
    }

    /// The time that all the trips spend moving: without tolls, and without queues at full links.
    pub fn vehicle_time(&self) -> f64 {
        let flows = self.link_flows();
        let times = self.model.link_times(&flows);
        total(flows.iter().zip(times).map(|(flow, time)| flow * time))
    }

    /// The value that the solver minimised; see [`solver`](crate::solver).
    pub fn objective(&self) -> f64 {
        self.answer.objective
    }

    /// How far the objective can be above the best, as a share of it.
    #[doc(alias = "duality gap")]
    pub fn gap(&self) -> f64 {
        self.answer.gap
    }

    /// Whether the gap asked for was reached, here and in any solve that this rests on.
    pub fn status(&self) -> Status {
        self.answer.status
    }

    /// The rounds of route search that were made.
    pub fn iterations(&self) -> usize {
        self.answer.iterations
    }

    /// What qualifies this solution, from its model too.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// The pairs that took part, and the demand that did not.
    pub(crate) fn tallies(&self) -> (Tally, LeftOut) {
        let mut left_out = *self.model.left_out();
        if self.kind == Kind::Assigned {
            left_out.zero_time = Tally::default();
        }
        (Tally::of(&self.pairs), left_out)
    }

    /// Clamps a flow that rounding has put just over its cap.
    fn within(&self, flow: f64, cap: f64) -> f64 {
        if self.settings.method == Method::Exact { flow.min(cap) } else { flow }
    }

    fn pair_flow(&self, index: usize) -> f64 {
        self.answer.pairs[index].flow().min(self.problem.pairs[index].potential)
    }

    fn link_flows(&self) -> Vec<f64> {
        let links = self.answer.link_flows.iter().zip(&self.problem.link_caps);
        links.map(|(&flow, &cap)| self.within(flow, cap)).collect()
    }

    /// Every link, in the network's order.
    pub fn links(&self) -> impl ExactSizeIterator<Item = LinkFlow<'a>> {
        let functions =
            if self.kind == Kind::Physical { &self.model.functions } else { &self.problem.functions };
        let flows = self.link_flows();
        let times = self.model.areas.link_times(functions, &flows);
        self.model.network.links().iter().enumerate().map(move |(index, link)| LinkFlow {
            link,
            flow: flows[index],
            time: times[index],
            delay: self.answer.delays[index],
        })
    }

    /// The full links, highest price first. Where prices are equal, the most loaded comes first.
    pub fn bottlenecks(&self) -> Vec<LinkFlow<'a>> {
        let mut full: Vec<LinkFlow> = self.links().filter(LinkFlow::is_full).collect();
        full.sort_by(|a, b| b.delay.total_cmp(&a.delay).then(b.load().total_cmp(&a.load())));
        full
    }

    /// Every pair that took part.
    pub fn pairs(&self) -> impl ExactSizeIterator<Item = PairFlow<'a>> {
        self.pairs.iter().enumerate().map(|(index, pair)| PairFlow {
            origin: self.model.zone_id(pair.origin),
            destination: self.model.zone_id(pair.destination),
            alpha: if let Kind::Alpha(alphas) = &self.kind { Some(alphas[index]) } else { None },
            free_flow_time: pair.free_flow_time,
            current: pair.current,
            potential: pair.potential,
            flow: self.pair_flow(index),
            time: (self.kind != Kind::Physical).then_some(self.answer.pairs[index].cost),
            limited_by: self.limit_of(index),
        })
    }

    /// By pair: the indices of its zones in the network.
    pub(crate) fn pair_ends(&self) -> impl Iterator<Item = [u32; 2]> {
        self.pairs.iter().map(ModelPair::ends)
    }

    fn zone_price(&self, index: usize) -> f64 {
        let pair = &self.pairs[index];
        let zones = &self.answer.zone_prices;
        zones[pair.origin as usize][0] + zones[pair.destination as usize][1]
    }

    fn negligible_price(&self) -> f64 {
        NEGLIGIBLE_PRICE * self.answer.mean_slack
    }

    /// The potential demand that does not travel, and why. An assignment of given trips has none.
    pub fn unserved(&self) -> Unserved {
        let times = self.problem.areas.link_times(&self.problem.functions, &self.answer.link_flows);
        let quickest = self.model.least_costs(&times, &self.pairs);
        let mut unserved = Unserved::default();
        for (index, (pair, outcome)) in self.problem.pairs.iter().zip(&self.answer.pairs).enumerate() {
            if pair.is_fixed() || (outcome.all_travel && outcome.background == 0.0) {
                continue;
            }
            let rest = pair.potential - self.pair_flow(index);
            let queues = (outcome.cost - quickest[index]).max(0.0);
            let zones = self.zone_price(index);
            if quickest[index] >= pair.accepted_time - self.negligible_price()
                || queues + zones <= self.negligible_price()
            {
                unserved.los += rest;
            } else {
                unserved.zone_caps += rest * zones / (zones + queues);
                unserved.full_links += rest * queues / (zones + queues);
            }
        }
        unserved
    }

    fn limit_of(&self, index: usize) -> Option<PairLimit> {
        let pair = &self.problem.pairs[index];
        let outcome = &self.answer.pairs[index];
        let negligible = self.negligible_price();
        let is_capped = self.zone_price(index) > negligible && outcome.cost < pair.accepted_time - negligible;
        let otherwise = if is_capped { PairLimit::ZoneCap } else { PairLimit::Los };
        (!pair.is_fixed()).then_some(if outcome.all_travel { PairLimit::Potential } else { otherwise })
    }

    /// Every zone of the network.
    pub fn zones(&self) -> impl ExactSizeIterator<Item = ZoneFlow<'a>> {
        let mut flows = vec![[0.0; 2]; self.model.zone_caps.len()];
        for (index, pair) in self.pairs.iter().enumerate() {
            let flow = self.pair_flow(index);
            flows[pair.origin as usize][0] += flow;
            flows[pair.destination as usize][1] += flow;
        }
        self.model.network.zones().zip(flows).enumerate().map(|(index, (zone, flows))| {
            let [production_cap, attraction_cap] = self.model.zone_caps[index];
            let [production, attraction] =
                [0, 1].map(|side| self.within(flows[side], self.problem.zone_caps[index][side]));
            let [origin_price, destination_price] = self.answer.zone_prices[index];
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
        self.pairs.iter().zip(&self.answer.pairs).flat_map(|(pair, outcome)| {
            outcome.routes.iter().map(|route| PathFlow {
                origin: self.model.zone_id(pair.origin),
                destination: self.model.zone_id(pair.destination),
                flow: route.flow,
                link_indices: &route.links,
                all_links: self.model.network.links(),
            })
        })
    }
}
