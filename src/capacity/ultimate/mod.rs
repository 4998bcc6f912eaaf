//! Ultimate and practical capacity: the most departures that fit, when trips choose where to go.
//!
//! This is a bi-level problem. The [`lower_level`] gives the equilibrium of some departures. The upper level, here,
//! moves the departures by sequential linear programming (SLP) with move limits. That is a local search, so it
//! runs from several starts.

mod linear_program;
mod lower_level;

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256Plus;
use rayon::prelude::*;

use super::flows::CAP_ROUNDING;
use super::{Model, Solution};
use crate::solver::{Answer, Settings, Status};
use crate::{Code, Result, Warning};
use linear_program::Column;
use lower_level::{Iterate, LowerLevel, Origin};

const STARTS: u64 = 4;
/// The first start gives each origin this share of its maximum.
const START_SHARE: f64 = 0.2;
/// A random start gives it the square of a uniform number from 0 to this.
const RANDOM_START_ROOT: f64 = 0.7;
/// An origin keeps at least this share, so that where its trips would go stays known.
const MIN_SHARE: f64 = 1e-6;

const MAX_STEPS: usize = 40;
const MAX_LP_ITERATIONS: u32 = 200;
/// The most that an origin's share may change in one step, at first.
const FIRST_MOVE_LIMIT: f64 = 0.3;
/// That limit is multiplied by this when the origin changes direction.
const SHRINK_ON_REVERSAL: f64 = 0.5;
/// Otherwise it is multiplied by this, in the later half of the steps.
const SHRINK_LATE: f64 = 0.7;
/// A smaller slope is left out of the linear program.
const MIN_SLOPE: f64 = 1e-5;

/// Finite differences take one solve for each origin at each step. They are used up to this many origins times links.
const MAX_SIZE_FOR_DIFFERENCES: usize = 5000;
/// The change in an origin's share over which they are taken.
const DIFFERENCE_STEP: f64 = 2e-3;
/// See [`Gradient::gap`] and [`Gradient::tolerance`].
const DIFFERENCES_GAP: f64 = 1e-11;
const DIFFERENCES_TOLERANCE: f64 = 2e-6;
const FIXED_ROUTES_GAP: f64 = 1e-7;
const FIXED_ROUTES_TOLERANCE: f64 = 1e-4;

/// To restore feasibility, departures are scaled down up to this many times.
const MAX_RESTORATIONS: i32 = 60;
/// At each attempt, the logarithm of the scaling factor is multiplied by this.
const RESTORATION_GROWTH: f64 = 1.5;
/// The smallest scaling factor of one attempt.
const MIN_RESTORATION_FACTOR: f64 = 1e-3;
/// The share of the tolerance by which it aims below the caps.
const RESTORATION_MARGIN: f64 = 0.1;

/// How the change in each load with each origin's departures is found.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Gradient {
    /// Exact to the step, by solving the lower level again.
    FiniteDifferences,
    /// An approximation that leaves out rerouting; see [`LowerLevel::fixed_route_slopes`].
    FixedRoutes,
}

impl Gradient {
    /// The lower level's gap. Differences of two solves need a tight one.
    fn gap(self) -> f64 {
        if self == Self::FiniteDifferences { DIFFERENCES_GAP } else { FIXED_ROUTES_GAP }
    }

    /// A search ends when a step would move less than this share of the departures.
    fn tolerance(self) -> f64 {
        if self == Self::FiniteDifferences { DIFFERENCES_TOLERANCE } else { FIXED_ROUTES_TOLERANCE }
    }
}

pub(super) struct Bilevel<'a> {
    lower: LowerLevel<'a>,
    settings: Settings,
    gradient: Gradient,
    max_lp_iterations: u32,
}

impl<'a> Bilevel<'a> {
    /// `today` is the equilibrium of the trips that stay, if they do. It fits the links.
    pub fn new(model: &'a Model, impedance: f64, today: Option<&Answer>, settings: &Settings) -> Self {
        let lower = LowerLevel::new(model, impedance, today);
        let is_small = lower.origins.len() * model.link_caps.len() <= MAX_SIZE_FOR_DIFFERENCES;
        let gradient = if is_small { Gradient::FiniteDifferences } else { Gradient::FixedRoutes };
        Self::with_gradient(lower, settings, gradient)
    }

    fn with_gradient(lower: LowerLevel<'a>, settings: &Settings, gradient: Gradient) -> Self {
        Self {
            settings: lower.settings(settings, gradient.gap()),
            lower,
            gradient,
            max_lp_iterations: MAX_LP_ITERATIONS,
        }
    }

    /// The best solution, and the capacity found from each start. Its status is that of every solve of every search.
    pub fn search(&self) -> Result<(Solution<'a>, Vec<f64>)> {
        let search = |start| {
            let mut search =
                LocalSearch { bilevel: self, start, status: Status::Converged, failures: Vec::new() };
            Ok((search.run()?, search))
        };
        let (mut found, searches): (Vec<Iterate>, Vec<LocalSearch>) =
            (0..STARTS).into_par_iter().map(search).collect::<Result<_>>()?;
        let totals: Vec<f64> = found.iter().map(Iterate::total_flow).collect();
        let best = (0..totals.len()).max_by(|&a, &b| totals[a].total_cmp(&totals[b])).unwrap_or(0);
        let mut answer = found.swap_remove(best).answer;
        answer.status = searches.iter().map(|search| search.status).fold(Status::Converged, Status::and);
        let failures = searches.into_iter().flat_map(|search| search.failures);
        Ok((self.lower.solution(answer, &self.settings).with_warnings(failures), totals))
    }
}

/// The search from one start.
struct LocalSearch<'b, 'a> {
    bilevel: &'b Bilevel<'a>,
    start: u64,
    /// Of everything that it has solved.
    status: Status,
    failures: Vec<Warning>,
}

impl LocalSearch<'_, '_> {
    fn run(&mut self) -> Result<Iterate> {
        let Bilevel { lower, gradient, max_lp_iterations, .. } = self.bilevel;
        let first = self.solve(self.first_shares(), None)?;
        let mut iterate = self.restore_feasibility(first)?;
        let mut move_limits = vec![FIRST_MOVE_LIMIT; lower.origins.len()];
        let mut last_changes = vec![0.0; lower.origins.len()];
        for step in 0..MAX_STEPS {
            lower.model.monitor.stage(&format!("Start {} of {STARTS}, step {}", self.start + 1, step + 1))?;
            let slack: Vec<f64> = iterate.loads.iter().map(|load| 1.0 - load).collect();
            let columns = self.columns(&iterate, &move_limits)?;
            let changes = match linear_program::best_changes(&columns, &slack, *max_lp_iterations) {
                Ok(changes) => changes,
                Err(status) => {
                    self.fail(&format!("stopped at step {}, where its linear program could not be solved ({status}). The capacity may be too low", step + 1));
                    break;
                }
            };
            let moved = lower.departures(changes.iter().map(|change| change.abs()));
            if moved <= gradient.tolerance() * lower.departures(iterate.shares.iter().copied()) {
                break;
            }
            for ((limit, change), last) in move_limits.iter_mut().zip(&changes).zip(&last_changes) {
                if change * last < 0.0 {
                    *limit *= SHRINK_ON_REVERSAL;
                } else if 2 * step > MAX_STEPS {
                    *limit *= SHRINK_LATE;
                }
            }
            let shares = iterate.shares.iter().zip(&changes).map(|(share, change)| share + change);
            iterate = self.solve(shares.collect(), Some(&iterate))?;
            last_changes = changes;
        }
        let iterate = self.restore_feasibility(iterate)?;
        if self.share_that_fits(&iterate).is_some() {
            self.fail("found no departures that fit every cap. The capacity may be too high");
        }
        Ok(iterate)
    }

    fn fail(&mut self, what: &str) {
        self.status = Status::NotConverged;
        self.failures
            .push(Warning::new(Code::SearchFailed, format!("Search {} of {STARTS} {what}.", self.start + 1)));
    }

    /// Today's pattern, then equal departures, then random patterns.
    fn first_shares(&self) -> Vec<f64> {
        let origins = &self.bilevel.lower.origins;
        let mut random = Xoshiro256Plus::seed_from_u64(self.start);
        let smallest = origins.iter().map(|origin| origin.max_departures).fold(f64::INFINITY, f64::min);
        let share = |origin: &Origin| match self.start {
            0 => START_SHARE,
            1 => START_SHARE * smallest / origin.max_departures,
            _ => random.gen_range(0.0..RANDOM_START_ROOT).powi(2),
        };
        origins.iter().map(share).collect()
    }

    fn solve(&mut self, shares: Vec<f64>, near: Option<&Iterate>) -> Result<Iterate> {
        let iterate = self.bilevel.lower.solve(shares, near, &self.bilevel.settings)?;
        self.status = self.status.and(iterate.answer.status);
        Ok(iterate)
    }

    /// If a constraint is overloaded: the share of the added trips that would fit, were loads proportional to them.
    fn share_that_fits(&self, iterate: &Iterate) -> Option<f64> {
        let loads = iterate.loads.iter().zip(&self.bilevel.lower.base_loads);
        let overloads = loads.filter(|(load, _)| **load > 1.0 + CAP_ROUNDING);
        overloads.map(|(load, base)| ((1.0 - base) / (load - base)).max(0.0)).reduce(f64::min)
    }

    /// Scales all the departures down until every constraint is met.
    fn restore_feasibility(&mut self, mut iterate: Iterate) -> Result<Iterate> {
        let margin = 1.0 - RESTORATION_MARGIN * self.bilevel.gradient.tolerance();
        for attempt in 0..MAX_RESTORATIONS {
            let Some(fits) = self.share_that_fits(&iterate) else { break };
            // Other trips move onto a link as it empties, so one that stays overloaded needs a longer step.
            let factor = (fits.powf(RESTORATION_GROWTH.powi(attempt)) * margin).max(MIN_RESTORATION_FACTOR);
            iterate =
                self.solve(iterate.shares.iter().map(|share| factor * share).collect(), Some(&iterate))?;
        }
        Ok(iterate)
    }

    /// The linearisation at `iterate`, with one column for each origin.
    fn columns(&mut self, iterate: &Iterate, move_limits: &[f64]) -> Result<Vec<Column>> {
        let Bilevel { lower, gradient, .. } = self.bilevel;
        let all: f64 = lower.origins.iter().map(|origin| origin.max_departures).sum();
        let column = |(index, &origin): (usize, &Origin)| {
            let share = iterate.shares[index];
            let limit = move_limits[index];
            let slopes = match gradient {
                Gradient::FiniteDifferences => self.finite_differences(iterate, index)?,
                Gradient::FixedRoutes => lower.fixed_route_slopes(iterate, origin),
            };
            Ok(Column {
                gain: origin.max_departures / all,
                range: [(MIN_SHARE - share).clamp(-limit, 0.0), (1.0 - share).clamp(0.0, limit)],
                loads: (0..).zip(slopes).filter(|(_, slope)| slope.abs() > MIN_SLOPE).collect(),
            })
        };
        lower.origins.iter().enumerate().map(column).collect()
    }

    /// By constraint: the change in load for each unit of an origin's share.
    fn finite_differences(&mut self, at: &Iterate, origin: usize) -> Result<Vec<f64>> {
        let mut shares = at.shares.clone();
        shares[origin] += DIFFERENCE_STEP;
        let after = self.solve(shares, Some(at))?.loads;
        Ok(after.iter().zip(&at.loads).map(|(after, before)| (after - before) / DIFFERENCE_STEP).collect())
    }
}

#[cfg(test)]
mod tests;
