//! A study's days before a date, against its days from that date.

use chrono::NaiveDate;
use serde_json::json;

use super::run::Outputs;
use super::{BeforeAfter, Study};
use crate::analysis::cases::{City, Scenario, Selection};
use crate::analysis::change::{Corridor, CorridorDays, MIN_DAYS, Matched};
use crate::analysis::speeds::{CitySpeeds, Evidence};
use crate::base::progress::Monitor;
use crate::base::words::{counted, listed};
use crate::city::zones::Zoning;
use crate::observed::calibration::Sample;
use crate::observed::matching::Matching;
use crate::observed::travel_times::{Calendar, Date};
use crate::results::before_after::{Basis, Findings};
use crate::results::study::geometry::Geometry;
use crate::solver::Status;
use crate::{Code, Error, Observer, Result, Warning, ZoneId};

/// With only a date, a scheme is taken for the one that was built if it changes a link of so many leading places.
const LEADING_PLACES: usize = 3;

/// Something that happened on a date, such as a closure.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Event {
    /// Its first day.
    pub date: NaiveDate,
    /// Where it was, if that is known: streets' names, or links' ids.
    pub streets: Vec<String>,
    /// The same as zones.
    pub zones: Vec<ZoneId>,
    /// The name of the `[[scenario]]` that describes it. By default, any that changes the same links.
    pub scheme: Option<String>,
    /// How many days are used on each side. By default 56.
    pub days: u16,
}

impl Event {
    /// One whose place is to be found.
    pub fn on(date: NaiveDate) -> Self {
        Self { date, streets: Vec::new(), zones: Vec::new(), scheme: None, days: 56 }
    }
}

/// The links that an event names, in order, and their title.
#[derive(Default)]
struct Named {
    links: Vec<usize>,
    title: String,
}

fn touched(scenario: &Scenario, city: City) -> Result<Vec<usize>> {
    let links = scenario.apply(city.network, city)?.touches.into_iter().flat_map(|(_, links)| links);
    Ok(links.filter(|&link| link < city.network.links().len()).collect())
}

impl Named {
    fn new(
        event: &Event,
        scheme: Option<&Scenario>,
        city: City,
        warnings: &mut Vec<Warning>,
    ) -> Result<Self> {
        let in_zones =
            (!event.zones.is_empty() && city.zones.is_some()).then(|| json!({"zone": event.zones}));
        let in_zones = in_zones.and_then(|filter| serde_json::from_value(filter).ok());
        let (mut links, mut titles) = (Vec::new(), Vec::new());
        for selection in event.streets.iter().cloned().map(Selection::Named).chain(in_zones) {
            let selected = selection.select(city)?;
            links.extend(selected.links);
            titles.push(selected.title);
            warnings.extend(selected.warnings);
        }
        if let Some(scheme) = scheme.filter(|_| links.is_empty()) {
            (links, titles) = (touched(scheme, city)?, vec![format!("The links of \"{}\"", scheme.name)]);
        }
        links.sort_unstable();
        links.dedup();
        Ok(Self { links, title: titles.join(" and ") })
    }
}

impl Study {
    /// Finds what changed at each corridor and zone when `event` began, beyond the change elsewhere. It writes nothing.
    ///
    /// ```
    /// # let folder = tempfile::tempdir()?;
    /// use alphamax::study::{Event, Study};
    ///
    /// let study = Study::read(alphamax::demo::write(&folder)?)?;
    /// let found = study.before_after(&Event::on("2025-03-24".parse()?), &|_| {})?;
    /// // Nothing happened in the invented city, so no place has a rank.
    /// let ranks = &found.tables()?["places"]["rank"];
    /// assert!(ranks.len() > 10 && ranks.null_count() == ranks.len());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[doc(alias = "difference in differences")]
    pub fn before_after(&self, event: &Event, observer: Observer) -> Result<BeforeAfter> {
        let monitor = self.monitor(observer);
        self.naming_study_file(|| {
            self.require_trips()?;
            let (scheme, [before, after]) = (self.scheme_of(event)?, self.either_side(event)?);
            let mut whole = before.clone();
            whole.file.periods.to = after.file.periods.to;
            let (zoning, mut warnings) = (self.zoning(monitor)?, Vec::new());
            let network = self.file.network.as_ref().map(|_| self.roads(&zoning, monitor)).transpose()?;
            let city = network.as_ref().map(|network| self.city(network, zoning.polygons()));
            if city.is_none() && (scheme.is_some() || !event.streets.is_empty()) {
                return Err(Error::setting(
                    "a street or a scheme is named, and the study has no [network]",
                    "Add one, or name zones",
                ));
            }
            let named = city
                .map(|city| Named::new(event, scheme, city, &mut warnings))
                .transpose()?
                .unwrap_or_default();
            let geometry = match &network {
                Some(network) => Some(Geometry::new(network, None).with_zones(zoning.polygons())),
                None => zoning.polygons().map(Geometry::of_zones),
            };

            let sides = [&before, &after];
            let corridors =
                city.map(|city| whole.corridors_by_side(sides, city, &named.links, &mut warnings, monitor));
            let corridors = corridors.transpose()?.flatten();
            let has_files = self.file.trips.store.is_some() || !self.trip_inputs()?.is_empty();
            let has_trips = corridors.is_none() || (has_files && self.file.zones.is_some());
            let samples = has_trips.then(|| whole.samples_by_side(sides, &zoning, monitor)).transpose()?;
            let days = [0, 1].map(|side| {
                let mut days = samples.as_ref().map(|both| both[side].days()).unwrap_or_default();
                days.extend(corridors.iter().flat_map(|both| both[side].day_types.keys()));
                Vec::from_iter(days.into_iter().filter_map(Date::of_day))
            });
            if days.iter().any(|days| days.len() < MIN_DAYS) {
                return Err(too_few_days(event.date, days.map(|days| days.len())));
            }

            monitor.stage("Testing each place")?;
            let mut findings = Findings::default();
            if let Some(matched) =
                samples.as_ref().map(|both| Matched::new(both.each_ref())).filter(|all| all.is_by_day)
            {
                let mut zones = event.zones.clone();
                if let Some(unknown) = zones.iter().find(|zone| !matched.zones.contains(zone)) {
                    let problem = format!(
                        "no trip is from or to zone {unknown}; the zones are {}",
                        listed(&matched.zones, 5)
                    );
                    return Err(Error::setting(problem, "Give a zone's id"));
                }
                // With no tracks, a street is seen only through the zones that it runs in.
                if let Some((city, polygons)) =
                    city.zip(zoning.polygons()).filter(|_| corridors.is_none() && zones.is_empty())
                {
                    let within =
                        named.links.iter().filter_map(|&link| polygons.locate(city.network.middle(link)?));
                    zones.extend(
                        std::collections::BTreeSet::from_iter(within)
                            .into_iter()
                            .map(|zone| polygons.id(zone).clone()),
                    );
                }
                let name = |zone: &ZoneId| {
                    geometry
                        .as_ref()
                        .and_then(|all| all.zone_name(zone.as_str()))
                        .unwrap_or(format!("zone {zone}"))
                };
                findings.add_zones(&matched, (&zones, &listed(zones.iter().map(name), 4)), geometry.as_ref());
            }
            match &corridors {
                Some(both) => findings.add_corridors(both, (&named.links, &named.title)),
                None => warnings.push(Warning::new(
                    Code::NoTracks,
                    "With no tracks, only zones are tested, and nothing shows where traffic went.",
                )),
            }
            findings.rank();
            let is_named = !named.links.is_empty() || !event.zones.is_empty();
            if !findings.has_tests() || (is_named && !findings.has_named()) {
                let what = if findings.has_tests() { "what was named" } else { "any place" };
                warnings.push(Warning::new(
                    Code::TooThinToTell,
                    format!("There are too few trips to test {what} against the rest of the city."),
                ));
            }

            let links = if is_named { named.links } else { findings.leading_links(LEADING_PLACES) };
            let scheme = match (scheme, city) {
                (None, Some(city)) => self.scheme_on(&links, city),
                _ => scheme,
            };
            let mut status = Status::Converged;
            if let Some((scheme, network)) = scheme.zip(network.as_ref()) {
                let mut study = before.clone();
                (study.file.scenarios, study.file.sensitivity.enabled) = (vec![scheme.clone()], false);
                let run = study.read_and_run(Outputs::to(None), observer)?;
                run.streets.schemes.iter().for_each(|predicted| findings.predict(predicted, network));
                status = run.status();
                let doubts = [
                    Code::FlowsUnsound,
                    Code::ModelMismatch,
                    Code::SchemeCutsOff,
                    Code::SchemeOverloaded,
                    Code::StoppedEarly,
                ];
                warnings.extend(
                    run.warnings.into_iter().filter(|warning| doubts.iter().any(|&code| warning.is(code))),
                );
            }
            let basis = Basis {
                title: format!(
                    "{}efore and after {}",
                    self.file.title.as_ref().map_or("B".to_owned(), |title| format!("{title}: b")),
                    event.date
                ),
                date: Date(event.date),
                dates: days.map(|days| [days[0], days[days.len() - 1]]),
                scheme: scheme.map(|scheme| scheme.name.clone()),
                study: self.file.written.clone(),
            };
            Ok(BeforeAfter { warnings, status, rows: findings.into_rows(), basis, geometry })
        })
    }

    fn scheme_of(&self, event: &Event) -> Result<Option<&Scenario>> {
        let all = &self.file.scenarios;
        let find = |name: &String| {
            all.iter().find(|scenario| scenario.name == *name).ok_or_else(|| {
                let problem = format!(
                    "there is no scenario \"{name}\"; the study has {}",
                    listed(all.iter().map(|each| &each.name), 8)
                );
                Error::setting(problem, "Give the `name` of a [[scenario]]")
            })
        };
        event.scheme.as_ref().map(find).transpose()
    }

    /// The scenario whose links are most nearly `links`, if any has one of them.
    fn scheme_on(&self, links: &[usize], city: City) -> Option<&Scenario> {
        let shares = self.file.scenarios.iter().filter_map(|scenario| {
            let own = touched(scenario, city).ok()?;
            let both = own.iter().filter(|link| links.contains(link)).count();
            (both > 0).then(|| (both as f64 / (own.len() + links.len()) as f64, scenario))
        });
        shares.rev().max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, scenario)| scenario)
    }

    fn either_side(&self, event: &Event) -> Result<[Self; 2]> {
        let (day, days) = (Date(event.date).day(), i32::from(event.days));
        let side = |first: i32, last: i32| {
            let study = self.between("", Date::of_day(first)?, Date::of_day(last)?);
            (study.file.periods.from <= study.file.periods.to).then_some(study)
        };
        let both = side(day - days, day - 1).zip(side(day, day + days - 1)).ok_or_else(|| {
            let problem = format!("the study has no dates on one side of {}", event.date);
            Error::setting(problem, "Check the date, --days, and `from` and `to` under [periods]")
        })?;
        Ok(both.into())
    }

    fn samples_by_side(&self, sides: [&Self; 2], zoning: &Zoning, monitor: Monitor) -> Result<[Sample; 2]> {
        let whole = self.gather(zoning, false, monitor)?;
        let sample = |side: &Self| {
            let days = Calendar::new(&side.file.periods)?.days;
            if !whole.ingested.travel_times.days().any(|day| days.contains(&day)) {
                return Ok(Sample::default());
            }
            Ok(Sample::of(
                &side.calibrated(side.part_of(&whole, zoning, monitor)?, zoning, monitor)?.calibration,
            ))
        };
        Ok([sample(sides[0])?, sample(sides[1])?])
    }

    /// None if no track is on a road. No corridor has links that are both `named` and not.
    fn corridors_by_side(
        &self,
        sides: [&Self; 2],
        city: City,
        named: &[usize],
        warnings: &mut Vec<Warning>,
        monitor: Monitor,
    ) -> Result<Option<[CorridorDays; 2]>> {
        let tracks = self.tracks(city.network, monitor)?;
        if tracks.is_empty() {
            return Ok(None);
        }
        let (matching, stored) = (&Matching::new(city.network, false), tracks.stored.as_ref());
        matching.check().map_err(|error| city.network.locate(error))?;
        warnings.extend(self.match_files(&tracks.files(), matching, monitor)?.1);
        matching.correct_positions()?;
        let calendar = &Calendar::new(&self.file.periods)?;
        let Some(paces) = CitySpeeds::paces(Evidence { matching, table: None, stored, calendar })? else {
            return Ok(None);
        };
        let corridors = Corridor::all(city, named);
        let of_side = |side: &Self| {
            let evidence =
                Evidence { matching, table: None, stored, calendar: &Calendar::new(&side.file.periods)? };
            CorridorDays::new(corridors.clone(), evidence, |link, period| paces.of(link, period), true)
        };
        Ok(Some([of_side(sides[0])?, of_side(sides[1])?]))
    }
}

fn too_few_days(date: NaiveDate, [before, after]: [usize; 2]) -> Error {
    let problem = format!(
        "the data have {} before {date} and {after} from it, and each side needs {MIN_DAYS}",
        counted(before, "day")
    );
    Error::setting(problem, "Check the date, or add files")
}
