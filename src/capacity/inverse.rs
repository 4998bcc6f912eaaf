//! The inverse of a sweep: the least alpha that carries a given total.
//!
//! Capacity can fall as alpha rises, so the total may be reached only on a peak between two trial alphas. The search
//! first brackets a crossing and narrows it. It then bisects the intervals below that in which a peak could lie,
//! most promising first, as in branch and bound.
//!
//! The bound comes from the *total reference time*: the sum over pairs of `reference time * flow`. Alpha multiplies exactly that in
//! the objective, so it never falls as alpha rises. Capacity is that total divided by the mean reference time.

use super::root::{Point, regula_falsi};
use super::sweep::Chain;
use super::{Model, Reference, Sweep, Target};
use crate::base::error::positive;
use crate::base::words::{counted, vehicles};
use crate::solver::Settings;
use crate::{Code, Result, Warning};

/// The search is on `x = ln(alpha - floor)`, where nothing travels at the floor. These are distances from the floor.
const MIN_DISTANCE: f64 = 1e-8;
const FIRST_DISTANCE: f64 = 0.05;
const MAX_DISTANCE: f64 = 99.0;
/// These are distances in `x`.
const STEP_UP: f64 = 1.0;
const STEP_DOWN: f64 = 2.0;
const PRECISION: f64 = 2e-4;
const NARROWEST_PEAK: f64 = 0.02;
/// The most intervals that are bisected to look for a peak.
const MAX_BISECTIONS: usize = 12;
/// A solve's flows are scaled to fit the caps, and so fall a little short. The total counts as carried within this many
/// times the gap, kept within these limits.
const SHORTFALL_PER_GAP: f64 = 10.0;
const MIN_SHORTFALL: f64 = 1e-9;
const MAX_SHORTFALL: f64 = 1e-3;
/// Where the trials are not shown, each is first solved to these gaps in turn. It ends at one if its capacity then
/// differs from the total by more than the share beside that.
const ROUGH_STOPS: [[f64; 2]; 2] = [[2e-3, 0.05], [1e-4, 0.01]];
/// Trials nearer to the floor than this are quick, and a rough gap says little of their capacity.
const ROUGH_FROM_DISTANCE: f64 = 2.0;

/// Whether the result has every trial at the gap that was asked for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Trials {
    Shown,
    Hidden,
}

/// One solve.
#[derive(Clone, Copy)]
struct Trial {
    x: f64,
    capacity: f64,
    total_time: f64,
}

struct Search<'a> {
    chain: Chain<'a>,
    floor: f64,
    shown: Trials,
    /// The capacity to reach.
    enough: f64,
    /// By pair: the time that alpha multiplies.
    reference_times: Vec<f64>,
    /// Each pair's reference time and potential demand, shortest first.
    shortest_first: Vec<(f64, f64)>,
    /// By rising `x`.
    trials: Vec<Trial>,
}

impl Search<'_> {
    /// The capacity at `x`, less what is enough.
    fn surplus(&mut self, x: f64) -> Result<Point> {
        let is_rough = self.shown == Trials::Hidden && x.exp() >= ROUGH_FROM_DISTANCE;
        let stops = if is_rough { &ROUGH_STOPS[..] } else { &[] };
        let stops = stops
            .iter()
            .map(|[gap, share]| (*gap, (1.0 - share) * self.enough..=(1.0 + share) * self.enough));
        let trial = self.chain.solve(self.floor + x.exp(), stops, |solution| {
            let total_time =
                solution.pairs().zip(&self.reference_times).map(|(pair, time)| pair.flow * time).sum();
            Trial { x, capacity: solution.capacity(), total_time }
        })?;
        self.trials.insert(self.trials.partition_point(|other| other.x < x), trial);
        Ok(self.point(trial))
    }

    fn point(&self, trial: Trial) -> Point {
        Point { x: trial.x, y: trial.capacity - self.enough }
    }

    /// A crossing at or below `high`, which carries enough. `low` is a trial below it that does not, if there is one.
    fn crossing_below(&mut self, mut high: Point, mut low: Option<Point>) -> Result<f64> {
        loop {
            if let Some(low) = low {
                let [_, crossing] = regula_falsi(low, high, PRECISION, |x| self.surplus(x))?;
                return Ok(crossing);
            }
            if high.x <= MIN_DISTANCE.ln() {
                return Ok(high.x);
            }
            let next = self.surplus((high.x - STEP_DOWN).max(MIN_DISTANCE.ln()))?;
            if next.y < 0.0 { low = Some(next) } else { high = next }
        }
    }

    /// Steps up until the total is carried, and finds a crossing within the last step.
    fn first_crossing(&mut self) -> Result<Option<f64>> {
        let mut low = None;
        let mut high = self.surplus(FIRST_DISTANCE.ln())?;
        while high.y < 0.0 {
            if high.x >= MAX_DISTANCE.ln() {
                return Ok(None);
            }
            low = Some(high);
            high = self.surplus((high.x + STEP_UP).min(MAX_DISTANCE.ln()))?;
        }
        self.crossing_below(high, low).map(Some)
    }

    /// The most trips within a total reference time, if the shortest travelled first: a continuous knapsack.
    fn most_trips(&self, mut total_time: f64) -> f64 {
        let taken = self.shortest_first.iter().map(|&(time, potential)| {
            let trips = potential.min(total_time.max(0.0) / time);
            total_time -= trips * time;
            trips
        });
        taken.sum()
    }

    /// The most that an alpha between two trials could carry. It assumes that trips there are no shorter, on average,
    /// than at the lower trial. That is usual, since larger alphas favour long trips, but it is not proven.
    fn peak_bound(&self, low: Option<Trial>, high: Trial) -> f64 {
        let at_mean_time_of_low = low
            .filter(|low| low.total_time > 0.0)
            .map(|low| high.total_time / (low.total_time / low.capacity));
        self.most_trips(high.total_time).min(at_mean_time_of_low.unwrap_or(f64::INFINITY))
    }

    /// Among the trials before the first that carries enough: where a peak is likeliest, and the trial below that.
    fn likeliest_peak(&self) -> Option<(f64, Option<Trial>)> {
        let short = self.trials.iter().copied().take_while(|trial| trial.capacity < self.enough);
        let lows = [None].into_iter().chain(short.clone().map(Some));
        let candidates = lows.zip(short).filter_map(|(low, high)| {
            let x = low.map_or((high.x - STEP_DOWN).max(MIN_DISTANCE.ln()), |low| low.x.midpoint(high.x));
            let bound = self.peak_bound(low, high);
            (bound >= self.enough && 2.0 * (high.x - x) > NARROWEST_PEAK).then_some((bound, x, low))
        });
        candidates.max_by(|(a, ..), (b, ..)| a.total_cmp(b)).map(|(_, x, low)| (x, low))
    }

    fn run(&mut self) -> Result<Option<f64>> {
        let mut least = self.first_crossing()?;
        for _ in 0..MAX_BISECTIONS {
            let Some((x, low)) = self.likeliest_peak() else { break };
            let middle = self.surplus(x)?;
            if middle.y >= 0.0 {
                least = Some(self.crossing_below(middle, low.map(|low| self.point(low)))?);
            }
        }
        Ok(least.map(|x| self.floor + x.exp()))
    }
}

impl Model<'_> {
    /// Seeks the least alpha, the same for all pairs, at which the network carries `total`. It is the
    /// [`target`](Sweep::target) of the result, whose points are the alphas that were tried.
    ///
    /// Capacity can fall as alpha rises, so the search also looks for peaks between its trials. It can still miss a
    /// narrow one: finding no alpha does not prove that there is none.
    #[doc(alias = "inverse", alias = "root finding")]
    pub fn least_alpha(&self, total: f64, reference: Reference, settings: &Settings) -> Result<Sweep> {
        self.search_alpha(total, reference, settings, Trials::Shown)
    }

    /// A [`sweep`](Self::sweep), with the [`least_alpha`](Self::least_alpha) that carries `target` if there is one. With
    /// no `alphas`, its points are those that the search tried.
    pub fn sweep_to(
        &self,
        alphas: &[f64],
        target: Option<f64>,
        reference: Reference,
        settings: &Settings,
    ) -> Result<Sweep> {
        let sweep = self.sweep(alphas, reference, settings)?;
        let Some(total) = target else { return Ok(sweep) };
        let inverse = self.least_alpha(total, reference, settings)?;
        Ok(if alphas.is_empty() { inverse } else { sweep.with_target(inverse) })
    }

    pub(super) fn search_alpha(
        &self,
        total: f64,
        reference: Reference,
        settings: &Settings,
        shown: Trials,
    ) -> Result<Sweep> {
        positive("the total to carry", total)?;
        settings.check()?;
        let reference_times: Vec<f64> = match reference {
            Reference::FreeFlow => self.pairs.iter().map(|pair| pair.free_flow_time).collect(),
            Reference::Today => self.today(settings)?.pairs.iter().map(|today| today.cost).collect(),
        };
        let pairs = || self.pairs.iter().zip(&reference_times);
        let mut shortest_first: Vec<_> = pairs().map(|(pair, &time)| (time, pair.potential)).collect();
        shortest_first.sort_by(|(a, _), (b, _)| a.total_cmp(b));
        let mut search = Search {
            chain: Chain::new(self, reference, settings),
            floor: pairs().map(|(pair, time)| pair.free_flow_time / time).fold(1.0, f64::min),
            enough: total * (1.0 - (SHORTFALL_PER_GAP * settings.gap).clamp(MIN_SHORTFALL, MAX_SHORTFALL)),
            shown,
            reference_times,
            shortest_first,
            trials: Vec::new(),
        };
        let found = self.monitor.if_finished(search.run())?;
        let mut sweep = search.chain.sweep;
        let Some(alpha) = found else { return Ok(sweep.without("the search for the target")) };
        sweep.target = Some(Target { total, alpha });
        if alpha.is_none() {
            let most = sweep.points.iter().map(|point| point.capacity).fold(0.0, f64::max);
            let message = format!(
                "The search found no alpha that carries {}. It tried {} up to 100, and the most that one carried is {}.",
                vehicles(total),
                counted(sweep.points.len(), "alpha"),
                vehicles(most)
            );
            sweep.warnings.push(Warning::new(Code::NoEqualAlpha, message));
        }
        Ok(sweep)
    }
}
