//! Gradient projection: shifts flow through each [`Exchange`] in turn, towards its cheaper side.

use super::Problem;
use super::caps::Cap;
use super::entropy::Entropy;
use super::exchanges::{Exchange, Exchanges, Member, places};
use super::pace::Pace;
use super::resource::Resource;
use super::routes::Split;
use super::stride::stride;

/// A shift may end with this share of its gain reversed. Beyond that it is taken back in part.
const OVERSHOOT: f64 = 0.3;
/// One pass in so many visits every exchange. Those between skip the ones that had nothing to shift.
const FULL_PASS: usize = 4;

pub(super) struct Balancer<C> {
    exchanges: Exchanges,
    /// The resources that can change, side by side, and the place that each came from.
    resources: Vec<Resource<C>>,
    sources: Vec<u32>,
    entropy: Option<Entropy>,
    rounds: u64,
}

impl<C: Cap> Balancer<C> {
    pub fn new(entropy: Option<Entropy>) -> Self {
        Self {
            exchanges: Exchanges::default(),
            resources: Vec::new(),
            sources: Vec::new(),
            entropy,
            rounds: 0,
        }
    }

    /// Makes passes over the exchanges that the pairs' choices allow, and moves the prices after each.
    /// It ends early once it has visited `most_work` members.
    pub fn balance(
        &mut self,
        problem: &Problem,
        splits: &mut [Split],
        resources: &mut [Resource<C>],
        pace: &Pace,
        most_work: usize,
    ) {
        self.rounds += 1;
        self.exchanges.gather(problem, splits, self.rounds);
        self.borrow(resources);
        let mut active = Vec::new();
        let mut work = 0;
        let mut halfway = None;
        for pass in 0.. {
            if pace.strides() && halfway.is_none() && (2 * pass >= pace.passes || 2 * work >= most_work) {
                halfway = Some(self.exchanges.flows.clone());
            }
            let is_full = pass % FULL_PASS == 0;
            if is_full {
                active.clone_from(&self.exchanges.all);
            }
            active.retain(|exchange| {
                work += exchange.members.len();
                self.shift(exchange, pace)
            });
            self.resources.iter_mut().for_each(|resource| resource.update_multiplier(pace.price_step));
            if is_full && (pass >= pace.passes || work >= most_work) {
                break;
            }
        }
        self.exchanges.scatter(splits);
        self.sources
            .iter()
            .zip(&self.resources)
            .for_each(|(&source, &resource)| resources[source as usize] = resource);
        if let Some(halfway) = halfway {
            stride(problem, self.entropy, splits, resources, &halfway);
        }
    }

    /// Copies out the resources that can change, and points the members at the copies.
    fn borrow(&mut self, resources: &[Resource<C>]) {
        let mut places: Vec<u32> = resources.iter().map(|r| r.cap.is_active(r.flow).into()).collect();
        self.exchanges.members.iter().for_each(|member| places[member.resource as usize] = 1);
        self.sources.clear();
        self.sources.extend((0..resources.len() as u32).filter(|&source| places[source as usize] == 1));
        (0..).zip(&self.sources).for_each(|(place, &source)| places[source as usize] = place);
        self.exchanges
            .members
            .iter_mut()
            .for_each(|member| member.resource = places[member.resource as usize]);
        self.resources.clear();
        self.resources.extend(self.sources.iter().map(|&source| resources[source as usize]));
    }

    /// Takes one Newton step. Returns whether the dearer side had any flow.
    #[inline]
    fn shift(&mut self, exchange: &Exchange, pace: &Pace) -> bool {
        let Exchanges { members, trades, flows, .. } = &mut self.exchanges;
        let members = &members[places(&exchange.members)];
        let trades = &trades[places(&exchange.trades)];
        let resources = &mut self.resources[..];
        let mut gain = exchange.limit;
        let mut slope = 0.0;
        let mut size = 0.0;
        for member in members {
            let resource = &resources[member.resource as usize];
            gain -= f64::from(member.sign) * resource.cost;
            slope += resource.slope;
            size += resource.cost;
        }
        let mut step = gain / slope;
        let entropy = self.entropy.filter(|_| exchange.routes > 0).map(|entropy| {
            let home = trades[0][0] as usize;
            let flow = flows[home + 1..][..exchange.routes as usize].iter().sum();
            step = entropy.step(flow, gain, slope, flows[home]);
            gain -= entropy.cost(flow);
            (entropy, flow)
        });

        let (from, direction) = if gain > 0.0 { (0, 1.0) } else { (1, -1.0) };
        let gain = gain.abs();
        let wanted = pace.flow_step * step.abs();
        let rounding = 4.0 * f64::EPSILON * size;
        let mut available = 0.0;
        for trade in trades {
            available += flows[trade[from] as usize];
            if available >= wanted {
                break;
            }
        }
        if available == 0.0 || gain <= rounding + pace.least_gain {
            return available > 0.0;
        }

        let mut moved = 0.0;
        let mut target = wanted.min(available);
        for _ in 0..30 {
            let (mut cost, mut slope) = add_flow(resources, members, direction * (target - moved));
            moved = target;
            if let Some((entropy, flow)) = entropy {
                cost += entropy.cost(flow + direction * moved);
                slope += entropy.slope(flow + direction * moved);
            }
            // A Newton step across the kink at a cap overshoots.
            let left = direction * (exchange.limit - cost);
            if left >= -OVERSHOOT * gain - rounding {
                break;
            }
            target = if moved + left / slope > 0.0 { moved + left / slope } else { moved / 2.0 };
        }
        // The first pairs give all that they have, which leaves few with a choice.
        for trade in trades {
            let part = moved.min(flows[trade[from] as usize]);
            flows[trade[from] as usize] -= part;
            flows[trade[1 - from] as usize] += part;
            moved -= part;
            if moved <= 0.0 {
                break;
            }
        }
        true
    }
}

/// Gives the members' signed cost and their slope afterwards.
#[inline]
fn add_flow<C: Cap>(resources: &mut [Resource<C>], members: &[Member], flow: f64) -> (f64, f64) {
    members.iter().fold((0.0, 0.0), |(cost, slope), member| {
        let resource = &mut resources[member.resource as usize];
        let sign = f64::from(member.sign);
        resource.set_flow(resource.flow + sign * flow);
        (cost + sign * resource.cost, slope + resource.slope)
    })
}
