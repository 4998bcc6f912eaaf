//! A comparison, as the `compare` command prints it.

use std::fmt;

use crate::base::words::{aligned, counted, listed, vehicles};
use crate::results::comparison::{Change, Comparison, Quantity};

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
                    .filter(|link| link.run == *run && [link.price, link.baseline_price][side].is_none())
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
