//! Networks from a layer of lines or from GraphML, and their delay functions. All but the public samples are invented.

use std::collections::{BTreeMap, BTreeSet};

use alphamax::Network;
use alphamax::network::{DelayFunction, LinkKind};
use serde_json::{Value, json};

use crate::matrices::omx;
use crate::support::{Desk, assert_all_near, assert_near, shared};

/// Points are thousandths of a degree near the equator, which are 111 m.
fn layer(features: &[(&[[f64; 2]], Value)]) -> String {
    let feature = |(points, properties): &(&[[f64; 2]], Value)| {
        let points: Vec<_> = points.iter().map(|point| point.map(|value| 1.0 + value / 1000.0)).collect();
        let geometry = match points[..] {
            [only] => json!({"type": "Point", "coordinates": only}),
            _ => json!({"type": "LineString", "coordinates": points}),
        };
        json!({"type": "Feature", "properties": properties, "geometry": geometry})
    };
    json!({"type": "FeatureCollection", "features": features.iter().map(feature).collect::<Vec<_>>()})
        .to_string()
}

fn read(text: &str, settings: &[&str]) -> alphamax::Result<Network> {
    let desk = Desk::new();
    desk.write("links", text);
    Network::read_with_settings(desk.path("links"), settings)
}

/// Each link's id, nodes, capacity and minutes.
fn links(network: &Network) -> Vec<String> {
    let each = network.links().iter();
    each.map(|link| {
        format!("{} {}>{} {} {:.2}", link.id, link.from, link.to, link.capacity, link.free_flow_time)
    })
    .collect()
}

fn codes(network: &Network) -> Vec<&str> {
    network.warnings().iter().map(|warning| warning.code.as_str()).collect()
}

/// Two centroids, and a road whose middle link is drawn backwards and has a bend.
pub fn office_layer() -> String {
    let row = |a: u32, b: u32, kind: u32, lanes: [u32; 2], speed: u32, metres: u32| json!({"A": a, "B": b, "FACTYPE": kind, "LANES_AB": lanes[0], "LANES_BA": lanes[1], "SPEED": speed, "LENGTH": metres, "DIR": 0});
    layer(&[
        (&[[0.0, 0.0], [9.0, 0.0]], row(1, 101, 9, [0, 0], 0, 1000)),
        (&[[18.0, 0.0], [13.0, 1.0], [9.0, 0.0]], row(101, 102, 3, [2, 1], 60, 1000)),
        (&[[18.0, 0.0], [27.0, 0.0]], row(102, 2, 9, [0, 0], 0, 1000)),
    ])
}

#[test]
fn a_layer_takes_centroids_by_range_and_capacities_by_its_own_classes() {
    let settings = ["centroids=1-2", "speed_unit=kph", "classes.3.lane_capacity=800", "classes.9.speed=20"];
    let network = read(&office_layer(), &settings).unwrap();
    assert_eq!(
        links(&network),
        [
            "1-101 1>101 inf 3.00",
            "1-101 101>1 inf 3.00",
            "101-102 101>102 1600 1.00",
            "101-102 102>101 800 1.00",
            "102-2 102>2 inf 3.00",
            "102-2 2>102 inf 3.00"
        ]
    );
    assert_eq!(network.links()[0].kind, LinkKind::Connector);
    assert!(network.zones().map(|zone| zone.as_str()).eq(["1", "2"]));
    assert!(codes(&network).contains(&"length_unit_assumed"));
    for (wrong, error) in [
        ("centroids=500-600", "no node is 500-600"),
        ("classes.4.speed=30", "`network.classes.4`: no link is of this class"),
        ("centroid=1", "Did you mean `centroids`?"),
        ("columns.direction=FACTYPE", "feature 1: the direction is \"9\""),
    ] {
        let found = read(&office_layer(), &[&settings[..], &[wrong]].concat()).unwrap_err().to_string();
        assert!(found.contains(error), "{found}");
    }

    let desk = Desk::new();
    desk.write("model/links.geojson", office_layer());
    desk.write("model/study.toml", "[network]\npath = 'links.geojson'\ncentroids = [1, 2]\nspeed_unit = 'kph'\nclasses.other = { speed = 20, lane_capacity = 800 }");
    desk.write("od.csv", "o,d,flow\n1,2,100\n");
    let inputs = ["--network", "model/study.toml", "--demand", "od.csv", "--out", "out"];
    for command in [&["capacity", "physical"][..], &["solve", "--alpha", "2", "--report"]] {
        desk.succeed(&[command, &inputs].concat());
    }
    let shapes = &desk.json("out/geometry.json")["links"];
    assert_eq!(shapes[2], json!([[1.009, 1.0], [1.013, 1.001], [1.018, 1.0]]));
    assert_eq!(shapes[3], json!([[1.018, 1.0], [1.013, 1.001], [1.009, 1.0]]));
}

#[test]
fn lines_with_no_node_columns_are_joined_at_their_ends_and_take_the_ids_of_points() {
    let desk = Desk::new();
    let row = |id: u32, way: &str| json!({"ID": id, "minutes": 1, "capacity": 900, "oneway": way});
    let lines =
        layer(&[(&[[0.0, 0.0], [1.0, 0.0]], row(7, "FT")), (&[[2.0, 0.0], [1.0, 0.0001]], row(8, "TF"))]);
    let network = read(&lines, &[]).unwrap();
    assert_eq!(links(&network), ["7 end-1>end-2 900 1.00", "8 end-2>end-3 900 1.00"]);
    assert_eq!(links(&read(&lines, &["snap=0"]).unwrap())[1], "8 end-4>end-3 900 1.00");
    assert!(network.warnings()[0].message.contains("3 nodes, with 2 dead ends"));

    let points = [
        (&[[0.0, 0.0]][..], json!({"ID": 5, "Centroid": 5})),
        (&[[2.0, 0.0]], json!({"ID": 6, "Centroid": null})),
    ];
    desk.write("nodes.geojson", layer(&points));
    let network = read(&lines, &[&format!("nodes={}", desk.path("nodes.geojson").display())]).unwrap();
    assert_eq!(links(&network), ["7 5>end-1 900 1.00", "8 end-1>6 900 1.00"]);
    assert!(network.zones().map(|zone| zone.as_str()).eq(["5"]));
}

#[test]
fn the_parts_of_a_line_are_joined_where_they_meet() {
    let parts =
        json!([[[1.002, 1.0], [1.003, 1.0]], [[1.002, 1.0], [1.0, 1.0]], [[1.009, 1.0], [1.003, 1.0]]]);
    let geometry = json!({"type": "MultiLineString", "coordinates": parts});
    let feature =
        json!({"type": "Feature", "properties": {"speed_mph": 37.3, "capacity": 900}, "geometry": geometry});
    assert_eq!(links(&read(&feature.to_string(), &[]).unwrap()), ["1 end-1>end-2 900 1.00"]);
}

#[test]
fn centroids_are_junctions_if_every_node_is_one_or_the_study_says_so() {
    let table = "from,to,minutes,capacity\n1,2,1,900\n2,3,1,900\n3,4,1,900\n";
    for (settings, pairs) in [
        (&["centroids=1-3"][..], 1),
        (&["centroids=1-4"], 2),
        (&["centroids=1-3", "through_centroids=true"], 2),
    ] {
        let network = read(table, settings).unwrap();
        let demand = alphamax::Demand::from_flows([(1, 2, 5.0), (1, 3, 5.0)]).unwrap();
        assert_eq!(
            alphamax::Model::new(&network, &demand, &Default::default()).unwrap().current().pairs,
            pairs
        );
    }
}

#[test]
fn a_class_s_speed_has_its_own_unit() {
    let table = "from,to,length_mi,speed,capacity,capacity_r,trafdir\n1,2,1,0,900,500,T\n";
    let [kph, mph] = ["speed", "speed_mph"]
        .map(|key| read(table, &["speed_unit=mph", &format!("classes.other.{key}=60")]).unwrap());
    assert_eq!(links(&mph), ["1 1>2 900 1.00", "1 2>1 500 1.00"]);
    assert_eq!(codes(&mph), ["class_values", "columns_ignored"]);
    assert!(links(&kph)[0].ends_with("1.61") && codes(&kph).contains(&"class_speeds_in_kph"));
}

#[test]
fn columns_of_cross_streets_are_not_taken_for_nodes() {
    let row = json!({"From": "1st Ave", "To": "2nd Ave", "minutes": 1, "capacity": 900});
    let lines = layer(&[(&[[0.0, 0.0], [2.0, 0.0]], row.clone()), (&[[0.0, 5.0], [2.0, 5.0]], row)]);
    assert!(read(&lines, &[]).unwrap_err().to_string().contains("`snap = 0.1`"));
    assert_eq!(links(&read(&lines, &["snap=0.1"]).unwrap())[1], "2 end-3>end-4 900 1.00");
}

#[test]
fn values_for_both_directions_open_both_unless_the_way_back_has_none() {
    let table = "a,b,minutes,capacity_ab,capacity_ba\n1,2,1,900,800\n2,3,1,700,\n";
    assert_eq!(links(&read(table, &[]).unwrap()), ["1 1>2 900 1.00", "1 2>1 800 1.00", "2 2>3 700 1.00"]);
    let visum = |no: u32, back: &str| {
        json!({"NO": no, "FROMNODENO": no, "TONODENO": no + 1, "LENGTH": "0.500km", "TSYSSET": "B,C", "R_TSYSSET": back,
               "CAPPRT": 900, "R_CAPPRT": 800, "V0PRT": "30km/h", "R_V0PRT": "60km/h"})
    };
    let lines =
        layer(&[(&[[0.0, 0.0], [4.0, 0.0]], visum(1, "C")), (&[[4.0, 0.0], [8.0, 0.0]], visum(2, "W"))]);
    let network = read(&lines, &[]).unwrap();
    assert_eq!(links(&network), ["1 1>2 900 1.00", "1 2>1 800 0.50", "2 2>3 900 1.00"]);
    assert_eq!(codes(&network), [""; 0]);
}

pub const GRAPHML: &str = r#"<?xml version='1.0' encoding='utf-8'?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="d0" for="graph" attr.name="crs"/><key id="d1" for="node" attr.name="x"/><key id="d2" for="node" attr.name="y"/>
<key id="d3" for="edge" attr.name="highway"/><key id="d4" for="edge" attr.name="oneway"/><key id="d5" for="edge" attr.name="length"/>
<key id="d6" for="edge" attr.name="name"/><key id="d7" for="edge" attr.name="lanes"/><key id="d8" for="edge" attr.name="geometry"/>
<graph edgedefault="directed">
<node id="1"><data key="d1">1.0</data><data key="d2">1.0</data></node>
<node id="2"><data key="d1">1.009</data><data key="d2">1.0</data></node>
<node id="3"><data key="d1">1.018</data><data key="d2">1.0</data></node>
<edge source="1" target="2" id="0"><data key="d3">primary</data><data key="d4">False</data><data key="d5">1000</data><data key="d7">4</data><data key="d6">A &amp; B</data></edge>
<edge source="2" target="1" id="0"><data key="d3">primary</data><data key="d4">False</data><data key="d5">1000</data><data key="d7">4</data></edge>
<edge source="2" target="3" id="0"><data key="d3">['residential', 'road']</data><data key="d4">True</data><data key="d5">1500</data><data key="d8">LINESTRING (1.009 1, 1.01 1.004, 1.018 1)</data></edge>
<data key="d0">epsg:4326</data></graph></graphml>"#;

#[test]
fn graphml_is_read_as_osmnx_writes_it() {
    let network = read(GRAPHML, &[]).unwrap();
    assert_eq!(links(&network), ["1-2 1>2 1800 1.20", "2-1 2>1 1800 1.20", "2-3 2>3 600 3.00"]);
    assert_eq!(network.links()[0].name.as_deref(), Some("A & B"));
    assert!(read(&GRAPHML[..GRAPHML.len() - 30], &[]).unwrap_err().to_string().contains("cut short"));
}

#[test]
fn a_delay_function_comes_from_the_link_then_its_class_then_the_network() {
    let table = "from,to,minutes,length_km,capacity,class,akcelik,vdf,vdf_alpha\n\
        1,2,2,1.5,1000,primary,0.4,,\n2,3,2,1,1000,primary,,,\n3,4,2,1,1000,tertiary,,,\n4,5,2,1,1000,trunk,0,,\n5,6,2,1,1000,trunk,,Conical,7\n";
    let settings = ["conical=4", "classes.primary.conical=6", "classes.tertiary.power=2", "period_hours=2"];
    let conical = |alpha| DelayFunction::Conical { alpha };
    let expected = [
        DelayFunction::Akcelik { j: 0.4, hours: 2.0, km: 1.5 },
        conical(6.0),
        DelayFunction::Bpr,
        conical(4.0),
        conical(7.0),
    ];
    assert!(read(table, &settings).unwrap().links().iter().map(|link| link.function).eq(expected));
    assert!(read(table, &["conical=1"]).unwrap_err().to_string().contains("above 1"));
    let error = read("from,to,minutes,capacity\n1,2,2,900\n", &["akcelik=0.4"]).unwrap_err().to_string();
    assert!(error.contains("link 1 has Akcelik's function, which needs its length"), "{error}");

    // At capacity: 2 + 15 * 1.5 * sqrt(8 * 0.4 / 1000) minutes, and twice the free-flow time.
    let desk = Desk::new();
    desk.write("links.csv", table);
    desk.write("od.csv", "o,d,flow\n1,3,1000\n");
    desk.succeed(&[
        "assign",
        "--network",
        "links.csv",
        "--network-setting",
        "conical=4",
        "--demand",
        "od.csv",
        "--out",
        "out",
    ]);
    assert_all_near(desk.column("out/links.csv", "time").into_iter().take(2), &[3.272_792, 4.0], 1e-6);
}

#[test]
fn init_drafts_a_working_study_from_a_layer_and_an_omx_file() {
    let desk = Desk::new();
    desk.write("links.geojson", office_layer());
    desk.write(
        "am.omx",
        omx(&[("bus", &[0.0, 1.0, 1.0, 0.0]), ("cars", &[0.0, 1500.0, 300.0, 0.0])], &[("taz", &[1, 2])]),
    );
    let said = desk.succeed(&["init"]);
    assert!(
        ["`matrix`: the file has bus, cars", "`speed_unit`", "900 is a placeholder"]
            .iter()
            .all(|part| said.contains(part)),
        "{said}"
    );
    assert!(desk.read("study.toml").contains("centroids = \"1-2\""));
    desk.succeed(&["check", "study.toml"]);
    desk.succeed(&["run", "study.toml", "--out", "out"]);
    assert_near(desk.column("out/capacity.csv", "capacity")[3], 1800.0 + 1.8 * 300.0, 0.01);
}

/// The counts and the sums are GDAL's.
#[test]
fn the_public_layers_have_the_known_links() {
    let Some(shared) = shared() else { return };
    let read = |name: &str, settings: &[&str]| {
        Network::read_with_settings(shared.join("data").join(name), settings).unwrap()
    };
    let sum = |network: &Network, of: fn(&alphamax::network::Link) -> f64| {
        network.links().iter().map(of).sum::<f64>()
    };
    let by_direction = read("models/links/by-direction/Final_Network.shp", &["classes.other.speed=60"]);
    assert_eq!(
        (by_direction.links().len(), sum(&by_direction, |link| link.capacity)),
        (222, 2.0 * 313_400.0)
    );
    assert_near(sum(&by_direction, |link| link.free_flow_time), 2.0 * 58.264, 1e-9);

    let nodes = format!("nodes={}", shared.join("data/models/links/roanoke/nodes_from_cube.dbf").display());
    let settings =
        [&nodes, "centroids=1-267", "speed_unit=mph", "classes.other={ speed = 40, lane_capacity = 900 }"];
    let roanoke = read("models/links/roanoke/links_shape.shp", &settings);
    assert_eq!((roanoke.links().len(), roanoke.zones().len()), (8863, 221));
    assert_eq!(sum(&roanoke, |link| link.lanes.unwrap_or(0.0)), 10_939.0);
}

/// The edge list has only one link from each node to another. The GeoPackage has 8 more, beside those.
#[test]
fn the_geopackage_of_manhattan_has_the_one_way_links_of_its_edge_list() {
    let Some(shared) = shared() else { return };
    let network = Network::read(shared.join("data/nyc/manhattan.gpkg")).unwrap();
    let mut lengths = BTreeMap::<_, Vec<f64>>::new();
    for link in network.links() {
        lengths.entry([link.from.as_str(), link.to.as_str()]).or_default().extend(link.length);
    }
    let rows = Desk::new().rows(shared.join("data/nyc/manhattan-osmnx/manhattan_edges.csv"));
    let ends: Vec<[&str; 2]> =
        rows.iter().map(|row| ["osm_src", "osm_dst"].map(|end| row.text(end))).collect();
    assert!(lengths.keys().eq(ends.iter().collect::<BTreeSet<_>>()));
    for (ends, row) in ends.iter().zip(&rows) {
        assert!(lengths[ends].iter().any(|length| (length - row.number("length")).abs() < 1e-6), "{ends:?}");
    }
    assert_eq!(network.links().len(), rows.len() + 8);
    assert!(codes(&network).contains(&"access_assumed"));
}
