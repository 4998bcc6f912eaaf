//! Cuts raw GPS pings into trips: by occupancy where that is known, or else by stops; and always at gaps.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::Reason;
use super::clean::Record;
use super::track::{self, Fix};
use crate::Result;
use crate::base::error::positive;
use crate::base::units::{great_circle_km, km_along};
use crate::observed::travel_times::MINUTES_A_DAY;

/// The `[trips.pings]` table of a study.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct PingSettings {
    /// A longer silence ends a trip.
    max_gap_seconds: f64,
    /// Without occupancy, a trip also ends where the vehicle stays this long within `stop_metres`.
    stop_seconds: f64,
    stop_metres: f64,
}

impl Default for PingSettings {
    fn default() -> Self {
        Self { max_gap_seconds: 300.0, stop_seconds: 240.0, stop_metres: 50.0 }
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Ping {
    pub fix: Fix,
    /// On the local clock, from 1970.
    pub minute: i32,
    pub occupied: Option<bool>,
    /// If its local time came twice, the minutes from the first to the second. Otherwise 0.
    pub repeats_after: u8,
}

/// Takes each ping of a repeated hour as the first or the second of its time. `pings` are in the order of their rows, and the
/// step back in time among them shows where the clocks changed. Without just one such step, they are rejected.
fn resolve_repeated_hours(pings: &mut Vec<Ping>, reject: &mut impl FnMut(Reason, &Ping)) {
    let mut by_day = BTreeMap::<i32, Vec<usize>>::new();
    for (index, ping) in pings.iter().enumerate().filter(|(_, ping)| ping.repeats_after > 0) {
        by_day.entry(ping.minute.div_euclid(MINUTES_A_DAY)).or_default().push(index);
    }
    for hour in by_day.values_mut() {
        let steps_back = |hour: &[usize]| -> Vec<usize> {
            let millis = |step: usize| pings[hour[step]].fix.millis;
            (1..hour.len()).filter(|&step| millis(step) < millis(step - 1)).collect()
        };
        // Some files have their latest rows first.
        if 2 * steps_back(hour).len() > hour.len() {
            hour.reverse();
        }
        if let [step] = steps_back(hour)[..]
            && pings[hour[step - 1]].minute - pings[hour[step]].minute
                > i32::from(pings[hour[step]].repeats_after / 2)
        {
            for (order, &index) in hour.iter().enumerate() {
                let minutes = std::mem::take(&mut pings[index].repeats_after);
                pings[index].fix.millis += if order < step { 0 } else { 60_000 * i64::from(minutes) };
            }
        }
    }
    pings.extract_if(.., |ping| ping.repeats_after > 0).for_each(|ping| reject(Reason::RepeatedHour, &ping));
}

impl PingSettings {
    pub fn check(&self) -> Result<()> {
        let keys = [
            ("max_gap_seconds", self.max_gap_seconds),
            ("stop_seconds", self.stop_seconds),
            ("stop_metres", self.stop_metres),
        ];
        keys.into_iter()
            .try_for_each(|(key, value)| positive(&format!("`trips.pings.{key}`"), value).map(drop))
    }

    /// Gives `take` each trip of one vehicle, with its pings. `reject` is told of every other ping.
    pub(super) fn cut(
        &self,
        mut pings: Vec<Ping>,
        mut reject: impl FnMut(Reason, &Ping),
        mut take: impl FnMut(Record, &[Ping]),
    ) {
        resolve_repeated_hours(&mut pings, &mut reject);
        pings.sort_unstable_by_key(|ping| (ping.fix.millis, ping.fix.point.map(f64::to_bits), ping.occupied));
        pings.dedup_by(|later, first| {
            (later.fix.millis == first.fix.millis).then(|| reject(Reason::DuplicatePing, later)).is_some()
        });
        track::remove_jumps(&mut pings, |ping| ping.fix).iter().for_each(|ping| reject(Reason::Jump, ping));

        let is_unbroken = |a: &Ping, b: &Ping| {
            (b.fix.millis - a.fix.millis) as f64 <= 1000.0 * self.max_gap_seconds && a.fix.can_reach(b.fix)
        };
        for stretch in pings.chunk_by(is_unbroken) {
            let mut steady: Vec<Ping> = Vec::with_capacity(stretch.len());
            for (index, ping) in stretch.iter().enumerate() {
                match (steady.last(), stretch.get(index + 1)) {
                    (Some(before), Some(after))
                        if before.occupied == after.occupied && before.occupied != ping.occupied =>
                    {
                        reject(Reason::Flicker, ping)
                    }
                    _ => steady.push(*ping),
                }
            }
            for run in steady.chunk_by(|a, b| a.occupied == b.occupied) {
                let moves = match run[0].occupied {
                    Some(true) => std::iter::once(0..run.len()).collect(),
                    Some(false) => Vec::new(),
                    None => self.between_stops(run),
                };
                let mut done = 0;
                for moving in moves.into_iter().filter(|moving| moving.len() > 1) {
                    run[done..moving.start].iter().for_each(|ping| reject(Reason::BetweenTrips, ping));
                    done = moving.end;
                    take(record(&run[moving.clone()]), &run[moving]);
                }
                run[done..].iter().for_each(|ping| reject(Reason::BetweenTrips, ping));
            }
        }
    }

    /// Each move runs from the last ping of one stop to the first of the next.
    fn between_stops(&self, pings: &[Ping]) -> Vec<std::ops::Range<usize>> {
        let mut moves = Vec::new();
        let mut start = 0;
        let mut index = 0;
        while index < pings.len() {
            let anchor = pings[index].fix;
            let last = index
                + pings[index + 1..]
                    .iter()
                    .take_while(|ping| {
                        1000.0 * great_circle_km(anchor.point, ping.fix.point) <= self.stop_metres
                    })
                    .count();
            if (pings[last].fix.millis - anchor.millis) as f64 >= 1000.0 * self.stop_seconds {
                moves.push(start..index + 1);
                start = last;
                index = last + 1;
            } else {
                index += 1;
            }
        }
        moves.push(start..pings.len());
        moves
    }
}

fn record(pings: &[Ping]) -> Record {
    let first = pings[0];
    let last = pings[pings.len() - 1];
    Record {
        minute: first.minute,
        seconds: (last.fix.millis - first.fix.millis) as f64 / 1000.0,
        km: km_along(pings.iter().map(|ping| ping.fix.point)),
        points: [Ok(first.fix.point), Ok(last.fix.point)],
        ids: [Err(Reason::MissingLocation); 2],
        ids_first: false,
    }
}
