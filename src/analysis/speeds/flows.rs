//! Each link's flow, from its passes and the counts.
//!
//! A fleet is not the traffic. Its passes, scaled to the counts, are best where it is a fair sample. Elsewhere a Poisson
//! regression of the counts on the passes and the kind of road is. Cross-validation weighs the two.

use std::collections::{HashMap, HashSet};

use serde::Serialize;

use super::links::Groups;
use crate::Network;
use crate::analysis::fit::ridge::{self, Equation, Prior};
use crate::analysis::fit::scores::{Compared, FlowScores};
use crate::analysis::fit::{FOLDS, folds_by_size};
use crate::base::stats::median;
use crate::observed::counts::Traffic;

/// With fewer sites nothing is held out, and the passes are only scaled.
const MIN_SITES: usize = 8;
/// The weights of the scaled passes that are tried. A lower one must cut the squared error by this share.
const TRUSTS: [f64; 5] = [1.0, 0.75, 0.5, 0.25, 0.0];
const MIN_GAIN: f64 = 0.1;
const ITERATIONS: usize = 12;
/// A count's variance is taken as this share of the mean count, times its expected value.
const DISPERSION: f64 = 0.25;
/// A link's surroundings are the 5 by 5 cells of this size around it: about 700 m each way.
const CELL_METRES: f64 = 280.0;
/// Of the intercept; of the logarithms of the passes, the capacity and the passes around; and of being one-way.
/// Each class has the last.
const PRIORS: [Prior; 5] = [
    Prior { mean: 0.0, deviation: 10.0 },
    Prior { mean: 0.5, deviation: 0.5 },
    Prior { mean: 0.3, deviation: 0.5 },
    Prior { mean: 0.0, deviation: 0.5 },
    Prior { mean: 0.0, deviation: 0.5 },
];

/// Today's flows at the count sites, each predicted from the folds that do not hold it.
#[derive(Serialize)]
pub(crate) struct FlowChecks {
    pub sites: usize,
    /// The weight of the scaled passes in the flows.
    pub trust: f64,
    pub held_out: Option<FlowScores>,
    pub scaled_passes: Option<FlowScores>,
    pub capacity_share: Option<FlowScores>,
    pub mean_count: Option<FlowScores>,
}

#[derive(Clone, Copy)]
struct Site<'a> {
    links: &'a [usize],
    count: f64,
}

pub(super) struct FlowModel {
    /// By link: the logarithms of its passes in all hours, its capacity and the passes around it, and 1 if it is one-way.
    predictors: Vec<[f64; 4]>,
    capacities: Vec<f64>,
    classes: Vec<usize>,
}

/// By link: the metres that the fleet drove around it.
fn surroundings(network: &Network, driven: &[f64]) -> Vec<f64> {
    let latitude = median((0..driven.len()).filter_map(|link| Some(network.middle(link)?[1]))).unwrap_or(0.0);
    let cell = |link: usize| {
        let [lon, lat] = network.middle(link).unwrap_or_default();
        [lon * latitude.to_radians().cos(), lat]
            .map(|degrees| (degrees * 111_195.0 / CELL_METRES).floor() as i32)
    };
    let mut cells = HashMap::<[i32; 2], f64>::new();
    driven.iter().enumerate().for_each(|(link, metres)| *cells.entry(cell(link)).or_default() += metres);
    let around = |[x, y]: [i32; 2]| {
        (0..25).filter_map(|step| cells.get(&[x + step % 5 - 2, y + step / 5 - 2])).sum::<f64>()
    };
    let sums: HashMap<[i32; 2], f64> = cells.keys().map(|&cell| (cell, around(cell))).collect();
    (0..driven.len()).map(|link| sums[&cell(link)]).collect()
}

fn at_site(site: &Site, value: impl Fn(usize) -> f64) -> f64 {
    site.links.iter().map(|&link| value(link)).sum()
}

/// The factor by which `size` adds up to the counts, or 0 if it has none there.
fn scale(sites: &[Site], size: impl Fn(usize) -> f64) -> f64 {
    let factor = sites.iter().map(|site| site.count).sum::<f64>()
        / sites.iter().map(|site| at_site(site, &size)).sum::<f64>();
    if factor.is_finite() { factor } else { 0.0 }
}

/// By site: what `fit` predicts for it from the other folds.
fn cross_validate<'a, T, P: Fn(&Site) -> T>(sites: &[Site<'a>], fit: impl Fn(&[Site<'a>]) -> P) -> Vec<T> {
    let folds = folds_by_size(&Vec::from_iter(sites.iter().map(|site| site.count)));
    let without = |fold| {
        Vec::from_iter(sites.iter().zip(&folds).filter(|(_, own)| **own != fold).map(|(site, _)| *site))
    };
    let fitted: Vec<P> = (0..FOLDS).map(|fold| fit(&without(fold))).collect();
    sites.iter().zip(&folds).map(|(site, &fold)| fitted[fold](site)).collect()
}

impl FlowModel {
    /// `passes` are by link: its whole passes in all hours.
    pub fn new(network: &Network, passes: &[f64], metres: &[f32]) -> Self {
        let given = || network.links().iter().map(|link| link.capacity);
        let usual = median(given().filter(|&capacity| capacity > 0.0)).unwrap_or(1.0);
        let capacities: Vec<f64> =
            given().map(|capacity| if capacity.is_normal() { capacity } else { usual }).collect();
        let around = surroundings(
            network,
            &Vec::from_iter(passes.iter().zip(metres).map(|(passes, &metres)| passes * f64::from(metres))),
        );
        let joined: HashSet<[u32; 2]> = network.ends.iter().copied().collect();
        let predictors = network.ends.iter().enumerate().map(|(link, &[tail, head])| {
            let is_one_way = !joined.contains(&[head, tail]);
            [passes[link].ln_1p(), capacities[link].ln(), (around[link] + 1000.0).ln(), f64::from(is_one_way)]
        });
        Self { predictors: predictors.collect(), capacities, classes: Groups::new(network).classes }
    }

    /// The flow of any link, by iteratively reweighted least squares.
    fn regression(&self, sites: &[Site]) -> impl Fn(usize) -> f64 + use<'_> {
        let counted = || sites.iter().flat_map(|site| site.links);
        let mean = |of: &dyn Fn(usize) -> f64| {
            counted().map(|&link| of(link)).sum::<f64>() / counted().count() as f64
        };
        let centres = [0, 1, 2, 3].map(|term| mean(&|link| self.predictors[link][term]));
        let terms = move |link: usize| {
            let [passes, capacity, around, one_way] =
                [0, 1, 2, 3].map(|term| self.predictors[link][term] - centres[term]);
            [
                (0, 1.0),
                (1, passes),
                (2, capacity),
                (3, around),
                (4, one_way),
                (PRIORS.len() + self.classes[link], 1.0),
            ]
        };
        let level = scale(sites, |_| 1.0);
        let flow = move |values: &[f64], link: usize| {
            level * terms(link).iter().map(|&(index, x)| values[index] * x).sum::<f64>().exp()
        };
        let mut priors = PRIORS.to_vec();
        priors.resize(PRIORS.len() + self.classes.iter().max().map_or(0, |most| most + 1), PRIORS[4]);
        let mut values: Vec<f64> = priors.iter().map(|prior| prior.mean).collect();
        for _ in (0..ITERATIONS).filter(|_| level > 0.0) {
            let equation = |site: &Site| {
                let expected = at_site(site, |link| flow(&values, link));
                let parts = site.links.iter().flat_map(|&link| {
                    terms(link).map(|(index, x)| (index, x * flow(&values, link) / expected))
                });
                Equation {
                    residual: site.count / expected - 1.0,
                    weight: expected / (DISPERSION * level),
                    gradient: parts.collect(),
                }
            };
            let step = ridge::step(&Vec::from_iter(sites.iter().map(equation)), &priors, &values);
            values.iter_mut().zip(step).for_each(|(value, change)| *value += change);
        }
        move |link| flow(&values, link)
    }

    /// The flow of any link, for any weight of the scaled `passes`.
    fn blend<'a>(&'a self, sites: &[Site], passes: &'a [f64]) -> impl Fn(usize, f64) -> f64 + use<'a> {
        let (factor, regression) = (scale(sites, |link| passes[link]), self.regression(sites));
        move |link, trust| trust * factor * passes[link] + (1.0 - trust) * regression(link)
    }

    /// The greatest weight of the scaled `passes` that predicts held-out sites nearly as well as any.
    fn trust(&self, sites: &[Site], passes: &[f64]) -> f64 {
        let errors = cross_validate(sites, |used| {
            let blend = self.blend(used, passes);
            move |site: &Site| {
                TRUSTS.map(|trust| (at_site(site, |link| blend(link, trust)) - site.count).powi(2))
            }
        });
        let totals: Vec<f64> =
            (0..TRUSTS.len()).map(|index| errors.iter().map(|each| each[index]).sum()).collect();
        let least = totals.iter().copied().fold(f64::INFINITY, f64::min);
        TRUSTS[totals.iter().position(|total| (1.0 - MIN_GAIN) * total <= least).unwrap_or(0)]
    }

    /// By state that has counts: each link's flow. `passes` are by state, and then by link. There are none if no site is
    /// on a link, or if too few are to do without the passes that they lack.
    pub fn flows(
        &self,
        traffic: &Traffic,
        passes: &[Vec<f64>],
    ) -> Option<(Vec<Option<Vec<f64>>>, FlowChecks)> {
        let sites_in = |state: usize| {
            Vec::from_iter(
                traffic
                    .counted
                    .iter()
                    .filter_map(|site| Some(Site { links: &site.links, count: site.flows[state]? })),
            )
        };
        let (sites, today) = (sites_in(traffic.today), passes.get(traffic.today)?);
        let is_tested = sites.len() >= MIN_SITES;
        (is_tested || scale(&sites, |link| today[link]) > 0.0).then_some(())?;
        let trust = if is_tested { self.trust(&sites, today) } else { 1.0 };
        let scores = |predicted: Vec<f64>| {
            let compared = sites.iter().zip(predicted).map(|(site, modelled)| Compared {
                observed: site.count,
                modelled,
                weight: 1.0,
            });
            FlowScores::of(&compared.collect::<Vec<_>>())
        };
        let baseline = |size: &dyn Fn(usize) -> f64| {
            let scaled = |used: &[Site]| {
                let factor = scale(used, size);
                move |site: &Site| factor * at_site(site, size)
            };
            is_tested.then(|| scores(cross_validate(&sites, scaled))).flatten()
        };
        // The weight is chosen again within each fold, so that its own sites play no part.
        let nested = |used: &[Site]| {
            let (trust, blend) = (self.trust(used, today), self.blend(used, today));
            move |site: &Site| at_site(site, |link| blend(link, trust))
        };
        let checks = FlowChecks {
            sites: sites.len(),
            trust,
            held_out: is_tested.then(|| scores(cross_validate(&sites, nested))).flatten(),
            scaled_passes: baseline(&|link| today[link]),
            capacity_share: baseline(&|link| self.capacities[link]),
            mean_count: baseline(&|_| 1.0),
        };
        let in_state = |(state, passes): (usize, &Vec<f64>)| {
            let own = Some(sites_in(state)).filter(|own| 2 * own.len() >= sites.len())?;
            let blend = self.blend(&own, passes);
            Some((0..passes.len()).map(|link| blend(link, trust)).collect())
        };
        Some((passes.iter().enumerate().map(in_state).collect(), checks))
    }
}
