//! Seeded damage to each kind of input. Any answer or any error will do, but no panic.

use alphamax::{Alphas, Demand, Model, Network, Study};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256Plus;

use crate::formats::{BY_POINTS, STREETS, geopackage};
use crate::link_layers::{GRAPHML, office_layer};
use crate::matrices::{omx, workbook};
use crate::study::town;
use crate::support::{Desk, GRID_NET, GRID_TRIPS};

const WORDS: [&str; 14] =
    ["", "\"", "\n", ",", ";", "-", "0", "1e308", "inf", "nan", "99999999999999999999", "é", "[", "\0"];

/// Damages `name` in many ways, and has `attempt` read each. Some must be read and some refused.
fn mutate(desk: &Desk, name: &str, rounds: u64, attempt: impl Fn() -> alphamax::Result<()>) {
    let (whole, mut outcomes) = (std::fs::read(desk.path(name)).unwrap(), [0; 2]);
    attempt().unwrap();
    for seed in 0..rounds {
        let (mut random, mut bytes) = (Xoshiro256Plus::seed_from_u64(seed), whole.clone());
        for _ in 0..random.gen_range(1..4) {
            let start = random.gen_range(0..=bytes.len());
            let (end, word) =
                (bytes.len().min(start + random.gen_range(0..6)), WORDS[random.gen_range(0..WORDS.len())]);
            match random.gen_range(0..8) {
                0 => bytes.truncate(start),
                1 | 2 => bytes[start..end].fill(random.r#gen()),
                _ => drop(bytes.splice(start..end, word.bytes())),
            }
        }
        desk.write(name, bytes);
        outcomes[usize::from(attempt().is_ok())] += 1;
    }
    assert!(outcomes[0] > 0, "{name}: {outcomes:?}");
    desk.write(name, whole);
}

#[test]
fn damaged_networks_and_demand_never_panic() {
    let desk = town(["W", "E"], "");
    desk.write("net.tntp", std::fs::read(GRID_NET).unwrap());
    desk.write("od.tntp", std::fs::read(GRID_TRIPS).unwrap());
    desk.write(
        "edges.csv",
        "u,v,length,highway,maxspeed,lanes\n1,6,50,primary,25 mph,\"['2', '3']\"\n6,1,50,road,,\n",
    );
    desk.write("square.csv", ",1,6\n1,0,5.5\n6,2,0\n");
    desk.write("streets.osm", STREETS);
    let mut settings = alphamax::solver::Settings::default();
    settings.max_iterations = 20;
    for (name, [network, demand]) in [
        ("net.tntp", ["net.tntp", "od.tntp"]),
        ("od.tntp", ["net.tntp", "od.tntp"]),
        ("edges.csv", ["edges.csv", "square.csv"]),
        ("square.csv", ["edges.csv", "square.csv"]),
    ] {
        mutate(&desk, name, 300, || {
            let (network, demand) = (Network::read(desk.path(network))?, Demand::read(desk.path(demand))?);
            Model::new(&network, &demand, &Default::default())?
                .solve(&Alphas::uniform(1.5)?, &settings)
                .map(drop)
        });
    }
    for (name, network) in [("streets.osm", "streets.osm"), ("net/link.csv", "net"), ("net/node.csv", "net")]
    {
        mutate(&desk, name, 300, || Network::read(desk.path(network)).map(drop));
    }
}

#[test]
fn damaged_trips_zones_and_studies_never_panic() {
    let desk = town(["W", "E"], "total = 5");
    desk.write("more/points.csv", BY_POINTS);
    desk.write(
        "more/pings.csv",
        "id,time,lon,lat\nv,2024-03-04 08:00,1.005,1.005\nv,2024-03-04 08:03,1.015,1.005\n",
    );
    desk.write("more/tracks.csv", "start,end,polyline\n2024-03-04 08:00,2024-03-04T08:10+01:00,\"LINESTRING (1.005 1.005, 1.015 1.005)\"\n");
    desk.write("other.toml", "[trips]\nfiles = 'more/*'\n[zones]\nfile = 'zones.gpkg'\nid = 'id'");
    geopackage(&desk.path("zones.gpkg"));
    for (study, names) in [
        ("study.toml", &["study.toml", "trips.csv", "zones.geojson"][..]),
        ("other.toml", &["more/points.csv", "more/pings.csv", "more/tracks.csv", "zones.gpkg"]),
    ] {
        names.iter().for_each(|name| {
            mutate(&desk, name, 60, || Study::read(desk.path(study))?.calibrate(&|_| {}).map(drop))
        });
    }
}

#[test]
fn damaged_files_of_an_office_model_never_panic() {
    let desk = Desk::new();
    for (name, bytes) in [
        ("od.omx", omx(&[("cars", &[0.0, 5.0, 2.0, 0.0])], &[("taz", &[1, 2])])),
        ("od.xlsx", workbook(&[("OD", "o,d,flow\n1,2,5")])),
        ("od.mtx", b"$V\n0 0\n1\n2\n1 2\n0 5\n7 0\n".to_vec()),
        ("od.in", b"t matrices\na matrix=mf1 am 0\n1 2:5 3:1\n".to_vec()),
    ] {
        desk.write(name, bytes);
        mutate(&desk, name, 300, || Demand::read(desk.path(name)).map(drop));
    }
    for (name, text) in [("links.geojson", office_layer()), ("links.graphml", GRAPHML.to_owned())] {
        desk.write(name, text);
        let settings = [
            "centroids=1-2",
            "speed_unit=kph",
            "classes.other={speed=40,lane_capacity=900}",
            "u_turns=false",
        ];
        mutate(&desk, name, 300, || Network::read_with_settings(desk.path(name), &settings).map(drop));
    }
}
