//! Coordinate systems, and the way from each to longitude and latitude.

mod china;
mod datum;
mod definition;
mod projection;

use std::fmt;
use std::sync::Arc;

use crate::base::units::is_lon_lat;
use crate::base::words::excerpt;
use crate::formats::table::key;
use crate::{Code, Error, Result, Warning};
use datum::Shift;
use definition::Definition;
use projection::Projection;

/// A position that may be further off than this is worth a warning.
pub(crate) const MAX_ERROR_METRES: f64 = 10.0;

#[derive(Clone, Default)]
pub(crate) enum Crs {
    #[default]
    Degrees,
    Gcj02,
    Bd09,
    Other(Arc<System>),
}

pub(crate) struct System {
    projection: Projection,
    /// The first that covers a point is used. With none, any shift in the projection's definition is.
    shifts: Vec<Shift>,
}

impl fmt::Debug for Crs {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Crs").finish_non_exhaustive()
    }
}

impl Crs {
    /// Reads an EPSG code, `GCJ-02`, `BD-09`, a PROJ string or well-known text.
    pub fn parse(text: &str) -> Result<Self> {
        Self::parse_with(text, true)
    }

    /// With no shift but the one in its definition. Some stores have trips that were placed so.
    pub fn parse_without_registry(text: &str) -> Result<Self> {
        Self::parse_with(text, false)
    }

    fn parse_with(text: &str, uses_registry: bool) -> Result<Self> {
        let text = text.trim();
        let name = key(text);
        let unknown = |why: String| {
            Error::new(
                format!("the coordinate system \"{}\" cannot be used ({why})", excerpt(text)),
                "Set `crs` to a code such as \"EPSG:2263\", to \"GCJ-02\", to \"BD-09\" or to a PROJ string",
            )
        };
        let code = text
            .rsplit([':', '/'])
            .next()
            .and_then(|code| crate::base::id::canonical(code).parse::<u32>().ok());
        match name.as_str() {
            "gcj02" | "gcj" => return Ok(Self::Gcj02),
            "bd09" | "bd09ll" => return Ok(Self::Bd09),
            _ if name == "wgs84" || name.ends_with("crs84") || code == Some(4326) => {
                return Ok(Self::Degrees);
            }
            _ => {}
        }
        let own = Definition::new(text, code)
            .map_err(|why| why.to_owned())
            .and_then(|Definition { proj, datum }| Ok((Projection::of_proj_string(&proj)?, datum)));
        // Newer codes, and a few projections, are in the registry only.
        let registered = || {
            let code = code.or_else(|| definition::own_code(text))?;
            Some((Projection::of_code(code)?, proj_core::lookup_datum_code_for_crs(code)))
        };
        let (projection, datum) = own.or_else(|why| registered().ok_or_else(|| unknown(why)))?;
        let shifts = datum.filter(|_| uses_registry).map_or_else(Vec::new, datum::shifts);
        Ok(Self::Other(Arc::new(System { projection, shifts })))
    }

    /// Reads a setting that may be absent.
    pub fn stated(text: Option<&str>, key: &str) -> Result<Option<Self>> {
        text.map(Self::parse).transpose().map_err(|error| error.at_key(format!("`{key}`")))
    }

    /// None if the point lies nowhere on the Earth.
    pub fn to_lon_lat(&self, point: [f64; 2]) -> Option<[f64; 2]> {
        let found = match self {
            Self::Degrees => point,
            Self::Gcj02 => china::from_gcj02(point),
            Self::Bd09 => china::from_bd09(point),
            Self::Other(system) => system.to_lon_lat(point)?,
        };
        is_lon_lat(found).then_some(found)
    }

    /// Whether it needs a datum shift that its definition lacks.
    pub fn needs_registry(&self) -> bool {
        matches!(self, Self::Other(system) if !system.shifts.is_empty() && !system.projection.has_own_shift)
    }

    /// Says so if places near the longitude and latitude `near` may be off. `whose` names the data, as in `the zones`.
    pub fn warning(&self, near: [f64; 2], whose: &str) -> Option<Warning> {
        let Self::Other(system) = self else { return None };
        let doubt = match system.shifts.iter().find(|shift| shift.covers(near)).map(|shift| shift.accuracy) {
            Some(..=MAX_ERROR_METRES) => return None,
            Some(metres @ ..999.0) => format!("has a shift to WGS 84 that is good to {metres:.0} m only"),
            Some(_) => "has a shift to WGS 84 of unknown accuracy".to_owned(),
            None if system.projection.has_own_shift && system.shifts.is_empty() => return None,
            None => "has no known shift to WGS 84 where they lie, so they may be some hundred metres off"
                .to_owned(),
        };
        let message = format!(
            "The datum of {whose} {doubt}. Convert them to EPSG:4326 in a GIS, or set `crs` to a PROJ string with +towgs84."
        );
        Some(Warning::new(Code::DatumUncertain, message))
    }
}

impl System {
    fn to_lon_lat(&self, point: [f64; 2]) -> Option<[f64; 2]> {
        let own = if self.shifts.is_empty() { None } else { self.projection.on_own_datum(point) };
        let shifted = own.and_then(|own| self.shifts.iter().find(|shift| shift.covers(own))?.apply(own));
        shifted.or_else(|| self.projection.with_own_shift(point))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// `ALPHAMAX_GRIDS` may name a longer list, for which it prints the counts and asks only that few are far off unannounced.
    #[test]
    fn national_grids_are_within_ten_metres_of_pyproj() {
        let longer = std::env::var_os("ALPHAMAX_GRIDS").map(|path| std::fs::read_to_string(path).unwrap());
        let mut outcomes = std::collections::BTreeMap::<_, Vec<&str>>::new();
        let rows = longer.as_deref().unwrap_or(include_str!("../../../tests/crs/grids.tsv")).lines().skip(1);
        for cells in rows.clone().map(|row| row.split('\t').collect::<Vec<_>>()) {
            let [x, y, lon, lat] = std::array::from_fn(|cell| cells[cell].parse::<f64>().unwrap());
            let outcome = match Crs::parse(cells[4])
                .map(|crs| (crs.to_lon_lat([x, y]), crs.warning([lon, lat], "")))
            {
                Ok((Some(_), Some(_))) => "warned",
                Ok((Some(found), None)) if crate::base::units::great_circle_km(found, [lon, lat]) <= 0.01 => {
                    "near"
                }
                Ok((Some(_), None)) => "far",
                _ => "refused",
            };
            outcomes.entry(outcome).or_default().push(cells[4]);
        }
        outcomes.iter().for_each(|(outcome, systems)| println!("{outcome}: {}", systems.len()));
        if longer.is_some() {
            assert!(1000 * outcomes.get("far").map_or(0, Vec::len) < rows.count(), "{:?}", outcomes["far"]);
        } else {
            assert!(outcomes.remove("near").unwrap().len() > 90 && outcomes.is_empty(), "{outcomes:?}");
        }
    }

    #[test]
    fn a_datum_with_no_known_shift_draws_a_warning() {
        let warns = |text: &str| Crs::parse(text).unwrap().warning([116.4, 39.9], "the zones").is_some();
        assert_eq!(
            ["EPSG:2383", "+proj=longlat +ellps=krass", "EPSG:4490", "EPSG:32650"].map(warns),
            [true, true, false, false]
        );
    }

    #[test]
    fn known_points_come_out_right() {
        for (crs, point, expected) in [
            // Each system's own origin, and a pair that is widely used to test GCJ-02.
            ("EPSG:2263", [984_250.0, 0.0], [-74.0, 40.0 + 1.0 / 6.0]),
            ("urn:ogc:def:crs:EPSG::32631", [500_000.0, 0.0], [3.0, 0.0]),
            ("3857", [10_018_754.171_394_622, 0.0], [90.0, 0.0]),
            ("GCJ-02", [116.410_244_499, 39.916_404_281], [116.404, 39.915]),
            ("BD-09", [116.416_627_244, 39.922_699_552], [116.404, 39.915]),
            ("gcj02", [2.35, 48.85], [2.35, 48.85]),
        ] {
            let found = Crs::parse(crs).unwrap().to_lon_lat(point).unwrap();
            assert!((0..2).all(|axis| (found[axis] - expected[axis]).abs() < 1e-7), "{crs}: {found:?}");
        }
        assert!(["EPSG:1", "flat", &"A[".repeat(100_000)].iter().all(|text| Crs::parse(text).is_err()));
    }
}
