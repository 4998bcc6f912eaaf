//! Ultimate and practical capacity: the most departures that fit, when trips choose where to go.
//!
//! The *lower level* takes each origin's departures, shares them among its destinations by a logit model
//! and routes them in equilibrium. That is the solver's own problem, with the impedance as the entropy's
//! gamma and a limit so high that each origin fills its cap. The *upper level* moves the departures by
//! sequential linear programming. It is a local search, so it runs from several starts.

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256Plus;
use rayon::prelude::*;

use super::model::zone_totals;
use super::packing::{self, Column};
use super::{Kind, Model, Solution};
use crate::Progress;
use crate::solver::{self, Answer, Outcome, Pair, Problem, Settings};

const STARTS: u64 = 4;
const MOST_STEPS: usize = 40;
/// An origin keeps this share of its most, so that where its trips would go stays known.
const LEAST_SHARE: f64 = 1e-6;
/// Up to this many origins times links, slopes come from a solve for each origin. Beyond it they come from
/// the routes that the origin's trips take now, which overlooks the others' rerouting.
const SMALL: usize = 5000;

pub(super) struct Bilevel<'a> {
    model: &'a Model<'a>,
    /// For each of the model's pairs in turn: today's trips, which are fixed, then the added ones.
    problem: Problem<'a>,
    settings: Settings,
    impedance: f64,
    /// Each zone that can send more, with the most that it can.
    origins: Vec<(usize, f64)>,
    /// By row, which is a link or else a zone's arrivals: its cap, and its load with nothing added.
    caps: Vec<f64>,
    base: Vec<f64>,
    is_small: bool,
}

/// The departures as shares of each origin's most, and what comes of them.
struct Point {
    shares: Vec<f64>,
    answer: Answer,
    /// By row: flow over cap.
    loads: Vec<f64>,
}

impl<'a> Bilevel<'a> {
    /// `today` is the equilibrium of the trips that stay, if they do. It fits the links.
    pub fn new(model: &'a Model, impedance: f64, today: Option<&Answer>, settings: &Settings) -> Self {
        let kept = if today.is_some() { 1.0 } else { 0.0 };
        let totals = zone_totals(model.network, &model.pairs);
        let room: Vec<[f64; 2]> = (model.zone_caps.iter().zip(&totals))
            .map(|(caps, totals)| [0, 1].map(|side| (caps[side] - kept * totals[side]).max(0.0)))
            .collect();
        let functions = model.tolled_functions();
        // An origin with no cap cannot send more than all the links hold, nor than its demand if they have no caps.
        let beyond = model.link_caps.iter().copied().filter(|cap| cap.is_finite()).sum::<f64>();
        let slowest: Vec<f64> = functions
            .iter()
            .zip(&model.link_caps)
            .map(|(function, &cap)| function.time(cap))
            .map(|time| if time.is_nan() { 0.0 } else { time })
            .collect();
        let slow_times = model.graph.least_costs(&slowest, &model.pairs, super::pairs::ModelPair::ends);

        let mut pairs = Vec::new();
        let mut origins = Vec::new();
        let mut first = 0;
        for group in model.pairs.chunk_by(|a, b| a.origin == b.origin) {
            let origin = group[0].origin as usize;
            let is_open = |index: &usize| {
                group[*index].potential > 0.0 && room[group[*index].destination as usize][1] > 0.0
            };
            let nearest = (0..group.len())
                .filter(is_open)
                .map(|index| slow_times[first + index])
                .fold(f64::INFINITY, f64::min);
            let most = room[origin][0].min(beyond + group.iter().map(|pair| pair.potential).sum::<f64>());
            let sends = most > 0.0 && nearest.is_finite();
            let accepted_time =
                if sends { 2.0 * nearest + (most.ln().max(0.0) + 2.0) / impedance } else { 0.0 };
            for (index, pair) in group.iter().enumerate() {
                let potential = if sends && is_open(&index) { 2.0 * most } else { 0.0 };
                pairs.extend([pair.fixed(kept), Pair { potential, ..pair.accepting(accepted_time) }]);
            }
            origins.extend(sends.then_some((origin, most)));
            first += group.len();
        }
        let caps: Vec<f64> = model.link_caps.iter().copied().chain(room.iter().map(|room| room[1])).collect();
        let mut base: Vec<f64> = today.into_iter().flat_map(|today| model.loads(today)).collect();
        base.resize(caps.len(), 0.0);
        let is_small = origins.len() * functions.len() <= SMALL;
        let mut settings = settings.exact_within(if is_small { 1e-11 } else { 1e-7 });
        settings.entropy = Some(impedance);
        let zone_caps = vec![[f64::INFINITY; 2]; room.len()];
        let problem = Problem {
            graph: &model.graph,
            link_caps: vec![f64::INFINITY; functions.len()],
            functions,
            zone_caps,
            pairs,
        };
        Self { model, problem, settings, impedance, origins, caps, base, is_small }
    }

    /// The best solution, and the capacity found from each start.
    pub fn search(&self) -> (Solution<'a>, Vec<f64>) {
        let total = |answer: &Answer| answer.pairs.iter().map(Outcome::flow).sum::<f64>();
        let mut answers: Vec<Answer> =
            (0..STARTS).into_par_iter().map(|start| self.climb(start).answer).collect();
        let totals: Vec<f64> = answers.iter().map(total).collect();
        let best = (0..totals.len()).max_by(|&a, &b| totals[a].total_cmp(&totals[b])).unwrap_or(0);
        (self.solution(answers.swap_remove(best)), totals)
    }

    fn climb(&self, start: u64) -> Point {
        // Today's pattern, then equal departures, then patterns drawn by lot.
        let mut random = Xoshiro256Plus::seed_from_u64(start);
        let least = self.origins.iter().map(|&(_, most)| most).fold(f64::INFINITY, f64::min);
        let share = |&(_, most): &(usize, f64)| match start {
            0 => 0.2,
            1 => 0.2 * least / most,
            _ => random.gen_range(0.0_f64..0.7).powi(2),
        };
        let mut point = self.fitted(self.point(self.origins.iter().map(share).collect(), None));
        let mut reaches = vec![0.3_f64; self.origins.len()];
        let mut before = vec![0.0; self.origins.len()];
        for step in 0..MOST_STEPS {
            (self.model.observer)(Progress::Stage(&format!(
                "Start {} of {STARTS}, step {}",
                start + 1,
                step + 1
            )));
            let room: Vec<f64> = point.loads.iter().map(|load| 1.0 - load).collect();
            let Some(changes) = packing::best_changes(&self.columns(&point, &reaches), &room) else { break };
            let moved: f64 =
                changes.iter().zip(&self.origins).map(|(change, (_, most))| change.abs() * most).sum();
            if moved <= self.tolerance() * self.departures(&point) {
                break;
            }
            // An origin that turns back has gone too far, and late in the search all must settle.
            for ((reach, change), before) in reaches.iter_mut().zip(&changes).zip(&before) {
                *reach *= if change * before < 0.0 {
                    0.5
                } else if 2 * step > MOST_STEPS {
                    0.7
                } else {
                    1.0
                };
            }
            point = self.point(
                point.shares.iter().zip(&changes).map(|(share, change)| share + change).collect(),
                Some(&point),
            );
            before = changes;
        }
        self.fitted(point)
    }

    fn tolerance(&self) -> f64 {
        if self.is_small { 2e-6 } else { 1e-4 }
    }

    fn departures(&self, point: &Point) -> f64 {
        point.shares.iter().zip(&self.origins).map(|(share, (_, most))| share * most).sum()
    }

    /// Solves the lower level.
    fn point(&self, shares: Vec<f64>, near: Option<&Point>) -> Point {
        let mut problem = self.problem.clone();
        self.origins
            .iter()
            .zip(&shares)
            .for_each(|(&(zone, most), share)| problem.zone_caps[zone][0] = share * most);
        let start = near.map(|near| self.rescaled(near, &shares));
        let answer = solver::solve(&problem, &self.settings, start.as_ref(), &|_, _| {});
        let flows = answer.link_flows.iter().chain(answer.zone_flows.iter().map(|[_, arrivals]| arrivals));
        let loads =
            flows.zip(&self.caps).map(|(&flow, cap)| if flow > 0.0 { flow / cap } else { 0.0 }).collect();
        Point { shares, answer, loads }
    }

    /// What the answer at `shares` would be, if times stayed as they are at `near`.
    fn rescaled(&self, near: &Point, shares: &[f64]) -> Answer {
        let mut start = near.answer.clone();
        let mut factors = vec![1.0; self.problem.zone_caps.len()];
        for ((&(zone, _), share), before) in self.origins.iter().zip(shares).zip(&near.shares) {
            factors[zone] = share / before;
            let price = &mut start.zone_prices[zone][0];
            *price = (*price - factors[zone].ln() / self.impedance).max(0.0);
        }
        for (pair, outcome) in
            self.problem.pairs.iter().zip(&mut start.pairs).filter(|(pair, _)| !pair.is_fixed())
        {
            outcome.routes.iter_mut().for_each(|route| route.flow *= factors[pair.origin as usize]);
        }
        start
    }

    /// Scales all the departures down until every row fits.
    fn fitted(&self, mut point: Point) -> Point {
        for attempt in 0..60 {
            let overloads = point.loads.iter().zip(&self.base).filter(|(load, _)| **load > 1.0 + 1e-9);
            let Some(fits) =
                overloads.map(|(load, base)| ((1.0 - base) / (load - base)).max(0.0)).reduce(f64::min)
            else {
                break;
            };
            // Others move onto a link as it empties, so a row that stays overloaded needs a longer step.
            let factor = (fits.powf(1.5_f64.powi(attempt)) * (1.0 - 0.1 * self.tolerance())).max(1e-3);
            point = self.point(point.shares.iter().map(|share| factor * share).collect(), Some(&point));
        }
        point
    }

    fn columns(&self, point: &Point, reaches: &[f64]) -> Vec<Column> {
        let all: f64 = self.origins.iter().map(|(_, most)| most).sum();
        let column = |(index, &(_, most)): (usize, &(usize, f64))| {
            let share = point.shares[index];
            let reach = reaches[index];
            let slopes =
                if self.is_small { self.differences(point, index) } else { self.proportions(point, index) };
            let loads = (0..).zip(slopes).filter(|(_, slope)| slope.abs() > 1e-5).collect();
            Column {
                gain: most / all,
                range: [(LEAST_SHARE - share).clamp(-reach, 0.0), (1.0 - share).clamp(0.0, reach)],
                loads,
            }
        };
        self.origins.iter().enumerate().map(column).collect()
    }

    /// By row: the change in load for each unit of an origin's share, from one more solve.
    fn differences(&self, point: &Point, origin: usize) -> Vec<f64> {
        const STEP: f64 = 2e-3;
        let mut shares = point.shares.clone();
        shares[origin] += STEP;
        self.point(shares, Some(point))
            .loads
            .iter()
            .zip(&point.loads)
            .map(|(after, before)| (after - before) / STEP)
            .collect()
    }

    /// The same, if more trips from the origin go as its present ones do.
    fn proportions(&self, point: &Point, origin: usize) -> Vec<f64> {
        let (zone, most) = self.origins[origin];
        let first = self.problem.pairs.partition_point(|pair| (pair.origin as usize) < zone);
        let pairs = self
            .problem
            .pairs
            .iter()
            .zip(&point.answer.pairs)
            .skip(first)
            .take_while(|(pair, _)| pair.origin as usize == zone);
        let mut flows = vec![0.0; self.caps.len()];
        let mut sent = 0.0;
        for (pair, outcome) in pairs.filter(|(pair, _)| !pair.is_fixed()) {
            for route in &outcome.routes {
                route.links.iter().for_each(|&link| flows[link as usize] += route.flow);
                flows[self.problem.functions.len() + pair.destination as usize] += route.flow;
                sent += route.flow;
            }
        }
        flows
            .iter()
            .zip(&self.caps)
            .map(|(&flow, cap)| if flow > 0.0 { flow / sent * most / cap } else { 0.0 })
            .collect()
    }

    /// Joins each pair's kept and added trips.
    fn solution(&self, mut answer: Answer) -> Solution<'a> {
        let mut outcomes = std::mem::take(&mut answer.pairs).into_iter();
        let mut problem = self.model.fixed_problem(self.model.tolled_functions(), &self.model.pairs, 0.0);
        for pair in &mut problem.pairs {
            let (Some(mut kept), Some(added)) = (outcomes.next(), outcomes.next()) else { break };
            for route in added.routes {
                match kept.routes.iter_mut().find(|other| other.links == route.links) {
                    Some(same) => same.flow += route.flow,
                    None => kept.routes.push(route),
                }
            }
            pair.potential = kept.flow();
            answer.pairs.push(kept);
        }
        // The origins' prices only served to hold their departures.
        answer.zone_prices.fill([0.0; 2]);
        answer.objective = problem
            .functions
            .iter()
            .zip(&answer.link_flows)
            .map(|(function, &flow)| function.integral(flow))
            .sum();
        Solution::new(self.model, Kind::Loaded, problem, &self.settings, answer)
    }
}
