//! What was seen on the streets, and its tables under `observed/`.

use std::collections::BTreeMap;

use polars::prelude::DataFrame;
use serde::Serialize;

use super::calibration::write_periods;
use super::capacity::split;
use super::fit::SiteRow;
use super::geometry::Geometry;
use crate::analysis::change::CorridorDays;
use crate::analysis::speeds::zones::ZoneSpeed;
use crate::analysis::speeds::{Estimate, FlowChecks, StreetSpeeds};
use crate::base::hash::Input;
use crate::city::network::{Link, LinkKind};
use crate::observed::calibration::Calibration;
use crate::observed::travel_times::{Date, PeriodSettings};
use crate::observed::trips::TripCounts;
use crate::results::frames;
use crate::results::row::{Sink, Time, rows};
use crate::results::solution::{LinkKey, spaced};
use crate::{Result, Warning, ZoneId};

rows! {
    /// `source` is `observed`, `pooled` or `unseen`.
    SpeedRow = "observed/links" {
        key: LinkKey, state: usize, passes: Option<usize>, time: Option<f64>, speed: Option<f64>,
        speed_low: Option<f64>, speed_high: Option<f64>, source: String, free_flow_speed: Option<f64>,
        network_speed: f64, planning_time_index: Option<f64>, flow: Option<f64>, delay_hours: Option<f64>,
        name: Option<String>,
    }
    PeriodSpeedRow = "observed/link_periods" {
        key: LinkKey, period: String, passes: usize, km: f64, seconds: f64, speed: f64, source: String,
    }
    /// `source` is `links` or `trips`.
    ZoneSpeedRow = "observed/zones" {
        zone: ZoneId, period: String, speed: Option<f64>, delay_share: f64, passes: usize, source: String,
    }
    SlowCorridorRow = "observed/corridors" {
        rank: usize, name: String, direction: Option<String>, from_street: Option<String>,
        to_street: Option<String>, title: String, zone: Option<String>, km: Option<f64>, state: usize, speed: f64,
        free_flow_speed: f64, network_speed: f64, grade: Option<String>, delay_hours: Option<f64>,
        fleet_delay_hours: f64, links: String,
    }
    CorridorDayRow = "observed/corridor_periods" { rank: usize, title: String, period: String, speed: f64 }
    RouteRow = "observed/routes" { vehicle: String, start: Time, links: String }
}

/// The figures that a study's observed streets open with. Every display shows these.
#[derive(Serialize)]
pub(crate) struct Overview {
    /// Today's, from 1.
    pub state: usize,
    pub hours: String,
    /// Of the whole city, in km/h.
    pub speed: f64,
    pub free_flow_speed: f64,
    /// By all traffic in an hour, if there are counts.
    pub delay_hours: Option<f64>,
    /// Without connectors, and how many of those are shown today.
    pub links: usize,
    pub seen_links: usize,
    pub dates: Option<[Date; 2]>,
    pub tracks: TripCounts,
    pub pings: TripCounts,
    pub breaks: u64,
    pub is_snapped: bool,
    /// Those of a table of speeds.
    pub rows: TripCounts,
}

/// The observed streets, of a run or on their own.
#[derive(Default)]
pub(crate) struct Observation {
    /// None where trips have only their ends.
    pub streets: Option<(StreetSpeeds, Overview)>,
    pub links: Vec<Link>,
    /// The names of the calendar's.
    pub periods: Vec<String>,
    /// Those of the trips, where the links show none.
    pub zones: Vec<ZoneSpeed>,
    /// If the links' speeds gave the states.
    pub own_states: Option<Calibration>,
    /// If they were asked for.
    pub routes: Option<Vec<RouteRow>>,
    /// If there are tracks.
    pub corridor_days: Option<CorridorDays>,
    pub warnings: Vec<Warning>,
}

#[derive(Serialize)]
pub(super) struct StreetSummary<'a> {
    #[serde(flatten)]
    overview: &'a Overview,
    flows: Option<&'a FlowChecks>,
}

fn source(estimate: &Estimate) -> String {
    estimate.speed().map_or("unseen", |_| if estimate.is_pooled { "pooled" } else { "observed" }).to_owned()
}

impl Observation {
    pub(super) fn summary(&self) -> Option<StreetSummary<'_>> {
        self.streets
            .as_ref()
            .map(|(streets, overview)| StreetSummary { overview, flows: streets.checks.as_ref() })
    }

    pub(super) fn write(&self, out: &mut impl Sink) -> Result<()> {
        let of_links =
            self.streets.as_ref().map(|(streets, _)| &streets.zones).filter(|zones| !zones.is_empty());
        let zones = of_links.unwrap_or(&self.zones).iter().map(|each| ZoneSpeedRow {
            zone: each.zone.clone(),
            period: self.periods[each.period].clone(),
            speed: each.speed,
            delay_share: each.delay_share,
            passes: each.passes,
            source: of_links.map_or("trips", |_| "links").to_owned(),
        });
        if zones.len() > 0 {
            out.rows(zones)?;
        }
        self.own_states.iter().try_for_each(|states| write_periods(states, None, out))?;
        self.routes.iter().try_for_each(|routes| out.long_rows(routes.iter().cloned()))?;
        let Some((streets, _)) = &self.streets else { return Ok(()) };
        self.write_links(streets, out)?;
        out.rows(self.corridors())?;
        out.rows((1..).zip(&streets.corridors).flat_map(|(rank, each)| {
            each.day.iter().map(move |&(period, speed)| CorridorDayRow {
                rank,
                title: each.stretch.title(),
                period: self.periods[period].clone(),
                speed,
            })
        }))
    }

    fn write_links(&self, streets: &StreetSpeeds, out: &mut impl Sink) -> Result<()> {
        let roads = || self.links.iter().enumerate().filter(|(_, link)| link.kind != LinkKind::Connector);
        out.rows(streets.links.states.iter().enumerate().flat_map(|(state, estimates)| {
            roads().map(move |(index, link)| {
                let (own, [speed_low, speed_high]) = (&estimates[index], split(estimates[index].interval()));
                SpeedRow {
                    key: link.into(),
                    state: state + 1,
                    passes: own.speed().map(|_| own.sum.passes as usize),
                    time: own.speed().map(|_| own.pace * streets.metres[index] / 60.0),
                    speed: own.speed(),
                    speed_low,
                    speed_high,
                    source: source(own),
                    free_flow_speed: own.speed().map(|_| 3.6 / streets.links.quiet[index].pace),
                    network_speed: 3.6 / streets.paces[index],
                    planning_time_index: streets.planning_time_index(index, state),
                    flow: streets.flow(index, state),
                    delay_hours: streets.delay_hours(index, state),
                    name: link.name.clone(),
                }
            })
        }))?;
        out.long_rows(roads().flat_map(|(index, link)| {
            let periods = (0..streets.links.periods[index].len())
                .map(move |period| (period, streets.in_period(index, period)));
            periods.filter_map(move |(period, own)| {
                let (passes, km, seconds) =
                    (own.sum.passes as usize, own.sum.metres / 1000.0, own.sum.seconds);
                let (speed, period) = (own.speed()?, self.periods[period].clone());
                Some(PeriodSpeedRow {
                    key: link.into(),
                    period,
                    passes,
                    km,
                    seconds,
                    speed,
                    source: source(&own),
                })
            })
        }))
    }

    pub fn corridors(&self) -> impl Iterator<Item = SlowCorridorRow> {
        self.streets.iter().flat_map(move |(streets, _)| {
            (1..).zip(&streets.corridors).map(move |(rank, each)| SlowCorridorRow {
                rank,
                name: each.stretch.name.clone(),
                direction: each.stretch.direction().map(str::to_owned),
                from_street: each.stretch.cross_streets[0].clone(),
                to_street: each.stretch.cross_streets[1].clone(),
                title: each.stretch.title(),
                zone: each.stretch.zone.clone(),
                km: each.stretch.km,
                state: streets.today + 1,
                speed: each.speeds[0],
                free_flow_speed: each.speeds[1],
                network_speed: each.speeds[2],
                grade: each.grade.map(String::from),
                delay_hours: each.delay_hours,
                fleet_delay_hours: each.fleet_delay_hours,
                links: spaced(each.stretch.links.iter().map(|&link| &self.links[link])),
            })
        })
    }

    /// Each under its file's name, without its folder or its ending.
    pub(super) fn tables(&self) -> Result<BTreeMap<String, DataFrame>> {
        Ok(by_file_name(frames::collect(|frames| self.write(frames))?))
    }
}

fn by_file_name(tables: impl IntoIterator<Item = (String, DataFrame)>) -> BTreeMap<String, DataFrame> {
    let short = |name: &str| name.rsplit_once('/').map_or(name, |(_, last)| last).to_owned();
    tables.into_iter().map(|(name, table)| (short(&name), table)).collect()
}

/// What a study's tracks show of its streets. It prints as the `observe` command shows it.
#[non_exhaustive]
pub struct Observed {
    /// What qualifies the figures.
    pub warnings: Vec<Warning>,
    pub(crate) observation: Observation,
    /// If the trips gave the states.
    pub(crate) trips_states: Option<Calibration>,
    /// If there are counts.
    pub(crate) sites: Option<Vec<SiteRow>>,
    pub(crate) geometry: Geometry,
    pub(crate) basis: ObservedWith,
}

#[derive(Serialize)]
pub(crate) struct ObservedWith {
    pub title: Option<String>,
    pub study: serde_json::Value,
    pub periods: PeriodSettings,
    pub inputs: Vec<Input>,
    /// Those that gave the states, if any did.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub trip_rows: Option<TripCounts>,
}

#[derive(Serialize)]
struct Summary<'a> {
    observed: Option<StreetSummary<'a>>,
    warnings: &'a [Warning],
    #[serde(flatten)]
    basis: &'a ObservedWith,
}

impl Observed {
    /// The tables that [`save`](Self::save) writes, each under its file's name without its folder or its ending: `links`,
    /// `link_periods`, `corridors`, `zones`, `states` and so on. [`Study::observe`](crate::Study::observe) has an example.
    pub fn tables(&self) -> Result<BTreeMap<String, DataFrame>> {
        Ok(by_file_name(frames::collect(|frames| self.write_tables(frames))?))
    }

    pub(crate) fn write_tables(&self, out: &mut impl Sink) -> Result<()> {
        self.trips_states.iter().try_for_each(|states| write_periods(states, None, out))?;
        self.sites.iter().try_for_each(|sites| out.rows(sites.iter().cloned()))?;
        self.observation.write(out)
    }

    pub(crate) fn summary(&self) -> impl Serialize {
        Summary { observed: self.observation.summary(), warnings: &self.warnings, basis: &self.basis }
    }
}
