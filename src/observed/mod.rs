//! What was seen: trips and counts, and the thresholds and traffic states that the trips show.

mod account;
pub mod calibration;
pub(crate) mod counts;
pub(crate) mod matching;
pub(crate) mod speeds;
pub mod store;
pub(crate) mod travel_times;
pub mod trips;
