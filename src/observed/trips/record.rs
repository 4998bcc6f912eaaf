//! Trips as plain records, for a program that has no data frame.

use chrono::NaiveDateTime;
use polars::prelude::{Column, DataFrame, DataType, PolarsResult, TimeUnit};

use crate::{Error, Result, ZoneId};

/// One trip, for [`StudyBuilder::trip_records`](crate::study::StudyBuilder::trip_records), which has an example.
///
/// It is cleaned and counted as a row of a file is.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct TripRecord {
    /// When it starts, on the city's clock.
    pub start: NaiveDateTime,
    /// How long it takes.
    pub seconds: f64,
    /// Where it starts.
    pub origin: Location,
    /// Where it ends.
    pub destination: Location,
    /// The distance driven, if that is known.
    pub km: Option<f64>,
}

/// One end of a [`TripRecord`]. It converts from a zone's id, or from a [`geo::Point`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Location {
    /// A zone.
    Zone(ZoneId),
    /// `x` is the longitude and `y` the latitude, unless the study sets `trips.crs`.
    Point(geo::Point),
}

impl From<ZoneId> for Location {
    fn from(zone: ZoneId) -> Self {
        Self::Zone(zone)
    }
}

impl From<&str> for Location {
    fn from(zone: &str) -> Self {
        Self::Zone(zone.into())
    }
}

impl From<String> for Location {
    fn from(zone: String) -> Self {
        Self::Zone(zone.into())
    }
}

impl From<usize> for Location {
    fn from(zone: usize) -> Self {
        Self::Zone(zone.into())
    }
}

impl From<geo::Point> for Location {
    fn from(point: geo::Point) -> Self {
        Self::Point(point)
    }
}

impl Location {
    fn zone(&self) -> Option<&str> {
        if let Self::Zone(zone) = self { Some(zone.as_str()) } else { None }
    }

    fn point(&self) -> Option<geo::Point> {
        if let Self::Point(point) = self { Some(*point) } else { None }
    }
}

impl TripRecord {
    /// A trip of unknown distance.
    pub fn new(
        start: NaiveDateTime,
        seconds: f64,
        origin: impl Into<Location>,
        destination: impl Into<Location>,
    ) -> Self {
        Self { start, seconds, origin: origin.into(), destination: destination.into(), km: None }
    }

    /// The same, with the distance driven.
    pub fn with_km(self, km: f64) -> Self {
        Self { km: Some(km), ..self }
    }
}

/// The records under column names that the reader recognises.
pub(crate) fn frame_of(records: &[TripRecord]) -> Result<DataFrame> {
    columns(records).and_then(DataFrame::new_infer_height).map_err(|cause| {
        Error::new(
            format!("the records cannot be put in a table ({cause})"),
            "Check that there is memory to spare",
        )
        .caused_by(cause)
    })
}

fn columns(records: &[TripRecord]) -> PolarsResult<Vec<Column>> {
    let numbers = |name: &str, value: &dyn Fn(&TripRecord) -> Option<f64>| {
        Column::new(name.into(), records.iter().map(value).collect::<Vec<_>>())
    };
    let starts: Vec<i64> = records.iter().map(|record| record.start.and_utc().timestamp_millis()).collect();
    let mut columns = vec![
        Column::new("start".into(), starts).cast(&DataType::Datetime(TimeUnit::Milliseconds, None))?,
        numbers("trip_seconds", &|record| Some(record.seconds)),
        numbers("distance_km", &|record| record.km),
    ];
    let ends = || records.iter().flat_map(|record| [&record.origin, &record.destination]);
    let has_points = ends().any(|end| end.point().is_some());
    let has_zones = !has_points || ends().any(|end| end.zone().is_some());
    type End = fn(&TripRecord) -> &Location;
    for (name, end) in
        [("origin", (|record| &record.origin) as End), ("destination", |record| &record.destination)]
    {
        if has_zones {
            columns.push(Column::new(
                name.into(),
                records.iter().map(|record| end(record).zone()).collect::<Vec<_>>(),
            ));
        }
        if has_points {
            columns.push(numbers(&format!("{name}_lon"), &|record| Some(end(record).point()?.x())));
            columns.push(numbers(&format!("{name}_lat"), &|record| Some(end(record).point()?.y())));
        }
    }
    Ok(columns)
}
