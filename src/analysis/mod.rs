//! The questions of a study: whether its inputs are plausible, its base year, and its cases.

pub(crate) mod cases;
pub(crate) mod fit;
pub(crate) mod plausibility;
