//! The travel-time datasets: the clean trips of each pair, each in its period.

mod calendar;
mod collector;
mod parquet;
mod window;

use std::collections::BTreeSet;

use rayon::prelude::*;

pub use calendar::Period;
pub(crate) use calendar::{Calendar, Date, MINUTES_A_DAY, PeriodSettings};
use collector::Bucket;
pub(crate) use collector::Collector;
pub(crate) use parquet::{decode, unwritable};
pub(crate) use window::Window;

use crate::base::spill::Spill;
use crate::{Result, ZoneId};

/// One clean trip. It keeps no vehicle and no coordinates.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Trip {
    /// Its start on the local clock, in minutes from 1970.
    pub minute: i32,
    pub millis: u32,
    /// NaN where not known.
    pub driven_km: f32,
    pub straight_km: f32,
}

impl Trip {
    pub fn seconds(&self) -> f64 {
        f64::from(self.millis) / 1000.0
    }

    /// The hour of the day in which it starts.
    #[inline]
    pub fn hour(&self) -> usize {
        (self.minute.rem_euclid(MINUTES_A_DAY) / 60) as usize
    }

    /// Its local date, in days from 1970.
    pub fn day(&self) -> i32 {
        self.minute.div_euclid(MINUTES_A_DAY)
    }
}

/// The trips from one zone to another.
pub(crate) struct PairTrips {
    pub origin: ZoneId,
    pub destination: ZoneId,
    pub trips: usize,
    bucket: Bucket,
}

/// The trips that have one kind of length, and the sum of those lengths.
#[derive(Clone, Copy, Default)]
pub(crate) struct Lengths {
    pub trips: usize,
    pub metres: u64,
}

/// Sums over all trips. They are whole numbers, so that they do not depend on the order of the rows.
#[derive(Default)]
pub(crate) struct Totals {
    pub driven: Lengths,
    pub straight: Lengths,
    pub millis: u64,
    /// By day from 1970: its trips.
    days: Vec<u64>,
    /// By hour of the day: the trips that start in it.
    pub hours: [u64; 24],
}

/// Every pair that has trips, in order of origin and destination.
pub(crate) struct TravelTimes {
    pub pairs: Vec<PairTrips>,
    pub calendar: Calendar,
    pub totals: Totals,
    spill: Spill,
}

impl TravelTimes {
    pub fn empty(calendar: Calendar) -> Self {
        Self { pairs: Vec::new(), calendar, totals: Totals::default(), spill: Spill::new("trips", 0) }
    }

    pub fn trips(&self) -> usize {
        self.pairs.iter().map(|pair| pair.trips).sum()
    }

    /// Each zone that has trips, many times over.
    pub fn zones(&self) -> impl Iterator<Item = &ZoneId> {
        self.pairs.iter().flat_map(|pair| [&pair.origin, &pair.destination])
    }

    /// The days that have a trip, from 1970.
    pub fn days(&self) -> impl DoubleEndedIterator<Item = i32> {
        self.totals.days.iter().enumerate().filter(|(_, trips)| **trips > 0).map(|(day, _)| day as i32)
    }

    /// From the first of those to the last.
    pub fn day_range(&self) -> Option<std::ops::RangeInclusive<i32>> {
        Some(self.days().next()?..=self.days().next_back()?)
    }

    /// The trips on each date that has any.
    pub fn dates(&self) -> impl Iterator<Item = (Date, u64)> {
        self.days().filter_map(|day| Some((Date::of_day(day)?, self.totals.days[day as usize])))
    }

    /// The trips on the dates of `calendar`.
    pub fn within(&self, calendar: Calendar) -> Result<Self> {
        let zones: Vec<ZoneId> = self.zones().collect::<BTreeSet<_>>().into_iter().cloned().collect();
        let mut collector = Collector::default();
        for pair in &self.pairs {
            let ends = [&pair.origin, &pair.destination]
                .map(|zone| zones.partition_point(|other| other < zone) as u32);
            for trip in
                pair.bucket.trips(&self.spill)?.iter().filter(|trip| calendar.days.contains(&trip.day()))
            {
                collector.add(ends, *trip)?;
            }
        }
        Ok(collector.finish(&zones, calendar))
    }

    /// Gives `job` each pair's index and its trips, which are in no fixed order, on all cores.
    pub fn map_pairs<T: Send>(&self, job: impl Fn(usize, &[Trip]) -> T + Sync) -> Result<Vec<T>> {
        let each = |(index, pair): (usize, &PairTrips)| Ok(job(index, &pair.bucket.trips(&self.spill)?));
        self.pairs.par_iter().with_max_len(16).enumerate().map(each).collect()
    }
}
