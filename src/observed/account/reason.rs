//! The reasons for which a row is rejected.

/// A cell's value, or why the row cannot be used if that value is needed.
pub(crate) type Value<T> = std::result::Result<T, Reason>;

/// Declares [`Reason`] from a table of each variant, its name, its meaning and its remedy.
macro_rules! reasons {
    ($($(#[$doc:meta])* $reason:ident: $name:literal, $meaning:literal, $remedy:expr;)*) => {
        /// Why a row was not kept. A row counts under the first that applies.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[non_exhaustive]
        pub enum Reason {
            $($(#[$doc])* $reason,)*
        }

        /// In the order of the variants.
        const TEXTS: &[Texts] =
            &[$(Texts { reason: Reason::$reason, name: $name, meaning: $meaning, remedy: $remedy },)*];
    };
}

struct Texts {
    reason: Reason,
    name: &'static str,
    meaning: &'static str,
    remedy: &'static str,
}

const COLUMNS: &str = "Check `columns` under [trips]";
const DURATIONS: &str = "Check the start and end columns, and `duration_unit` under [trips]";
const DISTANCES: &str = "Check the distance column, and `distance_unit` under [trips]";

reasons! {
    /// It has more fields than the header.
    MalformedRow: "malformed_row", "More fields than the header",
        "Put quotes round values that hold the separator";
    /// Its start, end or duration is empty.
    MissingTime: "missing_time", "No start, end or duration", COLUMNS;
    /// Its start, end or duration cannot be read.
    UnreadableTime: "unreadable_time", "A time that cannot be read",
        "Set `date_format` under [trips], or correct its `columns`";
    /// Its time lies in the hour that the clocks skipped.
    NonexistentTime: "nonexistent_time", "A time that the clocks skipped", "Check `timezone` under [trips]";
    /// It ends before it starts.
    EndsBeforeStart: "ends_before_start", "Ends before it starts", DURATIONS;
    /// An end has neither a zone id nor coordinates.
    MissingLocation: "missing_location", "No zone id and no coordinates", COLUMNS;
    /// An end's coordinates are no longitude and latitude.
    UnreadableLocation: "unreadable_location", "Coordinates that are not degrees",
        "Set `crs` under [trips], as in \"EPSG:2263\"";
    /// An end would lie in the zones with its longitude and latitude swapped.
    SwappedCoordinates: "swapped_coordinates", "Longitude and latitude swapped",
        "The latitudes and longitudes are swapped: exchange their names in `columns` under [trips], or for points in one cell set `coordinate_order`";
    /// Its track cannot be read, has under two points, or is marked as having gaps.
    BrokenTrack: "broken_track", "A track that is empty, unreadable or has gaps", COLUMNS;
    /// An end has only coordinates and the study no zones to place them in, or only an id and the study a grid.
    NeedsZones: "needs_zones", "Coordinates without zones, or an id with a grid",
        "Add a [zones] table with a `file` of polygons";
    /// An end has an id that the zones file lacks.
    UnknownZone: "unknown_zone", "A zone id that the zones file lacks", "Check `id` under [zones]";
    /// An end lies outside the study's zones.
    OutsideZones: "outside_zones", "Starts or ends outside the zones",
        "Check that the trips and zones are of one city, that longitude and latitude are not swapped, and `where` under [zones]";
    /// It starts and ends in one zone.
    SameZone: "same_zone", "Starts and ends in one zone", "Use smaller zones";
    /// It is too brief to be a trip.
    TooShort: "too_short", "Too brief to be a trip", DURATIONS;
    /// It lasts too long to be one trip.
    TooLong: "too_long", "Too long to be one trip", DURATIONS;
    /// Its distance is no number.
    UnreadableDistance: "unreadable_distance", "A distance that is no number", DISTANCES;
    /// Its average speed is too low, as when its distance is zero.
    TooSlow: "too_slow", "Too slow, or of no distance", DISTANCES;
    /// Its average speed is too high.
    TooFast: "too_fast", "Too fast", DISTANCES;
    /// It starts outside the study's dates.
    OutsideDates: "outside_dates", "Outside the study's dates", "Check `from` and `to` under [periods]";
    /// It starts on a day of the week or a holiday that the study leaves out.
    ExcludedDay: "excluded_day", "On a day that is left out",
        "Check `day_types` and `holidays` under [periods]";
    /// A ping has no vehicle, or no occupancy that can be read.
    UnreadablePing: "unreadable_ping", "No vehicle, or no occupancy", COLUMNS;
    /// A ping repeats its vehicle's time.
    DuplicatePing: "duplicate_ping", "A second ping at one time",
        "Check `vehicle` in `columns` under [trips]";
    /// A ping lies further from those around it than a vehicle can go.
    Jump: "jump", "An impossible jump", "Check `vehicle` in `columns` under [trips]";
    /// A ping's occupancy differs from that of both its neighbours.
    Flicker: "flicker", "Occupancy changed for one ping", "Check `occupied` in `columns` under [trips]";
    /// A ping is of a vehicle that is vacant or standing, or is alone in time.
    BetweenTrips: "between_trips", "Vacant, standing or alone", "Check `max_gap_seconds` under [trips.pings]";
    /// Its time came twice as the clocks went back, and nothing shows which is meant.
    RepeatedHour: "repeated_hour", "In the hour that the clocks repeated", "Give the times an offset";
    /// A track or a ping follows no road of the network, or a speed is of a link that the network lacks.
    OffNetwork: "off_network", "On no road of the network", "Check that the network covers the same city";
    /// A ping fits no route between those around it.
    Outlier: "outlier", "Fits no route between its neighbours", "Check the network's one-way streets and shapes";
}

impl Reason {
    /// Its name in `summary.json`.
    pub fn name(self) -> &'static str {
        TEXTS[self as usize].name
    }

    /// The reason with that name.
    pub(crate) fn named(name: &str) -> Option<Self> {
        TEXTS.iter().find(|texts| texts.name == name).map(|texts| texts.reason)
    }

    /// What it means, in a few words.
    pub fn meaning(self) -> &'static str {
        TEXTS[self as usize].meaning
    }

    /// What to do if too many rows have it.
    pub(crate) fn remedy(self) -> &'static str {
        TEXTS[self as usize].remedy
    }

    /// What the columns hold that can cause it.
    pub(crate) fn roles(self) -> &'static [&'static str] {
        use Reason::*;
        match self {
            MissingTime | UnreadableTime | NonexistentTime | EndsBeforeStart | TooShort | TooLong
            | OutsideDates | ExcludedDay => &["date", "start", "end", "duration", "time"],
            MissingLocation | UnreadableLocation | SwappedCoordinates | NeedsZones | UnknownZone
            | OutsideZones | SameZone | BrokenTrack => &["zone ids", "coordinates", "position", "track"],
            UnreadableDistance | TooSlow | TooFast => &["distance", "start", "end", "duration"],
            UnreadablePing => &["vehicle", "occupied"],
            OffNetwork | Outlier | MalformedRow | DuplicatePing | Jump | Flicker | BetweenTrips
            | RepeatedHour => &[],
        }
    }
}
