//! `report.html`: one file that makes no request. The templates escape all text.

mod data;

use std::collections::BTreeMap;

use minijinja::value::Serde;
use minijinja::{AutoEscape, Environment, UndefinedBehavior, context};
use serde_json::{Value, json};

use super::charts::Chart;
use super::geometry::Geometry;
use super::saved::{Row, Saved, Solved};
use crate::trips::Reason;
use crate::words::{grouped, percent, vehicles};
use crate::{Error, Result};

/// The page's long tables have so many rows. The files have all.
const ROWS_SHOWN: usize = 100;
const TABLES: [&str; 11] = [
    "trend",
    "bottleneck_changes",
    "differences",
    "scenarios",
    "one_more_lane",
    "capacity",
    "states",
    "sensitivity",
    "sweep",
    "bottlenecks",
    "od",
];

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
        all.add_filter(
            "signed",
            filter(|value| {
                format!(
                    "{}{}",
                    if value >= 0.005 { "+" } else { "" },
                    vehicles(if value.abs() < 0.005 { 0.0 } else { value })
                )
            }),
        );
        all.add_filter(
            "change",
            filter(|share| format!("{:+.1}%", if share.abs() < 5e-4 { 0.0 } else { 100.0 * share })),
        );
        all.add_filter("scientific", filter(|value| format!("{value:.0e}")));
        all.add_filter(
            "percent",
            filter(|share| if share < 0.0 { format!("{:.1}%", 100.0 * share) } else { percent(share, 1.0) }),
        );
        all.add_filter("fixed", |value: Option<f64>, places: usize| {
            value.map_or("–".to_owned(), |value| format!("{value:.places$}"))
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
        for (name, order) in TABLES
            .map(|name| (name, if name == "od" { "flow" } else { "" }))
            .into_iter()
            .chain([("thresholds", "trips")])
        {
            let rows = saved.rows(&format!("{name}.csv"))?;
            let mut sorted: Vec<_> = rows.iter().collect();
            let weight = |row: &Row| match name {
                "bottleneck_changes" => {
                    (row.number("price").max(0.0) - row.number("baseline_price").max(0.0)).abs()
                }
                "differences" => f64::from(row.text("what") == "setting"),
                _ => row.number(order),
            };
            sorted.sort_by(|a, b| weight(b).total_cmp(&weight(a)));
            let most =
                if ["bottlenecks", "bottleneck_changes", "differences", "thresholds", "od"].contains(&name) {
                    ROWS_SHOWN
                } else {
                    usize::MAX
                };
            counts.insert(name, sorted.len());
            tables.insert(name, sorted.into_iter().take(most).map(|row| row.object()).collect::<Vec<_>>());
        }
        let names: BTreeMap<&str, &str> = geometry
            .iter()
            .flat_map(|geometry| &geometry.zones)
            .filter_map(|zone| Some((zone.id.as_str(), zone.name.as_deref()?)))
            .collect();
        let columns: Vec<&str> = classes.iter().filter_map(|class| class["column"].as_str()).collect();
        let (map, pairs) =
            (geometry.and_then(|geometry| data::map(geometry, cases)), data::pairs(saved, &columns)?);
        let step = saved.rows("histograms.csv")?.iter().next().map(|city| city.number("step"));
        let (has_map, pairs_in_picker) = (map.is_some(), pairs.len());
        // No text can end the script that holds it.
        let data =
            json!({"map": map, "pairs": pairs, "names": names, "step": step, "classes": classes.len()})
                .to_string()
                .replace('<', "\\u003c");

        let mut zones: Vec<_> = cases.iter().take(1).flat_map(|case| case.zones.iter()).collect();
        zones.sort_by(|a, b| b.number("production").total_cmp(&a.number("production")));
        let busiest_zones =
            Serde(zones.into_iter().take(ROWS_SHOWN).map(|zone| zone.object()).collect::<Vec<_>>());
        let settings = saved.settings();
        let page = self.0.get_template("page.html").map_err(broken)?.render(context! {
            summary => Serde(summary), tables => Serde(tables), counts => Serde(counts), charts => Serde(charts), classes => Serde(classes), names => Serde(names),
            settings => Serde(settings), solves => Serde(cases.iter().map(|case| &case.title).collect::<Vec<_>>()), has_map, pairs_in_picker, busiest_zones,
            data => minijinja::Value::from_safe_string(data),
            style => minijinja::Value::from_safe_string(include_str!("page.css").to_owned()),
            script => minijinja::Value::from_safe_string([include_str!("page.js"), include_str!("map.js"), include_str!("picker.js")].concat()),
        });
        page.map_err(broken)
    }
}

fn broken(cause: minijinja::Error) -> Error {
    Error::new(
        format!("the report cannot be made from these results ({cause})"),
        "If their files have been changed, run the study again",
    )
}
