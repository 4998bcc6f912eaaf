//! The periods into which the week is cut, and the dates that count.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use chrono::{NaiveDate, Weekday};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::window::Window;
use crate::base::words::{distinct, excerpt};
use crate::{Error, Result};

pub(crate) const MINUTES_A_DAY: i32 = 24 * 60;
const EXCLUDED: &str = "excluded";

/// A part of one type of day, by the local clock. It prints as `weekday 08:00`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Period {
    day_type: Arc<str>,
    start: u16,
    minutes: u16,
}

impl Period {
    /// The name of its type of day: by default `weekday` or `weekend`.
    pub fn day_type(&self) -> &str {
        &self.day_type
    }

    /// The minutes from midnight to its start.
    pub fn start_minute(&self) -> u16 {
        self.start
    }

    /// The minutes from midnight to its end.
    pub fn end_minute(&self) -> u16 {
        self.start + self.minutes
    }
}

impl fmt::Display for Period {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {:02}:{:02}", self.day_type, self.start / 60, self.start % 60)
    }
}

/// A date in a study file, with or without quotes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Date(pub NaiveDate);

impl Date {
    /// In days from 1970.
    pub fn day(self) -> i32 {
        self.0.to_epoch_days()
    }

    pub fn of_day(day: i32) -> Option<Self> {
        NaiveDate::from_epoch_days(day).map(Self)
    }
}

impl<'de> Deserialize<'de> for Date {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        let text = match toml::Value::deserialize(deserializer)? {
            toml::Value::String(text) => text,
            other => other.to_string(),
        };
        text.parse().map(Self).map_err(|_| de::Error::custom("expected a date such as 2024-12-31"))
    }
}

impl Serialize for Date {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        serializer.collect_str(&self.0)
    }
}

/// The `[periods]` table of a study.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct PeriodSettings {
    /// The length of a period.
    pub minutes: u16,
    /// Each type of day, with its days of the week. A day of no type is left out.
    pub day_types: BTreeMap<String, Vec<String>>,
    pub holidays: Vec<Date>,
    /// The type that holidays take, or `excluded`. By default it is Sunday's.
    pub holidays_as: Option<String>,
    /// The first and last dates to use.
    pub from: Option<Date>,
    pub to: Option<Date>,
    /// Each name, with its hours. They change no trip's period, so they are no part of what is saved.
    #[serde(skip_serializing)]
    pub windows: BTreeMap<String, String>,
}

impl Default for PeriodSettings {
    fn default() -> Self {
        let day_type =
            |name: &str, days: &str| (name.to_owned(), days.split(' ').map(String::from).collect());
        let day_types = [day_type("weekday", "mon tue wed thu fri"), day_type("weekend", "sat sun")].into();
        Self {
            minutes: 60,
            day_types,
            holidays: Vec::new(),
            holidays_as: None,
            from: None,
            to: None,
            windows: BTreeMap::new(),
        }
    }
}

/// Checked [`PeriodSettings`]. Days are counted from 1970, and a period is known by its index in [`Self::periods`].
#[derive(Clone, Debug)]
pub(crate) struct Calendar {
    periods: Vec<Period>,
    periods_a_day: usize,
    /// By minute of the day: its period within the day.
    slots: Vec<u16>,
    /// By day of the week, from Monday: its type.
    types: [Option<usize>; 7],
    holidays: Vec<i32>,
    holiday_type: Option<usize>,
    pub days: std::ops::RangeInclusive<i32>,
    pub windows: Vec<Window>,
}

impl Calendar {
    pub fn new(settings: &PeriodSettings) -> Result<Self> {
        let fault = |key: &str, problem: String, remedy: &str| {
            Error::new(problem, remedy).at_key(format!("`periods.{key}`"))
        };
        let minutes = settings.minutes;
        if minutes < 5 || MINUTES_A_DAY % i32::from(minutes) != 0 {
            let remedy = "Give 5 or more that divide a day, such as 15, 60 or 180";
            return Err(fault("minutes", format!("a period of {minutes} minutes is not possible"), remedy));
        }
        let mut named = [None; 7];
        for (name, days) in &settings.day_types {
            for day in days {
                let weekday: Weekday = day.parse().map_err(|_| {
                    let problem = format!("\"{}\" is no day of the week", excerpt(day));
                    fault("day_types", problem, "Write mon, tue, wed, thu, fri, sat or sun")
                })?;
                if named[weekday.num_days_from_monday() as usize].replace(name.as_str()).is_some() {
                    let problem = format!("{weekday} is given twice");
                    return Err(fault("day_types", problem, "Give each day one type"));
                }
            }
        }
        let holiday = settings
            .holidays_as
            .as_deref()
            .or(named[6])
            .filter(|name| *name != EXCLUDED && !settings.holidays.is_empty());
        let names = distinct(named.into_iter().flatten().chain(holiday));
        let index_of = |name: Option<&str>| names.iter().position(|&other| Some(other) == name);
        if names.is_empty() {
            let remedy = "Give one, as in { weekday = [\"mon\", \"tue\"] }";
            return Err(fault("day_types", "no day has a type".to_owned(), remedy));
        }
        let days = settings.from.map_or(i32::MIN, Date::day)..=settings.to.map_or(i32::MAX, Date::day);
        if days.is_empty() {
            return Err(fault("to", "the last date is before the first".to_owned(), "Swap `from` and `to`"));
        }
        let starts = || (0..MINUTES_A_DAY as u16).step_by(minutes.into());
        let periods = names
            .iter()
            .flat_map(|&name| starts().map(move |start| Period { day_type: name.into(), start, minutes }));
        let mut holidays: Vec<i32> = settings.holidays.iter().copied().map(Date::day).collect();
        holidays.sort_unstable();
        let slots = (0..MINUTES_A_DAY as u16).map(|minute| minute / minutes).collect();
        let periods: Vec<Period> = periods.collect();
        Ok(Self {
            windows: Window::all(&settings.windows, &names, minutes)?,
            periods,
            periods_a_day: starts().count(),
            slots,
            types: named.map(index_of),
            holidays,
            holiday_type: index_of(holiday),
            days,
        })
    }

    pub fn periods(&self) -> &[Period] {
        &self.periods
    }

    /// The indices of a day's periods; none if days of its kind are left out.
    #[inline]
    pub fn periods_of_day(&self, day: i32) -> Option<std::ops::Range<usize>> {
        // 1 January 1970 was a Thursday.
        let day_type = if self.holidays.binary_search(&day).is_ok() {
            self.holiday_type
        } else {
            self.types[(day + 3).rem_euclid(7) as usize]
        };
        day_type.map(|day_type| day_type * self.periods_a_day..(day_type + 1) * self.periods_a_day)
    }

    /// The period of a local time, given in minutes from 1970, on a day that is not left out.
    #[inline]
    pub fn period_of(&self, minute: i32) -> usize {
        let first = self.periods_of_day(minute.div_euclid(MINUTES_A_DAY)).map_or(0, |periods| periods.start);
        first + usize::from(self.slots[minute.rem_euclid(MINUTES_A_DAY) as usize])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn calendar(text: &str) -> Result<Calendar> {
        Calendar::new(&toml::from_str(text).unwrap())
    }

    fn name(calendar: &Calendar, day: i32, minute: i32) -> Option<String> {
        calendar
            .periods_of_day(day)
            .map(|_| calendar.periods()[calendar.period_of(day * MINUTES_A_DAY + minute)].to_string())
    }

    #[test]
    fn a_start_is_floored_to_its_period() {
        let usual = calendar("").unwrap();
        let names =
            [(1, 1439), (2, 0), (3, 599), (4, 0)].map(|(day, minute)| name(&usual, day, minute).unwrap());
        assert_eq!(names, ["weekday 23:00", "weekend 00:00", "weekend 09:00", "weekday 00:00"]);
    }

    #[test]
    fn day_types_and_holidays_are_the_users() {
        let text = "minutes = 15\nday_types = { work = ['Sunday', 'thu'], rest = ['fri'] }\nholidays = [1970-01-08, '1970-01-03']";
        let names = |more: &str| {
            [0, 1, 2, 4, 7]
                .map(|day| name(&calendar(&format!("{text}\n{more}")).unwrap(), day, 44).unwrap_or_default())
        };
        assert_eq!(names(""), ["work 00:30", "rest 00:30", "work 00:30", "", "work 00:30"]);
        assert_eq!(names("holidays_as = 'feast'")[4], "feast 00:30");
        assert_eq!(names("holidays_as = 'excluded'")[4], "");
        for bad in [
            "minutes = 50",
            "day_types = {}",
            "day_types = { a = ['mon'], b = ['mon'] }",
            "day_types = { a = ['x'] }",
            "from = 2020-01-02\nto = 2020-01-01",
        ] {
            assert!(calendar(bad).is_err(), "{bad}");
        }
    }
}
