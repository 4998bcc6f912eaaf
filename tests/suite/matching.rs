//! Map matching: the routes that made some pings must come back.

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256Plus;
use serde_json::json;

use crate::observed_city::{
    MONDAY, Node, OBSERVE, ONE_WAY_ROW, Ping, city, city_with, degrees, drive, link_id, links_of, metres_of,
    node_id, routes, through, with_noise,
};
use crate::support::warning_codes;

const EIGHT: f64 = 8.0 * 3600.0;

fn steady(route: &[Node], every: f64) -> Vec<Ping> {
    drive(route, EIGHT, every, |_, _| 36.0)
}

#[test]
fn routes_come_back_from_a_ping_a_second_to_one_in_two_minutes() {
    let mut random = Xoshiro256Plus::seed_from_u64(1);
    let mut route = |_| {
        let [start, end] = [0..4, 6..10].map(|range| [0, 1].map(|_| random.gen_range(range.clone())));
        through(&[start, if random.gen_bool(0.5) { [end[0], start[1]] } else { [start[0], end[1]] }, end])
    };
    let truth: Vec<Vec<Node>> = (0..60).map(&mut route).collect();
    // Far apart, two pings on a grid leave a choice of routes that are equally quick.
    for (every, least) in [(1.0, 1.0), (15.0, 1.0), (30.0, 0.98), (60.0, 0.95), (120.0, 0.9)] {
        let found =
            routes(&city_with(&with_noise(truth.iter().map(|route| steady(route, every)).collect()), ""));
        let mut links = [0; 3];
        for (vehicle, route) in truth.iter().enumerate() {
            let (driven, matched) = (links_of(route), found[&format!("cab{vehicle}")].concat());
            let right = driven.iter().filter(|link| matched.contains(link)).count();
            links = [links[0] + right, links[1] + driven.len(), links[2] + matched.len()];
        }
        assert!(links[0] as f64 >= least * links[1].max(links[2]) as f64, "{every} s: {links:?}");
    }
}

#[test]
fn a_route_survives_a_wait_a_jump_and_a_tunnel() {
    let route = through(&[[0, 4], [8, 4], [8, 8]]);
    let whole = steady(&route, 5.0);
    let later = whole[9..].iter().map(|&(second, point)| (second + 150.0, point));
    let standing = (1..=30).map(|step| (whole[8].0 + 5.0 * f64::from(step), whole[8].1));
    let waits = whole[..9].iter().copied().chain(standing).chain(later).collect();
    // On to the next street, at a speed that a car could do.
    let mut jumps = whole.clone();
    jumps[12].1[1] += 195.0;
    let tunnel = [&whole[..4], &whole[28..]].concat();
    let found = routes(&city_with(&with_noise(vec![waits, jumps, tunnel]), ""));
    assert_eq!(Vec::from_iter(found.into_values()), vec![vec![links_of(&route)]; 3]);
}

#[test]
fn a_track_that_leaves_the_network_is_broken_and_every_ping_is_counted() {
    let leaves = steady(&through(&[[3, 4], [15, 4], [15, 7], [3, 7]]), 20.0);
    let elsewhere = steady(&through(&[[20, 20], [28, 20]]), 20.0);
    let outside = [&leaves[..], &elsewhere].concat().iter().filter(|(_, [east, _])| *east > 1800.0).count();
    let read = leaves.len() + elsewhere.len();
    let desk = city_with(&[leaves, elsewhere], "");
    let parts = [[[3, 4], [9, 4]], [[9, 7], [3, 7]]].map(|ends| links_of(&through(&ends)));
    assert_eq!(Vec::from_iter(routes(&desk).into_values()), [parts]);
    let summary = desk.json("out/summary.json");
    let (seen, pings) = (&summary["observed"], &summary["observed"]["pings"]);
    assert_eq!([&pings["read"], &pings["kept"]], [&json!(read), &json!(read - outside)]);
    assert_eq!(pings["rejected"], json!({"off_network": outside}));
    assert_eq!([&seen["tracks"]["rejected"], &seen["breaks"]], [&json!({"off_network": 1}), &json!(1)]);
    assert!(warning_codes(&summary).contains(&"tracks_unmatched"));

    let far = city_with(&[steady(&through(&[[20, 20], [28, 20]]), 20.0)], "");
    far.refuse(&OBSERVE, &["nothing was observed", "off_network", "2024-03-04 08:00"]);
}

#[test]
fn routes_keep_to_one_way_streets_and_bans() {
    // Only the ends are seen, and the quickest way between them is not allowed.
    let ends = |corners: &[Node]| steady(&through(corners), 1e3);
    let row = ONE_WAY_ROW;
    let around = [[4, row], [5, row], [5, row + 1], [2, row + 1], [2, row], [3, row]];
    let with_ban = [[2, 5], [4, 5], [4, 6], [5, 6], [5, 8]];
    let desk = city_with(&[ends(&around), ends(&with_ban)], "");
    let banned = [link_id([4, 5], [5, 5]), link_id([5, 5], [5, 6])];
    assert!(routes(&desk)["cab1"][0].windows(2).any(|turn| turn == banned));

    let nodes = [[4, 5], [5, 5], [5, 6]].map(|node| node_id(node).to_string()).join(",");
    desk.write("turns.csv", format!("from_node,via_node,to_node\n{nodes}\n"));
    desk.write("study.toml", desk.read("study.toml") + "turns_file = 'turns.csv'\n");
    let found = routes(&desk);
    let either_side =
        [1, -1].map(|side| links_of(&through(&around.map(|[x, y]| [x, row + side * (y - row)]))));
    assert!(either_side.iter().any(|route| found["cab0"] == [route.clone()]), "{found:?}");
    assert!(found["cab1"].len() == 1 && found["cab1"][0].windows(2).all(|turn| turn != banned), "{found:?}");
}

#[test]
fn a_bent_link_is_followed_by_its_shape() {
    // A bypass leaves row 4 and joins it again, through the middles of the blocks.
    let bends = [metres_of([2, 4]), [500.0, 900.0], [1100.0, 900.0], metres_of([6, 4])];
    let line = bends.map(degrees).map(|[lon, lat]| format!("{lon} {lat}")).join(", ");
    let points =
        [[100, 800], [300, 800], [450, 850], [650, 900], [850, 900], [1050, 900], [1300, 800], [1500, 800]];
    let pings = (0..).zip(points).map(|(step, point)| (EIGHT + 20.0 * f64::from(step), point.map(f64::from)));
    let desk = city_with(&[pings.collect()], "");
    let links = desk.read("net/link.csv").replace('\n', ",\n").replacen("name,", "name,geometry", 1);
    let (from, to) = (node_id([2, 4]), node_id([6, 4]));
    desk.write(
        "net/link.csv",
        format!("{links}bypass,{from},{to},true,0.883,36,900,1,,\"LINESTRING ({line})\"\n"),
    );
    let [before, after] = [[[0, 4], [2, 4]], [[6, 4], [8, 4]]].map(|ends| links_of(&through(&ends)));
    assert_eq!(routes(&desk)["cab0"], [[before, vec!["bypass".to_owned()], after].concat()]);
}

#[test]
fn polylines_and_gpx_are_matched_as_pings_are() {
    let route = through(&[[0, 1], [6, 1], [6, 4]]);
    let pings = &with_noise(vec![steady(&route, 10.0)])[0];
    let points = || pings.iter().map(|&(second, point)| (second as i64, degrees(point)));
    let (start, line) = (MONDAY + EIGHT as i64, json!(Vec::from_iter(points().map(|(_, point)| point))));
    let fix = |(second, [lon, lat]): (i64, [f64; 2])| {
        let time = format!("2024-03-04T08:{:02}:{:02}Z", second / 60 % 60, second % 60);
        format!("<trkpt lat=\"{lat}\" lon=\"{lon}\"><time>{time}</time></trkpt>")
    };
    let gpx = format!("<gpx><trk><trkseg>{}</trkseg></trk></gpx>", String::from_iter(points().map(fix)));
    for (name, text) in [("a.csv", format!("TIMESTAMP,POLYLINE\n{start},\"{line}\"\n")), ("a.gpx", gpx)] {
        let desk = city(&format!("[trips]\nfiles = ['{name}']\ntimezone = 'UTC'\npolyline_seconds = 10"));
        desk.write(name, text);
        assert_eq!(Vec::from_iter(routes(&desk).into_values()), [[links_of(&route)]], "{name}");
    }
}
