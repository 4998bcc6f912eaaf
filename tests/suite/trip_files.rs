//! Invented trip files whose right answers can be worked out by hand.

use std::fs::File;

use polars::prelude::{Column, DataFrame, DataType, ParquetReader, ParquetWriter, SerReader, TimeUnit};
use serde_json::json;

use crate::support::{Desk, assert_all_near, warning_codes};

pub const CALIBRATE: [&str; 4] = ["calibrate", "study.toml", "--out", "out"];

/// Two squares of a hundredth of a degree, side by side from longitude `west`.
pub fn two_zones(ids: [&str; 2], west: f64) -> String {
    let square = |id: &str, x: f64| {
        let ring = [[x, 1.0], [x + 0.01, 1.0], [x + 0.01, 1.01], [x, 1.01], [x, 1.0]];
        json!({"type": "Feature", "properties": {"id": id}, "geometry": {"type": "Polygon", "coordinates": [ring]}})
    };
    json!({"type": "FeatureCollection", "features": [square(ids[0], west), square(ids[1], west + 0.01)]})
        .to_string()
}

pub fn desk_with(trips: impl AsRef<[u8]>, settings: &str) -> Desk {
    let desk = Desk::new();
    desk.write("trips/a.csv", trips);
    desk.write("zones.geojson", two_zones(["1", "2"], 1.0));
    desk.write("study.toml", format!("[trips]\nfiles = ['trips/*']\n{settings}"));
    desk
}

pub const ZONES: &str = "[zones]\nfile = 'zones.geojson'\nid = 'id'\n";

#[test]
fn every_row_is_counted_under_one_reason() {
    let rows = [
        ("kept", "2024-03-31 00:55,2024-03-31 02:05,3,1,2,,,,"),
        ("kept", "2024-03-04 08:00,2024-03-04 08:01,,,,1.005,1.005,1.015,1.005"),
        ("malformed_row", "2024-03-04 08:00,2024-03-04 08:10,3,1,2,,,,,surplus"),
        ("missing_time", ",2024-03-04 08:10,3,1,2,,,,"),
        ("unreadable_time", "2024-03-04 08:00,soon,3,1,2,,,,"),
        ("nonexistent_time", "2024-03-31 01:30,2024-03-31 02:10,3,1,2,,,,"),
        ("ends_before_start", "2024-03-04 08:10,2024-03-04 08:00,3,1,2,,,,"),
        ("missing_location", "2024-03-04 08:00,2024-03-04 08:10,3,,,0,0,1.015,1.005"),
        ("unreadable_location", "2024-03-04 08:00,2024-03-04 08:10,3,,,500,1,1.015,1.005"),
        ("unknown_zone", "2024-03-04 08:00,2024-03-04 08:10,3,1,9,,,,"),
        ("outside_zones", "2024-03-04 08:00,2024-03-04 08:10,3,,,5,5,1.015,1.005"),
        ("same_zone", "2024-03-04 08:00,2024-03-04 08:10,3,2,2.0,,,,"),
        ("too_short", "2024-03-04 08:00,2024-03-04 08:00:59,1,1,2,,,,"),
        ("too_long", "2024-03-04 08:00,2024-03-04 11:00:01,30,1,2,,,,"),
        ("unreadable_distance", "2024-03-04 08:00,2024-03-04 08:10,far,1,2,,,,"),
        ("too_slow", "2024-03-04 08:00,2024-03-04 08:10,0.33,1,2,,,,"),
        ("too_fast", "2024-03-04 08:00,2024-03-04 08:10,20.1,1,2,,,,"),
    ];
    let header =
        "start,end,distance_km,origin,destination,origin_lon,origin_lat,destination_lon,destination_lat\n";
    let desk = desk_with(
        header.to_owned() + &rows.map(|row| row.1).join("\n"),
        &format!("timezone = 'Europe/London'\n{ZONES}"),
    );
    desk.succeed(&[&CALIBRATE[..], &["--travel-times"]].concat());
    let trips = &desk.json("out/summary.json")["trips"];
    assert_eq!((&trips["read"], &trips["kept"]), (&json!(17), &json!(2)));
    for (line, (reason, _)) in (2..).zip(rows).skip(2) {
        assert_eq!(trips["rejected"][reason], 1, "{reason}");
        assert_eq!(trips["first_rejected"][reason], format!("trips/a.csv, line {line}"));
    }
    let kept = ParquetReader::new(File::open(desk.path("out/travel_times/part-0000.parquet")).unwrap())
        .finish()
        .unwrap();
    assert_eq!(kept["seconds"].f64().unwrap().to_vec(), [Some(60.0), Some(600.0)]);
    assert_eq!(
        kept["period"].str().unwrap().iter().flatten().collect::<Vec<_>>(),
        ["weekday 08:00", "weekend 00:00"]
    );
}

/// Trips from zone 1 to zone 2 of 100, 110 ... 500 seconds, over 2 km if `km` is given.
fn ladder(km: &str) -> String {
    let rows = (0..=40).map(|step| format!("2024-03-04 08:00,{},{km},1,2\n", 100 + 10 * step));
    "start,trip_seconds,distance_km,origin,destination\n".to_owned() + &rows.collect::<String>()
}

#[test]
fn both_methods_follow_their_definitions_and_a_thin_pair_is_pooled() {
    for (method, alphas) in
        [("paper", [3.0, 4.2, 5.0]), ("robust", [300.0 / 120.0, 420.0 / 120.0, 480.0 / 120.0])]
    {
        let desk = desk_with(
            ladder("2") + "2024-03-04 09:00,900,3,2,1\n",
            &format!("[calibration]\nmethod = '{method}'"),
        );
        desk.succeed(&CALIBRATE);
        let rows = desk.rows("out/thresholds.csv");
        let times = ["trips", "tau_min", "tau_50", "tau_80", "tau_max"].map(|column| rows[0].number(column));
        assert_eq!(times, [41.0, 100.0, 300.0, 420.0, 500.0]);
        for row in &rows {
            assert_all_near(
                ["alpha_50", "alpha_80", "alpha_max"].map(|column| row.number(column)),
                &alphas,
                1e-12,
            );
        }
        // The mean of the ladder is 300 seconds, and its 95th percentile 480.
        let (free_flow, indices) = (300.0 / alphas[0], &desk.rows("out/reliability.csv")[0]);
        let found = ["travel_time_index", "planning_time_index", "buffer_index", "ratio_80_50"]
            .map(|column| indices.number(column));
        assert_all_near(found, &[300.0 / free_flow, 480.0 / free_flow, 0.6, 1.4], 1e-12);
        assert_eq!(
            [rows[0].text("source"), rows[1].text("source"), rows[1].text("tau_50")],
            ["observed", "pooled", "900"]
        );
        assert!(warning_codes(&desk.json("out/summary.json")).contains(&"thin_data"));
    }
}

#[test]
fn planted_states_are_found_whatever_the_trips_lengths() {
    let alpha_at = |hour: usize| [1.0, 1.5, 2.5][hour / 8];
    let rows = (0..24 * 20).map(|trip| {
        let (hour, km) = (trip % 24, 1 + trip / 24);
        format!("2024-03-04 {hour:02}:30,{},{km},1,2\n", 100.0 * km as f64 * alpha_at(hour))
    });
    let desk = desk_with(
        "start,trip_seconds,distance_km,origin,destination\n".to_owned() + &rows.collect::<String>(),
        "",
    );
    desk.succeed(&CALIBRATE);
    assert_eq!(desk.column("out/states.csv", "alpha"), [1.0, 1.5, 2.5]);
    assert_eq!(desk.rows("out/states.csv")[1].text("hours"), "weekday 08-16");
    assert_eq!(
        desk.column("out/periods.csv", "state"),
        (0..24).map(|hour| f64::from(1 + hour / 8)).collect::<Vec<_>>()
    );
    // At an alpha of exactly 1 the pair would carry nothing.
    assert_eq!(desk.column("out/state_alphas.csv", "alpha"), [1.01, 1.5, 2.5]);
    assert!(warning_codes(&desk.json("out/summary.json")).contains(&"alpha_floor"));
}

#[test]
fn the_measure_is_the_best_that_the_trips_have() {
    let measure = |trips: String| {
        let desk = desk_with(trips, ZONES);
        desk.succeed(&CALIBRATE);
        desk.json("out/summary.json")["calibration"]["measure"].as_str().unwrap().to_owned()
    };
    let by_points = ladder("")
        .replace("origin,destination", "start_lon,start_lat,end_lon,end_lat")
        .replace(",1,2", ",1.001,1.001,1.019,1.001");
    assert_eq!(
        [ladder("2"), by_points, ladder("")].map(measure),
        ["driven_pace", "straight_pace", "seconds"]
    );
}

#[test]
fn csv_with_coordinates_and_parquet_with_ids_make_one_study() {
    let csv = "Tpep_Pickup_Datetime;tpep_dropoff_datetime;pickup_longitude;pickup_latitude;dropoff_longitude;dropoff_latitude\r\n\
               25.03.2024 08:00;25.03.2024 08:05;1,005;1,0051;1,015;1,0051\r\n03.04.2024 08:00;03.04.2024 08:07;1,005;1,0051;1,015;1,0051\r\n";
    let desk = desk_with(csv, ZONES);
    let time = |name: &str, seconds: [i64; 2]| {
        Column::new(name.into(), seconds.map(|second| (1_711_353_600 + second) * 1_000_000))
            .cast(&DataType::Datetime(TimeUnit::Microseconds, None))
            .unwrap()
    };
    let ids =
        [Column::new("PULocationID".into(), [1_i16, 1]), Column::new("DOLocationID".into(), [2.0, 2.0])];
    let columns = ids
        .into_iter()
        .chain([time("dropoff_datetime", [600, 900]), time("pickup_datetime", [0, 0])])
        .collect();
    let writer = ParquetWriter::new(File::create(desk.path("trips/b.parquet")).unwrap());
    writer.with_row_group_size(Some(1)).finish(&mut DataFrame::new_infer_height(columns).unwrap()).unwrap();
    desk.succeed(&CALIBRATE);
    let pair = &desk.rows("out/thresholds.csv")[0];
    assert_eq!(
        ["trips", "tau_min", "tau_50", "tau_max"].map(|column| pair.number(column)),
        [4.0, 300.0, 510.0, 900.0]
    );

    let whole = std::fs::read(desk.path("trips/b.parquet")).unwrap();
    desk.write("trips/b.parquet", &whole[..whole.len() / 2]);
    desk.refuse(&CALIBRATE, &["b.parquet", "damaged or cut short"]);
}

#[test]
fn doubtful_files_are_refused_with_the_setting_to_add() {
    let refuse = |trips: &str, settings, words: &[&str]| desk_with(trips, settings).refuse(&CALIBRATE, words);
    let header = "start,trip_seconds,origin,destination\n";
    refuse("start,origin,destination\n", "", &["a.csv", "no column for the end time", "columns = { end ="]);
    refuse("", "", &["a.csv", "empty"]);
    refuse(header, "", &["a.csv", "no usable trips"]);
    refuse(
        &format!("{header}2024-03-04 08:00,5,1,2\n"),
        "",
        &["no usable trips", "1 too_short", "line 2", "duration_unit"],
    );
    refuse(&format!("{header}03/04/2019 08:00,600,1,2\n"), "", &["a.csv, line 2", "date_format"]);
    refuse(&format!("{header}2024-03-04T08:00Z,600,1,2\n"), "", &["UTC", "timezone"]);
    refuse("start,end,start_lon,start_lat,end_lon,end_lat\n", "", &["a.csv", "Add a [zones] table"]);
    refuse(&ladder("2"), "[zones]\nfile = 'gone.geojson'", &["gone.geojson: no such file"]);
}
