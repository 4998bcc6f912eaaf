//! An atomic change to a store.
//!
//! New parts are staged under `.incoming`. Renaming the new manifest into place commits the change. Replaced parts
//! are then deleted, and only then do new ones move in, so another tool never sees a trip twice. Our own reader finds a part in
//! either place, and the next writer finishes whatever a killed one began.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};

use super::manifest::{Basis, Batch, MANIFEST, Manifest, is_part_name, is_store};
use super::parts::{INCOMING, LOCK, check_size, part_bytes, staged_path};
use crate::base::parallel;
use crate::base::paths::open_lock;
use crate::{Error, ErrorKind, Result};

/// If it is dropped unfinished, nothing has changed.
pub(super) struct Transaction {
    pub folder: PathBuf,
    pub manifest: Manifest,
    before: Option<Manifest>,
    _lock: File,
}

impl Transaction {
    /// Waits until no one else is using the store, which is made if there is none.
    pub fn begin(folder: &Path, basis: Basis) -> Result<Self> {
        let unwritable = |cause| Error::writing(folder, cause);
        fs::create_dir_all(folder).map_err(unwritable)?;
        // List the folder before looking for the manifest: another writer adds its manifest before its parts.
        if let Some(name) =
            names_in(folder)?.iter().find(|name| !name.starts_with('.') && *name != "lost+found")
            && !is_store(folder)
        {
            let problem = format!("is no store: it holds {name}, and no {MANIFEST}");
            let remedy = "Name a new or empty folder, or restore the manifest";
            return Err(Error::conflict(problem, remedy).in_file(folder));
        }
        let lock = open_lock(&folder.join(LOCK)).map_err(unwritable)?;
        lock.lock().map_err(unwritable)?;
        let before = Manifest::read(folder)?;
        recover(folder, before.as_ref())?;
        let manifest = before.clone().unwrap_or_else(|| Manifest::new(basis.clone()));
        manifest.basis.require_same(&basis, folder)?;
        fs::create_dir(folder.join(INCOMING)).map_err(unwritable)?;
        Ok(Self { folder: folder.to_owned(), manifest, before, _lock: lock })
    }

    /// Checks every part that the store is to keep. It comes before any is added. A check that `is_quick` reads none.
    pub fn verify(&self, is_quick: bool) -> Result<()> {
        let parts = self.manifest.parts_by_batch();
        parallel::map(rayon::current_num_threads(), parts, |(batch, part)| {
            if is_quick {
                check_size(&self.folder, batch, part)
            } else {
                part_bytes(&self.folder, batch, part).map(drop)
            }
        })?;
        let known: HashSet<&String> = self.before.iter().flat_map(Manifest::part_names).collect();
        names_in(&self.folder)?.iter().find(|name| is_part_name(name) && !known.contains(name)).map_or(Ok(()), |name| {
            Err(Error::conflict("the store's manifest does not list this part", "Restore the manifest that does, or move the part away. Use `alphamax merge` to join stores").in_file(&self.folder.join(name)))
        })
    }

    /// Puts a file on the disk, where it waits to move in.
    pub fn stage(&self, name: &str, bytes: &[u8]) -> Result<()> {
        let write = || {
            let mut file = File::create(staged_path(&self.folder, name))?;
            file.write_all(bytes)?;
            file.sync_all()
        };
        write().map_err(|cause| {
            let remedy = "The store is as it was. Make room on its disk, and try again";
            Error::new(format!("cannot be written: {cause}"), remedy)
                .of_kind(ErrorKind::Io)
                .caused_by(cause)
                .in_file(&self.folder)
        })
    }

    pub fn remove(&mut self, is_wanted: impl Fn(&Batch) -> bool) -> Vec<Batch> {
        self.manifest.batches.extract_if(.., |batch| is_wanted(batch)).collect()
    }

    /// Gives the trips that the store now holds.
    pub fn commit(mut self) -> Result<u64> {
        self.manifest.settle();
        if self.before.as_ref() != Some(&self.manifest) {
            let kept: HashSet<&String> = self.manifest.part_names().collect();
            let before = self.before.iter().flat_map(Manifest::part_names);
            self.manifest.retired = before.filter(|name| !kept.contains(name)).cloned().collect();
            let unwritable = |cause| Error::writing(&self.folder, cause);
            let json = serde_json::to_vec_pretty(&self.manifest).map_err(|cause| unwritable(cause.into()))?;
            self.stage(MANIFEST, &json)?;
            sync(&self.folder.join(INCOMING));
            fs::rename(staged_path(&self.folder, MANIFEST), self.folder.join(MANIFEST))
                .map_err(unwritable)?;
            self.before = Some(self.manifest.clone());
            sync(&self.folder);
        }
        recover(&self.folder, Some(&self.manifest))?;
        Ok(self.manifest.batches.iter().map(|batch| batch.trips.kept).sum())
    }
}

impl Drop for Transaction {
    fn drop(&mut self) {
        // The next writer clears whatever this cannot.
        let _ = recover(&self.folder, self.before.as_ref());
    }
}

/// Flushes a folder's entries to the disk, on systems that allow it.
fn sync(folder: &Path) {
    let _ = File::open(folder).and_then(|folder| folder.sync_all());
}

fn names_in(folder: &Path) -> Result<Vec<String>> {
    let names = fs::read_dir(folder).and_then(|entries| {
        entries.map(|entry| Ok(entry?.file_name().to_string_lossy().into_owned())).collect()
    });
    names.map_err(|cause| Error::reading(folder, cause))
}

/// Makes the folder what its manifest says, if a change was under way. Every step is idempotent.
fn recover(folder: &Path, manifest: Option<&Manifest>) -> Result<()> {
    if !folder.join(INCOMING).exists() {
        return Ok(());
    }
    let attempt = || {
        for name in
            manifest.iter().flat_map(|manifest| &manifest.retired).filter(|name| folder.join(name).exists())
        {
            fs::remove_file(folder.join(name))?;
        }
        // A part may be staged again under a name that is in use, so only a whole one moves in.
        for part in manifest.into_iter().flat_map(Manifest::parts) {
            let path = staged_path(folder, &part.file);
            if fs::read(&path).is_ok_and(|bytes| part.is(&bytes)) {
                fs::rename(path, folder.join(&part.file))?;
            }
        }
        sync(folder);
        fs::remove_dir_all(folder.join(INCOMING))
    };
    attempt().map_err(|cause| Error::writing(folder, cause))
}
