//! Finds the traffic states of a study's trips, and the pairs that suffer most.
//! With no study file it uses the demo's invented city.
//!
//!     cargo run --example calibrate [STUDY]

use std::error::Error;

use alphamax::Study;

fn main() -> Result<(), Box<dyn Error>> {
    let scratch = tempfile::tempdir()?;
    let path = match std::env::args_os().nth(1) {
        Some(path) => path.into(),
        None => alphamax::demo::write(&scratch)?,
    };
    let found = Study::read(path)?.calibrate(&|_| {})?;
    println!("{} of {} rows kept", found.trips.kept, found.trips.read);
    for (number, state) in (1..).zip(&found.calibration.states) {
        println!("state {number}, {}: alpha {:.2}, {}", state.name, state.alpha, state.hours);
    }

    let mut pairs = found.calibration.pairs;
    pairs.sort_by(|a, b| b.thresholds[0].alpha.total_cmp(&a.thresholds[0].alpha));
    for pair in pairs.iter().take(3) {
        println!(
            "{} to {}: the median trip takes {:.2} times free flow",
            pair.origin, pair.destination, pair.thresholds[0].alpha
        );
    }
    Ok(())
}
