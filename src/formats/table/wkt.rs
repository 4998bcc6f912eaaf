//! Points and lines in a cell, as well-known text or binary, or as GeoJSON's coordinates.

/// The points of `[[x, y], [x, y]]`, `LINESTRING (x y, x y)` or `POINT (x y)`. Any height or measure is left out.
pub(crate) fn points(text: &str) -> Option<Vec<[f64; 2]>> {
    let (kind, body) = text.trim().split_once(['[', '(']).filter(|(_, body)| body.ends_with([']', ')']))?;
    let kind = kind.rsplit(';').next()?.trim().to_uppercase();
    let between_points = match kind.trim_end_matches([' ', 'Z', 'M']) {
        "" if text.contains('[') => ']',
        "POINT" | "LINESTRING" | "MULTILINESTRING" => ',',
        _ => return None,
    };
    let mut points = Vec::new();
    for point in body.split(between_points) {
        let mut numbers =
            point.split(['[', '(', ')', ',', ' ']).filter(|number| !number.is_empty()).map(str::parse::<f64>);
        let Some(x) = numbers.next() else { continue };
        points.push([x.ok()?, numbers.next()?.ok()?]);
        (numbers.try_fold(0, |others, number| number.ok().map(|_| others + 1))? <= 2).then_some(())?;
    }
    Some(points)
}

/// A point in well-known binary, in the standard's form or in PostGIS's.
#[cfg(feature = "data")]
pub(crate) fn binary_point(bytes: &[u8]) -> Option<[f64; 2]> {
    const HAS_SRID: u32 = 0x2000_0000;
    let (&order, rest) = bytes.split_first()?;
    let (&kind, rest) = rest.split_first_chunk()?;
    let kind = if order == 1 { u32::from_le_bytes(kind) } else { u32::from_be_bytes(kind) };
    let (&[x, y, ..], _) = rest.get(if kind & HAS_SRID == 0 { 0 } else { 4 }..)?.as_chunks() else {
        return None;
    };
    ((kind & 0xFFFF) % 1000 == 1)
        .then(|| [x, y].map(if order == 1 { f64::from_le_bytes } else { f64::from_be_bytes }))
}

/// The same in hexadecimal, as PostGIS writes it in CSV.
#[cfg(feature = "data")]
pub(crate) fn hex_point(text: &str) -> Option<[f64; 2]> {
    let bytes =
        (0..text.len() / 2).map(|byte| u8::from_str_radix(text.get(2 * byte..2 * byte + 2)?, 16).ok());
    binary_point(&bytes.collect::<Option<Vec<u8>>>()?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_spelling_gives_its_points() {
        for text in [
            "[[1.5,2],[3,-4]]",
            "[[1.5, 2, 9], [3, -4, 9]]",
            "LINESTRING (1.5 2, 3 -4)",
            "LINESTRING(1.5 2 9,3 -4 9)",
            "SRID=4326;LineString Z(1.5 2 9,3 -4 9)",
            "MULTILINESTRING ZM ((1.5 2 9 0, 3 -4 9 1))",
        ] {
            assert_eq!(points(text), Some(vec![[1.5, 2.0], [3.0, -4.0]]), "{text}");
        }
        assert_eq!(points("[]"), Some(vec![]));
        for text in ["POINT (1)", "(41.8, -87.6)", "[[1,2],[3,4", "[1,2,3,4,5,6]"] {
            assert_eq!(points(text), None, "{text}");
        }
    }
}
