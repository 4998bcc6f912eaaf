//! The datasets as Parquet files, with one row for each trip.

use std::io::Cursor;
use std::path::Path;

use polars::prelude::{
    Column, DataFrame, DataType, ParallelStrategy, ParquetReader, ParquetWriter, PolarsError, PolarsResult,
    SerReader,
};

use super::{MINUTES_A_DAY, PairTrips, TravelTimes, Trip};
use crate::base::parallel;
use crate::formats::table::guarded_polars;
use crate::{Error, ErrorKind, Result, ZoneId};

/// A file ends with the first pair that takes it past this many trips.
const TRIPS_A_FILE: usize = 500_000;
/// Each thread holds a file in memory.
const MAX_THREADS: usize = 4;

impl TravelTimes {
    /// Gives `take` the number, the count of trips and the bytes of each file, in order of pair and then of start.
    pub fn encode(&self, mut take: impl FnMut(usize, usize, &[u8]) -> Result<()> + Send) -> Result<()> {
        let mut trips = 0;
        let is_last = |pair: &PairTrips| {
            trips += pair.trips;
            let full = trips >= TRIPS_A_FILE;
            if full {
                trips = 0;
            }
            full
        };
        let work = |(part, pairs): (usize, &[PairTrips])| {
            let mut frame = self.frame(pairs)?;
            let mut bytes = Vec::new();
            ParquetWriter::new(&mut bytes).set_parallel(false).finish(&mut frame).map_err(unwritable)?;
            Ok((part, frame.height(), bytes))
        };
        let parts = self.pairs.split_inclusive(is_last).enumerate().map(Ok);
        let threads = rayon::current_num_threads().min(MAX_THREADS);
        parallel::in_order(threads, parts, work, |(part, trips, bytes)| take(part, trips, &bytes))
    }

    /// The trips of `pairs`, in order of pair and then of start.
    pub fn frame(&self, pairs: &[PairTrips]) -> Result<DataFrame> {
        let mut rows = Vec::new();
        for pair in pairs {
            let mut trips = pair.bucket.trips(&self.spill)?.into_owned();
            trips.sort_unstable_by_key(|trip| {
                (trip.minute, trip.millis, trip.driven_km.to_bits(), trip.straight_km.to_bits())
            });
            rows.extend(trips.into_iter().map(|trip| (pair, trip)));
        }
        self.frame_of_rows(&rows).map_err(unwritable)
    }

    fn frame_of_rows(&self, rows: &[(&PairTrips, Trip)]) -> PolarsResult<DataFrame> {
        let periods: Vec<String> = self.calendar.periods().iter().map(ToString::to_string).collect();
        let known = |km: f32| (!km.is_nan()).then_some(km);
        macro_rules! column {
            ($name:literal, $value:expr) => {
                Column::new($name.into(), rows.iter().map($value).collect::<Vec<_>>())
            };
        }
        DataFrame::new_infer_height(vec![
            column!("origin", |(pair, _)| pair.origin.as_str()),
            column!("destination", |(pair, _)| pair.destination.as_str()),
            column!("period", |(_, trip)| periods[self.calendar.period_of(trip.minute)].as_str()),
            column!("date", |(_, trip)| trip.day()).cast(&DataType::Date)?,
            column!("minute", |(_, trip)| trip.minute.rem_euclid(MINUTES_A_DAY)),
            column!("seconds", |(_, trip)| trip.seconds()),
            column!("driven_km", |(_, trip)| known(trip.driven_km)),
            column!("straight_km", |(_, trip)| known(trip.straight_km)),
        ])
    }
}

pub(crate) fn unwritable(cause: PolarsError) -> Error {
    Error::new(format!("the trips cannot be put in a table ({cause})"), "Check that there is memory to spare")
        .of_kind(ErrorKind::Io)
        .caused_by(cause)
}

/// The trips of each pair in a file that [`TravelTimes::encode`] made.
pub(crate) fn decode(path: &Path, bytes: Vec<u8>) -> Result<Vec<([ZoneId; 2], Vec<Trip>)>> {
    guarded_polars(path, || {
        let wanted = ["origin", "destination", "date", "minute", "seconds", "driven_km", "straight_km"]
            .map(String::from);
        let frame = ParquetReader::new(Cursor::new(bytes))
            .read_parallel(ParallelStrategy::None)
            .with_columns(Some(wanted.into()))
            .finish()?;
        let days = frame.column("date")?.cast(&DataType::Int32)?;
        let times = days
            .i32()?
            .iter()
            .zip(frame.column("minute")?.i32()?.iter())
            .zip(frame.column("seconds")?.f64()?.iter());
        let lengths =
            frame.column("driven_km")?.f32()?.iter().zip(frame.column("straight_km")?.f32()?.iter());
        let ends = frame.column("origin")?.str()?.iter().zip(frame.column("destination")?.str()?.iter());
        let mut pairs: Vec<([&str; 2], Vec<Trip>)> = Vec::new();
        for ((ends, times), (driven, straight)) in ends.zip(times).zip(lengths) {
            let ((Some(origin), Some(destination)), ((Some(day), Some(minute)), Some(seconds))) =
                (ends, times)
            else {
                return Err(PolarsError::ComputeError("a trip lacks a zone or a time".into()));
            };
            let trip = Trip {
                minute: day * MINUTES_A_DAY + minute,
                millis: (seconds * 1000.0).round() as u32,
                driven_km: driven.unwrap_or(f32::NAN),
                straight_km: straight.unwrap_or(f32::NAN),
            };
            match pairs.last_mut() {
                Some((last, trips)) if *last == [origin, destination] => trips.push(trip),
                _ => pairs.push(([origin, destination], vec![trip])),
            }
        }
        Ok(pairs.into_iter().map(|(ends, trips)| (ends.map(ZoneId::from), trips)).collect())
    })
}
