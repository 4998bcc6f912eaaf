//! `_manifest.json`: what a store holds, and how its trips were made.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::path::{Component, Path, PathBuf};

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use crate::base::hash::hex;
use crate::base::paths::portable;
use crate::base::words::listed;
use crate::city::zones::{Zones, Zoning};
use crate::formats::crs::Crs;
use crate::observed::travel_times::Date;
use crate::observed::trips::{Cleaning, PingSettings, TripCounts};
use crate::{Code, Error, ErrorKind, Result, Warning};

/// The version of the manifest and of the parts that it lists. Version 2 adds the sums of links. A store that has none
/// stays at 1, which earlier releases can open.
const FORMAT_VERSION: u64 = 2;
const WITHOUT_LINKS: u64 = 1;
pub(crate) const REBUILD: &str =
    "To rebuild it, run `alphamax ingest` on all its files with a new folder as --store.";
/// pandas and Spark skip a file whose name starts with an underscore.
pub(super) const MANIFEST: &str = "_manifest.json";

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Manifest {
    format_version: u64,
    pub basis: Basis,
    /// In order of their first file's name.
    pub batches: Vec<Batch>,
    /// The parts that the last change replaced. No other file is ever deleted.
    pub(super) retired: Vec<String>,
}

/// What must be the same for trips to be pooled.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Basis {
    pub zones: Value,
    pub timezone: Option<String>,
    pub cleaning: Cleaning,
    pub pings: PingSettings,
}

/// One file of trips, or files of pings that were cut into trips together.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Batch {
    pub files: Vec<Source>,
    /// The hashes of the files that these have replaced.
    pub corrects: Vec<String>,
    /// The study's units and columns.
    pub read_as: Value,
    /// Whether its coordinates had the registry's datum shifts.
    #[serde(default)]
    pub has_datum_shifts: bool,
    pub trips: TripCounts,
    pub pings: TripCounts,
    pub warnings: Vec<Warning>,
    /// The trips on each date.
    pub days: BTreeMap<Date, u64>,
    pub parts: Vec<Part>,
    /// If its tracks were matched to a network.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub matched: Option<MatchedTracks>,
}

/// What became of a batch's tracks.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct MatchedTracks {
    pub tracks: TripCounts,
    pub pings: TripCounts,
    pub breaks: u64,
    pub is_snapped: bool,
    /// The routes that start on each date.
    pub days: BTreeMap<Date, u64>,
    pub parts: Vec<LinkPart>,
}

/// Its `trips` are rows of sums.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct LinkPart {
    #[serde(flatten)]
    pub part: Part,
    /// The first and the last.
    pub dates: [Date; 2],
}

impl LinkPart {
    pub fn meets(&self, days: &RangeInclusive<i32>) -> bool {
        self.dates[0].day() <= *days.end() && *days.start() <= self.dates[1].day()
    }
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Source {
    /// Each name under which it has been seen, from the study's folder.
    pub names: Vec<String>,
    pub bytes: u64,
    pub sha256: String,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Part {
    pub file: String,
    pub trips: u64,
    pub bytes: u64,
    pub sha256: String,
}

/// How the names of parts start and end. No pattern that finds the trips finds the links' sums.
pub(super) const TRIPS: [&str; 2] = ["trips-", ".parquet"];
pub(super) const LINKS: [&str; 2] = ["_links-", ".pq"];

pub(super) fn is_part_name(name: &str) -> bool {
    let middle =
        [TRIPS, LINKS].into_iter().find_map(|[start, end]| name.strip_prefix(start)?.strip_suffix(end));
    middle.is_some_and(|middle| middle.bytes().all(|byte| byte.is_ascii_hexdigit() || byte == b'-'))
}

impl Manifest {
    pub fn new(basis: Basis) -> Self {
        Self { format_version: WITHOUT_LINKS, basis, batches: Vec::new(), retired: Vec::new() }
    }

    /// Puts the batches in order, and takes the version that they need.
    pub(super) fn settle(&mut self) {
        self.batches.sort_by(|a, b| (a.name(), &a.files[0].sha256).cmp(&(b.name(), &b.files[0].sha256)));
        if self.batches.iter().any(|batch| batch.matched.is_some()) {
            self.format_version = FORMAT_VERSION;
        }
    }

    /// The hashes of the parts that have anything on these `days`.
    pub fn hashes_on(&self, days: &RangeInclusive<i32>) -> Vec<&str> {
        let of_trips = self.batches.iter().filter(|batch| batch.meets(days)).flat_map(|batch| &batch.parts);
        let of_links =
            self.batches.iter().flat_map(|batch| &batch.matched).flat_map(|matched| &matched.parts);
        let parts = of_trips.chain(of_links.filter(|each| each.meets(days)).map(|each| &each.part));
        parts.map(|part| part.sha256.as_str()).collect()
    }

    /// The trips on each date.
    pub fn days(&self) -> impl Iterator<Item = (Date, u64)> {
        self.batches.iter().flat_map(|batch| &batch.days).map(|(&date, &trips)| (date, trips))
    }

    /// None if the folder has none.
    pub fn read(folder: &Path) -> Result<Option<Self>> {
        let path = folder.join(MANIFEST);
        let bytes = match std::fs::read(&path) {
            Err(cause) if cause.kind() == std::io::ErrorKind::NotFound => return Ok(None),
            read => read.map_err(|cause| Error::reading(&path, cause))?,
        };
        let damaged = |cause: Box<dyn std::error::Error + Send + Sync>| {
            Error::damaged("is damaged", cause, "Restore it, or ingest the trips into a new store")
                .in_file(&path)
        };
        let whole: Value = serde_json::from_slice(&bytes).map_err(|cause| damaged(cause.into()))?;
        if let Some(version) = whole["format_version"].as_u64().filter(|&version| version > FORMAT_VERSION) {
            return Err(Error::newer_format(&path, version));
        }
        let manifest: Self = serde_json::from_value(whole).map_err(|cause| damaged(cause.into()))?;
        let names_are_ours = manifest.part_names().chain(&manifest.retired).all(|name| is_part_name(name));
        if !names_are_ours || !manifest.batches.iter().all(Batch::counts_agree) {
            return Err(damaged("its parts and its counts do not agree".into()));
        }
        Ok(Some(manifest))
    }

    /// Says so if some files' coordinates were read without the datum shift that they need.
    pub fn misplaced_warning(&self) -> Option<Warning> {
        let lacks_shift = |batch: &&Batch| {
            !batch.has_datum_shifts
                && batch.read_as["crs"]
                    .as_str()
                    .is_some_and(|crs| Crs::parse(crs).is_ok_and(|crs| crs.needs_registry()))
        };
        let names: Vec<&str> = self.batches.iter().filter(lacks_shift).map(Batch::name).collect();
        let message = format!(
            "The store placed the trips of {} without their datum shift, so some are in the wrong zones. {REBUILD}",
            listed(&names, 3)
        );
        (!names.is_empty()).then(|| Warning::new(Code::StoreMisplaced, message))
    }

    pub fn parts(&self) -> impl Iterator<Item = &Part> {
        self.batches.iter().flat_map(Batch::all_parts)
    }

    pub(super) fn part_names(&self) -> impl Iterator<Item = &String> {
        self.parts().map(|part| &part.file)
    }

    pub fn parts_by_batch(&self) -> impl Iterator<Item = (&Batch, &Part)> {
        self.batches.iter().flat_map(|batch| batch.all_parts().map(move |part| (batch, part)))
    }
}

impl Batch {
    pub fn name(&self) -> &str {
        self.files.first().and_then(|file| file.names.first()).map_or("", String::as_str)
    }

    /// Those of its trips, and those of its links' sums.
    pub fn all_parts(&self) -> impl Iterator<Item = &Part> {
        self.parts.iter().chain(self.matched.iter().flat_map(|matched| &matched.parts).map(|each| &each.part))
    }

    /// The trips on each date or, if it has only tracks, the routes.
    pub fn dated(&self) -> &BTreeMap<Date, u64> {
        self.matched.as_ref().filter(|_| self.days.is_empty()).map_or(&self.days, |matched| &matched.days)
    }

    fn size(&self) -> u64 {
        self.dated().values().sum()
    }

    /// Whether a study of these `days` reads it. One with nothing on any date is always counted.
    pub fn meets(&self, days: &RangeInclusive<i32>) -> bool {
        self.dated().is_empty() || self.dated().keys().any(|date| days.contains(&date.day()))
    }

    pub fn has_name(&self, name: &str) -> bool {
        self.files.iter().flat_map(|file| &file.names).any(|own| own == name)
    }

    /// Whether it holds that file, or a correction of it.
    pub fn covers(&self, sha256: &str) -> bool {
        self.files.iter().map(|file| &file.sha256).chain(&self.corrects).any(|own| own == sha256)
    }

    /// The trips that could be the same in both, going by their dates.
    fn in_common(&self, other: &Self) -> u64 {
        self.dated().iter().filter_map(|(day, &trips)| Some(trips.min(*other.dated().get(day)?))).sum()
    }

    /// Whether half the smaller one's trips lie on dates of both. Most files have a few stray dates.
    pub fn shares_dates(&self, other: &Self) -> bool {
        self.in_common(other) >= self.size().min(other.size()).div_ceil(2).max(1)
    }

    /// Whether it has the same file name and dates, or nearly the same count of trips on every date.
    pub fn looks_like(&self, other: &Self) -> bool {
        let has_same_name = self.name().rsplit('/').next() == other.name().rsplit('/').next();
        let most = self.size().max(other.size());
        self.days.is_empty() == other.days.is_empty()
            && self.shares_dates(other)
            && (has_same_name || self.in_common(other) >= most - most / 100)
    }

    fn counts_agree(&self) -> bool {
        let is_all = |counts: &mut dyn Iterator<Item = u64>| {
            counts.map(u128::from).sum::<u128>() == u128::from(self.trips.kept)
        };
        !self.files.is_empty()
            && self.files.iter().all(|file| !file.names.is_empty())
            && is_all(&mut self.parts.iter().map(|part| part.trips))
            && is_all(&mut self.days.values().copied())
    }
}

impl Basis {
    pub fn describe(zoning: &Zoning) -> Value {
        match zoning {
            Zoning::Ids => "ids".into(),
            Zoning::Grid(grid) => json!(grid),
            Zoning::Polygons(zones) => Self::describe_polygons(zones),
        }
    }

    /// Polygons are known by their ids and shapes, to a centimetre, whatever file they came from.
    pub fn describe_polygons(zones: &Zones) -> Value {
        let mut hasher = Sha256::new();
        for (id, shape) in zones.ids().iter().zip(&zones.shapes) {
            hasher.update(format!("{id}\n"));
            for point in geo::CoordsIter::coords_iter(shape) {
                for degrees in [point.x, point.y] {
                    hasher.update(((degrees * 1e7).round() as i64).to_le_bytes());
                }
            }
        }
        json!({"polygons": zones.len(), "sha256": hex(hasher.finalize())})
    }

    /// Refuses `other` unless it is the same as this, which is the store's.
    pub fn require_same(&self, other: &Self, store: &Path) -> Result<()> {
        let own = json!(self);
        let other = json!(other);
        let names = [
            ("zones", "the zones have"),
            ("timezone", "the time zone has"),
            ("cleaning", "the cleaning has"),
            ("pings", "the cleaning of pings has"),
        ];
        let changes: Vec<String> = (names.into_iter().filter(|(key, _)| own[key] != other[key]))
            .map(|(key, name)| {
                format!("{name} changed (`{key}` is {} in the store, and now {})", own[key], other[key])
            })
            .collect();
        if changes.is_empty() {
            return Ok(());
        }
        Err(Error::conflict(changes.join("; "), "Trips that were made in different ways cannot be pooled. Go back to the store's settings, or ingest all the files into a new store").in_file(store))
    }
}

pub(super) fn manifest_of(folder: &Path) -> Result<Manifest> {
    Manifest::read(folder)?.ok_or_else(|| {
        let remedy = "Check the path, or make one with `alphamax ingest`";
        Error::new(format!("is no store: it has no {MANIFEST}"), remedy)
            .of_kind(ErrorKind::NotFound)
            .in_file(folder)
    })
}

/// A file as a store knows it: from the study's folder, and the same on every system.
pub(crate) fn name_of(path: &Path, base: &Path) -> String {
    let [path, base] = [path, &base.join(".")].map(|path| {
        let mut plain = PathBuf::new();
        for step in std::path::absolute(path).unwrap_or_else(|_| path.to_owned()).components() {
            if step != Component::ParentDir || !plain.pop() {
                plain.push(step);
            }
        }
        plain
    });
    portable(path.strip_prefix(base).unwrap_or(&path))
}

pub(crate) fn is_store(folder: &Path) -> bool {
    folder.join(MANIFEST).exists()
}
