//! Seeded, invented cities of under a hundred nodes, and seeded solves of real networks. The tests take a few, and the long
//! checks many.

use std::fmt::Write;
use std::path::Path;

use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256Plus;
use serde_json::json;

use crate::support::Desk;

/// A solve that needs more iterations has stalled. Usual ones take under 30.
const MAX_ITERATIONS: usize = 250;
/// The degrees between two streets.
const BLOCK: f64 = 0.003;
/// Each hour's traffic.
pub const LEVELS: [f64; 24] = [
    0.3, 0.3, 0.3, 0.3, 0.3, 0.3, 0.8, 1., 1., 1., 0.8, 0.8, 0.8, 0.8, 0.8, 0.8, 1., 1., 1., 0.8, 0.8, 0.3,
    0.3, 0.3,
];

/// A grid of streets with nine zones, and a motorway that ends east of it. A tenth zone lies beyond that. In the morning most
/// trips go east, and in the evening west.
pub struct City {
    pub seed: u64,
    /// Unless it is 0, it seeds other ids for the nodes, the links and the zones, and another order for every file's rows.
    pub order: u64,
    /// What is counted on a link of this capacity, given a draw from 0.5 to 1.5.
    pub count: fn(f64, f64) -> f64,
}

impl City {
    pub fn new(seed: u64) -> Self {
        Self { seed, order: 0, count: |capacity, draw| 0.25 * capacity * draw }
    }

    fn id(&self, index: usize) -> usize {
        1 + index * (1 + 7918 * self.order as usize) % 10_007
    }

    fn shuffled<T>(&self, mut rows: Vec<T>) -> Vec<T> {
        if self.order > 0 {
            rows.shuffle(&mut Xoshiro256Plus::seed_from_u64(self.order));
        }
        rows
    }

    /// Writes its files, and `study.toml` with `more` at its end.
    pub fn write(&self, more: &str) -> Desk {
        let (desk, mut random) = (Desk::new(), Xoshiro256Plus::seed_from_u64(self.seed));
        let table = |name: &str, header: &str, rows: Vec<String>| {
            desk.write(name, format!("{header}\n{}\n", self.shuffled(rows).join("\n")))
        };
        let side = 3 * random.gen_range(2..=3_usize);
        let mut points = Vec::from_iter(
            (0..side * side).map(|node| [node % side, node / side].map(|at| at as f64 * BLOCK)),
        );
        points.extend([1.0, 4.0].map(|beyond| [(side as f64 + beyond) * BLOCK, BLOCK]));
        let nodes =
            points.iter().enumerate().map(|(node, [x, y])| format!("{},{x:.6},{y:.6}", self.id(node)));
        table("net/node.csv", "node_id,x_coord,y_coord", nodes.collect());

        let mut roads =
            vec![([2 * side - 1, side * side], "primary"), ([side * side, side * side + 1], "motorway")];
        for (node, column, row) in (0..side * side).map(|node| (node, node % side, node / side)) {
            let class = |line: usize| if line % 3 == 1 { "primary" } else { "residential" };
            roads.extend((column + 1 < side).then_some(([node, node + 1], class(row))));
            roads.extend((row + 1 < side).then_some(([node, node + side], class(column))));
        }
        let (mut links, mut counts, busy) = (Vec::new(), Vec::new(), random.gen_range(0.3..2.5));
        for ([from, to], class) in
            roads.into_iter().flat_map(|([a, b], class)| [([a, b], class), ([b, a], class)])
        {
            let (capacity, speed) = if class == "residential" { (600.0, 30) } else { (1600.0, 50) };
            let km = 111.2 * (0..2).map(|axis| (points[from][axis] - points[to][axis]).abs()).sum::<f64>();
            let (id, from, to) = (self.id(links.len()), self.id(from), self.id(to));
            links.push(format!(
                "{id},{from},{to},true,{km:.4},{class},{capacity},{speed},1,{class} {}",
                links.len() / 24
            ));
            let (count, is_counted) =
                (busy * (self.count)(capacity, random.gen_range(0.5..1.5)), random.gen_bool(0.25));
            let hours = LEVELS.iter().enumerate().filter(|_| is_counted);
            counts.extend(hours.map(|(hour, level)| format!("{id},{hour},{:.0}", level * count)));
        }
        table(
            "net/link.csv",
            "link_id,from_node_id,to_node_id,directed,length,facility_type,capacity,free_speed,lanes,name",
            links,
        );
        table("counts.csv", "link,hour,count", counts);
        desk.write("net/config.csv", "dataset_name,long_length,speed,crs\nInvented,km,kph,4326\n");

        let size = side as f64 / 3.0 * BLOCK;
        let corner = |zone: usize| {
            if zone < 9 { [zone % 3, zone / 3].map(|at| at as f64 * size - BLOCK / 2.0) } else { [0.08, 0.0] }
        };
        let zones = (0..10).map(|zone| {
            let ring = [[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]].map(|step| [0, 1].map(|axis| corner(zone)[axis] + f64::from(step[axis]) * size));
            json!({"type": "Feature", "properties": {"id": self.id(zone)}, "geometry": {"type": "Polygon", "coordinates": [ring]}})
        });
        desk.write(
            "zones.geojson",
            json!({"type": "FeatureCollection", "features": self.shuffled(zones.collect())}).to_string(),
        );

        // From next to no delay today, to trips that take over twice as long.
        let (delay, power) = (1.5 * random.gen_range(0.1..1.0_f64).powi(2), random.gen_range(1.0..8.0));
        let mut trips = Vec::new();
        while trips.len() < 6000 {
            let (hour, zones) = (random.gen_range(0..24), [0; 2].map(|_| random.gen_range(0..10)));
            let [from, to] =
                zones.map(|zone| corner(zone).map(|at| at + size * random.gen_range(0.05..0.95)));
            let is_against_peak = LEVELS[hour] == 1.0 && (hour < 12) != (to[0] > from[0]);
            if zones[0] == zones[1] || (is_against_peak && random.gen_bool(0.7)) {
                continue;
            }
            let km = 111.2 * ((from[0] - to[0]).abs() + (from[1] - to[1]).abs());
            let seconds =
                (30.0 + 110.0 * km) * (1.0 + delay * LEVELS[hour].powf(power)) * random.gen_range(0.8..1.25);
            let mut row = format!(
                "2025-03-{} {hour:02}:{:02}:00,{seconds:.0}",
                random.gen_range(10..15),
                random.gen_range(0..60)
            );
            [from, to].as_flattened().iter().for_each(|at| write!(row, ",{:.6}", at).unwrap());
            trips.push(row);
        }
        table("trips.csv", "start,duration,origin_lon,origin_lat,destination_lon,destination_lat", trips);
        let study = "[trips]\nfiles = ['trips.csv']\ntimezone = 'UTC'\n[zones]\nfile = 'zones.geojson'\nid = 'id'\n\
            [network]\npath = 'net'\n[counts]\nfile = 'counts.csv'\n";
        desk.write(
            "study.toml",
            format!("{study}[solver]\nmax_iterations = {MAX_ITERATIONS}\n[fit]\n{more}"),
        );
        desk
    }

    /// Its results are in `out`. It panics unless every solve converges.
    pub fn run(&self, more: &str) -> Desk {
        let desk = self.write(more);
        let ended = desk.run(&["run", "study.toml", "--out", "out"]);
        assert!(ended.code == 0, "seed {}: {}{}", self.seed, ended.stdout, ended.stderr);
        desk
    }
}

/// Solves a GMNS folder or a TNTP file with its links in a seeded order, at a seeded alpha. It panics if that stalls.
pub fn solve_shuffled(network: &Path, (demand, scale): (&Path, &str), seed: u64) {
    let (desk, mut random) = (Desk::new(), Xoshiro256Plus::seed_from_u64(seed));
    let (file, name) = if network.is_dir() { ("link.csv", ".") } else { ("net.tntp", "net.tntp") };
    if network.is_dir() {
        desk.copy(network);
    } else {
        desk.write(file, std::fs::read(network).unwrap());
    }
    let text = desk.read(file);
    let mut lines: Vec<&str> = text.trim_end().lines().collect();
    let first =
        lines.iter().position(|line| line.trim_start().starts_with(|first: char| first.is_ascii_digit()));
    lines[first.unwrap()..].shuffle(&mut random);
    desk.write(file, lines.join("\n"));
    let (alpha, most) =
        ((1.0 + random.gen_range(0.2..1.2_f64).powi(2)).to_string(), MAX_ITERATIONS.to_string());
    let inputs = ["solve", "--network", name, "--demand", demand.to_str().unwrap(), "--demand-scale", scale];
    let ended =
        desk.run(&[&inputs[..], &["--alpha", &alpha, "--max-iterations", &most, "--out", "out"]].concat());
    assert!(ended.code == 0, "{network:?}, seed {seed}: {}{}", ended.stdout, ended.stderr);
}
