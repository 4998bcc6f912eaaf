//! The periods into which the week is cut.

use std::fmt;

use chrono::{Datelike, NaiveDate, Weekday};

pub(super) const MINUTES_A_DAY: i32 = 24 * 60;

/// An hour of a weekday or of a weekend day, by the local clock. It prints as `weekday 08:00`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Period(u16);

impl Period {
    pub(crate) const COUNT: usize = 48;

    pub(crate) fn all() -> impl Iterator<Item = Self> {
        (0..Self::COUNT as u16).map(Self)
    }

    /// The period of a local time, given in minutes from 1970.
    pub(crate) fn of_minute(minute: i32) -> Self {
        let date = NaiveDate::from_epoch_days(minute.div_euclid(MINUTES_A_DAY)).unwrap_or_default();
        let is_weekend = matches!(date.weekday(), Weekday::Sat | Weekday::Sun);
        Self(24 * u16::from(is_weekend) + (minute.rem_euclid(MINUTES_A_DAY) / 60) as u16)
    }

    /// Its place among [`Period::all`].
    pub(crate) fn index(self) -> usize {
        self.0.into()
    }

    /// `weekday` or `weekend`.
    pub fn day_type(self) -> &'static str {
        if self.0 < 24 { "weekday" } else { "weekend" }
    }

    /// The minutes from midnight to its start.
    pub fn start_minute(self) -> u16 {
        self.0 % 24 * 60
    }
}

impl fmt::Display for Period {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {:02}:{:02}", self.day_type(), self.start_minute() / 60, self.start_minute() % 60)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_start_is_floored_to_its_hour() {
        // 1 January 1970 was a Thursday.
        let name = |day: i32, minute: i32| Period::of_minute(day * MINUTES_A_DAY + minute).to_string();
        assert_eq!(
            [name(1, 1439), name(2, 0), name(3, 599), name(4, 0)],
            ["weekday 23:00", "weekend 00:00", "weekend 09:00", "weekday 00:00"]
        );
    }
}
