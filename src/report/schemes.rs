//! The files and the printed table of a study's scenarios and added lanes.

use std::fmt;

use crate::Result;
use crate::analysis::cases::TodayInScheme;
use crate::base::words::{aligned, signed, small_change};
use crate::capacity::Case;
use crate::results::sheet::{Sink, row};

/// A capacity with the same pattern is read from a curve, and is known to about this share.
pub(super) const SAME_PATTERN_NOISE: f64 = 0.003;

pub(super) fn write(cases: &[Case], out: &mut impl Sink) -> Result<()> {
    let header = [
        "scenario",
        "kind",
        "case",
        "capacity",
        "base_capacity",
        "change",
        "current_demand",
        "cut_off",
        "gap",
        "status",
        "noise",
        "same_pattern",
        "base_same_pattern",
    ];
    out.table("scenarios", &header, |sheet| {
        let indices = 0..cases.first().map_or(0, |case| case.scenarios.len());
        indices.flat_map(|index| cases.iter().map(move |case| (case, &case.scenarios[index]))).try_for_each(
            |(case, each)| {
                sheet.push(&row![
                    each.scenario.as_str(),
                    case.kind.name(),
                    case.name.as_str(),
                    each.capacity,
                    case.capacity,
                    each.capacity - case.capacity,
                    each.current_demand,
                    each.cut_off,
                    each.gap,
                    each.status.name(),
                    each.noise,
                    each.same_pattern,
                    case.same_pattern
                ])
            },
        )
    })?;
    let header = [
        "kind",
        "case",
        "rank",
        "link",
        "from",
        "to",
        "name",
        "lane_capacity",
        "lanes",
        "gain",
        "gap",
        "status",
    ];
    out.table("one_more_lane", &header, |sheet| {
        cases.iter().flat_map(|case| (1_usize..).zip(&case.lanes).map(move |lane| (case, lane))).try_for_each(
            |(case, (rank, lane))| {
                let lanes = if lane.lanes_assumed { "assumed" } else { "given" };
                sheet.push(&row![
                    case.kind.name(),
                    case.name.as_str(),
                    rank,
                    lane.link.as_str(),
                    lane.from.as_str(),
                    lane.to.as_str(),
                    lane.name.as_deref(),
                    lane.lane_capacity,
                    lanes,
                    lane.gain,
                    lane.gap,
                    lane.status.name()
                ])
            },
        )
    })
}

/// Each scenario's change in each case, if there are any.
pub(super) fn write_text(f: &mut fmt::Formatter<'_>, cases: &[Case], today: &[TodayInScheme]) -> fmt::Result {
    let row = |first: &str, cell: &dyn Fn(&Case) -> String, last: &str| -> Vec<String> {
        [first.to_owned()].into_iter().chain(cases.iter().map(cell)).chain([last.to_owned()]).collect()
    };
    let mut rows = vec![row("Change in capacity", &Case::title, "Today's trip time")];
    for (index, first) in cases.iter().take(1).flat_map(|case| &case.scenarios).enumerate() {
        let change =
            |case: &Case| match (case.scenarios[index].capacity - case.capacity, case.scenarios[index].noise)
            {
                (_, None) => "tied".to_owned(),
                (change, Some(noise)) if change.abs() <= noise => "none".to_owned(),
                (change, _) => signed(change, case.capacity),
            };
        let same_pattern = |case: &Case| match case.scenarios[index].same_pattern.zip(case.same_pattern) {
            Some((after, before)) if first.cut_off == 0.0 && before > 0.0 => {
                let change = after / before - 1.0;
                if change.abs() < SAME_PATTERN_NOISE { "none".to_owned() } else { small_change(change) }
            }
            _ => "-".to_owned(),
        };
        let time = match today.get(index).and_then(|each| Some((each.minutes?, each.has_changed()))) {
            _ if first.cut_off > 0.0 => "some cut off".to_owned(),
            Some(([before, after], true)) => small_change(after / before - 1.0),
            Some(_) => "none".to_owned(),
            None => "-".to_owned(),
        };
        rows.extend([
            row(&first.scenario, &change, &time),
            row("  with the same pattern", &same_pattern, ""),
        ]);
    }
    if rows.len() > 1 { write!(f, "\n{}", aligned(&rows, |column| column > 0)) } else { Ok(()) }
}
