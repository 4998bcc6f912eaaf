//! Links and zones as GeoJSON, with each case's results, for a GIS.

use std::collections::HashMap;

use geo::Winding;
use serde_json::{Map, Value, json};

use super::geometry::{Geometry, Line, LinkFinder};
use crate::Result;
use crate::results::folder::Folder;
use crate::results::saved::{Row, Saved, Solved};

/// By zone's id: how far its departures and arrivals together are above today's, as a share of them.
pub(super) fn headroom(solved: &Solved) -> HashMap<&str, f64> {
    let mut sums = HashMap::<&str, [f64; 2]>::new();
    for pair in solved.pairs.iter() {
        for end in ["origin", "destination"] {
            let [flow, current] = sums.entry(pair.text(end)).or_default();
            *flow += pair.number("flow");
            *current += pair.number("current");
        }
    }
    sums.into_iter()
        .filter(|(_, [_, current])| *current > 0.0)
        .map(|(zone, [flow, current])| (zone, flow / current - 1.0))
        .collect()
}

pub(super) fn write(saved: &Saved, geometry: &Geometry, cases: &[Solved], folder: &mut Folder) -> Result<()> {
    let Some(first) = cases.first().filter(|_| geometry.in_degrees) else { return Ok(()) };
    let named = |case: &Solved, values: [(&str, f64); 3]| {
        values.map(|(name, value)| (format!("{name}_{}", case.key), Value::from(value)))
    };
    // One at a time, since a large city's would not fit in memory beside its tables.
    let mut by_case: Vec<_> = cases.iter().map(|case| (case, case.links.iter())).collect();
    let links = first.links.iter().enumerate().map(|(index, link)| {
        let mut properties = Map::from_iter(
            ["link", "from", "to", "name"].map(|column| (column.to_owned(), link.text(column).into())),
        );
        properties.insert("capacity".to_owned(), link.number("capacity").into());
        properties.insert("connector".to_owned(), geometry.connectors.binary_search(&index).is_ok().into());
        for (case, link) in by_case.iter_mut().filter_map(|(case, links)| Some((*case, links.next()?))) {
            let flow = link.number("flow");
            let values =
                [("flow", flow), ("load", flow / link.number("capacity")), ("price", link.number("delay"))];
            properties.extend(named(case, values));
        }
        properties
    });
    let mut zones: Vec<Map<String, Value>> = geometry
        .zones
        .iter()
        .map(|zone| {
            Map::from_iter([
                ("zone".to_owned(), zone.id.clone().into()),
                ("name".to_owned(), zone.name.clone().into()),
            ])
        })
        .collect();
    for case in cases {
        let headroom = headroom(case);
        for (properties, zone) in zones.iter_mut().zip(case.zones.iter()) {
            let headroom = headroom.get(zone.text("zone")).copied().unwrap_or(f64::NAN);
            properties.extend(named(
                case,
                [
                    ("production", zone.number("production")),
                    ("attraction", zone.number("attraction")),
                    ("headroom", headroom),
                ],
            ));
        }
    }
    let as_json = |line: &Line| {
        if line.is_empty() { Value::Null } else { json!({"type": "LineString", "coordinates": line}) }
    };
    let lines = geometry.links.iter().map(as_json);
    let changes = saved.rows("scenario_links.csv")?;
    if !changes.is_empty() {
        let finder = LinkFinder::new(geometry, &first.links);
        let feature = |row: Row| {
            (as_json(&finder.shape(row)), changes.header.iter().cloned().zip(row.values()).collect())
        };
        collection(folder, "scenario_links.geojson", changes.iter().map(feature))?;
    }
    let areas = geometry.zones.iter().map(|zone| match zone.point {
        _ if !zone.polygons.is_empty() => json!({"type": "MultiPolygon", "coordinates": zone.polygons.iter().map(|rings| wound(rings)).collect::<Vec<_>>()}),
        Some(point) => json!({"type": "Point", "coordinates": point}),
        None => Value::Null,
    });
    collection(folder, "links.geojson", lines.zip(links))?;
    collection(folder, "zones.geojson", areas.zip(zones))
}

/// RFC 7946 has outer rings counterclockwise, and holes clockwise.
fn wound(rings: &[Line]) -> Vec<Line> {
    let wind = |(index, ring): (usize, &Line)| {
        let is_counterclockwise = geo::LineString::from(ring.clone()).is_ccw();
        if is_counterclockwise == (index == 0) { ring.clone() } else { ring.iter().rev().copied().collect() }
    };
    rings.iter().enumerate().map(wind).collect()
}

fn collection(
    folder: &mut Folder,
    name: &str,
    features: impl Iterator<Item = (Value, Map<String, Value>)>,
) -> Result<()> {
    // In a folder of their own, since the user's inputs may well have these names.
    folder.write(&format!("gis/{name}"), |file| {
        write!(file, "{{\"type\":\"FeatureCollection\",\"features\":[")?;
        for (index, (geometry, properties)) in features.enumerate() {
            write!(
                file,
                "{}\n{}",
                if index == 0 { "" } else { "," },
                json!({"type": "Feature", "properties": properties, "geometry": geometry})
            )?;
        }
        writeln!(file, "\n]}}")
    })
}
