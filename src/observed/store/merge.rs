//! Joins stores that were made apart.

use std::path::Path;

use super::Stored;
use super::manifest::{Batch, manifest_of};
use super::parts::part_bytes;
use super::transaction::Transaction;
use crate::{Error, Result};

/// Copies into the store `into`, which may be new, each file's trips that it lacks. It changes whole or not at all.
pub fn merge(stores: &[impl AsRef<Path>], into: impl AsRef<Path>) -> Result<Stored> {
    // They are not locked, or two merges could wait for each other. A part that changes is caught by its hash.
    let others = stores
        .iter()
        .map(|folder| Ok((folder.as_ref(), manifest_of(folder.as_ref())?)))
        .collect::<Result<Vec<_>>>()?;
    let (_, first) =
        others.first().ok_or_else(|| Error::setting("there is no store to merge", "Name one or more"))?;
    let mut transaction = Transaction::begin(into.as_ref(), first.basis.clone())?;
    let mut stored = Stored::default();
    transaction.verify(false)?;
    for (folder, manifest) in &others {
        transaction.manifest.basis.require_same(&manifest.basis, folder)?;
        for batch in &manifest.batches {
            let names = batch.files.iter().flat_map(|file| file.names.first().cloned());
            let holds_all =
                |holder: &Batch, held: &Batch| held.files.iter().all(|file| holder.covers(&file.sha256));
            // Of two copies of the same files, the one that has sums of links is kept.
            let has_fewer_sums =
                |own: &Batch| own.matched.is_none() && batch.matched.is_some() && holds_all(batch, own);
            if transaction.manifest.batches.iter().any(|own| holds_all(own, batch) && !has_fewer_sums(own)) {
                stored.skipped.extend(names);
                continue;
            }
            let corrected = transaction.remove(|own| holds_all(batch, own));
            let clashes = |own: &&Batch| {
                batch.files.iter().any(|file| {
                    own.covers(&file.sha256)
                        || (file.names.iter().any(|name| own.has_name(name)) && own.shares_dates(batch))
                })
            };
            if let Some(own) = transaction.manifest.batches.iter().find(clashes) {
                let problem = format!(
                    "its {} and another store's {} may hold the same trips, and neither is known to correct the other",
                    batch.name(),
                    own.name()
                );
                let remedy = "Take one out with `ingest --forget`, or ingest it under another name";
                return Err(Error::conflict(problem, remedy).in_file(folder));
            }
            for part in batch.all_parts() {
                transaction.stage(&part.file, &part_bytes(folder, batch, part)?)?;
            }
            if corrected.iter().any(|old| holds_all(old, batch)) {
                stored.matched.extend(names);
            } else {
                if corrected.is_empty() { &mut stored.added } else { &mut stored.replaced }.extend(names);
                stored.rows.append(batch.trips.clone());
            }
            transaction.manifest.batches.push(batch.clone());
        }
    }
    Ok(Stored { trips: transaction.commit()?, ..stored })
}
