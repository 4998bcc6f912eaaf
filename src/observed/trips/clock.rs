//! Local clock times and true instants.
//!
//! A period follows the local clock, but a duration is a difference of instants, so that a trip across
//! a clock change keeps its true length.

use chrono::{DateTime, FixedOffset, MappedLocalTime, NaiveDateTime, Offset, TimeZone};
use chrono_tz::Tz;

use super::Reason;
use crate::formats::table::date::Timestamp;
use crate::observed::account::Value;

/// The years 1970 to 2200, in milliseconds from 1970. A trip outside them has a broken clock.
const PLAUSIBLE: std::ops::Range<i64> = 0..7_258_118_400_000;

pub(super) const MILLIS_A_DAY: i64 = 86_400_000;

/// The clock that a file's times are on.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum FileClock {
    /// The city's, even if they are Unix times or have an offset.
    Local,
    /// So many seconds ahead of UTC.
    Fixed(i32),
    Zone(Tz),
}

impl FileClock {
    pub fn named(name: &str) -> Option<Self> {
        match name.to_lowercase().as_str() {
            "local" => Some(Self::Local),
            "utc" | "gmt" | "z" => Some(Self::Fixed(0)),
            _ => name
                .parse()
                .map(Self::Zone)
                .or_else(|_| name.parse().map(|offset: FixedOffset| Self::Fixed(offset.local_minus_utc())))
                .ok(),
        }
    }

    /// A time that has an offset other than 0 keeps it, unless the clock is local.
    pub fn read(self, stamp: Timestamp) -> Value<Timestamp> {
        let offset = match self {
            Self::Local => None,
            _ if stamp.offset.is_some_and(|offset| offset != 0) => stamp.offset,
            Self::Fixed(seconds) => Some(seconds),
            Self::Zone(zone) => match zone.offset_from_local_datetime(&naive(stamp.clock)?) {
                MappedLocalTime::Single(offset) => Some(offset.fix().local_minus_utc()),
                MappedLocalTime::Ambiguous(..) => return Err(Reason::RepeatedHour),
                MappedLocalTime::None => return Err(Reason::NonexistentTime),
            },
        };
        Ok(Timestamp { offset, ..stamp })
    }
}

/// A city's clock. Without a time zone, times are taken as written.
pub(super) struct Clock {
    timezone: Option<Tz>,
    /// By day from 1970: the milliseconds by which the clock is ahead of UTC, unless it changes near that day.
    offsets_by_day: Vec<Option<i32>>,
}

impl Clock {
    pub fn new(timezone: Option<Tz>) -> Self {
        let ahead = |day: i64| {
            timezone
                .zip(naive(day * MILLIS_A_DAY).ok())
                .map_or(0, |(zone, time)| millis(zone.offset_from_utc_datetime(&time)) as i32)
        };
        let offsets: Vec<i32> = (-1..PLAUSIBLE.end / MILLIS_A_DAY + 3).map(ahead).collect();
        Self {
            timezone,
            offsets_by_day: offsets
                .array_windows()
                .map(|days: &[i32; 4]| (*days == [days[0]; 4]).then_some(days[0]))
                .collect(),
        }
    }

    /// The minute on the local clock at which `stamp` falls, from 1970.
    #[inline(always)]
    pub fn local_minute(&self, stamp: Timestamp) -> Value<i32> {
        let [instant, _] = self.instants(stamp)?;
        let local = match (stamp.offset, self.timezone) {
            (Some(_), Some(zone)) => match self.constant_offset(instant) {
                Some(ahead) => instant + ahead,
                None => instant + millis(zone.offset_from_utc_datetime(&naive(instant)?)),
            },
            _ => stamp.clock,
        };
        Ok(local.div_euclid(60_000) as i32)
    }

    /// The milliseconds from `start` to `end`. Where the clocks went back and a time came twice, this is
    /// the shortest reading in which the trip does not end before it starts.
    #[inline]
    pub fn millis_between(&self, start: Timestamp, end: Timestamp) -> Value<i64> {
        let starts = self.instants(start)?;
        let ends = self.instants(end)?;
        // As an unsigned number a negative duration is the largest, so `min` passes over it.
        let least = starts.map(|start| ((ends[0] - start) as u64).min((ends[1] - start) as u64));
        i64::try_from(least[0].min(least[1])).map_err(|_| Reason::EndsBeforeStart)
    }

    /// The earlier and the later instant that `stamp` may mean, which are nearly always the same.
    #[inline]
    pub fn instants(&self, stamp: Timestamp) -> Value<[i64; 2]> {
        if !PLAUSIBLE.contains(&stamp.clock) {
            return Err(Reason::UnreadableTime);
        }
        match stamp
            .offset
            .map(|seconds| i64::from(seconds) * 1000)
            .or_else(|| self.constant_offset(stamp.clock))
        {
            Some(ahead) => Ok([stamp.clock - ahead; 2]),
            None => self.instants_near_clock_change(stamp.clock),
        }
    }

    #[inline]
    fn constant_offset(&self, millis: i64) -> Option<i64> {
        (*self.offsets_by_day.get((millis as u64 / MILLIS_A_DAY as u64) as usize)?).map(i64::from)
    }

    #[cold]
    fn instants_near_clock_change(&self, clock: i64) -> Value<[i64; 2]> {
        let offsets = match self.timezone.unwrap_or(Tz::UTC).offset_from_local_datetime(&naive(clock)?) {
            MappedLocalTime::Single(offset) => [millis(offset); 2],
            MappedLocalTime::Ambiguous(first, second) => [millis(first), millis(second)],
            MappedLocalTime::None => return Err(Reason::NonexistentTime),
        };
        Ok(offsets.map(|offset| clock - offset))
    }
}

fn naive(millis: i64) -> Value<NaiveDateTime> {
    DateTime::from_timestamp_millis(millis).map(|time| time.naive_utc()).ok_or(Reason::UnreadableTime)
}

fn millis(offset: impl Offset) -> i64 {
    i64::from(offset.fix().local_minus_utc()) * 1000
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formats::table::date::DateFormat;

    const NEW_YORK: Option<Tz> = Some(chrono_tz::America::New_York);

    fn stamp(text: &str) -> Timestamp {
        DateFormat::Open.parse(text).unwrap()
    }

    #[test]
    fn a_trip_across_a_clock_change_keeps_its_length() {
        let minutes = |start, end| {
            Clock::new(NEW_YORK).millis_between(stamp(start), stamp(end)).map(|millis| millis / 60_000)
        };
        assert_eq!(minutes("2015-03-08 01:55", "2015-03-08 03:05"), Ok(10));
        assert_eq!(minutes("2015-11-01 01:55", "2015-11-01 01:05"), Ok(10));
        assert_eq!(minutes("2015-11-01 01:10", "2015-11-01 01:25"), Ok(15));
        assert_eq!(minutes("2015-11-01 01:55", "2015-11-01 02:05"), Ok(10));
        assert_eq!(minutes("2015-03-08 02:30", "2015-03-08 03:05"), Err(Reason::NonexistentTime));
        assert_eq!(minutes("2015-06-01 10:00", "2015-06-01 09:00"), Err(Reason::EndsBeforeStart));
    }

    #[test]
    fn an_instant_falls_in_the_local_period() {
        let minute = |text| Clock::new(NEW_YORK).local_minute(stamp(text));
        assert_eq!(minute("2015-06-01T02:30:00Z"), minute("2015-05-31 22:30"));
        assert_eq!(minute("2015-01-01T02:30:00+01:00"), minute("2014-12-31 20:30"));
    }
}
