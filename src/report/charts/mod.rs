//! The charts. Each is drawn twice, for a laptop and for a phone, so that its text is never shrunk.

mod canvas;
mod capacity;
mod fit;
mod loads;
mod trend;
mod trips;

use std::collections::BTreeMap;

use serde_json::Value;

pub(super) use canvas::Chart;

use crate::Result;
use crate::results::saved::Rows;

const WIDTHS: [f64; 2] = [860.0, 370.0];

/// By name: each chart that the results have figures for, wide and narrow. `rows` gives a table by its file's name.
pub(super) fn all(
    summary: &Value,
    rows: impl Fn(&str) -> Result<Rows>,
) -> Result<BTreeMap<&'static str, [Chart; 2]>> {
    let cases = rows("capacity.csv")?.finished();
    let sensitivity = rows("sensitivity.csv")?;
    let periods = rows("periods.csv")?;
    let curve = rows(if summary["command"] == "sweep" { "sweep.csv" } else { "curve.csv" })?;
    let histograms = rows("histograms.csv")?;
    let links = rows("links.csv")?;
    let mut charts = BTreeMap::new();
    let mut add = |name, draw: &dyn Fn(f64) -> Option<Chart>| {
        if let [Some(wide), Some(narrow)] = WIDTHS.map(draw) {
            charts.insert(name, [wide, narrow]);
        }
    };
    add("capacity", &|width| capacity::bars(&cases, width));
    add("curve", &|width| capacity::curve(&curve, &cases, summary, width));
    add("sensitivity", &|width| capacity::sensitivity(&sensitivity, &cases, width));
    add("loads", &|width| loads::histogram(&links, width));
    add("hours", &|width| trips::hours(&periods, summary, width));
    add("spread", &|width| trips::spread(&histograms, summary, width));
    let base_year = &summary["fit"];
    let time_curve = rows("fit/curve.csv")?;
    add("fit_curve", &|width| fit::time_curve(&time_curve, &cases, base_year, width));
    for (name, file, labels) in [
        ("fit_times", "fit/times.csv", ["Today's trip times, by pair", "minutes"]),
        ("fit_counts", "fit/counts.csv", ["Today's flows, by count site", "veh/h"]),
    ] {
        let points = rows(file)?;
        add(name, &|width| fit::scatter(&points, base_year, labels, width));
    }
    let trend = rows("trend.csv")?;
    for (name, label) in [
        ("trend_threshold", "Threshold alpha"),
        ("trend_state", "State alpha"),
        ("trend_capacity", "Vehicles an hour, at own alphas"),
        ("trend_capacity_fixed", "Vehicles an hour, at fixed alphas"),
    ] {
        add(name, &|width| trend::lines(&trend, &name["trend_".len()..], label, width));
    }
    Ok(charts)
}

/// The greatest that is a number, or 0.
fn most(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(0.0, f64::max)
}
