//! Observed streets: the speeds, flows and delay that made some tracks must come back, and no one vehicle may show.

use crate::observed_city::{
    Node, OBSERVE, Ping, city, city_with, degrees, drive, link_id, metres_of, node_id, parquet, through,
    with_noise,
};
use crate::support::{Desk, GRID_NET, Row, assert_near, warning_codes};

const SLOW_ROW: i32 = 4;
const TWO_STATES: &str = "[calibration]\nstates = 2";

/// In the morning peak the slow row runs at 9 km/h from column 2 to column 7, and all else at 24.
fn true_speed(hour: u32, from: Node, to: Node) -> f64 {
    match hour {
        7 | 8 if from[1] == SLOW_ROW && to[0] > from[0] && (2..7).contains(&from[0]) => 9.0,
        7 | 8 => 24.0,
        _ => 36.0,
    }
}

/// In each hour, row `r` has `4 + r` vehicles from west to east. All traffic is 50 times that.
fn fleet() -> Vec<Vec<Ping>> {
    let mut tracks = Vec::new();
    for (hour, row) in [2, 3, 7, 8, 12, 13].into_iter().flat_map(|hour| (0..9).map(move |row| (hour, row))) {
        for vehicle in 0..4 + row {
            let (start, every) = (f64::from(3600 * hour) + f64::from(60 * vehicle), f64::from(7 + vehicle));
            tracks.push(drive(&through(&[[0, row], [9, row]]), start, every, |from, to| {
                true_speed(hour, from, to)
            }));
        }
    }
    with_noise(tracks)
}

fn counted_city() -> Desk {
    let desk = city_with(&fleet(), &format!("{TWO_STATES}\n[counts]\nfile = 'counts.csv'"));
    let site = |(column, row): (i32, i32)| {
        let hours = format!(",{}", 50 * (4 + row)).repeat(24);
        format!("{},2024-03-04{hours}\n", link_id([column, row], [column + 1, row]))
    };
    let sites = (0..9).filter(|&row| row != SLOW_ROW).flat_map(|row| [(2, row), (6, row)]);
    let hours: String = (0..24).map(|hour| format!(",h{hour:02}")).collect();
    desk.write("counts.csv", format!("link,date{hours}\n{}", String::from_iter(sites.map(site))));
    desk
}

fn link(desk: &Desk, from: Node, to: Node, state: &str) -> Row {
    let is_own = |row: &Row| row.text("link") == link_id(from, to) && row.text("state") == state;
    desk.rows("out/observed/links.csv").into_iter().find(is_own).unwrap()
}

#[test]
fn speeds_flows_and_delay_are_those_that_made_the_tracks() {
    let desk = counted_city();
    desk.succeed(&OBSERVE);
    let slow = link(&desk, [4, SLOW_ROW], [5, SLOW_ROW], "2");
    assert_eq!([slow.text("passes"), slow.text("source")], ["16", "observed"]);
    // No site is on this row. Each of its 400 vehicles an hour takes 80 s in place of 20.
    let expected = [
        ("speed", 9.0),
        ("time", 80.0 / 60.0),
        ("free_flow_speed", 36.0),
        ("flow", 400.0),
        ("delay_hours", 400.0 / 60.0),
    ];
    for (column, value) in expected {
        assert_near(slow.number(column), value, 0.06 * value);
    }
    assert!(slow.number("speed_low") < 9.0 && 9.0 < slow.number("speed_high"), "{slow:?}");
    assert_near(link(&desk, [4, 7], [5, 7], "2").number("speed"), 24.0, 1.0);
    assert_near(link(&desk, [4, SLOW_ROW], [5, SLOW_ROW], "1").number("speed"), 36.0, 1.0);
    assert_eq!(link(&desk, [4, 0], [5, 0], "2").text("source"), "pooled");
    let unseen = link(&desk, [5, SLOW_ROW], [4, SLOW_ROW], "2");
    assert_eq!(
        ["source", "speed", "passes", "delay_hours"].map(|column| unseen.text(column)),
        ["unseen", "", "", ""]
    );

    let worst = &desk.rows("out/observed/corridors.csv")[0];
    assert_eq!(["name", "direction", "grade"].map(|column| worst.text(column)), ["Row 4", "eastbound", "F"]);
    let flows = &desk.json("out/summary.json")["observed"]["flows"];
    let rmse = |name: &str| flows[name]["rmse"].as_f64().unwrap();
    assert!(rmse("held_out") < 0.01 && rmse("capacity_share") > 0.25, "{flows}");
    assert_eq!(desk.rows("out/fit/sites.csv").len(), 16);
}

#[test]
fn a_fleet_that_is_not_the_traffic_is_not_scaled() {
    let desk = counted_city();
    let even = (200..=600)
        .step_by(50)
        .fold(desk.read("counts.csv"), |text, flow| text.replace(&format!(",{flow}"), ",777"));
    desk.write("counts.csv", even);
    desk.succeed(&OBSERVE);
    let flows = &desk.json("out/summary.json")["observed"]["flows"];
    assert!(flows["trust"] == 0.0 && flows["scaled_passes"]["rmse"].as_f64().unwrap() > 0.25, "{flows}");
    assert_near(link(&desk, [4, 8], [5, 8], "2").number("flow"), 777.0, 60.0);
}

#[test]
fn any_number_of_threads_and_a_rebuilt_report_give_the_same_bytes() {
    let desk = counted_city();
    for (threads, out) in [(1, "one"), (5, "five")] {
        assert_eq!(
            desk.run_on_threads(threads, &["observe", "study.toml", "--routes", "--out", out]).code,
            0
        );
    }
    desk.succeed(&["report", "five"]);
    assert!(desk.tree("one") == desk.tree("five"));
}

#[test]
fn a_link_is_withheld_until_three_vehicles_have_driven_it() {
    let route = through(&[[0, 5], [6, 5]]);
    let twice = |_| {
        [0.0, 1200.0]
            .into_iter()
            .flat_map(|start| drive(&route, 28_800.0 + start, 10.0, |_, _| 36.0))
            .collect()
    };
    for (vehicles, passes) in [(2, ""), (3, "6")] {
        let desk = city_with(&Vec::from_iter((0..vehicles).map(twice)), "");
        desk.succeed(&["observe", "study.toml", "--out", "out"]);
        let row = link(&desk, [2, 5], [3, 5], "1");
        assert_eq!((row.text("passes"), row.text("speed").is_empty()), (passes, passes.is_empty()));
        assert_eq!(
            parquet(&desk, "out/observed/link_periods.parquet").height(),
            if vehicles == 2 { 0 } else { 6 }
        );
        assert_eq!(desk.rows("out/observed/corridors.csv").is_empty(), passes.is_empty());
        assert_eq!(
            warning_codes(&desk.json("out/summary.json")).contains(&"few_vehicles"),
            passes.is_empty()
        );
        assert!(!desk.path("out/observed/routes.parquet").exists());
        assert!(desk.tree("out").values().all(|bytes| !bytes.windows(4).any(|four| four == b"cab0")));
    }
}

#[test]
fn a_table_of_speeds_stands_in_for_tracks() {
    let (from, to) = ([2, 5], [3, 5]);
    let line =
        [from, to].map(|node| degrees(metres_of(node))).map(|[lon, lat]| format!("{lon} {lat}")).join(", ");
    let places = [
        ("link", link_id(from, to), "0"),
        ("from_node,to_node", format!("{},{}", node_id(from), node_id(to)), "0,1"),
        ("geometry", format!("\"LINESTRING ({line})\""), "\"LINESTRING (9 9, 9.1 9)\""),
    ];
    for (columns, place, unknown) in places {
        let desk = city("[speeds]\nfile = 'speeds.csv'");
        let rows = [(&place[..], 10), (&place, 30), (&place, 0), (unknown, 20)];
        let rows = rows.map(|(place, mph)| format!("{place},2024-03-04 08:15,{mph},20\n")).concat();
        desk.write("speeds.csv", format!("{columns},timestamp,speed_mph,samples\n{rows}"));
        desk.succeed(&OBSERVE);
        // Total distance over total time is 15 mph, and the mean of the speeds is 20.
        assert_near(link(&desk, from, to, "1").number("speed"), 15.0 * 1.609_344, 1e-4);
        assert_eq!(link(&desk, to, from, "1").text("source"), "unseen");
        let summary = desk.json("out/summary.json");
        assert_eq!(
            summary["observed"]["rows"]["rejected"],
            serde_json::json!({"off_network": 1, "too_slow": 1})
        );
        assert!(!warning_codes(&summary).contains(&"tracks_unmatched"));

        desk.write("speeds.csv", desk.read("speeds.csv").replace("speed_mph", "speed"));
        desk.refuse(&OBSERVE, &["speeds.csv", "`unit` under [speeds]"]);
    }
}

#[test]
fn one_vehicles_many_trips_show_no_zone() {
    let route = through(&[[0, 5], [9, 5]]);
    let trips = (0..4).flat_map(|trip| drive(&route, 28_800.0 + 800.0 * f64::from(trip), 10.0, |_, _| 36.0));
    let desk = city_with(&[trips.collect()], "[zones]\ngrid = 'square'\nsize = 500");
    desk.succeed(&OBSERVE);
    assert_eq!(desk.json("out/summary.json")["observed"]["tracks"]["kept"], 4);
    assert!(!desk.path("out/observed/zones.csv").exists());
}

#[test]
fn published_speeds_keep_their_values_and_their_hours() {
    let [slow, quick] = [2, 3].map(|column| link_id([column, 5], [column + 1, 5]));
    for (columns, when, hours) in [
        ("utc_timestamp", "2024-03-04 13:00", "weekday 08-09"),
        ("timestamp", "2024-03-04T13:00:00Z", "weekday 08-09"),
        ("date,time", "2024-03-04,08:30", "weekday 08-09"),
        ("day,hour", "Tuesday,07-10", "weekday 07-10"),
        ("day,period", "weekend,8", "weekend 08-09"),
    ] {
        let desk = city("[trips]\ntimezone = 'America/New_York'\n[speeds]\nfile = 'speeds.csv'");
        desk.write(
            "speeds.csv",
            format!("link,{columns},speed_kph\n{slow},{when},10\n{quick} gone,{when},30\n"),
        );
        desk.succeed(&OBSERVE);
        assert_near(link(&desk, [2, 5], [3, 5], "1").number("speed"), 10.0, 1e-4);
        assert_near(desk.rows("out/observed/corridors.csv")[0].number("speed"), 15.0, 1e-4);
        let summary = desk.json("out/summary.json");
        assert_eq!(summary["observed"]["hours"], hours);
        assert_eq!(warning_codes(&summary), ["tracks_unmatched", "no_quiet_hours"]);
    }
}

#[test]
fn speeds_that_cannot_be_trusted_are_refused() {
    let desk = city("[speeds]\nfile = 'speeds.csv'\nunit = 'mph'");
    let id = link_id([2, 5], [3, 5]);
    for (text, words) in [
        (format!("link,timestamp,speed\n{id},2024-03-04T13:00Z,20\n"), "`timezone`"),
        (format!("link,timestamp,speed_kph\n{id},2024-03-04 13:00,20\n"), "another unit"),
        (format!("link,timestamp,speed\n{id},soon,20\n"), "\"soon\" cannot be read"),
        (format!("link,timestamp,speed\n{id},2024-03-04 13:00,0\n"), "the table's speeds"),
        ("link,timestamp,speed\n".to_owned(), "has no rows"),
    ] {
        desk.write("speeds.csv", text);
        desk.refuse(&OBSERVE, &["speeds.csv", words]);
    }
    desk.write("speeds.csv", "from,to,timestamp,speed\n1,2,2024-03-04 13:00,20\n");
    desk.write("study.toml", desk.read("study.toml").replace("'net'", &format!("'{GRID_NET}'")));
    desk.refuse(&OBSERVE, &["no link has a known length", "`length_unit`"]);
}

#[test]
fn init_drafts_a_study_of_speeds() {
    let desk = city("");
    desk.write(
        "speeds.csv",
        format!("link,timestamp,speed_kph\n{},2024-03-04 13:00,20\n", link_id([2, 5], [3, 5])),
    );
    let said = desk.succeed(&["init", "speeds.csv", "net", "--out", "drafted.toml"]);
    assert!(
        said.ends_with("alphamax observe drafted.toml --out results\n") && !said.contains("total"),
        "{said}"
    );
    desk.succeed(&["observe", "drafted.toml", "--out", "out"]);
    assert_near(link(&desk, [2, 5], [3, 5], "1").number("speed"), 20.0, 1e-4);
}

#[test]
fn trips_with_only_their_ends_give_speeds_by_zone() {
    let desk = city("[trips]\nfiles = ['trips.csv']\ntimezone = 'UTC'");
    let trip = |index: u32| {
        let (hour, seconds) = if index < 40 { (3, 300) } else { (8, 600) };
        format!("2024-03-04 0{hour}:{:02}:00,{seconds},3,a,b\n", index % 40)
    };
    desk.write(
        "trips.csv",
        "start,trip_seconds,distance_km,origin,destination\n".to_owned()
            + &String::from_iter((0..80).map(trip)),
    );
    desk.succeed(&OBSERVE);
    let rows = desk.rows("out/observed/zones.csv");
    let peak =
        rows.iter().find(|row| [row.text("zone"), row.text("period")] == ["b", "weekday 08:00"]).unwrap();
    assert_eq!((rows.len(), peak.number("speed"), peak.text("source")), (4, 18.0, "trips"));
    assert_near(peak.number("delay_share"), 0.5, 0.01);
}
