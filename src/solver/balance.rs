//! Gradient projection: moves each pair's flow towards its cheapest choice, among the routes it has.
//!
//! A pair's choices are its routes and staying at home, which costs its limit. Routes overlap a lot,
//! so their resources are grouped into *stretches* by the set of choices that use them. A stretch is
//! summed once, and a move touches only the stretches on which two choices differ.

use std::ops::Range;

use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_xoshiro::Xoshiro256Plus;

use super::Problem;
use super::resource::Resource;
use super::routes::Split;

/// A set of one pair's choices. Bit 0 is staying at home, and bit `k + 1` is route `k`.
type Choices = u64;
const MOST_ROUTES: usize = Choices::BITS as usize - 1;
/// A move may end with this share of its gain reversed. Beyond that it is taken back in part.
const OVERSHOOT: f64 = 0.3;

struct Stretch {
    users: Choices,
    /// Its places in `Balancer::members`.
    members: Range<u32>,
    cost: f64,
    slope: f64,
}

struct Chooser {
    pair: usize,
    limit: f64,
    /// Its places in `Balancer::flows` and `Balancer::stretches`.
    flows: Range<usize>,
    stretches: Range<usize>,
}

pub(super) struct Balancer {
    choosers: Vec<Chooser>,
    flows: Vec<f64>,
    stretches: Vec<Stretch>,
    members: Vec<u32>,
    /// By resource: the choices of the pair in hand that use it. Empty between pairs.
    users: Vec<Choices>,
    order: Xoshiro256Plus,
}

impl Balancer {
    pub fn new(resources: usize) -> Self {
        let (users, order) = (vec![0; resources], Xoshiro256Plus::seed_from_u64(0));
        Self {
            choosers: Vec::new(),
            flows: Vec::new(),
            stretches: Vec::new(),
            members: Vec::new(),
            users,
            order,
        }
    }

    /// Makes `passes` over the unsettled pairs, in random order, and moves the prices after each.
    pub fn balance(
        &mut self,
        problem: &Problem,
        splits: &mut [Split],
        resources: &mut [Resource],
        passes: usize,
    ) {
        self.gather(problem, splits);
        let mut active: Vec<usize> = (0..self.choosers.len()).collect();
        for _ in 0..passes {
            active.shuffle(&mut self.order);
            active.retain(|&chooser| self.choose(chooser, resources));
            resources.iter_mut().for_each(Resource::move_price);
        }
        for chooser in &self.choosers {
            let (split, flows) = (&mut splits[chooser.pair], &self.flows[chooser.flows.clone()]);
            split.at_home = flows[0];
            split.routes.iter_mut().zip(&flows[1..]).for_each(|(route, &flow)| route.flow = flow);
        }
    }

    fn gather(&mut self, problem: &Problem, splits: &mut [Split]) {
        self.choosers.clear();
        self.flows.clear();
        self.stretches.clear();
        self.members.clear();
        let mut used: Vec<(Choices, u32)> = Vec::new();
        for (index, (pair, split)) in
            problem.pairs.iter().zip(splits).enumerate().filter(|(_, (_, split))| split.unsettled)
        {
            if split.routes.len() > MOST_ROUTES {
                // The newest route comes in, and the others take turns.
                split.routes.rotate_right(MOST_ROUTES / 2);
            }
            let routes = &split.routes[..split.routes.len().min(MOST_ROUTES)];
            let zones = Resource::of_zones(problem, pair.origin, pair.destination);
            for (k, route) in routes.iter().enumerate() {
                route.links.iter().chain(&zones).for_each(|&member| self.users[member as usize] |= 2 << k);
            }
            used.clear();
            for &member in routes.iter().flat_map(|route| &route.links).chain(&zones) {
                let users = std::mem::take(&mut self.users[member as usize]);
                if users != 0 {
                    used.push((users, member));
                }
            }
            used.sort_by_key(|&(users, _)| users);
            let (first_flow, first_stretch) = (self.flows.len(), self.stretches.len());
            for group in used.chunk_by(|a, b| a.0 == b.0) {
                let first = self.members.len() as u32;
                self.members.extend(group.iter().map(|&(_, member)| member));
                self.stretches.push(Stretch {
                    users: group[0].0,
                    members: first..self.members.len() as u32,
                    cost: 0.0,
                    slope: 0.0,
                });
            }
            self.flows.push(split.at_home);
            self.flows.extend(routes.iter().map(|route| route.flow));
            let (flows, stretches) = (first_flow..self.flows.len(), first_stretch..self.stretches.len());
            self.choosers.push(Chooser { pair: index, limit: pair.limit, flows, stretches });
        }
    }

    /// Moves one pair's flow to its cheapest choice. Returns whether any other choice had flow.
    fn choose(&mut self, chooser: usize, resources: &mut [Resource]) -> bool {
        let chooser = &self.choosers[chooser];
        let (flows, stretches) =
            (&mut self.flows[chooser.flows.clone()], &mut self.stretches[chooser.stretches.clone()]);
        let members =
            |stretch: &Stretch| &self.members[stretch.members.start as usize..stretch.members.end as usize];
        for stretch in stretches.iter_mut() {
            let each = members(stretch).iter().map(|&member| &resources[member as usize]);
            (stretch.cost, stretch.slope) =
                each.fold((0.0, 0.0), |(cost, slope), r| (cost + r.cost, slope + r.slope));
        }
        let own_cost = |choice: usize| if choice == 0 { chooser.limit } else { 0.0 };
        let cost = |choice: usize| {
            own_cost(choice)
                + stretches.iter().filter(|s| s.users >> choice & 1 == 1).map(|s| s.cost).sum::<f64>()
        };
        let best = (0..flows.len())
            .map(|choice| (cost(choice), choice))
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .map_or(0, |best| best.1);

        let mut active = false;
        for other in (0..flows.len()).filter(|&other| other != best) {
            if flows[other] == 0.0 {
                continue;
            }
            active = true;
            // 1 where only the best choice uses the stretch, -1 where only the other does.
            let sign =
                |stretch: &Stretch| (stretch.users >> best & 1) as f64 - (stretch.users >> other & 1) as f64;
            let gain_and_slope = |stretches: &[Stretch]| {
                let start = (own_cost(other) - own_cost(best), 0.0);
                stretches.iter().fold(start, |(gain, slope), s| {
                    (gain - sign(s) * s.cost, slope + sign(s).abs() * s.slope)
                })
            };
            let (gain, slope) = gain_and_slope(stretches);
            if gain <= 0.0 {
                continue;
            }
            let (mut moved, mut target) = (0.0, (gain / slope).min(flows[other]));
            for _ in 0..30 {
                for stretch in stretches.iter_mut().filter(|stretch| sign(stretch) != 0.0) {
                    let change = sign(stretch) * (target - moved);
                    (stretch.cost, stretch.slope) =
                        members(stretch).iter().fold((0.0, 0.0), |(cost, slope), &member| {
                            let resource = &mut resources[member as usize];
                            resource.add_flow(change);
                            (cost + resource.cost, slope + resource.slope)
                        });
                }
                moved = target;
                // A Newton step across the kink at a cap overshoots.
                let (left, slope) = gain_and_slope(stretches);
                if left >= -OVERSHOOT * gain - 1e-15 * chooser.limit {
                    break;
                }
                target = if moved + left / slope > 0.0 { moved + left / slope } else { moved / 2.0 };
            }
            flows[other] -= moved;
            flows[best] += moved;
        }
        active
    }
}
