//! Which column of a trip file holds what.
//!
//! Names match without regard to case or punctuation, so `PULocationID` is `pu_location_id`.

use super::TripSettings;
use crate::Result;
use crate::table::{Header, key};
use crate::units::{KM_PER_MILE, LENGTH_NAMES};

const START: &[&str] = &[
    "tpep_pickup_datetime",
    "lpep_pickup_datetime",
    "pickup_datetime",
    "trip_pickup_datetime",
    "trip_start_timestamp",
    "start_datetime",
    "start_time",
    "pickup_time",
    "departure_time",
    "started_at",
    "start",
];
const END: &[&str] = &[
    "tpep_dropoff_datetime",
    "lpep_dropoff_datetime",
    "dropoff_datetime",
    "trip_dropoff_datetime",
    "trip_end_timestamp",
    "end_datetime",
    "end_time",
    "dropoff_time",
    "arrival_time",
    "ended_at",
    "end",
];
const ORIGIN: &[&str] = &[
    "PULocationID",
    "pickup_location_id",
    "origin_zone",
    "origin_id",
    "pickup_zone",
    "start_zone",
    "origin",
];
const DESTINATION: &[&str] = &[
    "DOLocationID",
    "dropoff_location_id",
    "destination_zone",
    "destination_id",
    "dropoff_zone",
    "end_zone",
    "destination",
];
const ORIGIN_LON: &[&str] = &[
    "pickup_longitude",
    "pickup_lon",
    "start_lon",
    "start_lng",
    "start_longitude",
    "origin_lon",
    "origin_longitude",
];
const ORIGIN_LAT: &[&str] =
    &["pickup_latitude", "pickup_lat", "start_lat", "start_latitude", "origin_lat", "origin_latitude"];
const DESTINATION_LON: &[&str] = &[
    "dropoff_longitude",
    "dropoff_lon",
    "end_lon",
    "end_lng",
    "end_longitude",
    "destination_lon",
    "destination_longitude",
];
const DESTINATION_LAT: &[&str] = &[
    "dropoff_latitude",
    "dropoff_lat",
    "end_lat",
    "end_latitude",
    "destination_lat",
    "destination_latitude",
];

/// Names of a measured column, each with its unit if the name settles that.
type Measured = &'static [(&'static str, Option<f64>)];

/// In seconds.
const DURATION: Measured = &[
    ("trip_seconds", Some(1.0)),
    ("duration_seconds", Some(1.0)),
    ("duration_s", Some(1.0)),
    ("seconds", Some(1.0)),
    ("duration_minutes", Some(60.0)),
    ("duration_min", Some(60.0)),
    ("duration", None),
    ("trip_duration", None),
];
/// In kilometres. `trip_distance` is the New York TLC's name, and the TLC counts miles.
const DISTANCE: Measured = &[
    ("trip_distance", Some(KM_PER_MILE)),
    ("trip_miles", Some(KM_PER_MILE)),
    ("distance_miles", Some(KM_PER_MILE)),
    ("distance_km", Some(1.0)),
    ("trip_km", Some(1.0)),
    ("km", Some(1.0)),
    ("distance_m", Some(0.001)),
    ("distance", None),
];

/// How a file says when a trip ended.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Ending {
    Time(usize),
    /// The column, and the seconds in its unit.
    Duration(usize, f64),
}

/// The places of a file's columns. Each array has the origin's, then the destination's.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Columns {
    pub start: usize,
    pub ending: Ending,
    /// The column, and the kilometres in its unit.
    pub distance: Option<(usize, f64)>,
    pub ids: Option<[usize; 2]>,
    /// Longitude, then latitude.
    pub points: Option<[[usize; 2]; 2]>,
    /// Whether an id counts before coordinates in a row that has both.
    pub ids_first: bool,
}

impl Columns {
    /// The names by which a header row is known.
    pub fn expected(settings: &TripSettings) -> Vec<&str> {
        let map = &settings.columns;
        let stated = [
            &map.start,
            &map.end,
            &map.duration,
            &map.origin,
            &map.destination,
            &map.origin_lon,
            &map.origin_lat,
        ];
        let known =
            [START, END, ORIGIN, DESTINATION, ORIGIN_LON, ORIGIN_LAT, DESTINATION_LON, DESTINATION_LAT]
                .concat();
        stated.into_iter().flatten().map(String::as_str).chain(known).collect()
    }

    pub fn find(header: &Header, settings: &TripSettings, has_zones: bool) -> Result<Self> {
        let map = &settings.columns;
        let stated = |name: &Option<String>| name.as_deref().map_or(Ok(None), |name| header.find(&[name]));
        // One map may serve files of several layouts, so a stated name that is absent is no fault yet.
        let find = |name: &Option<String>, known: &[&str]| {
            stated(name)?.map_or_else(|| header.find(known), |column| Ok(Some(column)))
        };
        let lacks = |what: &str, keys: &[(&str, &Option<String>)]| {
            let absent = keys.iter().find_map(|(key, name)| {
                Some((key, name.as_ref().filter(|_| matches!(stated(name), Ok(None)))?))
            });
            match absent {
                Some((key, name)) => header.lacks(
                    &format!("column `{name}`"),
                    &format!("Correct `{key}` in `columns` under [trips]"),
                ),
                None => {
                    let example: Vec<String> =
                        keys.iter().take(2).map(|(key, _)| format!("{key} = \"...\"")).collect();
                    header.lacks(
                        what,
                        &format!("Name it under [trips], as in columns = {{ {} }}", example.join(", ")),
                    )
                }
            }
        };
        let names = |measured: Measured| measured.iter().map(|(name, _)| *name).collect::<Vec<_>>();
        let unit_of = |column: usize, measured: Measured| {
            measured.iter().find(|(name, _)| key(name) == key(header.name(column)))?.1
        };

        let start = find(&map.start, START)?
            .ok_or_else(|| lacks("column for the start time", &[("start", &map.start)]))?;
        let (end, duration) = (find(&map.end, END)?, find(&map.duration, &names(DURATION))?);
        let unit = settings.seconds_per_unit()?.or(duration.and_then(|column| unit_of(column, DURATION)));
        // A recorded duration beats two times, which some cities round to the quarter hour.
        let duration_wins =
            stated(&map.duration)?.is_some() || (unit.is_some() && stated(&map.end)?.is_none());
        let ending = match (end, duration) {
            (_, Some(column)) if duration_wins || end.is_none() => {
                Ending::Duration(column, unit.unwrap_or(1.0))
            }
            (Some(column), _) => Ending::Time(column),
            _ => {
                return Err(lacks(
                    "column for the end time or the duration",
                    &[("end", &map.end), ("duration", &map.duration)],
                ));
            }
        };

        let distance = match find(&map.distance, &names(DISTANCE))? {
            None if map.distance.is_some() => return Err(lacks("distance", &[("distance", &map.distance)])),
            None => None,
            Some(column) => {
                let unit = settings.km_per_unit()?.or(unit_of(column, DISTANCE)).ok_or_else(|| {
                    let problem = format!("the unit of `{}` is not known", header.name(column));
                    header.error(problem, format!("Set `distance_unit` under [trips] to {LENGTH_NAMES}"))
                })?;
                Some((column, unit))
            }
        };

        let both = |a: Option<usize>, b: Option<usize>| a.zip(b).map(<[usize; 2]>::from);
        let ids = both(find(&map.origin, ORIGIN)?, find(&map.destination, DESTINATION)?);
        let from = both(find(&map.origin_lon, ORIGIN_LON)?, find(&map.origin_lat, ORIGIN_LAT)?);
        let to =
            both(find(&map.destination_lon, DESTINATION_LON)?, find(&map.destination_lat, DESTINATION_LAT)?);
        let points = from.zip(to).map(Into::into);
        if ids.is_none() && points.is_none() {
            let keys = [
                ("origin", &map.origin),
                ("destination", &map.destination),
                ("origin_lon", &map.origin_lon),
                ("origin_lat", &map.origin_lat),
                ("destination_lon", &map.destination_lon),
                ("destination_lat", &map.destination_lat),
            ];
            return Err(lacks(
                "columns for the origin and destination, as zone ids or as coordinates",
                &keys,
            ));
        }
        if ids.is_none() && !has_zones {
            return Err(header.error(
                "the trips have coordinates, but the study has no zones",
                "Add a [zones] table with a `file` of polygons",
            ));
        }
        let ids_first = stated(&map.origin)?.is_some() && stated(&map.origin_lon)?.is_none();
        Ok(Self { start, ending, distance, ids, points, ids_first })
    }

    /// The places of the columns to read, in order.
    pub fn used(&self) -> Vec<usize> {
        let (Ending::Time(ending) | Ending::Duration(ending, _)) = self.ending;
        let mut used = vec![self.start, ending];
        used.extend(self.distance.map(|(column, _)| column));
        used.extend(self.ids.into_iter().chain(self.points.into_iter().flatten()).flatten());
        used.sort_unstable();
        used.dedup();
        used
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn find(header: &str, settings: &str) -> Result<Columns> {
        let header = Header::new("t.csv".as_ref(), header.split(',').map(String::from).collect());
        Columns::find(&header, &toml::from_str(&format!("files = 't.csv'\n{settings}")).unwrap(), true)
    }

    #[test]
    fn a_stated_name_wins_and_the_rest_are_recognised() {
        let header = "lpepPickupDatetime,Left,LPEP_DROPOFF_DATETIME,tripDistance,puLocationId,doLocationId";
        let columns = find(header, "columns = { start = 'left' }").unwrap();
        assert_eq!((columns.start, columns.ending), (1, Ending::Time(2)));
        assert_eq!((columns.distance, columns.ids), (Some((3, KM_PER_MILE)), Some([4, 5])));
        assert_eq!(find(header, "distance_unit = 'km'").unwrap().distance, Some((3, 1.0)));
    }

    #[test]
    fn a_duration_of_known_unit_beats_an_end() {
        assert_eq!(
            find("start,end,trip_seconds,origin,destination", "").unwrap().ending,
            Ending::Duration(2, 1.0)
        );
        assert_eq!(find("start,end,duration,origin,destination", "").unwrap().ending, Ending::Time(1));
        assert_eq!(
            find("start,duration,origin,destination", "duration_unit = 'minute'").unwrap().ending,
            Ending::Duration(1, 60.0)
        );
    }

    #[test]
    fn a_missing_column_is_named_with_those_present() {
        let fault = |header, settings| find(header, settings).unwrap_err().to_string();
        assert!(
            fault("a,b", "")
                .starts_with("t.csv: has no column for the start time; its columns are a, b. Name it")
        );
        assert!(fault("a,b", "columns = { start = 'c' }").contains("has no column `c`"));
        assert!(fault("start,end,origin", "").contains("origin and destination"));
        assert!(fault("start,end,origin,destination,distance", "").contains("Set `distance_unit`"));
    }
}
