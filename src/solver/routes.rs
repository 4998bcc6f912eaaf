//! The routes found so far for each pair, and the search for better ones.

use super::entropy::Entropy;
use super::shortest::Reach;
use super::{Outcome, Pair, Problem, Search};

/// A way from a pair's origin to its destination.
#[derive(Clone, Debug)]
pub(crate) struct Route {
    pub flow: f64,
    pub links: Box<[u32]>,
    /// The searches in a row that have found it unused.
    idle: u8,
}

/// An unused route stays for so many searches. Without it the prices that keep it unused would sag, and it
/// would come back at once.
const MOST_IDLE: u8 = 2;

impl Route {
    pub(super) fn with_flow(self, flow: f64) -> Self {
        Self { flow, ..self }
    }

    /// `costs` are by link.
    pub(super) fn cost(&self, costs: &[f64]) -> f64 {
        self.links.iter().map(|&link| costs[link as usize]).sum()
    }
}

/// A pair's potential demand, split between its routes and staying at home.
#[derive(Clone, Debug)]
pub(super) struct Split {
    pub routes: Vec<Route>,
    pub at_home: f64,
    /// The cost of the cheapest route at the last search.
    pub least: f64,
    /// Whether staying at home is in use, or near enough to the cheapest choice to be tried.
    pub home_open: bool,
}

impl Split {
    /// A first guess: all at home, or as in an earlier answer to a like problem.
    pub fn new(problem: &Problem, pair: &Pair, earlier: Option<&Outcome>) -> Self {
        let mut split = Self { routes: Vec::new(), at_home: pair.potential, least: 0.0, home_open: true };
        if let Some(earlier) = earlier.filter(|earlier| earlier.flow() > 0.0 && !problem.is_shut(pair)) {
            let flow = earlier.flow();
            let all = pair.is_fixed() || flow > pair.potential * if earlier.all_travel { 0.99 } else { 1.0 };
            let (factor, at_home) =
                if all { (pair.potential / flow, 0.0) } else { (1.0, pair.potential - flow) };
            split.routes =
                earlier.routes.iter().map(|route| route.clone().with_flow(factor * route.flow)).collect();
            split.at_home = at_home;
        }
        split
    }

    pub fn flow(&self) -> f64 {
        self.routes.iter().map(|route| route.flow).sum()
    }

    pub fn has_a_choice(&self) -> bool {
        self.routes.len() + usize::from(self.home_open) > 1
    }
}

/// One search for better routes.
pub(super) struct Survey<'a> {
    pub problem: &'a Problem<'a>,
    pub entropy: Option<Entropy>,
    /// By resource.
    pub costs: &'a [f64],
    /// An unused choice is kept in play while it is within this of the cheapest, since prices will move.
    pub margin: f64,
    /// Whether to find the cost of pairs that would not travel at it.
    pub thorough: bool,
}

/// What a [`Survey`] found.
#[derive(Clone, Copy, Default)]
pub(super) struct Findings {
    /// The pairs' part of the Lagrangian bound.
    pub bound: f64,
    /// How much the pairs would gain at these costs, if each made its best choice.
    pub regret: f64,
    /// The links on all the routes that are kept.
    pub size: usize,
}

impl Survey<'_> {
    /// Gives each pair its cheapest route, and drops routes that are out of play.
    pub fn run(&self, splits: &mut [Split]) -> Findings {
        let mut rest = splits;
        let horizon = |pair: &Pair| {
            if self.thorough {
                f64::INFINITY
            } else {
                self.room(pair) - self.entropy_cost(pair, 0.0) + self.margin
            }
        };
        let searches = self.problem.pairs.chunk_by(|a, b| a.origin == b.origin).map(|pairs| Search {
            origin: pairs[0].origin,
            horizon: pairs.iter().map(horizon).fold(0.0, f64::max),
            job: (pairs, rest.split_off_mut(..pairs.len()).unwrap_or_default()),
        });
        let visit = |reach: &mut dyn Reach, (pairs, splits): &mut (&[Pair], &mut [Split])| {
            let mut found = Findings::default();
            pairs
                .iter()
                .zip(splits.iter_mut())
                .for_each(|(pair, split)| self.visit(reach, pair, split, &mut found));
            found
        };
        // Added in order, so that the sums do not depend on how the threads shared the work.
        let each = self.problem.graph.search(self.costs, searches.collect(), visit);
        each.iter().fold(Findings::default(), |all, one| Findings {
            bound: all.bound + one.bound,
            regret: all.regret + one.regret,
            size: all.size + one.size,
        })
    }

    /// What a pair may spend on links.
    fn room(&self, pair: &Pair) -> f64 {
        self.problem.zone_resources(pair).fold(pair.limit, |room, zone| room - self.costs[zone as usize])
    }

    fn entropy_cost(&self, pair: &Pair, flow: f64) -> f64 {
        self.entropy.filter(|_| !pair.is_fixed()).map_or(0.0, |entropy| entropy.cost(flow))
    }

    fn visit(&self, reach: &mut dyn Reach, pair: &Pair, split: &mut Split, found: &mut Findings) {
        let least = reach.cost_to(pair.destination);
        split.least = least;
        if self.problem.is_shut(pair) {
            return;
        }
        let room = self.room(pair);
        let flow = split.flow();
        let (bound, present) = match self.entropy {
            _ if pair.is_fixed() => (pair.potential * least, flow * least),
            _ if flow == 0.0 && least.is_infinite() => (0.0, 0.0),
            Some(entropy) => {
                (entropy.bound(room - least, pair.potential), entropy.objective(flow) + flow * (least - room))
            }
            None => (pair.potential * (least - room).min(0.0), flow * (least - room)),
        };
        found.bound += bound;
        found.regret += present - bound;

        let room = room - self.entropy_cost(pair, flow);
        let mut known = f64::INFINITY;
        split.routes.retain_mut(|route| {
            let cost = route.cost(self.costs);
            route.idle = if route.flow > 0.0 { 0 } else { route.idle.saturating_add(1) };
            let kept = route.idle <= MOST_IDLE || cost < least.min(room) + self.margin;
            if kept {
                known = known.min(cost);
                found.regret += route.flow * (cost - least);
                found.size += route.links.len();
            }
            kept
        });
        // A hierarchy adds a route's costs in another order, so the two sums can differ in their last bits.
        if least < room + self.margin && least < known * (1.0 - 1e-14) {
            let links = reach.route_to(pair.destination);
            if split.routes.iter().all(|route| route.links != links) {
                let flow = if pair.is_fixed() { std::mem::take(&mut split.at_home) } else { 0.0 };
                found.size += links.len();
                split.routes.reserve_exact(1);
                split.routes.push(Route { flow, links, idle: 0 });
            }
        }
        split.home_open = split.at_home > 0.0 || room < least + self.margin;
    }
}
