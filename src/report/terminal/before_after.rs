//! What the `before-after` command prints.

use std::fmt;

use super::comparison::with_interval;
use crate::base::words::{aligned, counted, excerpt, points};
use crate::results::before_after::{BeforeAfter, PlaceRow};

const PLACES: usize = 10;

impl fmt::Display for BeforeAfter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [[first, eve], [start, last]] = self.basis.dates.map(|side| side.map(|date| date.0));
        writeln!(
            f,
            "{first} to {eve}, against {start} to {last}. A place's change is beyond the change elsewhere.\n"
        )?;
        let cells = |row: &PlaceRow| {
            let tested = &row.tested;
            let change = tested
                .change_low
                .zip(tested.change_high)
                .map(|ends| with_interval(tested.change, ends.into()));
            vec![
                row.rank.map_or(String::new(), |rank| rank.to_string()),
                excerpt(&row.place.title),
                row.measure.clone(),
                change.unwrap_or("too thin to tell".to_owned()),
                row.predicted.map_or(String::new(), |change| format!("predicted {}", points(change))),
            ]
        };
        let ranked = self.rows.iter().filter(|row| row.rank.is_some());
        let stated = self.rows.iter().filter(|row| row.kind == "city" || row.kind == "named");
        writeln!(
            f,
            "{}",
            aligned(&Vec::from_iter(stated.chain(ranked.clone().take(PLACES)).map(cells)), |column| column
                == 0)
        )?;
        match ranked.count() {
            0 => writeln!(f, "No place changed clearly."),
            count => writeln!(
                f,
                "{}, of which 1 in 20 may be chance. Traffic is the fleet's.",
                counted(count, "clear change")
            ),
        }?;
        self.basis
            .scheme
            .iter()
            .try_for_each(|name| writeln!(f, "The predictions are of \"{}\".", excerpt(name)))?;
        super::write_warnings(f, &self.warnings)
    }
}
