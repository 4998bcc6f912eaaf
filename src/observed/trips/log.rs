//! What became of the rows that were read, and what was seen on the way.

use std::collections::{BTreeMap, BTreeSet};

use super::{Reason, TripCounts};
use crate::base::stats::median;
use crate::base::units::KM_PER_MILE;
use crate::base::words::{counted, distinct, listed};
use crate::{Code, Error, Result, Warning, ZoneId};

/// Streets make a trip a fifth to a half longer than the straight line. Beyond these, the unit is in doubt.
const USUAL_DETOURS: std::ops::Range<f64> = 0.9..1.8;
const TYPICAL_DETOUR: f64 = 1.25;
/// A file's unit of distance is judged from at least and at most this many trips.
const MIN_DETOURS: usize = 20;
pub(super) const MAX_DETOURS: usize = 2000;
/// The rows of a full sheet, in old and new workbooks, less the header.
const FULL_SHEETS: [u64; 2] = [65_535, 1_048_575];

/// What became of some files' rows, and how they were read.
#[derive(Clone, Default)]
pub(crate) struct ReadLog {
    /// The rows of trip files, and the trips that were cut from pings.
    pub trips: TripCounts,
    pub pings: TripCounts,
    pub warnings: Vec<Warning>,
    /// Each way in which files were read, with how many were.
    pub layouts: BTreeMap<Layout, usize>,
    /// The cells of the first row that was rejected for each reason. They may be private, so they are never saved.
    pub examples: BTreeMap<Reason, String>,
    pub evidence: Evidence,
}

/// What the checks of plausibility need to know of the files. A store keeps none of it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Evidence {
    /// Whether only the first rows of each file were read.
    pub is_sample: bool,
    /// The longitudes and latitudes of some trips' starts.
    pub starts: Vec<[f64; 2]>,
    /// Some ends of trips, each with its zone.
    pub places: Vec<(ZoneId, [f64; 2])>,
    /// By file, and by hour from 1970: about how many trips start in it.
    pub hours: BTreeMap<String, BTreeMap<i32, u64>>,
    /// The zone ids that the rows name, whether their trips were kept or not.
    pub ids: BTreeSet<ZoneId>,
    /// The keys of `columns` whose names no file has, and those names.
    pub absent_columns: Vec<(&'static str, String)>,
}

/// What one file gave.
#[derive(Default)]
pub(super) struct FileLog {
    /// Its rows, and those kept as trips or pings.
    pub read: u64,
    pub kept: u64,
    pub detours: Vec<f64>,
    pub is_cut_short: bool,
}

/// What each column that is used holds, and its name.
pub(crate) type Layout = Vec<(&'static str, String)>;

pub(super) fn file_warnings(files: BTreeMap<String, FileLog>) -> Vec<Warning> {
    let mut warnings = Vec::new();
    let mut without_trips = Vec::new();
    let mut doubtful = Vec::new();
    let mut cut_short = Vec::new();
    for (name, FileLog { read, kept, detours, is_cut_short }) in files {
        cut_short.extend((is_cut_short || FULL_SHEETS.contains(&read)).then(|| name.clone()));
        let is_judged = detours.len() >= MIN_DETOURS;
        let detour = median(detours).filter(|detour| is_judged && !USUAL_DETOURS.contains(detour));
        doubtful.extend(detour.map(|detour| (name.clone(), detour)));
        without_trips.extend((kept == 0).then_some(name));
    }
    if let Some((_, detour)) = doubtful.first() {
        let mistakes = [
            ("miles taken for km", 1.0 / KM_PER_MILE),
            ("km taken for miles", KM_PER_MILE),
            ("metres or feet taken for a longer unit", 2000.0),
            ("a longer unit taken for metres or feet", 0.001),
        ];
        let miss = |factor: f64| (detour / factor / TYPICAL_DETOUR).ln().abs();
        let likeliest = mistakes
            .into_iter()
            .min_by(|&(_, a), &(_, b)| miss(a).total_cmp(&miss(b)))
            .map_or("", |(mistake, _)| mistake);
        let files = listed(doubtful.iter().map(|(name, _)| name), 3);
        let message = format!(
            "In {files}, a trip's distance is typically {detour:.2} times the straight line. That looks like {likeliest}: set `distance_unit` under [trips]."
        );
        warnings.push(Warning::new(Code::DistanceUnit, message));
    }
    if !cut_short.is_empty() {
        let message = format!(
            "Stops within a row, in an error message, or at the last row of a spreadsheet: {}. Download or export it again.",
            listed(cut_short, 3)
        );
        warnings.push(Warning::new(Code::DownloadIncomplete, message));
    }
    if !without_trips.is_empty() {
        let files = counted(without_trips.len(), "file");
        let message = format!("No trip was kept from {files} ({}).", listed(without_trips, 3));
        warnings.push(Warning::new(Code::FilesWithoutTrips, message));
    }
    warnings
}

impl ReadLog {
    /// Adds the rows and the evidence of files that were read after these.
    pub fn append(&mut self, later: Self) {
        self.trips.append(later.trips);
        self.pings.append(later.pings);
        self.warnings.extend(later.warnings);
        self.note_examples(later.examples);
        self.evidence.starts.extend(later.evidence.starts);
        self.evidence.places.extend(later.evidence.places);
        self.evidence.hours.extend(later.evidence.hours);
        self.evidence.ids.extend(later.evidence.ids);
    }

    pub(super) fn note_examples(&mut self, later: BTreeMap<Reason, String>) {
        self.examples = later.into_iter().chain(std::mem::take(&mut self.examples)).collect();
    }

    /// Everything that qualifies the trips, or an error if there are none.
    pub fn check(&self) -> Result<Vec<Warning>> {
        if self.trips.kept > 0 {
            return Ok(distinct(
                self.warnings.iter().cloned().chain(self.pings.warnings()).chain(self.trips.warnings()),
            ));
        }
        let (counts, noun) = if self.trips.read == 0 { (&self.pings, "ping") } else { (&self.trips, "row") };
        let rejected = counts.by_size();
        let Some((commonest, first)) = rejected.first() else {
            return Err(Error::new(
                "no usable trips: there are no rows",
                "Check that the download or the query is complete",
            ));
        };
        let reasons: Vec<String> = rejected
            .iter()
            .map(|(reason, rejected)| format!("{} {}", rejected.rows, reason.name()))
            .collect();
        let cause = self.warnings.iter().find(|warning| match commonest {
            Reason::TooFast | Reason::TooSlow => warning.is(Code::DistanceUnit),
            Reason::BetweenTrips => warning.is(Code::SinglePings),
            _ => false,
        });
        let cells = self.examples.get(commonest).map(|cells| format!(", where {cells}")).unwrap_or_default();
        let remedy = cause.map_or(commonest.remedy(), |warning| warning.message.trim_end_matches('.'));
        Err(Error::new(
            format!("no usable trips among {} ({})", counted(counts.read as usize, noun), reasons.join(", ")),
            format!("See {}{cells}. {remedy}", first.first),
        ))
    }
}
