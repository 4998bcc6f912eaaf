//! An invented grid of streets, and the pings of vehicles whose routes and speeds are known.

use std::collections::BTreeMap;

use polars::prelude::{DataFrame, ParquetReader, SerReader};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256Plus;

use crate::support::Desk;

pub const OBSERVE: [&str; 5] = ["observe", "study.toml", "--routes", "--out", "out"];
pub const SIDE: i32 = 10;
pub const BLOCK_METRES: f64 = 200.0;
/// Monday 4 March 2024, at midnight.
pub const MONDAY: i64 = 1_709_510_400;
/// This row is one-way, eastbound.
pub const ONE_WAY_ROW: i32 = 2;
const DEGREES_A_METRE: f64 = 1.0 / 111_190.0;

/// A column and a row.
pub type Node = [i32; 2];
/// A second from Monday's start, and metres east and north.
pub type Ping = (f64, [f64; 2]);

pub fn node_id([column, row]: Node) -> i32 {
    100 + 10 * row + column
}

pub fn link_id(from: Node, to: Node) -> String {
    format!("{}-{}", node_id(from), node_id(to))
}

pub fn links_of(route: &[Node]) -> Vec<String> {
    route.windows(2).map(|two| link_id(two[0], two[1])).collect()
}

pub fn degrees(metres: [f64; 2]) -> [f64; 2] {
    metres.map(|each| 1.0 + each * DEGREES_A_METRE)
}

pub fn metres_of(node: Node) -> [f64; 2] {
    node.map(|each| BLOCK_METRES * f64::from(each))
}

fn links() -> impl Iterator<Item = [Node; 2]> {
    let nodes = (0..SIDE * SIDE).map(|index| [index % SIDE, index / SIDE]);
    let exits = |[x, y]: Node| [[x + 1, y], [x - 1, y], [x, y + 1], [x, y - 1]].map(|to| [[x, y], to]);
    let is_against = |[from, to]: &[Node; 2]| from[1] == ONE_WAY_ROW && to[0] < from[0];
    nodes
        .flat_map(exits)
        .filter(move |link| link[1].iter().all(|each| (0..SIDE).contains(each)) && !is_against(link))
}

/// The streets, at 36 km/h, and a study of them that starts with `tables`.
pub fn city(tables: &str) -> Desk {
    let desk = Desk::new();
    let node = |index: i32| {
        let node = [index % SIDE, index / SIDE];
        let [lon, lat] = degrees(metres_of(node));
        format!("{},{lon:.7},{lat:.7}\n", node_id(node))
    };
    let link = |[from, to]: [Node; 2]| {
        let name = if from[1] == to[1] { format!("Row {}", from[1]) } else { format!("Column {}", from[0]) };
        format!("{},{},{},true,0.2,36,900,1,{name}\n", link_id(from, to), node_id(from), node_id(to))
    };
    let header = "link_id,from_node_id,to_node_id,directed,length,free_speed,capacity,lanes,name\n";
    desk.write(
        "net/node.csv",
        "node_id,x_coord,y_coord\n".to_owned() + &String::from_iter((0..SIDE * SIDE).map(node)),
    );
    desk.write("net/link.csv", header.to_owned() + &String::from_iter(links().map(link)));
    desk.write("net/config.csv", "long_length,speed,crs\nkm,kph,4326\n");
    desk.write("study.toml", format!("{tables}\n[network]\npath = 'net'\n"));
    desk
}

/// The same, with a study of these vehicles' pings.
pub fn city_with(tracks: &[Vec<Ping>], tables: &str) -> Desk {
    let desk = city(&format!("[trips]\nfiles = ['pings.csv']\ntimezone = 'UTC'\n{tables}"));
    let mut text = "vehicle,time,lon,lat\n".to_owned();
    for (vehicle, pings) in tracks.iter().enumerate() {
        for &(second, metres) in pings {
            let [lon, lat] = degrees(metres);
            text += &format!("cab{vehicle},{},{lon:.7},{lat:.7}\n", MONDAY + second as i64);
        }
    }
    desk.write("pings.csv", text);
    desk
}

/// Straight from each of `corners` to the next.
pub fn through(corners: &[Node]) -> Vec<Node> {
    let mut route = vec![corners[0]];
    for corner in corners {
        while let Some(&last) = route.last().filter(|last| *last != corner) {
            route.push([0, 1].map(|axis| last[axis] + (corner[axis] - last[axis]).signum()));
        }
    }
    route
}

/// A ping `every` so many seconds, from the middle of the first link to that of the last. `speed` gives km/h on a link.
pub fn drive(route: &[Node], start: f64, every: f64, speed: impl Fn(Node, Node) -> f64) -> Vec<Ping> {
    let (mut pings, mut next) = (Vec::new(), start);
    let mut entered = start - 1.8 * BLOCK_METRES / speed(route[0], route[1]);
    for (index, two) in route.windows(2).enumerate() {
        let (seconds, is_last) = (3.6 * BLOCK_METRES / speed(two[0], two[1]), index + 2 == route.len());
        let at = |second: f64| {
            let (from, to) = (metres_of(two[0]), metres_of(two[1]));
            (second, [0, 1].map(|axis| from[axis] + (to[axis] - from[axis]) * (second - entered) / seconds))
        };
        let end = if is_last { (entered + seconds / 2.0).round() } else { entered + seconds };
        while next < end {
            pings.push(at(next));
            next += every;
        }
        pings.extend(is_last.then(|| at(end)));
        entered += seconds;
    }
    pings
}

/// Each ping is off by a nearly normal error, whose standard deviation is 6 m each way.
pub fn with_noise(mut tracks: Vec<Vec<Ping>>) -> Vec<Vec<Ping>> {
    let mut random = Xoshiro256Plus::seed_from_u64(24);
    for metres in tracks.iter_mut().flatten().flat_map(|(_, point)| point) {
        *metres += (0..3).map(|_| random.gen_range(-6.0..6.0)).sum::<f64>();
    }
    tracks
}

pub fn parquet(desk: &Desk, name: &str) -> DataFrame {
    ParquetReader::new(std::fs::File::open(desk.path(name)).unwrap()).finish().unwrap()
}

/// Runs `observe`, and gives the links of each part of each vehicle's route.
pub fn routes(desk: &Desk) -> BTreeMap<String, Vec<Vec<String>>> {
    desk.succeed(&OBSERVE);
    let (table, mut routes) = (parquet(desk, "out/observed/routes.parquet"), BTreeMap::<_, Vec<_>>::new());
    let [vehicles, links] = ["vehicle", "links"].map(|name| table[name].str().unwrap().iter().flatten());
    for (vehicle, links) in vehicles.zip(links) {
        routes.entry(vehicle.to_owned()).or_default().push(links.split(' ').map(str::to_owned).collect());
    }
    routes
}
