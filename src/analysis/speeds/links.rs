//! Each link's speed in each state, pooled with its street and its class where it has few passes.

use super::paces::Paces;
use super::sums::{Evidence, Sum, When};
use crate::base::stats::numbered;
use crate::observed::calibration::Z_90;
use crate::{Network, Result};

/// A link with fewer whole passes is pooled. Each that it lacks gives its street this weight, in passes.
const OWN_PASSES: f64 = 10.0;
const POOLING: f64 = 0.5;
/// A street is pooled with its class, and a class with the city, as if that had so many of its free-flow seconds.
const POOLING_SECONDS: f64 = 300.0;
/// The variance of a pass's pace over the square of its mean, where passes are too few to show it, and its weight.
const USUAL_VARIANCE: f64 = 0.25;
const USUAL_VARIANCE_PASSES: f64 = 3.0;
/// Paces are counted in bins of a fifth of a doubling, from a quarter of the network's free-flow pace.
const BINS: usize = 40;
const BINS_A_DOUBLING: f64 = 5.0;
const FIRST_BIN_RATIO: f64 = 0.25;
/// A 95th percentile needs so many passes, each of over half the link.
const RELIABILITY_PASSES: u32 = 20;

/// One link in some hours.
#[derive(Clone, Copy)]
pub(crate) struct Estimate {
    pub sum: Sum,
    /// Seconds for a metre. A link that is not shown has that of its street.
    pub pace: f64,
    pub is_pooled: bool,
}

impl Estimate {
    /// `metres` is the link's length, and `prior` the pace that it would be given with no passes.
    pub(super) fn new(sum: Sum, metres: f64, prior: f64) -> Self {
        let sum = if sum.is_shown() { sum } else { Sum::default() };
        let lacking =
            if sum.is_uncounted { 0.0 } else { POOLING * (OWN_PASSES * metres - sum.metres).max(0.0) };
        Self { sum, pace: (sum.seconds + prior * lacking) / (sum.metres + lacking), is_pooled: lacking > 0.0 }
    }

    /// In km/h, if it is shown.
    pub fn speed(&self) -> Option<f64> {
        self.sum.is_shown().then_some(3.6 / self.pace)
    }

    /// The 90% interval of that. It takes passes to be independent.
    pub fn interval(&self) -> Option<[f64; 2]> {
        let passes = f64::from(self.sum.passes);
        let variance = passes * self.sum.relative_variance() + USUAL_VARIANCE_PASSES * USUAL_VARIANCE;
        let factor = (Z_90 * (variance / (passes - 1.0 + USUAL_VARIANCE_PASSES) / passes).sqrt()).exp();
        self.speed().map(|speed| [speed / factor, speed * factor])
    }
}

pub(crate) struct LinkSpeeds {
    /// By link, and then by period. A link with no pass has none.
    pub periods: Vec<Vec<Sum>>,
    /// By state, and then by link.
    pub states: Vec<Vec<Estimate>>,
    /// By link: in the quiet hours.
    pub quiet: Vec<Estimate>,
    /// By link, and then by state.
    histograms: Vec<Vec<[u32; BINS]>>,
    pub paces: Paces,
}

impl LinkSpeeds {
    /// `states` and `is_quiet` are by period.
    pub(super) fn new(
        network: &Network,
        evidence: Evidence,
        states: &[usize],
        is_quiet: &[bool],
    ) -> Result<Self> {
        let (metres, free) = (&evidence.matching.metres, &evidence.matching.paces);
        let (links, count) = (metres.len(), states.iter().max().map_or(1, |most| most + 1));
        let paces = Paces::new(evidence, states)?;
        let (mut periods, mut histograms) = (vec![Vec::new(); links], vec![Vec::new(); links]);
        evidence.each_pass(
            |link, period| paces.of(link, period),
            |link, When { period, is_stored, .. }, pass| {
                if periods[link].is_empty() {
                    (periods[link], histograms[link]) =
                        (vec![Sum::default(); states.len()], vec![[0; BINS]; count]);
                }
                periods[link][period].add(&pass);
                if !is_stored && 2.0 * pass.metres > f64::from(pass.passes) * f64::from(metres[link]) {
                    let ratio = pass.seconds / pass.metres / f64::from(free[link]);
                    let bin = (BINS_A_DOUBLING * (ratio / FIRST_BIN_RATIO).log2()) as usize;
                    histograms[link][states[period]][bin.min(BINS - 1)] += 1;
                }
            },
        )?;

        let groups = Groups::new(network);
        let estimates = |is_within: &dyn Fn(usize) -> bool| {
            let total = |own: &Vec<Sum>| {
                let mut total = Sum::default();
                own.iter()
                    .enumerate()
                    .filter(|(period, _)| is_within(*period))
                    .for_each(|(_, sum)| total.add(sum));
                total
            };
            let sums: Vec<Sum> = periods.iter().map(total).collect();
            let priors = groups.paces(&sums, free);
            Vec::from_iter(
                (0..links).map(|link| Estimate::new(sums[link], metres[link].into(), priors[link])),
            )
        };
        let by_state = (0..count).map(|state| estimates(&|period| states[period] == state)).collect();
        Ok(Self {
            states: by_state,
            quiet: estimates(&|period| is_quiet[period]),
            periods,
            histograms,
            paces,
        })
    }

    /// The 95th percentile of the passes' paces, as a multiple of the network's free-flow pace.
    pub(super) fn slow_ratio(&self, link: usize, state: usize) -> Option<f64> {
        let bins = self.histograms[link].get(state).filter(|_| self.states[state][link].sum.is_shown())?;
        let mut left =
            0.95 * f64::from(Some(bins.iter().sum::<u32>()).filter(|&all| all >= RELIABILITY_PASSES)?);
        let within = bins.iter().map(|&count| f64::from(count)).enumerate().find_map(|(bin, count)| {
            left -= count;
            (left <= 0.0).then(|| bin as f64 + 1.0 + left / count)
        });
        Some(FIRST_BIN_RATIO * (within? / BINS_A_DOUBLING).exp2())
    }
}

/// By link: the index of its road class, and that of its street within that class.
struct Groups {
    classes: Vec<usize>,
    streets: Vec<usize>,
}

impl Groups {
    fn new(network: &Network) -> Self {
        let links = || network.links().iter();
        Self {
            classes: numbered(links().map(|link| link.class.as_deref())),
            streets: numbered(links().map(|link| (link.class.as_deref(), link.names().next()))),
        }
    }

    /// By link: its `free` pace, times the ratio to free flow that its street shows.
    fn paces(&self, sums: &[Sum], free: &[f32]) -> Vec<f64> {
        let mut ratios = vec![1.0; sums.len()];
        for groups in [&vec![0; sums.len()], &self.classes, &self.streets] {
            let mut totals = vec![[0.0; 2]; sums.len()];
            for (link, sum) in sums.iter().enumerate().filter(|(_, sum)| sum.is_shown()) {
                totals[groups[link]][0] += sum.seconds;
                totals[groups[link]][1] += sum.metres * f64::from(free[link]);
            }
            for (ratio, [seconds, at_free_flow]) in
                ratios.iter_mut().zip(groups.iter().map(|&group| totals[group]))
            {
                *ratio = (seconds + POOLING_SECONDS * *ratio) / (at_free_flow + POOLING_SECONDS);
            }
        }
        ratios.iter().zip(free).map(|(ratio, &pace)| ratio * f64::from(pace)).collect()
    }
}
