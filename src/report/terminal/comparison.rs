//! A comparison, as the `compare` command prints it.

use std::fmt;

use crate::base::words::{aligned, counted, listed, tenths, vehicles};
use crate::results::comparison::{Change, Comparison, Opening, Quantity, Test};

/// Of a monthly series, so many are printed.
const MAX_MONTHS: usize = 4;

/// A change and its interval, which are shares.
pub(super) fn with_interval(change: f64, [low, high]: [f64; 2]) -> String {
    let [change, low, high] = [change, low, high].map(|share| share.is_finite().then(|| tenths(share)));
    let (change, low) = (change.unwrap_or("new".to_owned()), low.unwrap_or_default());
    high.map_or(format!("{change} (at least {low})"), |high| format!("{change} ({low} to {high})"))
}

impl Comparison {
    fn write_opening(&self, f: &mut fmt::Formatter<'_>, Opening { heading, facts }: &Opening) -> fmt::Result {
        let is_own = |run: &str, since: &str, item: &str| {
            (run, since, item) == (&facts.name, &facts.since, "alpha_50")
        };
        let median =
            self.recent.iter().chain(&self.changes).find(|each| is_own(&each.run, &each.since, &each.item));
        let Some(median) = median.filter(|median| median.test != Test::Overlap) else { return Ok(()) };
        let verdict = match median.is_outside() {
            _ if facts.is_thin => "too thin to tell",
            Some(true) if median.share() > 0.0 => "trips are slower",
            Some(true) => "trips are quicker",
            _ => "no clear change",
        };
        writeln!(f, "{}, {} to {}: {verdict}.", heading.unwrap_or("Like for like"), facts.since, facts.name)?;
        if let Some(interval) = median.interval {
            writeln!(f, "  The median trip's time changed by {}.", with_interval(median.share(), interval))?;
        }
        if facts.test == Some(Test::Trips) {
            writeln!(f, "  With under four days on a side, that interval is too narrow.")?;
        }
        let zones = self
            .places
            .zones
            .iter()
            .filter(|row| is_own(&row.run, &row.since, &row.item))
            .map(|row| &row.tested);
        let corridors = self
            .places
            .corridors
            .iter()
            .filter(|row| is_own(&row.run, &row.since, "alpha_50"))
            .map(|row| &row.tested);
        for (noun, all) in [("zone", Vec::from_iter(zones)), ("corridor", Vec::from_iter(corridors))] {
            let marks = Vec::from_iter(all.iter().filter_map(|each| each.marked));
            if !marks.is_empty() {
                writeln!(
                    f,
                    "  Clearly changed: {} of {}.",
                    marks.iter().filter(|&&mark| mark).count(),
                    counted(marks.len(), noun)
                )?;
            }
        }
        writeln!(f)
    }
}

/// One column for each run, as the `compare` command prints it.
impl fmt::Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.has_changed() {
            self.openings.iter().try_for_each(|opening| self.write_opening(f, opening))?;
        }
        // The baseline, and the last few.
        let left_out =
            self.runs.len().saturating_sub(if self.recent.is_empty() { usize::MAX } else { MAX_MONTHS });
        let runs = [&self.runs[..1], &self.runs[1 + left_out..]].concat();
        let mut rows = vec![[&[String::new()], &runs[..]].concat()];
        for first in self.changes.iter().filter(|change| change.run == self.runs[0]) {
            let label = match first.quantity {
                Quantity::FreeFlow => "Free-flow time".to_owned(),
                Quantity::Threshold => first.item.clone(),
                Quantity::State => format!("{} alpha", first.item),
                Quantity::Capacity => format!("{} capacity", first.item),
                Quantity::CapacityFixed => format!("{} at fixed alphas", first.item),
                Quantity::SamePatternFixed => format!("{} fixed, same pattern", first.item),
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
                    format!("{value} {:>6}{mark}", tenths(change.share()))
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
                    .chain(runs.iter().map(|run| of(run).map_or("-".to_owned(), cell)))
                    .collect(),
            );
        }
        writeln!(f, "{}", aligned(&rows, |column| column > 0))?;
        if self.has_changed() {
            writeln!(
                f,
                "* Unlikely to be chance. Alphas are on the free flow of {}. Slower trips raise a run's own\ncapacity; at fixed alphas, only its network and demand count.",
                self.runs[0]
            )?;
        } else if self.runs.len() == 1 {
            writeln!(f, "There is only one run, and nothing to compare it with.")?;
        } else if !self.is_compared() {
            writeln!(f, "Nothing could be compared.")?;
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
