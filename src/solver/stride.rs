//! A long step along a narrow valley.
//!
//! Where two pairs should swap places on a steep or full link, each can move only a little before the other
//! must, and the flows creep. Their net movement over some passes shows the way, so we follow it as far as it pays.

use super::Problem;
use super::bounds::used_by;
use super::caps::Cap;
use super::entropy::Entropy;
use super::resource::Resource;
use super::routes::Split;

/// One pair's part in a stride.
struct Leg {
    pair: usize,
    /// By route: the change in flow for each unit of length.
    changes: Vec<f64>,
    /// The change in the pair's whole flow.
    total: f64,
}

/// `earlier` has the flows of each pair that has a choice: what stayed at home, then each route's.
pub(super) fn stride<C: Cap>(
    problem: &Problem,
    entropy: Option<Entropy>,
    splits: &mut [Split],
    resources: &mut [Resource<C>],
    mut earlier: &[f64],
) {
    let mut legs = Vec::new();
    let mut changes = vec![0.0; resources.len()];
    let mut longest = 1e9_f64;
    for (pair, split) in splits.iter().enumerate().filter(|(_, split)| split.has_a_choice()) {
        let Some([home, before @ ..]) = earlier.split_off(..=split.routes.len()) else { return };
        let mut leg = Leg {
            pair,
            changes: split.routes.iter().zip(before).map(|(route, before)| route.flow - before).collect(),
            total: 0.0,
        };
        if split.at_home == *home {
            // Rounding must not add or lose trips when it is multiplied.
            let drift = leg.changes.iter().sum::<f64>();
            let busiest = (0..before.len()).max_by(|&a, &b| before[a].total_cmp(&before[b]));
            busiest.into_iter().for_each(|route| leg.changes[route] -= drift);
        } else {
            leg.total = leg.changes.iter().sum();
        }
        let choices = split
            .routes
            .iter()
            .map(|route| route.flow)
            .zip(leg.changes.iter().copied())
            .chain([(split.at_home, -leg.total)]);
        let reach = choices
            .filter(|&(_, change)| change < 0.0)
            .map(|(flow, change)| flow / -change)
            .fold(f64::INFINITY, f64::min);
        // A pair that has all but run out would hold the others back.
        if (1.0..f64::INFINITY).contains(&reach) {
            longest = longest.min(reach);
            for (route, change) in split.routes.iter().zip(&leg.changes) {
                used_by(problem, &problem.pairs[pair], route)
                    .for_each(|resource| changes[resource] += change);
            }
            legs.push(leg);
        }
    }

    let moving: Vec<(usize, f64)> =
        changes.into_iter().enumerate().filter(|&(_, change)| change != 0.0).collect();
    let still_pays = |length: f64| {
        let roads = moving.iter().map(|&(place, change)| {
            change * resources[place].cost_at(resources[place].flow + length * change)
        });
        let trips = legs.iter().filter(|leg| leg.total != 0.0).map(|leg| {
            let added =
                entropy.map_or(0.0, |entropy| entropy.cost(splits[leg.pair].flow() + length * leg.total));
            leg.total * (added - problem.pairs[leg.pair].limit)
        });
        roads.chain(trips).sum::<f64>() < 0.0
    };
    let Some(length) = std::iter::successors(Some(longest), |length| Some(length / 1.5))
        .take_while(|&length| length > 0.5)
        .find(|&length| still_pays(length))
    else {
        return;
    };
    for leg in legs {
        let split = &mut splits[leg.pair];
        split.at_home = (split.at_home - length * leg.total).max(0.0);
        split
            .routes
            .iter_mut()
            .zip(leg.changes)
            .for_each(|(route, change)| route.flow = (route.flow + length * change).max(0.0));
    }
    for (place, change) in moving {
        let resource = &mut resources[place];
        resource.set_flow(resource.flow + length * change);
    }
}
