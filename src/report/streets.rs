//! The tables of single streets: corridors, their users, and where each scheme moves traffic.

use super::solution::word;
use crate::Result;
use crate::analysis::cases::StreetFindings;
use crate::capacity::Effects;
use crate::results::sheet::{Sink, row};
use crate::results::study::Run;

/// The `kind` and the `case` of today's demand, all of which travels.
pub(super) const TODAY: &str = "today";

pub(super) fn write(run: &Run, out: &mut impl Sink) -> Result<()> {
    write_corridors(run, out)?;
    write_select_links(run, out)?;
    write_schemes_today(&run.streets, out)?;
    write_effects(run, out)
}

fn write_corridors(run: &Run, out: &mut impl Sink) -> Result<()> {
    let header = [
        "rank",
        "name",
        "from_street",
        "to_street",
        "links",
        "title",
        "zone",
        "km",
        "mean_price",
        "cases",
        "at_connector",
    ];
    out.table("corridors", &header, |sheet| {
        (1_usize..).zip(&run.streets.corridors).try_for_each(|(rank, each)| {
            let ids: Vec<_> =
                each.links.iter().map(|&link| word(run.validation.links[link].id.as_str())).collect();
            let [from, to] = each.cross_streets.each_ref().map(Option::as_deref);
            let (ids, title, cases) = (ids.join(" "), each.title(), each.cases.join(", "));
            sheet.push(&row![
                rank,
                each.name.as_str(),
                from,
                to,
                ids.as_str(),
                title.as_str(),
                each.zone.as_deref(),
                each.km,
                each.price,
                cases.as_str(),
                each.is_at_connector
            ])
        })
    })
}

fn write_select_links(run: &Run, out: &mut impl Sink) -> Result<()> {
    let all = &run.streets.select_links;
    let cases = [[TODAY; 2]].into_iter().chain(run.cases.first().map(|case| [case.kind.name(), &case.name]));
    out.table(
        "select_link",
        &["selection", "kind", "case", "origin", "destination", "flow", "share"],
        |sheet| {
            all.iter().try_for_each(|each| {
                cases.clone().zip(&each.users).try_for_each(|([kind, case], users)| {
                    users.iter().try_for_each(|user| {
                        let [origin, destination] = user.ends.each_ref().map(|zone| zone.as_str());
                        sheet.push(&row![
                            each.title.as_str(),
                            kind,
                            case,
                            origin,
                            destination,
                            user.flow,
                            user.share
                        ])
                    })
                })
            })
        },
    )?;
    out.table("selected_links", &["selection", "link", "from", "to"], |sheet| {
        all.iter().try_for_each(|each| {
            let mut links = each.links.iter().map(|&link| &run.validation.links[link]);
            links.try_for_each(|link| {
                sheet.push(&row![each.title.as_str(), link.id.as_str(), link.from.as_str(), link.to.as_str()])
            })
        })
    })
}

fn write_schemes_today(StreetFindings { schemes, .. }: &StreetFindings, out: &mut impl Sink) -> Result<()> {
    let header = [
        "scenario",
        "base_minutes",
        "minutes",
        "changed",
        "base_vehicle_km",
        "vehicle_km",
        "cut_off",
        "status",
        "overloaded",
    ];
    out.table("scenario_today", &header, |sheet| {
        schemes.iter().try_for_each(|each| {
            let [before, after] = [0, 1].map(|side| each.minutes.map(|minutes| minutes[side]));
            let [km_before, km] = each.vehicle_km;
            sheet.push(&row![
                each.name.as_str(),
                before,
                after,
                each.has_changed(),
                km_before,
                km,
                each.cut_off,
                each.status.name(),
                each.overload().is_some()
            ])
        })
    })?;
    out.table("scenario_changes", &["scenario", "what", "link", "from", "to"], |sheet| {
        schemes.iter().flat_map(|each| each.touches.iter().map(move |touch| (each, touch))).try_for_each(
            |(each, (what, links))| {
                // A change of demand is of no link.
                let ids = links
                    .iter()
                    .map(|link| [link.id.as_str(), link.from.as_str(), link.to.as_str()].map(Some));
                ids.chain(links.is_empty().then_some([None; 3])).try_for_each(|[link, from, to]| {
                    sheet.push(&row![each.name.as_str(), what.as_str(), link, from, to])
                })
            },
        )
    })
}

fn write_effects(run: &Run, out: &mut impl Sink) -> Result<()> {
    let mut all: Vec<([&str; 3], &Effects)> = Vec::new();
    for (index, scheme) in run.streets.schemes.iter().enumerate() {
        all.push(([&scheme.name, TODAY, TODAY], &scheme.effects));
        all.extend(
            run.cases
                .iter()
                .map(|case| ([&scheme.name, case.kind.name(), &case.name], &case.scenarios[index].effects)),
        );
    }
    let header = ["scenario", "kind", "case", "link", "from", "to", "name", "base_flow", "flow", "change"];
    out.table("scenario_links", &header, |sheet| {
        all.iter().try_for_each(|&([scenario, kind, case], effects)| {
            effects.links.iter().try_for_each(|each| {
                let ([from, to], [before, after]) = (&each.ends, each.flows);
                sheet.push(&row![
                    scenario,
                    kind,
                    case,
                    each.link.as_str(),
                    from.as_str(),
                    to.as_str(),
                    each.name.as_deref(),
                    before,
                    after,
                    after - before
                ])
            })
        })
    })?;
    let header = ["scenario", "kind", "case", "zone", "base_trips", "trips", "base_minutes", "minutes"];
    out.table("scenario_zones", &header, |sheet| {
        all.iter().try_for_each(|&([scenario, kind, case], effects)| {
            effects.zones.iter().try_for_each(|each| {
                let [before, after] = [0, 1].map(|side| each.minutes.map(|minutes| minutes[side]));
                sheet.push(&row![
                    scenario,
                    kind,
                    case,
                    each.zone.as_str(),
                    each.trips[0],
                    each.trips[1],
                    before,
                    after
                ])
            })
        })
    })
}
