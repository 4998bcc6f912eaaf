//! The standard test networks, proved by `certify.py` from the output files alone.

use std::path::{Path, PathBuf};
use std::process::Command;

use alphamax::{Demand, Model, Network};

use crate::support::{Desk, assert_near, shared};

/// The network file and the trip table of a standard network.
pub fn files(shared: &Path, name: &str) -> [String; 2] {
    let entries = std::fs::read_dir(shared.join("data/tntp").join(name)).unwrap();
    let paths: Vec<PathBuf> = entries.map(|entry| entry.unwrap().path()).collect();
    let ending = |end| {
        paths.iter().map(|path| path.to_str().unwrap()).find(|path| path.ends_with(end)).unwrap().to_owned()
    };
    ["_net.tntp", "_trips.tntp"].map(ending)
}

/// Solves, has the answer certified, and gives its objective.
fn certified(shared: &Path, name: &str, scale: &str, alpha: &str) -> f64 {
    let (desk, [network, demand]) = (Desk::new(), files(shared, name));
    desk.succeed(&[
        "solve",
        "--network",
        &network,
        "--demand",
        &demand,
        "--demand-scale",
        scale,
        "--alpha",
        alpha,
        "--paths",
        "--out",
        "out",
    ]);
    let mut certify = Command::new("python3");
    certify
        .arg("-B")
        .arg(shared.join("tools/certify.py"))
        .args([&network, &demand, alpha])
        .arg(desk.path("out"));
    let verdict = certify.args(["--demand-scale", scale]).output().unwrap();
    assert!(verdict.status.success(), "{name} at {alpha}: {}", String::from_utf8_lossy(&verdict.stderr));
    desk.json("out/summary.json")["objective"].as_f64().unwrap()
}

fn certify_at_each_alpha(name: &str, scale: &str, objective_at_1_5: f64) {
    let Some(shared) = shared() else { return };
    let objectives = ["1.05", "1.5", "3", "10"].map(|alpha| certified(&shared, name, scale, alpha));
    assert_near(objectives[1], objective_at_1_5, 2e-6 * objective_at_1_5.abs());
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
    for (threads, out) in [(1, "one"), (5, "five")] {
        let args =
            ["solve", "--network", &network, "--demand", &demand, "--alpha", "2", "--paths", "--out", out];
        assert_eq!(desk.run_on_threads(threads, &args).code, 0);
    }
    assert!(desk.tree("one") == desk.tree("five"));
}
