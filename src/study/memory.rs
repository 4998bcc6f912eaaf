//! The inputs that a program hands to a study, in place of files.

use std::panic::{RefUnwindSafe, UnwindSafe};

use geo::MultiPolygon;

use crate::formats::table::NamedFrame;
use crate::{Demand, Network, ZoneId};

pub(super) const TRIPS_IN_MEMORY: &str = "the trips in memory";

#[derive(Debug, Default)]
pub(super) struct InMemory {
    pub trips: Option<NamedFrame>,
    pub zones: Option<Vec<(ZoneId, MultiPolygon)>>,
    pub network: Option<Network>,
    pub demand: Option<Demand>,
}

// A study only reads these, so no panic can leave them half changed.
impl UnwindSafe for InMemory {}
impl RefUnwindSafe for InMemory {}
