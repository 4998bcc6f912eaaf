//! The mean trip time against the level of demand, when today's pattern is scaled evenly and assigned with no caps.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use super::SHOWN_GAP;
use crate::base::parallel::lock;
use crate::capacity::Equilibrium;
use crate::solver::Answer;
use crate::{Model, Result};

/// Levels are tenths of today's up to this step, and then grow by [`GROWTH`].
const LAST_TENTH: i32 = 13;
const TODAY: i32 = 10;
const GROWTH: f64 = 1.2;

fn level_at(step: i32) -> f64 {
    f64::from(step.min(LAST_TENTH)) / f64::from(TODAY) * GROWTH.powi((step - LAST_TENTH).max(0))
}

/// Each point is found when it is first needed. All start from today's flows, so none depends on the order of the requests.
pub(crate) struct TimeCurve {
    pub today: Arc<Equilibrium>,
    /// By step: the mean time over today's.
    ratios: Mutex<BTreeMap<i32, f64>>,
}

impl TimeCurve {
    pub fn new(today: Arc<Equilibrium>) -> Self {
        Self { today, ratios: Mutex::default() }
    }

    /// The curve of a model whose equilibrium is not known yet.
    pub fn of(model: &Model, start: Option<&Answer>) -> Result<Self> {
        Ok(Self::new(Arc::new(model.equilibrium(1.0, SHOWN_GAP, start)?)))
    }

    /// The mean of `times`, which are by pair, over today's. Both are weighted by today's demand.
    pub fn time_ratio(&self, model: &Model, times: impl Iterator<Item = f64>) -> f64 {
        let total: f64 = model.pairs.iter().zip(times).map(|(pair, time)| pair.current * time).sum();
        total
            / model
                .pairs
                .iter()
                .zip(&self.today.pair_times)
                .map(|(pair, time)| pair.current * time)
                .sum::<f64>()
    }

    fn ratio_at(&self, model: &Model, step: i32) -> Result<f64> {
        let mut ratios = lock(&self.ratios);
        if let Some(&ratio) = ratios.get(&step) {
            return Ok(ratio);
        }
        let ratio = match step {
            0 => self.time_ratio(model, model.pairs.iter().map(|pair| pair.free_flow_time)),
            TODAY => 1.0,
            _ => {
                let equilibrium = model.equilibrium(level_at(step), SHOWN_GAP, Some(&self.today.answer))?;
                self.time_ratio(model, equilibrium.pair_times.into_iter())
            }
        };
        ratios.insert(step, ratio);
        Ok(ratio)
    }

    /// The highest level, up to `most`, whose mean time is within `time_ratio` of today's.
    pub fn level_within(&self, model: &Model, time_ratio: f64, most: f64) -> Result<f64> {
        let free_flow = self.ratio_at(model, 0)?;
        if time_ratio < free_flow {
            return Ok(0.0);
        }
        let mut step = TODAY;
        while self.ratio_at(model, step)? > time_ratio {
            step -= 1;
        }
        while level_at(step) < most && self.ratio_at(model, step + 1)? <= time_ratio {
            step += 1;
        }
        if level_at(step) >= most {
            return Ok(most);
        }
        // Between two points the delay is taken as a power of the level. Below the first, the next two give that power.
        let from = step.max(1);
        let [low, high] =
            [self.ratio_at(model, from)?, self.ratio_at(model, from + 1)?].map(|ratio| ratio - free_flow);
        let share = ((time_ratio - free_flow) / low).ln() / (high / low).ln();
        let level = level_at(from) * (level_at(from + 1) / level_at(from)).powf(share);
        Ok(if level.is_finite() { level.clamp(level_at(step), level_at(step + 1)) } else { level_at(step) }
            .min(most))
    }

    /// Finds every tenth from no traffic to 1.3 times today's.
    pub fn trace(&self, model: &Model) -> Result<()> {
        (0..=LAST_TENTH).try_for_each(|step| self.ratio_at(model, step).map(drop))
    }

    /// Each level that has been found, with its time ratio.
    pub fn points(&self) -> Vec<[f64; 2]> {
        lock(&self.ratios).iter().map(|(&step, &ratio)| [level_at(step), ratio]).collect()
    }
}
