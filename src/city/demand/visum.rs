//! Visum's text matrices. The format `$O` has a pair on each line. `$V` has the zones, and then each row's values.
//!
//! Both start with a mode if their name has an `M`, and then with a period and a factor unless it has an `N`.
//! A line that starts with `*` is a comment, and one that starts with `$` ends the values.

use super::Builder;
use super::options::Wanted;
use crate::base::words::excerpt;
use crate::formats::table::{DecimalMark, lines};
use crate::{Code, Error, Result, Warning};

/// The words of a matrix, each with its line.
struct Words<'a>(Box<dyn Iterator<Item = (u64, &'a str)> + 'a>);

impl<'a> Words<'a> {
    fn text(&mut self, what: &str) -> Result<(u64, &'a str)> {
        self.0.next().ok_or_else(|| Error::cut_short(format!("it ends before {what}")))
    }

    fn number(&mut self, what: &str) -> Result<(u64, f64)> {
        let (line, word) = self.text(what)?;
        Ok((line, number(line, word, what)?))
    }
}

/// A dash stands for 0.
fn number(line: u64, word: &str, what: &str) -> Result<f64> {
    let value = if word == "-" { Ok(0.0) } else { DecimalMark::Point.parse(&word.replace(',', ".")) };
    let fault =
        |_| Error::new(format!("{what} is \"{}\"", excerpt(word)), "Write a plain number").at_line(line);
    value.map_err(fault)
}

pub(super) fn read(text: &str, wanted: Wanted, builder: &mut Builder) -> Result<()> {
    wanted.check_unnamed()?;
    let mut rows = lines(text).map(|(line, row)| (line, row.trim())).filter(|(_, row)| !row.is_empty());
    let format =
        rows.next().and_then(|(_, row)| row.split([';', ' ']).next()).unwrap_or_default().to_uppercase();
    if !format.starts_with("$O") && !format.starts_with("$V") {
        let problem = format!("this is a Visum matrix in the format {format}, which is not read");
        return Err(Error::new(problem, "In Visum, save it to a file again in the format $O or $V"));
    }
    let rows = rows.filter(|(_, row)| !row.starts_with('*')).take_while(|(_, row)| !row.starts_with('$'));
    let mut words =
        Words(Box::new(rows.flat_map(|(line, row)| row.split_whitespace().map(move |word| (line, word)))));
    if format.contains('M') {
        words.text("its mode")?;
    }
    let mut factor = 1.0;
    if !format.contains('N') {
        let [(_, from), (_, to)] = [words.number("its start")?, words.number("its end")?];
        builder.demand.warnings.extend(period_warning(from, to));
        (_, factor) = words.number("its factor")?;
    }
    if format.starts_with("$O") {
        read_pairs(words, factor, builder)
    } else {
        read_rows(words, factor, wanted, builder)
    }
}

/// The times are hours, with minutes after the point.
fn period_warning(from: f64, to: f64) -> Option<Warning> {
    let [start, end] = [from, to].map(|time| time.trunc() + time.fract() / 0.6);
    let message = format!(
        "The Visum matrix is of the time from {from:.2} to {to:.2}, and is taken as one hour's. Scale it, unless the capacities are of that whole time too."
    );
    // A period may run past midnight, and one that is not stated is from 0 to 0.
    (end != start && ((end - start).rem_euclid(24.0) - 1.0).abs() > 0.02)
        .then(|| Warning::new(Code::DemandPeriod, message))
}

fn read_pairs(mut words: Words, factor: f64, builder: &mut Builder) -> Result<()> {
    let mut last = 0;
    while let Some((line, origin)) = words.0.next() {
        let (Some((_, destination)), Some((end, flow))) = (words.0.next(), words.0.next()) else {
            return Err(Error::cut_short("its last line lacks a value").at(format!("line {line}")));
        };
        if end != line || std::mem::replace(&mut last, line) == line {
            let remedy =
                "Write an origin, a destination and a flow on each line, under the period and the factor";
            return Err(Error::new("does not have three values", remedy).at_line(line));
        }
        let ends = [origin, destination].map(|zone| builder.zone(zone.into()));
        builder
            .add(ends, factor * number(line, flow, "the flow")?, line)
            .map_err(|error| error.at_line(line))?;
    }
    Ok(())
}

fn read_rows(mut words: Words, factor: f64, wanted: Wanted, builder: &mut Builder) -> Result<()> {
    let (line, count) = words.number("its number of zones")?;
    if count < 1.0 || count.fract() != 0.0 {
        return Err(
            Error::new(format!("its number of zones is {count}"), "Save it from Visum again").at_line(line)
        );
    }
    let mut zones = Vec::new();
    while zones.len() < count as usize {
        let (line, id) = words.text(&format!("the last of its {count} zones"))?;
        zones.push(builder.zone(id.into()));
        if builder.demand.zones.len() < zones.len() {
            let remedy = format!("Check that it has {count} zones, as it declares");
            return Err(Error::new(format!("zone {} is listed twice", excerpt(id)), remedy).at_line(line));
        }
    }
    for (&origin, &destination) in zones.iter().flat_map(|origin| zones.iter().map(move |to| (origin, to))) {
        let (line, flow) = words.number("a flow")?;
        if flow != 0.0 || wanted.is_potential {
            builder.add([origin, destination], factor * flow, line).map_err(|error| error.at_line(line))?;
        }
    }
    words.0.next().map_or(Ok(()), |(line, _)| {
        let problem = format!("has more values than its {count} zones need");
        Err(Error::new(problem, "Give a square matrix, with the right number of zones").at_line(line))
    })
}
