//! Results: their typed rows and their headline, and the folder in which they are saved and from which they are read back.

#[cfg(feature = "data")]
pub(crate) mod before_after;
#[cfg(feature = "data")]
pub mod comparison;
pub(crate) mod csv_file;
pub(crate) mod folder;
#[cfg(feature = "data")]
pub(crate) mod frames;
mod listing;
#[cfg(feature = "data")]
mod omx;
mod publish;
pub(crate) mod row;
#[cfg(feature = "data")]
pub(crate) mod saved;
pub(crate) mod solution;
#[cfg(feature = "data")]
pub(crate) mod study;
