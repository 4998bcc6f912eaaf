//! Capacity against alpha, and its inverse.

use rayon::prelude::*;
use serde::Serialize;

use super::{Alphas, Model, Reference, Solution, Tally};
use crate::error::positive;
use crate::solver::{Answer, Settings, Status};
use crate::words::vehicles;
use crate::{Progress, Result, Warning};

/// The runs of warm starts that go side by side. It is fixed, so that answers do not depend on the machine.
const CHAINS: usize = 2;
/// The inverse looks for alphas between these distances above the one at which nothing travels.
const REACH: [f64; 2] = [1e-8, 99.0];

/// Capacities at a run of alphas, each the same for all pairs.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Sweep {
    /// What the alphas multiply.
    pub reference: Reference,
    /// By rising alpha.
    pub points: Vec<SweepPoint>,
    /// The total that was sought, if one was.
    pub target: Option<Target>,
    /// Today's demand, among the pairs in the model.
    pub current: Tally,
    /// Whether any of the capacities may be one of many; see [`Solution::ties_possible`].
    pub ties_possible: bool,
    /// Whether every solve reached its gap.
    pub status: Status,
    /// What qualifies the results.
    pub warnings: Vec<Warning>,
}

/// One solve of a [`Sweep`].
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SweepPoint {
    /// The alpha of every pair.
    pub alpha: f64,
    /// The flow that the network carries.
    pub capacity: f64,
    /// The time that the trips spend moving.
    pub vehicle_time: f64,
    /// How many links are full.
    pub full_links: usize,
    /// The value that the solver minimised.
    pub objective: f64,
    /// The gap that it reached.
    pub gap: f64,
    /// Whether that is the gap asked for.
    pub status: Status,
    /// The rounds of route search that it took.
    pub iterations: usize,
}

/// The least alpha at which the network carries a total.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Target {
    /// The flow to carry.
    pub total: f64,
    /// None if no alpha up to 100 carries it.
    pub alpha: Option<f64>,
}

/// Solves at one alpha after another, each from the answer before.
struct Chain<'a> {
    model: &'a Model<'a>,
    settings: &'a Settings,
    last: Option<Answer>,
    sweep: Sweep,
}

impl<'a> Chain<'a> {
    fn new(model: &'a Model, reference: Reference, settings: &'a Settings) -> Self {
        let current = model.current();
        let warnings = model.warnings().to_vec();
        let sweep = Sweep {
            reference,
            points: Vec::new(),
            target: None,
            current,
            ties_possible: false,
            status: Status::Converged,
            warnings,
        };
        Self { model, settings, last: None, sweep }
    }

    fn capacity_at(&mut self, alpha: f64) -> Result<f64> {
        (self.model.observer)(Progress::Stage(&format!("Solving at alpha {alpha:.4}")));
        let alphas = Alphas::new(self.sweep.reference, Some(alpha))?;
        let solution = self.model.solve_from(&alphas, self.settings, self.last.as_ref())?;
        let point = SweepPoint::new(alpha, &solution);
        self.sweep.ties_possible = self.sweep.ties_possible || solution.ties_possible();
        self.sweep.add(point);
        // Where nothing travels there are no prices to scale.
        self.last = (point.capacity > 0.0).then_some(solution.answer);
        Ok(point.capacity)
    }
}

impl SweepPoint {
    fn new(alpha: f64, solution: &Solution) -> Self {
        Self {
            alpha,
            capacity: solution.capacity(),
            vehicle_time: solution.vehicle_time(),
            full_links: solution.links().filter(|link| link.is_full()).count(),
            objective: solution.objective(),
            gap: solution.gap(),
            status: solution.status(),
            iterations: solution.iterations(),
        }
    }
}

impl Sweep {
    fn add(&mut self, point: SweepPoint) {
        self.status = self.status.and(point.status);
        self.points.insert(self.points.partition_point(|other| other.alpha < point.alpha), point);
    }

    /// Takes the target of an [inverse](Model::least_alpha) of the same model, and leaves its trial points.
    pub fn with_target(mut self, inverse: Self) -> Self {
        self.target = inverse.target;
        self.status = self.status.and(inverse.status);
        let new: Vec<Warning> =
            inverse.warnings.into_iter().filter(|warning| !self.warnings.contains(warning)).collect();
        self.warnings.extend(new);
        self
    }
}

impl Model<'_> {
    /// The capacity at each of `alphas`. Each solve starts from its neighbour's answer.
    ///
    /// ```
    /// # use alphamax::{Demand, Model, Network, capacity::Reference};
    /// # let (network, demand) = (Network::read("data/grid/grid_net.tntp")?, Demand::read("data/grid/grid_trips.tntp")?);
    /// # let model = Model::new(&network, &demand, &Default::default())?;
    /// let sweep = model.sweep(&[1.5, 2.0], Reference::FreeFlow, &Default::default())?;
    /// assert_eq!(sweep.points.iter().map(|point| point.capacity.round()).collect::<Vec<_>>(), [1672.0, 2010.0]);
    /// # Ok::<(), alphamax::Error>(())
    /// ```
    pub fn sweep(&self, alphas: &[f64], reference: Reference, settings: &Settings) -> Result<Sweep> {
        settings.check()?;
        alphas.iter().try_for_each(|&alpha| Alphas::new(reference, Some(alpha)).map(drop))?;
        if reference == Reference::Today {
            self.today(settings)?;
        }
        let mut alphas = alphas.to_vec();
        alphas.sort_by(f64::total_cmp);
        alphas.dedup();
        let run = |alphas: &[f64]| {
            let mut chain = Chain::new(self, reference, settings);
            alphas.iter().try_for_each(|&alpha| chain.capacity_at(alpha).map(drop))?;
            Ok(chain.sweep)
        };
        // Larger alphas take longer, so the first chain has more of them.
        let share = (alphas.len() * 6).div_ceil(5 * CHAINS).max(1);
        let mut sweep = Chain::new(self, reference, settings).sweep;
        for part in alphas.par_chunks(share).map(run).collect::<Result<Vec<Sweep>>>()? {
            part.points.into_iter().for_each(|point| sweep.add(point));
            sweep.ties_possible |= part.ties_possible;
        }
        Ok(sweep)
    }

    /// Seeks the least alpha, the same for all pairs, at which the network carries `total`. It is the
    /// [`target`](Sweep::target) of the result, whose points are the alphas that were tried.
    ///
    /// Capacity can fall as alpha rises, so the search climbs from below and takes the first crossing.
    pub fn least_alpha(&self, total: f64, reference: Reference, settings: &Settings) -> Result<Sweep> {
        positive("the total to carry", total)?;
        settings.check()?;
        let floor = match reference {
            Reference::FreeFlow => 1.0,
            Reference::Today => {
                let today = self.today(settings)?;
                let pairs = self.pairs.iter().zip(&today.pairs);
                pairs.map(|(pair, today)| pair.free_flow_time / today.cost).fold(1.0, f64::min)
            }
        };
        let mut chain = Chain::new(self, reference, settings);
        // A solve's flows are scaled to fit the caps, and so fall a little short.
        let enough = total * (1.0 - (10.0 * settings.gap).clamp(1e-9, 1e-3));
        let found = first_crossing(|log| Ok(chain.capacity_at(floor + log.exp())? - enough))?;
        let mut sweep = chain.sweep;
        sweep.target = Some(Target { total, alpha: found.map(|log| floor + log.exp()) });
        if found.is_none() {
            let most = sweep.points.iter().map(|point| point.capacity).fold(0.0, f64::max);
            let message = format!(
                "No alpha up to 100 carries {}. The most found is {}.",
                vehicles(total),
                vehicles(most)
            );
            sweep.warnings.push(Warning::new("no_equal_alpha", message));
        }
        Ok(sweep)
    }
}

/// The least logarithm within [`REACH`] at which `surplus` is not negative.
fn first_crossing(mut surplus: impl FnMut(f64) -> Result<f64>) -> Result<Option<f64>> {
    let [least, most] = REACH.map(f64::ln);
    let mut at = |x: f64| surplus(x).map(|y| super::root::Point { x, y });
    let first = at(0.05_f64.ln())?;
    let mut low = first;
    let mut high = first;
    while low.y >= 0.0 {
        if low.x <= least {
            return Ok(Some(least));
        }
        (low, high) = (at((low.x - 2.0).max(least))?, low);
    }
    while high.y < 0.0 {
        if high.x >= most {
            return Ok(None);
        }
        low = high;
        high = at((high.x + 1.0).min(most))?;
    }
    super::root::regula_falsi(low, high, 2e-4, at).map(|[_, high]| Some(high))
}
