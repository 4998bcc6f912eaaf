//! Windows: named hours of the week, such as the morning peak, that have their own pattern of demand.

use std::collections::{BTreeMap, BTreeSet};

use crate::base::words::{excerpt, listed};
use crate::{Error, Result};

const DAY: u16 = 24 * 60;
const EXAMPLE: &str = "Write a type of day and its hours, as in \"weekday 07-10\" or \"weekday 07:30-09, 16-19; weekend 11-18\"";

#[derive(Clone, Debug)]
pub(crate) struct Window {
    pub name: String,
    /// As the study wrote them.
    pub hours: String,
    /// Their indices in the calendar.
    pub periods: BTreeSet<usize>,
}

/// From midnight, of `7`, `07` or `07:30`.
fn minute_of(text: &str) -> Option<u16> {
    let (hour, minute) = text.trim().split_once(':').unwrap_or((text.trim(), "0"));
    let (hour, minute) = (hour.parse::<u8>().ok()?, minute.parse::<u8>().ok().filter(|&minute| minute < 60)?);
    Some(60 * u16::from(hour) + u16::from(minute)).filter(|&minute| minute <= DAY)
}

impl Window {
    /// In the order of the week. The calendar has these `day_types`, and periods of so many `minutes`.
    pub(super) fn all(
        named: &BTreeMap<String, String>,
        day_types: &[&str],
        minutes: u16,
    ) -> Result<Vec<Self>> {
        let window = |(name, hours): (&String, &String)| {
            let periods = periods_of(hours, day_types, minutes)
                .map_err(|error| error.at_key(format!("`periods.windows.{name}`")))?;
            Ok(Self { name: name.clone(), hours: hours.trim().to_owned(), periods })
        };
        let mut all: Vec<Self> = named.iter().map(window).collect::<Result<_>>()?;
        all.sort_by_key(|window| window.periods.first().copied());
        Ok(all)
    }
}

fn periods_of(text: &str, day_types: &[&str], minutes: u16) -> Result<BTreeSet<usize>> {
    let mut periods = BTreeSet::new();
    for part in text.split(';').map(str::trim) {
        let starts = |name: &str| part.strip_prefix(name).is_some_and(|rest| rest.starts_with(' '));
        let Some(day_type) = (0..day_types.len())
            .filter(|&each| starts(day_types[each]))
            .max_by_key(|&each| day_types[each].len())
        else {
            let problem = format!(
                "\"{}\" does not start with a type of day, which are {}",
                excerpt(part),
                listed(day_types, 7)
            );
            return Err(Error::new(problem, EXAMPLE));
        };
        for span in part[day_types[day_type].len()..].split(',') {
            let ends =
                span.split_once(['-', '\u{2013}']).and_then(|(from, to)| minute_of(from).zip(minute_of(to)));
            let Some((from, to)) = ends.filter(|&(from, to)| from != to && from < DAY) else {
                return Err(Error::new(format!("\"{}\" is no span of hours", excerpt(span.trim())), EXAMPLE));
            };
            if from % minutes != 0 || to % minutes != 0 {
                let problem = format!("\"{}\" cuts through a period of {minutes} minutes", span.trim());
                return Err(Error::new(problem, "Move its ends, or shorten `minutes` under [periods]"));
            }
            // A span may run past midnight, to the early hours of the same type of day.
            let starts = (from..if to < from { to + DAY } else { to }).step_by(minutes.into());
            periods.extend(
                starts
                    .map(|start| day_type * usize::from(DAY / minutes) + usize::from(start % DAY / minutes)),
            );
        }
    }
    Ok(periods)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn hours_name_their_periods() {
        let periods = |text| periods_of(text, &["weekday", "weekend"], 60).map(Vec::from_iter);
        assert_eq!(periods("weekday 07-10").unwrap(), [7, 8, 9]);
        assert_eq!(periods(" weekend 23-1, 9:00-10 ; weekday 23-24").unwrap(), [23, 24, 33, 47]);
        for bad in [
            "",
            "07-10",
            "weekday",
            "monday 7-9",
            "weekday 7-7",
            "weekday 7-25",
            "weekday 7:30-9",
            "weekday 7-9,",
        ] {
            assert!(periods(bad).is_err(), "{bad}");
        }
    }
}
