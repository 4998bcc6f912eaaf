//! One figure of one run, beside the baseline's.

use serde::{Deserialize, Serialize};

/// What a [`Change`] is in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Quantity {
    /// The pace or time at free flow, over the baseline's.
    FreeFlow,
    /// The mean of a threshold over the pairs, on the baseline's free flow.
    Threshold,
    /// A state's alpha, on the baseline's free flow.
    State,
    /// A case's capacity at the run's own alphas.
    Capacity,
    /// A case's capacity at the times that the baseline accepted.
    CapacityFixed,
    /// The same with the same pattern of trips, on a fitted network.
    SamePatternFixed,
}

impl Quantity {
    /// Its name in the output files.
    pub fn name(self) -> &'static str {
        match self {
            Self::FreeFlow => "free_flow",
            Self::Threshold => "threshold",
            Self::State => "state",
            Self::Capacity => "capacity",
            Self::CapacityFixed => "capacity_fixed",
            Self::SamePatternFixed => "same_pattern_fixed",
        }
    }
}

/// How a change was told from chance.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Test {
    /// The difference itself, like for like, with whole days as the units of sampling.
    Days,
    /// The same with trips as the units, since a run has under four days. It leaves out how days differ.
    Trips,
    /// The difference between two runs' own capacities, with both their ranges as its error.
    Ranges,
    /// Whether the two figures' own intervals overlap. It misses most changes.
    Overlap,
}

impl Test {
    /// Its name in the output files.
    pub fn name(self) -> &'static str {
        match self {
            Self::Days => "days",
            Self::Trips => "trips",
            Self::Ranges => "ranges",
            Self::Overlap => "overlap",
        }
    }
}

/// A value, and how sure it is.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Figure {
    /// The value.
    pub value: f64,
    /// Its interval, if it has one.
    pub interval: Option<[f64; 2]>,
}

impl Figure {
    pub(super) fn new([value, low, high]: [f64; 3]) -> Self {
        Self { value, interval: (low <= high).then_some([low, high]) }
    }

    /// This one after a `change`, with the interval of that change alone. Both are shares.
    pub(super) fn changed(self, change: f64, interval: Option<[f64; 2]>) -> Self {
        let after = |change: f64| self.value * (1.0 + change);
        Self { value: after(change), interval: interval.map(|ends| ends.map(after)) }
    }

    /// As a share of `baseline`.
    pub(crate) fn change_from(self, baseline: Self) -> f64 {
        if self.value == baseline.value { 0.0 } else { self.value / baseline.value - 1.0 }
    }

    /// Whether the two have no value in common. There is no telling if neither has an interval.
    pub(crate) fn is_apart_from(self, other: Self) -> Option<bool> {
        let [own, others] = [self, other].map(|figure| figure.interval.unwrap_or([figure.value; 2]));
        self.interval.or(other.interval).map(|_| own[0] > others[1] || own[1] < others[0])
    }
}

/// One figure of one run, beside the baseline's.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Change {
    /// The run's name.
    pub run: String,
    /// What is measured.
    pub quantity: Quantity,
    /// Of which threshold, state or case: `alpha_80`, `State 2`, `LOS A`.
    pub item: String,
    /// The run's. Where the difference is tested, it is the baseline's with the like-for-like change.
    pub figure: Figure,
    /// The baseline's.
    pub baseline: Figure,
    /// The baseline's name.
    pub since: String,
    /// The 90% interval of the change, as shares of the baseline. There is none if the data are too thin to tell.
    pub interval: Option<[f64; 2]>,
    /// How that was found.
    pub test: Test,
    /// The figure from the run's own trips and model alone, if it has one. It moves with the mix of its trips too.
    pub own: Option<f64>,
}

impl Change {
    /// The change, as a share of the baseline.
    pub fn share(&self) -> f64 {
        self.figure.change_from(self.baseline)
    }

    /// Whether it is more than chance, if that can be told.
    pub fn is_outside(&self) -> Option<bool> {
        is_outside(self.test, [self.baseline, self.figure], self.interval)
    }
}

pub(super) fn is_outside(
    test: Test,
    [baseline, figure]: [Figure; 2],
    interval: Option<[f64; 2]>,
) -> Option<bool> {
    if test == Test::Overlap { figure.is_apart_from(baseline) } else { interval.map(excludes_zero) }
}

pub(super) fn excludes_zero([low, high]: [f64; 2]) -> bool {
    low > 0.0 || high < 0.0
}
