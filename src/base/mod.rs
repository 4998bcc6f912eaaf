//! What has nothing to do with traffic: errors, ids, text, threads and files.

pub(crate) mod error;
#[cfg(feature = "data")]
pub(crate) mod hash;
pub(crate) mod id;
pub(crate) mod parallel;
pub(crate) mod paths;
pub(crate) mod progress;
#[cfg(feature = "data")]
pub(crate) mod spill;
pub(crate) mod stats;
pub(crate) mod units;
pub(crate) mod warning;
pub(crate) mod words;
