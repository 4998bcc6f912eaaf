//! Gives the estimation the same numbers in the same order, however its inputs were numbered and sorted.
//!
//! Subpairs change route whole, so a difference in the last digit of a sum can grow to 1 or 2% of a capacity. The network is
//! therefore put in the order of its keys, and every figure that was summed in another order loses its last digits.

use super::estimated::Estimated;
use super::observations::{LinkTime, Observations, ObservedLinks};
use super::{FitSettings, Inputs, estimation};
use crate::Result;
use crate::city::network::Order;
use crate::observed::counts::{CountedLinks, Traffic};

fn rounded(value: f64) -> f64 {
    f64::from(value as f32)
}

fn traffic_in(order: &Order, traffic: &Traffic) -> Traffic {
    let all_rounded = |values: &[Option<f64>]| values.iter().map(|value| value.map(rounded)).collect();
    let mut counted = Vec::from_iter(traffic.counted.iter().map(|site| {
        let mut links = Vec::from_iter(site.links.iter().map(|&link| order.link(link)));
        links.sort_unstable();
        CountedLinks { links, flows: all_rounded(&site.flows), ..*site }
    }));
    counted.sort_by(|a, b| a.links.cmp(&b.links));
    Traffic {
        levels: all_rounded(&traffic.levels),
        window_levels: Vec::new(),
        counted,
        warnings: Vec::new(),
        ..*traffic
    }
}

fn links_in(order: &Order, links: &ObservedLinks) -> ObservedLinks {
    let times = |times: &Vec<LinkTime>| {
        let mut moved = Vec::from_iter(times.iter().map(|each| LinkTime {
            link: order.link(each.link),
            minutes: rounded(each.minutes),
            passes: rounded(each.passes),
        }));
        moved.sort_by_key(|each| each.link);
        moved
    };
    let passes = |passes: &Vec<f64>| order.by_link(passes).into_iter().map(rounded).collect();
    ObservedLinks {
        states: links.states.iter().map(times).collect(),
        quiet: times(&links.quiet),
        passes: links.passes.as_ref().map(passes),
    }
}

/// Its network is in the order of that of `given`.
pub(super) fn estimate(given: &Inputs, settings: &FitSettings, traffic: &Traffic) -> Result<Estimated> {
    let order = Order::by_keys(given.network);
    let mut demand = given.demand.clone();
    demand.cells.iter_mut().for_each(|cell| cell.flow = rounded(cell.flow));
    let (network, observed_links) = (&order.of(given.network), &links_in(&order, given.observed_links));
    let inputs = &Inputs { network, demand: &demand, observed_links, ..*given };

    let (network, demand) = estimation::split(inputs, settings)?;
    let model = inputs.model(&network, &demand)?;
    let mut observations = Observations::new(inputs, &model)?;
    observations.pairs.iter_mut().for_each(|pair| pair.free_flow.minutes = rounded(pair.free_flow.minutes));
    observations
        .pairs
        .sort_by_key(|pair| (pair.parts[0].0, pair.free_flow.trips, pair.free_flow.minutes.to_bits()));
    let found = estimation::estimate(
        inputs,
        settings,
        (&model, &demand),
        &traffic_in(&order, traffic),
        &observations,
    )?;
    let demand = if given.modes.counts_set_level { found.demand } else { given.demand.clone() };
    Ok(Estimated { network: order.inverse().of(&found.network), demand, ..found })
}
