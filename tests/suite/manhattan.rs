//! Real taxi trips, against figures that were computed without this crate.

use std::collections::HashMap;
use std::path::Path;

use crate::support::{Desk, Row, assert_all_near, assert_in_method_page, assert_near, shared, warning_codes};

/// The example study, pointed at the shared copy of its inputs.
pub fn desk_with_example(shared: &Path, edit: impl Fn(String) -> String) -> Desk {
    let (desk, mut study) = (Desk::new(), include_str!("../../examples/manhattan.toml").to_owned());
    for start in ["\"trips/", "\"zones/", "\"manhattan-gmns", "\"counts.csv"] {
        study = study.replace(start, &format!("\"{}/{}", shared.join("data/nyc").display(), &start[1..]));
    }
    desk.write("study.toml", edit(study));
    desk
}

/// The same with the network as it is given, and an assumed demand.
fn desk_with_study(shared: &Path, edit: impl Fn(String) -> String) -> Desk {
    desk_with_example(shared, |mut study| {
        study.replace_range(
            study.find("[counts]").unwrap()..study.find("[calibration]").unwrap(),
            "[demand]\ntotal = 150000\n",
        );
        edit(study)
    })
}

/// The study with the trips of the odd months, or of the even ones.
pub fn with_alternate_months(study: &str, shared: &Path, is_odd: bool) -> String {
    let months = if is_odd { ["0[13579]", "11"] } else { ["0[2468]", "1[02]"] };
    let files = months
        .map(|months| format!("'{}/data/nyc/trips/yellow_201[345]-{months}.parquet'", shared.display()))
        .join(", ");
    let lines = study
        .lines()
        .map(|line| if line.starts_with("files") { format!("files = [{files}]") } else { line.to_owned() });
    lines.collect::<Vec<_>>().join("\n") + "\n[solver]\ngap = 1e-4\n" + NO_SENSITIVITY
}

pub const NO_SENSITIVITY: &str = "[sensitivity]\nenabled = false\n";

pub fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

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
fn the_paper_method_gives_its_known_alphas() {
    let Some(shared) = shared() else { return };
    let desk = desk_with_study(&shared, |study| study.replace("method = \"robust\"", "method = \"paper\""));
    desk.succeed(&["calibrate", "study.toml", "--out", "out"]);
    let rows = desk.rows("out/thresholds.csv");
    let thick = |column| {
        median(rows.iter().filter(|row| row.number("trips") >= 100.0).map(|row| row.number(column)).collect())
    };
    assert_all_near(["alpha_50", "alpha_80", "alpha_max"].map(thick), &[3.3, 4.7, 11.9], 0.06);
    assert_all_near(desk.column("out/states.csv", "alpha"), &[2.8, 6.7, 14.9], 0.15);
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

#[test]
fn odd_and_even_months_agree() {
    let Some(shared) = shared() else { return };
    let [odd, even] = [true, false].map(|is_odd| {
        let desk = desk_with_study(&shared, |study| with_alternate_months(&study, &shared, is_odd));
        desk.succeed(&["run", "study.toml", "--out", "out"]);
        let alphas = desk.rows("out/thresholds.csv").into_iter().map(|row| {
            (
                (row.text("origin").to_owned(), row.text("destination").to_owned()),
                (row.number("trips"), row.number("alpha_50"), row.number("alpha_50_unpooled")),
            )
        });
        (alphas.collect::<HashMap<_, _>>(), desk.column("out/capacity.csv", "capacity"))
    });
    for trips in [100.0..f64::INFINITY, 10.0..100.0] {
        let both = odd
            .0
            .iter()
            .filter_map(|(pair, a)| Some((a, even.0.get(pair)?)))
            .filter(|(a, b)| trips.contains(&(a.0 + b.0)));
        let disagreement = median(both.clone().map(|(a, b)| (a.1 - b.1).abs() / a.1.midpoint(b.1)).collect());
        let unpooled = median(both.map(|(a, b)| (a.2 - b.2).abs() / a.2.midpoint(b.2)).collect());
        println!("{trips:?} trips: {disagreement:.4}");
        assert!(disagreement <= 0.04);
        assert_in_method_page(&format!("{:.1}% (unpooled, {:.1}%)", 100.0 * disagreement, 100.0 * unpooled));
    }
    println!("{:?}\n{:?}", odd.1, even.1);
    assert_all_near(odd.1.iter().zip(&even.1).map(|(a, b)| a / b), &[1.0; 7], 0.03);
    let greatest = odd.1.iter().zip(&even.1).map(|(a, b)| (a / b - 1.0).abs()).fold(0.0, f64::max);
    assert_in_method_page(&format!("{:.1}%", 100.0 * greatest));
}

#[test]
fn a_small_demand_is_said_to_be_the_whole_answer() {
    let Some(shared) = shared() else { return };
    for (total, is_limited) in [("1000", true), ("500000", false)] {
        let desk = desk_with_study(&shared, |study| {
            study.replace("150000", total).replace("201[345]", "2014")
                + "[solver]\ngap = 1e-3\n"
                + NO_SENSITIVITY
        });
        let printed = desk.succeed(&["run", "study.toml", "--out", "out"]);
        assert_eq!(
            [
                printed.contains("demand_limited"),
                warning_codes(&desk.json("out/summary.json")).contains(&"demand_limited")
            ],
            [is_limited; 2]
        );
    }
}

#[test]
fn months_in_any_order_and_with_repeats_give_the_thresholds_of_one_pass() {
    let Some(shared) = shared() else { return };
    let desk = desk_with_study(&shared, |study| study);
    desk.succeed(&["calibrate", "study.toml", "--out", "once"]);
    for step in 0..40 {
        let month = step * 11 % 36;
        let file =
            shared.join(format!("data/nyc/trips/yellow_{}-{:02}.parquet", 2013 + month / 12, 1 + month % 12));
        desk.succeed(&["ingest", "study.toml", file.to_str().unwrap(), "--store", "store"]);
    }
    desk.write("stored.toml", "[trips]\nstore = 'store'");
    desk.succeed(&["calibrate", "stored.toml", "--out", "stored"]);
    for table in ["thresholds.csv", "state_alphas.csv"] {
        assert!(desk.read(&format!("once/{table}")) == desk.read(&format!("stored/{table}")), "{table}");
    }
}

#[test]
fn a_yearly_run_shows_the_trend_and_says_which_years_have_zone_ids_only() {
    let Some(shared) = shared() else { return };
    let desk = desk_with_study(&shared, |study| {
        study.replace("201[345]", "*").replace("[trips]", "[trips]\nstore = 'store'")
            + NO_SENSITIVITY
            + "[solver]\ngap = 1e-3"
    });
    desk.succeed(&["ingest", "study.toml"]);
    let printed = desk.succeed(&["run", "study.toml", "--by", "year", "--out", "out"]);
    let rows = desk.rows("out/trend.csv");
    let medians: Vec<&Row> = rows.iter().filter(|row| row.text("item") == "alpha_50").collect();
    assert_eq!(
        medians.iter().map(|row| row.text("run")).collect::<Vec<_>>(),
        ["2013", "2014", "2015", "2016", "2019"]
    );
    assert!(
        medians.is_sorted_by_key(|row| row.number("value")) && medians[4].text("outside") == "true",
        "{printed}"
    );
    assert!(
        printed.contains("zone ids only, and no coordinates, in 2016") && printed.contains("2019. "),
        "{printed}"
    );
}
