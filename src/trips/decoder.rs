//! Turns the cells of a frame, of whatever type, into times, numbers, points and zones.

use std::sync::OnceLock;

use polars::prelude::{Column, DataType, StringChunked, TimeUnit};

use super::columns::{Columns, PointColumns};
use super::reason::Value;
use super::source::{Frame, Source};
use super::zone_lookup::ZoneLookup;
use super::{Reason, TripInput, TripSettings};
use crate::table::date::{DateFault, DateFormat, Timestamp};
use crate::table::{DecimalMark, Header, NumberFault, guarded, is_missing, wkt};
use crate::words::excerpt;
use crate::zones::Zoning;
use crate::{Error, ErrorKind, Result};

/// Decodes the frames of one file. A number is NaN where its cell is empty, and infinite where unreadable.
pub(super) struct Decoder<'a> {
    pub input: TripInput,
    /// The file as the user knows it.
    pub name: String,
    pub header: Header,
    pub columns: Columns,
    /// The indices of the columns to read, in order.
    pub used: Vec<usize>,
    settings: &'a TripSettings,
    decimal_mark: DecimalMark,
    /// Whether the day or the month comes first, once that has been needed and shown.
    date_order: OnceLock<DateFormat>,
}

impl<'a> Decoder<'a> {
    pub fn new(
        input: &TripInput,
        name: String,
        source: &Source,
        settings: &'a TripSettings,
        zoning: &Zoning,
    ) -> Result<Self> {
        let header = source.header().clone();
        let decimal_mark = source.decimal_mark();
        let columns = Columns::find(&header, settings, zoning)?;
        let mut used: Vec<usize> = columns.roles().into_iter().map(|(_, column)| column).collect();
        used.sort_unstable();
        used.dedup();
        Ok(Self {
            input: input.clone(),
            name,
            header,
            columns,
            used,
            settings,
            decimal_mark,
            date_order: OnceLock::new(),
        })
    }

    /// The times that set the periods.
    pub fn starts(&self, frame: &Frame, column: usize) -> Result<Vec<Value<Timestamp>>> {
        let starts = self.stamps(frame, column)?;
        if self.settings.timezone.is_none() && starts.iter().flatten().any(|stamp| stamp.offset == Some(0)) {
            let name = self.header.name(column);
            let (problem, zone) = match frame.column(column).dtype() {
                DataType::Datetime(_, Some(zone)) if zone.contains('/') => {
                    (format!("`{name}` has the time zone {zone}, and the study has none"), zone.as_str())
                }
                _ => (format!("`{name}` is in UTC, and periods need local time"), "America/New_York"),
            };
            let remedy = format!("Set `timezone` under [trips], as in \"{zone}\"");
            return Err(self.header.error(problem, remedy).of_kind(ErrorKind::InvalidSetting));
        }
        Ok(starts)
    }

    pub fn points(&self, frame: &Frame, columns: PointColumns) -> Result<Vec<[f64; 2]>> {
        match columns {
            PointColumns::Axes([lon, lat]) => Ok(self
                .numbers(frame, lon, 1.0)?
                .into_iter()
                .zip(self.numbers(frame, lat, 1.0)?)
                .map(Into::into)
                .collect()),
            PointColumns::Text(column) => {
                let point = |cell: &str| match wkt::points(cell).as_deref() {
                    Some(&[point]) => point,
                    _ if is_missing(cell) || cell.ends_with("EMPTY") => [f64::NAN; 2],
                    _ => [f64::INFINITY; 2],
                };
                Ok(self.text(frame, column)?.iter().map(|cell| point(cell.unwrap_or_default())).collect())
            }
        }
    }

    /// Whether a column that should hold zone ids holds points as well-known text.
    pub fn holds_points(&self, frame: &Frame, column: usize) -> bool {
        let first = frame
            .column(column)
            .str()
            .ok()
            .and_then(|cells| cells.iter().flatten().find(|cell| !is_missing(cell)));
        first.and_then(|cell| cell.trim().get(..5)).is_some_and(|word| word.eq_ignore_ascii_case("point"))
            && first.is_some_and(|cell| cell.contains('('))
    }

    /// Yes or no, or a number of passengers.
    pub fn flags(&self, frame: &Frame, column: usize) -> Result<Vec<Option<bool>>> {
        let flag = |cell: &str| match cell.trim().to_lowercase().as_str() {
            "true" | "t" | "yes" | "y" | "occupied" | "hired" | "busy" => Some(true),
            "false" | "f" | "no" | "n" | "vacant" | "free" | "empty" => Some(false),
            number => self.decimal_mark.parse(number).ok().map(|count| count != 0.0),
        };
        Ok(self.text(frame, column)?.iter().map(|cell| flag(cell?)).collect())
    }

    pub fn stamps(&self, frame: &Frame, column: usize) -> Result<Vec<Value<Timestamp>>> {
        if let DataType::Datetime(unit, zone) = frame.column(column).dtype() {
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
        let text = self.text(frame, column)?;
        let mut cells: Vec<&str> = Vec::with_capacity(text.len());
        text.iter().for_each(|cell| cells.push(cell.unwrap_or_default()));
        let parse = |format: &DateFormat| cells.iter().map(|cell| format.parse(cell)).collect::<Vec<_>>();
        let mut stamps =
            parse(&self.settings.date_format.clone().map_or(DateFormat::Open, DateFormat::Stated));
        if let Some(row) = stamps.iter().position(|stamp| *stamp == Err(DateFault::Ambiguous)) {
            let proved = self
                .date_order
                .get()
                .cloned()
                .map_or_else(|| self.prove_date_order(column), |order| Ok(Some(order)))?;
            // Chicago's portal writes American dates, and each of its downloads may be of a single day.
            let is_chicagos = self.header.name(column).eq_ignore_ascii_case("Trip Start Timestamp")
                && cells[row].ends_with('M');
            let order = proved.or(is_chicagos.then_some(DateFormat::MonthFirst)).ok_or_else(|| {
                let problem = format!("in \"{}\" the day or the month could come first, and no row shows which", excerpt(cells[row]));
                let remedy = "Set `date_format` under [trips], as in \"%d/%m/%Y %H:%M:%S\" or \"%m/%d/%Y %I:%M:%S %p\"";
                self.header.error(problem, remedy).at(frame.location(row))
            })?;
            stamps = parse(self.date_order.get_or_init(|| order));
        }
        let fault = |cell: &str| if is_missing(cell) { Reason::MissingTime } else { Reason::UnreadableTime };
        Ok(stamps.into_iter().zip(&cells).map(|(stamp, cell)| stamp.map_err(|_| fault(cell))).collect())
    }

    /// Looks through the file for dates that show whether the day or the month comes first.
    fn prove_date_order(&self, column: usize) -> Result<Option<DateFormat>> {
        let mut source = Source::open(&self.input, self.settings)?;
        while let Some(chunk) = source.next_chunk()? {
            let frame = chunk.read(&[column])?;
            let text = self.text(&frame, column)?;
            let mut proofs =
                text.iter().enumerate().filter_map(|(row, cell)| Some((row, DateFormat::proved_by(cell?)?)));
            let Some((first, order)) = proofs.next() else { continue };
            if let Some((row, _)) = proofs.find(|(_, other)| *other != order) {
                let problem = format!(
                    "day and month are in one order here, and in the other on {}",
                    frame.location(first)
                );
                return Err(self
                    .header
                    .error(problem, "Correct the dates, or set `date_format` under [trips]")
                    .at(frame.location(row)));
            }
            return Ok(Some(order));
        }
        Ok(None)
    }

    pub fn seconds(&self, frame: &Frame, column: usize, unit: f64) -> Result<Vec<f64>> {
        match frame.column(column).dtype() {
            DataType::Duration(unit) => {
                let ticks = 1000.0 * ticks_a_millisecond(*unit) as f64;
                self.integers(frame, column, |count| count.map_or(f64::NAN, |count| count as f64 / ticks))
            }
            DataType::String => {
                let on_a_clock = |cell: &str| match cell
                    .trim()
                    .split(':')
                    .map(str::parse::<f64>)
                    .collect::<Vec<_>>()[..]
                {
                    [Ok(hours), Ok(minutes), Ok(seconds)] => Some(3600.0 * hours + 60.0 * minutes + seconds),
                    _ => None,
                };
                let numbers = self.numbers(frame, column, unit)?;
                let text = self.text(frame, column)?;
                let value = |(number, cell): (f64, Option<&str>)| {
                    cell.filter(|_| number.is_infinite()).and_then(on_a_clock).unwrap_or(number)
                };
                Ok(numbers.into_iter().zip(text.iter()).map(value).collect())
            }
            _ => self.numbers(frame, column, unit),
        }
    }

    pub fn numbers(&self, frame: &Frame, column: usize, unit: f64) -> Result<Vec<f64>> {
        if frame.column(column).dtype().is_numeric() {
            let numbers = self.cast(frame, column, &DataType::Float64)?;
            let numbers = numbers.f64().map_err(|_| self.wrong_type(frame, column))?;
            let mut all = Vec::with_capacity(numbers.len());
            numbers.iter().for_each(|number| all.push(unit * number.unwrap_or(f64::NAN)));
            return Ok(all);
        }
        let text = self.text(frame, column)?;
        let number = |(row, cell): (usize, Option<&str>)| match cell
            .map(|cell| (cell, self.decimal_mark.parse(cell)))
        {
            Some((_, Ok(number))) => Ok(unit * number),
            Some((cell, Err(fault @ NumberFault::Ambiguous))) => {
                Err(self.header.locate(fault.error(self.header.name(column), cell)).at(frame.location(row)))
            }
            Some((cell, Err(NumberFault::Unreadable))) if !is_missing(cell) => Ok(f64::INFINITY),
            _ => Ok(f64::NAN),
        };
        text.iter().enumerate().map(number).collect()
    }

    pub fn zones(
        &self,
        frame: &Frame,
        column: usize,
        zone_lookup: &mut ZoneLookup,
    ) -> Result<Vec<Value<u32>>> {
        if frame.column(column).dtype().is_integer() {
            return self.integers(frame, column, |id| {
                id.map_or(Err(Reason::MissingLocation), |id| zone_lookup.of_number(id))
            });
        }
        let mut all = Vec::with_capacity(frame.len());
        self.text(frame, column)?.iter().for_each(|id| all.push(zone_lookup.of_cell(id.unwrap_or_default())));
        Ok(all)
    }

    fn integers<T>(
        &self,
        frame: &Frame,
        column: usize,
        mut each: impl FnMut(Option<i64>) -> T,
    ) -> Result<Vec<T>> {
        let integers = self.cast(frame, column, &DataType::Int64)?;
        let mut all = Vec::with_capacity(frame.len());
        let integers = integers.i64().map_err(|_| self.wrong_type(frame, column))?;
        match integers.cont_slice() {
            Ok(integers) => all.extend(integers.iter().map(|&integer| each(Some(integer)))),
            Err(_) => integers.iter().for_each(|integer| all.push(each(integer))),
        }
        Ok(all)
    }

    pub fn text(&self, frame: &Frame, column: usize) -> Result<StringChunked> {
        self.cast(frame, column, &DataType::String)?
            .str()
            .cloned()
            .map_err(|_| self.wrong_type(frame, column))
    }

    fn cast(&self, frame: &Frame, column: usize, to: &DataType) -> Result<Column> {
        // polars panics when it writes a date that is out of range as text.
        let cast = guarded(|| Ok(frame.column(column).cast(to))).map_err(|_| {
            self.header.error(
                format!("`{}` has a date or a time that is out of range", self.header.name(column)),
                "Correct or remove those rows",
            )
        })?;
        cast.map_err(|_| self.wrong_type(frame, column))
    }

    fn wrong_type(&self, frame: &Frame, column: usize) -> Error {
        let problem = format!(
            "`{}` is of type {}, which cannot be used",
            self.header.name(column),
            frame.column(column).dtype()
        );
        self.header.error(problem, "Name another column in `columns` under [trips]")
    }
}

fn ticks_a_millisecond(unit: TimeUnit) -> i64 {
    match unit {
        TimeUnit::Milliseconds => 1,
        TimeUnit::Microseconds => 1_000,
        TimeUnit::Nanoseconds => 1_000_000,
    }
}
