//! Matrix estimation from counts, on a network that is not fitted: the level of demand, and a factor for each zone.
//!
//! A pair's demand is its share of the trips, times the level, times the factors of its two zones. The level makes the
//! modelled total of the sites equal the counted one; least squares would put it too low. A zone's log factor is its own
//! term plus a common multiple of its *tilt*, the log of its share of the streets over its share of the trips. That term
//! lets the counts correct a fleet that keeps to the centre, also in zones that have no site.

use super::estimated::{Estimated, Facts};
use super::observations::{FOLDS, counted_today, folds_by_size};
use super::ridge::{self, Equation, Prior};
use super::scores::geh;
use super::{Inputs, areas};
use crate::capacity::Equilibrium;
use crate::city::network::LinkKind;
use crate::observed::counts::{Counts, Traffic};
use crate::{Demand, Error, Model, Result, ZoneId};

const ROUNDS: usize = 8;
/// The round that decides whether to adjust the zones.
const ADJUSTING_ROUND: usize = 4;
const ROUND_GAP: f64 = 1e-3;
const LAST_GAP: f64 = 1e-5;
/// The standard deviations of the priors, and of a count as a share of the mean count.
const TILT: f64 = 0.5;
const ZONE: f64 = 0.2;
const COUNT_ERROR: f64 = 0.5;
const MAX_TILT: f64 = 3.0;
/// Added to both shares of a tilt, for zones that have no streets or no trips.
const MIN_SHARE: f64 = 1e-4;
const STEPS: usize = 4;
const STEP_SHARE: f64 = 0.7;
/// The share of a new estimate that is taken before the routes are found again.
const DAMPING: f64 = 0.5;
/// Zones are adjusted only with so many sites, and if cross-validation cuts their mean GEH to this share. Squared errors
/// would let one motorway decide.
const MIN_SITES: usize = 20;
const MIN_GAIN: f64 = 0.97;

/// A site that is not held out.
pub(super) struct Target<'a> {
    pub links: &'a [usize],
    pub count: f64,
    pub key: u64,
}

impl<'a> Target<'a> {
    /// There are none unless the counts set the level.
    pub fn all(inputs: &Inputs, traffic: &'a Traffic) -> Vec<Self> {
        let sites = traffic.counted.iter().zip(counted_today(traffic));
        let used = sites.filter(|(site, _)| inputs.modes.counts_set_level && !site.is_held_out);
        used.map(|(site, count)| Target { links: &site.links, count, key: site.key }).collect()
    }
}

/// For counts that give no level.
pub(super) fn no_level(counts: &Counts, traffic: &Traffic) -> Error {
    counts.no_level(if traffic.counted.is_empty() {
        "no site is on a link"
    } else {
        "no trip's route passes a site"
    })
}

/// Alternates assignment with steps on the demand. `given` is the model of the network and the demand in `inputs`.
pub(super) fn estimate(inputs: &Inputs, given: &Model, traffic: &Traffic) -> Result<Estimated> {
    let (network, demand) = (inputs.network.clone(), inputs.demand.clone());
    let mut found = Estimated { network, demand, start: None, facts: Facts::default() };
    let Some(counts) = inputs.counts.filter(|_| inputs.modes.counts_set_level) else { return Ok(found) };
    let targets = Target::all(inputs, traffic);
    let mut matrix = MatrixEstimator::new(given, &areas::nearest_zones(inputs.network), &targets);
    let mut today = given.equilibrium(1.0, ROUND_GAP, None)?;
    for round in 0..=ROUNDS {
        inputs.monitor.stage("Fitting today's traffic")?;
        if round == ADJUSTING_ROUND {
            found.facts.zones_adjusted = inputs.adjust_zones && matrix.factors_gain(given, &today);
        }
        // The last round only matches the level.
        if !matrix.improve(given, &today, found.facts.zones_adjusted && round < ROUNDS) {
            return Err(no_level(counts, traffic));
        }
        found.demand = matrix.demand(inputs.demand, given)?;
        let gap = if round < ROUNDS { ROUND_GAP } else { LAST_GAP };
        today = inputs.model(inputs.network, &found.demand)?.equilibrium(1.0, gap, Some(&today.answer))?;
    }
    Ok(Estimated { start: Some(today.answer), ..found })
}

/// The flow that each pair, known by its zones, would put on a site at a level of 1 and with no factors.
type Incidence = Vec<([usize; 2], f64)>;

struct MatrixEstimator<'a> {
    targets: &'a [Target<'a>],
    /// By zone.
    tilts: Vec<f64>,
    /// Each zone's own term, then the multiple of the tilts.
    values: Vec<f64>,
    level: f64,
}

/// By zone. `areas` are by link, and `flows` by pair.
pub(super) fn tilts(model: &Model, areas: &[Option<u32>], flows: impl Iterator<Item = f64>) -> Vec<f64> {
    let zones = model.network.zones.len();
    let mut streets = vec![0.0; zones];
    for (link, area) in model.network.links().iter().zip(areas) {
        if let Some(area) = area.filter(|_| link.kind == LinkKind::Street && link.capacity.is_finite()) {
            streets[area as usize] += link.free_flow_time * link.capacity;
        }
    }
    let mut trips = vec![0.0; zones];
    model
        .pairs
        .iter()
        .zip(flows)
        .for_each(|(pair, flow)| pair.ends().iter().for_each(|&zone| trips[zone as usize] += flow));
    let [streets, trips] = [streets, trips].map(|values| {
        let total = values.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        values.into_iter().map(move |value| value / total + MIN_SHARE)
    });
    streets.zip(trips).map(|(streets, trips)| (streets / trips).ln().clamp(-MAX_TILT, MAX_TILT)).collect()
}

impl<'a> MatrixEstimator<'a> {
    /// `areas` are by link.
    fn new(model: &Model, areas: &[Option<u32>], targets: &'a [Target<'a>]) -> Self {
        let tilts = tilts(model, areas, model.pairs.iter().map(|pair| pair.current));
        Self { targets, tilts, values: vec![0.0; model.network.zones.len() + 1], level: 1.0 }
    }

    /// By zone.
    fn factors_at(&self, values: &[f64]) -> Vec<f64> {
        let multiple = values[self.tilts.len()];
        self.tilts.iter().zip(values).map(|(tilt, own)| (own + multiple * tilt).exp()).collect()
    }

    /// `pattern` is the demand of `model` as it was at the start.
    fn demand(&self, pattern: &Demand, model: &Model) -> Result<Demand> {
        let factors = self.factors_at(&self.values);
        let factor =
            |zone: &ZoneId| model.network.zone_index(zone).map_or(1.0, |zone| factors[zone as usize]);
        pattern.clone().with_zone_factors(factor).scaled(self.level)
    }

    /// By site. `today` is the equilibrium of the present estimate.
    fn incidences(&self, model: &Model, today: &Equilibrium) -> Vec<Incidence> {
        let mut sites_of = vec![Vec::new(); model.network.links().len()];
        for (site, target) in self.targets.iter().enumerate() {
            target.links.iter().for_each(|&link| sites_of[link].push(site));
        }
        let factors = self.factors_at(&self.values);
        let mut incidences = vec![Incidence::new(); self.targets.len()];
        for (pair, outcome) in model.pairs.iter().zip(&today.answer.pairs) {
            let ends = pair.ends().map(|zone| zone as usize);
            for route in &outcome.routes {
                let flow = route.flow / (self.level * factors[ends[0]] * factors[ends[1]]);
                route
                    .links
                    .iter()
                    .filter_map(|&link| sites_of.get(link as usize))
                    .flatten()
                    .for_each(|&site| incidences[site].push((ends, flow)));
            }
        }
        incidences
    }

    /// Each site's flow at a level of 1, and the level that matches the total of the `used` sites.
    fn flows_and_level(&self, incidences: &[Incidence], values: &[f64], used: &[usize]) -> (Vec<f64>, f64) {
        let factors = self.factors_at(values);
        let flow = |site: &Incidence| {
            site.iter().map(|&([from, to], flow)| flow * factors[from] * factors[to]).sum()
        };
        let flows: Vec<f64> = incidences.iter().map(flow).collect();
        let level = used.iter().map(|&site| self.targets[site].count).sum::<f64>()
            / used.iter().map(|&site| flows[site]).sum::<f64>();
        (flows, level)
    }

    /// The values that fit the `used` sites best, with the routes held fixed.
    fn fitted(&self, incidences: &[Incidence], used: &[usize]) -> Vec<f64> {
        let zones = self.tilts.len();
        let mut priors = vec![Prior { mean: 0.0, deviation: ZONE }; zones];
        priors.push(Prior { mean: 0.0, deviation: TILT });
        let total: f64 = used.iter().map(|&site| self.targets[site].count).sum();
        let weight = (COUNT_ERROR * total / used.len() as f64).powi(-2);
        let mut values = self.values.clone();
        for _ in 0..STEPS {
            let factors = self.factors_at(&values);
            let (flows, level) = self.flows_and_level(incidences, &values, used);
            if !level.is_normal() {
                break;
            }
            let slopes_of = |&site: &usize| {
                let mut slopes = vec![0.0; zones + 1];
                for &(ends, flow) in &incidences[site] {
                    let flow = level * flow * factors[ends[0]] * factors[ends[1]];
                    for zone in ends {
                        slopes[zone] += flow;
                        slopes[zones] += flow * self.tilts[zone];
                    }
                }
                slopes
            };
            let slopes: Vec<Vec<f64>> = used.iter().map(slopes_of).collect();
            // The level follows the factors, so that the total stays matched.
            let of_total: Vec<f64> =
                (0..=zones).map(|index| slopes.iter().map(|site| site[index]).sum::<f64>() / total).collect();
            let equation = |(&site, slopes): (&usize, &Vec<f64>)| {
                let flow = level * flows[site];
                let gradient = slopes
                    .iter()
                    .zip(&of_total)
                    .map(|(own, of_total)| own - flow * of_total)
                    .enumerate()
                    .collect();
                Equation { residual: self.targets[site].count - flow, weight, gradient }
            };
            let step =
                ridge::step(&used.iter().zip(&slopes).map(equation).collect::<Vec<_>>(), &priors, &values);
            values.iter_mut().zip(step).for_each(|(value, step)| *value += STEP_SHARE * step);
        }
        values
    }

    /// Whether zone factors predict sites better than the level alone, by cross-validation.
    fn factors_gain(&self, model: &Model, today: &Equilibrium) -> bool {
        if self.targets.len() < MIN_SITES {
            return false;
        }
        let incidences = self.incidences(model, today);
        let folds = folds_by_size(self.targets.iter().map(|target| (target.count, target.key)));
        let mut without = 0.0;
        let mut with = 0.0;
        for fold in 0..FOLDS {
            let (tested, used): (Vec<usize>, Vec<usize>) =
                (0..folds.len()).partition(|&site| folds[site] == fold);
            let error = |values: &[f64]| {
                let (flows, level) = self.flows_and_level(&incidences, values, &used);
                tested.iter().map(|&site| geh(self.targets[site].count, level * flows[site])).sum::<f64>()
            };
            without += error(&self.values);
            with += error(&self.fitted(&incidences, &used));
        }
        with < MIN_GAIN * without
    }

    /// Gives false if no route passes any site, so that there is no level.
    fn improve(&mut self, model: &Model, today: &Equilibrium, with_factors: bool) -> bool {
        let incidences = self.incidences(model, today);
        let all: Vec<usize> = (0..self.targets.len()).collect();
        if with_factors {
            let fitted = self.fitted(&incidences, &all);
            self.values
                .iter_mut()
                .zip(fitted)
                .for_each(|(value, fitted)| *value += DAMPING * (fitted - *value));
        }
        (_, self.level) = self.flows_and_level(&incidences, &self.values, &all);
        self.level.is_normal()
    }
}
