//! The passes of links, added up. Each comes from a matched track, or from a row of a table of speeds.

use crate::Result;
use crate::observed::matching::{Matching, Pass, share};
use crate::observed::speeds::Speeds;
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
        }
    }

    #[inline]
    pub(super) fn add(&mut self, other: &Self) {
        self.metres += other.metres;
        self.seconds += other.seconds;
        self.squares += other.squares;
        self.is_uncounted |= other.is_uncounted;
        self.passes = self.passes.saturating_add(other.passes);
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
    pub calendar: &'a Calendar,
}

impl Evidence<'_> {
    /// Gives `take` each pass, with its link and its period. `pace` gives the seconds that a metre of a link is expected
    /// to take in a period, by which the time between two pings is shared.
    pub(super) fn each_pass(
        self,
        pace: impl Fn(usize, usize) -> f32,
        mut take: impl FnMut(usize, usize, Sum),
    ) -> Result<()> {
        let Self { matching, table, calendar } = self;
        for reading in table.iter().flat_map(|table| &table.readings) {
            let (link, metres) = (reading.link as usize, f64::from(matching.metres[reading.link as usize]));
            take(
                link,
                reading.period,
                Sum::of(0, metres, 3.6 * metres / reading.km_an_hour).published(reading.samples),
            );
        }
        matching.each_route(|route| {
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
                    take(link as usize, period(start), Sum::of(route.vehicle, metres.into(), seconds.into()));
                }
            });
        })
    }
}
