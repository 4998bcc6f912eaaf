//! The invented city's trips: four weeks of them, with the faults that real meters have.

use chrono::{DateTime, Datelike, TimeZone, Timelike};
use chrono_tz::Atlantic::Azores;
use chrono_tz::Tz;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256Plus;

use super::city::{self, BLOCK_KM, BRIDGES, COLUMNS, RIVER, ROWS};

/// Midnight on Monday 10 March 2025 in the Azores. The clocks go forward in the third week.
const FIRST_SECOND: i64 = 1_741_568_400;
const WEEKS: i64 = 4;
const TRIPS_IN_BUSIEST_HOUR: f64 = 220.0;
const FREE_SECONDS_A_KM: f64 = 95.0;
const CENTRE: [f64; 2] = [12.0, 11.0];

/// How busy each hour is, from 0 to 9.
const WEEKDAY: [u8; 24] = [1, 1, 1, 1, 1, 2, 4, 8, 9, 8, 5, 5, 5, 5, 5, 6, 8, 9, 9, 6, 4, 3, 2, 1];
const WEEKEND: [u8; 24] = [2, 2, 1, 1, 1, 1, 1, 1, 2, 3, 4, 5, 5, 5, 5, 5, 5, 5, 4, 4, 3, 2, 2, 2];

/// One CSV file for each week. The last gives zone ids in place of coordinates, as cities now do.
pub(super) fn weeks() -> impl Iterator<Item = String> {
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
            let busy = f64::from(profile[time.hour() as usize]) / 9.0;
            for _ in 0..(TRIPS_IN_BUSIEST_HOUR * busy) as usize {
                text += &row(second + random.gen_range(0..3600), busy, by_id, &mut random);
            }
        }
        text
    })
}

fn local(second: i64) -> DateTime<Tz> {
    Azores.from_utc_datetime(&DateTime::from_timestamp(second, 0).unwrap_or_default().naive_utc())
}

/// A bell-shaped draw with mean 0 and a standard deviation of 1. Plain sums give the same digits on
/// every machine, which logarithms need not.
fn bell(random: &mut impl Rng) -> f64 {
    (0..3).map(|_| random.gen_range(-1.0..1.0)).sum()
}

/// Anywhere in the city, but more often near its centre.
fn random_point(random: &mut impl Rng) -> [f64; 2] {
    let central = random.gen_bool(0.4);
    [(CENTRE[0], COLUMNS), (CENTRE[1], ROWS)].map(|(centre, blocks)| {
        let last = blocks as f64 - 0.6;
        if central { (centre + 3.0 * bell(random)).clamp(-0.4, last) } else { random.gen_range(-0.4..last) }
    })
}

fn row(start: i64, busy: f64, by_id: bool, random: &mut impl Rng) -> String {
    let from = random_point(random);
    let to = random_point(random);
    let north_of_river = |point: [f64; 2]| point[1] > RIVER as f64 + 0.5;
    let crosses = north_of_river(from) != north_of_river(to);
    let over = |bridge: f64| (from[0] - bridge).abs() + (to[0] - bridge).abs();
    let across = if crosses {
        BRIDGES.iter().map(|&(column, _)| over(column as f64)).fold(f64::MAX, f64::min)
    } else {
        over(to[0])
    };
    let mut km = BLOCK_KM * (across + (from[1] - to[1]).abs()) * random.gen_range(1.0..1.15);

    // Queues are worst in the centre and at the bridges.
    let from_centre: f64 = (0..2).map(|axis| ((from[axis] + to[axis]) / 2.0 - CENTRE[axis]).abs()).sum();
    let exposure = 0.35 + 0.5 / (1.0 + from_centre / 5.0) + if crosses { 0.2 } else { 0.0 };
    let alpha = (1.0 + exposure * busy * busy * (1.0 + 0.25 * bell(random))) * (1.0 + 0.05 * bell(random));
    let mut seconds = (km * FREE_SECONDS_A_KM * alpha) as i64;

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

fn stamp(second: i64) -> String {
    local(second).naive_local().to_string()
}
