//! Has `certify.py` prove a solve of a standard network, from its output files alone.

use std::path::{Path, PathBuf};
use std::process::Command;

use crate::support::Desk;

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
pub fn certified(shared: &Path, name: &str, scale: &str, alpha: &str) -> f64 {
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
