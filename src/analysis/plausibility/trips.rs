//! The trips' place against their time zone, and their ids and columns.

use super::clock::{of_clock, of_dates};
use crate::base::stats::median_point;
use crate::base::units::{great_circle_km, is_lon_lat};
use crate::base::words::{grouped, listed};
use crate::city::network::similar_ids::of_ids;
use crate::city::zones::Zones;
use crate::observed::travel_times::TravelTimes;
use crate::observed::trips::Evidence;
use crate::{Code, Warning};

/// The widest time zone, China's, reaches nearly so far from its city.
const MAX_KM_FROM_CITY: f64 = 4300.0;
/// Coordinates are taken as swapped if they are this far from the city, and swapping cuts that to a third.
const MIN_KM_IF_SWAPPED: f64 = 400.0;

/// `travel_times` are all the trips, if they have been read together.
pub(crate) fn of_trips(
    evidence: &Evidence,
    travel_times: Option<&TravelTimes>,
    zones: Option<&Zones>,
    timezone: Option<&str>,
) -> Vec<Warning> {
    let place = where_trips_lie(evidence, zones)
        .zip(timezone)
        .and_then(|(place, timezone)| of_place(place, timezone));
    let ids = of_ids(evidence.ids.iter().map(|id| id.as_str()), "zone ids");
    let doubts = [of_clock(evidence, travel_times), travel_times.and_then(of_dates), place];
    let of_zones = zones.into_iter().flat_map(|zones| zones.warnings.clone());
    doubts.into_iter().flatten().chain(ids).chain(of_columns(evidence)).chain(of_zones).collect()
}

/// The median longitude and latitude of the trips' starts, or else of the zones.
pub(crate) fn where_trips_lie(evidence: &Evidence, zones: Option<&Zones>) -> Option<[f64; 2]> {
    let centres = |zones: &Zones| (0..zones.len()).map(|zone| zones.centre(zone)).collect::<Vec<_>>();
    median_point(&evidence.starts).or_else(|| median_point(&centres(zones?)))
}

/// The longitude and latitude of the city that names a time zone.
pub(crate) fn time_zone_position(timezone: &str) -> Option<[f64; 2]> {
    let rest = include_str!("time_zones.txt")
        .lines()
        .find_map(|line| line.strip_prefix(timezone)?.strip_prefix(' '))?;
    let (lon, lat) = rest.split_once(' ')?;
    Some([lon.parse().ok()?, lat.parse().ok()?])
}

fn of_place(place @ [lon, lat]: [f64; 2], timezone: &str) -> Option<Warning> {
    let city = time_zone_position(timezone)?;
    let km = great_circle_km(city, place);
    let is_swapped =
        km > MIN_KM_IF_SWAPPED && is_lon_lat([lat, lon]) && 3.0 * great_circle_km(city, [lat, lon]) < km;
    let remedy = if is_swapped {
        "Longitude and latitude seem to be swapped. For points in one cell, set `coordinate_order = \"lat_lon\"` under [trips]; for two columns, exchange their names in `columns`"
    } else {
        "Check `timezone` and `crs` under [trips]"
    };
    let message = format!(
        "The trips lie near longitude {lon:.2}, latitude {lat:.2}, which is {} km from the city of {timezone}. {remedy}.",
        grouped(100.0 * (km / 100.0).round())
    );
    (is_swapped || km > MAX_KM_FROM_CITY).then(|| Warning::new(Code::PlaceSuspect, message))
}

fn of_columns(evidence: &Evidence) -> Option<Warning> {
    let absent = evidence.absent_columns.iter().map(|(key, name)| format!("{key} = \"{name}\""));
    let message = format!(
        "No file has these `columns`, so any of the usual names were read in their place: {}. Correct them under [trips].",
        listed(absent, 5)
    );
    (!evidence.absent_columns.is_empty()).then(|| Warning::new(Code::ColumnsNotFound, message))
}
