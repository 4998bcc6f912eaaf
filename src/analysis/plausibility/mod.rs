//! Holds each input against the others, and against what cities are like. A file can be read without fault and still be in
//! another unit, on another clock or of other zones than it seems.
//!
//! These are a study's checks of its trips, its zones and its demand. Every model checks its own network.

mod clock;
mod demand;
mod trips;
mod zones;

pub(crate) use demand::of_demand;
pub(crate) use trips::{of_trips, time_zone_position, where_trips_lie};
pub(crate) use zones::{PairTimes, of_zones};
