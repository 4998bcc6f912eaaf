//! The passes of links, added up. Each comes from a matched track, a store, or a row of a table of speeds.

use crate::Result;
use crate::observed::matching::{Matching, Pass, share};
use crate::observed::speeds::Speeds;
use crate::observed::store::{LinkHour, StoredLinks};
use crate::observed::travel_times::{Calendar, MINUTES_A_DAY};

/// A figure that rests on fewer vehicles could show where one of them went.
pub(crate) const MIN_VEHICLES: usize = 3;

#[derive(Clone, Copy, Default)]
pub(crate) struct Sum {
    pub metres: f64,
    pub seconds: f64,
    /// Of seconds squared over metres, for the variance of the pace.
    squares: f64,
    pub passes: u32,
    /// Whether it has a published speed of an unknown number of vehicles, which is never pooled.
    pub is_uncounted: bool,
    /// The first few different ones, and how many those are.
    vehicles: [u32; MIN_VEHICLES],
    seen: u8,
    /// The part of a store and the link on which those are numbered. Vehicles of two sources may be the same ones.
    source: (u16, u32),
}

impl Sum {
    /// One `vehicle`'s pass.
    #[inline]
    pub(super) fn of(vehicle: u32, metres: f64, seconds: f64) -> Self {
        let squares = seconds * seconds / metres.max(1.0);
        Self {
            metres,
            seconds,
            squares,
            passes: 1,
            is_uncounted: false,
            vehicles: [vehicle; MIN_VEHICLES],
            seen: 1,
            source: (0, 0),
        }
    }

    /// So many like it, of vehicles that someone else has already counted.
    pub(super) fn published(self, samples: Option<u32>) -> Self {
        let passes = samples.unwrap_or(1);
        let [metres, seconds, squares] =
            [self.metres, self.seconds, self.squares].map(|each| each * f64::from(passes));
        Self {
            metres,
            seconds,
            squares,
            passes,
            is_uncounted: samples.is_none(),
            vehicles: std::array::from_fn(|index| index as u32),
            seen: MIN_VEHICLES as u8,
            source: (0, 0),
        }
    }

    fn stored(part: u16, row: &LinkHour) -> Self {
        let named = row.ordinals.iter().filter(|&&ordinal| ordinal > 0).count();
        Self {
            metres: row.metres.into(),
            seconds: row.seconds.into(),
            squares: row.squares.into(),
            passes: row.passes,
            is_uncounted: false,
            vehicles: [row.ordinals[0], row.ordinals[1], 0],
            seen: if named == 0 { MIN_VEHICLES } else { named } as u8,
            source: (part, row.link),
        }
    }

    /// As a store keeps it. `ordinal` numbers a vehicle.
    pub(super) fn for_store(&self, link: u32, hour: i32, mut ordinal: impl FnMut(u32) -> u32) -> LinkHour {
        let named = usize::from(self.seen) % MIN_VEHICLES;
        let ordinals = [0, 1].map(|index| if index < named { ordinal(self.vehicles[index]) } else { 0 });
        let [metres, seconds, squares] = [self.metres, self.seconds, self.squares].map(|each| each as f32);
        LinkHour { link, hour, passes: self.passes, metres, seconds, squares, ordinals }
    }

    #[inline]
    pub fn add(&mut self, other: &Self) {
        self.metres += other.metres;
        self.seconds += other.seconds;
        self.squares += other.squares;
        self.is_uncounted |= other.is_uncounted;
        self.passes = self.passes.saturating_add(other.passes);
        if self.source != other.source || usize::from(other.seen) == MIN_VEHICLES {
            if other.seen > self.seen {
                (self.vehicles, self.seen, self.source) = (other.vehicles, other.seen, other.source);
            }
            return;
        }
        for &vehicle in &other.vehicles[..other.seen.into()] {
            let seen = usize::from(self.seen);
            if seen < MIN_VEHICLES && !self.vehicles[..seen].contains(&vehicle) {
                (self.vehicles[seen], self.seen) = (vehicle, self.seen + 1);
            }
        }
    }

    /// Whether its figures may be shown.
    pub fn is_shown(&self) -> bool {
        usize::from(self.seen) >= MIN_VEHICLES && self.metres > 0.0 && self.seconds > 0.0
    }

    /// The variance of the passes' paces, over the square of their mean.
    pub(super) fn relative_variance(&self) -> f64 {
        (self.squares * self.metres / self.seconds.powi(2) - 1.0).max(0.0)
    }
}

/// What shows the speeds of links.
#[derive(Clone, Copy)]
pub(crate) struct Evidence<'a> {
    pub matching: &'a Matching,
    pub table: Option<&'a Speeds>,
    pub stored: Option<&'a StoredLinks<'a>>,
    pub calendar: &'a Calendar,
}

/// When a link was passed.
#[derive(Clone, Copy)]
pub(crate) struct When {
    pub period: usize,
    /// On the local clock, from 1970. A table of speeds does not keep it.
    pub minute: Option<i32>,
    /// Whether it stands for a store's whole hour.
    pub is_stored: bool,
}

impl Evidence<'_> {
    /// Gives `take` each pass, with its link and its time. `pace` gives the seconds that a metre of a link is expected
    /// to take in a period, by which the time between two pings is shared.
    pub fn each_pass(
        self,
        pace: impl Fn(usize, usize) -> f32,
        mut take: impl FnMut(usize, When, Sum),
    ) -> Result<()> {
        let Self { matching, table, stored, calendar } = self;
        if let Some(stored) = stored {
            stored.each(|part, row| {
                let minute = 60 * row.hour + 30;
                if calendar.periods_of_day(minute.div_euclid(MINUTES_A_DAY)).is_some() {
                    let when =
                        When { period: calendar.period_of(minute), minute: Some(minute), is_stored: true };
                    take(row.link as usize, when, Sum::stored(part, row));
                }
            })?;
        }
        for reading in table.iter().flat_map(|table| &table.readings) {
            let (link, metres) = (reading.link as usize, f64::from(matching.metres[reading.link as usize]));
            take(
                link,
                When { period: reading.period, minute: None, is_stored: false },
                Sum::of(0, metres, 3.6 * metres / reading.km_an_hour).published(reading.samples),
            );
        }
        matching.each_route(|route| {
            if !calendar.days.contains(&route.minute.div_euclid(MINUTES_A_DAY)) {
                return;
            }
            let last = std::cell::Cell::new((i32::MIN, 0));
            let period = |seconds: f32| {
                let minute = route.minute + (seconds / 60.0) as i32;
                if last.get().0 != minute {
                    // A trip that runs on into a day that is left out keeps the type of its own day.
                    let is_left_out = calendar.periods_of_day(minute.div_euclid(MINUTES_A_DAY)).is_none();
                    last.set((minute, calendar.period_of(minute - MINUTES_A_DAY * i32::from(is_left_out))));
                }
                last.get().1
            };
            let (metres, pace) =
                (|link: u32| matching.metres[link as usize], |link: u32, at| pace(link as usize, period(at)));
            share(&route.links, &route.marks, metres, pace, |Pass { link, start, metres, seconds }| {
                if seconds > 0.0 {
                    let minute = Some(route.minute + (start / 60.0) as i32);
                    let when = When { period: period(start), minute, is_stored: false };
                    take(link as usize, when, Sum::of(route.vehicle, metres.into(), seconds.into()));
                }
            });
        })
    }
}
