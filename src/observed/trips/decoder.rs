//! Turns the cells of a frame, of whatever type, into numbers, points and zones.

use std::sync::OnceLock;

use polars::prelude::{Column, DataType, StringChunked, TimeUnit};

use super::clock::FileClock;
use super::columns::{Columns, PingColumns, PointColumns};
use super::source::{Frame, Source};
use super::zone_lookup::ZoneLookup;
use super::{Reason, TripSettings};
use crate::base::words::{excerpt, listed};
use crate::city::zones::Zoning;
use crate::formats::table::date::DateFormat;
use crate::formats::table::date::names_utc;
use crate::formats::table::duration::parse_duration;
use crate::formats::table::{DecimalMark, Header, NumberFault, TableInput, guarded, is_missing, wkt};
use crate::observed::account::Value;
use crate::{Code, Error, Result, Warning};

/// Decodes the frames of one file. A number is NaN where its cell is empty, and infinite where unreadable.
pub(super) struct Decoder<'a> {
    pub input: TableInput,
    /// The file as the user knows it.
    pub name: String,
    pub header: Header,
    pub columns: Columns,
    /// The indices of the columns to read, in order.
    pub used: Vec<usize>,
    pub settings: &'a TripSettings,
    /// The columns of times that are not simply read as they are written.
    pub clocks: Vec<(usize, FileClock)>,
    /// What was assumed of its columns.
    pub warnings: Vec<Warning>,
    decimal_mark: DecimalMark,
    /// Whether the day or the month comes first, once that has been needed and shown.
    pub date_order: OnceLock<DateFormat>,
}

impl<'a> Decoder<'a> {
    pub fn new(
        input: &TableInput,
        name: String,
        source: &Source,
        settings: &'a TripSettings,
        zoning: &Zoning,
    ) -> Result<Self> {
        let header = source.header().clone();
        let columns = Columns::find(&header, settings, zoning)?;
        let mut used: Vec<usize> = columns.roles().into_iter().map(|(_, column)| column).collect();
        used.sort_unstable();
        used.dedup();
        if let Some(&column) = used.iter().find(|&&column| source.is_unreadable(column)) {
            let problem = "has lists, structures, periods or another type that is not read";
            let remedy = "Save it as plain columns, or as well-known text";
            return Err(column_error(&header, column, problem, remedy));
        }
        let stated = settings.clock_of(&name)?;
        let mut decoder = Self {
            input: input.clone(),
            name,
            header,
            columns,
            used,
            settings,
            clocks: Vec::new(),
            warnings: Vec::new(),
            decimal_mark: source.decimal_mark(),
            date_order: OnceLock::new(),
        };
        decoder.find_clocks(stated, source);
        decoder.warnings.extend(decoder.occupancy_warning());
        Ok(decoder)
    }

    fn find_clocks(&mut self, stated: Option<FileClock>, source: &Source) {
        for (_, column) in
            self.columns.roles().into_iter().filter(|(role, _)| ["start", "end", "time"].contains(role))
        {
            let name = self.header.name(column);
            let int96 = source.parquet().filter(|file| file.is_int96(column));
            let is_named_utc = names_utc(name);
            let is_utc = is_named_utc || int96.is_some_and(|file| file.is_by_spark_or_hive());
            let implied = (is_utc && self.settings.timezone.is_some()).then_some(FileClock::Fixed(0));
            self.clocks.extend(stated.or(implied).map(|clock| (column, clock)));
            let message = match (stated, implied, int96) {
                (None, None, _) if is_utc => {
                    "Some times seem to be in UTC, and are taken as local. Set `timezone` under [trips]."
                }
                (None, Some(_), Some(_)) => {
                    "INT96 times are taken as UTC, as Spark and Hive store them. If they are local, set `clock = \"local\"` under [trips]."
                }
                (None, None, Some(_)) => {
                    "INT96 times name no time zone, and are taken as local. If they are in UTC, set `clock = \"UTC\"` under [trips]."
                }
                _ => continue,
            };
            self.warnings.push(Warning::new(Code::ClockAssumed, message));
        }
    }

    fn occupancy_warning(&self) -> Option<Warning> {
        let Columns::Pings(PingColumns { occupied: None, .. }) = self.columns else { return None };
        let others = (0..self.header.len())
            .filter(|column| !self.used.contains(column))
            .map(|column| self.header.name(column));
        let message = format!(
            "The pings show no occupancy, so vacant driving counts as trips. If one of their other columns ({}) shows it, name that as `occupied` in `columns` under [trips]; or else give an empty name.",
            listed(others, 8)
        );
        (self.settings.columns.occupied.is_none() && self.used.len() < self.header.len())
            .then(|| Warning::new(Code::NoOccupancy, message))
    }

    /// The cells of a row that bear on why it was rejected: ``` `start` is "25:00" ```.
    pub fn cells_for(&self, reason: Reason, frame: &Frame, row: usize) -> Option<String> {
        let roles = self.columns.roles().into_iter().filter(|(role, _)| reason.roles().contains(role));
        let frame = frame.rows(row, 1);
        let cell = |(_, column): (&str, usize)| {
            let cell = excerpt(self.text(&frame, column).ok()?.get(0).unwrap_or_default());
            Some(format!("`{}` is \"{cell}\"", self.header.name(column)))
        };
        Some(roles.filter_map(cell).collect::<Vec<_>>().join(", ")).filter(|cells| !cells.is_empty())
    }

    pub fn points(&self, frame: &Frame, columns: PointColumns) -> Result<Vec<[f64; 2]>> {
        let lon_first = |point| self.settings.coordinate_order.lon_first(point);
        Ok(match columns {
            PointColumns::Axes([lon, lat]) => {
                let lons = self.numbers(frame, lon, 1.0)?;
                lons.into_iter().zip(self.numbers(frame, lat, 1.0)?).map(Into::into).collect()
            }
            PointColumns::Text(column) if let Ok(cells) = frame.column(column).binary() => {
                let point = |cell: &[u8]| wkt::binary_point(cell).map_or([f64::INFINITY; 2], lon_first);
                cells.iter().map(|cell| cell.map_or([f64::NAN; 2], point)).collect()
            }
            PointColumns::Text(column) => {
                let points = |cell: &str| wkt::points(cell).or_else(|| Some(vec![wkt::hex_point(cell)?]));
                let point = |cell: &str| match points(cell).as_deref() {
                    Some(&[point]) => lon_first(point),
                    _ if is_missing(cell) || cell.ends_with("EMPTY") => [f64::NAN; 2],
                    _ => [f64::INFINITY; 2],
                };
                self.text(frame, column)?.iter().map(|cell| point(cell.unwrap_or_default())).collect()
            }
        })
    }

    /// Whether a column that should hold zone ids holds points as well-known text or binary.
    pub fn holds_points(&self, frame: &Frame, column: usize) -> bool {
        if let Ok(cells) = frame.column(column).binary() {
            return cells.iter().flatten().next().and_then(wkt::binary_point).is_some();
        }
        let Ok(cells) = frame.column(column).str() else { return false };
        cells.iter().flatten().find(|cell| !is_missing(cell)).is_some_and(|cell| {
            cell.trim().get(..5).is_some_and(|word| word.eq_ignore_ascii_case("point")) && cell.contains('(')
        })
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

    pub fn seconds(&self, frame: &Frame, column: usize, unit: f64) -> Result<Vec<f64>> {
        match frame.column(column).dtype() {
            DataType::Duration(unit) => {
                let ticks = match unit {
                    TimeUnit::Milliseconds => 1e3,
                    TimeUnit::Microseconds => 1e6,
                    TimeUnit::Nanoseconds => 1e9,
                };
                self.integers(frame, column, |count| count.map_or(f64::NAN, |count| count as f64 / ticks))
            }
            DataType::String => {
                let numbers = self.numbers(frame, column, unit)?;
                let text = self.text(frame, column)?;
                let value = |(number, cell): (f64, Option<&str>)| {
                    cell.filter(|_| number.is_infinite()).and_then(parse_duration).unwrap_or(number)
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
        self.check_exact(frame, column)?;
        let dtype = frame.column(column).dtype();
        // Some unsigned ids are too large to be signed ones.
        if dtype.is_integer() && *dtype != DataType::UInt64 {
            return self.integers(frame, column, |id| {
                id.map_or(Err(Reason::MissingLocation), |id| zone_lookup.of_number(id))
            });
        }
        let mut all = Vec::with_capacity(frame.len());
        // A database writes 1 as 1.000000000.
        let is_decimal = matches!(dtype, DataType::Decimal(_, 1..));
        for id in self.text(frame, column)?.iter().map(Option::unwrap_or_default) {
            all.push(zone_lookup.of_cell(if is_decimal {
                id.trim_end_matches('0').trim_end_matches('.')
            } else {
                id
            }));
        }
        Ok(all)
    }

    /// Refuses ids in floats that are too large to hold every whole number.
    pub fn check_exact(&self, frame: &Frame, column: usize) -> Result<()> {
        let digits = match frame.column(column).dtype() {
            DataType::Float32 => f32::MANTISSA_DIGITS,
            dtype if dtype.is_float() => f64::MANTISSA_DIGITS,
            _ => return Ok(()),
        };
        let ids = self.numbers(frame, column, 1.0)?;
        let Some(row) = ids.iter().position(|id| id.abs() > f64::from(digits).exp2()) else { return Ok(()) };
        let problem = "has ids as floats, which have lost their last digits";
        let remedy = "Save the ids as text or as whole numbers, from their source";
        Err(column_error(&self.header, column, problem, remedy).at(frame.location(row)))
    }

    pub fn integers<T>(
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
            let problem = "has a date or a time that is out of range";
            column_error(&self.header, column, problem, "Correct or remove those rows")
        })?;
        cast.map_err(|_| self.wrong_type(frame, column))
    }

    fn wrong_type(&self, frame: &Frame, column: usize) -> Error {
        let problem = format!("is of type {}, which cannot be used", frame.column(column).dtype());
        column_error(&self.header, column, &problem, "Name another column in `columns` under [trips]")
    }
}

/// `problem` follows the column's name.
pub(super) fn column_error(header: &Header, column: usize, problem: &str, remedy: &str) -> Error {
    header.error(format!("`{}` {problem}", header.name(column)), remedy)
}
