//! The files and the printed summary of one solve.

use std::fmt;
use std::path::Path;

use serde::Serialize;

use super::folder::Folder;
use super::sheet::{self, row};
use crate::capacity::{LeftOut, Limits, Solution, Tally};
use crate::solver::Status;
use crate::words::{aligned, counted, percent, vehicles};
use crate::{Result, Warning};

#[derive(Serialize)]
struct Summary<'a> {
    capacity: f64,
    objective: f64,
    gap: f64,
    status: Status,
    iterations: usize,
    current: Tally,
    left_out: &'a LeftOut,
    limits: &'a Limits,
    warnings: &'a [Warning],
}

impl Solution<'_> {
    /// Writes `summary.json`, `links.csv`, `od.csv` and `zones.csv` into `folder`, and `paths.csv` if
    /// `with_paths`. Results that were there move to `previous` inside it.
    pub fn save(&self, folder: impl AsRef<Path>, with_paths: bool) -> Result<()> {
        let mut folder = Folder::open(folder.as_ref())?;
        write_tables(self, &mut folder, "")?;
        if with_paths {
            write_paths(self, &mut folder)?;
        }
        let model = self.model();
        let summary = Summary {
            capacity: self.capacity(),
            objective: self.objective(),
            gap: self.gap(),
            status: self.status(),
            iterations: self.iterations(),
            current: model.current(),
            left_out: model.left_out(),
            limits: model.limits(),
            warnings: model.warnings(),
        };
        folder.finish("solve", &summary)
    }
}

/// Writes the links, pairs and zones, each under its name with `prefix` before it.
pub(super) fn write_tables(solution: &Solution, folder: &mut Folder, prefix: &str) -> Result<()> {
    let header = ["link", "from", "to", "flow", "capacity", "time", "delay", "name"];
    sheet::write(folder, &format!("{prefix}links.csv"), &header, |sheet| {
        solution.links().try_for_each(|each| {
            let link = each.link;
            let (id, from, to) = (link.id.as_str(), link.from.as_str(), link.to.as_str());
            sheet.push(&row![
                id,
                from,
                to,
                each.flow,
                link.capacity,
                each.time,
                each.delay,
                link.name.as_deref()
            ])
        })
    })?;
    let header = ["origin", "destination", "alpha", "free_flow_time", "current", "potential", "flow"];
    sheet::write(folder, &format!("{prefix}od.csv"), &header, |sheet| {
        solution.pairs().try_for_each(|pair| {
            let (origin, destination) = (pair.origin.as_str(), pair.destination.as_str());
            sheet.push(&row![
                origin,
                destination,
                pair.alpha,
                pair.free_flow_time,
                pair.current,
                pair.potential,
                pair.flow
            ])
        })
    })?;
    let header = [
        "zone",
        "production",
        "attraction",
        "production_cap",
        "attraction_cap",
        "origin_price",
        "destination_price",
    ];
    sheet::write(folder, &format!("{prefix}zones.csv"), &header, |sheet| {
        solution.zones().try_for_each(|zone| {
            sheet.push(&row![
                zone.zone.as_str(),
                zone.production,
                zone.attraction,
                zone.production_cap,
                zone.attraction_cap,
                zone.origin_price,
                zone.destination_price,
            ])
        })
    })
}

fn write_paths(solution: &Solution, folder: &mut Folder) -> Result<()> {
    sheet::write(folder, "paths.csv", &["origin", "destination", "flow", "links"], |sheet| {
        solution.paths().try_for_each(|path| {
            let links = path.links().map(|link| link.id.as_str()).collect::<Vec<_>>().join(" ");
            sheet.push(&row![path.origin.as_str(), path.destination.as_str(), path.flow, links.as_str()])
        })
    })
}

/// The headline figures, as the `solve` command prints them.
impl fmt::Display for Solution<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (current, left_out) = (self.model().current(), self.model().left_out());
        let share = percent(self.capacity(), current.demand);
        let mut rows = vec![
            ["Capacity".to_owned(), format!("{:.2} ({share} of current demand)", self.capacity())],
            [
                "Current demand".to_owned(),
                format!("{} in {}", vehicles(current.demand), counted(current.pairs, "pair")),
            ],
            ["Objective".to_owned(), format!("{:.4}", self.objective())],
            [
                "Gap".to_owned(),
                format!(
                    "{:.1e} ({} after {})",
                    self.gap(),
                    self.status(),
                    counted(self.iterations(), "iteration")
                ),
            ],
        ];
        for (tally, reason) in [
            (left_out.same_zone, "within one zone"),
            (left_out.no_route, "with no route"),
            (left_out.zero_time, "of no free-flow time"),
        ] {
            if tally.pairs > 0 {
                rows.push([
                    "Left out".to_owned(),
                    format!("{} in {} {reason}", vehicles(tally.demand), counted(tally.pairs, "pair")),
                ]);
            }
        }
        f.write_str(&aligned(&rows.into_iter().map(Vec::from).collect::<Vec<_>>(), |_| false))?;
        super::write_warnings(f, self.model().warnings())
    }
}
