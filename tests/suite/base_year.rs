//! The base year: what is called today, what its states are named, and what is kept from the fit.

use crate::headline::demo;
use crate::study::RUN;
use crate::support::{Desk, assert_near};
use crate::trip_files::CALIBRATE;

const NO_SENSITIVITY: &str = "[sensitivity]\nenabled = false\n";

/// Multiplies each hour's count in the demo's file by `factor`, which is given its site's number and the hour.
fn scale_counts(desk: &Desk, factor: impl Fn(&str, usize) -> f64) {
    let text = desk.read("inputs/counts.csv");
    let header: Vec<&str> = text.lines().next().unwrap().split(',').collect();
    let line = |line: &str| {
        let site = line.split(',').next().unwrap();
        let cell = |(cell, name): (&str, &&str)| match (
            name.strip_prefix('h').and_then(|hour| hour.parse().ok()),
            cell.parse::<f64>(),
        ) {
            (Some(hour), Ok(count)) => (factor(site, hour) * count).to_string(),
            _ => cell.to_owned(),
        };
        line.split(',').zip(&header).map(cell).collect::<Vec<_>>().join(",") + "\n"
    };
    desk.write("inputs/counts.csv", text.lines().map(line).collect::<String>());
}

#[test]
fn held_out_sites_change_nothing_but_their_own_scores() {
    let (desk, _) = demo(|study| study + NO_SENSITIVITY);
    let counts = desk.rows("out/fit/counts.csv");
    let is_held_out =
        |links: &str| counts.iter().any(|row| row.text("link") == links && row.text("held_out") == "true");
    let is_used =
        |links: &str| counts.iter().any(|row| row.text("link") == links && row.text("held_out") == "false");
    let sites = desk.rows("out/fit/sites.csv");
    let held_out: Vec<&str> = sites
        .iter()
        .filter(|site| is_held_out(site.text("links")) && !is_used(site.text("links")))
        .map(|site| site.text("site").split(' ').next().unwrap())
        .collect();
    assert!(held_out.len() > 10);
    scale_counts(&desk, |site, hour| if held_out.contains(&site) && hour < 6 { 3.0 } else { 1.0 });
    desk.succeed(&RUN);
    for (name, is_same) in [("fit/counts", false), ("fit/links", true), ("states", true), ("capacity", true)]
    {
        assert_eq!(
            desk.read(&format!("out/{name}.csv")) == desk.read(&format!("out/previous/{name}.csv")),
            is_same,
            "{name}"
        );
    }
}

#[test]
fn an_expansion_is_of_the_state_that_is_today() {
    let (desk, _) =
        demo(|study| study.replace("[fit]", "[demand]\nexpansion = 100\n[fit]\ntoday = 2") + NO_SENSITIVITY);
    let assert_of_state_2 = || {
        let summary = desk.json("out/summary.json");
        let trips = desk.column("out/states.csv", "trips")[1];
        assert_eq!(summary["fit"]["today"], 2);
        let hourly = trips / summary["demand"]["hours_observed"].as_f64().unwrap();
        assert_near(desk.column("out/capacity.csv", "current_demand")[0], 100.0 * hourly, 1e-6);
    };
    assert_of_state_2();
    // Now the counts make it today, though it is not the slowest.
    desk.write("study.toml", desk.read("study.toml").replace("[fit]\ntoday = 2", ""));
    scale_counts(&desk, |_, hour| if (10..16).contains(&hour) { 4.0 } else { 1.0 });
    desk.succeed(&RUN);
    assert_of_state_2();
}

#[test]
fn a_scheme_of_nothing_moves_no_traffic_on_a_network_as_given() {
    let scheme = "[[scenario]]\nname = 'Nothing'\ndemand_factor = 1.0\n";
    let (desk, _) = demo(|study| study.replace("[fit]", "") + NO_SENSITIVITY + scheme);
    assert_eq!([desk.rows("out/scenario_links.csv"), desk.rows("out/scenario_zones.csv")], [[], []]);
    assert_eq!(desk.column("out/scenarios.csv", "change"), [0.0; 7]);

    // Its trips are so quick that the physical capacity sets what class B allows.
    let (cases, headline) = (desk.rows("out/capacity.csv"), &desk.json("out/summary.json")["headline"]);
    assert_eq!(cases[1].text("same_pattern"), cases[3].text("capacity"));
    assert!(
        headline["classes"][1]["is_capped"] == true && desk.read("out/report.html").contains("<small>capped")
    );
}

#[test]
fn a_states_name_agrees_with_its_hours() {
    // The slow hours of a weekday, and of a day at the weekend.
    for (weekday, weekend, name) in [
        (&[7..10, 16..19][..], 0..0, "heavy (peak hours)"),
        (&[10..16, 19..20], 9..20, "heavy (off-peak daytime)"),
        (&[8..12, 12..20], 10..20, "heavy (daytime)"),
        (&[10..16, 16..20], 9..20, "heavy"),
    ] {
        let mut trips = "start,trip_seconds,origin,destination\n".to_owned();
        for (day, hour, minute) in (0..14 * 24 * 20).map(|trip| (trip / 480, trip / 20 % 24, trip % 20)) {
            let is_slow = if day % 7 < 5 {
                weekday.iter().any(|hours| hours.contains(&hour))
            } else {
                weekend.contains(&hour)
            };
            let seconds = if is_slow { 1200 } else { 600 } + 5 * minute;
            trips += &format!("2024-03-{:02} {hour:02}:{minute:02},{seconds},a,b\n", 4 + day);
        }
        let desk = Desk::new();
        desk.write("trips.csv", trips);
        desk.write("study.toml", "[trips]\nfiles = 'trips.csv'\n[calibration]\nstates = 2");
        desk.succeed(&CALIBRATE);
        assert_eq!(desk.rows("out/states.csv")[1].text("name"), name);
    }
}
