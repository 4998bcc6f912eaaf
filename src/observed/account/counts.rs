//! The count of every row: read = kept + rejected.

use std::collections::BTreeMap;

use serde::de::{self, Deserialize, Deserializer};
use serde::ser::{Serialize, SerializeStruct, Serializer};

use super::Reason;
use crate::base::words::percent;
use crate::{Code, Warning};

/// The rows rejected for one [`Reason`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Rejected {
    /// How many.
    pub rows: u64,
    /// The file and the line or row of the first.
    pub first: String,
}

/// What became of the rows of the trip files.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct TripCounts {
    /// Every row that is not blank or a header.
    pub read: u64,
    /// The rows that became trips.
    pub kept: u64,
    /// All the others.
    pub rejected: BTreeMap<Reason, Rejected>,
}

/// If one reason rejects more than this share of the rows, a wrong setting is likelier than faulty records.
const MAX_REJECTED_SHARE: f64 = 0.1;
/// The same for swapped coordinates, which hardly ever happen by chance.
const MAX_SWAPPED_SHARE: f64 = 0.001;

impl TripCounts {
    #[inline]
    pub(crate) fn keep(&mut self) {
        self.read += 1;
        self.kept += 1;
    }

    pub(crate) fn reject(&mut self, reason: Reason, location: impl FnOnce() -> String) {
        self.reject_many(1, reason, location);
    }

    pub(crate) fn keep_many(&mut self, rows: usize) {
        self.read += rows as u64;
        self.kept += rows as u64;
    }

    pub(crate) fn reject_many(&mut self, rows: usize, reason: Reason, location: impl FnOnce() -> String) {
        if rows > 0 {
            self.read += rows as u64;
            self.rejected.entry(reason).or_insert_with(|| Rejected { rows: 0, first: location() }).rows +=
                rows as u64;
        }
    }

    /// Without the rows that were kept.
    pub(crate) fn only_rejected(&self) -> Self {
        Self { read: self.read - self.kept, kept: 0, rejected: self.rejected.clone() }
    }

    /// Adds the rows that came after these.
    pub(crate) fn append(&mut self, later: Self) {
        self.read += later.read;
        self.kept += later.kept;
        for (reason, later) in later.rejected {
            self.rejected.entry(reason).and_modify(|rejected| rejected.rows += later.rows).or_insert(later);
        }
    }

    /// The commonest reason first.
    pub(crate) fn by_size(&self) -> Vec<(Reason, &Rejected)> {
        let mut rejected: Vec<_> =
            self.rejected.iter().map(|(&reason, rejected)| (reason, rejected)).collect();
        rejected.sort_by_key(|(_, rejected)| std::cmp::Reverse(rejected.rows));
        rejected
    }

    pub(crate) fn warnings(&self) -> impl Iterator<Item = Warning> {
        self.by_size().into_iter().filter_map(|(reason, Rejected { rows, first })| {
            use Reason::*;
            let (code, max_share) = match reason {
                OutsideZones | SameZone | OutsideDates | ExcludedDay | BetweenTrips => return None,
                SwappedCoordinates => (Code::SwappedCoordinates, MAX_SWAPPED_SHARE),
                _ => (Code::ManyRejected, MAX_REJECTED_SHARE),
            };
            let share = percent(*rows as f64, self.read as f64);
            let (name, remedy) = (reason.name(), reason.remedy());
            let message = format!("{share} of rows were rejected as {name}, first at {first}. {remedy}.");
            (*rows as f64 > max_share * self.read as f64).then(|| Warning::new(code, message))
        })
    }
}

impl Serialize for TripCounts {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let rows: BTreeMap<_, _> =
            self.rejected.iter().map(|(reason, rejected)| (reason.name(), rejected.rows)).collect();
        let first: BTreeMap<_, _> =
            self.rejected.iter().map(|(reason, rejected)| (reason.name(), &rejected.first)).collect();
        let mut fields = serializer.serialize_struct("TripCounts", 4)?;
        fields.serialize_field("read", &self.read)?;
        fields.serialize_field("kept", &self.kept)?;
        fields.serialize_field("rejected", &rows)?;
        fields.serialize_field("first_rejected", &first)?;
        fields.end()
    }
}

impl<'de> Deserialize<'de> for TripCounts {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        #[derive(serde::Deserialize)]
        struct Fields {
            read: u64,
            kept: u64,
            rejected: BTreeMap<String, u64>,
            first_rejected: BTreeMap<String, String>,
        }
        let Fields { read, kept, rejected, mut first_rejected } = Fields::deserialize(deserializer)?;
        let each = rejected.into_iter().map(|(name, rows)| {
            let reason =
                Reason::named(&name).ok_or_else(|| de::Error::custom(format!("unknown reason `{name}`")))?;
            Ok((reason, Rejected { rows, first: first_rejected.remove(&name).unwrap_or_default() }))
        });
        Ok(Self { read, kept, rejected: each.collect::<Result<_, D::Error>>()? })
    }
}
