//! The trips' hours against the day's rhythm, and their dates against the calendar's.

use std::collections::{BTreeMap, BTreeSet};

use chrono::Datelike;

use crate::base::words::listed;
use crate::observed::travel_times::TravelTimes;
use crate::observed::trips::Evidence;
use crate::{Code, Warning};

/// The quietest three hours start before this hour in any city.
const LAST_NIGHT_HOUR: usize = 6;
/// The three from this hour are in the night.
const NIGHT_HOUR: usize = 2;
/// Other hours are quieter than the night if they have this share of its trips, and are so many standard deviations below it.
const QUIETER: f64 = 0.6;
const MIN_DEVIATIONS: f64 = 4.0;
/// An hour with no trip may be one that the files do not reach. It counts as quiet only with so many days and other hours.
const MIN_DAYS: usize = 3;
const MIN_HOURS: usize = 14;
/// No hour of a whole day has more of its trips. An extract in which one has is no fair sample of the hours.
const MAX_SHARE_OF_HOUR: f64 = 0.2;
/// This share of the trips at each end may have stray dates.
const STRAY_SHARE: f64 = 0.002;

/// By hour of the day.
struct Hours {
    trips: [f64; 24],
    /// The days on which the files reach that hour.
    days: [usize; 24],
}

impl Hours {
    /// `trips` are by hour from 1970.
    fn of(trips: &BTreeMap<i32, u64>) -> Option<Self> {
        let strays = STRAY_SHARE * trips.values().sum::<u64>() as f64;
        let past_strays = |hours: &mut dyn Iterator<Item = (&i32, &u64)>| {
            let mut totals = hours.scan(0, |seen, (&hour, trips)| {
                *seen += trips;
                Some((hour, *seen))
            });
            totals.find(|&(_, seen)| seen as f64 > strays).map(|(hour, _)| hour)
        };
        let span = past_strays(&mut trips.iter())?..=past_strays(&mut trips.iter().rev())?;
        let mut hours = Self { trips: [0.0; 24], days: [0; 24] };
        for day in trips.range(span.clone()).map(|(hour, _)| hour.div_euclid(24)).collect::<BTreeSet<_>>() {
            for (of_day, hour) in
                (24 * day..24 * day + 24).enumerate().filter(|(_, hour)| span.contains(hour))
            {
                hours.trips[of_day] += trips.get(&hour).map_or(0.0, |&trips| trips as f64);
                hours.days[of_day] += 1;
            }
        }
        Some(hours)
    }

    /// What is odd about them.
    fn finding(&self, is_sample: bool) -> Option<String> {
        let days = self.days.into_iter().min().filter(|&days| days > 0)?;
        let may_have_gaps = !is_sample && days >= MIN_DAYS;
        if may_have_gaps && (0..24).all(|hour| (self.trips[hour] > 0.0) == (1..=12).contains(&hour)) {
            return Some("trips start from 01:00 to 12:59 only. The times may be on a clock of 12 hours that has lost its AM and PM. Export them again with 24 hours".to_owned());
        }
        let trips = |first: usize| {
            (first..first + 3)
                .map(|hour| self.trips[hour % 24] * days as f64 / self.days[hour % 24] as f64)
                .sum::<f64>()
        };
        let first = (0..24).min_by(|&a, &b| trips(a).total_cmp(&trips(b)))?;
        let (quiet, night) = (trips(first), trips(NIGHT_HOUR));
        let is_covered = self.trips.iter().filter(|&&trips| trips > 0.0).count()
            >= if may_have_gaps { MIN_HOURS } else { 24 };
        let is_odd = first >= LAST_NIGHT_HOUR
            && quiet < QUIETER * night
            && night - quiet > MIN_DEVIATIONS * (night + quiet).sqrt();
        let is_whole_days =
            self.trips.iter().all(|&trips| trips <= MAX_SHARE_OF_HOUR * self.trips.iter().sum::<f64>());
        (is_covered && is_whole_days && is_odd).then(|| {
            format!(
                "the quietest hours are {first:02}:00 to {:02}:00, and not at night. The times may be on another clock than they seem. Under [trips], set `clock = \"local\"` if Unix or UTC times are really local, or `clock = \"UTC\"` if plain times are really UTC",
                (first + 3) % 24
            )
        })
    }
}

pub(super) fn of_clock(evidence: &Evidence, travel_times: Option<&TravelTimes>) -> Option<Warning> {
    let finding = |trips: &BTreeMap<i32, u64>| Hours::of(trips)?.finding(evidence.is_sample);
    let of_all = || {
        let mut all = BTreeMap::new();
        evidence.hours.values().flatten().for_each(|(&hour, trips)| *all.entry(hour).or_default() += trips);
        // A store gives only the totals.
        let Some(stored) = travel_times.filter(|stored| all.is_empty() && stored.days().count() > MIN_DAYS)
        else {
            return finding(&all);
        };
        Hours { trips: stored.totals.hours.map(|trips| trips as f64), days: [MIN_DAYS; 24] }.finding(false)
    };
    let files: Vec<(&String, String)> =
        evidence.hours.iter().filter_map(|(name, trips)| Some((name, finding(trips)?))).collect();
    let message = match files.first() {
        Some((_, first)) => format!("In {}, {first}.", listed(files.iter().map(|(name, _)| name), 3)),
        None => format!("Over all the files, {}.", of_all()?),
    };
    Some(Warning::new(Code::ClockSuspect, message))
}

/// `24-05-06` read with the day first puts a month's trips on one day of many years.
pub(super) fn of_dates(travel_times: &TravelTimes) -> Option<Warning> {
    let distinct = |part: fn(chrono::NaiveDate) -> i64| {
        travel_times.dates().map(|(date, _)| part(date.0)).collect::<BTreeSet<_>>().len()
    };
    let message = "The trips lie on the same day of the month in many years. If their dates start with a year of two digits, set `date_format` under [trips], as in \"%y-%m-%d %H:%M:%S\".";
    (distinct(|date| date.day().into()) <= 2 && distinct(|date| date.year().into()) > MIN_DAYS)
        .then(|| Warning::new(Code::DatesSuspect, message))
}
