//! The standard test networks, proved by `certify.py` from the output files alone.

use std::path::Path;

use alphamax::{Alphas, Demand, Model, Network};

use crate::certify::{certified, files};
use crate::support::{Desk, assert_near, shared, warning_codes};

fn certify_at_each_alpha(name: &str, scale: &str, objective_at_1_5: f64) {
    let Some(shared) = shared() else { return };
    let objectives =
        ["1.0005", "1.05", "1.5", "3", "10", "100"].map(|alpha| certified(&shared, name, scale, alpha));
    assert_near(objectives[2], objective_at_1_5, 2e-6 * objective_at_1_5.abs());
}

#[test]
fn sioux_falls_is_certified() {
    certify_at_each_alpha("SiouxFalls", "1", -1_148_547.4);
}

#[test]
fn anaheim_is_certified() {
    certify_at_each_alpha("Anaheim", "1", -791_112.3);
}

#[test]
fn winnipeg_is_certified() {
    certify_at_each_alpha("Winnipeg-Asymmetric", "0.04", -323_892.7);
}

#[test]
fn physical_capacities_are_the_known_ones() {
    let Some(shared) = shared() else { return };
    for (name, expected) in [("SiouxFalls", 339_991.0), ("Anaheim", 138_432.0)] {
        let [network, demand] = files(&shared, name);
        let (network, demand) = (Network::read(network).unwrap(), Demand::read(demand).unwrap());
        let model = Model::new(&network, &demand, &Default::default()).unwrap();
        assert_near(model.physical(&Default::default()).unwrap().capacity(), expected, 1e-4 * expected);
    }
}

#[test]
fn gmns_and_tntp_give_the_same_objective() {
    let Some(shared) = shared() else { return };
    let (desk, folder) = (Desk::new(), shared.join("data/gmns/Sioux_Falls"));
    let demand = folder.join("demand.csv");
    desk.succeed(&[
        "solve",
        "--network",
        folder.to_str().unwrap(),
        "--demand",
        demand.to_str().unwrap(),
        "--alpha",
        "1.5",
        "--out",
        "out",
    ]);
    assert_near(desk.json("out/summary.json")["objective"].as_f64().unwrap(), -1_148_547.4, 2.0);
}

#[test]
fn the_thread_count_changes_no_byte() {
    let Some(shared) = shared() else { return };
    let (desk, [network, demand]) = (Desk::new(), files(&shared, "Anaheim"));
    for command in [
        &["solve", "--alpha", "2", "--paths"][..],
        &["sweep", "--alphas", "1.1:2:5"],
        &["capacity", "ultimate"],
        &["assign"],
    ] {
        for (threads, out) in [(1, "one"), (5, "five")] {
            let args = [command, &["--network", &network, "--demand", &demand, "--out", out]].concat();
            assert_eq!(desk.run_on_threads(threads, &args).code, 0);
        }
        assert!(desk.tree("one") == desk.tree("five"), "{command:?}");
    }
}

/// Runs a command on a standard network, and gives its summary.
fn summary(shared: &Path, name: &str, command: &[&str]) -> serde_json::Value {
    let (desk, [network, demand]) = (Desk::new(), files(shared, name));
    desk.succeed(&[command, &["--network", &network, "--demand", &demand, "--out", "out"]].concat());
    desk.json("out/summary.json")
}

#[test]
fn sioux_falls_has_a_range_of_tied_capacities() {
    let Some(shared) = shared() else { return };
    let tied = summary(&shared, "SiouxFalls", &["solve", "--alpha", "1.5", "--tie-range"]);
    assert_eq!(tied["ties_possible"], true);
    assert_near(tied["capacity_low"].as_f64().unwrap(), 250_750.0, 100.0);
    assert_near(tied["capacity_high"].as_f64().unwrap(), 298_325.0, 100.0);
    assert_eq!(
        summary(&shared, "SiouxFalls", &["solve", "--alpha", "1.5", "--entropy", "10"])["ties_possible"],
        false
    );
    assert_eq!(summary(&shared, "Anaheim", &["solve", "--alpha", "1.5"])["ties_possible"], false);
}

#[test]
fn assignments_reach_the_best_known_objectives() {
    let Some(shared) = shared() else { return };
    let chicago = ["--distance-factor", "0.04", "--toll-factor", "0.02"];
    for (name, factors, best) in [
        ("Winnipeg", &[][..], 827_911.494_6),
        ("Barcelona", &[], 1_265_654.922),
        ("Chicago-Sketch", &chicago, 17_313_018.738_7),
    ] {
        let assigned = summary(&shared, name, &[&["assign", "--gap", "1e-8"], factors].concat());
        assert_near(assigned["objective"].as_f64().unwrap(), best, 2e-8 * best);
        assert!(!warning_codes(&assigned).contains(&"placeholder_capacities"));
    }
}

#[test]
fn placeholder_capacities_are_called_out() {
    let Some(shared) = shared() else { return };
    assert!(
        warning_codes(&summary(&shared, "Winnipeg", &["solve", "--alpha", "1.5", "--gap", "1e-3"]))
            .contains(&"placeholder_capacities")
    );
}

#[test]
fn other_units_give_the_same_answer_rescaled() {
    let Some(shared) = shared() else { return };
    let [network, demand] = files(&shared, "Anaheim");
    let (network, demand) = (Network::read(network).unwrap(), Demand::read(demand).unwrap());
    for (flow, time) in [(1.0, 1.0), (1.0 / 3600.0, 60.0), (1e6, 1e-6), (1e-6, 1e6)] {
        let mut rescaled = Network::default();
        for mut link in network.links().iter().cloned() {
            (link.capacity, link.free_flow_time) = (flow * link.capacity, time * link.free_flow_time);
            rescaled.add_link(link).unwrap();
        }
        for zone in network.zones() {
            rescaled.add_zone(zone.clone(), zone.as_str()).unwrap();
            rescaled.bar_through_traffic(zone.as_str());
        }
        let model =
            Model::new(&rescaled, &demand.clone().scaled(flow).unwrap(), &Default::default()).unwrap();
        let solution = model.solve(&Alphas::uniform(1.5).unwrap(), &Default::default()).unwrap();
        assert_near(solution.objective() / (flow * time), -791_112.3, 1.0);
        assert_near(solution.capacity() / flow, 136_769.5, 3.0);
        assert!(solution.iterations() < 40);
    }
}
