//! The inputs and settings in which two runs differ.

use std::collections::{BTreeMap, BTreeSet};

use super::sides::Sides;
use crate::results::saved::Saved;

/// One input or setting that is not as in the baseline.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Difference {
    /// The run's name.
    pub run: String,
    /// Whether it is a file, and not a setting.
    pub is_input: bool,
    /// The file's name, or the setting's key in `summary.json`.
    pub key: String,
    /// The baseline's value, or its file's hash or size, if it has one.
    pub before: Option<String>,
    /// The run's.
    pub after: Option<String>,
}

fn described(run: &Saved, with_hashes: bool) -> BTreeMap<(bool, String), String> {
    let inputs = run.summary["inputs"].as_array().into_iter().flatten().filter_map(|input| {
        let hash = input["sha256"].as_str().filter(|_| with_hashes);
        Some((
            (true, input["file"].as_str()?.to_owned()),
            hash.map_or_else(|| format!("{} bytes", input["bytes"]), String::from),
        ))
    });
    // The strength of pooling is found, and not set.
    let settings = run.settings().into_iter().filter(|(key, _)| !key.starts_with("calibration.strength"));
    settings.map(|(key, value)| ((false, key), value)).chain(inputs).collect()
}

pub(super) fn between(sides: Sides) -> Vec<Difference> {
    let (name, baseline, run) = (&sides.run.name, &sides.baseline.saved, &sides.run.saved);
    let with_hashes = baseline.command() == run.command();
    let before = described(baseline, with_hashes);
    let after = described(run, with_hashes);
    let keys: BTreeSet<_> =
        before.keys().chain(after.keys()).filter(|key| before.get(*key) != after.get(*key)).collect();
    let difference = |key @ (is_input, name_of_key): &(bool, String)| Difference {
        run: name.to_owned(),
        is_input: *is_input,
        key: name_of_key.clone(),
        before: before.get(key).cloned(),
        after: after.get(key).cloned(),
    };
    keys.into_iter().map(difference).collect()
}
