//! The files and the printed table of a study's scenarios and added lanes.

use std::fmt;

use crate::Result;
use crate::capacity::Case;
use crate::cases::TodayInScheme;
use crate::output::sheet::{Sink, row};
use crate::words::{aligned, signed, small_change};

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
    let mut rows: Vec<Vec<String>> = vec![
        ["Change in capacity".to_owned()]
            .into_iter()
            .chain(cases.iter().map(Case::title))
            .chain(["Today's trip time".to_owned()])
            .collect(),
    ];
    for (index, first) in cases.iter().take(1).flat_map(|case| &case.scenarios).enumerate() {
        let change = |case: &Case| {
            let change = case.scenarios[index].capacity - case.capacity;
            if change.abs() <= case.scenarios[index].noise {
                return "none".to_owned();
            }
            signed(change, case.capacity)
        };
        let time = match today.get(index).and_then(|each| Some((each.minutes?, each.has_changed()))) {
            Some(([before, after], true)) => small_change(after / before - 1.0),
            Some(_) => "none".to_owned(),
            None => "-".to_owned(),
        };
        rows.push(
            [first.scenario.clone()].into_iter().chain(cases.iter().map(change)).chain([time]).collect(),
        );
    }
    if rows.len() > 1 { write!(f, "\n{}", aligned(&rows, |column| column > 0)) } else { Ok(()) }
}
