//! The invented city's GPS tracks: a fair sample of its traffic in one week, with a ping every half minute.

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256Plus;

use super::trips::{FIRST_SECOND, WEEKDAY, WEEKEND, stamp};
use super::truth::{Truth, bell, level_of};

const TRACKS_IN_BUSIEST_HOUR: f64 = 24.0;
const PING_SECONDS: i64 = 30;
/// The standard deviations of a ping's position, about 7 m, and of a vehicle's time on a link, as a share of it.
const GPS_DEGREES: f64 = 7e-5;
const TIME_NOISE: f64 = 0.15;

pub(super) fn table(truth: &Truth) -> String {
    let (mut random, network) = (Xoshiro256Plus::seed_from_u64(2009), &truth.network);
    let (mut text, mut vehicle) = ("vehicle,time,lon,lat\n".to_owned(), 0);
    for hour in 0..168 {
        let busy = if hour < 120 { WEEKDAY } else { WEEKEND }[hour as usize % 24];
        for _ in 0..(TRACKS_IN_BUSIEST_HOUR * level_of(busy)) as usize {
            vehicle += 1;
            let mut ping = FIRST_SECOND + 3600 * hour + random.gen_range(0..3600);
            let mut entered = ping as f64 - 5.0;
            for (link, minutes) in truth.random_route(busy, &mut random) {
                let Some(&[tail, head]) =
                    network.shape(link).filter(|_| !network.is_connector(link)).as_deref()
                else {
                    continue;
                };
                let seconds = 60.0 * minutes * (1.0 + TIME_NOISE * bell(&mut random));
                while (ping as f64) < entered + seconds {
                    let share = (ping as f64 - entered) / seconds;
                    let [lon, lat] = [0, 1].map(|axis| {
                        tail[axis] + share * (head[axis] - tail[axis]) + GPS_DEGREES * bell(&mut random)
                    });
                    text += &format!("{vehicle},{},{lon:.5},{lat:.5}\n", stamp(ping));
                    ping += PING_SECONDS;
                }
                entered += seconds;
            }
        }
    }
    text
}
