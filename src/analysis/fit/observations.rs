//! The median time of each pair in each state, and the quarter of pairs and of count sites that is held out.

use std::collections::{BTreeSet, HashMap};

use super::Inputs;
use crate::analysis::Modes;
use crate::city::network::keys::mixed;
use crate::observed::calibration::{Calibration, weighted_percentile};
use crate::observed::counts::{Counts, Traffic};
use crate::observed::travel_times::TravelTimes;
use crate::{Error, Model, Result, ZoneId};

/// One in so many is held out.
pub(crate) const FOLDS: usize = 4;
/// With fewer pairs or sites than these, all are needed for the fit.
const MIN_PAIRS_TO_HOLD_OUT: usize = 20;
const MIN_SITES_TO_HOLD_OUT: usize = 8;

#[derive(Clone, Copy, Debug)]
pub(super) struct Observed {
    pub trips: usize,
    pub minutes: f64,
}

/// One pair of the trips' zones.
pub(super) struct ObservedPair {
    /// Its index in the calibration.
    pub index: usize,
    /// The model's pairs that stand for it, each with its share. There are several only with a zone map.
    pub parts: Vec<(usize, f64)>,
    /// By state.
    pub states: Vec<Option<Observed>>,
    pub free_flow: Observed,
    pub is_held_out: bool,
}

impl ObservedPair {
    /// `times` are by pair of the model.
    pub fn time(&self, times: &[f64]) -> f64 {
        self.parts.iter().map(|&(pair, share)| share * times[pair]).sum()
    }
}

/// One link's mean time in some hours.
pub(crate) struct LinkTime {
    pub link: usize,
    pub minutes: f64,
    /// It is infinite for a published speed of an unknown number of vehicles.
    pub passes: f64,
}

/// What tracks or a table of speeds show of single links.
#[derive(Default)]
pub(crate) struct ObservedLinks {
    pub states: Vec<Vec<LinkTime>>,
    pub quiet: Vec<LinkTime>,
    /// By link, in all hours.
    pub passes: Option<Vec<f64>>,
}

impl ObservedLinks {
    /// Those that have a time in some state.
    pub(super) fn seen(&self) -> BTreeSet<usize> {
        self.states.iter().flatten().map(|each| each.link).collect()
    }
}

pub(super) struct Observations {
    pub pairs: Vec<ObservedPair>,
}

/// It depends on the keys of its zones alone, so that every month holds out the same pairs. A pair and its reverse go together.
fn is_in_held_out_fold([a, b]: [u64; 2]) -> bool {
    mixed(a.min(b), a.max(b)).is_multiple_of(FOLDS as u64)
}

impl Observations {
    pub fn new(inputs: &Inputs, model: &Model) -> Result<Self> {
        let Inputs { calibration, travel_times, zone_map, .. } = *inputs;
        let mut state_of = vec![0; travel_times.calendar.periods().len()];
        calibration.periods.iter().for_each(|period| state_of[period.index] = period.state);
        let medians = travel_times.map_pairs(|_, trips| {
            let mut by_state = vec![Vec::new(); calibration.states.len()];
            for trip in trips {
                by_state[state_of[travel_times.calendar.period_of(trip.minute)]]
                    .push((trip.seconds() / 60.0, 1.0));
            }
            let median = |mut times: Vec<(f64, f64)>| {
                let minutes = weighted_percentile(&mut times, 50.0).filter(|&minutes| minutes > 0.0)?;
                Some(Observed { trips: times.len(), minutes })
            };
            by_state.into_iter().map(median).collect::<Vec<_>>()
        })?;

        let mut parts = HashMap::<[&ZoneId; 2], Vec<(usize, f64)>>::new();
        for (index, pair) in model.pairs.iter().enumerate().filter(|(_, pair)| pair.current > 0.0) {
            let [origins, destinations] = pair.ends().map(|zone| zone_map.parents(model.zone_id(zone)));
            for ends in origins
                .iter()
                .flat_map(|origin| destinations.iter().map(move |destination| [origin, destination]))
            {
                parts.entry(ends).or_default().push((index, pair.current));
            }
        }
        let (mut pairs, keys) = (Vec::new(), model.network.zone_keys());
        for (index, (pair, states)) in calibration.pairs.iter().zip(medians).enumerate() {
            let ends = [&pair.origin, &pair.destination];
            let Some(mut parts) = parts.remove(&ends) else { continue };
            let total: f64 = parts.iter().map(|(_, flow)| flow).sum();
            parts.iter_mut().for_each(|(_, flow)| *flow /= total);
            let free_flow = Observed { trips: pair.trips, minutes: pair.free_flow_seconds / 60.0 };
            let key = |side: usize| {
                parts.iter().map(|&(pair, _)| keys[model.pairs[pair].ends()[side] as usize]).min()
            };
            let is_held_out = is_in_held_out_fold([0, 1].map(|side| key(side).unwrap_or(0)));
            pairs.push(ObservedPair { index, parts, states, free_flow, is_held_out });
        }
        // A network that is not fitted has seen no pair.
        if !inputs.modes.is_fitted || pairs.len() < MIN_PAIRS_TO_HOLD_OUT {
            pairs.iter_mut().for_each(|pair| pair.is_held_out = !inputs.modes.is_fitted);
        }
        Ok(Self { pairs })
    }
}

/// The vehicles an hour that each site has today.
pub(super) fn counted_today(traffic: &Traffic) -> Vec<f64> {
    traffic.counted.iter().map(|site| site.flows[traffic.today].unwrap_or(0.0)).collect()
}

/// By site: its fold. Sites are dealt out in the order of their counts, so that each fold has quiet and busy ones.
/// Each comes with a key, which breaks ties.
pub(crate) fn folds_by_size(counts: impl Iterator<Item = (f64, u64)>) -> Vec<usize> {
    // Equal counts may differ in their last digits, which depend on the order of the rows.
    let counts: Vec<(f32, u64)> = counts.map(|(count, key)| (count as f32, key)).collect();
    let mut order: Vec<usize> = (0..counts.len()).collect();
    order.sort_by(|&a, &b| counts[b].0.total_cmp(&counts[a].0).then(counts[a].1.cmp(&counts[b].1)));
    let mut folds = vec![0; counts.len()];
    order.into_iter().enumerate().for_each(|(rank, site)| folds[site] = rank % FOLDS);
    folds
}

/// What `counts` show of each state, with the sites that test the model marked. Today is the `named` state, if any.
///
/// Where counts shape the model, one fold is held out of the level, the matrix and the hourly profile alike. Otherwise
/// every site is a test, and so is each of a few sites that set no level.
pub(crate) fn traffic(
    counts: Option<&Counts>,
    (calibration, travel_times): (&Calibration, &TravelTimes),
    named: Option<usize>,
    modes: Modes,
) -> Result<Traffic> {
    // Not the fold that has the largest of each four, nor the smallest.
    const HELD_OUT_FOLD: usize = 2;
    let has_hours = |number: &usize| calibration.periods.iter().any(|period| period.state + 1 == *number);
    if let Some(number) = named.filter(|number| !has_hours(number)) {
        let states = calibration.states.len();
        let remedy = format!("Give the number of a state that has hours in states.csv, from 1 to {states}");
        return Err(Error::setting(format!("`fit.today` is {number}"), remedy));
    }
    let named = named.map(|number| number - 1);
    let Some(counts) = counts else { return Ok(Traffic::uncounted(calibration, named)) };
    let mut all =
        counts.traffic(calibration, (&travel_times.calendar, travel_times.day_range()), named, &[])?;
    let shapes_model = modes.counts_set_level || (modes.is_fitted && all.profile_sites > 0);
    if shapes_model && all.counted.len() >= MIN_SITES_TO_HOLD_OUT {
        let sites = all
            .counted
            .iter()
            .zip(folds_by_size(counted_today(&all).into_iter().zip(all.counted.iter().map(|site| site.key))));
        let held_out = Vec::from_iter(
            sites.filter(|(_, fold)| *fold == HELD_OUT_FOLD).map(|(site, _)| site.links.clone()),
        );
        // The profile may need those sites, if no others were counted in some state's hours.
        let rest = counts
            .traffic(calibration, (&travel_times.calendar, travel_times.day_range()), named, &held_out)
            .ok();
        if let Some(rest) =
            rest.filter(|rest| rest.levels.iter().flatten().count() == all.levels.iter().flatten().count())
        {
            return Ok(rest);
        }
    }
    all.counted.iter_mut().for_each(|site| site.is_held_out = !modes.counts_set_level);
    Ok(all)
}
