//! Keeps a row as a trip, or names the first reason against it.

use chrono_tz::Tz;
use serde::{Deserialize, Serialize};

use super::batch::{Batch, Ends, Value};
use super::{Reason, clock};
use crate::travel_times::{Calendar, Trip};
use crate::units::{great_circle_km, is_lon_lat};
use crate::zones::Zones;
use crate::{Error, Result};

/// The `[cleaning]` table of a study: the limits of a plausible trip.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Cleaning {
    min_seconds: f64,
    max_seconds: f64,
    /// In km/h.
    min_speed: f64,
    max_speed: f64,
}

impl Default for Cleaning {
    fn default() -> Self {
        Self { min_seconds: 60.0, max_seconds: 3.0 * 3600.0, min_speed: 2.0, max_speed: 120.0 }
    }
}

impl Cleaning {
    pub fn check(&self) -> Result<()> {
        const WEEK: f64 = 7.0 * 86_400.0;
        let fault = |keys: &str, remedy: &str| {
            Err(Error::new(format!("{keys} leave no trip"), remedy).at("[cleaning]"))
        };
        if !(1.0 <= self.min_seconds && self.min_seconds < self.max_seconds && self.max_seconds <= WEEK) {
            return fault(
                "`min_seconds` and `max_seconds`",
                "Give two rising numbers, from 1 second to a week",
            );
        }
        if !(0.0 <= self.min_speed && self.min_speed < self.max_speed && self.max_speed.is_finite()) {
            return fault("`min_speed` and `max_speed`", "Give two rising numbers of km/h, from 0");
        }
        Ok(())
    }
}

/// Whether a clean trip starts on a day that the study uses.
#[inline]
pub(crate) fn select(calendar: &Calendar, trip: &Trip) -> Value<()> {
    check(calendar.days.contains(&trip.day()), Reason::OutsideDates)?;
    check(calendar.periods_of_day(trip.day()).is_some(), Reason::ExcludedDay)
}

pub(super) struct Cleaner<'a> {
    pub zones: Option<&'a Zones>,
    pub timezone: Option<Tz>,
    pub limits: Cleaning,
}

impl Cleaner<'_> {
    /// The trip in `row`, with the places of its two zones.
    pub fn clean(&self, batch: &Batch, row: usize) -> Value<([u32; 2], Trip)> {
        let start = batch.starts[row]?;
        let minute = clock::local_minute(start, self.timezone)?;
        let seconds = match &batch.ends {
            Ends::Times(ends) => clock::millis_between(start, ends[row]?, self.timezone)? as f64 / 1000.0,
            Ends::Seconds(seconds) => match seconds[row] {
                seconds if seconds.is_nan() => return Err(Reason::MissingTime),
                seconds if seconds.is_infinite() => return Err(Reason::UnreadableTime),
                ..0.0 => return Err(Reason::EndsBeforeStart),
                seconds => seconds,
            },
        };

        let points = [0, 1].map(|end| {
            let point = batch.points.as_ref()?[end].each_ref().map(|axis| axis[row]);
            // A meter with no fix writes zeros.
            (!point[0].is_nan() && !point[1].is_nan() && point != [0.0; 2]).then_some(point)
        });
        let pair = [self.zone(batch, row, 0, points[0])?, self.zone(batch, row, 1, points[1])?];
        check(pair[0] != pair[1], Reason::SameZone)?;
        check(seconds >= self.limits.min_seconds, Reason::TooShort)?;
        check(seconds <= self.limits.max_seconds, Reason::TooLong)?;

        let km = batch.km.as_ref().map_or(f64::NAN, |km| km[row]);
        if !km.is_nan() {
            let speed = km / seconds * 3600.0;
            check(km.is_finite(), Reason::UnreadableDistance)?;
            check(speed >= self.limits.min_speed, Reason::TooSlow)?;
            check(speed <= self.limits.max_speed, Reason::TooFast)?;
        }
        let straight_km = match points {
            [Some(from), Some(to)] if is_lon_lat(from) && is_lon_lat(to) && from != to => {
                great_circle_km(from, to)
            }
            _ => f64::NAN,
        };
        Ok((
            pair,
            Trip {
                minute,
                millis: (seconds * 1000.0).round() as u32,
                driven_km: km as f32,
                straight_km: straight_km as f32,
            },
        ))
    }

    /// The zone at one end of a trip. Coordinates count before an id, which may be of other zones.
    fn zone(&self, batch: &Batch, row: usize, end: usize, point: Option<[f64; 2]>) -> Value<u32> {
        let by_id = batch.zones.as_ref().map_or(Err(Reason::MissingLocation), |zones| zones[end][row]);
        let has_id = by_id != Err(Reason::MissingLocation);
        match (point, self.zones) {
            (Some(point), Some(zones)) if !(has_id && batch.ids_first) => {
                check(is_lon_lat(point), Reason::UnreadableLocation)?;
                zones.locate(point).map(|zone| zone as u32).ok_or(Reason::OutsideZones)
            }
            (Some(_), None) if !has_id => Err(Reason::NeedsZones),
            _ => by_id,
        }
    }
}

fn check(holds: bool, otherwise: Reason) -> Value<()> {
    if holds { Ok(()) } else { Err(otherwise) }
}
