//! One invented trip, across midnight, in each way that files state its times.

use crate::trip_files::{CALIBRATE, desk_with};

#[test]
fn each_way_gives_the_same_start_and_the_same_length() {
    for (times, settings) in [
        ("start,end\n20250314T235500,20250315T000500", ""),
        ("start,end\n20250314T225500Z,20250314T230500Z", ""),
        ("start_utc,end_utc\n2025-03-14 22:55,2025-03-14 23:05", ""),
        ("start,end\n2025-03-14T23:55Z,2025-03-15T00:05Z", "clock = 'local'"),
        ("start,duration\n2025-03-14 23:55,PT10M", ""),
        ("date,start_time,end_time\n14.03.2025,23:55,00:05", ""),
        (
            "pickup_date,pickup_time,dropoff_date,dropoff_time\n3/14/2025 0:00,11:55 PM,3/15/2025 0:00,12:05 AM",
            "",
        ),
        ("date,start_time,end_time\n45730,0.9965277778,0.0034722222", ""),
        ("date,start_time,end_time\n2025-03-14,1899-12-30 23:55:00,1899-12-30 00:05:00", ""),
        ("date,start_time,end_time\n20250314,2355,5", "date_format = '%Y%m%d %H%M'"),
        ("start,end\n23:55:00,00:05:00", "date = 2025-03-14\ndate_format = '%H:%M:%S'"),
    ] {
        let rows = times.replace('\n', ",origin,destination\n") + ",1,2\n";
        let desk = desk_with(&rows, &format!("timezone = 'Europe/Berlin'\n{settings}"));
        desk.succeed(&CALIBRATE);
        let period = desk.rows("out/periods.csv")[0].text("period").to_owned();
        assert_eq!(
            (period.as_str(), desk.column("out/thresholds.csv", "tau_max")),
            ("weekday 23:00", vec![600.0]),
            "{rows}"
        );
    }
}

#[test]
fn no_usable_trips_names_the_column_and_shows_its_cell() {
    desk_with("start,duration,origin,destination\n2025-03-14 08:00,ten minutes,1,2\n", "")
        .refuse(&CALIBRATE, &["line 2", "`duration` is \"ten minutes\""]);
    let pings: String = (0..30).map(|row| format!("{row},2025-03-14 08:{row:02},1.00{row},1\n")).collect();
    desk_with(format!("id,time,lon,lat\n{pings}"), "[zones]\ngrid = 'square'\nsize = 100")
        .refuse(&CALIBRATE, &["`vehicle`", "has one ping"]);
}

#[test]
fn a_download_that_stops_short_draws_a_warning() {
    for end in ["2025-03-14 08:10,60", "{\n  \"error\" : true\n}\n"] {
        let desk =
            desk_with(format!("start,trip_seconds,origin,destination\n2025-03-14 08:00,600,1,2\n{end}"), "");
        assert!(desk.succeed(&CALIBRATE).contains("download_incomplete"), "{end}");
    }
}
