//! Turns the cells of a frame into times, on the clock of their file.

use polars::prelude::{DataType, TimeUnit};

use super::Reason;
use super::clock::MILLIS_A_DAY;
use super::decoder::{Decoder, column_error};
use super::source::{Frame, Source};
use crate::base::id::canonical;
use crate::base::words::excerpt;
use crate::formats::table::date::{DateFault, DateFormat, Timestamp, date_alone, is_time_of_day, time_alone};
use crate::formats::table::is_missing;
use crate::observed::account::Value;
use crate::{ErrorKind, Result};

/// A column of times, and one of dates for when those are times of day alone.
#[derive(Clone, Copy)]
pub(super) struct TimeColumns {
    pub time: usize,
    pub date: Option<usize>,
}

impl Decoder<'_> {
    /// The times that set the periods.
    pub fn starts(&self, frame: &Frame, columns: TimeColumns) -> Result<Vec<Value<Timestamp>>> {
        let starts = self.stamps(frame, columns)?;
        if self.settings.timezone.is_none() && starts.iter().flatten().any(|stamp| stamp.offset == Some(0)) {
            let (problem, zone) = match frame.column(columns.time).dtype() {
                DataType::Datetime(_, Some(zone)) if zone.contains('/') => {
                    (format!("has the time zone {zone}, and the study has none"), zone.as_str())
                }
                _ => ("is in UTC, and periods need local time".to_owned(), "America/New_York"),
            };
            let remedy = format!("Set `timezone` under [trips], as in \"{zone}\"");
            return Err(column_error(&self.header, columns.time, &problem, &remedy)
                .of_kind(ErrorKind::InvalidSetting));
        }
        Ok(starts)
    }

    /// `dates` are the columns of the start's and of the end's. An end that takes its start's date may be on the next day.
    pub fn ends(
        &self,
        frame: &Frame,
        time: usize,
        dates: [Option<usize>; 2],
        starts: &[Value<Timestamp>],
    ) -> Result<Vec<Value<Timestamp>>> {
        let columns = TimeColumns { time, date: dates[1].or(dates[0]) };
        let mut ends = self.stamps(frame, columns)?;
        if dates[1].is_none() && self.lacks_dates(frame, columns)? {
            for (start, end) in starts.iter().zip(&mut ends) {
                if let (Ok(start), Ok(end)) = (start, end)
                    && start.clock - end.clock > MILLIS_A_DAY / 2
                {
                    end.clock += MILLIS_A_DAY;
                }
            }
        }
        Ok(ends)
    }

    fn stamps(&self, frame: &Frame, columns: TimeColumns) -> Result<Vec<Value<Timestamp>>> {
        let mut stamps = self.as_written(frame, columns)?;
        if let Some(&(_, clock)) = self.clocks.iter().find(|(column, _)| *column == columns.time) {
            stamps.iter_mut().for_each(|stamp| *stamp = stamp.and_then(|stamp| clock.read(stamp)));
        }
        Ok(stamps)
    }

    fn as_written(&self, frame: &Frame, columns: TimeColumns) -> Result<Vec<Value<Timestamp>>> {
        let column = columns.time;
        if let DataType::Datetime(unit, zone) = frame.column(column).dtype()
            && !self.lacks_dates(frame, columns)?
        {
            let offset = zone.as_ref().map(|_| 0);
            let stamp = |clock: Option<i64>| {
                clock.map(|clock| Timestamp { clock, offset }).ok_or(Reason::MissingTime)
            };
            // Each arm divides by a constant, which is many times quicker.
            return match unit {
                TimeUnit::Milliseconds => self.integers(frame, column, stamp),
                TimeUnit::Microseconds => {
                    self.integers(frame, column, |count| stamp(count.map(|count| count / 1_000)))
                }
                TimeUnit::Nanoseconds => {
                    self.integers(frame, column, |count| stamp(count.map(|count| count / 1_000_000)))
                }
            };
        }
        self.with_cells(frame, columns, |cells| self.parsed(frame, columns, cells))?
    }

    /// The user's pattern, with a date in front if it has none.
    fn format(&self) -> DateFormat {
        let has_date = |pattern: &str| {
            pattern.split('%').skip(1).any(|item| {
                item.trim_start_matches(['-', '_', '0'])
                    .starts_with(['Y', 'y', 'G', 'F', 'D', 'd', 'e', 'j', 's', 'c', 'x', 'v', '+'])
            })
        };
        match &self.settings.date_format {
            None => DateFormat::Open,
            Some(pattern) if has_date(pattern) => DateFormat::Stated(pattern.clone()),
            Some(pattern) => DateFormat::Stated(format!("%Y-%m-%d {pattern}")),
        }
    }

    /// Whether the column holds times of day alone, by its first cell.
    fn lacks_dates(&self, frame: &Frame, columns: TimeColumns) -> Result<bool> {
        const FIRST_ROWS: usize = 20;
        let has_dates = columns.date.is_some() || self.settings.date.is_some();
        let text = match frame.column(columns.time).dtype() {
            DataType::Datetime(..) if !has_dates => return Ok(false),
            DataType::Datetime(..) => match self.text(&frame.rows(0, FIRST_ROWS), columns.time) {
                Ok(text) => text,
                Err(_) => return Ok(false),
            },
            _ => self.text(frame, columns.time)?,
        };
        // A few digits, such as 80211, are a time of day only by the user's pattern.
        let is_digits = |cell: &str| {
            self.settings.date_format.is_some()
                && cell.len() <= 6
                && cell.bytes().all(|byte| byte.is_ascii_digit())
        };
        Ok(text.iter().flatten().find(|cell| !is_missing(cell)).is_some_and(|cell| {
            is_time_of_day(cell) || is_digits(cell) || (has_dates && time_alone(cell).is_some())
        }))
    }

    /// Gives `job` the text of each time, with its date.
    fn with_cells<T>(
        &self,
        frame: &Frame,
        columns: TimeColumns,
        job: impl FnOnce(&[&str]) -> T,
    ) -> Result<T> {
        let text = self.text(frame, columns.time)?;
        let mut cells: Vec<&str> = Vec::with_capacity(text.len());
        text.iter().for_each(|cell| cells.push(cell.unwrap_or_default()));
        if !self.lacks_dates(frame, columns)? {
            return Ok(job(&cells));
        }
        let dates: Vec<String> = match (columns.date, self.settings.date) {
            (Some(column), _) => {
                self.text(frame, column)?.iter().map(|cell| date_alone(cell.unwrap_or_default())).collect()
            }
            (None, Some(date)) => vec![date.0.to_string(); cells.len()],
            (None, None) => {
                let row = cells.iter().position(|cell| !is_missing(cell)).unwrap_or_default();
                let problem = format!("is \"{}\", so the times have no date", excerpt(cells[row]));
                let remedy = "Name a column of dates as `date` in `columns` under [trips], or set the day there, as in date = 2024-05-14";
                return Err(
                    column_error(&self.header, columns.time, &problem, remedy).at(frame.location(row))
                );
            }
        };
        // A column of numbers has lost the zero of 080211.
        let digits = self.settings.date_format.as_deref().and_then(|pattern| {
            [("%H%M%S", 6), ("%H%M", 4)].into_iter().find(|(end, _)| pattern.ends_with(end))
        });
        let joined = |(date, time): (&String, &&str)| match (time.trim(), digits) {
            (time, _) if is_missing(date) || is_missing(time) => String::new(),
            (time, Some((_, digits))) => format!("{date} {:0>digits$}", canonical(time)),
            (time, None) => format!("{date} {}", time_alone(time).as_deref().unwrap_or(time)),
        };
        let joined: Vec<String> = dates.iter().zip(&cells).map(joined).collect();
        Ok(job(&joined.iter().map(String::as_str).collect::<Vec<_>>()))
    }

    fn parsed(&self, frame: &Frame, columns: TimeColumns, cells: &[&str]) -> Result<Vec<Value<Timestamp>>> {
        let parse = |format: &DateFormat| cells.iter().map(|cell| format.parse(cell)).collect::<Vec<_>>();
        let mut format = self.format();
        let mut stamps = parse(&format);
        if let Some(row) = stamps.iter().position(|stamp| *stamp == Err(DateFault::Ambiguous)) {
            let proved = match self.date_order.get() {
                Some(order) => Some(order.clone()),
                None => self.prove_date_order(columns)?,
            };
            // Chicago's portal writes American dates, and each of its downloads may be of a single day.
            let is_chicagos = self.header.name(columns.time).eq_ignore_ascii_case("Trip Start Timestamp")
                && cells[row].ends_with('M');
            let order = proved.or(is_chicagos.then_some(DateFormat::MonthFirst)).ok_or_else(|| {
                let problem = format!("in \"{}\" the day or the month could come first, and no row shows which", excerpt(cells[row]));
                let remedy = "Set `date_format` under [trips], as in \"%d/%m/%Y %H:%M:%S\" or \"%m/%d/%Y %I:%M:%S %p\"";
                self.header.error(problem, remedy).at(frame.location(row))
            })?;
            format = self.date_order.get_or_init(|| order).clone();
            stamps = parse(&format);
        }
        let sound = stamps.iter().position(std::result::Result::is_ok).map(|row| cells[row]);
        let otherwise = |cell: &str| {
            if is_missing(cell) {
                Err(Reason::MissingTime)
            } else {
                sound.and_then(|other| format.parse_midnight(cell, other)).ok_or(Reason::UnreadableTime)
            }
        };
        Ok(stamps.into_iter().zip(cells).map(|(stamp, cell)| stamp.or_else(|_| otherwise(cell))).collect())
    }

    /// Looks through the file for dates that show whether the day or the month comes first.
    fn prove_date_order(&self, columns: TimeColumns) -> Result<Option<DateFormat>> {
        let mut source = Source::open(&self.input, self.settings)?;
        while let Some(chunk) = source.next_chunk()? {
            let frame = chunk.read(&self.used)?;
            let proofs = self.with_cells(&frame, columns, |cells| {
                let mut proofs = cells
                    .iter()
                    .enumerate()
                    .filter_map(|(row, cell)| Some((row, DateFormat::proved_by(cell)?)));
                let (first, order) = proofs.next()?;
                Some((first, proofs.find(|(_, other)| *other != order), order))
            })?;
            let Some((first, against, order)) = proofs else { continue };
            if let Some((row, _)) = against {
                let other = frame.location(first);
                let problem = format!("day and month are in one order here, and in the other on {other}");
                let remedy = "Correct the dates, or set `date_format` under [trips]";
                return Err(self.header.error(problem, remedy).at(frame.location(row)));
            }
            return Ok(Some(order));
        }
        Ok(None)
    }
}
