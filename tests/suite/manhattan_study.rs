//! The example study of Manhattan, which the tests and the long checks share.

use std::path::Path;

use crate::support::Desk;

/// The example study, pointed at the shared copy of its inputs.
pub fn desk_with_example(shared: &Path, edit: impl Fn(String) -> String) -> Desk {
    let (desk, mut study) = (Desk::new(), include_str!("../../examples/manhattan.toml").to_owned());
    for start in ["\"trips/", "\"zones/", "\"manhattan-gmns", "\"counts.csv"] {
        study = study.replace(start, &format!("\"{}/{}", shared.join("data/nyc").display(), &start[1..]));
    }
    desk.write("study.toml", edit(study));
    desk
}

/// The same with the network as it is given, and an assumed demand.
pub fn desk_with_study(shared: &Path, edit: impl Fn(String) -> String) -> Desk {
    desk_with_example(shared, |mut study| {
        study.replace_range(
            study.find("[counts]").unwrap()..study.find("[calibration]").unwrap(),
            "[demand]\ntotal = 150000\n",
        );
        edit(study)
    })
}

pub const NO_SENSITIVITY: &str = "[sensitivity]\nenabled = false\n";

pub fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}
