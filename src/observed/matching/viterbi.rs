//! Hidden Markov map matching, after Newson and Krumm (2009), <https://doi.org/10.1145/1653771.1653818>.
//!
//! A state is a place on a link near a ping. A transition costs its route's free-flow time, so costs add along a route.
//! One A* search over links, from all of a ping's states at once, is therefore one step of the Viterbi algorithm.
//! No table of distances is needed, and turn bans hold exactly.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use super::roads::{Candidate, Point, Roads, SEARCH_METRES, distance};

/// A state that is less likely than the best by this logarithm is dropped.
const BEAM: f32 = 7.0;
/// A ping is taken for an outlier if a route through it costs this much more than one that passes it by.
const OUTLIER: f32 = 8.0;
const USUAL_DETOUR: f32 = 1.2;
/// The cost of a route that makes it e times less likely: this, and a share of the track's usual step.
const BETA_METRES: f32 = 12.0;
const BETA_SHARE: f32 = 0.1;
/// The A* heuristic takes a metre to cost this. Only roads much quicker than the usual one cost less.
const HEURISTIC_COST: f32 = 0.75;
/// A ping within both of these of the one before adds nothing. One within the metres alone repeats much of its error.
const NEAR_METRES: f32 = 25.0;
const NEAR_SECONDS: f32 = 10.0;
const NEAR_WEIGHT: f32 = 0.4;
/// A standing vehicle may seem to drift so far back along its link.
const DRIFT_METRES: f32 = 45.0;
/// A route between two pings is no quicker than this, and no longer than a multiple of the straight line and a loop.
const MAX_METRES_A_SECOND: f32 = 55.0;
const MAX_DETOUR: f32 = 2.5;
const LOOP_METRES: f32 = 800.0;
/// A track goes on across one ping that fits no route, or across several within this time. Otherwise it is broken.
const MAX_BRIDGED_SECONDS: f32 = 45.0;
/// Less than this of the first or the last link is within a ping's error.
const MIN_END_METRES: f32 = 4.0;

#[derive(Clone, Copy)]
pub(super) struct Ping {
    pub point: Point,
    /// From the track's start.
    pub seconds: f32,
}

/// An unbroken part of a track.
#[derive(Default)]
pub(super) struct Route {
    pub links: Vec<u32>,
    /// For each ping that was used: its seconds, and its metres from the first link's tail. Both never fall.
    pub marks: Vec<[f32; 2]>,
    /// The first and the last of its pings, and how many between them fit no route.
    pub pings: Range<usize>,
    pub skipped: usize,
}

struct State {
    place: Candidate,
    score: f32,
    ping: u32,
    /// The state before it, and the links entered since, as a range of [`Matcher::paths`] from the last to the first.
    before: u32,
    path: Range<u32>,
}

/// The best way found to a link's tail.
#[derive(Clone, Copy, Default)]
struct Label {
    /// The search that set it, and that in which its link is a candidate.
    search: u32,
    wanted_in: u32,
    candidate: u32,
    score: f32,
    metres: f32,
    /// The link before it, or [`NONE`] if it follows the state `origin` at once.
    before: u32,
    origin: u32,
}

const NONE: u32 = u32::MAX;

/// One thread's working space.
#[derive(Default)]
pub(super) struct Matcher {
    labels: Vec<Label>,
    search: u32,
    /// Each is the bits of a score, which is never negative, above a link.
    queue: BinaryHeap<Reverse<u64>>,
    candidates: Vec<Candidate>,
    /// By candidate: its best score, the state that gives it, and whether it stays on that state's link.
    best: Vec<(f32, u32, bool)>,
    states: Vec<State>,
    paths: Vec<u32>,
}

impl Matcher {
    /// The parts of a track that follow the roads, in order. `pings` are in order of time.
    pub fn routes(&mut self, roads: &Roads, pings: &[Ping]) -> Vec<Route> {
        if self.search > u32::MAX / 2 {
            *self = Self::default();
        }
        self.labels.resize(roads.links.len(), Label::default());
        let mut used: Vec<usize> = Vec::with_capacity(pings.len());
        for (index, ping) in pings.iter().enumerate() {
            let is_new = |&last: &usize| {
                ping.seconds - pings[last].seconds >= NEAR_SECONDS
                    || distance(ping.point, pings[last].point) >= NEAR_METRES
            };
            used.extend((index + 1 == pings.len() || used.last().is_none_or(is_new)).then_some(index));
        }
        let metres: f32 = used.windows(2).map(|two| distance(pings[two[0]].point, pings[two[1]].point)).sum();
        let weight = 1.0 / (BETA_METRES + BETA_SHARE * metres / used.len() as f32);
        let (mut routes, mut rest) = (Vec::new(), &used[..]);
        while !rest.is_empty() {
            let (taken, route) = self.first_route(roads, pings, rest, weight);
            routes.extend(route);
            rest = &rest[taken..];
        }
        routes
    }

    /// Follows the pings at `used` until the track breaks, and says how many of them that took.
    fn first_route(
        &mut self,
        roads: &Roads,
        pings: &[Ping],
        used: &[usize],
        weight: f32,
    ) -> (usize, Option<Route>) {
        self.states.clear();
        self.paths.clear();
        roads.candidates(pings[used[0]].point, &mut self.candidates);
        let start = |&place: &Candidate| State {
            place,
            score: place.emission,
            ping: used[0] as u32,
            before: NONE,
            path: 0..0,
        };
        self.states.extend(self.candidates.iter().map(start));
        let (mut layer, mut last) = (0..self.states.len(), 0);
        for (step, &index) in used.iter().enumerate().skip(1) {
            let (from, to) = (pings[used[last]], pings[index]);
            if layer.is_empty() || (step - last > 2 && to.seconds - from.seconds > MAX_BRIDGED_SECONDS) {
                break;
            }
            let oldest = self.states[layer.end - 1].ping as usize;
            if self.step(
                roads,
                layer.clone(),
                [pings[oldest], to],
                index as u32,
                weight,
                oldest == used[last],
            ) {
                (layer, last) = (layer.end..self.states.len(), step);
            }
        }
        let newest = layer.filter(|&state| self.states[state].ping as usize == used[last]);
        let best = newest.min_by(|&a, &b| self.states[a].score.total_cmp(&self.states[b].score));
        let route = best.filter(|_| last > 0).and_then(|best| self.trace(roads, best, pings));
        (last + 1, route.map(|route| Route { skipped: last + 1 - route.marks.len(), ..route }))
    }

    /// Adds the states of the ping `to`, from those in `layer`. It is false if no route reaches any.
    /// If it `may_pass` this ping by, those in `layer` follow the new ones, as they would stand had it not been.
    fn step(
        &mut self,
        roads: &Roads,
        layer: Range<usize>,
        [from, to]: [Ping; 2],
        ping: u32,
        weight: f32,
        may_pass: bool,
    ) -> bool {
        roads.candidates(to.point, &mut self.candidates);
        if self.candidates.is_empty() {
            return false;
        }
        let straight = distance(from.point, to.point);
        let most_metres = (MAX_METRES_A_SECOND * (to.seconds - from.seconds))
            .min(MAX_DETOUR * straight + LOOP_METRES)
            + 2.0 * SEARCH_METRES;
        let trust = if straight < NEAR_METRES { NEAR_WEIGHT } else { 1.0 };
        self.search += 1;
        self.queue.clear();
        self.best.clear();
        self.best.resize(self.candidates.len(), (f32::INFINITY, NONE, false));
        let mut nearest = f32::INFINITY;
        for (index, candidate) in (0..).zip(&mut self.candidates) {
            candidate.emission *= trust;
            nearest = nearest.min(candidate.emission);
            let label = &mut self.labels[candidate.link as usize];
            (label.wanted_in, label.candidate) = (self.search, index);
        }

        // Scores are relative to the best, so that none is negative.
        let lowest = self.states[layer.clone()].iter().map(|state| state.score).fold(0.0, f32::min);
        self.states[layer.clone()].iter_mut().for_each(|state| state.score -= lowest);
        let mut least = f32::INFINITY;
        for origin in layer.clone() {
            let State { place, score, .. } = self.states[origin];
            let (label, link) = (self.labels[place.link as usize], &roads.links[place.link as usize]);
            if label.wanted_in == self.search {
                let next = self.candidates[label.candidate as usize];
                let moved = next.offset - place.offset;
                if (-DRIFT_METRES..=most_metres).contains(&moved) {
                    // A drift back is undone by the next step, which pays for those metres again.
                    let total = score + weight * link.cost_a_metre * moved.abs() + next.emission;
                    self.best[label.candidate as usize] = (total, origin as u32, true);
                    least = least.min(total);
                }
            }
        }
        // What is left to pay from a link's tail is at least this much a metre, beyond the ping's own error.
        let reach = Reach { goal: to.point, rate: weight * HEURISTIC_COST, nearest, weight, most_metres };
        for origin in layer.clone() {
            let State { place, score, .. } = self.states[origin];
            let link = &roads.links[place.link as usize];
            let metres = (link.metres - place.offset).max(0.0);
            let score = score + weight * link.cost_a_metre * metres;
            self.leave(
                roads,
                place.link,
                Label { score, metres, before: NONE, origin: origin as u32, ..Label::default() },
                &reach,
                least,
            );
        }
        while let Some(Reverse(entry)) = self.queue.pop() {
            let (bound, index) = (f32::from_bits((entry >> 32) as u32), entry as u32);
            if bound > least + BEAM {
                break;
            }
            let (label, link) = (self.labels[index as usize], &roads.links[index as usize]);
            if bound > label.score + reach.rest(link.tail) {
                continue;
            }
            if label.wanted_in == self.search {
                let next = self.candidates[label.candidate as usize];
                let total = label.score + weight * link.cost_a_metre * next.offset + next.emission;
                if total < self.best[label.candidate as usize].0 && label.metres + next.offset <= most_metres
                {
                    self.best[label.candidate as usize] = (total, label.origin, false);
                    least = least.min(total);
                }
            }
            let (score, metres) =
                (label.score + weight * link.cost_a_metre * link.metres, label.metres + link.metres);
            self.leave(roads, index, Label { score, metres, before: index, ..label }, &reach, least);
        }

        for (&place, &(total, before, stays)) in self.candidates.iter().zip(&self.best) {
            if total < least + BEAM {
                let (start, mut link) = (self.paths.len() as u32, if stays { NONE } else { place.link });
                while link != NONE {
                    self.paths.push(link);
                    link = self.labels[link as usize].before;
                }
                self.states.push(State {
                    place,
                    score: total - least,
                    ping,
                    before,
                    path: start..self.paths.len() as u32,
                });
            }
        }
        // If even the best route here is far dearer than a usual one, the next step may pass this ping by.
        let is_suspect = least.is_finite() && least > OUTLIER + weight * USUAL_DETOUR * straight;
        for origin in layer.filter(|_| is_suspect && may_pass) {
            let State { place, score, ping, before, ref path } = self.states[origin];
            self.states.push(State {
                place,
                score: score + OUTLIER - least,
                ping,
                before,
                path: path.clone(),
            });
        }
        least.is_finite()
    }

    /// Offers each exit of `link` the way that `at_head` describes. `least` is the best total so far.
    #[inline]
    fn leave(&mut self, roads: &Roads, link: u32, at_head: Label, reach: &Reach, least: f32) {
        let exits = roads.exits(link);
        let Some(&(first, _)) = exits.first().filter(|_| at_head.metres <= reach.most_metres) else { return };
        let rest = reach.rest(roads.links[first as usize].tail);
        for &(next, turn) in exits {
            let (score, label) = (at_head.score + reach.weight * turn, &mut self.labels[next as usize]);
            if score + rest <= least + BEAM && (label.search != self.search || score < label.score) {
                *label = Label {
                    search: self.search,
                    wanted_in: label.wanted_in,
                    candidate: label.candidate,
                    score,
                    ..at_head
                };
                self.queue.push(Reverse(u64::from((score + rest).to_bits()) << 32 | u64::from(next)));
            }
        }
    }

    /// The route that ends in the state `last`, unless it goes nowhere.
    fn trace(&self, roads: &Roads, last: usize, pings: &[Ping]) -> Option<Route> {
        let before = |state: &&State| self.states.get(state.before as usize);
        let chain: Vec<&State> = std::iter::successors(Some(&self.states[last]), before).collect();
        let first = chain[chain.len() - 1];
        let metres_of = |link: u32| roads.links[link as usize].metres;
        let (mut links, mut marks, mut tail) = (vec![first.place.link], Vec::with_capacity(chain.len()), 0.0);
        for state in chain.iter().rev() {
            for &link in self.paths[state.path.start as usize..state.path.end as usize].iter().rev() {
                tail += metres_of(links[links.len() - 1]);
                links.push(link);
            }
            marks.push([pings[state.ping as usize].seconds, tail + state.place.offset]);
        }
        make_monotone(&mut marks);
        if links.len() > 1 && marks[marks.len() - 1][1] - tail < MIN_END_METRES {
            links.pop();
            marks.iter_mut().for_each(|mark| mark[1] = mark[1].min(tail));
        }
        if links.len() > 1 && metres_of(links[0]) - marks[0][1] < MIN_END_METRES {
            let dropped = metres_of(links.remove(0));
            marks.iter_mut().for_each(|mark| mark[1] = (mark[1] - dropped).max(0.0));
        }
        let pings = first.ping as usize..chain[0].ping as usize + 1;
        (marks[marks.len() - 1][1] - marks[0][1] >= NEAR_METRES).then_some(Route {
            links,
            marks,
            pings,
            skipped: 0,
        })
    }
}

/// What one search is looking for.
struct Reach {
    goal: Point,
    rate: f32,
    nearest: f32,
    weight: f32,
    most_metres: f32,
}

impl Reach {
    /// The A* heuristic.
    #[inline]
    fn rest(&self, point: Point) -> f32 {
        self.nearest + self.rate * (distance(point, self.goal) - NEAR_METRES).max(0.0)
    }
}

/// Isotonic regression of the marks' metres, by pooling adjacent violators. It averages a standing vehicle's drift.
fn make_monotone(marks: &mut [[f32; 2]]) {
    let mut blocks: Vec<(f32, usize)> = Vec::with_capacity(marks.len());
    for mark in marks.iter() {
        let (mut mean, mut count) = (mark[1], 1);
        while let Some((earlier, more)) = blocks.pop_if(|(earlier, _)| *earlier > mean) {
            mean += (earlier - mean) * more as f32 / (count + more) as f32;
            count += more;
        }
        blocks.push((mean, count));
    }
    let means = blocks.into_iter().flat_map(|(mean, count)| std::iter::repeat_n(mean, count));
    marks.iter_mut().zip(means).for_each(|(mark, mean)| mark[1] = mean);
}
