//! A study's tracks: the files that hold them, their matching, and the sums that its store keeps of them.

use std::sync::OnceLock;

use super::Study;
use crate::analysis::speeds::link_hours;
use crate::base::progress::Monitor;
use crate::city::zones::Zoning;
use crate::formats::table::TableInput;
use crate::observed::matching::Matching;
use crate::observed::store::{self, LinkHour, Roads, Store, StoredLinks};
use crate::observed::travel_times::Calendar;
use crate::observed::trips::{TripCounts, TripReader};
use crate::{Code, Error, Network, Result, Warning};

/// What there is of a study's tracks, on its dates.
pub(super) struct Tracks<'a> {
    /// Those of the trips' files that have tracks, unless a store stands in for them.
    pub own: Vec<TableInput>,
    /// The files that are only tracks, but for those whose sums the store has.
    pub more: Vec<TableInput>,
    pub stored: Option<StoredLinks<'a>>,
}

impl Tracks<'_> {
    pub fn files(&self) -> Vec<TableInput> {
        [&self.own[..], &self.more].concat()
    }

    pub fn is_empty(&self) -> bool {
        self.own.is_empty() && self.more.is_empty() && self.stored.is_none()
    }
}

impl Study {
    /// The network as its files have it, with no connectors added.
    pub(super) fn roads(&self, zoning: &Zoning, monitor: Monitor) -> Result<Network> {
        monitor.stage("Reading the network")?;
        let (settings, mut network) = self.read_network(zoning.polygons())?;
        network.scale_times(settings.time_scale.unwrap_or(1.0));
        Ok(network)
    }

    pub(super) fn tracks<'a>(&self, network: &'a Network, monitor: Monitor) -> Result<Tracks<'a>> {
        let store = self.file.trips.store.as_deref().map(Store::open).transpose()?;
        let (reader, mut own) = (self.reader(&Zoning::Ids, None, monitor).of_tracks(), Vec::new());
        for input in store.as_ref().map_or_else(|| self.trip_inputs(), |_| Ok(Vec::new()))? {
            own.extend(reader.holds_tracks(&input)?.then_some(input));
        }
        let mut more = self.file.trips.find_tracks(self.base())?;
        more.retain(|path| {
            let holder =
                store.as_ref().and_then(|store| store.holder(path, &store::name_of(path, self.base())));
            own.iter().all(|input| input.path() != Some(path))
                && holder.is_none_or(|batch| batch.matched.is_none())
        });
        let more: Vec<TableInput> = more.into_iter().map(TableInput::File).collect();
        for input in &more {
            if !reader.holds_tracks(input)? {
                let error = Error::setting(
                    "has no pings and no polylines",
                    "List it among the `files` under [trips], and not the `tracks`",
                );
                return Err(error.about(input.subject()));
            }
        }
        let days = Calendar::new(&self.file.periods)?.days;
        Ok(Tracks { own, more, stored: store.and_then(|store| StoredLinks::new(store, network, days)) })
    }

    /// It gives what became of their pings before the matching, and what was doubtful in reading them.
    pub(super) fn match_files(
        &self,
        files: &[TableInput],
        matching: &Matching,
        monitor: Monitor,
    ) -> Result<(TripCounts, Vec<Warning>)> {
        if files.is_empty() {
            return Ok(Default::default());
        }
        monitor.stage("Reading tracks")?;
        let calendar = Calendar::new(&self.file.periods)?;
        let reader = self.reader(&Zoning::Ids, Some(&calendar), monitor).of_tracks();
        let mut log = TripReader { matching: Some(matching), ..reader }.read(files)?.log;
        // With no zones, no file has trips.
        log.warnings.retain(|warning| !warning.is(Code::FilesWithoutTrips));
        log.warnings.extend(log.pings.warnings());
        Ok((log.pings, log.warnings))
    }
}

/// The roads that a store's tracks are matched to. They are read when the first track is met.
pub(super) struct StudyRoads<'a> {
    study: &'a Study,
    zoning: &'a Zoning,
    monitor: Monitor<'a>,
    network: OnceLock<Result<Network>>,
}

impl<'a> StudyRoads<'a> {
    pub fn new(study: &'a Study, zoning: &'a Zoning, monitor: Monitor<'a>) -> Self {
        Self { study, zoning, monitor, network: OnceLock::new() }
    }

    /// A fault in the network does not keep trips out of the store.
    pub fn warning(&self) -> Option<Warning> {
        let error = self.network.get()?.as_ref().err()?;
        let message = format!(
            "The tracks were not matched, so the store has no sums of their links. The next `ingest` will try again. {error}"
        );
        Some(Warning::new(Code::TracksUnmatched, message))
    }
}

impl Roads for StudyRoads<'_> {
    fn network(&self) -> Option<&Network> {
        self.study.file.network.as_ref()?;
        let read = || {
            let network = self.study.roads(self.zoning, self.monitor)?;
            Matching::new(&network, false).check().map_err(|error| network.locate(error))?;
            Ok(network)
        };
        self.network.get_or_init(read).as_ref().ok()
    }

    fn sums(&self, matching: &Matching, take: &mut dyn FnMut(&[LinkHour]) -> Result<()>) -> Result<()> {
        link_hours(matching, take)
    }
}
