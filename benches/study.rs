//! A whole fitted study of Manhattan, beside the same study unfitted: `cargo bench --bench study`.

mod support;

use std::process::Command;

use support::{ALPHAMAX, in_turn, measure, print_heading, print_row, shared, wanted};

fn main() {
    let mut fitted = include_str!("../examples/manhattan.toml").replace("manhattan-gmns", "manhattan-named");
    for start in ["trips/", "zones/", "manhattan-named", "counts.csv"] {
        fitted = fitted
            .replace(&format!("\"{start}"), &format!("\"{}/{start}", shared().join("data/nyc").display()));
    }
    let mut unfitted = fitted.clone();
    let [counts, calibration] =
        ["[counts]", "[calibration]"].map(|table| fitted.find(table).expect("the example has this table"));
    unfitted.replace_range(counts..calibration, "[demand]\ntotal = 150000\n");
    let run = |study: &str| {
        let folder = tempfile::tempdir().expect("there is a temporary folder");
        std::fs::write(folder.path().join("study.toml"), study).expect("it can be written");
        measure(Command::new(ALPHAMAX).args(["run", "study.toml", "--out", "out"]).current_dir(&folder))
    };
    if wanted("manhattan", true) {
        print_heading();
        print_row(
            "`run` of Manhattan, fitted; the same unfitted",
            in_turn(|| run(&fitted), || run(&unfitted)),
        );
    }
}
