//! The names that trip files give their columns, likeliest first.
//!
//! They match without regard to case or punctuation, so `PULocationID` is `pu_location_id`.

use crate::base::units::KM_PER_MILE;

pub(super) type Names = &'static [&'static str];
/// Each name of a column for the origin, with that of its counterpart for the destination.
pub(super) type ByEnd = &'static [[&'static str; 2]];

/// `end` is 0 for the origin and 1 for the destination.
pub(super) fn of_end(names: ByEnd, end: usize) -> Vec<&'static str> {
    names.iter().map(|pair| pair[end]).collect()
}

pub(super) const START_AND_END: ByEnd = &[
    ["tpep_pickup_datetime", "tpep_dropoff_datetime"],
    ["lpep_pickup_datetime", "lpep_dropoff_datetime"],
    ["pickup_datetime", "dropoff_datetime"],
    ["trip_pickup_datetime", "trip_dropoff_datetime"],
    ["trip_start_timestamp", "trip_end_timestamp"],
    ["start_datetime", "end_datetime"],
    ["start_timestamp", "end_timestamp"],
    ["start_time", "end_time"],
    ["pickup_time", "dropoff_time"],
    ["departure_time", "arrival_time"],
    ["started_at", "ended_at"],
    ["start", "end"],
    ["start_time_utc", "end_time_utc"],
    ["start_utc", "end_utc"],
];
/// Columns of dates, for times of day that have none.
pub(super) const DATE: Names =
    &["pickup_date", "start_date", "departure_date", "trip_date", "gps_date", "date"];
pub(super) const END_DATE: Names = &["dropoff_date", "end_date", "arrival_date"];
/// Each of these is by end: the origin's, then the destination's.
pub(super) const IDS: [Names; 2] = crate::city::demand::ZONE_ID_NAMES;
pub(super) const TRACTS: [Names; 2] = [&["pickup_census_tract"], &["dropoff_census_tract"]];
pub(super) const LONGITUDES: ByEnd = &[
    ["pickup_longitude", "dropoff_longitude"],
    ["pickup_centroid_longitude", "dropoff_centroid_longitude"],
    ["pickup_lon", "dropoff_lon"],
    ["pickup_lng", "dropoff_lng"],
    ["start_lon", "end_lon"],
    ["start_lng", "end_lng"],
    ["start_longitude", "end_longitude"],
    ["origin_lon", "destination_lon"],
    ["origin_lng", "destination_lng"],
    ["origin_longitude", "destination_longitude"],
    ["pickup_x", "dropoff_x"],
    ["start_x", "end_x"],
    ["origin_x", "destination_x"],
];
pub(super) const LATITUDES: ByEnd = &[
    ["pickup_latitude", "dropoff_latitude"],
    ["pickup_centroid_latitude", "dropoff_centroid_latitude"],
    ["pickup_lat", "dropoff_lat"],
    ["start_lat", "end_lat"],
    ["start_latitude", "end_latitude"],
    ["origin_lat", "destination_lat"],
    ["origin_latitude", "destination_latitude"],
    ["pickup_y", "dropoff_y"],
    ["start_y", "end_y"],
    ["origin_y", "destination_y"],
];
pub(super) const POINTS: ByEnd = &[
    ["pickup_centroid_location", "dropoff_centroid_location"],
    ["pickup_point", "dropoff_point"],
    ["pickup_location", "dropoff_location"],
    ["origin_point", "destination_point"],
    ["origin_wkt", "destination_wkt"],
    ["start_point", "end_point"],
    ["start_location", "end_location"],
];
pub(super) const TRACK: Names = &["polyline", "track", "linestring"];
pub(super) const TRACK_IS_BROKEN: Names = &["missing_data"];

/// The columns of a file of pings.
pub(super) const TIME: Names = &[
    "timestamp",
    "datetime",
    "gps_time",
    "time",
    "utc",
    "ts",
    "timestamp_utc",
    "datetime_utc",
    "time_utc",
    "utc_time",
    "stime",
];
pub(super) const VEHICLE: Names = &[
    "vehicle",
    "vehicle_id",
    "vehicle_num",
    "vehicle_no",
    "veh_id",
    "taxi_id",
    "taxi",
    "car_id",
    "cab",
    "cab_id",
    "device_id",
    "driver_id",
    "plate",
    "unit_id",
    "trajectory_id",
    "traj_id",
    "track_id",
    "trip_id",
    "order_id",
    "id",
];
pub(super) const LONGITUDE: Names = &["longitude", "lon", "lng", "long", "x"];
pub(super) const LATITUDE: Names = &["latitude", "lat", "y"];
pub(super) const POINT: Names = &["position", "point", "location", "geometry", "wkt"];
pub(super) const OCCUPIED: Names = &[
    "occupied",
    "occupancy",
    "occupancy_status",
    "hired",
    "has_passenger",
    "passenger",
    "open_status",
    "is_occupied",
    "status",
];

/// Names of a measured column, each with its unit if the name settles that.
pub(super) type Measured = &'static [(&'static str, Option<f64>)];

/// In seconds.
pub(super) const DURATION: Measured = &[
    ("trip_seconds", Some(1.0)),
    ("trip_time_in_secs", Some(1.0)),
    ("duration_seconds", Some(1.0)),
    ("duration_s", Some(1.0)),
    ("seconds", Some(1.0)),
    ("duration_minutes", Some(60.0)),
    ("duration_min", Some(60.0)),
    ("duration", None),
    ("trip_duration", None),
];
/// In kilometres. `trip_distance` is the New York TLC's name, and the TLC counts miles.
pub(super) const DISTANCE: Measured = &[
    ("trip_distance", Some(KM_PER_MILE)),
    ("trip_miles", Some(KM_PER_MILE)),
    ("distance_miles", Some(KM_PER_MILE)),
    ("distance_km", Some(1.0)),
    ("trip_km", Some(1.0)),
    ("km", Some(1.0)),
    ("distance_m", Some(0.001)),
    ("distance", None),
];

/// The names by which a header row is known.
pub(super) fn all() -> Vec<&'static str> {
    let paired = [START_AND_END, LONGITUDES, LATITUDES, POINTS].map(<[_]>::as_flattened);
    [&paired[..], &[TRACK, TIME, LONGITUDE, LATITUDE], &IDS].concat().concat()
}
