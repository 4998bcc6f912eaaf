//! Today's equilibrium, which is found once and then kept for the solves that rest on it.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::Model;
use crate::Result;
use crate::solver::{Answer, Settings};

/// The last equilibrium that was found, and the settings that found it. It serves only those settings, so that an
/// answer never depends on what was asked before.
#[derive(Default)]
pub(super) struct TodayCache(Mutex<Option<(Settings, Arc<Answer>)>>);

impl TodayCache {
    fn entry(&self) -> MutexGuard<'_, Option<(Settings, Arc<Answer>)>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Clone for TodayCache {
    fn clone(&self) -> Self {
        Self(Mutex::new(self.entry().clone()))
    }
}

impl Model<'_> {
    /// Today's equilibrium, without tolls.
    pub(super) fn today(&self, settings: &Settings) -> Result<Arc<Answer>> {
        let settings = settings.tight();
        if let Some((found_with, answer)) = &*self.today.entry()
            && *found_with == settings
        {
            return Ok(answer.clone());
        }
        // The lock is not held meanwhile: a waiting rayon thread may take up a second solve that needs it.
        self.monitor.stage("Finding today's equilibrium")?;
        let problem = self.fixed_problem(self.functions.clone(), &self.pairs, 1.0);
        let answer = Arc::new(self.run_solver(&problem, &settings, None)?);
        *self.today.entry() = Some((settings, answer.clone()));
        Ok(answer)
    }
}
