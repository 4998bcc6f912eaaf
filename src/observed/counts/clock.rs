//! The hours and dates of a file of counts.

use std::collections::BTreeSet;

use chrono::{DateTime, Offset, TimeZone};
use chrono_tz::Tz;

use crate::Result;
use crate::base::words::excerpt;
use crate::formats::table::date::{DateFault, DateFormat};
use crate::formats::table::{Row, Table, key};

/// A part of a day.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct TimeOfDay {
    /// The minutes from midnight.
    pub start: u16,
    /// Its length, if that is known.
    pub minutes: Option<u16>,
}

const NOON: u16 = 12 * 60;

/// Reads `7`, `h07`, `hour_7`, `07:15`, `7am`, `07-10` or `7:00-8:00 PM`.
pub(crate) fn time_of_day(text: &str) -> Option<TimeOfDay> {
    let text = text.to_lowercase().replace(['_', ' '], "");
    let text = ["hour", "hr", "h"].into_iter().find_map(|prefix| text.strip_prefix(prefix)).unwrap_or(&text);
    let (start, end) = text.split_once('-').map_or((text, None), |(start, end)| (start, Some(end)));
    let (minute, is_pm) = clock_time(start)?;
    let end = end.map_or(Some(None), |end| clock_time(end).map(Some))?;
    let on_24_hours = |minute: u16, is_pm: bool| minute % NOON + if is_pm { NOON } else { 0 };
    let start = match (is_pm, end) {
        (Some(is_pm), _) => on_24_hours(minute, is_pm),
        // Only the end has AM or PM. `11:00-12:00PM` starts in the morning.
        (None, Some((end, Some(is_pm)))) => on_24_hours(minute, is_pm != (minute % NOON > end % NOON)),
        (None, _) => minute,
    };
    let minutes = end.map(|(end, is_pm)| {
        let end = is_pm.map_or(end, |is_pm| on_24_hours(end, is_pm));
        let minutes = 1 + (end + 4 * NOON - start - 1) % (2 * NOON);
        // `07:00-07:59` is an hour.
        minutes + u16::from(minutes % 5 == 4)
    });
    Some(TimeOfDay { start, minutes })
}

/// The minutes as written, and whether they are marked PM or AM.
fn clock_time(text: &str) -> Option<(u16, Option<bool>)> {
    let (text, is_pm) = [("am", false), ("pm", true)]
        .into_iter()
        .find_map(|(mark, is_pm)| Some((text.strip_suffix(mark)?, Some(is_pm))))
        .unwrap_or((text, None));
    let mut parts = text.trim_end_matches(".0").split(':').map(|part| part.parse::<u16>().ok());
    let hour = parts.next()?.filter(|&hour| hour <= 24)?;
    let minute = parts.next().unwrap_or(Some(0)).filter(|&minute| minute < 60)?;
    parts.all(|second| second == Some(0)).then_some((60 * hour + minute, is_pm))
}

/// Reads one column of dates, with or without times of day.
pub(crate) struct Dates {
    pub column: usize,
    /// How many different times of day it has, as they are written.
    pub times_of_day: usize,
    pub are_midnights: bool,
    format: DateFormat,
    timezone: Option<Tz>,
    /// The table of the study that has its settings.
    pub table: &'static str,
    /// The seconds from UTC of times that state no offset, if they are not the city's.
    pub assumed_offset: Option<i32>,
}

fn with_time(cell: &str) -> String {
    if cell.contains(':') { cell.to_owned() } else { format!("{cell} 00:00") }
}

impl Dates {
    pub fn new(table: &Table, column: usize, stated: Option<&str>, timezone: Option<Tz>) -> Self {
        let proved = || table.rows().find_map(|row| DateFormat::proved_by(&with_time(row.text(column)?)));
        let format = match stated {
            Some(pattern) if ["%H", "%I", "%T", "%R"].iter().any(|time| pattern.contains(time)) => {
                DateFormat::Stated(pattern.to_owned())
            }
            Some(pattern) => DateFormat::Stated(format!("{pattern} %H:%M")),
            None => proved().unwrap_or(DateFormat::Open),
        };
        let stamps = table.rows().filter_map(|row| format.parse(&with_time(row.text(column)?)).ok());
        let times: BTreeSet<i64> = stamps.map(|stamp| stamp.clock.rem_euclid(86_400_000)).collect();
        let are_midnights = times.iter().all(|&time| time == 0);
        // Midnights are only dates, even if they are marked as UTC.
        let timezone = timezone.filter(|_| !are_midnights);
        Self {
            column,
            times_of_day: times.len(),
            are_midnights,
            format,
            timezone,
            table: "[counts]",
            assumed_offset: None,
        }
    }

    /// Whether the time of `row` is in UTC, and no time zone says what that is in the city.
    pub fn lacks_timezone(&self, row: Row) -> bool {
        let stated = || self.format.parse(&with_time(row.text(self.column)?)).ok()?.offset;
        !self.are_midnights && self.timezone.is_none() && stated().or(self.assumed_offset) == Some(0)
    }

    /// The local time, in minutes from 1970.
    pub fn minute(&self, row: Row) -> Result<i64> {
        let cell = row.required_text(self.column)?;
        let stamp = self.format.parse(&with_time(cell)).map_err(|fault| {
            let problem = match fault {
                DateFault::Ambiguous => "could have its day or its month first",
                DateFault::Unreadable => "cannot be read",
            };
            row.error(
                format!("the date \"{}\" {problem}", excerpt(cell)),
                format!(
                    "Write dates as 2024-12-31, or set `date_format` under {}, such as \"%d/%m/%Y\"",
                    self.table
                ),
            )
        })?;
        let shift = stamp.offset.or(self.assumed_offset).zip(self.timezone).and_then(|(offset, timezone)| {
            let utc = DateTime::from_timestamp_millis(stamp.clock - 1000 * i64::from(offset))?;
            Some(timezone.offset_from_utc_datetime(&utc.naive_utc()).fix().local_minus_utc() - offset)
        });
        Ok((stamp.clock + 1000 * i64::from(shift.unwrap_or(0))).div_euclid(60_000))
    }
}

/// The day of the week that `text` names, from 0 for Monday.
pub(crate) fn weekday(text: &str) -> Option<i32> {
    key(text).parse::<chrono::Weekday>().ok().map(|day| day.num_days_from_monday() as i32)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_hour_is_read_as_publishers_write_it() {
        for (text, hour) in [
            ("h00", 0),
            ("Hour_7", 7),
            ("07:00:00", 7),
            ("07-08", 7),
            ("12am", 0),
            ("1 PM", 13),
            ("12:00-1:00 AM", 0),
            ("11:00-12:00PM", 11),
            ("12:00-1:00PM", 12),
            ("11:00-12:00AM", 23),
        ] {
            assert!(
                time_of_day(text)
                    .is_some_and(|time| time.start == 60 * hour && time.minutes.unwrap_or(60) == 60),
                "{text}"
            );
        }
        assert_eq!(time_of_day("7:45-7:59"), Some(TimeOfDay { start: 465, minutes: Some(15) }));
        assert!(["2019", "h25", "height", "", "7:75", "7-up"].iter().all(|text| time_of_day(text).is_none()));
    }
}
