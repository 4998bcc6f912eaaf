//! `_manifest.json`: what a store holds, and how its trips were made.

use std::collections::BTreeMap;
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

/// The version of the manifest and of the parts that it lists.
const FORMAT_VERSION: u64 = 1;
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

pub(super) fn is_part_name(name: &str) -> bool {
    let middle = name.strip_prefix("trips-").and_then(|rest| rest.strip_suffix(".parquet"));
    middle.is_some_and(|middle| middle.bytes().all(|byte| byte.is_ascii_hexdigit() || byte == b'-'))
}

impl Manifest {
    pub fn new(basis: Basis) -> Self {
        Self { format_version: FORMAT_VERSION, basis, batches: Vec::new(), retired: Vec::new() }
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
        self.batches.iter().flat_map(|batch| &batch.parts)
    }

    pub(super) fn part_names(&self) -> impl Iterator<Item = &String> {
        self.parts().map(|part| &part.file)
    }

    pub fn parts_by_batch(&self) -> impl Iterator<Item = (&Batch, &Part)> {
        self.batches.iter().flat_map(|batch| batch.parts.iter().map(move |part| (batch, part)))
    }

    pub fn sources(&self) -> impl Iterator<Item = &Source> {
        self.batches.iter().flat_map(|batch| &batch.files)
    }
}

impl Batch {
    pub fn name(&self) -> &str {
        self.files.first().and_then(|file| file.names.first()).map_or("", String::as_str)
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
        self.days.iter().filter_map(|(day, &trips)| Some(trips.min(*other.days.get(day)?))).sum()
    }

    /// Whether half the smaller one's trips lie on dates of both. Most files have a few stray dates.
    pub fn shares_dates(&self, other: &Self) -> bool {
        self.in_common(other) >= self.trips.kept.min(other.trips.kept).div_ceil(2).max(1)
    }

    /// Whether it has the same file name and dates, or nearly the same count of trips on every date.
    pub fn looks_like(&self, other: &Self) -> bool {
        let has_same_name = self.name().rsplit('/').next() == other.name().rsplit('/').next();
        let most = self.trips.kept.max(other.trips.kept);
        self.shares_dates(other) && (has_same_name || self.in_common(other) >= most - most / 100)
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
