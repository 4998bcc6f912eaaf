//! Sorts trips into their pairs as they are read, and spills them to disk when they are too many to hold.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};
use std::sync::{Mutex, PoisonError};

use super::{Calendar, Lengths, PairTrips, Totals, TravelTimes, Trip};
use crate::{Error, Result, ZoneId};

/// The most trips that are held in memory: some 600 MiB, with the room that their lists keep to grow.
const MOST_HELD: usize = 28_000_000;
const TRIP_BYTES: usize = 16;
/// An origin's trips are shelved so many at a time. One by one, each would miss the processor's cache.
const TRAY: usize = 2048;

/// Where one pair's trips are.
#[derive(Default)]
pub(super) struct Shelf {
    held: Vec<Trip>,
    /// Each run in the spill: its first byte and its trips.
    spilled: Vec<(u64, usize)>,
}

/// A scratch file with no name, which the system removes however we end.
#[derive(Default)]
pub(super) struct Spill(Option<Mutex<File>>);

pub(crate) struct Collector {
    /// By origin: the trips that are not yet shelved, each with its destination.
    trays: Vec<Vec<(u32, Trip)>>,
    /// By origin, then by destination: the place of the pair in `shelves`, or `u32::MAX`.
    places: Vec<Vec<u32>>,
    shelves: Vec<([u32; 2], Shelf)>,
    totals: Totals,
    held: usize,
    most_held: usize,
    spill: Spill,
}

impl Default for Collector {
    fn default() -> Self {
        Self {
            trays: Vec::new(),
            places: Vec::new(),
            shelves: Vec::new(),
            totals: Totals::default(),
            held: 0,
            most_held: MOST_HELD,
            spill: Spill::default(),
        }
    }
}

/// The item at `place`, after filling the list up to there.
#[inline]
fn grown<T>(list: &mut Vec<T>, place: usize, filler: impl FnMut() -> T) -> &mut T {
    if place >= list.len() {
        list.resize_with(place + 1, filler);
    }
    &mut list[place]
}

impl Collector {
    /// `pair` has the places of the two zones.
    #[inline]
    pub fn add(&mut self, [origin, destination]: [u32; 2], trip: Trip) -> Result<()> {
        let tray = grown(&mut self.trays, origin as usize, Vec::new);
        tray.push((destination, trip));
        if tray.len() == TRAY {
            self.shelve(origin as usize);
        }
        self.held += 1;
        if self.held >= self.most_held { self.spill().map_err(no_room) } else { Ok(()) }
    }

    fn shelve(&mut self, origin: usize) {
        let places = grown(&mut self.places, origin, Vec::new);
        for (destination, trip) in self.trays[origin].drain(..) {
            let place = grown(places, destination as usize, || u32::MAX);
            if *place == u32::MAX {
                *place = self.shelves.len() as u32;
                self.shelves.push(([origin as u32, destination], Shelf::default()));
            }
            self.shelves[*place as usize].1.held.push(trip);
            *grown(&mut self.totals.days, trip.day().max(0) as usize, || 0) += 1;
            self.totals.driven.add(trip.driven_km);
            self.totals.straight.add(trip.straight_km);
        }
    }

    fn shelve_all(&mut self) {
        (0..self.trays.len()).for_each(|origin| self.shelve(origin));
    }

    /// Writes out all that is held, in order of origin.
    #[cold]
    fn spill(&mut self) -> io::Result<()> {
        self.shelve_all();
        let file = match &mut self.spill.0 {
            Some(file) => file,
            none => none.insert(Mutex::new(tempfile::tempfile()?)),
        };
        let file = file.get_mut().unwrap_or_else(PoisonError::into_inner);
        let mut start = file.seek(SeekFrom::End(0))?;
        let mut writer = BufWriter::with_capacity(1 << 20, file);
        for &place in self.places.iter().flatten().filter(|&&place| place != u32::MAX) {
            let shelf = &mut self.shelves[place as usize].1;
            let trips = std::mem::take(&mut shelf.held);
            shelf.spilled.extend((!trips.is_empty()).then_some((start, trips.len())));
            for trip in &trips {
                writer.write_all(
                    [
                        trip.minute.to_le_bytes(),
                        trip.millis.to_le_bytes(),
                        trip.driven_km.to_le_bytes(),
                        trip.straight_km.to_le_bytes(),
                    ]
                    .as_flattened(),
                )?;
            }
            start += (TRIP_BYTES * trips.len()) as u64;
        }
        self.held = 0;
        writer.flush()
    }

    /// `zones` names the places in each pair.
    pub fn finish(mut self, zones: &[ZoneId], calendar: Calendar) -> TravelTimes {
        self.shelve_all();
        let pair = |(places, shelf): ([u32; 2], Shelf)| {
            let [origin, destination] = places.map(|place| zones[place as usize].clone());
            PairTrips { origin, destination, trips: shelf.len(), shelf }
        };
        let mut pairs: Vec<PairTrips> = self.shelves.into_iter().map(pair).collect();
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

impl Shelf {
    fn len(&self) -> usize {
        self.held.len() + self.spilled.iter().map(|(_, trips)| trips).sum::<usize>()
    }

    pub(super) fn trips(&self, spill: &Spill) -> Result<Cow<'_, [Trip]>> {
        let Some(file) = spill.0.as_ref().filter(|_| !self.spilled.is_empty()) else {
            return Ok(Cow::Borrowed(&self.held));
        };
        let mut trips = Vec::with_capacity(self.len());
        let mut bytes = Vec::new();
        for &(start, count) in &self.spilled {
            bytes.resize(TRIP_BYTES * count, 0);
            {
                let mut file = file.lock().unwrap_or_else(PoisonError::into_inner);
                file.seek(SeekFrom::Start(start))
                    .and_then(|_| file.read_exact(&mut bytes))
                    .map_err(no_room)?;
            }
            trips.extend(bytes.as_chunks::<4>().0.as_chunks::<4>().0.iter().map(
                |&[minute, millis, driven, straight]| Trip {
                    minute: i32::from_le_bytes(minute),
                    millis: u32::from_le_bytes(millis),
                    driven_km: f32::from_le_bytes(driven),
                    straight_km: f32::from_le_bytes(straight),
                },
            ));
        }
        trips.extend(&self.held);
        Ok(Cow::Owned(trips))
    }
}

fn no_room(cause: io::Error) -> Error {
    Error::new(
        format!("the trips need scratch space here, {TRIP_BYTES} bytes each: {cause}"),
        "Set TMPDIR to a folder that has room",
    )
    .in_file(&std::env::temp_dir())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spilled_trips_come_back_whole() {
        let collect = |most_held| {
            let mut collector = Collector { most_held, ..Collector::default() };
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
            (travel_times.spill.0.is_some(), travel_times.map_pairs(|_, trips| format!("{trips:?}")).unwrap())
        };
        let spilled = collect(64);
        let held = collect(usize::MAX);
        assert!(spilled.0 && !held.0 && held.1.len() == 6 && spilled.1 == held.1);
    }
}
