//! The account of every row: read = kept + rejected.

use std::collections::BTreeMap;

use serde::de::{self, Deserialize, Deserializer};
use serde::ser::{Serialize, SerializeStruct, Serializer};

use crate::Warning;
use crate::words::percent;

/// Why a row was not kept. A row counts under the first that applies.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Reason {
    /// It has more fields than the header.
    MalformedRow,
    /// Its start, end or duration is empty.
    MissingTime,
    /// Its start, end or duration cannot be read.
    UnreadableTime,
    /// Its time lies in the hour that the clocks skipped.
    NonexistentTime,
    /// It ends before it starts.
    EndsBeforeStart,
    /// An end has neither a zone id nor coordinates.
    MissingLocation,
    /// An end's coordinates are no longitude and latitude.
    UnreadableLocation,
    /// An end would lie in the zones with its longitude and latitude swapped.
    SwappedCoordinates,
    /// Its track cannot be read, has under two points, or is marked as having gaps.
    BrokenTrack,
    /// An end has only coordinates and the study no zones to place them in, or only an id and the study a grid.
    NeedsZones,
    /// An end has an id that the zones file lacks.
    UnknownZone,
    /// An end lies outside the study's zones.
    OutsideZones,
    /// It starts and ends in one zone.
    SameZone,
    /// It is too brief to be a trip.
    TooShort,
    /// It lasts too long to be one trip.
    TooLong,
    /// Its distance is no number.
    UnreadableDistance,
    /// Its average speed is too low, as when its distance is zero.
    TooSlow,
    /// Its average speed is too high.
    TooFast,
    /// It starts outside the study's dates.
    OutsideDates,
    /// It starts on a day of the week or a holiday that the study leaves out.
    ExcludedDay,
    /// A ping has no vehicle, or no occupancy that can be read.
    UnreadablePing,
    /// A ping repeats its vehicle's time.
    DuplicatePing,
    /// A ping lies further from those around it than a vehicle can go.
    Jump,
    /// A ping's occupancy differs from that of both its neighbours.
    Flicker,
    /// A ping is of a vehicle that is vacant or standing, or is alone in time.
    BetweenTrips,
}

impl Reason {
    /// Its name in `summary.json`.
    pub fn name(self) -> &'static str {
        self.texts().0
    }

    /// The reason with that name.
    pub(crate) fn named(name: &str) -> Option<Self> {
        use Reason::*;
        let all = [
            MalformedRow,
            MissingTime,
            UnreadableTime,
            NonexistentTime,
            EndsBeforeStart,
            MissingLocation,
            UnreadableLocation,
            SwappedCoordinates,
            BrokenTrack,
            NeedsZones,
            UnknownZone,
            OutsideZones,
            SameZone,
            TooShort,
            TooLong,
            UnreadableDistance,
            TooSlow,
            TooFast,
            OutsideDates,
            ExcludedDay,
            UnreadablePing,
            DuplicatePing,
            Jump,
            Flicker,
            BetweenTrips,
        ];
        all.into_iter().find(|reason| reason.name() == name)
    }

    /// What it means, in a few words.
    pub fn meaning(self) -> &'static str {
        self.texts().1
    }

    /// What to do if too many rows have it.
    pub(super) fn remedy(self) -> &'static str {
        self.texts().2
    }

    fn texts(self) -> (&'static str, &'static str, &'static str) {
        const COLUMNS: &str = "Check `columns` under [trips]";
        const DURATIONS: &str = "Check the start and end columns, and `duration_unit` under [trips]";
        const DISTANCES: &str = "Check the distance column, and `distance_unit` under [trips]";
        match self {
            Self::MalformedRow => (
                "malformed_row",
                "More fields than the header",
                "Put quotes round values that hold the separator",
            ),
            Self::MissingTime => ("missing_time", "No start, end or duration", COLUMNS),
            Self::UnreadableTime => {
                ("unreadable_time", "A time that cannot be read", "Set `date_format` under [trips]")
            }
            Self::NonexistentTime => {
                ("nonexistent_time", "A time that the clocks skipped", "Check `timezone` under [trips]")
            }
            Self::EndsBeforeStart => ("ends_before_start", "Ends before it starts", DURATIONS),
            Self::MissingLocation => ("missing_location", "No zone id and no coordinates", COLUMNS),
            Self::UnreadableLocation => (
                "unreadable_location",
                "Coordinates that are not degrees",
                "Set `crs` under [trips], as in \"EPSG:2263\"",
            ),
            Self::NeedsZones => (
                "needs_zones",
                "Coordinates without zones, or an id with a grid",
                "Add a [zones] table with a `file` of polygons",
            ),
            Self::UnknownZone => {
                ("unknown_zone", "A zone id that the zones file lacks", "Check `id` under [zones]")
            }
            Self::OutsideZones => (
                "outside_zones",
                "Starts or ends outside the zones",
                "Check that the trips and zones are of one city, that longitude and latitude are not swapped, and `where` under [zones]",
            ),
            Self::SameZone => ("same_zone", "Starts and ends in one zone", "Use smaller zones"),
            Self::TooShort => ("too_short", "Too brief to be a trip", DURATIONS),
            Self::TooLong => ("too_long", "Too long to be one trip", DURATIONS),
            Self::UnreadableDistance => ("unreadable_distance", "A distance that is no number", DISTANCES),
            Self::TooSlow => ("too_slow", "Too slow, or of no distance", DISTANCES),
            Self::SwappedCoordinates => (
                "swapped_coordinates",
                "Longitude and latitude swapped",
                "The latitudes and longitudes are swapped: exchange their names in `columns` under [trips]",
            ),
            Self::BrokenTrack => ("broken_track", "A track that is empty, unreadable or has gaps", COLUMNS),
            Self::UnreadablePing => ("unreadable_ping", "No vehicle, or no occupancy", COLUMNS),
            Self::DuplicatePing => {
                ("duplicate_ping", "A second ping at one time", "Check `vehicle` in `columns` under [trips]")
            }
            Self::Jump => ("jump", "An impossible jump", "Check `vehicle` in `columns` under [trips]"),
            Self::Flicker => {
                ("flicker", "Occupancy changed for one ping", "Check `occupied` in `columns` under [trips]")
            }
            Self::BetweenTrips => {
                ("between_trips", "Vacant, standing or alone", "Check `max_gap_seconds` under [trips.pings]")
            }
            Self::OutsideDates => {
                ("outside_dates", "Outside the study's dates", "Check `from` and `to` under [periods]")
            }
            Self::ExcludedDay => (
                "excluded_day",
                "On a day that is left out",
                "Check `day_types` and `holidays` under [periods]",
            ),
            Self::TooFast => ("too_fast", "Too fast", DISTANCES),
        }
    }
}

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

/// The share of rows above which one kind of fault is likelier a wrong setting than dirt.
const SUSPECT_SHARE: f64 = 0.1;

impl TripCounts {
    #[inline]
    pub(crate) fn keep(&mut self) {
        self.read += 1;
        self.kept += 1;
    }

    pub(crate) fn reject(&mut self, reason: Reason, place: impl FnOnce() -> String) {
        self.read += 1;
        self.rejected.entry(reason).or_insert_with(|| Rejected { rows: 0, first: place() }).rows += 1;
    }

    /// Adds the rows that came after these.
    pub(crate) fn append(&mut self, later: Self) {
        (self.read, self.kept) = (self.read + later.read, self.kept + later.kept);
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
        let suspect = |(reason, rejected): &(Reason, &Rejected)| {
            !matches!(
                reason,
                Reason::OutsideZones
                    | Reason::SameZone
                    | Reason::OutsideDates
                    | Reason::ExcludedDay
                    | Reason::BetweenTrips
            ) && rejected.rows as f64
                > if *reason == Reason::SwappedCoordinates { 0.001 } else { SUSPECT_SHARE } * self.read as f64
        };
        self.by_size().into_iter().filter(suspect).map(|(reason, rejected)| {
            let share = percent(rejected.rows as f64, self.read as f64);
            let message = format!(
                "{share} of rows were rejected as {}, first at {}. {}.",
                reason.name(),
                rejected.first,
                reason.remedy()
            );
            Warning::new(
                if reason == Reason::SwappedCoordinates { reason.name() } else { "many_rejected" },
                message,
            )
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
