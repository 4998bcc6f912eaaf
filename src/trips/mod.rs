//! From trip records and GPS pings to clean trips, with a count of every row that is not kept.
//!
//! `source` gives a file's rows as polars frames, `columns` finds what each column means, `batch` turns cells
//! into values, `rows` and `pings` make trips of them, and `clean` keeps or rejects each trip.

mod batch;
mod clean;
mod clock;
mod columns;
mod counts;
mod intake;
mod names;
mod pings;
mod places;
mod reason;
mod rows;
mod settings;
mod source;
mod track;

pub(crate) use clean::{Cleaning, select};
pub use counts::{Rejected, TripCounts};
pub(crate) use intake::{Account, Ingested, Intake, Layout, recognise};
pub(crate) use pings::PingSettings;
pub use reason::Reason;
pub(crate) use settings::TripSettings;
