//! `report.html`: one file that makes no request. The templates escape all text.

mod data;
mod streets;

use std::collections::BTreeMap;

use minijinja::value::Serde;
use minijinja::{AutoEscape, Environment, UndefinedBehavior, context};
use serde_json::{Value, json};

use super::charts::Chart;
use super::geometry::Geometry;
use crate::base::words::{about, grouped, percent, signed, small_change, vehicles};
use crate::observed::trips::Reason;
use crate::results::saved::{Row, Rows, Saved, Solved};
use crate::{Error, Result};
use streets::Streets;

/// The page's long tables have so many rows. The files have all.
const ROWS_SHOWN: usize = 100;
/// The tables that are shown whole, in their files' order.
const SHORT_TABLES: [&str; 7] =
    ["trend", "scenarios", "one_more_lane", "capacity", "states", "sensitivity", "sweep"];
/// The others, each with what brings a row to the top.
const LONG_TABLES: [(&str, Weight); 6] = [
    ("corridors", |row| -row.number("rank")),
    ("bottlenecks", |row| -row.number("rank")),
    ("bottleneck_changes", |row| {
        (row.number("price").max(0.0) - row.number("baseline_price").max(0.0)).abs()
    }),
    ("differences", |row| f64::from(row.text("what") == "setting")),
    ("od", |row| row.number("flow")),
    ("thresholds", |row| row.number("trips")),
];

type Weight = fn(Row) -> f64;

fn top(rows: &Rows, weight: Weight) -> Vec<BTreeMap<String, Value>> {
    let mut weighed: Vec<_> = rows.iter().map(|row| (weight(row), row)).collect();
    weighed.sort_by(|(a, _), (b, _)| b.total_cmp(a));
    weighed.into_iter().take(ROWS_SHOWN).map(|(_, row)| row.object()).collect()
}

macro_rules! templates {
    ($($name:literal),+) => { [$(($name, include_str!($name))),+] };
}

pub(super) struct Templates(Environment<'static>);

impl Templates {
    pub fn new() -> Result<Self> {
        let mut all = Environment::new();
        all.set_undefined_behavior(UndefinedBehavior::Chainable);
        all.set_auto_escape_callback(|_| AutoEscape::Html);
        let own = templates!(
            "page.html",
            "parts.html",
            "answer.html",
            "headline.html",
            "streets.html",
            "validation.html",
            "map.html",
            "trips.html",
            "tables.html",
            "basis.html",
            "changes.html",
            "schemes.html"
        );
        for (name, source) in own.into_iter().chain([("chart.svg", include_str!("../charts/chart.svg"))]) {
            all.add_template(name, source).map_err(broken)?;
        }
        let filter = |show: fn(f64) -> String| move |value: Option<f64>| value.map_or("–".to_owned(), show);
        all.add_filter("grouped", filter(grouped));
        all.add_filter("vehicles", filter(vehicles));
        all.add_filter("signed", signed);
        all.add_global("same_pattern_noise", super::schemes::SAME_PATTERN_NOISE);
        all.add_filter("small_change", filter(small_change));
        all.add_filter(
            "change",
            filter(|share| format!("{:+.1}%", if share.abs() < 5e-4 { 0.0 } else { 100.0 * share })),
        );
        all.add_filter(
            "points",
            filter(|points| if points.abs() <= 0.5 { "0%".to_owned() } else { format!("{points:+.0}%") }),
        );
        all.add_filter("scientific", filter(|value| format!("{value:.0e}")));
        all.add_filter(
            "percent",
            filter(|share| if share < 0.0 { format!("{:.1}%", 100.0 * share) } else { percent(share, 1.0) }),
        );
        all.add_filter("fixed", |value: Option<f64>, decimals: usize| {
            value.map_or("–".to_owned(), |value| format!("{value:.decimals$}"))
        });
        all.add_filter("about", |value: f64, low: Option<f64>, high: Option<f64>| {
            about(value, low.zip(high).map(|(low, high)| high - low))
        });
        all.add_filter("meaning", |name: &str| Reason::named(name).map_or("", Reason::meaning).to_owned());
        Ok(Self(all))
    }

    pub fn svg(&self, chart: &Chart) -> Result<String> {
        self.0
            .get_template("chart.svg")
            .and_then(|template| template.render(context! { chart => Serde(chart) }))
            .map_err(broken)
    }

    pub fn page(
        &self,
        saved: &Saved,
        charts: &BTreeMap<&str, [Chart; 2]>,
        geometry: Option<&Geometry>,
        cases: &[Solved],
    ) -> Result<String> {
        let summary = &saved.summary;
        let classes: Vec<&Value> = summary["calibration"]["thresholds"]
            .as_array()
            .into_iter()
            .flatten()
            .filter(|each| each["class"].is_string())
            .collect();
        let mut tables = BTreeMap::new();
        let mut counts = BTreeMap::new();
        for name in SHORT_TABLES {
            tables.insert(name, saved.rows(&format!("{name}.csv"))?.iter().map(Row::object).collect());
        }
        for (name, weight) in LONG_TABLES {
            let rows = saved.rows(&format!("{name}.csv"))?;
            counts.insert(name, rows.iter().len());
            tables.insert(name, top(&rows, weight));
        }
        let names: BTreeMap<&str, &str> = geometry
            .iter()
            .flat_map(|geometry| &geometry.zones)
            .filter_map(|zone| Some((zone.id.as_str(), zone.name.as_deref()?)))
            .collect();
        let columns: Vec<&str> = classes.iter().filter_map(|class| class["column"].as_str()).collect();
        let streets = Streets::read(saved)?;
        let map = geometry.and_then(|geometry| data::map(geometry, cases, &streets));
        let pairs = data::pairs(saved, &columns)?;
        let step = saved.rows("histograms.csv")?.iter().next().map(|city| city.number("step"));
        let has_map = map.is_some();
        let pairs_in_picker = pairs.len();
        // No text can end the script that holds it.
        let data =
            json!({"map": map, "pairs": pairs, "names": names, "step": step, "classes": classes.len()})
                .to_string()
                .replace('<', "\\u003c");

        let busiest_zones = Serde(
            cases.first().map_or_else(Vec::new, |case| top(&case.zones, |zone| zone.number("production"))),
        );
        let settings = saved.settings();
        let page = self.0.get_template("page.html").map_err(broken)?.render(context! {
            summary => Serde(summary), tables => Serde(tables), counts => Serde(counts), charts => Serde(charts), classes => Serde(classes), names => Serde(names),
            settings => Serde(settings), solves => Serde(cases.iter().map(|case| &case.title).collect::<Vec<_>>()), has_map, pairs_in_picker, busiest_zones,
            schemes => Serde(streets.schemes()), select_links => Serde(streets.select_links()),
            data => minijinja::Value::from_safe_string(data),
            style => minijinja::Value::from_safe_string(include_str!("page.css").to_owned()),
            script => minijinja::Value::from_safe_string([include_str!("page.js"), include_str!("labels.js"), include_str!("views.js"), include_str!("map.js"), include_str!("picker.js")].concat()),
        });
        page.map_err(broken)
    }
}

fn broken(cause: minijinja::Error) -> Error {
    Error::damaged(
        "the report cannot be made from these results",
        cause,
        "If their files have been changed, run the study again",
    )
}
