//! Holds each input against the others, and against what cities are like. A file can be read without fault and still be in
//! another unit, on another clock or of other zones than it seems.
//!
//! Every model checks its network, so the solver's commands do too. A study also checks its trips, its zones and its demand.

#[cfg(feature = "data")]
mod clock;
#[cfg(feature = "data")]
mod demand;
mod ids;
mod network;
#[cfg(feature = "data")]
mod trips;
#[cfg(feature = "data")]
mod zones;

#[cfg(feature = "data")]
pub(crate) use demand::of_demand;
pub(crate) use network::of_network;
#[cfg(feature = "data")]
pub(crate) use trips::{of_trips, time_zone_position, where_trips_lie};
#[cfg(feature = "data")]
pub(crate) use zones::{PairTimes, of_zones};
