//! The invented city's trips: four weeks of them, with the faults that real meters have.

use chrono::{DateTime, Datelike, TimeZone, Timelike};
use chrono_tz::Atlantic::Azores;
use chrono_tz::Tz;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256Plus;

use super::city;
use super::truth::{BUSIEST, Truth, bell, random_point};

/// Midnight on Monday 10 March 2025 in the Azores. The clocks go forward in the third week.
pub(super) const FIRST_SECOND: i64 = 1_741_568_400;
const WEEKS: i64 = 4;
const TRIPS_IN_BUSIEST_HOUR: f64 = 220.0;
/// The pace of a trip within one zone.
const LOCAL_SECONDS_A_KM: f64 = 130.0;

/// How busy each hour is, from 1 to 9.
pub(super) const WEEKDAY: [u8; 24] = [1, 1, 1, 1, 1, 2, 4, 8, 9, 8, 5, 5, 5, 5, 5, 6, 8, 9, 9, 6, 4, 3, 2, 1];
pub(super) const WEEKEND: [u8; 24] = [2, 2, 1, 1, 1, 1, 1, 1, 2, 3, 4, 5, 5, 5, 5, 5, 5, 5, 4, 4, 3, 2, 2, 2];

/// One CSV file for each week. The last gives zone ids in place of coordinates, as cities now do.
pub(super) fn weeks(truth: &Truth) -> impl Iterator<Item = String> {
    let mut random = Xoshiro256Plus::seed_from_u64(2021);
    (0..WEEKS).map(move |week| {
        let by_id = week == WEEKS - 1;
        let points = if by_id {
            "origin,destination"
        } else {
            "origin_lon,origin_lat,destination_lon,destination_lat"
        };
        let mut text = format!("start,end,distance,{points}\n");
        for hour in week * 168..(week + 1) * 168 {
            let second = FIRST_SECOND + 3600 * hour;
            let time = local(second);
            let profile = if time.weekday().number_from_monday() <= 5 { WEEKDAY } else { WEEKEND };
            let busy = profile[time.hour() as usize];
            for _ in 0..(TRIPS_IN_BUSIEST_HOUR * f64::from(busy) / f64::from(BUSIEST)) as usize {
                text += &row(truth, second + random.gen_range(0..3600), busy, by_id, &mut random);
            }
        }
        text
    })
}

fn local(second: i64) -> DateTime<Tz> {
    Azores.from_utc_datetime(&DateTime::from_timestamp(second, 0).unwrap_or_default().naive_utc())
}

fn row(truth: &Truth, start: i64, busy: u8, by_id: bool, random: &mut impl Rng) -> String {
    let from = random_point(random);
    let to = random_point(random);
    let mut km = city::km_between([from, to]) * random.gen_range(0.93..1.07);
    // Times vary more in heavy traffic.
    let spread = 0.05 + 0.07 * f64::from(busy) / f64::from(BUSIEST);
    let pace = truth.pace(busy, [from, to]).unwrap_or(LOCAL_SECONDS_A_KM) * (1.0 + spread * bell(random));
    let mut seconds = (km * pace) as i64;

    let mut ends = [from, to].map(|point| {
        if by_id {
            city::zone_at(point)
        } else {
            city::position(point).map(|degrees| degrees.to_string()).join(",")
        }
    });
    let mut start_text = stamp(start);
    match random.gen_range(0..1000_u32) {
        0..6 => ends[0] = if by_id { "" } else { "0,0" }.to_owned(),
        6..9 => ends[1] = if by_id { "Z9" } else { "-32.5,38.4" }.to_owned(),
        9..14 => km = 0.0,
        14..17 => seconds = 5,
        17..19 => seconds += 86_400,
        19 => km *= 100.0,
        20 => seconds = -seconds,
        21 => start_text = "####".to_owned(),
        _ => {}
    }
    format!("{start_text},{},{km:.2},{},{}\n", stamp(start + seconds), ends[0], ends[1])
}

pub(super) fn stamp(second: i64) -> String {
    local(second).naive_local().to_string()
}
