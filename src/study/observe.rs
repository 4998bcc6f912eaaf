//! Observed streets: matches a study's tracks to its network, or reads its table of speeds.

use super::{Calibrated, Observed, Study};
use crate::analysis::change::{Corridor, CorridorDays};
use crate::analysis::speeds::{CitySpeeds, Evidence, StreetSpeeds, zones};
use crate::base::progress::Monitor;
use crate::base::words::{counted, percent};
use crate::city::zones::Zoning;
use crate::formats::table::TableInput;
use crate::observed::counts::{Counts, Traffic};
use crate::observed::matching::Matching;
use crate::observed::store::{MatchedTracks, StoredLinks};
use crate::observed::travel_times::{Calendar, Date};
use crate::observed::trips::{Reason, TripCounts};
use crate::results::row::Time;
use crate::results::solution::spaced;
use crate::results::study::fit::site_rows;
use crate::results::study::geometry::Geometry;
use crate::results::study::observed::{Observation, ObservedWith, Overview, RouteRow};
use crate::{Code, Error, Network, Observer, Result, Warning};

/// If more than this share of the pings or speeds fit no road, the network may not be theirs.
const MAX_OFF_NETWORK: f64 = 0.3;

/// These warnings are of the pairs' alphas, which no observed figure and no test of change uses.
pub(super) const OF_ALPHAS: [Code; 3] = [Code::ThinData, Code::AlphaFloor, Code::PoorCoverage];

/// What the streets are observed on, and with.
pub(super) struct Inputs<'a> {
    pub network: &'a Network,
    pub zoning: &'a Zoning,
    pub counts: Option<&'a Counts>,
    /// If they give the states.
    pub trips: Option<&'a Calibrated>,
}

impl Study {
    /// Matches the study's GPS tracks to its network, and finds each link's speed in each period and state. With counts
    /// it finds flows and delay too. It needs no zones, solves nothing and writes nothing.
    ///
    /// ```
    /// # let folder = tempfile::tempdir()?;
    /// let observed = alphamax::Study::read(alphamax::demo::write(&folder)?)?.observe(&|_| {})?;
    /// let worst = &observed.tables()?["corridors"];
    /// assert!(worst["speed"].f64()?.get(0) < worst["free_flow_speed"].f64()?.get(0));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[doc(alias = "map matching")]
    pub fn observe(&self, observer: Observer) -> Result<Observed> {
        let monitor = self.monitor(observer);
        self.naming_study_file(|| {
            let zoning = self.zoning(monitor)?;
            let network = self.roads(&zoning, monitor)?;
            let (matching, counts) = (Matching::new(&network, self.with_routes), self.counts(&network)?);
            let tracks = self.tracks(&network, monitor)?;
            let own = &tracks.own;
            if !tracks.is_empty() {
                matching.check().map_err(|error| network.locate(error))?;
            }
            let has_streets = !tracks.is_empty() || self.file.speeds.is_some();

            // Where the trips have zones they give the states, as in a run.
            let has_files = self.file.trips.store.is_some() || !self.trip_inputs()?.is_empty();
            let has_zones = self.file.zones.is_some() || self.file.trips.store.is_some() || !has_streets;
            let trips = (has_files && has_zones)
                .then(|| {
                    self.gather_matching(&zoning, false, (!own.is_empty()).then_some(&matching), monitor)
                })
                .transpose()?;
            let mut pings = trips.as_ref().map(|trips| trips.ingested.log.pings.clone()).unwrap_or_default();
            let unread = if trips.is_some() { tracks.more.clone() } else { tracks.files() };
            let trips = trips.filter(|trips| trips.ingested.log.trips.kept > 0 || !has_streets);
            let trips = trips.map(|trips| self.calibrated(trips, &zoning, monitor)).transpose()?;
            let (more_pings, warnings) = self.match_files(&unread, &matching, monitor)?;
            pings.append(more_pings);

            let inputs =
                Inputs { network: &network, zoning: &zoning, counts: counts.as_ref(), trips: trips.as_ref() };
            let observation =
                self.observation(&inputs, (&matching, tracks.stored.as_ref()), &pings, monitor)?;
            if observation.streets.is_none() && (has_streets || trips.is_none()) {
                let empty = "Check that the files of tracks have rows";
                let why = observation.warnings.first().map_or(empty, |warning| &warning.message);
                return Err(Error::new("nothing was observed on any link", why.trim_end_matches('.')));
            }
            let paths = own.iter().filter_map(TableInput::path).map(ToOwned::to_owned);
            let of_trips = trips
                .iter()
                .flat_map(|trips| trips.warnings.clone())
                .filter(|warning| !OF_ALPHAS.iter().any(|&code| warning.is(code)));
            let all = [&observation.warnings[..], &warnings, &Vec::from_iter(of_trips), network.warnings()]
                .concat();
            Ok(Observed {
                warnings: crate::base::words::distinct(all),
                geometry: Geometry::new(&network, None).with_zones(zoning.polygons()),
                basis: ObservedWith {
                    title: self.file.title.clone(),
                    study: self.file.written.clone(),
                    periods: self.file.periods.clone(),
                    inputs: self
                        .inputs(&Vec::from_iter(self.input_paths(true).into_iter().chain(paths)), false)?,
                    trip_rows: trips.as_ref().map(|trips| trips.trips.clone()),
                },
                sites: counts.map(|counts| site_rows(&counts.sites, network.links()).collect()),
                trips_states: trips.map(|trips| trips.calibration),
                observation,
            })
        })
    }

    /// The observed streets of a run, whose trips have been read already.
    pub(super) fn observe_in_run(&self, inputs: &Inputs, monitor: Monitor) -> Result<Observation> {
        let tracks = self.tracks(inputs.network, monitor)?;
        if tracks.is_empty() && self.file.speeds.is_none() {
            return self.of_trip_ends(inputs);
        }
        let matching = Matching::new(inputs.network, self.with_routes);
        let (pings, _) = self.match_files(&tracks.files(), &matching, monitor)?;
        self.observation(inputs, (&matching, tracks.stored.as_ref()), &pings, monitor)
    }

    fn of_trip_ends(&self, inputs: &Inputs) -> Result<Observation> {
        let zones =
            inputs.trips.map(|trips| zones::of_trips(&trips.travel_times, &trips.calibration)).transpose()?;
        let periods = Calendar::new(&self.file.periods)?.periods().iter().map(ToString::to_string).collect();
        Ok(Observation { zones: zones.unwrap_or_default(), periods, ..Observation::default() })
    }

    /// `cut` says what became of the pings before the matching.
    fn observation(
        &self,
        inputs: &Inputs,
        (matching, stored): (&Matching, Option<&StoredLinks>),
        cut: &TripCounts,
        monitor: Monitor,
    ) -> Result<Observation> {
        monitor.stage("Finding the streets' speeds")?;
        matching.correct_positions()?;
        let &Inputs { network, zoning, counts, trips } = inputs;
        let calendar = Calendar::new(&self.file.periods)?;
        let timezone = self.file.trips.timezone.as_deref().and_then(|name| name.parse().ok());
        let table = self
            .file
            .speeds
            .as_ref()
            .map(|speeds| speeds.read((network, matching), &calendar, timezone))
            .transpose()?;
        let mut matched = stored.map(StoredLinks::totals).unwrap_or_default();
        matched.add(matching)?;
        let MatchedTracks { tracks, mut pings, breaks, is_snapped, days, .. } = matched;
        let rows = table.as_ref().map(|table| table.rows.clone()).unwrap_or_default();
        let mut observation = self.of_trip_ends(inputs)?;
        observation.warnings.extend(unmatched(&pings, "ping").into_iter().chain(unmatched(&rows, "speed")));
        observation.warnings.extend(table.iter().flat_map(|table| table.warnings.clone()));
        observation.warnings.extend(none_kept(&rows, "speed").filter(|_| rows.kept == 0));
        observation
            .warnings
            .extend(stored.map(|stored| stored.warnings(&calendar)).transpose()?.unwrap_or_default());
        pings.append(cut.only_rejected());
        let evidence = Evidence { matching, table: table.as_ref(), stored, calendar: &calendar };
        let Some(overall) = CitySpeeds::new(evidence)? else {
            let none = [(&rows, "speed"), (&tracks, "track"), (&pings, "ping")]
                .map(|(counts, noun)| none_kept(counts, noun));
            observation.warnings = Vec::from_iter(none.into_iter().flatten().next());
            return Ok(observation);
        };

        let own_states =
            trips.is_none().then(|| overall.states(evidence, &self.file.calibration)).transpose()?;
        let Some(calibration) = trips.map(|trips| &trips.calibration).or(own_states.as_ref()) else {
            return Ok(observation);
        };
        let of_table = table.as_ref().and_then(|table| table.days).into_iter().flatten();
        let days = days.keys().map(|date| date.day()).chain(of_table);
        let (days, mut routes) = (days.clone().min().zip(days.max()).map(<[i32; 2]>::from), Vec::new());
        let mut vehicles = matching.totals(|all| all.vehicles.clone()).into_iter();
        matching.each_route(|route| {
            routes.extend(vehicles.next().map(|vehicle| RouteRow {
                vehicle,
                start: Time(
                    60_000 * route.minute.max(0) as usize + (1000.0 * route.marks[0][0]).round() as usize,
                ),
                links: spaced(route.links.iter().map(|&link| &network.links()[link as usize])),
            }));
        })?;
        routes.sort_by(|a, b| (&a.vehicle, a.start.0).cmp(&(&b.vehicle, b.start.0)));
        let named = self.file.fit.as_ref().and_then(|fit| fit.today).map(|number| number.saturating_sub(1));
        let named = named.filter(|&state| calibration.periods.iter().any(|period| period.state == state));
        let traffic = match counts {
            Some(counts) => counts.traffic(
                calibration,
                (&calendar, days.map(|[first, last]| first..=last)),
                named,
                &[],
            )?,
            None => Traffic::uncounted(calibration, named),
        };
        let city = self.city(network, zoning.polygons());
        let streets = StreetSpeeds::new((city, zoning), (evidence, &overall), calibration, &traffic)?;
        if streets.corridors.is_empty() {
            let message = "No link was driven by three vehicles in today's state, so its speeds are withheld. Add tracks of more vehicles.";
            observation.warnings.push(Warning::new(Code::FewVehicles, message));
        } else if !streets.has_quiet_hours {
            let message = "No hours of the data are much quicker than today's, so the free-flow speeds and the delay are too low. Add the night's.";
            observation.warnings.push(Warning::new(Code::NoQuietHours, message));
        }
        // Trips that were cut from tracks may all be one vehicle's.
        if tracks.read > 0 && !matches!(zoning, Zoning::Ids) {
            observation.zones.clear();
        }
        if streets.checks.as_ref().is_none_or(|checks| checks.held_out.is_none()) && counts.is_some() {
            let message = "Too few count sites are on links to test the observed flows. Any that are given take the fleet for a fair sample of all traffic, which it seldom is. Add sites.";
            observation.warnings.push(Warning::new(Code::FlowsUntested, message));
        }
        let overview = Overview {
            state: streets.today + 1,
            hours: calibration.states[streets.today].hours.clone(),
            speed: streets.speeds[0],
            free_flow_speed: streets.speeds[1],
            delay_hours: streets
                .corridors
                .iter()
                .map(|corridor| corridor.delay_hours)
                .sum::<Option<f64>>()
                .filter(|_| streets.checks.is_some()),
            links: (0..network.links().len()).filter(|&link| !network.is_connector(link)).count(),
            seen_links: streets.corridors.iter().map(|corridor| corridor.stretch.links.len()).sum(),
            dates: days.and_then(|[first, last]| Some([Date::of_day(first)?, Date::of_day(last)?])),
            is_snapped,
            tracks,
            pings,
            breaks,
            rows,
        };
        observation.warnings.extend(traffic.warnings);
        if overview.tracks.kept > 0 {
            let pace = |link, period| streets.links.paces.of(link, period);
            observation.corridor_days =
                Some(CorridorDays::new(Corridor::all(city, &[]), evidence, pace, false)?);
        }
        if self.with_routes && stored.is_some() {
            let message = "The store keeps no routes, so those of its tracks are not written. For them, run a study with no `store`.";
            observation.warnings.push(Warning::new(Code::StoredSums, message));
        }
        let (links, routes) = (network.links().to_vec(), self.with_routes.then_some(routes));
        Ok(Observation { streets: Some((streets, overview)), links, own_states, routes, ..observation })
    }
}

fn remedy(reason: Reason, noun: &str) -> &'static str {
    match (reason, noun) {
        (Reason::OffNetwork, "speed") => "Check that the table's links, nodes or lines are this network's",
        (Reason::OffNetwork, _) => {
            "Check that the network covers the same city, and that longitude and latitude are not swapped"
        }
        (Reason::TooSlow | Reason::TooFast, "speed") => {
            "Check the table's speeds, their unit and its samples"
        }
        (Reason::BetweenTrips, _) => "Check the column of occupancy, and `pings` under [trips]",
        _ => reason.remedy(),
    }
}

fn unmatched(counts: &TripCounts, noun: &str) -> Option<Warning> {
    let off = counts
        .rejected
        .get(&Reason::OffNetwork)
        .filter(|off| off.rows as f64 > MAX_OFF_NETWORK * counts.read as f64)?;
    let (share, all) = (percent(off.rows as f64, counts.read as f64), counted(counts.read as usize, noun));
    let message = format!(
        "{share} of {all} are on no road of the network, first at {}. {}.",
        off.first,
        remedy(Reason::OffNetwork, noun)
    );
    Some(Warning::new(Code::TracksUnmatched, message))
}

/// Why none of them shows a link, if there are any.
fn none_kept(counts: &TripCounts, noun: &str) -> Option<Warning> {
    let &(reason, rejected) = counts.by_size().first()?;
    let (all, name, first) = (counted(counts.read as usize, noun), reason.name(), &rejected.first);
    let message = format!(
        "Left out as {name}: {} of {all}, first at {first}. {}.",
        rejected.rows,
        remedy(reason, noun)
    );
    Some(Warning::new(Code::TracksUnmatched, message))
}
