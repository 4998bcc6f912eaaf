//! The paces by which the time between two pings is shared among links.

use super::sums::{Evidence, When};
use crate::Result;

/// Time is shared by free-flow time, and then so many times more by the times just found. More rounds fit noise.
const ROUNDS: usize = 2;
/// In those rounds, the city's pace counts as so many passes of each link.
const SMOOTHING_PASSES: f64 = 3.0;

/// In seconds for a metre.
pub(crate) struct Paces {
    /// By link, and then by state.
    paces: Vec<f32>,
    /// By period.
    states: Vec<usize>,
    count: usize,
}

impl Paces {
    /// `states` is by period.
    pub(super) fn new(evidence: Evidence, states: &[usize]) -> Result<Self> {
        let (metres, free) = (&evidence.matching.metres, &evidence.matching.paces);
        let count = states.iter().max().map_or(1, |most| most + 1);
        let mut paces: Vec<f32> = free.iter().flat_map(|&pace| std::iter::repeat_n(pace, count)).collect();
        for _ in (0..ROUNDS).filter(|_| evidence.matching.totals(|all| all.tracks.kept > 0)) {
            let (mut sums, mut city) = (vec![[0.0; 2]; paces.len()], vec![[1.0; 2]; count]);
            evidence.each_pass(
                |link, period| paces[link * count + states[period]],
                |link, When { period, .. }, pass| {
                    let (own, all) = (&mut sums[link * count + states[period]], &mut city[states[period]]);
                    *own = [own[0] + pass.seconds, own[1] + pass.metres];
                    *all = [all[0] + pass.seconds, all[1] + pass.metres * f64::from(free[link])];
                },
            )?;
            for (index, (pace, [seconds, driven])) in paces.iter_mut().zip(sums).enumerate() {
                let (link, [all, at_free_flow]) = (index / count, city[index % count]);
                let (weight, prior) =
                    (SMOOTHING_PASSES * f64::from(metres[link]), f64::from(free[link]) * all / at_free_flow);
                *pace = ((seconds + prior * weight) / (driven + weight)) as f32;
            }
        }
        Ok(Self { paces, states: states.to_vec(), count })
    }

    #[inline]
    pub fn of(&self, link: usize, period: usize) -> f32 {
        self.paces[link * self.count + self.states[period]]
    }
}
