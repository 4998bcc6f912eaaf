//! The results folder: writing it safely, and reading it back.

pub(crate) mod folder;
#[cfg(feature = "data")]
pub(crate) mod frames;
#[cfg(feature = "data")]
pub(crate) mod network;
#[cfg(feature = "data")]
pub(crate) mod saved;
pub(crate) mod sheet;
