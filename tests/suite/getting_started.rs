//! `init` and `check` on invented downloads.

use serde_json::json;

use crate::support::{Desk, GRID_NET};
use crate::trip_files::CALIBRATE;

/// Ten minutes eastwards in Rome, as a time, a longitude and a latitude each half minute.
fn track(row: impl Fn(String, f64, f64) -> String) -> String {
    (0..=20)
        .map(|step| {
            row(
                format!("2014-02-03T08:{:02}:{:02}", step / 2, step % 2 * 30),
                12.4501 + 0.002 * f64::from(step),
                41.9001,
            )
        })
        .collect()
}

#[test]
fn init_guesses_pings_with_no_header_and_finds_gpx() {
    let gpx = track(|time, lon, lat| {
        format!("<trkpt lat=\"{lat}\" lon=\"{lon}\"><ele>20</ele><time>{time}Z</time></trkpt>")
    });
    for (ending, text, shown) in [
        (".txt", track(|time, lon, lat| format!("7,{time},{lon},{lat}\n")), "vehicle, time, lon, lat"),
        ("", track(|time, lon, lat| format!("{lat} {lon} {time}\n")), "lat, lon, time"),
        (".txt", track(|time, lon, lat| format!("7;{time}+01;POINT({lat} {lon})\n")), "vehicle, time, point"),
        (
            ".gpx",
            format!(
                "<?xml version=\"1.0\"?><gpx><metadata><time>2020-01-01T00:00:00Z</time></metadata><trk><trkseg>{gpx}</trkseg></trk></gpx>"
            ),
            "1 file",
        ),
    ] {
        let desk = Desk::new();
        desk.write(&format!("fleet/cab{ending}"), text);
        desk.write("fleet/roads.graphml", "<?xml version=\"1.0\"?><graphml></graphml>");
        let printed = desk.succeed(&["init", "fleet", "--timezone", "Europe/Rome"]);
        assert!(printed.contains(shown) && printed.contains("this is GraphML"), "{printed}");
        assert!(
            desk.succeed(&["check", "study.toml"]).contains("near longitude 12.45, latitude 41.90"),
            "{shown}"
        );
        desk.succeed(&CALIBRATE);
        assert_eq!(desk.column("out/thresholds.csv", "tau_max"), [600.0]);
    }
}

#[test]
fn init_takes_no_measure_for_an_id_and_finds_tntp_nodes() {
    let desk = Desk::new();
    desk.write("trips.csv", "start,trip_seconds,origin,destination\n2025-03-14 08:00,600,1,2\n");
    let zone = |id: u8| {
        let x = f64::from(id);
        json!({"type": "Feature", "properties": {"centroid_x": 500 * u32::from(id), "area_km": x / 3.0, "ward": id}, "geometry": {"type": "Polygon", "coordinates": [[[x, 0], [x + 1.0, 0], [x, 1], [x, 0]]]}})
    };
    desk.write(
        "zones.geojson",
        json!({"type": "FeatureCollection", "features": [zone(1), zone(2)]}).to_string(),
    );
    desk.write("grid_net.tntp", std::fs::read(GRID_NET).unwrap());
    desk.write("grid_node.tntp", "1 0.5 0.5\n2 0.6 0.5\n");
    desk.succeed(&["init"]);
    let study = desk.read("study.toml");
    assert!(study.contains("id = \"ward\"") && study.contains("nodes = \"grid_node.tntp\""), "{study}");
}

#[test]
fn check_lists_every_fault_at_once() {
    let desk = Desk::new();
    desk.write(
        "study.toml",
        "[trips]\nfiles = '*.csv'\ntime_zone = 'UTC'\ncrs = 3435\n[demand]\ntotal = 'lots'\ntotl = 1",
    );
    desk.refuse(
        &["check", "study.toml"],
        &["line 3: unknown key `time_zone`", "line 6: cannot read", "line 7: unknown key `totl`"],
    );

    desk.write("a.csv", "when,origin,destination\n");
    desk.write("b.csv", "start,trip_seconds,origin,destination\n03/04/2025 08:00,600,1,2\n");
    desk.write("zones.json", "{\"type\": \"Topology\"}");
    desk.write("study.toml", "[trips]\nfiles = '*.csv'\ncrs = 3435\n[zones]\nfile = 'zones.json'\n[network]\npath = 'net'\n[demand]\nfile = 'od'\n[counts]\nfile = 'counts'");
    desk.refuse(
        &["check", "study.toml"],
        &[
            "TopoJSON",
            "a.csv: has no column",
            "b.csv, line 2",
            "net: no such",
            "od: no such",
            "counts: no such",
        ],
    );
}
