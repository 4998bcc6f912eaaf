//! Words for a state: how heavy it is, and when.

use super::{Period, PeriodState};

/// A state is named after a time of day if the Jaccard index of their periods is above this.
const MIN_JACCARD: f64 = 0.5;
/// The state and the name must also agree on these hours of a working day: the night, and the middle of each peak.
const TELLING_HOURS: [u16; 3] = [3, 8, 17];

/// Each state's name, given the state of each period and whether each state is `distinct`.
pub(super) fn names(periods: &[PeriodState], distinct: &[bool]) -> Vec<String> {
    let states = distinct.len();
    let levels: &[&str] = match states {
        1 => &["usual"],
        2 => &["light", "heavy"],
        3 => &["light", "moderate", "heavy"],
        4 => &["light", "moderate", "heavy", "severe"],
        5 => &["very light", "light", "moderate", "heavy", "severe"],
        _ => &[],
    };
    let name = |state: usize| {
        let level = levels
            .get(state)
            .map_or_else(|| format!("level {} of {states}", state + 1), |level| (*level).to_owned());
        usual_time(periods, state)
            .filter(|_| states > 1)
            .map_or(level.clone(), |time| format!("{level} ({time})"))
    };
    (0..states).map(|state| if distinct[state] { name(state) } else { "not distinct".to_owned() }).collect()
}

/// The everyday name of the times that best match a state's periods, if any matches over half and agrees on the peaks.
fn usual_time(periods: &[PeriodState], state: usize) -> Option<&'static str> {
    type Times = fn(bool, u16) -> bool;
    const TIMES: [(&str, Times); 8] = [
        ("night", |_, hour| !(7..23).contains(&hour)),
        ("morning peak", |works, hour| works && (7..10).contains(&hour)),
        ("evening peak", |works, hour| works && (16..19).contains(&hour)),
        ("peak hours", |works, hour| works && matches!(hour, 7..10 | 16..19)),
        ("working day", |works, hour| works && (7..19).contains(&hour)),
        ("daytime", |works, hour| (if works { 7 } else { 10 }..20).contains(&hour)),
        ("off-peak daytime", |works, hour| {
            (9..20).contains(&hour) && !(works && matches!(hour, 7..10 | 16..19))
        }),
        (
            "evenings and days off",
            |works, hour| if works { (19..24).contains(&hour) } else { (10..24).contains(&hour) },
        ),
    ];
    // The type of day with most trips is taken for the working day.
    let trips_on = |day: &[PeriodState]| day.iter().map(|each| each.trips).sum::<usize>();
    let working = by_day(periods).max_by_key(|day| trips_on(day))?[0].period.day_type();
    let overlap = |times: Times| {
        let marks = periods.iter().map(|each| {
            [each.state == state, times(each.period.day_type() == working, each.period.start_minute() / 60)]
        });
        let (both, either) = marks.fold((0_u32, 0_u32), |(both, either), [a, b]| {
            (both + u32::from(a && b), either + u32::from(a || b))
        });
        f64::from(both) / f64::from(either.max(1))
    };
    let agrees = |(name, times): &(&str, Times)| {
        periods.iter().filter(|each| each.period.day_type() == working).all(|each| {
            let hours = each.period.start_minute() / 60..each.period.end_minute().div_ceil(60);
            let is_telling = |hour: &u16| {
                TELLING_HOURS.contains(hour)
                    || (name.starts_with("off-peak") && matches!(hour, 7..10 | 16..19))
            };
            hours.filter(is_telling).all(|hour| times(true, hour) == (each.state == state))
        })
    };
    TIMES
        .into_iter()
        .filter(agrees)
        .map(|(name, times)| (overlap(times), name))
        .filter(|(overlap, _)| *overlap > MIN_JACCARD)
        .max_by(|(a, _), (b, _)| a.total_cmp(b))
        .map(|(_, name)| name)
}

fn by_day(periods: &[PeriodState]) -> impl Iterator<Item = &[PeriodState]> {
    periods.chunk_by(|a, b| a.period.day_type() == b.period.day_type())
}

/// When the city is in a state: `weekday 07-10, 16-19; weekend 12-18`.
pub(super) fn hours(periods: &[PeriodState], state: usize) -> String {
    let clock = |minute: u16| match minute % 60 {
        0 => format!("{:02}", minute / 60),
        past => format!("{:02}:{past:02}", minute / 60),
    };
    let days = by_day(periods).filter_map(|day| {
        let own: Vec<&Period> =
            day.iter().filter(|each| each.state == state).map(|each| &each.period).collect();
        let spans = own.chunk_by(|a, b| a.end_minute() == b.start_minute());
        let spans = spans.map(|span| {
            format!("{}-{}", clock(span[0].start_minute()), clock(span[span.len() - 1].end_minute()))
        });
        Some(format!("{} {}", own.first()?.day_type(), spans.collect::<Vec<_>>().join(", ")))
    });
    days.collect::<Vec<_>>().join("; ")
}
