//! Comparisons and scenarios, on towns whose answers are known.

use crate::study::{RUN, edit, town};
use crate::support::{Desk, GRID_NET, GRID_TRIPS, Row, assert_all_near, assert_near, warning_codes};

/// The flow at which the town's road takes `alpha` times as long as when empty.
fn at(alpha: f64) -> f64 {
    1000.0 * ((alpha - 1.0) / 0.15).powf(0.25)
}

fn figure(desk: &Desk, run: &str, quantity: &str, item: &str) -> Row {
    let is_it =
        |row: &Row| [row.text("run"), row.text("quantity"), row.text("item")] == [run, quantity, item];
    desk.rows("change/trend.csv").into_iter().find(is_it).unwrap()
}

#[test]
fn a_run_compared_with_itself_shows_no_change() {
    let desk = town(["</script><b>", "=1+1"], "total = 700");
    desk.succeed(&RUN);
    assert!(desk.succeed(&["compare", "out", "out", "--out", "change"]).contains("No change in any figure"));
    let rows = desk.rows("change/trend.csv");
    assert!(
        rows.len() == 30
            && rows.iter().all(|row| row.number("change") == 0.0 && row.text("outside") != "true")
    );
    assert!(
        desk.rows("change/differences.csv").is_empty()
            && desk.read("change/report.html").contains("No change")
    );
    desk.refuse(&["compare", "out", "out", "--out", "out"], &["holds a run"]);
    desk.refuse(&["compare", "out", "change"], &["`compare`", "`run` or `calibrate`"]);
}

#[test]
fn a_slower_month_is_no_bigger_network() {
    let desk = town(["W", "E"], "total = 700");
    // In April the quickest trip takes 880 seconds, not 800, and the median 968, not 840. One stray row is of 2031.
    let april = (0..82)
        .map(|step| format!("2024-04-0{} 08:00,{},W,E\n", 1 + step / 41, 880.0 + 4.4 * f64::from(step % 41)));
    desk.write(
        "trips.csv",
        desk.read("trips.csv") + &april.collect::<String>() + "2031-01-01 08:00,800,W,E\n",
    );
    desk.succeed(&["run", "study.toml", "--by", "month", "--out", "change"]);
    assert_near(figure(&desk, "2024-04", "free_flow", "free_flow").number("value"), 1.1, 1e-6);
    let median = figure(&desk, "2024-04", "threshold", "alpha_50");
    assert_all_near(
        ["baseline", "value"].map(|column| median.number(column)),
        &[840.0 / 800.0, 968.0 / 800.0],
        1e-6,
    );
    assert_eq!(median.text("outside"), "true");
    assert_near(figure(&desk, "2024-04", "capacity", "LOS A").number("value"), at(1.1), 0.01);
    assert_near(figure(&desk, "2024-04", "capacity_fixed", "LOS A").number("value"), at(1.05), 0.01);
    assert_eq!(warning_codes(&desk.json("change/summary.json")), ["thin_intervals"]);
    assert!(
        desk.read("change/report.html").contains("+15.2%*")
            && desk.path("change/2024-04/report.html").exists()
    );

    // A road that is narrower and slower does count, against the time that was accepted before.
    edit(&desk, "net/link.csv", "5,30,500", "5.1,30,250");
    edit(&desk, "study.toml", "total = 700", "total = 800\n[periods]\nfrom = 2024-04-01");
    desk.succeed(&RUN);
    std::fs::rename(desk.path("change/2024-03"), desk.path("march")).unwrap();
    desk.succeed(&["compare", "march", "out", "--out", "change"]);
    assert_near(figure(&desk, "out", "capacity_fixed", "LOS A").number("value"), at(10.5 / 10.2) / 2.0, 0.01);
    let differences = desk.rows("change/differences.csv");
    let differs = |key: &str| differences.iter().any(|row| row.text("key") == key);
    assert!(differs("net/link.csv") && differs("demand.total") && !differs("trips.csv"));
}

#[test]
fn scenarios_keep_the_times_that_the_base_accepts() {
    let scenarios = [
        "close = ['road']",
        "lanes = { road = 3 }",
        "capacity = { road = 400 }",
        "demand_factor = 0.5",
        "tolls = { road = 0.02 }",
        "close = ['road']\nadd = [{ from = 'e', to = 'w', capacity = 900, minutes = 10.2, two_way = true }]",
    ];
    let tables = scenarios
        .iter()
        .enumerate()
        .map(|(place, keys)| format!("\n[[scenario]]\nname = '<b>{place}'\n{keys}"));
    let desk = town(["W", "E"], &format!("total = 700{}", tables.collect::<String>()));
    desk.succeed(&RUN);
    let rows = desk.rows("out/scenarios.csv");
    let of = |case: &'static str| {
        rows.iter().filter(move |row| row.text("case") == case).map(|row| row.number("capacity"))
    };
    assert_all_near(
        of("A"),
        &[0.0, 1.5 * at(1.05), 0.4 * at(1.05), 630.0, at(1.05 / 1.02), 0.9 * at(10.5 / 10.2)],
        0.01,
    );
    assert_all_near(of("D"), &[0.0, 1260.0, 400.0, 630.0, 1000.0, 900.0], 0.01);
    assert_eq!(rows[0].number("cut_off"), 700.0);
    assert!(desk.read("out/report.html").contains("&lt;b&gt;5"));

    // A third lane adds 500, of which the zone caps let 260 be used.
    let lane = &desk.rows("out/one_more_lane.csv")[0];
    assert_all_near(["lane_capacity", "gain"].map(|column| lane.number(column)), &[500.0, 260.0], 0.01);

    edit(&desk, "study.toml", "from = 'e'", "from = 'x'");
    desk.refuse(&RUN, &["study.toml, scenario \"<b>5\"", "no node x"]);
    edit(&desk, "study.toml", "road = 3", "raod = 3");
    desk.refuse(&["check", "study.toml"], &["scenario \"<b>1\"", "no link raod"]);
}

#[test]
fn the_grids_tolls_as_scenarios_give_the_known_capacities() {
    let desk = Desk::new();
    let pairs = [1, 2, 4].into_iter().flat_map(|origin| [6, 8, 9].map(|destination| (origin, destination)));
    let trips = pairs.flat_map(|(origin, destination)| {
        (0..=40).map(move |step| format!("2024-03-04 08:00,{},{origin},{destination}\n", 800 + 20 * step))
    });
    desk.write(
        "trips.csv",
        "start,trip_seconds,origin,destination\n".to_owned() + &trips.collect::<String>(),
    );
    let scenario = |tenths: u8| {
        format!(
            "[[scenario]]\nname = '{tenths}'\ntolls = {{ 3 = {0}, 5 = {0}, 7 = {0} }}\n",
            f64::from(tenths) / 10.0
        )
    };
    let study = format!(
        "[trips]\nfiles = 'trips.csv'\n[network]\npath = '{GRID_NET}'\n[demand]\nfile = '{GRID_TRIPS}'\n[calibration]\nmethod = 'paper'\nstates = 1\n[solver]\ngap = 1e-10\n"
    );
    desk.write("study.toml", study + &(0..16).map(scenario).collect::<String>());
    desk.succeed(&RUN);
    let known = [
        1672.0, 1671.3, 1646.8, 1584.3, 1505.0, 1390.0, 1390.0, 1390.0, 1280.6, 1091.8, 1070.0, 1070.0,
        1000.8, 845.1, 818.3, 657.5,
    ];
    assert_all_near(
        desk.rows("out/scenarios.csv")
            .iter()
            .filter(|row| row.text("case") == "A")
            .map(|row| row.number("capacity")),
        &known,
        0.1,
    );
}
