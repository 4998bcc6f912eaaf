//! The questions put to the solver, in the planner's terms.
//!
//! A [`Model`] joins a network to its demand. Ask it for the capacity at given [`Alphas`], or for the
//! physical capacity, and it gives a [`Solution`].

mod alphas;
#[cfg(feature = "data")]
pub(crate) mod cases;
mod model;
mod solution;

pub use alphas::Alphas;
#[cfg(feature = "data")]
pub use cases::{Case, CaseKind};
pub use model::{LeftOut, Limits, Model, Tally};
pub use solution::{LinkFlow, PairFlow, PathFlow, Solution, ZoneFlow};
