//! Sorts trips into their pairs as they are read, and spills them to disk when they are too many to hold.

use std::borrow::Cow;
use std::ops::Range;

use super::{Calendar, Lengths, PairTrips, Totals, TravelTimes, Trip};
use crate::base::spill::Spill;
use crate::{Result, ZoneId};

/// The most trips that are held in memory: some 600 MiB, with the room that their lists keep to grow.
const MAX_IN_MEMORY: usize = 28_000_000;
const TRIP_BYTES: usize = 16;
/// An origin's trips are buffered, and moved to their pairs' buckets this many at a time. One by one, each would miss the processor's cache.
const BUFFER_TRIPS: usize = 2048;

/// Where one pair's trips are.
#[derive(Default)]
pub(super) struct Bucket {
    /// The indices of its origin and destination.
    zones: [u32; 2],
    held: Vec<Trip>,
    /// The bytes of each run in the spill.
    spilled: Vec<Range<u64>>,
}

pub(crate) struct Collector {
    /// By origin: the trips that are not yet in a bucket, each with its destination.
    buffers: Vec<Vec<(u32, Trip)>>,
    /// By origin, then by destination: the index of the pair in `buckets`, or `u32::MAX`.
    indices: Vec<Vec<u32>>,
    buckets: Vec<Bucket>,
    totals: Totals,
    held: usize,
    max_in_memory: usize,
    spill: Spill,
}

impl Default for Collector {
    fn default() -> Self {
        Self {
            buffers: Vec::new(),
            indices: Vec::new(),
            buckets: Vec::new(),
            totals: Totals::default(),
            held: 0,
            max_in_memory: MAX_IN_MEMORY,
            spill: Spill::new("trips", TRIP_BYTES),
        }
    }
}

/// The item at `index`, after filling the list up to there.
#[inline]
fn get_or_grow<T>(list: &mut Vec<T>, index: usize, filler: impl FnMut() -> T) -> &mut T {
    if index >= list.len() {
        list.resize_with(index + 1, filler);
    }
    &mut list[index]
}

impl Collector {
    /// `pair` has the indices of the two zones.
    #[inline]
    pub fn add(&mut self, [origin, destination]: [u32; 2], trip: Trip) -> Result<()> {
        let buffer = get_or_grow(&mut self.buffers, origin as usize, Vec::new);
        buffer.push((destination, trip));
        if buffer.len() == BUFFER_TRIPS {
            self.flush(origin as usize);
        }
        self.held += 1;
        if self.held >= self.max_in_memory { self.spill() } else { Ok(()) }
    }

    fn flush(&mut self, origin: usize) {
        let indices = get_or_grow(&mut self.indices, origin, Vec::new);
        for (destination, trip) in self.buffers[origin].drain(..) {
            let index = get_or_grow(indices, destination as usize, || u32::MAX);
            if *index == u32::MAX {
                *index = self.buckets.len() as u32;
                self.buckets.push(Bucket { zones: [origin as u32, destination], ..Bucket::default() });
            }
            self.buckets[*index as usize].held.push(trip);
            *get_or_grow(&mut self.totals.days, trip.day().max(0) as usize, || 0) += 1;
            self.totals.hours[trip.hour()] += 1;
            self.totals.millis += u64::from(trip.millis);
            self.totals.driven.add(trip.driven_km);
            self.totals.straight.add(trip.straight_km);
        }
    }

    fn flush_all(&mut self) {
        (0..self.buffers.len()).for_each(|origin| self.flush(origin));
    }

    /// Writes out all that is held, in order of origin.
    #[cold]
    fn spill(&mut self) -> Result<()> {
        self.flush_all();
        self.held = 0;
        self.spill.append(|file| {
            for &index in self.indices.iter().flatten().filter(|&&index| index != u32::MAX) {
                let bucket = &mut self.buckets[index as usize];
                let start = file.position;
                for trip in std::mem::take(&mut bucket.held) {
                    file.write(
                        [
                            trip.minute.to_le_bytes(),
                            trip.millis.to_le_bytes(),
                            trip.driven_km.to_le_bytes(),
                            trip.straight_km.to_le_bytes(),
                        ]
                        .as_flattened(),
                    )?;
                }
                bucket.spilled.extend((file.position > start).then_some(start..file.position));
            }
            Ok(())
        })
    }

    /// `zones` names the indices in each pair.
    pub fn finish(mut self, zones: &[ZoneId], calendar: Calendar) -> TravelTimes {
        self.flush_all();
        let pair = |bucket: Bucket| {
            let [origin, destination] = bucket.zones.map(|index| zones[index as usize].clone());
            PairTrips { origin, destination, trips: bucket.len(), bucket }
        };
        let mut pairs: Vec<PairTrips> = self.buckets.into_iter().map(pair).collect();
        pairs.sort_by(|a, b| (&a.origin, &a.destination).cmp(&(&b.origin, &b.destination)));
        TravelTimes { pairs, calendar, totals: self.totals, spill: self.spill }
    }
}

impl Lengths {
    #[inline]
    fn add(&mut self, km: f32) {
        self.trips += usize::from(km > 0.0);
        self.metres += (1000.0 * km) as u32 as u64;
    }
}

impl Bucket {
    fn len(&self) -> usize {
        self.held.len()
            + self.spilled.iter().map(|run| (run.end - run.start) as usize / TRIP_BYTES).sum::<usize>()
    }

    pub(super) fn trips(&self, spill: &Spill) -> Result<Cow<'_, [Trip]>> {
        if self.spilled.is_empty() {
            return Ok(Cow::Borrowed(&self.held));
        }
        let mut trips = Vec::with_capacity(self.len());
        let mut bytes = Vec::new();
        for run in &self.spilled {
            spill.read(run, &mut bytes)?;
            let (fields, _) = bytes.as_chunks::<4>();
            let (records, _) = fields.as_chunks::<4>();
            trips.extend(records.iter().map(|&[minute, millis, driven, straight]| Trip {
                minute: i32::from_le_bytes(minute),
                millis: u32::from_le_bytes(millis),
                driven_km: f32::from_le_bytes(driven),
                straight_km: f32::from_le_bytes(straight),
            }));
        }
        trips.extend(&self.held);
        Ok(Cow::Owned(trips))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spilled_trips_come_back_whole() {
        let collect = |max_in_memory| {
            let mut collector = Collector { max_in_memory, ..Collector::default() };
            for count in 0..1000 {
                let trip = Trip {
                    minute: count as i32,
                    millis: 7 * count,
                    driven_km: count as f32,
                    straight_km: f32::NAN,
                };
                collector.add([count % 3, count * count % 2], trip).unwrap();
            }
            let travel_times = collector
                .finish(&["c", "b", "a"].map(ZoneId::from), Calendar::new(&Default::default()).unwrap());
            (travel_times.spill.is_used(), travel_times.map_pairs(|_, trips| format!("{trips:?}")).unwrap())
        };
        let (has_spilled, spilled) = collect(64);
        let (has_spilled_all_held, held) = collect(usize::MAX);
        assert!(has_spilled && !has_spilled_all_held && held.len() == 6 && spilled == held);
    }
}
