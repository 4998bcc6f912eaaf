//! From a system's coordinates to degrees.

use proj_core::Transform;
use proj4rs::Proj;

const WGS_84: &str = "+proj=longlat +datum=WGS84";
/// With no datum, so that a point is not shifted on its way here.
const OWN_DEGREES: &str = "+proj=longlat +ellps=WGS84";
/// Nearly every datum with this semi-major axis is within a few metres of WGS 84.
const MODERN_RADIUS: f64 = 6_378_137.0;

pub(super) struct Projection {
    method: Method,
    /// Whether its definition has a datum shift, or needs none.
    pub has_own_shift: bool,
}

enum Method {
    /// The system, its own degrees, and WGS 84.
    Proj(Box<[Proj; 3]>),
    /// To its own degrees.
    Registered(Box<Transform>),
}

impl Projection {
    pub fn of_proj_string(definition: &str) -> Result<Self, String> {
        let read = |definition: &str| Proj::from_proj_string(definition).map_err(|cause| cause.to_string());
        let system = read(definition)?;
        let (radius, _) = system.ellipse_parameters();
        Ok(Self {
            has_own_shift: definition.contains("+towgs84")
                || definition.contains("+datum")
                || radius == MODERN_RADIUS,
            method: Method::Proj(Box::new([system, read(OWN_DEGREES)?, read(WGS_84)?])),
        })
    }

    pub fn of_code(code: u32) -> Option<Self> {
        let system = proj_core::lookup_epsg(code)?;
        let transform = Transform::from_epsg_horizontal(code, system.base_geographic_crs_epsg()?).ok()?;
        let has_own_shift = system.datum().ellipsoid().semi_major_axis() == MODERN_RADIUS;
        Some(Self { method: Method::Registered(Box::new(transform)), has_own_shift })
    }

    /// The longitude from Greenwich and the latitude, on the system's datum.
    pub fn on_own_datum(&self, point: [f64; 2]) -> Option<[f64; 2]> {
        match &self.method {
            Method::Proj(systems) => transformed(point, &systems[0], &systems[1]),
            Method::Registered(transform) => transform.convert((point[0], point[1])).ok().map(Into::into),
        }
    }

    /// The same, after any shift that its definition has.
    pub fn with_own_shift(&self, point: [f64; 2]) -> Option<[f64; 2]> {
        match &self.method {
            Method::Proj(systems) => transformed(point, &systems[0], &systems[2]),
            Method::Registered(_) => self.on_own_datum(point),
        }
    }
}

fn transformed(point: [f64; 2], from: &Proj, to: &Proj) -> Option<[f64; 2]> {
    let [x, y] = if from.is_latlong() { point.map(f64::to_radians) } else { point };
    let mut moved = (x, y, 0.0);
    (x.is_finite() && y.is_finite()).then(|| proj4rs::transform::transform(from, to, &mut moved).ok())??;
    let (lon, lat, _) = moved;
    Some([lon.to_degrees(), lat.to_degrees()])
}
