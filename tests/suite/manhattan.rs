//! Real taxi trips, against figures that were computed without this crate.

use std::collections::HashMap;

use crate::manhattan_study::{NO_SENSITIVITY, desk_with_study};
use crate::support::{Row, assert_all_near, assert_in_method_page, assert_near, shared};

#[test]
fn the_study_runs_end_to_end() {
    let Some(shared) = shared() else { return };
    let desk = desk_with_study(&shared, |study| study + NO_SENSITIVITY);
    let printed = desk.succeed(&["run", "study.toml", "--out", "out"]);
    assert!(
        printed.starts_with("Warning (model_mismatch): These capacities describe the assumed network"),
        "{printed}"
    );
    let page = desk.read("out/report.html");
    assert!(page.contains("class=\"lead\"><strong>These data cannot support a capacity for the city."));
    assert!(page.contains("describe the assumed network") && !page.contains("no more than"));
    assert!(desk.column("out/capacity.csv", "shut_out")[0] >= 0.12);

    crate::plausibility::assert_nothing_is_suspect(&desk.json("out/summary.json"));

    // Some 150 trips at clock changes can be read in either of two ways.
    let trips = &desk.json("out/summary.json")["trips"];
    let rejected: u64 =
        trips["rejected"].as_object().unwrap().values().map(|rows| rows.as_u64().unwrap()).sum();
    assert_eq!(
        (trips["read"].as_u64().unwrap(), trips["kept"].as_u64().unwrap() + rejected),
        (484_391, 484_391)
    );
    assert_near(trips["kept"].as_f64().unwrap(), 378_476.0, 150.0);

    let found = desk.rows("out/thresholds.csv");
    let key = |row: &Row| (row.text("origin").to_owned(), row.text("destination").to_owned());
    let found: HashMap<_, _> = found.iter().map(|row| (key(row), row)).collect();
    let expected = desk.rows(shared.join("expected/manhattan_thresholds.csv"));
    let agrees = |row: &&Row| {
        let near = |column: &str, tolerance: f64| {
            (found[&key(row)].number(column) - row.number(column)).abs() <= tolerance
        };
        ["trips", "tau_min", "tau_50", "tau_80", "tau_max"].iter().all(|column| near(column, 1e-6))
            && ["alpha_50", "alpha_80", "alpha_max"].iter().all(|column| {
                (found[&key(row)].number(&format!("{column}_unpooled")) - row.number(column)).abs() <= 6e-5
            })
    };
    let agreeing = expected.iter().filter(agrees).count();
    assert!(agreeing >= expected.len() - 1, "{agreeing} of {} pairs agree", expected.len());
    assert_all_near(desk.column("out/states.csv", "alpha"), &[1.19, 1.58, 2.07], 0.01);

    let (capacities, gaps) =
        (desk.column("out/capacity.csv", "capacity"), desk.column("out/capacity.csv", "gap"));
    assert!(gaps.len() == 7 && gaps.iter().all(|&gap| gap <= 1e-6), "{gaps:?}");
    assert!(
        capacities.iter().all(|&capacity| capacity > 150_000.0 && capacity <= capacities[3]),
        "{capacities:?}"
    );
    assert!(capacities[3] <= 1.8 * 150_000.0);

    let held_out = &desk.json("out/summary.json")["calibration"]["held_out"];
    let number = |value: &serde_json::Value| value.as_f64().unwrap();
    assert!(
        number(&held_out["loss"])
            < number(&held_out["loss_unpooled"]).min(number(&held_out["loss_city_wide"])),
        "{held_out}"
    );
    // The first row is free flow, which is no threshold.
    for level in &held_out["coverage"].as_array().unwrap()[1..] {
        assert_all_near([&level["thin"], &level["thick"]].map(number), &[number(&level["nominal"]); 2], 2.0);
    }
    let losses =
        ["loss", "loss_unpooled", "loss_city_wide"].map(|key| format!("{:.4}", number(&held_out[key])));
    assert_in_method_page(&losses.join(", "));
    let inside = |level: usize, pairs: &str| format!("{:.1}%", number(&held_out["coverage"][level][pairs]));
    for pairs in ["thick", "thin"] {
        assert_in_method_page(&[1, 2, 3].map(|level| inside(level, pairs)).join(", "));
    }
    assert_in_method_page(&["thick", "thin"].map(|pairs| inside(0, pairs)).join(", "));
}

#[test]
fn every_tlc_layout_is_recognised() {
    let Some(shared) = shared() else { return };
    // The counts of rows are from pandas.
    for (file, rows) in [
        ("formats/greenTaxiData.csv", 5_000),
        ("formats/green_tripdata_2024-01.parquet", 56_551),
        ("formats/yellow_tripdata_2013-01.csv", 997),
        ("formats/yellow_tripdata_2015-01.csv", 999),
        ("formats/yellow_tripdata_sample_2019-01.csv", 10_000),
        ("trips/yellow_2016-0[67].parquet", 21_429),
    ] {
        let edit = |study: String| {
            study.replace("trips/yellow_201[345]-*.parquet", file).replace("where =", "# where =")
        };
        let desk = desk_with_study(&shared, edit);
        desk.succeed(&["calibrate", "study.toml", "--out", "out"]);
        let trips = &desk.json("out/summary.json")["trips"];
        assert_eq!(trips["read"], rows, "{file}");
        assert!(trips["kept"].as_f64().unwrap() > 0.75 * f64::from(rows), "{file}: {trips}");
    }
}
