//! Compares the base year with the trips and the counts that were held out, beside naive baselines.

use std::sync::Arc;

use serde::Serialize;

use super::estimated::{Facts, NetworkFit};
use super::observations::{Observations, Observed, ObservedPair, counted_today};
use super::scores::{Compared, FlowScores, TimeScores, geh};
use super::{Inputs, SHOWN_GAP};
use crate::capacity::Equilibrium;
use crate::city::network::Link;
use crate::observed::calibration::{Z_90, weighted_percentile};
use crate::observed::counts::{Site, Traffic};
use crate::solver::Status;
use crate::{Model, Result};

/// Times are scored on pairs with so many trips in the state, if so many such pairs are held out.
pub(super) const MIN_TRIPS: usize = 20;
pub(super) const MIN_PAIRS: usize = 10;
/// Beyond either of these, the model and the trips disagree.
const MAX_BIAS: f64 = 0.1;
const MAX_MEDIAN_ERROR: f64 = 0.25;
/// The standard deviation of one site's error, as a share of the mean count, where too few sites show it.
const USUAL_SITE_ERROR: f64 = 0.7;
const MIN_SITES_TO_SHOW_ERROR: usize = 8;

pub(crate) struct PairTime {
    /// Its index in the calibration.
    pub pair: usize,
    pub state: usize,
    pub trips: usize,
    pub observed: f64,
    pub modelled: f64,
    pub is_held_out: bool,
}

pub(crate) struct SiteFlow {
    pub links: Vec<usize>,
    pub state: usize,
    pub observed: f64,
    pub modelled: f64,
    pub geh: f64,
    pub is_held_out: bool,
}

/// The flows and the times of one state, by link.
pub(crate) struct StateLinks {
    pub state: usize,
    pub flows: Vec<f64>,
    pub times: Vec<f64>,
}

pub(crate) struct RaisedCap {
    pub link: usize,
    pub before: f64,
    /// The most that it carries in any state.
    pub flow: f64,
    pub after: f64,
}

/// One state whose level is known.
#[derive(Serialize)]
pub(crate) struct StateSummary {
    /// From 1.
    pub state: usize,
    pub level: f64,
    pub demand: f64,
    /// The pairs that are scored.
    pub pairs: usize,
    /// Whether those are held-out pairs with enough trips. If not they are all pairs, weighted by their trips.
    pub is_tested: bool,
    pub times: Option<TimeScores>,
    /// The network as it was given, at the same demand.
    pub unfitted: Option<TimeScores>,
    /// The given free-flow times, with one factor for this state.
    pub one_factor: Option<TimeScores>,
}

#[derive(Serialize)]
pub(crate) struct CountSummary {
    pub sites: usize,
    pub held_out: usize,
    pub profile_sites: usize,
    pub set_level: bool,
    pub zones_adjusted: bool,
    /// The 90% interval of the level is this factor either way.
    pub level_doubt: Option<f64>,
    /// These three are for today, on the held-out sites.
    pub flows: Option<FlowScores>,
    /// Every link carries one share of its capacity.
    pub capacity_share: Option<FlowScores>,
    /// Every site has the mean count.
    pub mean_count: Option<FlowScores>,
}

#[derive(Serialize)]
pub(crate) struct Summary {
    /// The number of today's state, from 1.
    pub today: usize,
    pub status: Status,
    pub is_mismatch: bool,
    /// Today's, on roads.
    pub vehicle_km: Option<f64>,
    pub network: Option<NetworkFit>,
    pub raised_caps: usize,
    pub states: Vec<StateSummary>,
    pub counts: Option<CountSummary>,
}

pub(crate) struct Validation {
    pub summary: Summary,
    pub links: Vec<Link>,
    pub times: Vec<PairTime>,
    pub flows: Vec<SiteFlow>,
    pub states: Vec<StateLinks>,
    pub sites: Vec<Site>,
    pub raised_caps: Vec<RaisedCap>,
    /// Each multiple of today's demand, with its mean trip time over today's.
    pub curve: Vec<[f64; 2]>,
}

impl StateSummary {
    pub fn disagrees(&self) -> bool {
        self.times.is_some_and(|times| times.bias.abs() > MAX_BIAS || times.median_error > MAX_MEDIAN_ERROR)
    }
}

/// The pairs on which one state's times are scored.
struct TestSet<'a> {
    pairs: Vec<(&'a ObservedPair, Observed)>,
    is_tested: bool,
}

impl<'a> TestSet<'a> {
    fn new(observations: &'a Observations, state: usize) -> Self {
        let all = || observations.pairs.iter().filter_map(|pair| Some((pair, pair.states[state]?)));
        let held_out: Vec<_> =
            all().filter(|(pair, observed)| pair.is_held_out && observed.trips >= MIN_TRIPS).collect();
        let is_tested = held_out.len() >= MIN_PAIRS;
        Self { pairs: if is_tested { held_out } else { all().collect() }, is_tested }
    }

    /// `times` are by pair of the model.
    fn scores(&self, times: &[f64], factor: f64) -> Option<TimeScores> {
        let compared = self.pairs.iter().map(|(pair, observed)| Compared {
            observed: observed.minutes,
            modelled: factor * pair.time(times),
            weight: if self.is_tested { 1.0 } else { observed.trips as f64 },
        });
        TimeScores::of(&compared.collect::<Vec<_>>())
    }
}

/// The median of observed over `times`, among the pairs that are not held out.
fn best_factor(observations: &Observations, state: usize, times: &[f64]) -> Option<f64> {
    let fitted = observations.pairs.iter().filter(|pair| !pair.is_held_out);
    let ratios = fitted.filter_map(|pair| {
        pair.states[state].map(|observed| (observed.minutes / pair.time(times), observed.trips as f64))
    });
    weighted_percentile(&mut ratios.collect::<Vec<_>>(), 50.0)
}

fn on_links(links: &[usize], value: impl Fn(usize) -> f64) -> f64 {
    links.iter().map(|&link| value(link)).sum()
}

fn count_summary(
    inputs: &Inputs,
    traffic: &Traffic,
    today: &Equilibrium,
    zones_adjusted: bool,
) -> CountSummary {
    let counts = counted_today(traffic);
    let (tested, used): (Vec<usize>, Vec<usize>) =
        (0..counts.len()).partition(|&site| traffic.counted[site].is_held_out);
    let scores = |sites: &[usize], modelled: &dyn Fn(usize) -> f64| {
        let compared = sites.iter().map(|&site| Compared {
            observed: counts[site],
            modelled: modelled(site),
            weight: 1.0,
        });
        FlowScores::of(&compared.collect::<Vec<_>>()).filter(|scores| scores.rmse.is_finite())
    };
    // A baseline is scaled to the total of the sites that the model used, or else of all.
    let baseline = |size: &dyn Fn(usize) -> f64| {
        let known = if used.is_empty() { &tested } else { &used };
        let share = known.iter().map(|&site| counts[site]).sum::<f64>()
            / known.iter().map(|&site| size(site)).sum::<f64>();
        scores(&tested, &|site| share * size(site))
    };
    let flow = |site: usize| on_links(&traffic.counted[site].links, |link| today.answer.link_flows[link]);
    let all: Vec<usize> = (0..counts.len()).collect();
    let site_error = scores(&all, &flow)
        .filter(|_| all.len() >= MIN_SITES_TO_SHOW_ERROR)
        .map_or(USUAL_SITE_ERROR, |scores| scores.rmse);
    CountSummary {
        sites: counts.len(),
        held_out: tested.len(),
        profile_sites: traffic.profile_sites,
        set_level: inputs.modes.counts_set_level,
        zones_adjusted,
        level_doubt: inputs
            .modes
            .counts_set_level
            .then(|| (Z_90 * site_error / (used.len() as f64).sqrt()).exp()),
        flows: scores(&tested, &flow),
        capacity_share: baseline(&|site| {
            on_links(&traffic.counted[site].links, |link| inputs.network.links()[link].capacity)
        }),
        mean_count: baseline(&|_| 1.0),
    }
}

impl Validation {
    /// `equilibria` are by state, on `model`.
    pub(super) fn new(
        inputs: &Inputs,
        traffic: &Traffic,
        observations: &Observations,
        model: &Model,
        equilibria: &[Option<Arc<Equilibrium>>],
        facts: Facts,
    ) -> Result<Self> {
        let given = inputs.settings.map(|_| model.with_delays_of(inputs.network));
        let free_times = given
            .iter()
            .flat_map(|given| given.pairs.iter().map(|pair| pair.free_flow_time))
            .collect::<Vec<_>>();
        let summary = Summary {
            today: traffic.today + 1,
            status: Status::Converged,
            is_mismatch: false,
            vehicle_km: None,
            network: facts.network,
            raised_caps: 0,
            states: Vec::new(),
            counts: None,
        };
        let mut all = Self {
            summary,
            links: model.network.links().to_vec(),
            times: Vec::new(),
            flows: Vec::new(),
            states: Vec::new(),
            sites: inputs.counts.map_or(Vec::new(), |counts| counts.sites.clone()),
            raised_caps: Vec::new(),
            curve: Vec::new(),
        };
        for (state, (equilibrium, level)) in equilibria.iter().zip(&traffic.levels).enumerate() {
            let (Some(equilibrium), &Some(level)) = (equilibrium, level) else { continue };
            let Equilibrium { answer, link_times, pair_times } = &**equilibrium;
            all.times.extend(observations.pairs.iter().filter_map(|pair| {
                let Observed { trips, minutes } = pair.states[state]?;
                Some(PairTime {
                    pair: pair.index,
                    state,
                    trips,
                    observed: minutes,
                    modelled: pair.time(pair_times),
                    is_held_out: pair.is_held_out,
                })
            }));
            all.flows.extend(traffic.counted.iter().filter_map(|site| {
                let observed = site.flows[state]?;
                let modelled = on_links(&site.links, |link| answer.link_flows[link]);
                Some(SiteFlow {
                    links: site.links.clone(),
                    state,
                    observed,
                    modelled,
                    geh: geh(observed, modelled),
                    is_held_out: site.is_held_out,
                })
            }));
            all.states.push(StateLinks {
                state,
                flows: answer.link_flows[..all.links.len()].to_vec(),
                times: link_times[..all.links.len()].to_vec(),
            });

            let test_set = TestSet::new(observations, state);
            let unfitted =
                given.as_ref().map(|given| given.equilibrium(level, SHOWN_GAP, None)).transpose()?;
            let factor = given.as_ref().and_then(|_| best_factor(observations, state, &free_times));
            all.summary.states.push(StateSummary {
                state: state + 1,
                level,
                demand: level * model.current().demand,

                pairs: test_set.pairs.len(),
                is_tested: test_set.is_tested,
                times: test_set.scores(pair_times, 1.0),
                unfitted: unfitted.and_then(|unfitted| test_set.scores(&unfitted.pair_times, 1.0)),
                one_factor: factor.and_then(|factor| test_set.scores(&free_times, factor)),
            });
            all.summary.status = all.summary.status.and(answer.status);
            if state == traffic.today {
                all.summary.vehicle_km = model.network.vehicle_km(answer.link_flows.iter().copied());
                all.summary.counts =
                    inputs.counts.map(|_| count_summary(inputs, traffic, equilibrium, facts.zones_adjusted));
            }
        }
        all.summary.is_mismatch = all.summary.states.iter().any(StateSummary::disagrees);
        Ok(all)
    }

    /// The lowest and the highest level of any state.
    pub fn observed_levels(&self) -> [f64; 2] {
        [f64::min, f64::max].map(|pick| self.summary.states.iter().map(|state| state.level).fold(1.0, pick))
    }
}
