//! Adds files to a store: which are new, which correct earlier ones, and which it has seen.

use std::path::Path;

use serde_json::Value;

use super::hashes::Hashes;
use super::manifest::{Basis, Batch, Source};
use super::stage::{Candidate, Job, stage, stage_links};
use super::transaction::Transaction;
use super::{Stored, name_of};
use crate::base::parallel;
use crate::base::words::{counted, listed};
use crate::observed::trips::ReadLog;
use crate::{Code, Error, Result, Warning};

pub(crate) fn ingest(folder: &Path, basis: Basis, job: &Job) -> Result<Stored> {
    let &Job { reader, read_as, files, tracks, forget, is_quick, .. } = job;
    reader.monitor.stage("Looking for new files")?;
    let known = if is_quick { Hashes::read(folder) } else { Hashes::default() };
    let (candidates, hashes): (Vec<_>, _) =
        parallel::map(rayon::current_num_threads(), files.iter(), |path| {
            reader.monitor.check()?;
            let name = name_of(path, reader.base);
            let hashed = known.of(path, &name)?;
            let source =
                Source { names: vec![name.clone()], bytes: hashed.bytes, sha256: hashed.sha256.clone() };
            let is_only_tracks = tracks.iter().any(|other| name_of(other, reader.base) == name);
            Ok((Candidate { path: path.clone(), source, is_only_tracks }, (name, hashed)))
        })?
        .into_iter()
        .unzip();
    reader.monitor.stage("Waiting for the store")?;
    let mut transaction = Transaction::begin(folder, basis)?;
    let mut stored = Stored::default();
    if let Some(name) =
        forget.iter().find(|name| !transaction.manifest.batches.iter().any(|batch| batch.has_name(name)))
    {
        let known = listed(transaction.manifest.batches.iter().map(Batch::name), 3);
        let problem = format!("holds no file \"{name}\" to forget; it has {known}");
        return Err(Error::setting(problem, "Give the name as the manifest has it").in_file(folder));
    }
    let forgotten = transaction.remove(|batch| forget.iter().any(|name| batch.has_name(name)));
    stored.forgotten =
        forgotten.into_iter().flat_map(|batch| batch.files).flat_map(|file| file.names).collect();
    transaction.verify(is_quick)?;

    // A vehicle's pings may lie in several files, so those are read together.
    let mut groups = Vec::new();
    let mut pings = [Vec::new(), Vec::new()];
    let mut log = ReadLog::default();
    for candidate in new_files(&mut transaction, &candidates, read_as, &mut stored) {
        if job.reader_of(&candidate).holds_pings(&candidate.path)? {
            pings[usize::from(candidate.is_only_tracks)].push(candidate)
        } else {
            groups.push(vec![candidate])
        }
    }
    for mut pings in pings.into_iter().filter(|pings| !pings.is_empty()) {
        pings.extend(files_read_together(&transaction, &pings, &candidates)?);
        groups.push(pings);
    }
    let first = groups.iter().flatten().find(|file| !file.is_only_tracks).map(|file| file.path.clone());
    for group in groups {
        reader.monitor.stage(&format!("Reading {}", group[0].name()))?;
        if let Some((batch, own)) = stage(&transaction, job, &group)? {
            log.append(own);
            add_batch(&mut transaction, batch, &group[0].path, &mut stored)?;
        }
    }
    if let Some(first) = first {
        stored.warnings.extend(log.check().map_err(|error| error.in_file(&first))?);
    }
    // A store may have files from before the study had a network, or from a release that kept no sums.
    for index in 0..transaction.manifest.batches.len() {
        let batch = &transaction.manifest.batches[index];
        let held =
            |source: &Source| candidates.iter().find(|file| file.source.sha256 == source.sha256).cloned();
        let group: Option<Vec<Candidate>> = batch.files.iter().map(held).collect();
        if let Some(group) = group.filter(|_| batch.matched.is_none()) {
            let matched = stage_links(&transaction, job, &group)?;
            stored
                .matched
                .extend(group.iter().filter(|_| matched.is_some()).map(|file| file.name().to_owned()));
            transaction.manifest.batches[index].matched = matched;
        }
    }
    stored.warnings.extend(transaction.manifest.misplaced_warning());
    if is_quick && known.0 != hashes {
        Hashes(hashes).write(folder);
    }
    reader.monitor.check()?;
    Ok(Stored { rows: log.trips, evidence: log.evidence, trips: transaction.commit()?, ..stored })
}

/// The files to read, each once. The store notes any new name of a file that it holds.
fn new_files(
    transaction: &mut Transaction,
    candidates: &[Candidate],
    read_as: &Value,
    stored: &mut Stored,
) -> Vec<Candidate> {
    let mut fresh = Vec::<Candidate>::new();
    let mut read_otherwise = Vec::new();
    // The first stores noted the files of tracks among the settings.
    let is_read_as = |batch: &Batch| {
        let mut own = batch.read_as.clone();
        own.as_object_mut().map(|keys| keys.remove("tracks"));
        own == *read_as
    };
    for candidate in candidates {
        let name = candidate.name();
        let hash = &candidate.source.sha256;
        let batches = &mut transaction.manifest.batches;
        let is_named = batches.iter().any(|batch| batch.has_name(name));
        read_otherwise
            .extend(batches.iter().any(|batch| batch.covers(hash) && !is_read_as(batch)).then_some(name));
        let was_corrected = batches.iter().any(|batch| batch.corrects.contains(hash));
        let mut held = batches
            .iter_mut()
            .flat_map(|batch| &mut batch.files)
            .chain(fresh.iter_mut().map(|other| &mut other.source));
        match held.find(|source| source.sha256 == *hash) {
            Some(source) if !is_named => source.names.push(name.to_owned()),
            Some(_) => {}
            // Under its own name, an earlier version undoes its correction. Under another it is a stale copy.
            None if was_corrected && !is_named => {}
            None => {
                fresh.push(candidate.clone());
                continue;
            }
        }
        stored.skipped.push(name.to_owned());
    }
    if !read_otherwise.is_empty() {
        let message = format!(
            "The store has {} as read with other units or columns than the study now gives. To read a file afresh, name it after --forget.",
            listed(read_otherwise, 3)
        );
        stored.warnings.push(Warning::new(Code::ReadDifferently, message));
    }
    fresh
}

/// The unchanged files of pings that were cut into trips together with a corrected file. They must be cut again.
fn files_read_together(
    transaction: &Transaction,
    fresh: &[Candidate],
    candidates: &[Candidate],
) -> Result<Vec<Candidate>> {
    let is_corrected = |source: &Source| {
        fresh.iter().any(|candidate| source.names.iter().any(|name| name == candidate.name()))
    };
    let batches = transaction.manifest.batches.iter().filter(|batch| batch.files.iter().any(is_corrected));
    let find = |source: &Source| {
        let candidate = candidates.iter().find(|candidate| candidate.source.sha256 == source.sha256).ok_or_else(|| {
            Error::conflict(format!("a corrected file of pings was cut into trips together with {}, which is not among the files", source.names.join(", ")), "Ingest them together again").in_file(&transaction.folder)
        })?;
        Ok(Candidate { source: source.clone(), ..candidate.clone() })
    };
    batches.flat_map(|batch| &batch.files).filter(|source| !is_corrected(source)).map(find).collect()
}

/// Puts a batch in, in place of any that it corrects. A name that is used again for other dates is no correction.
fn add_batch(
    transaction: &mut Transaction,
    mut batch: Batch,
    path: &Path,
    stored: &mut Stored,
) -> Result<()> {
    let names: Vec<String> = batch.files.iter().flat_map(|file| &file.names).cloned().collect();
    let has_same_name = |other: &Batch| names.iter().any(|name| other.has_name(name));
    let corrected = transaction
        .remove(|other| has_same_name(other) && (other.dated().is_empty() || other.shares_dates(&batch)));
    // A corrected original replaces the trips of its copies, but an edited copy must not replace its original.
    let mut originals = corrected.iter().flat_map(|old| &old.files).map(|file| &file.names[0]);
    if let Some(original) = originals.find(|name| !names.contains(name) && stored.skipped.contains(name)) {
        let problem = format!("this was a copy of {original}, and has changed while that has not");
        let remedy = "If it corrects that file, move that one away. If it is new, give it another name";
        return Err(Error::conflict(problem, remedy).in_file(path));
    }
    for source in transaction.manifest.batches.iter_mut().flat_map(|other| &mut other.files) {
        if source.names.iter().any(|name| !names.contains(name)) {
            source.names.retain(|name| !names.contains(name));
        } else if corrected.is_empty() {
            let remedy = format!(
                "If it is new, give it a name of its own. If it does correct that one, add --forget \"{}\"",
                source.names[0]
            );
            let problem = "the store has a file of this name, but this one has few or no trips on its dates";
            return Err(Error::conflict(problem, remedy).in_file(path));
        }
    }
    if let Some(similar) = transaction.manifest.batches.iter().find(|other| other.looks_like(&batch)) {
        let message = format!(
            "{} looks like {}, and both are kept. If one corrects the other, take that out with --forget.",
            batch.name(),
            similar.name()
        );
        stored.warnings.push(Warning::new(Code::PossibleDuplicate, message));
    }
    let before: u64 = corrected.iter().map(|old| old.trips.kept).sum();
    if batch.trips.kept < before / 2 {
        let message = format!(
            "{} now has {}, in place of {before}. If it was cut short, ingest the whole file again.",
            batch.name(),
            counted(batch.trips.kept as usize, "trip")
        );
        stored.warnings.push(Warning::new(Code::FewerTrips, message));
    }
    let listing = if corrected.is_empty() { &mut stored.added } else { &mut stored.replaced };
    listing.extend(batch.files.iter().map(|file| file.names[0].clone()));
    let earlier = corrected
        .into_iter()
        .flat_map(|old| old.files.into_iter().map(|file| file.sha256).chain(old.corrects));
    batch.corrects = earlier.filter(|hash| !batch.covers(hash)).collect();
    transaction.manifest.batches.push(batch);
    Ok(())
}
