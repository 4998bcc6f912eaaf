//! Reads a table of counts: wide, with a column for each hour, or long, with a row for each count.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use chrono_tz::Tz;

use super::clock::{self, Dates};
use super::place::{Match, PlaceColumns, Placer};
use super::{CountSettings, Counts, Hour, Site, Span};
use crate::table::{Row, Table, key};
use crate::travel_times::{Calendar, MINUTES_A_DAY};
use crate::words::{counted, excerpt};
use crate::{Network, Result, Warning};

const DATE: &[&str] = &["date", "count_date", "datetime", "timestamp", "start_time", "start"];
const DAY: &[&str] = &["day_type", "weekday", "day_of_week", "day"];
const HOUR: &[&str] = &["hour", "hh", "time"];
const MINUTE: &[&str] = &["minute"];
const VOLUME: &[&str] = &["count", "volume", "vol", "flow", "vehicles", "all_motor_vehicles"];
const DAILY: &[&str] = &["aadt", "adt", "aadf", "daily", "daily_count", "daily_volume"];
const PEAK: &[&str] = &["peak_hour", "peak", "peak_hour_volume"];
/// 5 January 1970 was a Monday.
const FIRST_MONDAY: i32 = 4;

/// Where a row has its counts.
enum Form {
    /// Each column, with the minute of the day at which it starts.
    Wide(Vec<(usize, u16)>),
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
struct Reading<'a> {
    row: Row<'a>,
    /// From 1970.
    day: Option<i32>,
    /// The minute of the day at which it starts.
    start: u16,
    volume: f64,
}

fn form_of(table: &Table, dates: Option<&Dates>) -> Result<Form> {
    let header = &table.header;
    let hours: Vec<(usize, u16)> = (0..header.len())
        .filter_map(|column| Some((column, clock::minute_of_day(header.name(column))?)))
        .collect();
    if hours.len() > 1 {
        return Ok(Form::Wide(hours));
    }
    let volume = header.find(VOLUME)?;
    let hour = header.find(HOUR)?;
    let has_times = dates.is_some_and(|dates| {
        table.rows().any(|row| dates.minute(row).is_ok_and(|minute| minute % i64::from(MINUTES_A_DAY) != 0))
    });
    match (volume, header.find(DAILY)?, header.find(PEAK)?) {
        (Some(volume), ..) if hour.is_some() || has_times => {
            Ok(Form::Long { volume, hour, minute: header.find(MINUTE)? })
        }
        (_, _, Some(peak)) => Ok(Form::Peak(peak)),
        (_, Some(daily), _) => Ok(Form::Daily(daily)),
        (Some(volume), ..) if dates.is_some() => Ok(Form::Daily(volume)),
        (Some(volume), ..) => Err(header.error(
            format!("does not say what time `{}` covers", header.name(volume)),
            "Name that column `daily` or `peak_hour`, or add a column `hour`",
        )),
        _ => Err(header.lacks("column of counts", "Give `h00` to `h23`, or `hour` and `count`, or `daily`")),
    }
}

/// The readings, and the number of cells that are empty.
fn readings<'a>(table: &'a Table, form: &Form, dates: Option<&Dates>) -> Result<(Vec<Reading<'a>>, usize)> {
    let mut all = Vec::new();
    let mut empty = 0;
    for row in table.rows() {
        let minute = dates.map(|dates| dates.minute(row)).transpose()?;
        let day = minute.map(|minute| minute.div_euclid(MINUTES_A_DAY.into()) as i32);
        let cells = match *form {
            Form::Wide(ref hours) => hours.clone(),
            Form::Long { volume, hour: Some(hour), minute } => vec![(volume, start_of(row, hour, minute)?)],
            Form::Long { volume, .. } => {
                vec![(volume, minute.unwrap_or(0).rem_euclid(MINUTES_A_DAY.into()) as u16)]
            }
            Form::Daily(column) | Form::Peak(column) => vec![(column, 0)],
        };
        for (column, start) in cells {
            match row.number(column)? {
                None => empty += 1,
                Some(volume) if (0.0..MAX_VOLUME).contains(&volume) => {
                    all.push(Reading { row, day, start, volume })
                }
                Some(volume) => {
                    let problem =
                        format!("`{}` is {volume}, which no road carries", table.header.name(column));
                    return Err(row.error(problem, "Leave the cell empty where nothing was counted"));
                }
            }
        }
    }
    // Hours that run from 1 to 24 are named by their ends.
    if let Some(midnight) = all.iter().find(|each| i32::from(each.start) >= MINUTES_A_DAY) {
        if all.iter().any(|each| each.start == 0 || i32::from(each.start) > MINUTES_A_DAY) {
            return Err(midnight
                .row
                .error("the hours run from 0 to 24", "Number them from 0 to 23, by their starts"));
        }
        let interval = interval_of(&all);
        all.iter_mut().for_each(|each| each.start -= interval);
    }
    Ok((all, empty))
}

/// More than the busiest road has in a day.
const MAX_VOLUME: f64 = 1e6;

fn start_of(row: Row, hour: usize, minute: Option<usize>) -> Result<u16> {
    let text = row.required_text(hour)?;
    let minutes = row.number(minute)?.unwrap_or(0.0);
    let start = clock::minute_of_day(text).filter(|_| (0.0..60.0).contains(&minutes));
    start.map(|start| start + minutes as u16).ok_or_else(|| {
        row.error(
            format!("\"{}\" is no time of day", excerpt(text)),
            "Write an hour from 0 to 23, or a time such as 07:15",
        )
    })
}

/// The minutes that one count covers: the longest time that divides an hour and every start.
fn interval_of(readings: &[Reading]) -> u16 {
    let divides = |minutes: &u16| 60 % minutes == 0 && readings.iter().all(|each| each.start % minutes == 0);
    (1..=60).rev().find(divides).unwrap_or(1)
}

/// Refuses counts that are hours apart throughout, since they may each cover several.
fn check_spacing(table: &Table, readings: &[Reading], interval: u16) -> Result<()> {
    let starts: BTreeSet<u16> = readings.iter().map(|each| each.start).collect();
    let is_spaced = starts.len() > 2 && starts.iter().all(|start| !starts.contains(&(start + interval)));
    if is_spaced {
        return Err(table.header.error(
            "no count follows straight on another, so the time that each covers is not known",
            "Give counts for whole hours, or for equal parts of an hour",
        ));
    }
    Ok(())
}

/// The type of day that a row's `day` names.
fn named_day_type(row: Row, text: &str, calendar: &Calendar) -> Result<Option<usize>> {
    if let Some(first) = calendar.periods().iter().position(|period| key(period.day_type()) == key(text)) {
        return Ok(Some(first));
    }
    let weekday = clock::weekday(text).ok_or_else(|| {
        row.error(
            format!("\"{}\" is no day of the week and no type of day", excerpt(text)),
            "Write a name such as Monday or weekday, or give a `date`",
        )
    })?;
    Ok(day_type_of(FIRST_MONDAY + weekday, calendar))
}

pub(super) fn day_type_of(day: i32, calendar: &Calendar) -> Option<usize> {
    calendar.periods_of_day(day).map(|periods| periods.start)
}

/// By type of day: its days in a week.
pub(super) fn week(calendar: &Calendar) -> BTreeMap<usize, f64> {
    let mut week = BTreeMap::new();
    for day_type in (0..7).filter_map(|day| day_type_of(FIRST_MONDAY + day, calendar)) {
        *week.entry(day_type).or_default() += 1.0;
    }
    week
}

pub(super) fn read(
    settings: &CountSettings,
    network: &Network,
    calendar: &Calendar,
    timezone: Option<Tz>,
) -> Result<Counts> {
    let expected = [DATE, HOUR, VOLUME, DAILY, PEAK, &PlaceColumns::names(), &["h00", "h07", "h08"]].concat();
    let table = Table::read(&settings.file, settings.encoding, &expected)?;
    let dates = table
        .header
        .find(DATE)?
        .map(|column| Dates::new(&table, column, settings.date_format.as_deref(), timezone));
    let day_column = table.header.find(DAY)?.filter(|_| dates.is_none());
    let form = form_of(&table, dates.as_ref())?;
    let (readings, empty) = readings(&table, &form, dates.as_ref())?;
    let interval = interval_of(&readings);
    check_spacing(&table, &readings, interval)?;
    let columns = PlaceColumns::find(&table.header)?;
    let placer = Placer::new(network, settings.radius);
    // A count with no date is of the most common type of day.
    let usual_day = week(calendar)
        .into_iter()
        .rev()
        .max_by(|(_, a), (_, b)| a.total_cmp(b))
        .map(|(day_type, _)| day_type);

    let mut sites: Vec<Site> = Vec::new();
    let mut indices = HashMap::new();
    let mut seen = HashMap::new();
    let mut days = BTreeSet::new();
    let mut repeated = 0;
    let mut on_other_days = 0;
    for Reading { row, day, start, volume } in readings {
        let index = *indices.entry(columns.key(row)).or_insert(sites.len());
        if index == sites.len() {
            let placement = placer.place(&columns, row)?;
            sites.push(Site { name: columns.name(row), line: row.line, placement, volumes: BTreeMap::new() });
        }
        let day_name = row.text(day_column);
        match seen.insert((index, day, day_name, start), (row.line, volume)) {
            Some((_, before)) if before == volume => {
                repeated += 1;
                continue;
            }
            Some((line, _)) => {
                return Err(row.error(
                    format!("line {line} has another count for the same site and time"),
                    "Add lanes and kinds of vehicle together, or tell the rows apart with `date`, `direction` or `site`",
                ));
            }
            None => {}
        }
        let day_type = match (day, day_name) {
            (Some(day), _) => day_type_of(day, calendar),
            (None, Some(text)) => named_day_type(row, text, calendar)?,
            (None, None) => usual_day,
        };
        let Some(day_type) = day_type else {
            on_other_days += 1;
            continue;
        };
        let span = match form {
            Form::Wide(_) | Form::Long { .. } => Span::Hour(Hour { day_type, of_day: start / 60 }),
            Form::Daily(_) => Span::Day((day.is_some() || day_name.is_some()).then_some(day_type)),
            Form::Peak(_) => Span::Peak,
        };
        sites[index].volumes.entry(span).or_default().add(volume * f64::from(60 / interval));
        days.extend(day);
    }
    for site in sites.iter_mut().filter(|site| site.is_empty() && !site.placement.links.is_empty()) {
        // To leave it out would raise the level wherever streets really are empty.
        site.placement =
            site.placement.clone().doubted("no vehicle was counted; delete it if the counter was off");
    }
    if sites.iter().all(Site::is_empty) {
        return Err(table
            .header
            .error("has no count above 0 on the study's types of day", "Add some, or delete [counts]"));
    }
    let mut warnings: Vec<Warning> = table.encoding_warning(settings.encoding).into_iter().collect();
    let left_out =
        [(empty, "empty"), (repeated, "repeated"), (on_other_days, "on days that the study leaves out")];
    let left_out: Vec<String> = left_out
        .iter()
        .filter(|(cells, _)| *cells > 0)
        .map(|(cells, why)| format!("{} {why}", counted(*cells, "count")))
        .collect();
    if !left_out.is_empty() {
        warnings.push(Warning::new("counts_left_out", format!("Not used: {}.", left_out.join("; "))));
    }
    // A file that names no place is a profile of the day, and its one site needs no link.
    if columns.are_absent() {
        sites.iter_mut().for_each(|site| site.placement.outcome = Match::ProfileOnly);
    }
    Ok(Counts {
        sites,
        days: days.into_iter().collect(),
        path: settings.file.clone(),
        peak_share: settings.peak_share,
        warnings,
    })
}
