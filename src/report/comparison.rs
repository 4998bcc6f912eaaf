//! The files and the printed summary of a comparison.

use std::fmt;
use std::path::Path;

use serde_json::json;

use super::rebuild;
use crate::Result;
use crate::base::words::{aligned, counted, listed, vehicles};
use crate::results::comparison::{Change, Comparison, Figure, Quantity};
use crate::results::folder::Folder;
use crate::results::sheet::{Cell, Sink, row};

fn figures(baseline: Figure, figure: Figure) -> Vec<Cell<'static>> {
    let cells = |figure: Figure| {
        row![figure.value, figure.interval.map(|ends| ends[0]), figure.interval.map(|ends| ends[1])]
    };
    let change = figure.change_from(baseline);
    let outside = figure.is_apart_from(baseline);
    [&cells(figure)[..], &cells(baseline), &row![change, outside]].concat()
}

const FIGURES: [&str; 8] =
    ["value", "low", "high", "baseline", "baseline_low", "baseline_high", "change", "outside"];

impl Comparison {
    /// Writes the tables, their charts and `report.html` into `folder`. Results that were there move to `previous` inside it.
    pub fn save(&self, folder: impl AsRef<Path>) -> Result<()> {
        let folder = folder.as_ref();
        if crate::results::saved::Saved::open(folder).is_ok_and(|there| there.has("thresholds.csv")) {
            return Err(crate::Error::conflict(
                "holds a run, which a comparison would push aside",
                "Choose another output folder",
            )
            .in_file(folder));
        }
        self.write(Folder::open(folder)?, None, false)
    }

    /// `has_runs` says that each run lies in a folder of its name inside this one.
    pub(crate) fn write(&self, mut folder: Folder, title: Option<&str>, has_runs: bool) -> Result<()> {
        folder.table("trend", &[&["run", "quantity", "item"], &FIGURES[..]].concat(), |sheet| {
            self.changes.iter().try_for_each(|each| {
                sheet.push(
                    &[
                        &row![each.run.as_str(), each.quantity.name(), each.item.as_str()][..],
                        &figures(each.baseline, each.figure),
                    ]
                    .concat(),
                )
            })
        })?;
        folder.table(
            "pair_changes",
            &[&["run", "origin", "destination", "item"], &FIGURES[..], &["own_alpha"]].concat(),
            |sheet| {
                self.pairs.iter().try_for_each(|each| {
                    let names = [&each.run, &each.ends[0], &each.ends[1], &each.threshold]
                        .map(|text| Cell::from(text.as_str()));
                    sheet.push(
                        &[&names[..], &figures(each.baseline, each.figure), &row![each.own_alpha]].concat(),
                    )
                })
            },
        )?;
        folder.table(
            "bottleneck_changes",
            &["run", "link", "from", "to", "name", "baseline_price", "price", "full_in"],
            |sheet| {
                self.bottlenecks.iter().try_for_each(|each| {
                    let full_in = match each.prices {
                        [Some(_), Some(_)] => "both",
                        [Some(_), None] => "baseline",
                        _ => "run",
                    };
                    let link = each.link.each_ref().map(|text| Cell::from(text.as_str()));
                    sheet.push(
                        &[
                            &row![each.run.as_str()][..],
                            &link,
                            &row![each.prices[0], each.prices[1], full_in],
                        ]
                        .concat(),
                    )
                })
            },
        )?;
        folder.table("differences", &["run", "what", "key", "before", "after"], |sheet| {
            self.differences.iter().try_for_each(|each| {
                sheet.push(&row![
                    each.run.as_str(),
                    if each.is_input { "input" } else { "setting" },
                    each.key.as_str(),
                    each.before.as_deref(),
                    each.after.as_deref()
                ])
            })
        })?;
        let title = title.map_or("What changed".to_owned(), |title| format!("{title}: what changed"));
        let summary = json!({"title": title, "status": self.status, "runs": self.facts, "has_runs": has_runs, "changed": self.has_changed(), "warnings": self.warnings});
        rebuild::finish_with_report(folder, "compare", &summary)
    }

    fn has_changed(&self) -> bool {
        self.changes.iter().any(|change| change.share() != 0.0)
            || self.bottlenecks.iter().any(|link| link.prices[0] != link.prices[1])
    }
}

/// One column for each run, as the `compare` command prints it.
impl fmt::Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut rows = vec![[&[String::new()], &self.runs[..]].concat()];
        for first in self.changes.iter().filter(|change| change.run == self.runs[0]) {
            let label = match first.quantity {
                Quantity::FreeFlow => "Free-flow time".to_owned(),
                Quantity::Threshold => first.item.clone(),
                Quantity::State => format!("{} alpha", first.item),
                Quantity::Capacity => format!("{} capacity", first.item),
                Quantity::CapacityFixed => format!("{} at fixed alphas", first.item),
            };
            let cell = |change: &Change| {
                let value = if change.quantity >= Quantity::Capacity {
                    vehicles(change.figure.value)
                } else {
                    format!("{:.3}", change.figure.value)
                };
                let mark = if change.is_outside() == Some(true) { '*' } else { ' ' };
                if change.run == first.run {
                    value
                } else {
                    format!("{value} {:+5.1}%{mark}", 100.0 * change.share())
                }
            };
            let of = |run: &String| {
                self.changes.iter().find(|change| {
                    (&change.run, change.quantity, &change.item) == (run, first.quantity, &first.item)
                })
            };
            rows.push(
                [label]
                    .into_iter()
                    .chain(self.runs.iter().map(|run| of(run).map_or("-".to_owned(), cell)))
                    .collect(),
            );
        }
        writeln!(f, "{}", aligned(&rows, |column| column > 0))?;
        if self.has_changed() {
            writeln!(
                f,
                "* Outside the intervals. Alphas are on the free flow of {}. Slower trips raise a run's own\ncapacity; at fixed alphas, only its network and demand count.",
                self.runs[0]
            )?;
        } else if self.runs.len() == 1 {
            writeln!(f, "There is only one run, and nothing to compare it with.")?;
        } else {
            writeln!(f, "No change in any figure.")?;
        }
        for run in &self.runs[1..] {
            let full_only_in = |side: usize| {
                self.bottlenecks
                    .iter()
                    .filter(|link| link.run == *run && link.prices[1 - side].is_none())
                    .count()
            };
            let keys = |is_input: bool| {
                self.differences
                    .iter()
                    .filter(|each| each.run == *run && each.is_input == is_input)
                    .map(|each| &each.key)
                    .collect::<Vec<_>>()
            };
            if full_only_in(0) + full_only_in(1) > 0 {
                writeln!(
                    f,
                    "{run}: {} newly full, and {} no longer",
                    counted(full_only_in(1), "link"),
                    full_only_in(0)
                )?;
            }
            for (noun, keys) in [("setting", keys(false)), ("input", keys(true))]
                .into_iter()
                .filter(|(_, keys)| !keys.is_empty())
            {
                writeln!(f, "{run} differs in {} ({})", counted(keys.len(), noun), listed(keys, 3))?;
            }
        }
        super::write_warnings(f, &self.warnings)
    }
}
