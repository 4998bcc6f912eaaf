//! What became of each row, ping and track: it was kept, or rejected for a reason.

mod counts;
mod reason;

pub use counts::{Rejected, TripCounts};
pub use reason::Reason;
pub(crate) use reason::Value;
