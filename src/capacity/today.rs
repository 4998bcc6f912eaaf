//! Today's equilibrium, which is found once and then kept for the solves that rest on it.

use std::sync::{Arc, Mutex, MutexGuard};

use crate::base::parallel::lock;
use crate::solver::{Answer, Settings};

/// The last equilibrium that was found, and the settings that found it. It serves only those settings, so that an
/// answer never depends on what was asked before.
#[derive(Default)]
pub(super) struct TodayCache(Mutex<Option<(Settings, Arc<Answer>)>>);

impl TodayCache {
    pub fn entry(&self) -> MutexGuard<'_, Option<(Settings, Arc<Answer>)>> {
        lock(&self.0)
    }
}

impl Clone for TodayCache {
    fn clone(&self) -> Self {
        Self(Mutex::new(self.entry().clone()))
    }
}
