//! Which files of a folder are results of ours, as its `summary.json` lists them. No other file is ever touched.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Component, Path, PathBuf};

use serde::Deserialize;

use crate::Warning;

pub(crate) const SUMMARY: &str = "summary.json";

/// Paths within a folder.
pub(super) type Files = BTreeSet<PathBuf>;

#[derive(Deserialize)]
pub(super) struct Listing {
    #[serde(rename = "alphamax_version")]
    _version: String,
    /// The files and folders at the top.
    files: Files,
    /// The files in those folders. The first releases did not list them.
    nested_files: Option<Files>,
    #[serde(default)]
    cases: Vec<serde_json::Value>,
    #[serde(default)]
    pub warnings: Vec<Warning>,
}

impl Listing {
    pub fn of(folder: &Path) -> Option<Self> {
        serde_json::from_slice(&fs::read(folder.join(SUMMARY)).ok()?).ok()
    }
}

/// Every file under `folder`. A link to a folder is not followed.
pub(super) fn files_under(folder: &Path) -> std::io::Result<Files> {
    let mut files = Files::new();
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let name = PathBuf::from(entry.file_name());
        match entry.file_type()?.is_dir() {
            true => files.extend(files_under(&entry.path())?.iter().map(|inner| name.join(inner))),
            false => _ = files.insert(name),
        }
    }
    Ok(files)
}

/// Those of the results in `folder`, with the summary and any runs inside it. There are none if it has no summary.
pub(super) fn listed_in(folder: &Path) -> Files {
    let Some(Listing { files, nested_files, cases, .. }) = Listing::of(folder) else { return Files::new() };
    let is_inside = |path: &PathBuf| {
        path.components().all(|part| matches!(part, Component::Normal(_))) && path.file_name().is_some()
    };
    let mut all = Files::from([SUMMARY.into()]);
    for entry in files.into_iter().filter(is_inside) {
        let path = folder.join(&entry);
        all.extend(listed_in(&path).iter().map(|inner| entry.join(inner)));
        let unlisted =
            nested_files.is_none().then(|| files_under(&path).ok()).flatten().into_iter().flatten();
        all.extend(unlisted.map(|inner| entry.join(inner)).filter(|path| has_our_name(folder, path, &cases)));
        all.extend((!path.is_dir()).then_some(entry));
    }
    all.extend(nested_files.into_iter().flatten().filter(is_inside));
    all
}

/// Whether a release that did not list its nested files wrote any by this name, in a run of these `cases`.
fn has_our_name(folder: &Path, path: &Path, cases: &[serde_json::Value]) -> bool {
    let parts: Vec<_> = path.iter().filter_map(|part| part.to_str()).collect();
    let is_among = |name: &str, ending: &str, stems: &str| {
        name.strip_suffix(ending).is_some_and(|stem| stems.split_whitespace().any(|own| own == stem))
    };
    const CHARTS: &str = "capacity curve sensitivity loads hours spread fit_curve fit_times fit_counts \
        trend_threshold trend_state trend_capacity trend_capacity_fixed";
    match parts[..] {
        ["charts", name] => is_among(name, ".svg", CHARTS),
        ["gis", name] => is_among(name, ".geojson", "links zones scenario_links"),
        ["fit", name] => is_among(name, ".csv", "times links counts sites raised_caps curve"),
        ["gmns", name] => is_among(name, ".csv", "zone node link movement config demand"),
        ["tntp", name] => name == "ids.csv" || is_among(name, ".tntp", "export_net export_trips export_node"),
        ["cases", case, name]
            if cases.iter().any(|own| {
                case.split_once('-').is_some_and(|(kind, name)| own["kind"] == kind && own["case"] == name)
            }) =>
        {
            name == "od.omx" || is_among(name, ".csv", "links bottlenecks od zones")
        }
        ["travel_times", name] => {
            let parts = (0..).map(|number| format!("part-{number:04}.parquet"));
            parts.take_while(|part| folder.join("travel_times").join(part).is_file()).any(|part| part == name)
        }
        _ => false,
    }
}
