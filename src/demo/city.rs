//! The invented city's streets and zones. Points are in blocks east and north of its south-west corner.

use geo::{LineString, MultiPolygon, Polygon};
use serde_json::json;

use crate::city::network::{Link, LinkKind, connectors};
use crate::city::zones::{ZoneSettings, Zones};
use crate::{Network, Result};

pub(super) const COLUMNS: usize = 25;
pub(super) const ROWS: usize = 20;
const BLOCK_KM: f64 = 0.25;
pub(super) const CENTRE: [f64; 2] = [12.0, 11.0];
/// The longitude and latitude of the south-west corner, and the kilometres in a degree of each.
const CORNER: [f64; 2] = [-33.0, 38.0];
const KM_A_DEGREE: [f64; 2] = [87.6, 111.2];
/// Zones are squares of this many blocks.
const ZONE_BLOCKS: usize = 5;
/// The river runs between this row and the next.
const RIVER: usize = 9;
const BRIDGES: [(usize, &str); 3] = [(4, "West Bridge"), (12, "Market Bridge"), (20, "East Bridge")];

/// Longitude and latitude, in the open Atlantic.
pub(super) fn position(point: [f64; 2]) -> [f64; 2] {
    [0, 1].map(|axis| ((CORNER[axis] + point[axis] * BLOCK_KM / KM_A_DEGREE[axis]) * 1e6).round() / 1e6)
}

/// The point at a longitude and latitude, or the nearest one in a zone.
pub(super) fn in_blocks(position: [f64; 2]) -> [f64; 2] {
    [(0, COLUMNS), (1, ROWS)].map(|(axis, blocks)| {
        ((position[axis] - CORNER[axis]) * KM_A_DEGREE[axis] / BLOCK_KM).min(blocks as f64 - 1.0)
    })
}

/// Along the streets, and over the best bridge.
pub(super) fn km_between([from, to]: [[f64; 2]; 2]) -> f64 {
    let north_of_river = |point: [f64; 2]| point[1] > RIVER as f64 + 0.5;
    let over = |bridge: f64| (from[0] - bridge).abs() + (to[0] - bridge).abs();
    let across = if north_of_river(from) == north_of_river(to) {
        over(to[0])
    } else {
        BRIDGES.iter().map(|&(column, _)| over(column as f64)).fold(f64::MAX, f64::min)
    };
    BLOCK_KM * (across + (from[1] - to[1]).abs())
}

/// The id of the crossing that is nearest to a point.
pub(super) fn node_at([east, north]: [f64; 2]) -> usize {
    north.round() as usize * COLUMNS + east.round() as usize
}

/// The id of the zone that holds a point: a letter for its row and a number for its column.
pub(super) fn zone_at(point: [f64; 2]) -> String {
    let [column, row] = point.map(|blocks| ((blocks + 0.5) / ZONE_BLOCKS as f64) as u8);
    format!("{}{}", char::from(b'A' + row), column + 1)
}

pub(super) fn zone_centres() -> impl Iterator<Item = [f64; 2]> {
    let centres = |blocks: usize| (ZONE_BLOCKS / 2..blocks).step_by(ZONE_BLOCKS).map(|block| block as f64);
    centres(ROWS).flat_map(move |north| centres(COLUMNS).map(move |east| [east, north]))
}

fn zone_ring([east, north]: [f64; 2]) -> [[f64; 2]; 5] {
    let half = ZONE_BLOCKS as f64 / 2.0;
    [[-half, -half], [half, -half], [half, half], [-half, half], [-half, -half]]
        .map(|[x, y]| position([east + x, north + y]))
}

pub(super) fn zones() -> String {
    let features = zone_centres().map(|centre| {
        let geometry = json!({"type": "Polygon", "coordinates": [zone_ring(centre)]});
        json!({"type": "Feature", "properties": {"zone": zone_at(centre)}, "geometry": geometry})
    });
    json!({"type": "FeatureCollection", "features": features.collect::<Vec<_>>()}).to_string() + "\n"
}

#[derive(Clone, Copy)]
struct Class {
    name: &'static str,
    lane_capacity: f64,
    km_an_hour: f64,
    lanes: f64,
}

const STREET: Class = Class { name: "residential", lane_capacity: 400.0, km_an_hour: 30.0, lanes: 1.0 };
const AVENUE: Class = Class { name: "primary", lane_capacity: 700.0, km_an_hour: 45.0, lanes: 2.0 };
const MOTORWAY: Class = Class { name: "motorway", lane_capacity: 1800.0, km_an_hour: 80.0, lanes: 2.0 };
const RAMP: Class = Class { name: "ramp", lane_capacity: 1400.0, km_an_hour: 45.0, lanes: 1.0 };

/// The indices of its two nodes, its class and its name. It runs both ways.
type Road = (usize, usize, Class, String);

/// The nodes' points, and the roads.
fn layout() -> (Vec<[f64; 2]>, Vec<Road>) {
    let mut points: Vec<[f64; 2]> =
        (0..ROWS * COLUMNS).map(|node| [(node % COLUMNS) as f64, (node / COLUMNS) as f64]).collect();
    let mut roads: Vec<Road> = Vec::new();
    for node in 0..ROWS * COLUMNS {
        let column = node % COLUMNS;
        let row = node / COLUMNS;
        if column + 1 < COLUMNS {
            let class = if row % 5 == 2 { AVENUE } else { STREET };
            roads.push((node, node + 1, class, format!("Street {}", row + 1)));
        }
        let class = if column.is_multiple_of(4) { AVENUE } else { STREET };
        if row == RIVER {
            let bridge = BRIDGES.iter().find(|(at, _)| *at == column);
            roads.extend(bridge.map(|&(_, name)| (node, node + COLUMNS, class, name.to_owned())));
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
    (points, roads)
}

fn length_km(from: [f64; 2], to: [f64; 2]) -> f64 {
    BLOCK_KM * ((from[0] - to[0]).abs() + (from[1] - to[1]).abs())
}

/// The network that a study makes of the streets and the zones.
pub(super) fn network() -> Result<Network> {
    let (points, roads) = layout();
    let mut network = Network::default();
    for (id, (from, to, class, _)) in roads.into_iter().enumerate() {
        let minutes = 60.0 * length_km(points[from], points[to]) / class.km_an_hour;
        let is_motorway = [MOTORWAY.name, RAMP.name].contains(&class.name);
        let kind = if is_motorway { LinkKind::Motorway } else { LinkKind::Street };
        for [tail, head] in [[from, to], [to, from]] {
            network.add_link(Link {
                kind,
                ..Link::new(id, tail, head, class.lanes * class.lane_capacity, minutes)
            })?;
            let node = network.ends[network.ends.len() - 1][0];
            network.nodes[node as usize].position = Some(position(points[tail]));
        }
    }
    let polygon =
        |centre| MultiPolygon::from(Polygon::new(LineString::from(zone_ring(centre).to_vec()), Vec::new()));
    let polygons: Vec<_> =
        zone_centres().map(|centre| (zone_at(centre).as_str().into(), polygon(centre))).collect();
    let zones = Zones::from_polygons(&polygons, &ZoneSettings::default())?;
    connectors::connect(&mut network, &zones, connectors::USUAL_COUNT, connectors::Outside::Nothing)?;
    Ok(network)
}

/// The three files of a GMNS folder.
pub(super) fn streets() -> [(&'static str, String); 3] {
    let (points, roads) = layout();
    let nodes = (1..)
        .zip(&points)
        .map(|(id, &point)| format!("{id},{},{}\n", position(point)[0], position(point)[1]));
    let links = (1..).zip(roads).map(|(id, (from, to, class, name))| {
        let km = length_km(points[from], points[to]);
        let Class { name: class, lane_capacity, km_an_hour, lanes } = class;
        format!(
            "{id},{name},{},{},false,{km},{class},{lane_capacity},{km_an_hour},{lanes}\n",
            from + 1,
            to + 1
        )
    });
    let link_header =
        "link_id,name,from_node_id,to_node_id,directed,length,facility_type,capacity,free_speed,lanes\n";
    [
        ("config.csv", "dataset_name,long_length,speed,crs\nAn invented city,km,kph,4326\n".to_owned()),
        ("node.csv", "node_id,x_coord,y_coord\n".to_owned() + &nodes.collect::<String>()),
        ("link.csv", link_header.to_owned() + &links.collect::<String>()),
    ]
}
