//! Equally good solutions that carry different numbers of trips.
//!
//! Where a route can cross a zone at no cost, and the alphas into and out of that zone are equal, one long
//! trip is worth exactly what two short ones are. The links' flows are the same, but the capacity is not.
//! The same holds on any network where pairs accept exactly today's times: each trip is then worth just what it costs.

use super::{Kind, Solution, TieRange};
use crate::Result;
use crate::solver::{Answer, Status};

/// A bonus or a charge on every trip, as a share of the mean slack. It must break ties, and change little else.
const PERTURBATION: f64 = 2e-4;
/// The relative error of the range is about `GAP / PERTURBATION`.
const GAP: f64 = 1e-8;

/// One end of a pair, at a zone that routes can cross.
struct TripEnd {
    zone: u32,
    alpha: f32,
    /// 0 for the origin, and 1 for the destination.
    side: usize,
}

impl Solution<'_> {
    /// Whether long trips can tie with short ones, so that the capacity may be one of many.
    pub fn ties_possible(&self) -> bool {
        let (Kind::Alpha(alphas), None) = (&self.kind, self.settings.entropy) else { return false };
        if self.ties_with_today {
            return true;
        }
        let network = self.model.network;
        // Each class of driver has costs of its own, which leave no ties.
        if network.route_choice.is_some() {
            return false;
        }
        // By node: whether a link of no time leaves it, and whether one enters.
        let mut free = vec![[false; 2]; network.nodes.len()];
        for (ends, link) in network.ends.iter().zip(network.links()) {
            if link.free_flow_time == 0.0 && !link.is_closed() {
                (0..2).for_each(|side| free[ends[side] as usize][side] = true);
            }
        }
        let can_cross = |zone: u32| {
            let node = network.zones[zone as usize].node as usize;
            network.nodes[node].through || free[node] == [true; 2]
        };
        let mut ends: Vec<TripEnd> = Vec::new();
        for (pair, &alpha) in
            self.pairs.iter().zip(alphas).filter(|(pair, alpha)| pair.potential > 0.0 && **alpha > 1.0)
        {
            let crossings = pair.ends().into_iter().enumerate().filter(|&(_, zone)| can_cross(zone));
            ends.extend(crossings.map(|(side, zone)| TripEnd { zone, alpha: alpha as f32, side }));
            // With one alpha for all, the answer comes within the first few origins.
            if ends.len().is_power_of_two() && has_equal_alphas(&mut ends) {
                return true;
            }
        }
        has_equal_alphas(&mut ends)
    }

    pub(super) fn note_ties_with(&mut self, today: &Answer) {
        let tolerance = PERTURBATION * self.answer.mean_slack;
        let pairs = self.problem.pairs.iter().zip(&today.pairs);
        let tied = pairs.filter(|(pair, today)| (pair.accepted_time - today.cost).abs() <= tolerance);
        self.ties_with_today = tied.count() > 1;
    }

    /// Finds the [`tie_range`](Self::tie_range), by two more solves where ties are possible.
    /// If they are cancelled there is no range, and the status is [`Status::NotConverged`].
    pub fn with_tie_range(mut self) -> Self {
        if self.find_tie_range().is_ok() { self } else { self.without("the range of tied capacities") }
    }

    pub(crate) fn find_tie_range(&mut self) -> Result<()> {
        let mut range = TieRange { low: self.capacity(), high: self.capacity() };
        if self.ties_possible() {
            self.model.monitor.stage("Finding the range of tied capacities")?;
            let mut settings = self.settings.clone();
            settings.gap = settings.gap.min(GAP);
            let perturbed = |sign: f64| -> Result<(f64, Status)> {
                let mut problem = self.problem.clone();
                let bonus = sign * PERTURBATION * self.answer.mean_slack;
                problem.pairs.iter_mut().for_each(|pair| pair.accepted_time += bonus);
                let answer = self.model.run_solver(&problem, &settings, Some(&self.answer))?;
                Ok((answer.pairs.iter().map(|pair| pair.flow()).sum(), answer.status))
            };
            let (charged, rewarded) = rayon::join(|| perturbed(-1.0), || perturbed(1.0));
            let (low, low_status) = charged?;
            let (high, high_status) = rewarded?;
            range = TieRange { low: range.low.min(low), high: range.high.max(high) };
            self.answer.status = self.answer.status.and(low_status).and(high_status);
        }
        self.tie_range = Some(range);
        Ok(())
    }

    /// The range of equally optimal capacities, after [`with_tie_range`](Self::with_tie_range).
    pub fn tie_range(&self) -> Option<TieRange> {
        self.tie_range
    }
}

/// Whether some zone has the same alpha on both of its sides, to within the perturbation.
fn has_equal_alphas(ends: &mut [TripEnd]) -> bool {
    ends.sort_unstable_by_key(|end| (end.zone, end.alpha.to_bits(), end.side));
    ends.array_windows().any(|[a, b]| {
        a.zone == b.zone && a.side != b.side && b.alpha - a.alpha <= PERTURBATION as f32 * (a.alpha - 1.0)
    })
}
