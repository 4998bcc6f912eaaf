//! What each run of a comparison rests on, and what that means for its changes.

use serde::{Deserialize, Serialize};

use super::change::{Test, excludes_zero};
use super::shifts::Shifts;
use super::sides::Sides;
use crate::analysis::change::Shift;
use crate::base::words::{listed, whole_percent};
use crate::{Code, Warning};

/// A run is too thin if it could hide a change of this share in the median trip's time.
const TELLING_CHANGE: f64 = 0.05;
/// The fleet has changed if its trips on a day did by this factor, either way.
const FLEET_FACTOR: f64 = 1.25;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Facts {
    pub name: String,
    pub since: String,
    trips: u64,
    dates: serde_json::Value,
    /// The share of its trips.
    with_coordinates: f64,
    /// Of its times, if it has trips.
    pub test: Option<Test>,
    pub is_thin: bool,
    /// How the fleet itself changed, in words.
    fleet: Option<String>,
    /// In a monthly series: those of the baseline and of the run.
    pub fingerprints: [Option<String>; 2],
}

/// A comparison that the page and the terminal open with.
#[derive(Serialize)]
pub(crate) struct Opening {
    pub heading: Option<&'static str>,
    #[serde(flatten)]
    pub facts: Facts,
}

fn fleet(shifts: &Shifts) -> Option<String> {
    let is_large =
        |shift: &&Shift| shift.value.abs() > FLEET_FACTOR.ln() && shift.range().is_some_and(excludes_zero);
    let size = shifts.trips_a_day.as_ref().filter(is_large).map(|shift| {
        let way = if shift.value > 0.0 { "more" } else { "fewer" };
        format!("{} {way} trips a day", whole_percent(shift.value.exp_m1().abs()))
    });
    let pattern = shifts
        .pattern
        .as_ref()
        .map(|pattern| format!("zones' shares of trips moved by about {}", whole_percent(pattern.size)));
    size.into_iter().chain(pattern).reduce(|size, pattern| format!("{size}, and {pattern}"))
}

impl Facts {
    pub(super) fn new(sides: Sides, shifts: Option<&Shifts>) -> Self {
        let summary = &sides.run.saved.summary;
        let is_thin = |shifts: &Shifts| {
            let range = shifts.of(|threshold| threshold.percentile == 50.0).and_then(Shift::range);
            range.is_none_or(|ends @ [low, high]| !excludes_zero(ends) && high - low > 2.0 * TELLING_CHANGE)
        };
        let is_older =
            [sides.baseline, sides.run].iter().any(|side| side.sample.is_none() && !side.pairs.is_empty());
        Self {
            name: sides.run.name.clone(),
            since: sides.baseline.name.clone(),
            trips: summary["trips"]["kept"].as_u64().unwrap_or(0),
            dates: summary["dates"].clone(),
            with_coordinates: summary["with_coordinates"].as_f64().unwrap_or(0.0),
            test: shifts.map(|shifts| shifts.test).or(is_older.then_some(Test::Overlap)),
            is_thin: shifts.is_some_and(is_thin),
            fleet: shifts.and_then(fleet),
            fingerprints: sides.both("/fingerprint").map(|each| each.as_str().map(String::from)),
        }
    }
}

/// The first of `facts` is the baseline's.
pub(super) fn warnings(facts: &[Facts]) -> Vec<Warning> {
    let since = &facts[0].name;
    let about = |code, name: &dyn Fn(&Facts) -> Option<String>, message: &dyn Fn(String) -> String| {
        let mut names = Vec::from_iter(facts[1..].iter().filter_map(name));
        let more = names.split_off(names.len().min(4)).len();
        names.extend((more > 0).then(|| format!("and {more} more")));
        (!names.is_empty()).then(|| Warning::new(code, message(names.join("; "))))
    };
    let all = [
        about(
            Code::OlderTest,
            &|run| (run.test == Some(Test::Overlap)).then(|| run.name.clone()),
            &|names| {
                format!(
                    "Results of an earlier release have no sample of trips, so the older test compares {since} with {names}. It asks whether two intervals overlap, and misses most changes. Run their studies again."
                )
            },
        ),
        about(Code::TooThinToTell, &|run| run.is_thin.then(|| run.name.clone()), &|names| {
            format!(
                "Too few trips or days to tell a change of {} since {since}: {names}.",
                whole_percent(TELLING_CHANGE)
            )
        }),
        about(Code::FleetChanged, &|run| Some(format!("{} ({})", run.name, run.fleet.as_ref()?)), &|names| {
            format!(
                "The fleet itself has changed since {since}: {names}. Times are compared like for like, but other vehicles may be driven otherwise, and other traffic may have changed too."
            )
        }),
        zone_ids_only(facts),
    ];
    all.into_iter().flatten().collect()
}

fn zone_ids_only(facts: &[Facts]) -> Option<Warning> {
    let share = |run: &Facts| {
        if run.with_coordinates > 0.005 {
            format!("{} ({:.0}% of its trips)", run.name, 100.0 * (1.0 - run.with_coordinates))
        } else {
            run.name.clone()
        }
    };
    let most = facts.iter().map(|run| run.with_coordinates).fold(0.0, f64::max);
    let lacking: Vec<String> =
        facts.iter().filter(|run| run.with_coordinates < most - 0.1).map(share).collect();
    let message = format!(
        "The trips have zone ids only, and no coordinates, in {}. Their publisher placed them in zones, so part of a change may come from the records and not from the roads.",
        listed(&lacking, 12)
    );
    (!lacking.is_empty()).then(|| Warning::new(Code::ZoneIdsOnly, message))
}
