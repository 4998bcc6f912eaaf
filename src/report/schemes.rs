//! The files and the printed table of a study's scenarios and added lanes.

use std::fmt;

use crate::Result;
use crate::capacity::Case;
use crate::output::sheet::{Sink, row};
use crate::words::{aligned, vehicles};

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
                    each.status.name()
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
pub(super) fn write_text(f: &mut fmt::Formatter<'_>, cases: &[Case]) -> fmt::Result {
    let mut rows: Vec<Vec<String>> =
        vec![["Change in capacity".to_owned()].into_iter().chain(cases.iter().map(Case::title)).collect()];
    for (index, first) in cases.iter().take(1).flat_map(|case| &case.scenarios).enumerate() {
        let change = |case: &Case| {
            let change = case.scenarios[index].capacity - case.capacity;
            format!("{}{}", if change <= -0.005 { "-" } else { "+" }, vehicles(change.abs()))
        };
        rows.push([first.scenario.clone()].into_iter().chain(cases.iter().map(change)).collect());
    }
    if rows.len() > 1 { write!(f, "\n{}", aligned(&rows, |column| column > 0)) } else { Ok(()) }
}
