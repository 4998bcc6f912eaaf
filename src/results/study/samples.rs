//! What a run saves for later tests of change: its sample of trips, and its corridors' sums by date.

use std::collections::BTreeMap;
use std::io::Write;
use std::path::Path;

use polars::prelude::{Column, DataFrame, DataType, ParquetWriter};

use super::calibration::{PeriodRow, ThresholdRow};
use crate::analysis::change::{BAND_HOURS, Corridor, CorridorDay, CorridorDays};
use crate::formats::table::{guarded_polars, wkt};
use crate::observed::calibration::{DatedTrip, Sample, SamplePeriod};
use crate::results::folder::Folder;
use crate::results::row::{Day, Sink, Table, header, rows};
use crate::results::saved::Saved;
use crate::{Error, Result};

const TRIPS: &str = "sample";

rows! {
    /// `geometry` is well-known text.
    Place { title: String, km: Option<f64>, links: String, geometry: Option<String> }
    /// `corridor` counts from 0.
    CorridorListRow = "observed/corridor_list" { corridor: usize, place: Place }
    CorridorDateRow = "observed/corridor_days" { corridor: usize, date: Day, day_type: String, from_hour: usize, km: f64, seconds: f64 }
}

impl From<&Corridor> for Place {
    fn from(corridor: &Corridor) -> Self {
        let points = Vec::from_iter(corridor.shape.iter().map(|[x, y]| format!("{x:.6} {y:.6}")));
        let geometry = (points.len() > 1).then(|| format!("LINESTRING ({})", points.join(", ")));
        Self { title: corridor.title.clone(), km: Some(corridor.km), links: corridor.ids.clone(), geometry }
    }
}

pub(crate) fn points_of(geometry: Option<&str>) -> Vec<[f64; 2]> {
    geometry.and_then(wkt::points).unwrap_or_default()
}

macro_rules! values {
    ($frame:ident, $name:literal, $type:ident, $as:ident) => {
        $frame.column($name)?.cast(&DataType::$type)?.$as()?.rechunk().cont_slice()?.to_vec()
    };
}

pub(crate) fn write_trips(trips: &[DatedTrip], folder: &mut Folder) -> Result<()> {
    macro_rules! column {
        ($name:literal, $value:expr) => {
            Column::new($name.into(), trips.iter().map($value).collect::<Vec<_>>())
        };
    }
    let write = |file: &mut dyn Write| {
        let mut frame = DataFrame::new_infer_height(vec![
            column!("pair", |trip| trip.pair),
            column!("period", |trip| u32::from(trip.period)),
            column!("date", |trip| trip.day).cast(&DataType::Date)?,
            column!("value", |trip| trip.value),
        ])?;
        ParquetWriter::new(file).finish(&mut frame).map(drop)
    };
    folder.write(&format!("{TRIPS}.parquet"), |file| write(file).map_err(std::io::Error::other))
}

pub(crate) fn write_corridors(all: &CorridorDays, out: &mut impl Sink) -> Result<()> {
    let corridors = all.corridors.iter().enumerate();
    out.rows(corridors.map(|(corridor, own)| CorridorListRow { corridor, place: own.into() }))?;
    out.long_rows(all.cells.iter().map(|cell| CorridorDateRow {
        corridor: cell.corridor as usize,
        date: Day(cell.day),
        day_type: all.day_types[&cell.day].clone(),
        from_hour: BAND_HOURS[usize::from(cell.band)].into(),
        km: cell.km,
        seconds: cell.seconds,
    }))
}

fn changed(path: &Path) -> Error {
    Error::damaged(
        "has been changed",
        "its rows are not those of the tables beside it",
        "Restore it, or run the study again",
    )
    .in_file(path)
}

impl Saved {
    /// None if it has no trips, or an earlier release wrote it. `pairs` are its own.
    pub fn sample(&self, pairs: &[ThresholdRow]) -> Result<Option<Sample>> {
        let Some(frame) = self.frame(TRIPS, &["pair", "period", "date", "value"])? else { return Ok(None) };
        let path = self.folder.join(format!("{TRIPS}.parquet"));
        let trips: Vec<DatedTrip> = guarded_polars(&path, || {
            let (pairs, periods) =
                (values!(frame, "pair", UInt32, u32), values!(frame, "period", UInt32, u32));
            let (days, values) = (values!(frame, "date", Int32, i32), values!(frame, "value", Float32, f32));
            let trip = |row: usize| DatedTrip {
                pair: pairs[row],
                period: periods[row] as u16,
                day: days[row],
                value: values[row],
            };
            Ok((0..pairs.len()).map(trip).collect())
        })?;
        let period = |row: PeriodRow| {
            let (day_type, start) = row.period.rsplit_once(' ')?;
            let (hour, minute) = start.split_once(':')?;
            let start = 60 * u16::from(hour.parse::<u8>().ok()?) + u16::from(minute.parse::<u8>().ok()?);
            Some(SamplePeriod { day_type: day_type.to_owned(), start, state: row.state.checked_sub(1)? })
        };
        let periods: Vec<SamplePeriod> =
            self.rows()?.into_iter().map(period).collect::<Option<_>>().unwrap_or_default();
        let is_sound = |trip: &DatedTrip| {
            (trip.pair as usize) < pairs.len()
                && usize::from(trip.period) < periods.len()
                && trip.value > 0.0
                && trip.value.is_finite()
        };
        if trips.is_empty() || !trips.iter().all(is_sound) {
            return Err(changed(&path));
        }
        let minutes =
            self.summary["periods"]["minutes"].as_u64().map_or(60, |minutes| minutes.clamp(1, 1440) as u16);
        let pairs =
            pairs.iter().map(|row| ([row.key.origin.clone(), row.key.destination.clone()], row.trips));
        Ok(Some(Sample { pairs: pairs.collect(), periods, minutes, trips }))
    }

    /// None if it has no tracks, or an earlier release wrote it.
    pub fn corridor_days(&self) -> Result<Option<CorridorDays>> {
        let columns = Vec::from_iter(header::<CorridorDateRow>(&[]).into_iter().map(|(name, _)| name));
        let Some(frame) = self.frame(CorridorDateRow::NAME, &columns)? else { return Ok(None) };
        let path = self.folder.join(format!("{}.parquet", CorridorDateRow::NAME));
        let (cells, day_types): (Vec<CorridorDay>, BTreeMap<i32, String>) = guarded_polars(&path, || {
            let (corridors, hours) =
                (values!(frame, "corridor", UInt32, u32), values!(frame, "from_hour", UInt32, u32));
            let (km, seconds) = (values!(frame, "km", Float64, f64), values!(frame, "seconds", Float64, f64));
            let days = values!(frame, "date", Int32, i32);
            let cell = |row: usize| {
                let band = BAND_HOURS.partition_point(|&start| u32::from(start) <= hours[row]) as u8 - 1;
                CorridorDay {
                    corridor: corridors[row],
                    day: days[row],
                    band,
                    km: km[row],
                    seconds: seconds[row],
                }
            };
            let mut day_types = BTreeMap::new();
            for (&day, name) in days.iter().zip(frame.column("day_type")?.str()?.iter()) {
                day_types.entry(day).or_insert_with(|| name.unwrap_or_default().to_owned());
            }
            Ok(((0..days.len()).map(cell).collect(), day_types))
        })?;
        let corridor = |CorridorListRow { place: Place { title, km, links, geometry }, .. }| Corridor {
            title,
            km: km.unwrap_or(0.0),
            ids: links,
            links: Vec::new(),
            shape: points_of(geometry.as_deref()),
        };
        let corridors = Vec::from_iter(self.rows()?.into_iter().map(corridor));
        if !cells.is_sorted_by_key(|cell| cell.corridor)
            || cells.iter().any(|cell| cell.corridor as usize >= corridors.len())
        {
            return Err(changed(&path));
        }
        Ok(Some(CorridorDays { corridors, cells, day_types }))
    }
}
