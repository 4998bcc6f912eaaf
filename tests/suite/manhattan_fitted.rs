//! The fitted model of Manhattan, on real trips and counts that it has not seen. The scores are worked out here again.

use std::collections::HashMap;

use serde_json::Value;

use crate::manhattan_study::{NO_SENSITIVITY, desk_with_example, median};
use crate::support::{
    Desk, Row, assert_all_near, assert_in_fitting_page, assert_near, shared, warning_codes,
};

const RUN: [&str; 4] = ["run", "study.toml", "--out", "out"];

fn held_out(desk: &Desk, table: &str, state: &str) -> Vec<Row> {
    let rows = desk.rows(format!("out/fit/{table}.csv")).into_iter();
    rows.filter(|row| row.text("held_out") == "true" && row.text("state") == state).collect()
}

#[test]
fn one_network_reproduces_every_state() {
    let Some(shared) = shared() else { return };
    let desk = desk_with_example(&shared, |study| {
        study.replace("manhattan-gmns", "manhattan-named") + NO_SENSITIVITY
    });
    let printed = desk.succeed(&RUN);
    assert!(
        !warning_codes(&desk.json("out/summary.json")).contains(&"model_mismatch")
            && printed.contains("LOS A needs")
            && printed.contains("LOS B allows")
    );
    let mut figures = Vec::new();
    for state in ["1", "2", "3"] {
        let pairs = held_out(&desk, "times", state).into_iter().filter(|pair| pair.number("trips") >= 20.0);
        let times: Vec<[f64; 2]> =
            pairs.map(|pair| [pair.number("observed"), pair.number("modelled")]).collect();
        let errors = || times.iter().map(|[observed, modelled]| modelled / observed - 1.0);
        let (bias, error) = (median(errors().collect()), median(errors().map(f64::abs).collect()));
        let within = times
            .iter()
            .filter(|[observed, modelled]| (modelled - observed).abs() <= (0.15 * observed).max(1.0));
        let within = within.count() as f64 / times.len() as f64;
        assert!(bias.abs() <= 0.05 && error <= 0.15, "state {state}: {bias} {error}");
        figures.push(format!(
            "{} | {:+.0}% | {:.0}% | {:.0}%",
            times.len(),
            100.0 * bias,
            100.0 * error,
            100.0 * within
        ));
    }
    let sites = held_out(&desk, "counts", "3");
    let mean = |of: &dyn Fn(&Row) -> f64| sites.iter().map(of).sum::<f64>() / sites.len() as f64;
    let counted = mean(&|site| site.number("observed"));
    let total = mean(&|site| site.number("modelled")) / counted - 1.0;
    let rmse = mean(&|site| (site.number("modelled") - site.number("observed")).powi(2)).sqrt() / counted;
    assert!(total.abs() <= 0.15 && rmse <= 0.5, "{total} {rmse}");
    figures.push(format!("{:+.0}% | {:.0}%", 100.0 * total, 100.0 * rmse));
    assert_in_fitting_page(&figures);

    let demands = desk.column("out/states.csv", "demand");
    let cases = desk.rows("out/capacity.csv");
    let same_pattern = |case: usize| cases[case].number("same_pattern");
    assert_all_near([same_pattern(5) / demands[1], same_pattern(6) / demands[2]], &[1.0; 2], 0.1);
    assert!(same_pattern(0) < demands[2] && demands[2] < same_pattern(1));
    assert_near(cases[6].number("capacity") / demands[2], 1.0, 0.01);

    // A corridor has a price, and each of its links starts where the one before it ends, further along.
    let features = desk.json("out/gis/links.geojson")["features"].take();
    let roads: HashMap<&str, &Value> = features
        .as_array()
        .unwrap()
        .iter()
        .map(|road| (road["properties"]["link"].as_str().unwrap(), road))
        .collect();
    for corridor in desk.rows("out/corridors.csv") {
        let links: Vec<&Value> = corridor.text("links").split(' ').map(|id| roads[id]).collect();
        let heading = |road: &Value| {
            let line = road["geometry"]["coordinates"].as_array().unwrap();
            let along =
                |axis: usize| line[line.len() - 1][axis].as_f64().unwrap() - line[0][axis].as_f64().unwrap();
            (0.76 * along(0)).atan2(along(1))
        };
        assert!(corridor.number("mean_price") > 0.0);
        assert!(
            links.windows(2).all(|two| two[0]["properties"]["to"] == two[1]["properties"]["from"]),
            "{corridor:?}"
        );
        assert!(links.iter().all(|link| (heading(link) - heading(links[0])).cos() > -0.1), "{corridor:?}");
    }

    // Today's flows are within the caps of the solves.
    let today = desk.rows("out/fit/links.csv").into_iter().filter(|link| link.text("state") == "3");
    let caps = desk.column("out/cases/los-A/links.csv", "capacity");
    assert!(today.zip(caps).all(|(link, cap)| link.number("flow") <= cap));
}
