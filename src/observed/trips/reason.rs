//! The reasons for which a row is rejected.

/// A cell's value, or why the row cannot be used if that value is needed.
pub(super) type Value<T> = std::result::Result<T, Reason>;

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
    /// Its time came twice as the clocks went back, and nothing shows which is meant.
    RepeatedHour,
}

impl Reason {
    /// Its name in `summary.json`.
    pub fn name(self) -> &'static str {
        let (name, _, _) = self.texts();
        name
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
            RepeatedHour,
        ];
        all.into_iter().find(|reason| reason.name() == name)
    }

    /// What it means, in a few words.
    pub fn meaning(self) -> &'static str {
        let (_, meaning, _) = self.texts();
        meaning
    }

    /// What to do if too many rows have it.
    pub(super) fn remedy(self) -> &'static str {
        let (_, _, remedy) = self.texts();
        remedy
    }

    /// What the columns hold that can cause it.
    pub(super) fn roles(self) -> &'static [&'static str] {
        use Reason::*;
        match self {
            MissingTime | UnreadableTime | NonexistentTime | EndsBeforeStart | TooShort | TooLong
            | OutsideDates | ExcludedDay => &["date", "start", "end", "duration", "time"],
            MissingLocation | UnreadableLocation | SwappedCoordinates | NeedsZones | UnknownZone
            | OutsideZones | SameZone | BrokenTrack => &["zone ids", "coordinates", "position", "track"],
            UnreadableDistance | TooSlow | TooFast => &["distance", "start", "end", "duration"],
            UnreadablePing => &["vehicle", "occupied"],
            MalformedRow | DuplicatePing | Jump | Flicker | BetweenTrips | RepeatedHour => &[],
        }
    }

    /// Its name, its meaning and its remedy.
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
            Self::UnreadableTime => (
                "unreadable_time",
                "A time that cannot be read",
                "Set `date_format` under [trips], or correct its `columns`",
            ),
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
                "The latitudes and longitudes are swapped: exchange their names in `columns` under [trips], or for points in one cell set `coordinate_order`",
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
            Self::RepeatedHour => {
                ("repeated_hour", "In the hour that the clocks repeated", "Give the times an offset")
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
