//! Paired alternative segments (PAS), as in Bar-Gera's TAPAS algorithm.
//!
//! A pair's alternatives are its routes and its excess demand, which does not travel. Its busiest route is its
//! *base*, and flow shifts between the base and each other alternative. Two routes differ on a few links only,
//! and many pairs' routes differ on the same few. All those shifts share one [`Pas`], whose cost is summed once.
//!
//! Where flow shifts between excess demand and a route, the first segment has no links and the second is the
//! whole route.

use std::ops::Range;

use rayon::prelude::*;

use super::routes::RouteSet;
use super::{Pair, Problem};

const PAIRS_PER_TASK: usize = 512;

/// Breaks rounding ties towards not travelling, whose cost it multiplies. BPR is so flat near no flow that
/// a few vehicles add less to a route's cost than rounding does.
const TIE_BREAK: f64 = 1.0 - 8.0 * f64::EPSILON;

/// A resource on one segment only: `sign` is -1 on the first and 1 on the second.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct SegmentResource {
    pub resource: u32,
    pub sign: f32,
}

/// An area that the two segments use unequally: `weight` is the second's use less the first's.
#[derive(Clone, Copy)]
pub(super) struct SegmentArea {
    pub resource: u32,
    pub weight: f64,
}

/// One pair of alternative segments.
#[derive(Clone)]
pub(super) struct Pas {
    /// Its indices in [`PasSet::members`].
    pub members: Range<u32>,
    /// Its indices in [`PasSet::areas`].
    pub areas: Range<u32>,
    /// Its indices in [`PasSet::shifts`].
    pub shifts: Range<u32>,
    /// If the first segment is excess demand: the cost of not travelling. Otherwise 0.
    pub excess_cost: f64,
    /// If the first segment is excess demand: how many routes the pair has. Otherwise 0.
    pub pair_routes: u32,
}

/// Every PAS, in flat arrays.
#[derive(Default)]
pub(super) struct PasSet {
    pub all: Vec<Pas>,
    pub members: Vec<SegmentResource>,
    pub areas: Vec<SegmentArea>,
    /// For each pair on a PAS: the indices in `flows` of its alternatives on the first and the second segment.
    pub shifts: Vec<[u32; 2]>,
    /// For each pair that has alternatives, in turn: its excess demand, then each route's flow.
    pub flows: Vec<f64>,
}

/// One pair's PAS, before equal ones are merged.
struct Candidate {
    /// Of its members, to bring equal ones together.
    hash: u64,
    batch: u32,
    /// Its indices in its batch's `members`.
    members: Range<u32>,
    shift: [u32; 2],
    excess_cost: f64,
    pair_routes: u32,
}

/// What one parallel task finds.
#[derive(Default)]
struct Batch<'a> {
    index: u32,
    seed: u64,
    working_set: Option<&'a [bool]>,
    candidates: Vec<Candidate>,
    members: Vec<SegmentResource>,
    flows: Vec<f64>,
}

impl PasSet {
    /// Finds every PAS of the present routes. Each `seed` gives them in another order.
    ///
    /// `working_set` is by resource. If it is given, the segments have only the resources that are in it.
    pub fn gather(
        &mut self,
        problem: &Problem,
        route_sets: &[RouteSet],
        working_set: Option<&[bool]>,
        seed: u64,
    ) {
        let pairs: Vec<usize> =
            (0..route_sets.len()).filter(|&pair| route_sets[pair].has_alternatives()).collect();
        let find = |uses: &mut Vec<u8>, (index, pairs): (usize, &[usize])| {
            let mut batch = Batch { index: index as u32, seed, working_set, ..Batch::default() };
            pairs
                .iter()
                .for_each(|&pair| batch.add_pair(problem, &problem.pairs[pair], &route_sets[pair], uses));
            batch
        };
        let no_uses = || vec![0; problem.link_caps.len()];
        let mut batches: Vec<Batch> =
            pairs.par_chunks(PAIRS_PER_TASK).enumerate().map_init(no_uses, find).collect();

        self.all.clear();
        self.members.clear();
        self.areas.clear();
        self.shifts.clear();
        self.flows.clear();
        let mut candidates = Vec::new();
        for batch in &mut batches {
            let first = self.flows.len() as u32;
            let renumbered =
                |each: Candidate| Candidate { shift: each.shift.map(|index| first + index), ..each };
            candidates.extend(batch.candidates.drain(..).map(renumbered));
            self.flows.append(&mut batch.flows);
        }
        candidates.sort_unstable_by_key(|each| (each.hash, each.shift));
        let members = |each: &Candidate| &batches[each.batch as usize].members[indices(&each.members)];
        let are_equal = |a: &Candidate, b: &Candidate| {
            a.hash == b.hash && a.excess_cost == b.excess_cost && members(a) == members(b)
        };
        for equal in candidates.chunk_by(are_equal) {
            let first_member = self.members.len() as u32;
            let first_shift = self.shifts.len() as u32;
            self.members.extend(members(&equal[0]));
            self.shifts.extend(equal.iter().map(|each| each.shift));
            let areas = self.add_areas(problem, members(&equal[0]));
            self.all.push(Pas {
                areas,
                members: first_member..self.members.len() as u32,
                shifts: first_shift..self.shifts.len() as u32,
                excess_cost: equal[0].excess_cost,
                pair_routes: equal[0].pair_routes,
            });
        }
    }

    fn add_areas(&mut self, problem: &Problem, members: &[SegmentResource]) -> Range<u32> {
        let first = self.areas.len();
        for member in members.iter().take_while(|_| !problem.areas.uses.is_empty()) {
            let Some(own) = problem.areas.use_of(member.resource as usize) else { continue };
            let resource = problem.first_area() as u32 + own.area;
            let weight = f64::from(member.sign) * own.weight;
            match self.areas[first..].iter_mut().rfind(|area| area.resource == resource) {
                Some(area) => area.weight += weight,
                None => self.areas.push(SegmentArea { resource, weight }),
            }
        }
        first as u32..self.areas.len() as u32
    }

    /// Writes the flows back to the pairs.
    pub fn scatter(&self, route_sets: &mut [RouteSet]) {
        let alternatives = route_sets.iter_mut().filter(|set| set.has_alternatives()).flat_map(|set| {
            [&mut set.excess].into_iter().chain(set.routes.iter_mut().map(|route| &mut route.flow))
        });
        alternatives.zip(&self.flows).for_each(|(alternative, &flow)| *alternative = flow);
    }
}

pub(super) fn indices(range: &Range<u32>) -> Range<usize> {
    range.start as usize..range.end as usize
}

impl Batch<'_> {
    /// `uses` is scratch space by link. It is all zeros before and after.
    fn add_pair(&mut self, problem: &Problem, pair: &Pair, set: &RouteSet, uses: &mut [u8]) {
        let routes = &set.routes;
        let excess = self.flows.len() as u32;
        let flow_index = |route: usize| excess + 1 + route as u32;
        self.flows.push(set.excess);
        self.flows.extend(routes.iter().map(|route| route.flow));
        let Some(base) = (0..routes.len()).max_by(|&a, &b| routes[a].flow.total_cmp(&routes[b].flow)) else {
            return;
        };
        if set.is_excess_active {
            // The newest route is paired with the excess demand too, in case the base loses all its flow.
            for route in (0..routes.len()).filter(|&route| route == base || route + 1 == routes.len()) {
                let first = self.members.len();
                let resources = routes[route].links.iter().copied().chain(problem.zone_resources(pair));
                self.members.extend(resources.map(|resource| SegmentResource { resource, sign: 1.0 }));
                self.add_candidate(
                    first,
                    [excess, flow_index(route)],
                    pair.accepted_time * TIE_BREAK,
                    routes.len() as u32,
                );
            }
        }
        for other in (0..routes.len()).filter(|&other| other != base) {
            let mut segments = differing_segments(&routes[base].links, &routes[other].links);
            let mut shift = [flow_index(base), flow_index(other)];
            // The same two segments make the same PAS, whichever is on the base.
            if segments[0].first() > segments[1].first() {
                segments.swap(0, 1);
                shift.swap(0, 1);
            }
            let first = self.members.len();
            // A link that is on both segments neither gains nor loses flow.
            segments.iter().copied().flatten().for_each(|&link| uses[link as usize] += 1);
            for (links, sign) in segments.into_iter().zip([-1.0, 1.0]) {
                let own = links.iter().filter(|&&link| std::mem::take(&mut uses[link as usize]) == 1);
                self.members.extend(own.map(|&resource| SegmentResource { resource, sign }));
            }
            self.add_candidate(first, shift, 0.0, 0);
        }
    }

    /// Its members are those from `first_member` on.
    fn add_candidate(&mut self, first_member: usize, shift: [u32; 2], excess_cost: f64, pair_routes: u32) {
        if let Some(working_set) = self.working_set {
            let mut end = first_member;
            for index in first_member..self.members.len() {
                self.members[end] = self.members[index];
                end += usize::from(working_set[self.members[end].resource as usize]);
            }
            self.members.truncate(end);
            // The two routes cost the same.
            if end == first_member && pair_routes == 0 {
                return;
            }
        }
        // Fibonacci hashing.
        let mix = |hash: u64, member: &SegmentResource| {
            (hash.rotate_left(23) ^ u64::from(member.resource)).wrapping_mul(0x9E37_79B9_7F4A_7C15)
        };
        self.candidates.push(Candidate {
            hash: self.members[first_member..].iter().fold(self.seed, mix),
            batch: self.index,
            members: first_member as u32..self.members.len() as u32,
            shift,
            excess_cost,
            pair_routes,
        });
    }
}

/// Two routes without the links that they share at the start and at the end.
fn differing_segments<'a>(a: &'a [u32], b: &'a [u32]) -> [&'a [u32]; 2] {
    let start = a.iter().zip(b).take_while(|(a, b)| a == b).count();
    let end = a[start..].iter().rev().zip(b[start..].iter().rev()).take_while(|(a, b)| a == b).count();
    [&a[start..a.len() - end], &b[start..b.len() - end]]
}
