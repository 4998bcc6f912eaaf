//! Each link's flow, from its passes and the counts.
//!
//! A fleet is not the traffic. Its passes, scaled to the counts, are best where it is a fair sample. Elsewhere a Poisson
//! regression of the counts on the passes and the kind of road is. Cross-validation weighs the two.

use serde::Serialize;

use crate::analysis::fit::ridge::{self, Equation, Prior};
use crate::analysis::fit::scores::{Compared, FlowScores};
use crate::analysis::fit::{FOLDS, Predictors, folds_by_size};
use crate::observed::counts::Traffic;

/// With fewer sites nothing is held out, and the passes are only scaled.
const MIN_SITES: usize = 8;
/// The weights of the scaled passes that are tried. A lower one must cut the squared error by this share.
const TRUSTS: [f64; 5] = [1.0, 0.75, 0.5, 0.25, 0.0];
const MIN_GAIN: f64 = 0.1;
const ITERATIONS: usize = 12;
/// A count's variance is taken as this share of the mean count, times its expected value.
const DISPERSION: f64 = 0.25;
/// The priors of the regression: that of its intercept, and the centres of the powers of the passes and the capacity.
const INTERCEPT: Prior = Prior { mean: 0.0, deviation: 10.0 };
const POWERS: [f64; 2] = [0.5, 0.3];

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
    key: u64,
}

pub(super) struct FlowModel(pub Predictors);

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
    let folds = folds_by_size(sites.iter().map(|site| (site.count, site.key)));
    let without = |fold| {
        Vec::from_iter(sites.iter().zip(&folds).filter(|(_, own)| **own != fold).map(|(site, _)| *site))
    };
    let fitted: Vec<P> = (0..FOLDS).map(|fold| fit(&without(fold))).collect();
    sites.iter().zip(&folds).map(|(site, &fold)| fitted[fold](site)).collect()
}

impl FlowModel {
    /// The flow of any link, by iteratively reweighted least squares.
    fn regression(&self, sites: &[Site]) -> impl Fn(usize) -> f64 + use<'_> {
        let terms = self.0.terms(&Vec::from_iter(sites.iter().flat_map(|site| site.links).copied()));
        let level = scale(sites, |_| 1.0);
        let flow = move |values: &[f64], link: usize| {
            level * terms(link).iter().map(|&(index, x)| values[index] * x).sum::<f64>().exp()
        };
        let priors = self.0.priors(INTERCEPT, POWERS);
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
            Vec::from_iter(traffic.counted.iter().filter_map(|site| {
                Some(Site { links: &site.links, count: site.flows[state]?, key: site.key })
            }))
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
            capacity_share: baseline(&|link| self.0.capacities[link]),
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
