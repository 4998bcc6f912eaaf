//! Changes on single streets, and a store's sums of links, on an invented grid whose routes and speeds are known.

use std::ops::Range;
use std::path::Path;

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256Plus;

use crate::observed_city::{Node, Ping, city_with, degrees, drive, link_id, parquet, through, with_noise};
use crate::study::edit;
use crate::support::{Desk, Row, assert_near, warning_codes};

/// The day on which things change is 1 April.
const CHANGE_DAY: i32 = 28;
const BEFORE_AFTER: [&str; 6] = ["before-after", "study.toml", "--date", "2024-04-01", "--out", "out"];
const ZONES: &str = "[zones]\nfile = 'zones.geojson'\nid = 'id'\n";

#[derive(Clone, Copy, PartialEq)]
enum Happening {
    Nothing,
    /// Row 5 is closed between columns 3 and 6, and its traffic takes row 6.
    Closure,
    /// Row 7 is a third slower. So is the whole city, by a tenth, and the fleet grows by half.
    Roadworks,
}

/// Eastwards along four rows.
fn fleet(days: Range<i32>, happening: Happening) -> Vec<Vec<Ping>> {
    let mut tracks = Vec::new();
    for day in days {
        let (mut random, has) =
            (Xoshiro256Plus::seed_from_u64(day as u64), |own| day >= CHANGE_DAY && happening == own);
        let weather = random.gen_range(0.95..1.05) * if has(Happening::Roadworks) { 1.1 } else { 1.0 };
        for _ in 0..if has(Happening::Roadworks) { 150 } else { 100 } {
            let (row, own) = ([1, 5, 6, 7][random.gen_range(0..4)], random.gen_range(0.85..1.15));
            let route = match row {
                5 if has(Happening::Closure) => through(&[[0, 5], [3, 5], [3, 6], [6, 6], [6, 5], [9, 5]]),
                _ => through(&[[0, row], [9, row]]),
            };
            let speed = |from: Node, _| {
                30.0 / own / weather / if from[1] == 7 && has(Happening::Roadworks) { 4.0 / 3.0 } else { 1.0 }
            };
            let start = 86_400 * day + 3600 * [8, 8, 21][random.gen_range(0..3)] + random.gen_range(0..3000);
            tracks.push(drive(&route, start.into(), 15.0, speed));
        }
    }
    with_noise(tracks)
}

/// Each row has a zone at either end: `W5` and `E5`.
fn city(days: Range<i32>, happening: Happening, tables: &str) -> Desk {
    let desk = city_with(&fleet(days, happening), tables);
    let zone = |(row, (side, left)): (i32, (char, f64))| {
        let [[west, south], [east, north]] =
            [[left, -100.0], [left + 600.0, 100.0]].map(|[x, y]| degrees([x, y + 200.0 * f64::from(row)]));
        let ring = [[west, south], [east, south], [east, north], [west, north], [west, south]];
        serde_json::json!({"type": "Feature", "properties": {"id": format!("{side}{row}")}, "geometry": {"type": "Polygon", "coordinates": [ring]}})
    };
    let zones = [1, 5, 6, 7].into_iter().flat_map(|row| [('W', -100.0), ('E', 1300.0)].map(|end| (row, end)));
    desk.write(
        "zones.geojson",
        serde_json::json!({"type": "FeatureCollection", "features": Vec::from_iter(zones.map(zone))})
            .to_string(),
    );
    desk
}

fn ranked(desk: &Desk) -> Vec<Row> {
    desk.rows("out/places.csv").into_iter().filter(|row| !row.text("rank").is_empty()).collect()
}

fn stated(desk: &Desk, kind: &str, measure: &str) -> Row {
    desk.rows("out/places.csv")
        .into_iter()
        .rfind(|row| [row.text("kind"), row.text("measure")] == [kind, measure])
        .unwrap()
}

#[test]
fn a_closure_is_found_from_its_date_alone() {
    let desk = city(18..38, Happening::Nothing, "");
    assert!(desk.succeed(&BEFORE_AFTER).contains("No place changed clearly") && ranked(&desk).is_empty());
    desk.refuse(
        &["before-after", "study.toml", "--date", "2024-04-09", "--out", "out"],
        &["18 days before 2024-04-09 and 2 from it"],
    );

    let closed = Vec::from_iter((3..6).map(|column| link_id([column, 5], [column + 1, 5])));
    let scheme = format!(
        "{ZONES}[demand]\ntotal = 400\n[[scenario]]\nname = 'other'\nclose = 'Column 1'\n[[scenario]]\nname = '<shut>'\nclose = {closed:?}"
    );
    let desk = city(18..38, Happening::Closure, &scheme);
    desk.succeed(&BEFORE_AFTER);
    let rows = ranked(&desk);
    let is_on = |row: &Row, streets: &[&str]| streets.iter().any(|street| row.text("title").contains(street));
    assert!(rows.iter().all(|row| is_on(row, &["Row 5", "Row 6", "Column 3", "Column 6", "W5", "E5"])));
    assert!(is_on(&rows[0], &["Row 5", "Column 3", "Column 6"]) && rows[0].text("measure") == "traffic");

    let printed = desk.succeed(&[&BEFORE_AFTER[..], &["--scheme", "<shut>"]].concat());
    let traffic = stated(&desk, "named", "traffic");
    assert_eq!(["after", "change", "predicted"].map(|column| traffic.number(column)), [0.0, -1.0, -1.0]);
    assert_near(traffic.number("before"), 25.0, 3.0);
    assert!(printed.contains("predicted -100%") && desk.read("out/report.html").contains("&lt;shut&gt;"));
    let gains =
        |row: &Row| is_on(row, &["Row 6"]) && row.text("measure") == "traffic" && row.number("change") > 0.3;
    assert!(ranked(&desk).iter().any(gains) && desk.read("out/report.html").contains("Traffic went to"));

    // The scheme is known by its links.
    desk.succeed(&[&BEFORE_AFTER[..], &["--street", &closed[1]]].concat());
    assert_eq!(desk.json("out/summary.json")["scheme"], "<shut>");
    for (flag, words) in
        [("--scheme", "there is no scenario"), ("--street", "Nowhere"), ("--zone", "Nowhere")]
    {
        desk.refuse(&[&BEFORE_AFTER[..], &[flag, "Nowhere"]].concat(), &[words]);
    }
}

#[test]
fn a_streets_change_is_what_it_has_beyond_the_citys() {
    let desk = city(14..42, Happening::Roadworks, ZONES);
    desk.succeed(&[&BEFORE_AFTER[..], &["--street", "Row 7"]].concat());
    let [time, traffic] = ["time", "traffic"].map(|measure| stated(&desk, "named", measure));
    assert_near(time.number("change"), 1.0 / 3.0, 0.025);
    assert!(time.number("after") < time.number("before") / 1.4 && traffic.text("outside") == "false");

    // Tracks on one side alone leave the street to be seen through its zones.
    desk.write("few.csv", city(14..30, Happening::Nothing, "").read("pings.csv"));
    desk.write("stored.toml", desk.read("study.toml").replace("[network]\npath = 'net'", ""));
    desk.succeed(&["ingest", "stored.toml", "--store", "store"]);
    desk.write(
        "stored.toml",
        desk.read("study.toml").replace("files = ['pings.csv']", "store = 'store'\ntracks = 'few.csv'"),
    );
    let printed = desk.succeed(&[
        "before-after",
        "stored.toml",
        "--date",
        "2024-04-01",
        "--street",
        "Row 7",
        "--out",
        "out",
    ]);
    assert!(printed.contains("The tracks have 14 days before 2024-04-01 and 2 from it"), "{printed}");
    assert_near(stated(&desk, "named", "time").number("change"), 1.0 / 3.0, 0.04);

    // With no network, the trips' ends still show the zones.
    edit(&desk, "study.toml", "[network]\npath = 'net'", "");
    desk.succeed(&[&BEFORE_AFTER[..], &["--zone", "W7"]].concat());
    assert_near(stated(&desk, "named", "time").number("change"), 1.0 / 3.0, 0.04);
    let mut zones = Vec::from_iter(ranked(&desk).iter().map(|row| row.text("zone").to_owned()));
    zones.sort();
    assert!(
        zones == ["E7", "W7"] && warning_codes(&desk.json("out/summary.json")) == ["no_tracks"],
        "{zones:?}"
    );
}

/// March's pings and April's, in a file each.
fn two_months(happening: Happening, tables: &str) -> Desk {
    let desk = city(12..CHANGE_DAY, happening, &format!("store = 'store'\n{ZONES}{tables}"));
    desk.write("pings-april.csv", city(CHANGE_DAY..44, happening, "").read("pings.csv"));
    edit(&desk, "study.toml", "pings.csv", "pings*.csv");
    desk.write("files.toml", desk.read("study.toml").replace("store = 'store'", ""));
    desk
}

/// Each link's passes and seconds, in each period in which it is shown.
fn observed(desk: &Desk, study: &str) -> Vec<(String, i64, f64)> {
    desk.succeed(&["observe", study, "--out", "seen"]);
    let table = parquet(desk, "seen/observed/link_periods.parquet");
    let text = |column: &str, row: usize| table[column].str().unwrap().get(row).unwrap();
    let row = |row: usize| {
        let (passes, seconds) =
            (table["passes"].i64().unwrap().get(row), table["seconds"].f64().unwrap().get(row));
        (format!("{} {}", text("link", row), text("period", row)), passes.unwrap(), seconds.unwrap())
    };
    (0..table.height()).map(row).collect()
}

#[track_caller]
fn assert_same_sums(stored: &[(String, i64, f64)], matched: &[(String, i64, f64)]) {
    assert!(stored.len() == matched.len() && stored.len() > 100, "{} {}", stored.len(), matched.len());
    for (stored, matched) in stored.iter().zip(matched) {
        assert!(stored.0 == matched.0 && stored.1 == matched.1, "{stored:?} {matched:?}");
        assert_near(stored.2, matched.2, 0.02 * matched.2);
    }
}

#[test]
fn a_store_keeps_the_sums_of_links_and_no_vehicle() {
    let desk = two_months(Happening::Nothing, "");
    let matched = observed(&desk, "files.toml");
    for (file, store) in [("pings.csv", "a"), ("pings-april.csv", "b")] {
        desk.succeed(&["ingest", "study.toml", file, "--store", store]);
        std::fs::remove_file(desk.path(file)).unwrap();
    }
    desk.succeed(&["merge", "a", "b", "--store", "store"]);
    assert_same_sums(&observed(&desk, "study.toml"), &matched);
    let manifest = desk.json("store/_manifest.json");
    let part = format!("store/{}", manifest["batches"][0]["matched"]["parts"][0]["file"].as_str().unwrap());
    let columns = "link from to date hour passes metres seconds squares first second";
    assert_eq!(
        Vec::from_iter(parquet(&desk, &part).get_column_names().iter().map(|name| name.as_str())).join(" "),
        columns
    );
    assert!(manifest["format_version"] == 2 && !manifest.to_string().contains("cab"));

    // A link that the network has lost is counted, and a part that was damaged is named.
    let links = desk.read("net/link.csv");
    desk.write(
        "net/link.csv",
        String::from_iter(links.split_inclusive('\n').filter(|line| !line.starts_with("114-115"))),
    );
    assert!(
        desk.succeed(&["observe", "study.toml", "--out", "seen"])
            .contains("links that the network no longer has")
    );
    desk.write(&part, "PAR1");
    desk.refuse(&["observe", "study.toml", "--out", "seen"], &[&part]);
}

#[test]
fn a_store_that_has_no_sums_gains_them_and_keeps_its_trips() {
    let desk = two_months(Happening::Nothing, "");
    desk.write("no-roads.toml", desk.read("study.toml").replace("[network]\npath = 'net'", ""));
    desk.succeed(&["ingest", "no-roads.toml"]);
    let before = desk.tree("store");
    assert_eq!(desk.json("store/_manifest.json")["format_version"], 1);
    assert!(desk.succeed(&["ingest", "study.toml"]).contains("Matched the tracks of 2 files"));
    let after = desk.tree("store");
    assert!(before.iter().all(|(name, bytes)| after[name] == *bytes || name == Path::new("_manifest.json")));
    assert_same_sums(&observed(&desk, "study.toml"), &observed(&desk, "files.toml"));
    assert!(!desk.succeed(&["ingest", "study.toml"]).contains("Matched") && desk.tree("store") == after);
}

#[test]
fn stored_sums_keep_the_rule_of_three_vehicles() {
    // Two vehicles drive row 3 every day. Three drive row 8, each on a day of its own.
    let daily = |hour: i32| {
        (0..10).flat_map(move |day| {
            drive(&through(&[[0, 3], [9, 3]]), f64::from(86_400 * day + 3600 * hour), 15.0, |_, _| 30.0)
        })
    };
    let once =
        |day: i32| drive(&through(&[[0, 8], [9, 8]]), f64::from(86_400 * day + 3600 * 8), 15.0, |_, _| 30.0);
    let desk = city_with(
        &[daily(8).collect(), daily(8).collect(), once(0), once(1), once(2)],
        "store = 'store'\n[zones]\ngrid = 'square'\nsize = 500",
    );
    desk.succeed(&["ingest", "study.toml"]);
    let shown = observed(&desk, "study.toml");
    assert!(
        !shown.is_empty() && shown.iter().all(|(link, passes, _)| link.starts_with("18") && *passes == 3),
        "{shown:?}"
    );
}

#[test]
fn the_monthly_page_shows_the_corridors_that_changed() {
    let desk = two_months(Happening::Roadworks, "[demand]\ntotal = 400\n[sensitivity]\nenabled = false");
    desk.succeed(&["monthly", "study.toml", "--out", "out"]);
    let rows = desk.rows("out/corridor_changes.csv");
    assert!(rows.len() >= 12);
    for row in &rows {
        let truth = if row.text("title").starts_with("Row 7") { 1.1 * 4.0 / 3.0 } else { 1.1 };
        assert_near(1.0 + row.number("change"), truth, 0.05);
        assert!(
            (row.text("marked") == "true" || truth < 1.2) && row.text("geometry").starts_with("LINESTRING")
        );
    }
    assert!(desk.read("out/charts/changes_1.svg").contains("<title>Row 7"));
}
