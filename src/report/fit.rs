//! The tables under `fit/`, and what the terminal says of the base year.

use std::fmt;

use crate::Result;
use crate::analysis::fit::Validation;
use crate::base::words::{counted, distinct};
use crate::capacity::{Case, CaseKind};
use crate::observed::calibration::Calibration;
use crate::results::sheet::{Sink, row};

/// `folder` goes before each name.
pub(super) fn write(
    validation: &Validation,
    calibration: &Calibration,
    folder: &str,
    out: &mut impl Sink,
) -> Result<()> {
    let Validation { links, times, flows, states, sites, raised_caps, curve, .. } = validation;
    let ids = |indices: &[usize]| distinct(indices.iter().map(|&link| links[link].id.as_str())).join(" ");
    let header = ["origin", "destination", "state", "trips", "observed", "modelled", "held_out"];
    out.table(&format!("{folder}times"), &header, |sheet| {
        times.iter().try_for_each(|each| {
            let pair = &calibration.pairs[each.pair];
            sheet.push(&row![
                pair.origin.as_str(),
                pair.destination.as_str(),
                each.state + 1,
                each.trips,
                each.observed,
                each.modelled,
                each.is_held_out
            ])
        })
    })?;
    out.table(&format!("{folder}links"), &["link", "state", "flow", "time", "from", "to"], |sheet| {
        states.iter().try_for_each(|each| {
            links.iter().zip(each.flows.iter().zip(&each.times)).try_for_each(|(link, (&flow, &time))| {
                sheet.push(&row![
                    link.id.as_str(),
                    each.state + 1,
                    flow,
                    time,
                    link.from.as_str(),
                    link.to.as_str()
                ])
            })
        })
    })?;
    let header = ["link", "state", "observed", "modelled", "geh", "held_out", "from", "to", "directions"];
    out.table(&format!("{folder}counts"), &header, |sheet| {
        flows.iter().try_for_each(|each| {
            let link = &links[each.links[0]];
            sheet.push(&row![
                link.id.as_str(),
                each.state + 1,
                each.observed,
                each.modelled,
                each.geh,
                each.is_held_out,
                link.from.as_str(),
                link.to.as_str(),
                each.links.len()
            ])
        })
    })?;
    out.table(&format!("{folder}sites"), &["site", "line", "match", "links", "reason"], |sheet| {
        sites.iter().try_for_each(|site| {
            let placement = &site.placement;
            sheet.push(&row![
                site.name.as_str(),
                site.line as usize,
                placement.outcome.name(),
                ids(&placement.links).as_str(),
                placement.reason.as_str()
            ])
        })
    })?;
    out.table(
        "fit/raised_caps",
        &["link", "from", "to", "name", "capacity", "flow", "raised_to"],
        |sheet| {
            raised_caps.iter().try_for_each(|each| {
                let link = &links[each.link];
                sheet.push(&row![
                    link.id.as_str(),
                    link.from.as_str(),
                    link.to.as_str(),
                    link.name.as_deref(),
                    each.before,
                    each.flow,
                    each.after
                ])
            })
        },
    )?;
    out.table(&format!("{folder}curve"), &["level", "time_ratio"], |sheet| {
        curve.iter().try_for_each(|&[level, time_ratio]| sheet.push(&row![level, time_ratio]))
    })
}

/// The strictest class that allows today's mean trip time.
pub(super) fn class_today(cases: &[Case]) -> Option<&Case> {
    cases.iter().find(|case| case.kind == CaseKind::Los && case.time_ratio.is_none_or(|ratio| ratio >= 1.0))
}

/// How today's state agrees with the trips and the counts.
pub(super) fn write_scores(f: &mut fmt::Formatter<'_>, validation: &Validation) -> fmt::Result {
    let summary = &validation.summary;
    for state in summary.states.iter().filter(|state| state.state == summary.today) {
        let Some(times) = state.times else { continue };
        let held_out = if state.is_tested && summary.network.is_some() { " held out of the fit" } else { "" };
        writeln!(
            f,
            "Today's times, on {}{held_out}: bias {:+.0}%, median error {:.0}%, and {:.0}% within 15% or a minute",
            counted(state.pairs, "pair"),
            100.0 * times.bias,
            100.0 * times.median_error,
            100.0 * times.within_tag
        )?;
    }
    let Some((counts, flows)) = summary.counts.as_ref().and_then(|counts| Some((counts, counts.flows?)))
    else {
        return Ok(());
    };
    writeln!(
        f,
        "Today's flows, on {} held out: total {:+.0}%, and RMSE {:.0}% of the mean count",
        counted(counts.held_out, "count site"),
        100.0 * flows.total_error,
        100.0 * flows.rmse
    )
}
