//! Turns the cells of a frame, of whatever type, into times, numbers and places.

use std::path::Path;

use polars::prelude::{Column, DataType, StringChunked, TimeUnit};
use rayon::prelude::*;

use super::columns::{Columns, Ending};
use super::places::Places;
use super::source::{Frame, Source};
use super::{Reason, TripSettings};
use crate::table::date::{DateFault, DateFormat, Stamp};
use crate::table::{DecimalMark, Header, NumberFault, is_missing};
use crate::words::excerpt;
use crate::{Error, Result};

/// A cell's value, or why the row cannot be used if that value is needed.
pub(super) type Value<T> = std::result::Result<T, Reason>;

/// The values of some rows. A number is NaN where its cell is empty, and infinite where unreadable.
pub(super) struct Batch {
    pub starts: Vec<Value<Stamp>>,
    pub ends: Ends,
    pub km: Option<Vec<f64>>,
    /// For the origin and the destination: the zone that the id names.
    pub zones: Option<[Vec<Value<u32>>; 2]>,
    /// For the origin and the destination: longitudes, then latitudes.
    pub points: Option<[[Vec<f64>; 2]; 2]>,
    pub ids_first: bool,
}

pub(super) enum Ends {
    Times(Vec<Value<Stamp>>),
    Seconds(Vec<f64>),
}

/// Decodes the frames of one file.
pub(super) struct Decoder<'a> {
    path: &'a Path,
    header: Header,
    columns: &'a Columns,
    settings: &'a TripSettings,
    decimal_mark: DecimalMark,
    date_format: DateFormat,
}

impl<'a> Decoder<'a> {
    pub fn new(path: &'a Path, source: &Source, columns: &'a Columns, settings: &'a TripSettings) -> Self {
        let date_format = settings.date_format.clone().map_or(DateFormat::Open, DateFormat::Stated);
        Self {
            path,
            header: source.header().clone(),
            columns,
            settings,
            decimal_mark: source.decimal_mark(),
            date_format,
        }
    }

    pub fn decode(&mut self, frame: &Frame, places: &mut Places) -> Result<Batch> {
        let columns = self.columns;
        let starts = self.stamps(frame, columns.start)?;
        if self.settings.timezone.is_none() && starts.iter().flatten().any(|stamp| stamp.offset == Some(0)) {
            let problem =
                format!("`{}` is in UTC, and periods need local time", self.header.name(columns.start));
            return Err(self
                .header
                .error(problem, "Set `timezone` under [trips], as in \"America/New_York\""));
        }
        let ends = match columns.ending {
            Ending::Time(column) => Ends::Times(self.stamps(frame, column)?),
            Ending::Duration(column, unit) => Ends::Seconds(self.seconds(frame, column, unit)?),
        };
        let km = columns.distance.map(|(column, unit)| self.numbers(frame, column, unit)).transpose()?;
        let zones = match columns.ids {
            Some([from, to]) => Some([self.zones(frame, from, places)?, self.zones(frame, to, places)?]),
            None => None,
        };
        let point = |[lon, lat]: [usize; 2]| {
            Ok::<_, Error>([self.numbers(frame, lon, 1.0)?, self.numbers(frame, lat, 1.0)?])
        };
        let points = match columns.points {
            Some([from, to]) => Some([point(from)?, point(to)?]),
            None => None,
        };
        Ok(Batch { starts, ends, km, zones, points, ids_first: columns.ids_first })
    }

    fn stamps(&mut self, frame: &Frame, place: usize) -> Result<Vec<Value<Stamp>>> {
        if let DataType::Datetime(unit, zone) = frame.column(place).dtype() {
            let (ticks, offset) = (ticks_a_millisecond(*unit), zone.as_ref().map(|_| 0));
            let stamp = |count: i64| Stamp { clock: count.div_euclid(ticks), offset };
            return Ok(self
                .integers(frame, place)?
                .into_iter()
                .map(|count| count.map(stamp).ok_or(Reason::MissingTime))
                .collect());
        }
        let text = self.text(frame, place)?;
        let cells: Vec<&str> = text.iter().map(Option::unwrap_or_default).collect();
        let parse = |format: &DateFormat| cells.par_iter().map(|cell| format.parse(cell)).collect::<Vec<_>>();
        let mut stamps = parse(&self.date_format);
        if let Some(row) = stamps.iter().position(|stamp| *stamp == Err(DateFault::Ambiguous)) {
            self.date_format = self.prove_date_order()?.ok_or_else(|| {
                let problem = format!("in \"{}\" the day or the month could come first, and no row shows which", excerpt(cells[row]));
                let remedy = "Set `date_format` under [trips], as in \"%d/%m/%Y %H:%M:%S\" or \"%m/%d/%Y %I:%M:%S %p\"";
                self.header.error(problem, remedy).at(frame.place(row))
            })?;
            stamps = parse(&self.date_format);
        }
        let fault = |cell: &str| if is_missing(cell) { Reason::MissingTime } else { Reason::UnreadableTime };
        Ok(stamps.into_iter().zip(&cells).map(|(stamp, cell)| stamp.map_err(|_| fault(cell))).collect())
    }

    /// Looks through the file for dates that show whether the day or the month comes first.
    fn prove_date_order(&self) -> Result<Option<DateFormat>> {
        let mut source = Source::open(self.path, &Columns::expected(self.settings))?;
        while let Some(frame) = source.next_frame(&[self.columns.start])? {
            let text = self.text(&frame, self.columns.start)?;
            let mut proofs =
                text.iter().enumerate().filter_map(|(row, cell)| Some((row, DateFormat::proved_by(cell?)?)));
            let Some((first, order)) = proofs.next() else { continue };
            if let Some((row, _)) = proofs.find(|(_, other)| *other != order) {
                let problem = format!(
                    "day and month are in one order here, and in the other on {}",
                    frame.place(first)
                );
                return Err(self
                    .header
                    .error(problem, "Correct the dates, or set `date_format` under [trips]")
                    .at(frame.place(row)));
            }
            return Ok(Some(order));
        }
        Ok(None)
    }

    fn seconds(&self, frame: &Frame, place: usize, unit: f64) -> Result<Vec<f64>> {
        match frame.column(place).dtype() {
            DataType::Duration(unit) => {
                let ticks = 1000.0 * ticks_a_millisecond(*unit) as f64;
                Ok(self
                    .integers(frame, place)?
                    .into_iter()
                    .map(|count| count.map_or(f64::NAN, |count| count as f64 / ticks))
                    .collect())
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
                let (numbers, text) = (self.numbers(frame, place, unit)?, self.text(frame, place)?);
                let value = |(number, cell): (f64, Option<&str>)| {
                    cell.filter(|_| number.is_infinite()).and_then(on_a_clock).unwrap_or(number)
                };
                Ok(numbers.into_iter().zip(text.iter()).map(value).collect())
            }
            _ => self.numbers(frame, place, unit),
        }
    }

    fn numbers(&self, frame: &Frame, place: usize, unit: f64) -> Result<Vec<f64>> {
        if frame.column(place).dtype().is_numeric() {
            let numbers = self.cast(frame, place, &DataType::Float64)?;
            let numbers = numbers.f64().map_err(|_| self.wrong_type(frame, place))?;
            return Ok(numbers.iter().map(|number| unit * number.unwrap_or(f64::NAN)).collect());
        }
        let text = self.text(frame, place)?;
        let number = |(row, cell): (usize, Option<&str>)| match cell
            .map(|cell| (cell, self.decimal_mark.parse(cell)))
        {
            Some((_, Ok(number))) => Ok(unit * number),
            Some((cell, Err(fault @ NumberFault::Ambiguous))) => {
                Err(fault.error(self.header.name(place), cell).in_file(self.path).at(frame.place(row)))
            }
            Some((cell, Err(NumberFault::Unreadable))) if !is_missing(cell) => Ok(f64::INFINITY),
            _ => Ok(f64::NAN),
        };
        text.iter().enumerate().map(number).collect()
    }

    fn zones(&self, frame: &Frame, place: usize, places: &mut Places) -> Result<Vec<Value<u32>>> {
        if frame.column(place).dtype().is_integer() {
            let ids = self.integers(frame, place)?;
            return Ok(ids
                .into_iter()
                .map(|id| id.map_or(Err(Reason::MissingLocation), |id| places.of_number(id)))
                .collect());
        }
        Ok(self.text(frame, place)?.iter().map(|id| places.of_text(id.unwrap_or_default())).collect())
    }

    fn integers(&self, frame: &Frame, place: usize) -> Result<Vec<Option<i64>>> {
        let integers = self.cast(frame, place, &DataType::Int64)?;
        Ok(integers.i64().map_err(|_| self.wrong_type(frame, place))?.iter().collect())
    }

    fn text(&self, frame: &Frame, place: usize) -> Result<StringChunked> {
        self.cast(frame, place, &DataType::String)?.str().cloned().map_err(|_| self.wrong_type(frame, place))
    }

    fn cast(&self, frame: &Frame, place: usize, to: &DataType) -> Result<Column> {
        frame.column(place).cast(to).map_err(|_| self.wrong_type(frame, place))
    }

    fn wrong_type(&self, frame: &Frame, place: usize) -> Error {
        let problem = format!(
            "`{}` is of type {}, which cannot be used",
            self.header.name(place),
            frame.column(place).dtype()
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
