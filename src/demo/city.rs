//! The invented city's streets and zones. Points are in blocks east and north of its south-west corner.

use serde_json::json;

pub(super) const COLUMNS: usize = 25;
pub(super) const ROWS: usize = 20;
pub(super) const BLOCK_KM: f64 = 0.25;
/// Zones are squares of this many blocks.
const ZONE_BLOCKS: usize = 5;
/// The river runs between this row and the next.
pub(super) const RIVER: usize = 9;
pub(super) const BRIDGES: [(usize, &str); 3] =
    [(4, "West Bridge"), (12, "Market Bridge"), (20, "East Bridge")];

/// Longitude and latitude, in the open Atlantic.
pub(super) fn position([east, north]: [f64; 2]) -> [f64; 2] {
    let rounded = |degrees: f64| (degrees * 1e6).round() / 1e6;
    [rounded(-33.0 + east * BLOCK_KM / 87.6), rounded(38.0 + north * BLOCK_KM / 111.2)]
}

/// The id of the zone that holds a point: a letter for its row and a number for its column.
pub(super) fn zone_at(point: [f64; 2]) -> String {
    let [column, row] = point.map(|blocks| ((blocks + 0.5) / ZONE_BLOCKS as f64) as u8);
    format!("{}{}", char::from(b'A' + row), column + 1)
}

pub(super) fn zones() -> String {
    let corners = (0..ROWS)
        .step_by(ZONE_BLOCKS)
        .flat_map(|row| (0..COLUMNS).step_by(ZONE_BLOCKS).map(move |column| [column as f64, row as f64]));
    let features = corners.map(|[east, north]| {
        let side = ZONE_BLOCKS as f64;
        let ring = [[0.0, 0.0], [side, 0.0], [side, side], [0.0, side], [0.0, 0.0]].map(|[x, y]| position([east + x - 0.5, north + y - 0.5]));
        json!({"type": "Feature", "properties": {"zone": zone_at([east, north])}, "geometry": {"type": "Polygon", "coordinates": [ring]}})
    });
    json!({"type": "FeatureCollection", "features": features.collect::<Vec<_>>()}).to_string() + "\n"
}

/// `facility_type`, `capacity`, `free_speed` and `lanes`.
const STREET: &str = "residential,400,30,1";
const AVENUE: &str = "primary,700,45,2";
const MOTORWAY: &str = "motorway,1800,80,2";
const RAMP: &str = "ramp,1400,45,1";

/// The three files of a GMNS folder.
pub(super) fn streets() -> [(&'static str, String); 3] {
    let mut points: Vec<[f64; 2]> =
        (0..ROWS * COLUMNS).map(|node| [(node % COLUMNS) as f64, (node / COLUMNS) as f64]).collect();
    let mut roads: Vec<(usize, usize, &str, String)> = Vec::new();
    for node in 0..ROWS * COLUMNS {
        let column = node % COLUMNS;
        let row = node / COLUMNS;
        if column + 1 < COLUMNS {
            roads.push((
                node,
                node + 1,
                if row % 5 == 2 { AVENUE } else { STREET },
                format!("Street {}", row + 1),
            ));
        }
        let class = if column.is_multiple_of(4) { AVENUE } else { STREET };
        if row == RIVER {
            roads.extend(
                BRIDGES
                    .iter()
                    .filter(|(at, _)| *at == column)
                    .map(|&(_, name)| (node, node + COLUMNS, class, name.to_owned())),
            );
        } else if row + 1 < ROWS {
            roads.push((node, node + COLUMNS, class, format!("Avenue {}", column + 1)));
        }
    }
    for row in (2..ROWS).step_by(5) {
        let junction = points.len();
        points.push([COLUMNS as f64, row as f64]);
        roads.push((junction, (row + 1) * COLUMNS - 1, RAMP, format!("Street {} ramp", row + 1)));
        roads.extend((row > 2).then(|| (junction - 1, junction, MOTORWAY, "Coast Motorway".to_owned())));
    }

    let nodes = (1..)
        .zip(&points)
        .map(|(id, &point)| format!("{id},{},{}\n", position(point)[0], position(point)[1]));
    let links = (1..).zip(roads).map(|(id, (from, to, class, name))| {
        let km =
            BLOCK_KM * ((points[from][0] - points[to][0]).abs() + (points[from][1] - points[to][1]).abs());
        format!("{id},{name},{},{},false,{km},{class}\n", from + 1, to + 1)
    });
    let link_header =
        "link_id,name,from_node_id,to_node_id,directed,length,facility_type,capacity,free_speed,lanes\n";
    [
        ("config.csv", "dataset_name,long_length,speed,crs\nAn invented city,km,kph,4326\n".to_owned()),
        ("node.csv", "node_id,x_coord,y_coord\n".to_owned() + &nodes.collect::<String>()),
        ("link.csv", link_header.to_owned() + &links.collect::<String>()),
    ]
}
