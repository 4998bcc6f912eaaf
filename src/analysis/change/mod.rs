//! Tests of change between a baseline and a run, like for like. Whole days are the units of sampling, since the trips of one
//! day share its weather. `docs/monthly.md` has the method.

mod corridors;
mod matched;
mod overlap;
mod pattern;
mod percentiles;
mod ratios;
mod response;
mod shift;
mod student;

pub(crate) use corridors::{BAND_HOURS, Corridor, CorridorDay, CorridorDays, CorridorShift, Elsewhere};
pub(crate) use matched::Matched;
pub(crate) use pattern::PatternChange;
pub(crate) use percentiles::Balanced;
pub(crate) use ratios::trips_a_day;
pub(crate) use response::{Multiple, Response, beyond_noise, level_at};
pub(crate) use shift::{MIN_DAYS, Shift, discoveries};

/// The indices of the two sides of a comparison.
const BASELINE: usize = 0;
const RUN: usize = 1;
