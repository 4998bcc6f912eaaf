//! Local clock times and true instants.
//!
//! A period follows the local clock, but a duration is a difference of instants, so that a trip across
//! a clock change keeps its true length.

use chrono::{DateTime, MappedLocalTime, NaiveDateTime, Offset, TimeZone};
use chrono_tz::Tz;

use super::Reason;
use super::batch::Value;
use crate::table::date::Stamp;

/// The years 1970 to 2200, in milliseconds from 1970. A trip outside them has a broken clock.
const PLAUSIBLE: std::ops::Range<i64> = 0..7_258_118_400_000;

/// The minute on the local clock at which `stamp` falls, from 1970.
pub(super) fn local_minute(stamp: Stamp, timezone: Option<Tz>) -> Value<i32> {
    let [instant, _] = instants(stamp, timezone)?;
    let local = match (stamp.offset, timezone) {
        (Some(_), Some(zone)) => instant + millis(zone.offset_from_utc_datetime(&naive(instant)?)),
        _ => stamp.clock,
    };
    Ok(local.div_euclid(60_000) as i32)
}

/// The milliseconds from `start` to `end`. Where the clocks went back and a time came twice, this is
/// the shortest reading in which the trip does not end before it starts.
pub(super) fn millis_between(start: Stamp, end: Stamp, timezone: Option<Tz>) -> Value<i64> {
    let (starts, ends) = (instants(start, timezone)?, instants(end, timezone)?);
    let readings = starts.into_iter().flat_map(|start| ends.map(|end| end - start));
    readings.filter(|&millis| millis >= 0).min().ok_or(Reason::EndsBeforeStart)
}

/// The earlier and the later instant that `stamp` may mean, which are nearly always the same.
fn instants(stamp: Stamp, timezone: Option<Tz>) -> Value<[i64; 2]> {
    if !PLAUSIBLE.contains(&stamp.clock) {
        return Err(Reason::UnreadableTime);
    }
    let offsets = match (stamp.offset, timezone) {
        (Some(seconds), _) => [i64::from(seconds) * 1000; 2],
        (None, None) => [0; 2],
        (None, Some(zone)) => match zone.offset_from_local_datetime(&naive(stamp.clock)?) {
            MappedLocalTime::Single(offset) => [millis(offset); 2],
            MappedLocalTime::Ambiguous(first, second) => [millis(first), millis(second)],
            MappedLocalTime::None => return Err(Reason::NonexistentTime),
        },
    };
    Ok(offsets.map(|offset| stamp.clock - offset))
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
    use crate::table::date::DateFormat;

    const NEW_YORK: Option<Tz> = Some(chrono_tz::America::New_York);

    fn stamp(text: &str) -> Stamp {
        DateFormat::Open.parse(text).unwrap()
    }

    #[test]
    fn a_trip_across_a_clock_change_keeps_its_length() {
        let minutes =
            |start, end| millis_between(stamp(start), stamp(end), NEW_YORK).map(|millis| millis / 60_000);
        assert_eq!(minutes("2015-03-08 01:55", "2015-03-08 03:05"), Ok(10));
        assert_eq!(minutes("2015-11-01 01:55", "2015-11-01 01:05"), Ok(10));
        assert_eq!(minutes("2015-11-01 01:10", "2015-11-01 01:25"), Ok(15));
        assert_eq!(minutes("2015-11-01 01:55", "2015-11-01 02:05"), Ok(10));
        assert_eq!(minutes("2015-03-08 02:30", "2015-03-08 03:05"), Err(Reason::NonexistentTime));
        assert_eq!(minutes("2015-06-01 10:00", "2015-06-01 09:00"), Err(Reason::EndsBeforeStart));
    }

    #[test]
    fn an_instant_falls_in_the_local_period() {
        let minute = |text| local_minute(stamp(text), NEW_YORK);
        assert_eq!(minute("2015-06-01T02:30:00Z"), minute("2015-05-31 22:30"));
        assert_eq!(minute("2015-01-01T02:30:00+01:00"), minute("2014-12-31 20:30"));
    }
}
