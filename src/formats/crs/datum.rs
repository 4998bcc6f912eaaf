//! The shifts from a geodetic datum to WGS 84 that the EPSG registry has, and that need no grid.

use proj_core::{
    AreaOfUse, Coord, CoordinateOperation, CrsDef, GeographicCrsDef, OperationMethod, Transform,
};

/// A datum whose shifts are all within so many metres of none is taken as WGS 84.
const NEGLIGIBLE_METRES: f64 = 5.0;
const WGS_84: u32 = 4326;
/// Datums that have no shift of their own in the registry, each with one that serves. The first is Israel's grid, and the
/// others differ only in their prime meridians.
const ALIKE: [(u32, u32); 7] =
    [(1144, 6141), (6803, 6207), (6805, 6312), (6806, 6265), (6807, 6275), (6817, 6273), (6818, 6156)];

/// One datum transformation.
pub(super) struct Shift {
    areas: Vec<AreaOfUse>,
    /// In metres, by the registry. It is infinite if the registry does not say.
    pub accuracy: f64,
    transform: Transform,
}

impl Shift {
    pub fn covers(&self, [lon, lat]: [f64; 2]) -> bool {
        self.areas.iter().any(|area| area.contains_point(Coord::new(lon, lat)))
    }

    pub fn apply(&self, [lon, lat]: [f64; 2]) -> Option<[f64; 2]> {
        self.transform.convert((lon, lat)).ok().map(Into::into)
    }
}

fn square_degrees(areas: &[AreaOfUse]) -> f64 {
    areas.iter().map(|area| (area.east - area.west).rem_euclid(360.0) * (area.north - area.south)).sum()
}

fn is_negligible(operation: &CoordinateOperation) -> bool {
    match &operation.method {
        OperationMethod::Helmert { params } => {
            params.dx().hypot(params.dy()).hypot(params.dz()) < NEGLIGIBLE_METRES
        }
        method => *method == OperationMethod::Identity,
    }
}

/// The shifts of the datum with that EPSG code, the most accurate first. There are none for a datum that is as good as WGS 84.
pub(super) fn shifts(code: u32) -> Vec<Shift> {
    let code = ALIKE.iter().find(|(own, _)| *own == code).map_or(code, |&(_, other)| other);
    let Some((datum, wgs84)) = proj_core::lookup_datum_epsg(code).zip(proj_core::lookup_epsg(WGS_84)) else {
        return Vec::new();
    };
    let own = CrsDef::Geographic(GeographicCrsDef::new(0, datum, ""));
    let mut operations = proj_core::operations_between(&own, &wgs84);
    operations.retain(|operation| !operation.deprecated && !operation.superseded && !operation.uses_grids());
    if operations.iter().all(is_negligible) {
        return Vec::new();
    }
    let shift = |operation: CoordinateOperation| {
        let [from, to] = [operation.source_crs_epsg?, WGS_84].map(|code| format!("EPSG:{code}"));
        Some(Shift {
            transform: Transform::from_operation(operation.id?, &from, &to).ok()?,
            accuracy: operation.accuracy.map_or(f64::INFINITY, |accuracy| accuracy.meters),
            areas: operation.areas_of_use.into_vec(),
        })
    };
    let mut shifts: Vec<Shift> = operations.into_iter().filter_map(shift).collect();
    shifts.sort_by(|a, b| {
        a.accuracy.total_cmp(&b.accuracy).then(square_degrees(&a.areas).total_cmp(&square_degrees(&b.areas)))
    });
    shifts
}
