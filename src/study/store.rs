//! A study's dealings with a store: adding its files to one, and reading its trips from one.

use std::path::{Path, PathBuf};

use super::Study;
use super::tracks::StudyRoads;
use crate::base::hash::Input;
use crate::base::paths;
use crate::base::progress::Monitor;
use crate::base::units::great_circle_km;
use crate::base::words::listed;
use crate::city::zones::{Zones, Zoning};
use crate::formats::crs::MAX_ERROR_METRES;
use crate::observed::store::{self, Basis, Ingestion, Job, Manifest, Store, Stored};
use crate::observed::travel_times::Calendar;
use crate::observed::trips::Ingested;
use crate::{Code, Error, Observer, Result, Warning};

/// The zones as a store has them. One of the first stores may have them as they were read then, and keeps them so, since trips
/// that were placed in two ways cannot be pooled.
pub(super) fn zoning_of(
    zones: Zones,
    stored: Option<&Manifest>,
    as_first_stored: impl FnOnce() -> Option<Zones>,
) -> Zoning {
    let is_stored =
        |zones: &Zones| stored.is_none_or(|manifest| manifest.basis.zones == Basis::describe_polygons(zones));
    let Some(mut earlier) = (!is_stored(&zones)).then(as_first_stored).flatten().filter(is_stored) else {
        return Zoning::Polygons(zones.into());
    };
    let metres = (0..zones.len().min(earlier.len()))
        .map(|zone| 1000.0 * great_circle_km(zones.centre(zone), earlier.centre(zone)))
        .fold(0.0, f64::max);
    let fault = if zones.ids() != earlier.ids() {
        Some("has its zones under ids that were rounded or garbled".to_owned())
    } else {
        (metres > MAX_ERROR_METRES)
            .then(|| format!("placed its zones up to {metres:.0} m off, for want of a datum shift"))
    };
    let warning = fault.map(|fault| {
        let message =
            format!("The store {fault}. They are kept so, since its trips are in them. {}", store::REBUILD);
        Warning::new(Code::StoreMisplaced, message)
    });
    earlier.warnings = warning.into_iter().chain(zones.warnings).collect();
    Zoning::Polygons(earlier.into())
}

impl Study {
    /// Adds the study's trip files to a store, whole or not at all. It skips a file that the store has seen under
    /// any name, and a corrected file replaces its earlier trips. Trips of every date are kept. If the study has a
    /// network, any tracks are matched, and the store keeps each link's sums.
    ///
    /// ```
    /// # let folder = tempfile::tempdir()?;
    /// let study = alphamax::Study::read(alphamax::demo::write(&folder)?)?;
    /// let mut ingestion = alphamax::store::Ingestion::default();
    /// ingestion.store = Some(folder.path().join("store"));
    /// assert_eq!(study.ingest(&ingestion, &|_| {})?.added.len(), 5); // Four of trips, and one of tracks.
    /// assert_eq!(study.ingest(&ingestion, &|_| {})?.skipped.len(), 5);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn ingest(&self, ingestion: &Ingestion, observer: Observer) -> Result<Stored> {
        self.add_to_store(ingestion, false, self.monitor(observer))
    }

    /// If it `is_quick`, a file or a part whose size and time have not changed is not read again.
    pub(super) fn add_to_store(
        &self,
        ingestion: &Ingestion,
        is_quick: bool,
        monitor: Monitor,
    ) -> Result<Stored> {
        self.naming_study_file(|| {
            self.require_trips()?;
            if self.memory.trips.is_some() && ingestion.files.is_empty() {
                return Err(Error::setting(
                    "a store takes files, and the study has its trips in memory",
                    "Write them to a Parquet file, and ingest that",
                ));
            }
            let folder = ingestion.store.as_ref().or(self.file.trips.store.as_ref());
            let folder = folder.ok_or_else(|| {
                Error::setting("no store is named", "Add --store, or `store` under [trips]")
            })?;
            let trips = &self.file.trips;
            let mut tracks = trips.find_tracks(self.base()).unwrap_or_default();
            let mut files = match &ingestion.files[..] {
                [] if trips.files.is_empty() && tracks.is_empty() && ingestion.forget.is_empty() => {
                    return Err(Error::setting(
                        "there are no files to ingest",
                        "Add `files` under [trips], or name them after the study",
                    ));
                }
                // The files may have gone since they were ingested.
                [] if !ingestion.forget.is_empty() => {
                    self.file.trips.find_files(self.base()).unwrap_or_default()
                }
                [] => self.file.trips.find_files(self.base())?,
                files => files.iter().flat_map(|file| paths::expanded(file)).collect(),
            };
            let of_trips = trips.find_files(self.base()).unwrap_or_default();
            tracks.retain(|path| !of_trips.contains(path));
            files.extend(tracks.iter().filter(|_| ingestion.files.is_empty()).cloned());
            let zoning = self.zoning_for(Some(folder), monitor)?;
            let mut read_as = self.file.written["trips"].clone();
            read_as.as_object_mut().into_iter().for_each(|keys| {
                keys.retain(|key, _| {
                    !["files", "tracks", "store", "timezone", "pings"].contains(&key.as_str())
                })
            });
            let roads = StudyRoads::new(self, &zoning, monitor);
            let job = Job {
                reader: self.reader(&zoning, None, monitor),
                read_as: &read_as,
                files: &files,
                tracks: &tracks,
                forget: &ingestion.forget,
                roads: &roads,
                is_quick,
            };
            let mut stored = store::ingest(folder, self.basis(&zoning), &job)?;
            stored.warnings.extend(roads.warning());
            stored.warnings.extend(self.of_trips(&stored.evidence, None, &zoning));
            Ok(stored)
        })
    }

    fn basis(&self, zoning: &Zoning) -> Basis {
        let trips = &self.file.trips;
        Basis {
            zones: Basis::describe(zoning),
            timezone: trips.timezone.clone(),
            cleaning: self.file.cleaning,
            pings: trips.pings,
        }
    }

    /// The store's trips, their files, and how they were made. Whatever the study says of that must be so.
    pub(super) fn read_store(
        &self,
        folder: &Path,
        zoning: &Zoning,
        monitor: Monitor,
    ) -> Result<(Ingested, Vec<Input>, Basis)> {
        let store = Store::open(folder)?;
        let own = self.basis(zoning);
        let written = &self.file.written;
        let basis = store.manifest.basis.clone();
        let stated = Basis {
            zones: if self.file.zones.is_some() { own.zones } else { basis.zones.clone() },
            timezone: own.timezone.or(basis.timezone.clone()),
            cleaning: if written["cleaning"].is_null() { basis.cleaning } else { own.cleaning },
            pings: if written["trips"]["pings"].is_null() { basis.pings } else { own.pings },
        };
        basis.require_same(&stated, folder)?;
        let (mut ingested, inputs) = store.read(Calendar::new(&self.file.periods)?, monitor)?;
        let files = self.file.trips.find_files(self.base()).unwrap_or_default();
        ingested.log.warnings.extend(self.not_ingested(&files, &store));
        Ok((ingested, inputs, basis))
    }

    fn not_ingested(&self, files: &[PathBuf], store: &Store) -> Option<Warning> {
        let named = files.iter().map(|path| (path, store::name_of(path, self.base())));
        let lacking: Vec<String> =
            named.filter(|(path, name)| store.holder(path, name).is_none()).map(|(_, name)| name).collect();
        let names = listed(&lacking, 3);
        let message =
            format!("The trips come from the store, which lacks {names}. Run `alphamax ingest` first.");
        (!lacking.is_empty()).then(|| Warning::new(Code::NotIngested, message))
    }
}
