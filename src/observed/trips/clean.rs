//! Keeps a row as a trip, or names the first reason against it.

use serde::{Deserialize, Serialize};

use super::Reason;
use super::zone_lookup::ZoneLookup;
use crate::base::units::great_circle_km;
use crate::city::zones::Zoning;
use crate::formats::crs::Crs;
use crate::observed::account::Value;
use crate::observed::travel_times::{Calendar, Trip};
use crate::{Error, Result};

/// A detour is measured only over a longer straight line than this, between a trip's ends or its zones' centres.
const MIN_KM_BETWEEN_POINTS: f64 = 0.3;
const MIN_KM_BETWEEN_CENTRES: f64 = 2.0;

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
            Err(Error::new(format!("{keys} leave no trip"), remedy).at_key("[cleaning]"))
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
pub(crate) fn select(calendar: &Calendar, trip: &Trip) -> std::result::Result<(), Reason> {
    select_day(calendar, trip.day())
}

#[inline]
pub(crate) fn select_day(calendar: &Calendar, day: i32) -> std::result::Result<(), Reason> {
    check(calendar.days.contains(&day), Reason::OutsideDates)?;
    check(calendar.periods_of_day(day).is_some(), Reason::ExcludedDay)
}

/// A trip as its file gives it, once its times are known.
pub(super) struct Record {
    pub minute: i32,
    pub seconds: f64,
    /// NaN where not given.
    pub km: f64,
    /// For the origin and the destination: the longitude and latitude, and the zone that the id names.
    pub points: [Value<[f64; 2]>; 2],
    pub ids: [Value<u32>; 2],
    pub ids_first: bool,
}

pub(super) struct Cleaner<'a> {
    pub zoning: &'a Zoning,
    pub crs: Crs,
    pub limits: Cleaning,
}

impl Cleaner<'_> {
    /// The longitude and latitude of a point of a file.
    #[inline]
    pub fn point(&self, point: [f64; 2]) -> Value<[f64; 2]> {
        // A meter with no fix writes zeros.
        check(!point[0].is_nan() && !point[1].is_nan() && point != [0.0; 2], Reason::MissingLocation)?;
        self.crs.to_lon_lat(point).ok_or_else(|| self.if_not_swapped(point, Reason::UnreadableLocation))
    }

    fn if_not_swapped(&self, [x, y]: [f64; 2], reason: Reason) -> Reason {
        let is_swapped = match self.zoning {
            Zoning::Polygons(zones) => zones.locate([y, x]).is_some(),
            _ => reason == Reason::UnreadableLocation && crate::base::units::is_lon_lat([y, x]),
        };
        if is_swapped { Reason::SwappedCoordinates } else { reason }
    }

    /// The trip, with the indices of its two zones.
    #[inline(always)]
    pub fn clean(&self, record: &Record, zone_lookup: &mut ZoneLookup) -> Value<([u32; 2], Trip)> {
        let &Record { minute, seconds, km, points, .. } = record;
        let pair = [self.zone(record, 0, zone_lookup)?, self.zone(record, 1, zone_lookup)?];
        check(pair[0] != pair[1], Reason::SameZone)?;
        check(seconds >= self.limits.min_seconds, Reason::TooShort)?;
        self.check_pace(record)?;
        let straight_km = match points {
            [Ok(from), Ok(to)] if from != to => great_circle_km(from, to),
            _ => f64::NAN,
        };
        let millis = (seconds * 1000.0 + 0.5) as u32;
        Ok((pair, Trip { minute, millis, driven_km: km as f32, straight_km: straight_km as f32 }))
    }

    /// Whether it is one trip, at a speed that a car could have.
    #[inline(always)]
    pub fn check_pace(&self, &Record { seconds, km, .. }: &Record) -> Value<()> {
        check(seconds <= self.limits.max_seconds, Reason::TooLong)?;
        if !km.is_nan() {
            let speed = km / seconds * 3600.0;
            check(km.is_finite(), Reason::UnreadableDistance)?;
            check(speed >= self.limits.min_speed, Reason::TooSlow)?;
            check(speed <= self.limits.max_speed, Reason::TooFast)?;
        }
        Ok(())
    }

    /// The zone at one end of a trip. Coordinates are preferred to an id, which may be of other zones.
    #[inline(always)]
    fn zone(&self, record: &Record, end: usize, zone_lookup: &mut ZoneLookup) -> Value<u32> {
        let point = record.points[end];
        let by_id = record.ids[end];
        let has_id = by_id != Err(Reason::MissingLocation);
        match self.zoning {
            Zoning::Grid(_) if point == Err(Reason::MissingLocation) && has_id => Err(Reason::NeedsZones),
            Zoning::Grid(grid) => zone_lookup.of_grid_cell(grid.cell(point?)),
            _ if point == Err(Reason::MissingLocation) || (has_id && record.ids_first) => by_id,
            Zoning::Polygons(zones) => {
                let point = point?;
                zones
                    .locate(point)
                    .map(|zone| zone as u32)
                    .ok_or_else(|| self.if_not_swapped(point, Reason::OutsideZones))
            }
            Zoning::Ids if has_id => by_id,
            Zoning::Ids => Err(Reason::NeedsZones),
        }
    }

    /// The distance driven over the straight line, between the trip's ends or else its zones' centres.
    pub fn detour(&self, record: &Record) -> Option<f64> {
        let straight_km = match (record.points, record.ids, self.zoning) {
            ([Ok(from), Ok(to)], ..) => {
                Some(great_circle_km(from, to)).filter(|&km| km > MIN_KM_BETWEEN_POINTS)
            }
            (_, [Ok(from), Ok(to)], Zoning::Polygons(zones)) => {
                Some(great_circle_km(zones.centre(from as usize), zones.centre(to as usize)))
                    .filter(|&km| km > MIN_KM_BETWEEN_CENTRES)
            }
            _ => None,
        };
        Some(record.km / straight_km?).filter(|detour| detour.is_finite() && *detour > 0.0)
    }
}

fn check(holds: bool, otherwise: Reason) -> Value<()> {
    if holds { Ok(()) } else { Err(otherwise) }
}
