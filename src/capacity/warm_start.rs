//! Solves a model again, from its last answer.

use super::today::TodayCache;
use super::{Alphas, Model, Solution};
use crate::Result;
use crate::solver::{Answer, Method, Settings};

/// What a solve leaves for the next one of the same model, or of a clone of it.
#[derive(Default)]
pub(crate) struct WarmStart {
    answer: Option<Answer>,
    today: TodayCache,
}

impl Model<'_> {
    /// As [`solve`](Self::solve), from `start`, which then holds the new answer. The paper's method has no proof to
    /// make up for where it starts, so it neither takes an answer nor leaves one.
    pub(crate) fn solve_again(
        &mut self,
        alphas: &Alphas,
        settings: &Settings,
        start: &mut WarmStart,
    ) -> Result<Solution<'_>> {
        let is_exact = settings.method == Method::Exact;
        self.today = start.today.clone();
        let solution = self.solve_from(alphas, settings, start.answer.as_ref().filter(|_| is_exact))?;
        // Where nothing travels there are no prices to scale.
        let answer = (is_exact && solution.capacity() > 0.0).then(|| solution.answer.clone());
        *start = WarmStart { answer, today: self.today.clone() };
        self.with_ceiling_warning(solution)
    }
}
