//! What a fit does with single streets: traffic from outside, windows, schemes' ranges, and flows that counts do not bear out.

use crate::small_cities::City;
use crate::support::{Desk, Row, assert_all_near, assert_near, warning_codes};

const QUICK: &str = "[sensitivity]\nenabled = false\n";

fn today(desk: &Desk) -> (String, Vec<Row>) {
    let state = desk.json("out/summary.json")["fit"]["today"].to_string();
    let links = desk.rows("out/fit/links.csv").into_iter().filter(|row| row.text("state") == state);
    (state.clone(), links.collect())
}

#[test]
fn traffic_from_outside_uses_the_motorway_and_the_cases_use_the_validated_flows() {
    let desk = City::new(1).run(QUICK);
    let (summary, (state, links)) = (desk.json("out/summary.json"), today(&desk));
    assert_eq!(summary["left_out"]["no_route"]["pairs"], 0);
    let pairs = desk.rows(format!("out/cases/state-{state}/od.csv"));
    let routed_share = 1.0 - summary["fit"]["network"]["background_share"].as_f64().unwrap();
    let background = &desk.json("out/network.json")["background"]["flows"];
    // Links 3 and 4 are the motorway, out and in. Only the gateway's trips and those of zone 10 can use it.
    for (link, end) in [(2, "destination"), (3, "origin")] {
        let flow = |zone| {
            pairs.iter().filter(|pair| pair.text(end) == zone).map(|pair| pair.number("flow")).sum::<f64>()
        };
        assert!(flow("10") > 0.0 && flow("gateway-1") > 0.0);
        let routed = links[link].number("flow") - background[link].as_f64().unwrap();
        assert_near(routed / routed_share / (flow("10") + flow("gateway-1")), 1.0, 1e-4);
    }
    let solved = desk.column(&format!("out/cases/state-{state}/links.csv"), "flow");
    assert_all_near(links.iter().map(|link| link.number("flow")), &solved, 0.01);
    for case in desk.rows("out/capacity.csv") {
        let flows =
            desk.column(&format!("out/cases/{}-{}/od.csv", case.text("kind"), case.text("case")), "flow");
        assert_near(flows.iter().sum(), case.number("capacity"), 1e-6);
    }
}

#[test]
fn the_power_and_the_links_share_of_delay_are_the_studys() {
    for share in [0.1, 0.8] {
        let desk = City::new(1).run(&format!("power = 2.5\nlink_share = {share}\n{QUICK}"));
        let (network, (_, today)) = (desk.json("out/network.json"), today(&desk));
        assert_near(network["areas"][0][0]["power"].as_f64().unwrap(), 2.5, 1e-6);
        let [mut own, mut all] = [0.0; 2];
        for (link, row) in network["links"].as_array().unwrap().iter().zip(&today) {
            let ([free, b, power], flow) =
                ([0, 1, 2].map(|part| link[4][part].as_f64().unwrap()), row.number("flow"));
            own += flow * free * b * (flow / link[3].as_f64().unwrap_or(f64::INFINITY)).powf(power);
            all += flow * (row.number("time") - free);
        }
        assert_near(own / all, share, 0.02);
    }
}

#[test]
fn each_window_has_its_own_level_and_direction() {
    let windows =
        "[periods]\nwindows = { am = 'weekday 07-10', pm = 'weekday 16-19', night = 'weekday 22-05' }\n";
    // Only eastbound trips can use the ramp, which is narrowed until they fill it in the morning.
    let desk = City::new(1).write(&format!("{windows}{QUICK}"));
    let narrowed = desk.read("net/link.csv").replacen("primary,1600", "primary,300", 1);
    desk.write("net/link.csv", narrowed);
    let printed = desk.succeed(&["run", "study.toml", "--out", "out"]);
    let rows = desk.rows("out/windows.csv");
    let of = |window: &str, case: &str| {
        rows.iter().find(|row| row.text("window") == window && row.text("case") == case).unwrap()
    };
    assert_all_near(
        ["am", "night"].map(|window| of(window, "A").number("demand") / of("pm", "A").number("demand")),
        &[1.0, 0.3],
        0.01,
    );
    assert!(of("night", "D").number("capacity") > 2.0 * of("night", "D").number("demand"), "{printed}");
    assert!(of("am", "B").number("same_pattern") < 0.98 * of("pm", "B").number("same_pattern"), "{printed}");
    assert!(
        of("night", "A").text("los") == "A" && of("am", "A").text("los") > "A" && rows.len() == 12,
        "{printed}"
    );
    assert!(
        printed.contains("am (weekday 07-10)") && desk.read("out/report.html").contains("id=\"windows\"")
    );

    let study = desk.read("study.toml");
    desk.write("study.toml", study.replace("weekday 16-19", "weekend 16-19"));
    desk.refuse(
        &["run", "study.toml", "--out", "none"],
        &["periods.windows.pm", "no trip starts in weekend 16-19"],
    );
    desk.write("study.toml", study.replace("weekday 16-19", "evening"));
    desk.refuse(&["check", "study.toml"], &["periods.windows.pm", "weekday 07-10"]);
}

#[test]
fn a_scheme_has_a_range_and_one_that_isolates_a_corner_cuts_off_no_trip() {
    // Links 5 to 8 are all those of the south-west corner.
    let schemes = "[[scenario]]\nname = 'corner'\nclose = [5, 6, 7, 8]\n\
        [[scenario]]\nname = 'more'\ndemand_factor = 1.1\n[[scenario]]\nname = 'nothing'\ndemand_factor = 1.0\n";
    let desk = City::new(1).run(&format!("{QUICK}{schemes}"));
    let [corner, more, nothing] = &desk.rows("out/scenario_today.csv")[..] else { panic!() };
    assert!(corner.number("cut_off") == 0.0 && nothing.text("changed") == "false");
    assert!(
        ["base_minutes", "minutes_low", "minutes", "minutes_high"]
            .map(|column| more.number(column))
            .is_sorted_by(|a, b| a < b)
    );
    let moved = desk.rows("out/scenario_links.csv");
    assert!(moved.iter().all(|row| row.text("scenario") != "nothing"));
    let closed = moved
        .iter()
        .filter(|row| row.text("scenario") == "corner" && (5.0..=8.0).contains(&row.number("link")));
    assert!(closed.clone().count() >= 4 && closed.clone().all(|row| row.number("flow") == 0.0));
}

#[test]
fn flows_that_do_worse_than_a_share_of_capacity_name_no_bottleneck() {
    let desk = City { count: |capacity, _| 0.35 * capacity, ..City::new(1) }.run(QUICK);
    let summary = desk.json("out/summary.json");
    assert!(warning_codes(&summary).contains(&"flows_unsound") && !desk.rows("out/corridors.csv").is_empty());
    assert_eq!(summary["headline"]["bottlenecks"], serde_json::json!([]));
    let page = desk.read("out/report.html");
    assert!(
        page.contains("too unsure to name a bottleneck")
            && !page.contains("The worst bottleneck in the model")
    );
}
