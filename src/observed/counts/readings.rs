//! The cells of a table of counts, each with the time that it covers. The table is wide, with a column for each hour, or
//! long, with a row for each count.

use std::collections::{BTreeMap, BTreeSet};

use super::clock::{self, Dates, TimeOfDay};
use crate::Result;
use crate::base::words::excerpt;
use crate::formats::table::{Row, Table};
use crate::observed::travel_times::MINUTES_A_DAY;

pub(super) const HOUR: &[&str] = &["hour", "hh", "time", "start_time"];
const MINUTE: &[&str] = &["minute", "mm"];
pub(super) const VOLUME: &[&str] = &["count", "volume", "vol", "flow", "vehicles", "all_motor_vehicles"];
pub(super) const DAILY: &[&str] = &["aadt", "adt", "aadf", "daily", "daily_count", "daily_volume"];
pub(super) const PEAK: &[&str] = &["peak_hour_volume", "peak_hour", "peak"];
/// More than the busiest road has.
const MAX_IN_A_DAY: f64 = 900_000.0;
const MAX_IN_AN_HOUR: f64 = 40_000.0;

/// Where a row has its counts.
pub(super) enum Form {
    Wide(Vec<(usize, TimeOfDay)>),
    /// The time of day is in `hour` and `minute`, or else in the date.
    Long {
        volume: usize,
        hour: Option<usize>,
        minute: Option<usize>,
    },
    Daily(usize),
    Peak(usize),
}

/// One count, as the file has it.
pub(super) struct Reading<'a> {
    pub row: Row<'a>,
    /// From 1970.
    pub day: Option<i32>,
    pub time: TimeOfDay,
    pub volume: f64,
}

impl Form {
    pub fn of(table: &Table, dates: Option<&Dates>) -> Result<Self> {
        let header = &table.header;
        let hours: Vec<_> = (0..header.len())
            .filter_map(|column| Some((column, clock::time_of_day(header.name(column))?)))
            .collect();
        for (index, &(column, time)) in hours.iter().enumerate() {
            if hours[..index].iter().any(|(_, other)| other.start == time.start) {
                let problem = format!("has two columns for the time `{}`", header.name(column));
                return Err(header.error(problem, "Number the hours from 0 to 23, or mark them AM and PM"));
            }
        }
        if hours.len() > 1 {
            return Ok(Self::Wide(hours));
        }
        let volume = header.find(VOLUME)?;
        let hour = header.find(HOUR)?.filter(|&column| dates.is_none_or(|dates| dates.column != column));
        let times = dates.map_or(0, |dates| dates.times_of_day);
        match (volume, header.find(DAILY)?, header.find(PEAK)?) {
            (Some(volume), ..) if hour.is_some() || times > 1 => {
                Ok(Self::Long { volume, hour, minute: header.find(MINUTE)? })
            }
            (_, _, Some(peak)) => Ok(Self::Peak(peak)),
            (_, Some(daily), _) => Ok(Self::Daily(daily)),
            (Some(volume), ..) if dates.is_some_and(|dates| dates.are_midnights) => Ok(Self::Daily(volume)),
            (Some(volume), ..) => Err(header.error(
                format!("does not say what time `{}` covers", header.name(volume)),
                "Name that column `daily` or `peak_hour`, or add a column `hour`",
            )),
            _ => {
                Err(header
                    .lacks("column of counts", "Give `h00` to `h23`, or `hour` and `count`, or `daily`"))
            }
        }
    }

    /// The readings, and the number of cells that are empty.
    pub fn readings<'a>(&self, table: &'a Table, dates: Option<&Dates>) -> Result<(Vec<Reading<'a>>, usize)> {
        let most = if matches!(self, Self::Daily(_)) { MAX_IN_A_DAY } else { MAX_IN_AN_HOUR };
        let mut all = Vec::new();
        let mut empty = 0;
        // The cells that have a point, and those of them that have three digits after it.
        let mut with_point = 0;
        let mut like_thousands = Vec::new();
        for row in table.rows() {
            let minute = dates.map(|dates| dates.minute(row)).transpose()?;
            let day = minute.map(|minute| minute.div_euclid(MINUTES_A_DAY.into()) as i32);
            let at = |start: i64| TimeOfDay {
                start: start.rem_euclid(MINUTES_A_DAY.into()) as u16,
                minutes: None,
            };
            let cells = match *self {
                Self::Wide(ref hours) => hours.clone(),
                Self::Long { volume, hour: Some(hour), minute } => {
                    vec![(volume, time_in(row, hour, minute)?)]
                }
                Self::Long { volume, .. } => vec![(volume, at(minute.unwrap_or(0)))],
                Self::Daily(column) | Self::Peak(column) => vec![(column, at(0))],
            };
            for (column, time) in cells {
                if let Some((cell, (whole, decimals))) =
                    row.text(column).and_then(|cell| Some((cell, cell.split_once('.')?)))
                {
                    with_point += 1;
                    like_thousands.extend((decimals.len() == 3 && whole.len() <= 2).then_some((row, cell)));
                }
                match row.number(column)? {
                    None => empty += 1,
                    Some(volume) if (0.0..most).contains(&volume) => {
                        all.push(Reading { row, day, time, volume })
                    }
                    Some(volume) => {
                        let problem =
                            format!("`{}` is {volume}, which no road carries", table.header.name(column));
                        return Err(row.error(problem, "Leave the cell empty where nothing was counted"));
                    }
                }
            }
        }
        match like_thousands.first().filter(|_| like_thousands.len() == with_point) {
            Some((row, cell)) => Err(row.error(
                format!("the point in {cell} may separate thousands"),
                "Write counts as whole numbers, with no separator",
            )),
            None => Ok((all, empty)),
        }
    }
}

fn time_in(row: Row, hour: usize, minute: Option<usize>) -> Result<TimeOfDay> {
    let text = row.required_text(hour)?;
    let minutes = row.number(minute)?.unwrap_or(0.0);
    let time = clock::time_of_day(text).filter(|_| (0.0..60.0).contains(&minutes));
    time.map(|time| TimeOfDay { start: time.start + minutes as u16, ..time }).ok_or_else(|| {
        row.error(
            format!("\"{}\" is no time of day", excerpt(text)),
            "Write an hour from 0 to 23, or a time such as 07:15",
        )
    })
}

/// Finds the minutes that each of one site's counts covers, where the file does not state them: the longest time that
/// divides an hour and every start. `are_ends` says that the file names each count by its end.
pub(super) fn fill_intervals(readings: &mut [Reading], are_ends: bool) -> Result<()> {
    let unstated = || readings.iter().filter(|each| each.time.minutes.is_none());
    let starts: BTreeMap<u16, Row> = unstated().map(|each| (each.time.start, each.row)).collect();
    let divides = |minutes: &u16| 60 % minutes == 0 && starts.keys().all(|start| start % minutes == 0);
    let interval = (1..=60).rev().find(divides).unwrap_or(1);
    let followed = starts.keys().filter(|&start| starts.contains_key(&(start + interval))).count();
    // Two hours apart are a morning and an evening peak. More may each cover several hours.
    let is_known =
        if interval == 60 { followed > 0 || starts.len() <= 2 } else { 2 * followed >= starts.len() };
    let odd = starts.iter().find(|(start, _)| *start % 60 != 0).or(starts.first_key_value());
    if let Some((_, row)) = odd.filter(|_| !is_known) {
        return Err(row.error(
            "this site's counts do not follow straight on each other, so the time that each covers is not known",
            "Give counts for whole hours, or for equal parts of an hour, or write times as 07:30-08:30",
        ));
    }
    for time in readings.iter_mut().map(|each| &mut each.time).filter(|time| time.minutes.is_none()) {
        *time =
            TimeOfDay { start: time.start - if are_ends { interval } else { 0 }, minutes: Some(interval) };
    }
    Ok(())
}

/// Whether hours run from 1 to 24, and so are named by their ends.
pub(super) fn are_named_by_ends(readings: &[Reading]) -> Result<bool> {
    let Some(late) = readings.iter().find(|each| i32::from(each.time.start) >= MINUTES_A_DAY) else {
        return Ok(false);
    };
    let is_odd =
        |time: TimeOfDay| time.start == 0 || i32::from(time.start) > MINUTES_A_DAY || time.minutes.is_some();
    if readings.iter().any(|each| is_odd(each.time)) {
        return Err(late
            .row
            .error("the hours run from 0 to 24", "Number them from 0 to 23, by their starts"));
    }
    Ok(true)
}

/// Removes the days on which one site counted nothing, if it counted something on another. Gives the number of cells.
pub(super) fn remove_days_off(readings: &mut Vec<Reading>) -> usize {
    let working: BTreeSet<Option<i32>> =
        readings.iter().filter(|each| each.volume > 0.0).map(|each| each.day).collect();
    let before = readings.len();
    readings.retain(|each| working.is_empty() || working.contains(&each.day));
    before - readings.len()
}
