//! What is there: the zones, the road network and the demand.

pub(crate) mod demand;
pub mod network;
#[cfg(feature = "data")]
pub(crate) mod zones;
