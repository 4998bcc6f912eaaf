//! The datasets as Parquet files, with one row for each trip.

use polars::prelude::{Column, DataFrame, DataType, ParquetWriter, PolarsResult};

use super::{PairTrips, TravelTimes, Trip};
use crate::Result;
use crate::report::folder::Folder;

/// A file ends with the first pair that takes it past this many trips.
const TRIPS_A_FILE: usize = 1_000_000;

impl TravelTimes {
    /// Writes `travel_times/part-0000.parquet` and so on, in order of pair and then of start.
    pub fn write(&self, folder: &mut Folder) -> Result<()> {
        let mut trips = 0;
        let is_last = |pair: &PairTrips| {
            trips += pair.trips;
            let full = trips >= TRIPS_A_FILE;
            trips *= usize::from(!full);
            full
        };
        for (part, pairs) in self.pairs.split_inclusive(is_last).enumerate() {
            let mut rows = Vec::new();
            for pair in pairs {
                let mut trips = pair.shelf.trips(&self.spill)?.into_owned();
                trips.sort_unstable_by_key(|trip| {
                    (trip.minute, trip.millis, trip.driven_km.to_bits(), trip.straight_km.to_bits())
                });
                rows.extend(trips.into_iter().map(|trip| (pair, trip)));
            }
            folder.write(&format!("travel_times/part-{part:04}.parquet"), |file| {
                let written = self
                    .frame(&rows)
                    .and_then(|mut frame| ParquetWriter::new(file).set_parallel(false).finish(&mut frame));
                written.map(drop).map_err(std::io::Error::other)
            })?;
        }
        Ok(())
    }

    fn frame(&self, rows: &[(&PairTrips, Trip)]) -> PolarsResult<DataFrame> {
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
            column!("seconds", |(_, trip)| trip.seconds()),
            column!("driven_km", |(_, trip)| known(trip.driven_km)),
            column!("straight_km", |(_, trip)| known(trip.straight_km)),
        ])
    }
}
