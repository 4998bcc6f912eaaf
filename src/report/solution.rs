//! One solve, as the commands print it.

use std::fmt;

use crate::base::progress::is_stopped_early;
use crate::base::words::{aligned, counted, figure, grouped, listed, percent, vehicles};
use crate::capacity::{Kind, Measured, PairLimit, Solution};
use crate::solver::Method;

type Line = (&'static str, String);

/// The headline figures, as the `solve` and `assign` commands print them.
impl fmt::Display for Solution<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut lines = Vec::new();
        if self.kind != Kind::Assigned {
            lines.push(("Capacity", against_today(self)));
            let ties = match self.tie_range() {
                Some(range) if self.ties_possible() => format!(
                    "any capacity from {} to {} is as good",
                    vehicles(range.low),
                    vehicles(range.high)
                ),
                None if self.ties_possible() => {
                    "possible: other capacities may be as good. --tie-range finds them".to_owned()
                }
                _ => "none between long and short trips".to_owned(),
            };
            lines.push(("Ties", ties));
        }
        write(f, lines, self)
    }
}

/// The headline figures, as the `capacity` command prints them.
impl fmt::Display for Measured<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut lines = vec![("Measure", format!("{} capacity", self.measure.name()))];
        if self.capacity.is_some() {
            lines.push(("Capacity", against_today(&self.solution)));
            let no_alpha = if is_stopped_early(self.solution.warnings()) {
                "not finished"
            } else {
                "none found up to 100"
            };
            lines.push((
                "Equal alpha",
                self.equal_alpha.map_or(no_alpha.to_owned(), crate::base::words::alpha),
            ));
        } else {
            lines.push(("Capacity", "none: today's trips do not fit".to_owned()));
        }
        if !self.starts.is_empty() {
            let found = listed(self.starts.iter().map(|&capacity| vehicles(capacity)), self.starts.len());
            let searches = if self.starts.len() == 1 {
                "one search".to_owned()
            } else {
                format!("{} searches", self.starts.len())
            };
            lines.push(("Search", format!("local, so a larger answer may exist; {searches} found {found}")));
        }
        write(f, lines, &self.solution)
    }
}

fn against_today(solution: &Solution) -> String {
    let capacity = solution.capacity();
    let (current, _) = solution.tallies();
    format!("{} ({} of current demand)", figure(capacity), percent(capacity, current.demand))
}

fn write(f: &mut fmt::Formatter<'_>, mut lines: Vec<Line>, solution: &Solution) -> fmt::Result {
    let (current, left_out) = solution.tallies();
    lines.push((
        "Current demand",
        format!("{} in {}", vehicles(current.demand), counted(current.pairs, "pair")),
    ));
    for (tally, reason) in [
        (left_out.same_zone, "within one zone"),
        (left_out.no_route, "with no route"),
        (left_out.zero_time, "of no free-flow time"),
    ] {
        if tally.pairs > 0 {
            lines.push((
                "Left out",
                format!("{} in {} {reason}", vehicles(tally.demand), counted(tally.pairs, "pair")),
            ));
        }
    }
    let turns = solution.model().network().turn_counts();
    lines.extend((turns != Default::default()).then(|| ("Turns", turns.to_string())));
    lines.extend(limits(solution));
    lines.push(("Full links", full_links(solution)));
    if solution.settings.method == Method::Paper {
        let worst = solution.links().map(|link| link.load()).fold(0.0, f64::max);
        lines.push((
            "Method",
            format!("the paper's soft penalties; the fullest link is at {:.1}%", 100.0 * worst),
        ));
    }
    lines.push(("Objective", figure(solution.objective())));
    let iterations = counted(solution.iterations(), "iteration");
    lines.push(("Gap", format!("{:.1e} ({} after {iterations})", solution.gap(), solution.status())));
    let rows: Vec<Vec<String>> = lines.into_iter().map(|(name, text)| vec![name.to_owned(), text]).collect();
    f.write_str(&aligned(&rows, |_| false))?;
    super::write_warnings(f, solution.warnings())
}

fn limits(solution: &Solution) -> Option<Line> {
    let limits: Vec<PairLimit> = solution.pairs().map(|pair| pair.limited_by).collect::<Option<_>>()?;
    let slow = if solution.kind == Kind::Physical { "full links" } else { "LOS" };
    let counts = [
        (PairLimit::Los, slow),
        (PairLimit::Potential, "potential demand"),
        (PairLimit::ZoneCap, "zone caps"),
    ]
    .map(|(limit, name)| {
        format!("{} by {name}", grouped(limits.iter().filter(|&&other| other == limit).count() as f64))
    });
    Some(("Pairs limited", counts.join(", ")))
}

fn full_links(solution: &Solution) -> String {
    let full = solution.bottlenecks();
    let names = listed(full.iter().map(|each| each.link.label()), 5);
    match full.first() {
        None => "none".to_owned(),
        Some(first) if first.delay > 0.0 => {
            format!("{}, highest price first: {names}", grouped(full.len() as f64))
        }
        Some(_) => format!("{}, fullest first: {names}", grouped(full.len() as f64)),
    }
}
