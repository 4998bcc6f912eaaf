//! From trip records and GPS pings to clean trips, with a count of every row that is not kept.
//!
//! `source` gives the rows of a file or a data frame in chunks, `columns` finds what each column means, `decoder` and `times`
//! turn cells into values, `rows` and `pings` make trips of them, and `clean` keeps or rejects each trip.

mod clean;
mod clock;
mod columns;
mod decoder;
mod fleet;
mod gpx;
mod guess;
mod hive;
mod log;
mod names;
mod pings;
mod reader;
mod record;
mod rows;
mod settings;
mod source;
mod times;
mod track;
mod zone_lookup;

pub use super::account::{Reason, Rejected, TripCounts};
pub(crate) use clean::{Cleaning, select, select_day};
pub(crate) use guess::{Guess, guess_columns};
pub(crate) use log::{Evidence, Layout, ReadLog};
pub(crate) use pings::PingSettings;
pub(crate) use reader::{Ingested, TripReader, recognise};
pub(crate) use record::frame_of;
pub use record::{Location, TripRecord};
pub(crate) use settings::TripSettings;
