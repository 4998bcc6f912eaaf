//! A sweep, as the command prints it.

use std::fmt;

use crate::base::words::{self, aligned, grouped, percent, vehicles};
use crate::capacity::{Reference, Sweep};
use crate::solver::Status;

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
