//! The travel-time datasets: the clean trips of each pair, each in its period.

mod parquet;
mod period;

use std::collections::HashMap;

use rayon::prelude::*;

pub use period::Period;

use crate::ZoneId;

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

    pub fn period(&self) -> Period {
        Period::of_minute(self.minute)
    }

    /// Its local date, in days from 1970.
    pub fn day(&self) -> i32 {
        self.minute.div_euclid(period::MINUTES_A_DAY)
    }
}

/// The trips from one zone to another, in order of start.
pub(crate) struct PairTrips {
    pub origin: ZoneId,
    pub destination: ZoneId,
    pub trips: Vec<Trip>,
}

/// Every pair that has trips, in order of origin and destination.
pub(crate) struct TravelTimes {
    pub pairs: Vec<PairTrips>,
}

impl TravelTimes {
    pub fn trips(&self) -> impl Iterator<Item = &Trip> {
        self.pairs.iter().flat_map(|pair| &pair.trips)
    }
}

/// Sorts trips into their pairs as they are read.
#[derive(Default)]
pub(crate) struct Collector(HashMap<[u32; 2], Vec<Trip>>);

impl Collector {
    pub fn add(&mut self, pair: [u32; 2], trip: Trip) {
        self.0.entry(pair).or_default().push(trip);
    }

    /// `zones` names the places in each pair. The result does not depend on the order of the rows.
    pub fn finish(self, zones: &[ZoneId]) -> TravelTimes {
        let pair = |(places, trips): ([u32; 2], _)| {
            let [origin, destination] = places.map(|place| zones[place as usize].clone());
            PairTrips { origin, destination, trips }
        };
        let mut pairs: Vec<PairTrips> = self.0.into_iter().map(pair).collect();
        pairs.sort_by(|a, b| (&a.origin, &a.destination).cmp(&(&b.origin, &b.destination)));
        pairs.par_iter_mut().for_each(|pair| {
            pair.trips.sort_unstable_by_key(|trip| {
                (trip.minute, trip.millis, trip.driven_km.to_bits(), trip.straight_km.to_bits())
            });
        });
        TravelTimes { pairs }
    }
}
