//! Units of length and speed, by the names that files give them.

use super::words::key;

pub(crate) const KM_PER_MILE: f64 = 1.609344;

/// The names that an error offers.
pub(crate) const LENGTH_NAMES: &str = "km, mile, m or ft";

/// Kilometres in one of the named unit of length.
pub(crate) fn kilometres(unit: &str) -> Option<f64> {
    let unit = key(unit);
    match unit.strip_suffix('s').unwrap_or(&unit) {
        "km" | "kilometer" | "kilometre" => Some(1.0),
        "m" | "meter" | "metre" => Some(0.001),
        "mi" | "mile" => Some(KM_PER_MILE),
        "ft" | "foot" | "feet" => Some(KM_PER_MILE / 5280.0),
        _ => None,
    }
}

/// Seconds in one of the named unit of time.
pub(crate) fn seconds(unit: &str) -> Option<f64> {
    match key(unit).as_str() {
        "s" | "sec" | "second" | "seconds" => Some(1.0),
        "min" | "minute" | "minutes" => Some(60.0),
        "h" | "hour" | "hours" => Some(3600.0),
        _ => None,
    }
}

/// Kilometres an hour in one of the named unit of speed.
pub(crate) fn kilometres_an_hour(unit: &str) -> Option<f64> {
    let unit = key(unit);
    match unit.as_str() {
        "kph" | "kmh" | "kmph" | "kmhr" => Some(1.0),
        "mph" | "mih" | "mihr" => Some(KM_PER_MILE),
        "ms" | "mps" => Some(3.6),
        "fts" | "fps" => Some(3600.0 * KM_PER_MILE / 5280.0),
        _ => {
            let (length, time) = unit.split_once("per")?;
            let an_hour = match time {
                "hour" | "hr" | "h" => 1.0,
                "second" | "sec" | "s" => 3600.0,
                _ => return None,
            };
            Some(kilometres(length)? * an_hour)
        }
    }
}

/// Kilometres along the Earth between two points given as longitude and latitude.
pub(crate) fn great_circle_km(from: [f64; 2], to: [f64; 2]) -> f64 {
    const EARTH_RADIUS_METRES: f64 = 6_371_008.8;
    let [east, north] = [0, 1].map(|axis| ((to[axis] - from[axis]).to_radians() / 2.0).sin().powi(2));
    let haversine = north + from[1].to_radians().cos() * to[1].to_radians().cos() * east;
    EARTH_RADIUS_METRES * (2.0 * haversine.sqrt().asin()) / 1000.0
}

/// The same along a line.
pub(crate) fn km_along(points: impl Iterator<Item = [f64; 2]> + Clone) -> f64 {
    points.clone().zip(points.skip(1)).map(|(from, to)| great_circle_km(from, to)).sum()
}

/// Whether a point could be a longitude and a latitude.
pub(crate) fn is_lon_lat([lon, lat]: [f64; 2]) -> bool {
    lon.abs() <= 180.0 && lat.abs() <= 90.0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_quarter_of_a_meridian_is_ten_thousand_kilometres() {
        assert!((great_circle_km([7.0, 0.0], [7.0, 90.0]) - 10_007.557).abs() < 1e-3);
    }

    #[test]
    fn names_are_read_in_any_spelling() {
        assert_eq!(kilometres("Miles"), Some(1.609344));
        assert_eq!(kilometres("metre"), Some(0.001));
        assert_eq!(kilometres_an_hour("km/h"), Some(1.0));
        assert_eq!(kilometres_an_hour("miles per hour"), Some(1.609344));
        assert_eq!(kilometres("furlong"), None);
    }
}
