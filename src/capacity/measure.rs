//! The classic measures of network capacity, each with the alpha that it equals.

use super::flows::CAP_ROUNDING;
use super::inverse::Trials;
use super::model::zone_totals;
use super::ultimate::Bilevel;
use super::{Kind, Model, Reference, Solution};
use crate::base::error::positive;
use crate::base::words::{counted, listed};
use crate::solver::{Settings, Status};
use crate::{Code, Result, Warning};

/// Reserve capacity is found to this share of itself.
const RESERVE_PRECISION: f64 = 1e-6;

/// A classic definition of a network's capacity.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Measure {
    /// The largest multiple of today's demand whose equilibrium fits every link.
    Reserve,
    /// The most departures that fit the links and the zone caps, when trips choose their destinations by a
    /// logit model and their routes in equilibrium. It holds the impedance, for each unit of time.
    #[doc(alias = "bi-level", alias = "sequential linear programming")]
    Ultimate(f64),
    /// As ultimate, but today's trips stay and only the added ones choose a destination.
    Practical(f64),
    /// The most flow that fits the caps, however slow the trips; see [`Model::physical`].
    Physical,
}

impl Measure {
    /// Its name on the command line and in the output files.
    pub fn name(self) -> &'static str {
        match self {
            Self::Reserve => "reserve",
            Self::Ultimate(_) => "ultimate",
            Self::Practical(_) => "practical",
            Self::Physical => "physical",
        }
    }
}

/// A classic capacity.
#[derive(Clone)]
#[non_exhaustive]
pub struct Measured<'a> {
    /// What was measured.
    pub measure: Measure,
    /// There is no practical capacity if today's trips break a cap already.
    pub capacity: Option<f64>,
    /// The least alpha, the same for all pairs, that a [search](Model::least_alpha) found to carry as much.
    pub equal_alpha: Option<f64>,
    /// The capacity found by each local search that was made. The best is reported, and a better may exist.
    #[doc(alias = "multistart")]
    pub starts: Vec<f64>,
    /// The flows at that capacity, or today's if there is none.
    pub solution: Solution<'a>,
}

impl Measured<'_> {
    /// Whether every solve that the result rests on reached its gap.
    pub fn status(&self) -> Status {
        self.solution.status()
    }
}

impl Model<'_> {
    /// Finds a classic capacity, and the alpha that it equals.
    ///
    /// ```
    /// # use alphamax::{Demand, Model, Network, capacity::Measure};
    /// # let network = Network::read("data/grid/grid_net.tntp")?;
    /// # let demand = Demand::read("data/grid/grid_trips.tntp")?;
    /// # let model = Model::new(&network, &demand, &Default::default())?;
    /// let reserve = model.measure(Measure::Reserve, &Default::default())?;
    /// assert_eq!(reserve.capacity.map(f64::round), Some(752.0));
    /// assert_eq!(reserve.solution.bottlenecks()[0].link.id.as_str(), "13");
    /// # Ok::<(), alphamax::Error>(())
    /// ```
    pub fn measure(&self, measure: Measure, settings: &Settings) -> Result<Measured<'_>> {
        settings.check()?;
        if let Measure::Ultimate(impedance) | Measure::Practical(impedance) = measure {
            positive("the impedance", impedance)?;
        }
        self.monitor.stage(&format!("Finding the {} capacity", measure.name()))?;
        let (mut solution, starts) = match measure {
            Measure::Physical => (self.physical(settings)?, Vec::new()),
            Measure::Reserve => {
                self.reserve(settings.tight(), RESERVE_PRECISION)?.ok_or_else(|| self.never_full_error())?
            }
            Measure::Ultimate(impedance) => Bilevel::new(self, impedance, None, settings).search()?,
            Measure::Practical(impedance) => {
                let problem = self.fixed_problem(self.tolled_functions(), &self.pairs, 1.0);
                let tight = settings.tight();
                let answer = self.run_solver(&problem, &tight, None)?;
                let today = Solution::new(self, Kind::ClassicMeasure, problem, &tight, answer);
                if let Some(warning) = self.broken_today(&today) {
                    let solution = today.with_warnings([warning]);
                    return Ok(Measured {
                        measure,
                        capacity: None,
                        equal_alpha: None,
                        starts: Vec::new(),
                        solution,
                    });
                }
                let (mut solution, starts) =
                    Bilevel::new(self, impedance, Some(&today.answer), settings).search()?;
                solution.answer.status = solution.status().and(today.status());
                (solution, starts)
            }
        };
        let capacity = solution.capacity();
        let mut equal_alpha = Some(1.0);
        if capacity > 0.0 {
            let inverse = self.search_alpha(capacity, Reference::FreeFlow, &settings.exact(), Trials::Hidden);
            match self.monitor.if_finished(inverse)?.filter(|inverse| inverse.target.is_some()) {
                Some(inverse) => {
                    equal_alpha = inverse.target.and_then(|target| target.alpha);
                    solution.answer.status = solution.answer.status.and(inverse.status);
                    solution = solution.with_warnings(
                        inverse.warnings.into_iter().filter(|warning| !self.warnings().contains(warning)),
                    );
                }
                None => (equal_alpha, solution) = (None, solution.without("the search for the equal alpha")),
            }
        }
        Ok(Measured { measure, capacity: Some(capacity), equal_alpha, starts, solution })
    }

    /// Says so if today's trips alone are more than a link or a zone allows.
    fn broken_today(&self, today: &Solution) -> Option<Warning> {
        let over: Vec<_> =
            today.bottlenecks().into_iter().filter(|link| link.load() > 1.0 + CAP_ROUNDING).collect();
        let totals = zone_totals(self.network, &self.pairs);
        let is_over = |zone: &usize| {
            (0..2).any(|side| totals[*zone][side] > self.zone_caps[*zone][side] * (1.0 + CAP_ROUNDING))
        };
        let zones: Vec<_> = (0..totals.len()).filter(is_over).map(|zone| self.zone_id(zone as u32)).collect();
        let broken = match over.len() {
            0 if zones.is_empty() => return None,
            0 => format!("the caps of {} ({})", counted(zones.len(), "zone"), listed(zones, 5)),
            count => {
                let worst =
                    over.iter().map(|each| format!("link {} at {:.0}%", each.link.id, 100.0 * each.load()));
                format!("the capacity of {} ({})", counted(count, "link"), listed(worst, 3))
            }
        };
        let message = format!(
            "Today's trips already break {broken}. None can be added, so there is no practical capacity. The tables show today's equilibrium."
        );
        Some(Warning::new(Code::OverloadedToday, message))
    }
}
