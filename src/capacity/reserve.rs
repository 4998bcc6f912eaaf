//! Reserve capacity: the largest multiple of today's demand whose equilibrium fits every link.

use super::root::narrow;
use super::{Kind, Model, Solution};
use crate::solver::{Answer, Problem, Settings, Status};
use crate::{Error, Progress, Result};

/// The worst load need not rise with demand, since rising demand spreads out. So after each crossing we
/// try these multiples of it too.
const FURTHER: [f64; 3] = [1.1, 1.3, 1.7];

struct Search<'a> {
    model: &'a Model<'a>,
    settings: Settings,
    /// How closely the multiple is found, as a share of it.
    precision: f64,
    last: Option<Answer>,
    status: Status,
}

impl<'a> Search<'a> {
    fn problem(&self, log: f64) -> Problem<'a> {
        self.model.fixed_problem(self.model.tolled_functions(), &self.model.pairs, log.exp())
    }

    /// The logarithm of the worst load, at the logarithm of a multiple. It is nearly a straight line.
    fn overload(&mut self, log: f64) -> (f64, f64) {
        (self.model.observer)(Progress::Stage(&format!("Assigning {:.4} times today's demand", log.exp())));
        let answer = self.model.ask(&self.problem(log), &self.settings, self.last.as_ref());
        let worst = self.model.loads(&answer).fold(0.0, f64::max);
        self.status = self.status.and(answer.status);
        self.last = Some(answer);
        (log, worst.ln())
    }

    /// A crossing near `from`, on the side that fits.
    fn crossing(&mut self, from: (f64, f64)) -> Result<f64> {
        let mut low = from;
        let mut high = from;
        while low.1 >= 0.0 {
            (low, high) = (self.overload(low.0 - low.1 - 0.1), low);
        }
        while high.1 < 0.0 {
            if high.0 > 40.0 {
                let error = Error::new(
                    "no link fills, however much demand grows",
                    "Give the links that trips use finite capacities",
                );
                return Err(self.model.network.locate(error));
            }
            low = high;
            high = self.overload(high.0 + (0.1 - high.1).min(3.0));
        }
        narrow(low, high, self.precision, |log| Ok(self.overload(log))).map(|[low, _]| low)
    }
}

/// The best solution, and the capacity found from each start.
pub(crate) fn reserve<'a>(
    model: &'a Model,
    settings: Settings,
    precision: f64,
) -> Result<(Solution<'a>, Vec<f64>)> {
    let mut search = Search { model, settings, precision, last: None, status: Status::Converged };
    // A tenth of today's demand is quick to assign, and shows roughly where the first link fills.
    let start = search.overload(0.1_f64.ln());
    let mut found = vec![search.crossing(start)?];
    for further in FURTHER {
        let best = found.iter().copied().fold(f64::MIN, f64::max);
        let start = search.overload(best + further.ln());
        found.push(if start.1 < 0.0 { search.crossing(start)? } else { best });
    }
    let best = found.iter().copied().fold(f64::MIN, f64::max);
    let problem = search.problem(best);
    let mut answer = model.ask(&problem, &search.settings, search.last.as_ref());
    answer.status = answer.status.and(search.status);
    let starts = found.iter().map(|log| log.exp() * model.current().demand).collect();
    Ok((Solution::new(model, Kind::Loaded, problem, &search.settings, answer), starts))
}
