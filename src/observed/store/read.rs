//! A store's trips, over some dates.

use std::collections::HashMap;
use std::fs::File;
use std::path::{Path, PathBuf};

use super::manifest::{Batch, MANIFEST, Manifest, Part, Source, manifest_of};
use super::parts::{LOCK, check_size, part_bytes};
use crate::base::hash::{Input, sha256};
use crate::base::progress::Monitor;
use crate::base::{parallel, paths};
use crate::observed::travel_times::{Calendar, Collector, decode};
use crate::observed::trips::{Ingested, ReadLog, TripCounts, select};
use crate::{Error, Progress, Result, ZoneId};

/// Each thread holds a part in memory.
const MAX_THREADS: usize = 8;

/// No writer changes it while it is open.
pub(crate) struct Store {
    pub(super) folder: PathBuf,
    pub manifest: Manifest,
    _lock: Option<File>,
}

impl Store {
    pub fn open(folder: &Path) -> Result<Self> {
        // A copy may have no lock, and a part that changes under us is caught by its hash.
        let lock = File::open(folder.join(LOCK)).ok().filter(|lock| lock.lock_shared().is_ok());
        Ok(Self { folder: folder.to_owned(), manifest: manifest_of(folder)?, _lock: lock })
    }

    /// The batch that holds the file that it would call `name`, or a correction of it.
    pub fn holder(&self, path: &Path, name: &String) -> Option<&Batch> {
        // Hashing years of files would be slow, so one that is older than the manifest is matched by its name and size.
        let changed = |path: &Path| paths::metadata(path).and_then(|file| file.modified()).ok();
        let is_it = |source: &Source| {
            source.names.contains(name) && paths::metadata(path).is_ok_and(|file| file.len() == source.bytes)
        };
        let batches = &self.manifest.batches;
        let listed = batches.iter().find(|batch| batch.files.iter().any(is_it));
        listed.filter(|_| changed(path) < changed(&self.folder.join(MANIFEST))).or_else(|| {
            let hash = sha256(path).ok()?;
            batches.iter().find(|batch| batch.covers(&hash))
        })
    }

    /// The trips that `calendar` selects, and the files that they came from. A file with none is not counted as read.
    pub fn read(&self, calendar: Calendar, monitor: Monitor) -> Result<(Ingested, Vec<Input>)> {
        let is_wanted = |batch: &Batch| batch.meets(&calendar.days);
        let mut log = ReadLog::default();
        log.warnings.extend(self.manifest.misplaced_warning());
        let mut inputs = Vec::new();
        for batch in self.manifest.batches.iter().filter(|batch| is_wanted(batch)) {
            // The kept rows are counted again as they are read.
            log.trips.append(TripCounts {
                read: batch.trips.read.saturating_sub(batch.trips.kept),
                kept: 0,
                ..batch.trips.clone()
            });
            log.pings.append(batch.pings.clone());
            log.warnings.extend_from_slice(&batch.warnings);
            inputs.extend(batch.files.iter().map(|file| Input {
                file: file.names.join(", "),
                bytes: file.bytes,
                sha256: Some(file.sha256.clone()),
            }));
        }
        let parts = self
            .manifest
            .batches
            .iter()
            .flat_map(|batch| batch.parts.iter().map(move |part| Ok((batch, part))));
        let work = |(batch, part): (&'_ Batch, &'_ Part)| {
            let path = self.folder.join(&part.file);
            if is_wanted(batch) {
                return Ok((batch.name().to_owned(), decode(&path, part_bytes(&self.folder, batch, part)?)?));
            }
            check_size(&self.folder, batch, part).map(|()| Default::default())
        };
        let mut zones = Vec::<ZoneId>::new();
        let mut known = HashMap::new();
        let mut collector = Collector::default();
        parallel::in_order(rayon::current_num_threads().min(MAX_THREADS), parts, work, |(name, pairs)| {
            for (ends, trips) in pairs {
                let pair = ends.map(|zone| {
                    *known.entry(zone).or_insert_with_key(|zone| {
                        zones.push(zone.clone());
                        zones.len() as u32 - 1
                    })
                });
                for trip in trips {
                    match select(&calendar, &trip) {
                        Ok(()) => collector.add(pair, trip).map(|()| log.trips.keep())?,
                        Err(reason) => log.trips.reject(reason, || name.clone()),
                    }
                }
            }
            monitor.report(Progress::Rows(log.trips.read))
        })?;
        if log.trips.read == 0 {
            let remedy = "Check `from` and `to` under [periods]";
            return Err(
                Error::new("the store has no trips on the study's dates", remedy).in_file(&self.folder)
            );
        }
        Ok((Ingested { travel_times: collector.finish(&zones, calendar), log }, inputs))
    }
}
