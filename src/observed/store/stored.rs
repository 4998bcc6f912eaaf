//! What a change did to a store.

use crate::Warning;
use crate::observed::trips::{Evidence, TripCounts};

/// What a change did to a store. Files are named as in its manifest.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Stored {
    /// The files that are new.
    pub added: Vec<String>,
    /// The files that took the place of earlier ones.
    pub replaced: Vec<String>,
    /// The files that had been seen before.
    pub skipped: Vec<String>,
    /// Those of them whose tracks have now been matched.
    pub matched: Vec<String>,
    /// The files that were taken out.
    pub forgotten: Vec<String>,
    /// What became of the rows of the files that were added or replaced.
    pub rows: TripCounts,
    /// The trips that the store now holds.
    pub trips: u64,
    /// What qualifies them.
    pub warnings: Vec<Warning>,
    pub(crate) evidence: Evidence,
}
