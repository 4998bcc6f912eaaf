//! Shapes in well-known binary.

use geo::Geometry;
use geo_traits::to_geo::ToGeoGeometry;

/// Types of well-known binary. A multiple of 1000 is added for heights and measures.
const POINT: u32 = 1;
const LINE: u32 = 2;
const POLYGON: u32 = 3;
const MULTI_LINE: u32 = 5;
const MULTI_POLYGON: u32 = 6;
const MULTI_CURVE: u32 = 11;
const MULTI_SURFACE: u32 = 12;

/// None if it is damaged, or is not made of points, straight lines or their polygons.
pub(super) fn geometry(binary: &[u8]) -> Option<Geometry> {
    let number = |at: usize| {
        binary
            .get(at..)?
            .first_chunk()
            .map(|&bytes| if binary[0] == 1 { u32::from_le_bytes(bytes) } else { u32::from_be_bytes(bytes) })
    };
    // No collections, since they can nest without end; and no more parts than could fit.
    let kind = number(1)?;
    let plain = match kind % 1000 {
        MULTI_SURFACE if number(10)? % 1000 == POLYGON => MULTI_POLYGON,
        MULTI_CURVE if number(10)? % 1000 == LINE => MULTI_LINE,
        plain @ (POINT | LINE | POLYGON | MULTI_LINE | MULTI_POLYGON) => plain,
        _ => return None,
    };
    (plain == POINT || (number(5)? as usize) < binary.len()).then_some(())?;
    let mut binary = binary.to_vec();
    // With only straight edges, those two are laid out as the plain types are.
    if kind % 1000 != plain {
        let kind = kind - kind % 1000 + plain;
        let bytes = if binary[0] == 1 { kind.to_le_bytes() } else { kind.to_be_bytes() };
        binary[1..5].copy_from_slice(&bytes);
    }
    crate::formats::table::guarded(|| {
        Ok(wkb::reader::read_wkb(&binary).ok().and_then(|shape| shape.try_to_geometry()))
    })
    .ok()?
}
