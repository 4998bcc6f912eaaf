//! What changed at each place across a date, beyond the change elsewhere: a difference in differences.

use std::collections::{BTreeMap, HashMap};

use polars::prelude::DataFrame;
use serde::Serialize;

use super::comparison::tables::Tested;
use super::frames;
use super::row::{Sink, rows};
use super::study::capacity::split;
use super::study::geometry::Geometry;
use super::study::samples::Place;
use crate::analysis::cases::TodayInScheme;
use crate::analysis::change::{Corridor, CorridorDays, CorridorShift, Elsewhere, Matched, Shift};
use crate::observed::travel_times::Date;
use crate::solver::Status;
use crate::{Network, Result, Warning, ZoneId};

rows! {
    /// `kind` is `city`, `named`, `corridor` or `zone`. Where `measure` is `time`, `before` and `after` are speeds in km/h.
    /// Where it is `traffic`, they are the fleet's passes on a day.
    PlaceRow = "places" {
        rank: Option<usize>, kind: String, zone: Option<ZoneId>, measure: String, before: Option<f64>,
        after: Option<f64>, tested: Tested, predicted: Option<f64>, place: Place,
    }
}

/// What changed across a date. It prints as the `before-after` command shows it.
#[non_exhaustive]
pub struct BeforeAfter {
    /// What qualifies the changes.
    pub warnings: Vec<Warning>,
    /// Whether the solves of any prediction reached their gap.
    pub status: Status,
    /// The city, then what was named, then the other places by rank.
    pub(crate) rows: Vec<PlaceRow>,
    pub(crate) basis: Basis,
    pub(crate) geometry: Option<Geometry>,
}

#[derive(Serialize)]
pub(crate) struct Basis {
    pub title: String,
    pub date: Date,
    /// Before and after: the first and the last date that have data.
    pub dates: [[Date; 2]; 2],
    /// The one that gave the prediction.
    pub scheme: Option<String>,
    pub study: serde_json::Value,
}

impl BeforeAfter {
    /// The table `places`, as [`save`](Self::save) writes it. [`Study::before_after`](crate::Study::before_after) has an example.
    pub fn tables(&self) -> Result<BTreeMap<String, DataFrame>> {
        frames::collect(|frames| frames.rows(self.rows.iter().cloned()))
    }
}

/// One test, before it is known which are marked.
struct Found {
    row: PlaceRow,
    shift: Shift,
    links: Vec<usize>,
    zones: Vec<ZoneId>,
}

/// The tests of one date.
#[derive(Default)]
pub(crate) struct Findings {
    /// Of the city, and of what was named.
    stated: Vec<Found>,
    others: Vec<Found>,
}

fn found(kind: &str, measure: &str, place: Place, figures: Option<[f64; 2]>, shift: Shift) -> Found {
    let ([before, after], tested) = (split(figures), Tested::alone(&shift));
    let (kind, measure) = (kind.to_owned(), measure.to_owned());
    let row =
        PlaceRow { rank: None, kind, zone: None, measure, before, after, tested, predicted: None, place };
    Found { row, shift, links: Vec::new(), zones: Vec::new() }
}

fn of_corridor(kind: &str, corridor: &Corridor, each: CorridorShift) -> impl Iterator<Item = Found> {
    let both = [("traffic", each.passes, each.traffic), ("time", each.speeds, each.pace)].into_iter();
    both.filter_map(move |(measure, figures, shift)| {
        Some(Found {
            links: corridor.links.clone(),
            ..found(kind, measure, corridor.into(), figures, shift?)
        })
    })
}

impl Findings {
    /// `named` has the zones that were named, and their title.
    pub fn add_zones(
        &mut self,
        matched: &Matched,
        (named, title): (&[ZoneId], &str),
        geometry: Option<&Geometry>,
    ) {
        let titled = |title: String| Place { title, km: None, links: String::new(), geometry: None };
        let is_named = Vec::from_iter(
            matched.pairs.iter().map(|ends| ends.iter().any(|&zone| named.contains(&matched.zones[zone]))),
        );
        let city = matched.city(|_| true).shift(50.0);
        self.stated.extend(
            city.map(|shift| found("city", "time", titled("The whole city".to_owned()), None, shift)),
        );
        let parts =
            matched.places(2, |trip| [usize::from(is_named[trip.pair as usize])], |trips| trips.shift(50.0));
        let Some(elsewhere) = &parts[0] else { return };
        self.stated.extend(parts[1].iter().map(|own| Found {
            zones: named.to_vec(),
            ..found("named", "time", titled(format!("Trips from and to {title}")), None, own.less(elsewhere))
        }));
        for (zone, shift) in matched.zones.iter().zip(matched.of_zones(|trips| trips.shift(50.0))) {
            let name = geometry
                .and_then(|geometry| geometry.zone_name(zone.as_str()))
                .unwrap_or(format!("zone {zone}"));
            self.others.extend(shift.map(|shift| {
                let mut own = found(
                    "zone",
                    "time",
                    titled(format!("Trips from and to {name}")),
                    None,
                    shift.less(elsewhere),
                );
                (own.row.zone, own.zones) = (Some(zone.clone()), vec![zone.clone()]);
                own
            }));
        }
    }

    /// `named` has the links that were named, in order, and their title.
    pub fn add_corridors(&mut self, sides: &[CorridorDays; 2], (named, title): (&[usize], &str)) {
        let corridors = &sides[1].corridors;
        let is_named =
            Vec::from_iter(corridors.iter().map(|each| named.binary_search(&each.links[0]).is_ok()));
        if is_named.contains(&true) {
            let joined = sides.each_ref().map(|side| side.joined(&is_named, title));
            let own = CorridorDays::shifts(joined.each_ref(), Elsewhere::AllBut(&[true, false]));
            let own = own.into_iter().filter(|each| each.corridor == 0);
            self.stated.extend(own.flat_map(|each| of_corridor("named", &joined[1].corridors[0], each)));
        }
        let all = CorridorDays::shifts(sides.each_ref(), Elsewhere::AllBut(&is_named)).into_iter();
        self.others.extend(all.flat_map(|each| of_corridor("corridor", &corridors[each.corridor], each)));
    }

    /// Marks the places as one family of tests, and ranks those that are marked by how sure their change is.
    pub fn rank(&mut self) {
        let tested = Tested::all(self.others.iter().map(|each| &each.shift), true);
        self.others.iter_mut().zip(tested).for_each(|(each, tested)| each.row.tested = tested);
        let key = |each: &Found| (each.row.tested.p_value.unwrap_or(2.0), -each.shift.strength());
        self.others.sort_by(|a, b| key(a).0.total_cmp(&key(b).0).then(key(a).1.total_cmp(&key(b).1)));
        for (rank, each) in (1..).zip(self.others.iter_mut().filter(|each| each.row.tested.is_marked())) {
            each.row.rank = Some(rank);
        }
    }

    pub fn has_named(&self) -> bool {
        self.stated.iter().any(|each| each.row.kind == "named" && each.shift.is_tested())
    }

    pub fn has_tests(&self) -> bool {
        self.others.iter().any(|each| each.shift.is_tested())
    }

    /// Those of the first few places that are ranked.
    pub fn leading_links(&self, places: usize) -> Vec<usize> {
        self.others
            .iter()
            .take(places)
            .filter(|each| each.row.rank.is_some())
            .flat_map(|each| each.links.clone())
            .collect()
    }

    /// Gives each test what `scheme` was expected to do. The model has no fleet, so its traffic is all traffic.
    pub fn predict(&mut self, scheme: &TodayInScheme, network: &Network) {
        let flows =
            scheme.effects.links.iter().map(|each| ((&each.link, &each.ends[0], &each.ends[1]), each.flows));
        let flows: HashMap<_, _> = flows.collect();
        let city = scheme.minutes.map(|[before, after]| after / before);
        for Found { row, links, zones, .. } in self.stated.iter_mut().chain(&mut self.others) {
            row.predicted = if row.kind == "city" {
                city.map(|ratio| ratio - 1.0)
            } else if row.measure == "traffic" {
                // A link that is not listed has not changed.
                let [mut all, mut changed, mut before, mut after] = [0.0; 4];
                for &index in &*links {
                    let (link, km) = (&network.links()[index], network.km(index).unwrap_or(0.0));
                    all += km;
                    if let Some([first, second]) = flows.get(&(&link.id, &link.from, &link.to)) {
                        (changed, before, after) = (changed + km, before + km * first, after + km * second);
                    }
                }
                Some(if changed > 0.0 { changed / all * (after / before - 1.0) } else { 0.0 })
                    .filter(|share| share.is_finite())
            } else {
                let own = scheme.effects.zones.iter().filter(|each| zones.contains(&each.zone));
                let minutes =
                    own.filter_map(|each| Some(each.minutes?.map(|minutes| minutes * each.trips[0])));
                let [before, after] = minutes.reduce(|a, b| [a[0] + b[0], a[1] + b[1]]).unwrap_or([1.0; 2]);
                city.filter(|_| !zones.is_empty()).map(|city| after / before / city - 1.0)
            };
        }
    }

    pub fn into_rows(self) -> Vec<PlaceRow> {
        self.stated.into_iter().chain(self.others).map(|each| each.row).collect()
    }
}
