//! Tests of change, standards and the monthly series, on invented trips whose changes are known.

use std::ops::RangeInclusive;

use alphamax::chrono::{Datelike, NaiveDate};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256Plus;

use crate::study::edit;
use crate::support::{Desk, GRID_NET, Row, assert_near, shared, warning_codes};

const HEADER: &str = "start,trip_seconds,origin,destination,distance_km\n";
const MONTHLY: [&str; 4] = ["monthly", "study.toml", "--out", "out"];

#[derive(Clone, Copy)]
struct Fleet {
    trips_a_day: usize,
    /// What multiplies the time of a trip, by its origin.
    slowness: fn(usize) -> f64,
    /// The shares of trips that are from zone 1, whose trips are the slowest, and that are in the peak.
    from_first: f64,
    in_peak: f64,
}

const USUAL: Fleet = Fleet { trips_a_day: 120, slowness: |_| 1.0, from_first: 0.33, in_peak: 0.5 };

/// Among the grid's zones. Each day has its own weather, and the peak is half as slow again.
fn trips(year: i32, month: u32, seed: u64, fleet: Fleet) -> String {
    let (mut random, mut text) = (Xoshiro256Plus::seed_from_u64(seed), HEADER.to_owned());
    let mut bell = |size: f64| (size * (0..3).map(|_| random.gen_range(-1.0..1.0)).sum::<f64>()).exp();
    let mut choices = Xoshiro256Plus::seed_from_u64(!seed);
    for date in
        NaiveDate::from_ymd_opt(year, month, 1).unwrap().iter_days().take_while(|date| date.month() == month)
    {
        let weather = bell(0.02);
        for _ in 0..fleet.trips_a_day {
            let origin = if choices.gen_bool(fleet.from_first) { 1 } else { [2, 4][choices.gen_range(0..2)] };
            let (hour, peak) = if choices.gen_bool(fleet.in_peak) { (8, 1.5) } else { (21, 1.0) };
            let seconds = if origin == 1 { 900.0 } else { 600.0 }
                * peak
                * weather
                * bell(0.15)
                * (fleet.slowness)(origin);
            let (minute, destination) = (choices.gen_range(0..60), [6, 8, 9][choices.gen_range(0..3)]);
            text += &format!("{date} {hour:02}:{minute:02},{seconds:.1},{origin},{destination},4\n");
        }
    }
    text
}

fn grid(more: &str) -> String {
    format!(
        "[calibration]\nstates = 2\n[network]\npath = '{GRID_NET}'\n[sensitivity]\nlanes = 0\ndemand = []\n[demand]\n{more}\n"
    )
}

/// March with the usual fleet is in `a`, April with this one in `b`, and their comparison in `change`.
fn compared(command: &str, tables: &str, fleet: Fleet) -> Desk {
    let desk = Desk::new();
    for (name, text) in [("a", trips(2024, 3, 1, USUAL)), ("b", trips(2024, 4, 2, fleet))] {
        desk.write(&format!("{name}.csv"), text);
        desk.write("study.toml", format!("[trips]\nfiles = '{name}.csv'\n{tables}"));
        desk.succeed(&[command, "study.toml", "--out", name]);
    }
    desk.succeed(&["compare", "a", "b", "--out", "change"]);
    desk
}

fn change(desk: &Desk, quantity: &str, item: &str) -> Row {
    let is_it =
        |row: &Row| [row.text("run"), row.text("quantity"), row.text("item")] == ["b", quantity, item];
    desk.rows("change/trend.csv").into_iter().find(is_it).unwrap()
}

fn interval(row: &Row) -> RangeInclusive<f64> {
    row.number("change_low")..=row.number("change_high")
}

fn marked(desk: &Desk, table: &str, column: &str) -> Vec<String> {
    let rows = desk
        .rows(table)
        .into_iter()
        .filter(|row| row.text("item") == "alpha_50" && row.text("marked") == "true");
    rows.map(|row| row.text(column).to_owned()).collect()
}

#[test]
fn a_slowing_is_measured_and_another_mix_of_trips_is_none() {
    let desk = compared("calibrate", "", Fleet { slowness: |_| 1.06, ..USUAL });
    for item in ["alpha_50", "alpha_80"] {
        let row = change(&desk, "threshold", item);
        assert!(
            interval(&row).contains(&0.06) && row.text("outside") == "true" && row.text("test") == "days"
        );
        assert_near(row.number("value"), row.number("baseline") * (1.0 + row.number("change")), 1e-9);
    }

    // Far more trips are in the peak, and of the slow pairs. None is slower than it was.
    let desk = compared("calibrate", "", Fleet { from_first: 0.7, in_peak: 0.85, trips_a_day: 60, ..USUAL });
    let row = change(&desk, "threshold", "alpha_50");
    assert!(row.number("own") > 1.08 * row.number("baseline") && row.number("change").abs() < 0.015);
    assert!(row.text("outside") == "false" && marked(&desk, "change/zone_changes.csv", "zone").is_empty());
    assert_eq!(warning_codes(&desk.json("change/summary.json")), ["fleet_changed"]);
    assert!(desk.read("change/report.html").contains("50% fewer trips a day, and zones"));
}

#[test]
fn only_the_pairs_that_changed_are_marked_and_shown() {
    let desk =
        compared("calibrate", "", Fleet { slowness: |origin| if origin == 4 { 1.2 } else { 1.0 }, ..USUAL });
    assert_eq!(marked(&desk, "change/pair_changes.csv", "origin"), ["4"; 3]);
    let zones = marked(&desk, "change/zone_changes.csv", "zone");
    assert_eq!(zones, ["4", "6", "8", "9"]);
    let page = desk.read("change/report.html");
    assert!(page.contains("Zone 4 to Zone 6") && !page.contains("Zone 2") && page.contains("4 of 6 zones"));
}

#[test]
fn intervals_hold_the_truth_nine_times_in_ten() {
    let (desk, mut held) = (Desk::new(), [0; 2]);
    desk.write("study.toml", "[trips]\nfiles = 'trips.csv'");
    let calibrate = |seed: u64| {
        desk.write("trips.csv", trips(2024, 3 + seed as u32 % 2, seed, Fleet { trips_a_day: 40, ..USUAL }));
        let study = alphamax::Study::read(desk.path("study.toml")).unwrap();
        study.calibrate(&|_| {}).unwrap().save(desk.path(seed.to_string()), false).unwrap();
        desk.path(seed.to_string())
    };
    for seed in 0..100 {
        let found = alphamax::Comparison::of(&[2 * seed, 2 * seed + 1].map(calibrate), &|_| {}).unwrap();
        for (count, item) in held.iter_mut().zip(["alpha_50", "alpha_80"]) {
            let last = found.changes.iter().rfind(|change| change.item == item).unwrap();
            *count += usize::from(last.is_outside() == Some(false));
        }
    }
    assert!(held.iter().all(|count| (83..=96).contains(count)), "{held:?}");
}

#[test]
fn a_month_that_is_too_thin_says_so() {
    let desk = compared("calibrate", "", Fleet { trips_a_day: 1, ..USUAL });
    assert!(warning_codes(&desk.json("change/summary.json")).contains(&"too_thin_to_tell"));
    assert_eq!(
        ["change_low", "outside"]
            .map(|column| change(&desk, "threshold", "alpha_max").text(column).to_owned()),
        ["", ""]
    );
    assert!(desk.read("change/report.html").contains("<strong>too thin to tell.</strong>"));
}

#[test]
fn a_smaller_sample_of_the_same_city_has_the_same_capacity() {
    let desk = compared("run", &grid("total = 3000"), Fleet { trips_a_day: 15, ..USUAL });
    assert!(change(&desk, "capacity", "State 1").number("change_low") < -0.02);
    for case in ["LOS A", "LOS B", "State 1"] {
        let [own, fixed] = ["capacity", "capacity_fixed"].map(|quantity| change(&desk, quantity, case));
        assert!(interval(&own).contains(&0.0) && own.text("test") == "days");
        assert_eq!((fixed.number("change"), fixed.text("outside")), (0.0, "false"));
    }
}

/// Whatever is solved with the baseline's times and April's demand is the answer.
fn solved_afresh(desk: &Desk, case: &str) -> f64 {
    let of = |run: &str| desk.rows(format!("{run}/cases/los-{case}/od.csv"));
    let table = |run: &str, column: &str, heading: &str| {
        let rows = of(run)
            .into_iter()
            .map(|row| format!("{},{},{}\n", row.text("origin"), row.text("destination"), row.text(column)));
        format!("origin,destination,{heading}\n{}", String::from_iter(rows))
    };
    desk.write("alphas.csv", table("a", "alpha", "alpha"));
    desk.write("demand.csv", table("b", "current", "flow"));
    desk.succeed(&[
        "solve",
        "--network",
        GRID_NET,
        "--demand",
        "demand.csv",
        "--alpha-file",
        "alphas.csv",
        "--out",
        "afresh",
    ]);
    desk.json("afresh/summary.json")["capacity"].as_f64().unwrap()
}

#[test]
fn a_capacity_follows_demand_that_has_moved() {
    for (demand, fleet) in [
        ("total = 900", Fleet { from_first: 0.75, ..USUAL }),
        ("expansion = 12", Fleet { trips_a_day: 80, ..USUAL }),
    ] {
        let desk = compared("run", &grid(demand), fleet);
        let (row, truth) = (change(&desk, "capacity_fixed", "LOS B"), solved_afresh(&desk, "B"));
        assert!(row.text("outside") == "true" && row.number("low") < row.number("high"), "{demand}");
        assert_near(row.number("value"), truth, 0.03 * truth);
    }
}

#[test]
fn a_fitted_city_that_slows_carries_less_at_the_times_that_it_accepted() {
    let desk = compared("run", &grid("total = 900\n[fit]"), Fleet { slowness: |_| 1.1, ..USUAL });
    let [own, fixed] = ["capacity", "same_pattern_fixed"].map(|quantity| change(&desk, quantity, "LOS B"));
    assert!(interval(&own).contains(&0.0) && fixed.number("change_high") < 0.0);

    // April's own fit, graded by March's times, is another way to the same figure.
    desk.write("study.toml", desk.read("study.toml") + "[standard]\nfrom = 'a'");
    desk.succeed(&["run", "study.toml", "--out", "graded"]);
    let graded = desk.rows("graded/capacity.csv")[1].number("same_pattern");
    assert_near(fixed.number("value"), graded, 0.04 * graded);
}

#[test]
fn a_fitted_city_whose_pattern_moved_is_near_its_own_fit() {
    let desk = compared("run", &grid("total = 900\n[fit]"), Fleet { from_first: 0.6, ..USUAL });
    let row = change(&desk, "capacity", "LOS B");
    assert!(row.text("test") == "days" && row.number("change") != 0.0);
    assert_near(row.number("value"), row.number("own"), 0.1 * row.number("own"));
}

#[test]
fn a_city_that_slows_drops_a_class_against_its_standard() {
    let tables = "[periods]\nwindows = { am = 'weekday 08-09' }\n".to_owned() + &grid("total = 900");
    let desk = compared("run", &tables, Fleet { slowness: |_| 1.12, ..USUAL });
    desk.write("study.toml", desk.read("study.toml") + "[standard]\nfrom = 'a'");
    assert!(desk.succeed(&["run", "study.toml", "--out", "graded"]).contains("is LOS C, and was B"));
    let grades = desk.rows("graded/standard.csv");
    let grade = |row: &Row| ["name", "standard_los", "los"].map(|column| row.text(column)).join(" ");
    assert_eq!(Vec::from_iter(grades.iter().map(grade)), ["1 A A", "2 B C", "am B C"]);
    assert!(desk.read("graded/report.html").contains("am is <strong>LOS C</strong>, and was B"));

    // Each pair accepts the pace that it did, and its own thresholds are as they were.
    let (march, april) = (desk.rows("a/thresholds.csv"), desk.rows("graded/thresholds.csv"));
    for ((old, new), pair) in march.iter().zip(&april).zip(desk.rows("graded/cases/los-B/od.csv")) {
        assert_near(
            pair.number("alpha") * new.number("free_flow"),
            old.number("alpha_80") * old.number("free_flow"),
            1e-6,
        );
    }
    assert_eq!(desk.read("graded/thresholds.csv"), desk.read("b/thresholds.csv"));
    assert!(desk.column("graded/capacity.csv", "capacity")[0] < desk.column("b/capacity.csv", "capacity")[0]);

    desk.succeed(&["run", "study.toml", "--out", "b"]);
    desk.succeed(&["compare", "a", "b", "--out", "change"]);
    let row = change(&desk, "capacity", "LOS A");
    assert!(row.text("test") == "days" && row.number("change_high") < 0.0);
    assert_near(row.number("value"), row.number("own"), 0.05 * row.number("own"));

    for command in ["run", "calibrate"] {
        desk.refuse(&[command, "study.toml", "--out", "a"], &["holds the standard"]);
    }
    edit(&desk, "study.toml", "states = 2", "percentiles = [60, 90]");
    desk.refuse(&["check", "study.toml"], &["`standard.from`", "percentiles 50, 80, 95"]);
    for (from, to, words) in [
        ("'a'", "'graded'", "itself graded by a"),
        ("'graded'", "'change'", "has no thresholds"),
        ("'change'", "'none'", "cannot be read"),
    ] {
        edit(&desk, "study.toml", from, to);
        desk.refuse(&["calibrate", "study.toml", "--out", "out"], &[words]);
    }
}

#[test]
fn weekends_are_not_compared_with_weekdays() {
    let desk = compared("calibrate", "[periods]\nday_types = { work = ['mon', 'tue'] }", USUAL);
    edit(&desk, "study.toml", "work = ['mon', 'tue']", "rest = ['sat', 'sun']");
    desk.succeed(&["calibrate", "study.toml", "--out", "b"]);
    let printed = desk.succeed(&["compare", "a", "b", "--out", "change"]);
    assert!(printed.contains("Nothing could be compared") && printed.contains("no period in common"));
    assert!(desk.read("change/report.html").contains("Nothing could be compared"));
}

#[test]
fn a_sample_that_was_changed_is_named() {
    let desk = compared("calibrate", "", USUAL);
    let shorter = desk.read("b/thresholds.csv").lines().take(4).collect::<Vec<_>>().join("\n");
    desk.write("b/thresholds.csv", shorter);
    desk.refuse(&["compare", "a", "b"], &["sample.parquet", "has been changed"]);
    desk.write("a/sample.parquet", "PAR1");
    desk.refuse(&["compare", "a", "b"], &["sample.parquet"]);
}

/// From January 2023. Each month is 1% slower than the one before.
fn add_months(desk: &Desk, months: RangeInclusive<u32>, trips_a_day: usize) {
    for index in months {
        let text =
            trips(2023 + index as i32 / 12, 1 + index % 12, index.into(), Fleet { trips_a_day, ..USUAL });
        let slower = text.lines().skip(1).map(|line| {
            let mut cells = Vec::from_iter(line.split(',').map(String::from));
            cells[1] = format!("{:.1}", cells[1].parse::<f64>().unwrap() * 1.01_f64.powi(index as i32));
            cells.join(",") + "\n"
        });
        desk.write(&format!("trips/{index}.csv"), HEADER.to_owned() + &String::from_iter(slower));
    }
}

fn series(months: RangeInclusive<u32>, trips_a_day: usize, tables: &str) -> Desk {
    let desk = Desk::new();
    add_months(&desk, months, trips_a_day);
    desk.write("study.toml", format!("[trips]\nfiles = 'trips/*.csv'\nstore = 'store'\n{tables}"));
    desk
}

#[test]
fn a_series_that_grows_is_the_series_made_at_once_and_reads_only_what_is_new() {
    let desk = series(0..=11, 60, &grid("total = 900"));
    desk.succeed(&MONTHLY);
    // An old month that was read again would now be an error.
    let part =
        desk.json("store/_manifest.json")["batches"][5]["parts"][0]["file"].as_str().unwrap().to_owned();
    let kept = desk.tree("store")[std::path::Path::new(&part)].clone();
    desk.write(&format!("store/{part}"), vec![0; kept.len()]);
    let sample = desk.tree("out/months/2023-06")[std::path::Path::new("sample.parquet")].clone();
    desk.write("out/months/2023-06/sample.parquet", "");
    add_months(&desk, 12..=13, 60);
    let printed = desk.succeed(&MONTHLY);
    assert!(
        printed.contains("Added 2 files")
            && printed.contains("Since a year ago, 2023-02 to 2024-02: trips are slower"),
        "{printed}"
    );

    desk.write(&format!("store/{part}"), kept);
    desk.write("out/months/2023-06/sample.parquet", sample);
    assert_eq!(desk.run_on_threads(1, &["monthly", "study.toml", "--out", "at-once"]).code, 0);
    let (grown, at_once) = (desk.tree("out"), desk.tree("at-once"));
    at_once.iter().for_each(|(name, bytes)| assert!(grown[name] == *bytes, "{name:?}"));
    desk.succeed(&["report", "at-once"]);
    assert!(desk.tree("at-once") == at_once);

    // Rows that were changed are not trusted, and a month that was is named.
    let whole = desk.read("out/trend.csv");
    desk.write("out/trend.csv", String::from_iter(whole.split_inclusive('\n').take(12)));
    desk.succeed(&MONTHLY);
    assert_eq!(desk.read("out/trend.csv"), whole);
    for name in ["sample.parquet", "summary.json"] {
        std::fs::remove_file(desk.path(format!("out/months/2024-01/{name}"))).unwrap();
        desk.refuse(&MONTHLY, &["2024-01: this month's files", "Delete this folder"]);
        std::fs::remove_dir_all(desk.path("out/months/2024-01")).unwrap();
        desk.succeed(&MONTHLY);
    }

    // A corrected file changes its month, and a new setting changes all.
    let median = |run: &str| {
        let is_it = |row: &Row| row.text("run") == run && row.text("item") == "alpha_50";
        desk.rows("out/trend.csv").into_iter().find(is_it).unwrap().number("change")
    };
    assert_near(median("2023-08"), 0.072, 0.025);
    desk.write("trips/7.csv", trips(2023, 8, 7, Fleet { slowness: |_| 0.8, ..USUAL }));
    desk.succeed(&MONTHLY);
    assert_near(median("2023-08"), -0.2, 0.02);
    desk.write("study.toml", desk.read("study.toml") + "[periods]\nfrom = 2023-08-01");
    desk.succeed(&MONTHLY);
    assert_near(median("2024-02"), 1.01_f64.powi(13) / 0.8 - 1.0, 0.03);

    desk.refuse(&["monthly", "study.toml", "--out", "out/months/2023-08"], &["holds the results of `run`"]);
    desk.refuse(&["compare", "out/months/2023-08", "out/months/2023-09", "--out", "out"], &["push aside"]);
    edit(&desk, "study.toml", "store = 'store'", "");
    desk.refuse(&MONTHLY, &["study.toml", "store = "]);
}

#[test]
fn the_page_opens_with_the_figures_of_the_files() {
    let desk = series(0..=13, 60, &grid("total = 900\n[fit]"));
    desk.succeed(&MONTHLY);
    let page = desk.read("out/report.html");
    let opening = page.split("id=\"opening\"").nth(1).unwrap().split("</div>").next().unwrap();
    let words = opening.replace("<strong>", "").replace("</strong>", "");
    let paragraphs = Vec::from_iter(
        words.split("<p").skip(1).map(|each| Vec::from_iter(each.split_whitespace()).join(" ")),
    );
    let shown = |row: &Row| {
        let [value, low, high] = ["value", "low", "high"]
            .map(|column| 100.0 * (row.number(column) / row.number("baseline") - 1.0));
        format!("changed by {value:+.1}% ({low:+.1}% to {high:+.1}%)")
    };
    for (paragraph, (heading, since)) in
        paragraphs.iter().zip([("Since last month", "2024-01"), ("Since a year ago", "2023-02")])
    {
        let own = |table| {
            desk.rows(table)
                .into_iter()
                .filter(|row| row.text("since") == since && row.text("item") == "alpha_50")
        };
        let row = own("out/recent.csv").next().unwrap();
        let verdict = if interval(&row).contains(&0.0) { "no clear change" } else { "trips are slower" };
        let zones = own("out/zone_changes.csv").filter(|row| row.text("marked") == "true").count();
        for text in [
            format!("{heading} ({since} to 2024-02): {verdict}."),
            shown(&row),
            format!("changed: {zones} of 6 zones"),
        ] {
            assert!(paragraph.contains(&text), "{text} is not in {paragraph}");
        }
    }
    assert!(paragraphs[1].contains("slower") && paragraphs[1].contains("6 of 6"));
    let is_it = |row: &Row| {
        [row.text("run"), row.text("quantity"), row.text("item")]
            == ["2024-02", "same_pattern_fixed", "LOS A"]
    };
    let capacity = shown(&desk.rows("out/trend.csv").into_iter().find(is_it).unwrap());
    assert!(paragraphs.len() == 3 && paragraphs[2].contains(&capacity), "{capacity} {paragraphs:?}");
}

#[test]
fn a_month_in_which_few_travelled_stays_and_a_stray_date_does_not() {
    let desk = series(0..=0, 250, "");
    add_months(&desk, 2..=2, 2);
    desk.write("trips/stray.csv", HEADER.to_owned() + &"2009-01-01 08:00,700,1,6,4\n".repeat(40));
    let printed = desk.succeed(&MONTHLY);
    for text in [
        "Since the last month that has trips, 2023-01 to 2023-03",
        "99% fewer trips a day",
        "2009-01, with 40 trips",
    ] {
        assert!(printed.contains(text), "{text} is not in {printed}");
    }
}

#[test]
fn a_month_that_is_too_thin_to_fit_is_still_compared() {
    let desk = series(0..=0, 120, &grid("total = 900\n[fit]"));
    desk.write("trips/quick.csv", trips(2023, 4, 3, Fleet { trips_a_day: 3, slowness: |_| 0.68, ..USUAL }));
    edit(&desk, "study.toml", "store = 'store'", "");
    let printed = desk.succeed(&["run", "study.toml", "--by", "month", "--out", "out"]);
    assert!(
        printed.contains("trips are quicker") && printed.contains("2023-04 has no run of its own"),
        "{printed}"
    );
    let is_it = |row: &Row| {
        [row.text("run"), row.text("quantity"), row.text("item")]
            == ["2023-04", "same_pattern_fixed", "LOS A"]
    };
    assert!(desk.rows("out/trend.csv").into_iter().find(is_it).unwrap().number("change_low") > 0.0);
    assert!(desk.path("out/2023-04/report.html").exists());
    assert!(!printed.contains("differs in"), "{printed}");
}

#[cfg(target_os = "linux")]
#[test]
fn a_monthly_update_that_is_killed_at_any_step_loses_nothing() {
    let desk = series(0..=1, 5, "");
    desk.succeed(&MONTHLY);
    add_months(&desk, 2..=2, 5);
    let (before, earlier) = (desk.tree(""), desk.read("out/trend.csv"));
    desk.succeed(&MONTHLY);
    let (whole, manifest) = (desk.read("out/trend.csv"), desk.read("store/_manifest.json"));
    let restore = || {
        ["out", "store"].iter().for_each(|name| std::fs::remove_dir_all(desk.path(name)).unwrap());
        before.iter().for_each(|(name, bytes)| desk.write(name.to_str().unwrap(), bytes));
    };
    if crate::folders::can_trace() {
        let steps = crate::folders::kill_at_each_call(
            &desk,
            &["rename", "renameat", "renameat2"],
            restore,
            &MONTHLY,
            |step| {
                alphamax::rebuild_report(desk.path("out")).unwrap();
                assert!([&earlier, &whole].contains(&&desk.read("out/trend.csv")), "{step}");
                desk.succeed(&MONTHLY);
                assert!(
                    desk.read("out/trend.csv") == whole && desk.read("store/_manifest.json") == manifest,
                    "{step}"
                );
            },
        );
        assert!(steps > 30, "{steps}");
    }
}

#[test]
fn two_hundred_and_fifty_taxi_trips_a_month_show_a_change_of_fifteen_percent() {
    let (Some(shared), desk) = (shared(), Desk::new()) else { return };
    for (name, month, factor) in [("a", "04", 1.0), ("b", "05", 0.85)] {
        let nyc = shared.join("data/nyc").display().to_string();
        let study = format!(
            "[trips]\nfiles = '{nyc}/trips/yellow_2019-{month}.parquet'\ntimezone = 'America/New_York'\ndistance_unit = 'mile'\n\
             [zones]\nfile = '{nyc}/zones/taxi_zones.geojson'\nid = 'LocationID'\nwhere = {{ borough = 'Manhattan' }}"
        );
        desk.write("study.toml", study);
        let all = alphamax::Study::read(desk.path("study.toml"))
            .unwrap()
            .calibrate(&|_| {})
            .unwrap()
            .travel_times()
            .unwrap();
        let rows = (0..250).map(|step| {
            let cell = |column: &str| all[column].get(step * all.height() / 250).unwrap();
            let [minute, seconds, km] =
                ["minute", "seconds", "driven_km"].map(|column| cell(column).extract::<f64>().unwrap_or(2.0));
            let [origin, destination] =
                ["origin", "destination"].map(|column| cell(column).str_value().into_owned());
            format!(
                "{} {:02}:00,{},{origin},{destination},{km}\n",
                cell("date"),
                minute as u32 / 60,
                factor * seconds
            )
        });
        desk.write("few.csv", HEADER.to_owned() + &String::from_iter(rows));
        desk.write("study.toml", "[trips]\nfiles = 'few.csv'");
        desk.succeed(&["calibrate", "study.toml", "--out", name]);
    }
    desk.succeed(&["compare", "a", "b", "--out", "change"]);
    for row in ["alpha_50", "alpha_80"].map(|item| change(&desk, "threshold", item)) {
        assert!(row.text("outside") == "true" && row.number("change_high") < 0.0);
    }
}
