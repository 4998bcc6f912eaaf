//! The ways in which flow can shift between the choices that the pairs have.
//!
//! A pair's choices are its routes and staying at home. Its busiest route is its *base*, and each other
//! choice trades flow with that. Two routes differ on a few links only, and many pairs differ on the
//! same few, as Bar-Gera's paired alternative segments show. All such trades make one [`Exchange`], whose
//! cost is summed once however many pairs take part.

use std::ops::Range;

use rayon::prelude::*;

use super::Problem;
use super::routes::Split;

/// Pairs in one parallel task.
const BATCH: usize = 512;

/// BPR is so flat near no flow that a few vehicles cost less than rounding does. This sends them home.
const TIES_STAY_HOME: f64 = 1.0 - 8.0 * f64::EPSILON;

/// A resource that gains an exchange's flow, with `sign` 1, or loses it, with -1.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Member {
    pub resource: u32,
    pub sign: f32,
}

#[derive(Clone)]
pub(super) struct Exchange {
    /// Its places in [`Exchanges::members`] and [`Exchanges::trades`].
    pub members: Range<u32>,
    pub trades: Range<u32>,
    /// What the losing side costs besides its members: a pair's limit, or nothing.
    pub limit: f64,
    /// For a trade with staying at home: how many routes the pair has.
    pub routes: u32,
}

#[derive(Default)]
pub(super) struct Exchanges {
    pub all: Vec<Exchange>,
    pub members: Vec<Member>,
    /// The places in `flows` of the choice that loses and the choice that gains.
    pub trades: Vec<[u32; 2]>,
    /// For each pair that has a choice, in turn: what stays at home, then each route's flow.
    pub flows: Vec<f64>,
}

/// One pair's trade, before its like are found.
struct Draft {
    fingerprint: u64,
    batch: u32,
    members: Range<u32>,
    trade: [u32; 2],
    limit: f64,
    routes: u32,
}

#[derive(Default)]
struct Batch {
    drafts: Vec<Draft>,
    members: Vec<Member>,
    flows: Vec<f64>,
}

impl Exchanges {
    /// Finds every exchange. `salt` shuffles them.
    pub fn gather(&mut self, problem: &Problem, splits: &[Split], salt: u64) {
        let unsettled: Vec<usize> = (0..splits.len()).filter(|&pair| splits[pair].has_a_choice()).collect();
        let draft = |marks: &mut Vec<u8>, (place, pairs): (usize, &[usize])| {
            let mut batch = Batch::default();
            pairs.iter().for_each(|&pair| batch.add(problem, pair, &splits[pair], marks, place as u32, salt));
            batch
        };
        let marks = || vec![0; problem.link_caps.len()];
        let mut batches: Vec<Batch> =
            unsettled.par_chunks(BATCH).enumerate().map_init(marks, draft).collect();

        self.all.clear();
        self.members.clear();
        self.trades.clear();
        self.flows.clear();
        let mut drafts = Vec::new();
        for batch in &mut batches {
            let first = self.flows.len() as u32;
            drafts.extend(
                batch
                    .drafts
                    .drain(..)
                    .map(|draft| Draft { trade: draft.trade.map(|place| first + place), ..draft }),
            );
            self.flows.append(&mut batch.flows);
        }
        drafts.sort_unstable_by_key(|draft| (draft.fingerprint, draft.trade));
        let members = |draft: &Draft| &batches[draft.batch as usize].members[places(&draft.members)];
        for like in drafts
            .chunk_by(|a, b| a.fingerprint == b.fingerprint && a.limit == b.limit && members(a) == members(b))
        {
            let first_member = self.members.len() as u32;
            let first_trade = self.trades.len() as u32;
            self.members.extend(members(&like[0]));
            self.trades.extend(like.iter().map(|draft| draft.trade));
            self.all.push(Exchange {
                members: first_member..self.members.len() as u32,
                trades: first_trade..self.trades.len() as u32,
                limit: like[0].limit,
                routes: like[0].routes,
            });
        }
    }

    /// Hands the flows back to the pairs.
    pub fn scatter(&self, splits: &mut [Split]) {
        let unsettled = splits.iter_mut().filter(|split| split.has_a_choice());
        let choices = unsettled.flat_map(|split| {
            [&mut split.at_home].into_iter().chain(split.routes.iter_mut().map(|route| &mut route.flow))
        });
        choices.zip(&self.flows).for_each(|(choice, &flow)| *choice = flow);
    }
}

pub(super) fn places(range: &Range<u32>) -> Range<usize> {
    range.start as usize..range.end as usize
}

impl Batch {
    /// `marks` is by link, and is all zeros before and after.
    fn add(
        &mut self,
        problem: &Problem,
        pair: usize,
        split: &Split,
        marks: &mut [u8],
        batch: u32,
        salt: u64,
    ) {
        let pair = &problem.pairs[pair];
        let routes = &split.routes;
        let home = self.flows.len() as u32;
        self.flows.push(split.at_home);
        self.flows.extend(routes.iter().map(|route| route.flow));
        let Some(base) = (0..routes.len()).max_by(|&a, &b| routes[a].flow.total_cmp(&routes[b].flow)) else {
            return;
        };
        let place = |route: usize| home + 1 + route as u32;
        let mut close = |members: &[Member], first: usize, trade, limit, routes| {
            let mix = |print: u64, member: &Member| {
                (print.rotate_left(23) ^ u64::from(member.resource)).wrapping_mul(0x9E37_79B9_7F4A_7C15)
            };
            let fingerprint = members[first..].iter().fold(salt, mix);
            self.drafts.push(Draft {
                fingerprint,
                batch,
                members: first as u32..members.len() as u32,
                trade,
                limit,
                routes,
            });
        };
        if split.home_open {
            // The newest route trades with home too, in case the base runs dry.
            for route in (0..routes.len()).filter(|&route| route == base || route + 1 == routes.len()) {
                let first = self.members.len();
                let resources = routes[route].links.iter().copied().chain(problem.zone_resources(pair));
                self.members.extend(resources.map(|resource| Member { resource, sign: 1.0 }));
                close(
                    &self.members,
                    first,
                    [home, place(route)],
                    pair.limit * TIES_STAY_HOME,
                    routes.len() as u32,
                );
            }
        }
        for other in (0..routes.len()).filter(|&other| other != base) {
            let a = &routes[base].links;
            let b = &routes[other].links;
            let start = a.iter().zip(b).take_while(|(a, b)| a == b).count();
            let a = &a[start..];
            let b = &b[start..];
            let end = a.iter().rev().zip(b.iter().rev()).take_while(|(a, b)| a == b).count();
            let mut sides = [(&a[..a.len() - end], place(base)), (&b[..b.len() - end], place(other))];
            // The same two stretches make the same exchange, whichever is the base.
            if sides[0].0.first() > sides[1].0.first() {
                sides.swap(0, 1);
            }
            let first = self.members.len();
            sides.iter().flat_map(|side| side.0).for_each(|&link| marks[link as usize] += 1);
            for ((links, _), sign) in sides.into_iter().zip([-1.0, 1.0]) {
                let own = links.iter().filter(|&&link| std::mem::take(&mut marks[link as usize]) == 1);
                self.members.extend(own.map(|&resource| Member { resource, sign }));
            }
            close(&self.members, first, sides.map(|side| side.1), 0.0, 0);
        }
    }
}
