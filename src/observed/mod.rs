//! What was seen: trips and counts, and the thresholds and traffic states that the trips show.

pub mod calibration;
pub(crate) mod counts;
pub mod store;
pub(crate) mod travel_times;
pub mod trips;
