//! Reads some files into a batch, and puts its parts on the disk.

use std::path::PathBuf;

use serde_json::Value;

use super::links::{self, LinkHour};
use super::manifest::{Batch, LINKS, LinkPart, MatchedTracks, Part, Source, TRIPS};
use super::transaction::Transaction;
use crate::formats::table::TableInput;
use crate::observed::matching::Matching;
use crate::observed::travel_times::Date;
use crate::observed::trips::{Ingested, ReadLog, TripReader};
use crate::{Network, Result};

/// What tracks are matched to.
pub(crate) trait Roads: Sync {
    /// It is asked for only if a file has tracks. With none, no sums are kept.
    fn network(&self) -> Option<&Network>;
    /// Gives `take` the sums of all routes, some days at a time, each in order of link.
    fn sums(&self, matching: &Matching, take: &mut dyn FnMut(&[LinkHour]) -> Result<()>) -> Result<()>;
}

/// What to ingest, and how.
pub(crate) struct Job<'a> {
    pub reader: TripReader<'a>,
    /// The study's units and columns.
    pub read_as: &'a Value,
    pub files: &'a [PathBuf],
    /// Any of these among the files give sums of links, and no trips.
    pub tracks: &'a [PathBuf],
    pub forget: &'a [String],
    pub roads: &'a dyn Roads,
    /// Whether to trust the sizes and times of the files and the parts that it has seen.
    pub is_quick: bool,
}

/// A file that may be added to the store.
#[derive(Clone)]
pub(super) struct Candidate {
    pub path: PathBuf,
    pub source: Source,
    pub is_only_tracks: bool,
}

impl Candidate {
    pub fn name(&self) -> &str {
        &self.source.names[0]
    }
}

impl<'a> Job<'a> {
    pub(super) fn reader_of(&self, file: &Candidate) -> TripReader<'a> {
        if file.is_only_tracks { self.reader.of_tracks() } else { self.reader }
    }

    /// The network, if `group` has tracks to match to it.
    fn network_for(&self, group: &[Candidate]) -> Result<Option<&'a Network>> {
        let has_tracks = self.reader_of(&group[0]).holds_tracks(&TableInput::File(group[0].path.clone()))?;
        Ok(has_tracks.then(|| self.roads.network()).flatten())
    }
}

fn read(
    transaction: &Transaction,
    job: &Job,
    group: &[Candidate],
) -> Result<(Ingested, Option<MatchedTracks>)> {
    let network = job.network_for(group)?;
    let matching = network.map(|network| Matching::new(network, false));
    let files = Vec::from_iter(group.iter().map(|file| TableInput::File(file.path.clone())));
    let ingested = TripReader { matching: matching.as_ref(), ..job.reader_of(&group[0]) }.read(&files)?;
    let Some((network, matching)) = network.zip(matching) else { return Ok((ingested, None)) };

    matching.correct_positions()?;
    let mut matched = MatchedTracks::default();
    matched.add(&matching)?;
    job.roads.sums(&matching, &mut |rows| {
        let dates = || rows.iter().filter_map(|row| Date::of_day(row.hour.div_euclid(24)));
        let Some((first, last)) = dates().min().zip(dates().max()) else { return Ok(()) };
        let bytes = links::encode(network.links(), rows)?;
        let part = Part::new(LINKS, &group[0].source.sha256, matched.parts.len(), rows.len(), &bytes);
        transaction
            .stage(&part.file, &bytes)
            .map(|()| matched.parts.push(LinkPart { part, dates: [first, last] }))
    })?;
    Ok((ingested, Some(matched)))
}

/// There is no batch of files that are only tracks, unless they can be matched.
pub(super) fn stage(
    transaction: &Transaction,
    job: &Job,
    group: &[Candidate],
) -> Result<Option<(Batch, ReadLog)>> {
    if group[0].is_only_tracks && job.network_for(group)?.is_none() {
        return Ok(None);
    }
    let (Ingested { travel_times, mut log }, mut matched) = read(transaction, job, group)?;
    let (mut parts, mut days) = (Vec::new(), Default::default());
    if group[0].is_only_tracks {
        matched.iter_mut().for_each(|matched| matched.pings.append(log.pings.only_rejected()));
        log = ReadLog::default();
    } else {
        days = travel_times.dates().collect();
        travel_times.encode(|number, trips, bytes| {
            let part = Part::new(TRIPS, &group[0].source.sha256, number, trips, bytes);
            transaction.stage(&part.file, bytes).map(|()| parts.push(part))
        })?;
    }
    let ReadLog { trips, pings, warnings, .. } = log.clone();
    let batch = Batch {
        files: group.iter().map(|file| file.source.clone()).collect(),
        corrects: Vec::new(),
        read_as: job.read_as.clone(),
        has_datum_shifts: true,
        trips,
        pings,
        warnings,
        days,
        parts,
        matched,
    };
    Ok(Some((batch, log)))
}

/// The same for only the sums of links, if `group` has tracks.
pub(super) fn stage_links(
    transaction: &Transaction,
    job: &Job,
    group: &[Candidate],
) -> Result<Option<MatchedTracks>> {
    // These files were read once, so one that cannot be now was read with other settings.
    if !job.network_for(group).is_ok_and(|network| network.is_some()) {
        return Ok(None);
    }
    job.reader.monitor.stage(&format!("Matching {}", group[0].name()))?;
    Ok(read(transaction, job, group)?.1)
}
