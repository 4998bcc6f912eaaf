//! The page's parts for each scheme and each select link analysis: its short tables, and its view of the map.

use std::collections::{BTreeMap, HashMap, HashSet};

use serde::Serialize;
use serde_json::{Value, json};

use super::data::short;
use crate::Result;
use crate::base::words::distinct;
use crate::report::streets::TODAY;
use crate::results::saved::{Row, Rows, Saved};

/// Each list on the page has so many rows, and each view of the map so many links or pairs. The files have all.
const ROWS_SHOWN: usize = 8;
const LINKS_DRAWN: usize = 3000;
const PAIRS_DRAWN: usize = 80;

type Object = BTreeMap<String, Value>;

pub(super) struct Streets {
    today: Rows,
    changes: Rows,
    links: Rows,
    zones: Rows,
    selected: Rows,
    users: Rows,
    /// The `kind`, the `case` and the title of today, and of the first case.
    cases: Vec<[String; 3]>,
}

#[derive(Serialize)]
pub(super) struct SchemePart<'a> {
    today: Object,
    changes: Vec<&'a str>,
    /// Those that gain most traffic today, and those that lose most. Each street is there once.
    links: [Vec<Object>; 2],
    /// Those whose trips slow most, and those whose trips quicken most.
    zones: [Vec<Object>; 2],
}

#[derive(Serialize)]
pub(super) struct SelectionPart<'a> {
    title: &'a str,
    flow: f64,
    pairs: usize,
    users: Vec<Object>,
}

fn with<'a>(rows: &'a Rows, wanted: &[(&str, &str)]) -> Vec<Row<'a>> {
    rows.iter().filter(|row| wanted.iter().all(|(column, value)| row.text(column) == *value)).collect()
}

/// Those whose `weight` is above 0, largest first.
fn largest<'a>(rows: &[Row<'a>], weight: impl Fn(Row) -> f64) -> impl Iterator<Item = Row<'a>> {
    let mut weighed: Vec<_> =
        rows.iter().map(|&row| (weight(row), row)).filter(|(weight, _)| *weight > 0.0).collect();
    weighed.sort_by(|a, b| b.0.total_cmp(&a.0));
    weighed.into_iter().map(|(_, row)| row)
}

fn slowing(zone: Row) -> f64 {
    zone.number("minutes") / zone.number("base_minutes") - 1.0
}

impl Streets {
    pub fn read(saved: &Saved) -> Result<Self> {
        let table = |name: &str| saved.rows(&format!("{name}.csv"));
        let first = saved
            .cases()?
            .iter()
            .next()
            .map(|case| [case.text("kind").to_owned(), case.text("case").to_owned(), case.title()]);
        Ok(Self {
            today: table("scenario_today")?,
            changes: table("scenario_changes")?,
            links: table("scenario_links")?,
            zones: table("scenario_zones")?,
            selected: table("selected_links")?,
            users: table("select_link")?,
            cases: [[TODAY; 3].map(String::from)].into_iter().chain(first).collect(),
        })
    }

    fn selections(&self) -> Vec<&str> {
        distinct(self.selected.iter().map(|row| row.text("selection")))
    }

    pub fn schemes(&self) -> Vec<SchemePart<'_>> {
        let part = |today: Row| {
            let own = [("scenario", today.text("scenario")), ("kind", TODAY)];
            let (links, zones) = (with(&self.links, &own), with(&self.zones, &own));
            let streets = |sign: f64| {
                let mut seen = HashSet::new();
                let each = largest(&links, |link| sign * link.number("change"));
                each.filter(|link| link.text("name").is_empty() || seen.insert(link.text("name")))
                    .take(ROWS_SHOWN)
                    .map(Row::object)
                    .collect()
            };
            let zones = |sign: f64| {
                largest(&zones, |zone| sign * slowing(zone)).take(ROWS_SHOWN).map(Row::object).collect()
            };
            SchemePart {
                today: today.object(),
                changes: distinct(with(&self.changes, &own[..1]).into_iter().map(|row| row.text("what"))),
                links: [1.0, -1.0].map(streets),
                zones: [1.0, -1.0].map(zones),
            }
        };
        self.today.iter().map(part).collect()
    }

    pub fn select_links(&self) -> Vec<SelectionPart<'_>> {
        let part = |title| {
            let users = with(&self.users, &[("selection", title), ("kind", TODAY)]);
            SelectionPart {
                title,
                flow: users.iter().fold(0.0, |sum, user| sum + user.number("flow")),
                pairs: users.len(),
                users: users.into_iter().take(ROWS_SHOWN).map(Row::object).collect(),
            }
        };
        self.selections().into_iter().map(part).collect()
    }

    /// `road` gives the map's link for a row, if it is drawn. `zones` has the index of each id.
    pub fn views(&self, road: &dyn Fn(Row) -> Option<Value>, zones: &HashMap<&str, usize>) -> Vec<Value> {
        let marked = |rows: &Rows, own| {
            with(rows, &[own]).into_iter().filter_map(road).take(LINKS_DRAWN).collect::<Vec<_>>()
        };
        let mut views = Vec::new();
        for (name, [kind, case, title]) in
            self.today.iter().flat_map(|row| self.cases.iter().map(move |case| (row.text("scenario"), case)))
        {
            let own = [("scenario", name), ("kind", kind), ("case", case)];
            let links = with(&self.links, &own);
            let links = largest(&links, |link| link.number("change").abs()).take(LINKS_DRAWN);
            let links = links.filter_map(|link| {
                Some(json!([road(link)?, short(link.number("base_flow")), short(link.number("flow"))]))
            });
            let figures = if kind == TODAY { ["base_minutes", "minutes"] } else { ["base_trips", "trips"] };
            let changed =
                with(&self.zones, &own).into_iter().filter(|zone| zone.number(figures[1]).is_finite());
            let changed = changed.map(|zone| {
                json!([
                    zones.get(zone.text("zone")),
                    short(zone.number(figures[0])),
                    short(zone.number(figures[1]))
                ])
            });
            views.push(json!({
                "kind": "scheme", "name": name, "case": title, "marked": marked(&self.changes, own[0]),
                "links": links.collect::<Vec<_>>(), "zones": changed.collect::<Vec<_>>(),
            }));
        }
        for (name, [kind, _, title]) in
            self.selections().into_iter().flat_map(|name| self.cases.iter().map(move |case| (name, case)))
        {
            let users = with(&self.users, &[("selection", name), ("kind", kind)]);
            let pair = |user: &Row| {
                json!([
                    zones.get(user.text("origin")),
                    zones.get(user.text("destination")),
                    short(user.number("share")),
                    short(user.number("flow"))
                ])
            };
            views.push(json!({
                "kind": "select", "name": name, "case": title, "marked": marked(&self.selected, ("selection", name)),
                "pairs": users.iter().take(PAIRS_DRAWN).map(pair).collect::<Vec<_>>(),
                "count": users.len(), "flow": users.iter().fold(0.0, |sum, user| sum + user.number("flow")),
            }));
        }
        views
    }
}
