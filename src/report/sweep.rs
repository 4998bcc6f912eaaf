//! The files and the printed table of a sweep.

use std::fmt;
use std::path::Path;

use crate::Result;
use crate::base::words::{self, aligned, grouped, percent, vehicles};
use crate::capacity::{Reference, Sweep};
use crate::results::folder::Folder;
use crate::results::sheet::{Sink, row};
use crate::solver::Status;

impl Sweep {
    /// Writes `sweep.csv` and `summary.json` into `folder`. Results that were there move to `previous` inside it.
    pub fn save(&self, folder: impl AsRef<Path>) -> Result<()> {
        let mut folder = Folder::open(folder.as_ref())?;
        write_points(self, "sweep", &mut folder)?;
        folder.finish("sweep", self)
    }
}

pub(super) fn write_points(sweep: &Sweep, name: &str, out: &mut impl Sink) -> Result<()> {
    let header =
        ["alpha", "capacity", "gap", "status", "objective", "vehicle_time", "full_links", "iterations"];
    out.table(name, &header, |sheet| {
        sweep.points.iter().try_for_each(|point| {
            sheet.push(&row![
                point.alpha,
                point.capacity,
                point.gap,
                point.status.name(),
                point.objective,
                point.vehicle_time,
                point.full_links,
                point.iterations
            ])
        })
    })
}

/// The table that the `sweep` command prints.
impl fmt::Display for Sweep {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut rows =
            vec![["Alpha", "Capacity", "Of today", "Full links", "Gap", ""].map(String::from).to_vec()];
        for point in &self.points {
            rows.push(vec![
                words::alpha(point.alpha),
                vehicles(point.capacity),
                percent(point.capacity, self.current.demand),
                grouped(point.full_links as f64),
                format!("{:.0e}", point.gap),
                if point.status == Status::Converged { "" } else { "NOT CONVERGED" }.to_owned(),
            ]);
        }
        f.write_str(&aligned(&rows, |column| column < 5))?;
        if self.reference == Reference::Today {
            writeln!(f, "\nAlphas multiply today's equilibrium times.")?;
        }
        if let Some((total, alpha)) = self.target.and_then(|target| Some((target.total, target.alpha?))) {
            writeln!(
                f,
                "\nThe least alpha found that carries {} is {}.",
                vehicles(total),
                words::alpha(alpha)
            )?;
        }
        if self.ties_possible {
            writeln!(
                f,
                "\nTies are possible: other capacities may be as good. `solve --tie-range` finds them."
            )?;
        }
        super::write_warnings(f, &self.warnings)
    }
}
