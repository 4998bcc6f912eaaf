//! Results: what a study returns, its tables, and the folder in which they are saved and from which they are read back.

#[cfg(feature = "data")]
pub mod comparison;
pub(crate) mod folder;
#[cfg(feature = "data")]
pub(crate) mod frames;
#[cfg(feature = "data")]
pub(crate) mod network;
#[cfg(feature = "data")]
pub(crate) mod saved;
pub(crate) mod sheet;
#[cfg(feature = "data")]
pub(crate) mod study;
