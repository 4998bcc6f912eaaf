//! An output folder that is never left half written, and loses nothing that was in it.
//!
//! Results are written under `.writing`, which is renamed `.written` once they are whole. Only then
//! do earlier results move to `previous`, and the new ones into place. Each of those steps is
//! idempotent, so the next run finishes what a killed one began. `summary.json` lists the entries that are
//! ours; nothing else in the folder is touched. Results that were stopped early never replace those in `previous`.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::{Component, Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::csv_file;
use super::row::{Fields, Sink};
use crate::base::paths::open_lock;
use crate::base::progress::is_stopped_early;
use crate::{Error, Result, Warning};

/// The version of the layout of `summary.json` and of the files that it lists.
pub(crate) const FORMAT_VERSION: u32 = 1;
pub(crate) const SUMMARY: &str = "summary.json";
const WRITING: &str = ".writing";
const WRITTEN: &str = ".written";
const LOCK: &str = ".lock";
const PREVIOUS: &str = "previous";

/// Results on their way into an output folder. If it is dropped unfinished, nothing has changed.
pub(crate) struct Folder {
    path: PathBuf,
    /// The files and folders written so far, at the top level.
    entries: BTreeSet<String>,
    /// Keeps other runs out, for as long as it is open.
    _lock: Option<File>,
}

#[derive(Serialize)]
struct Envelope<'a, T> {
    format_version: u32,
    alphamax_version: &'a str,
    command: &'a str,
    #[serde(flatten)]
    body: &'a T,
    files: &'a BTreeSet<String>,
}

#[derive(Deserialize)]
struct Listing {
    #[serde(rename = "alphamax_version")]
    _version: String,
    files: BTreeSet<String>,
    #[serde(default)]
    warnings: Vec<Warning>,
}

impl Folder {
    pub fn open(path: &Path) -> Result<Self> {
        let unwritable = |cause| Error::writing(path, cause);
        if path.is_file() {
            return Err(Error::conflict("this is a file", "Name a folder for the results").in_file(path));
        }
        #[cfg(feature = "data")]
        if crate::observed::store::is_store(path) {
            return Err(Error::conflict("this is a store of trips", "Name another folder for the results")
                .in_file(path));
        }
        fs::create_dir_all(path).map_err(unwritable)?;
        // Windows cannot open a folder, so a file in it is locked. A system that locks neither is no reason to refuse.
        let lock = File::open(path).or_else(|_| open_lock(&path.join(LOCK))).ok();
        if let Some(Err(fs::TryLockError::WouldBlock)) = lock.as_ref().map(File::try_lock) {
            return Err(Error::conflict(
                "another run is writing here",
                "Wait for it, or choose another folder",
            )
            .in_file(path));
        }
        publish(path)?;
        remove(&path.join(WRITING))?;
        fs::create_dir(path.join(WRITING)).map_err(unwritable)?;
        Ok(Self { path: path.to_owned(), entries: BTreeSet::new(), _lock: lock })
    }

    /// Has `fill` write a folder of results inside these. It gives that folder's path too.
    pub fn nest<T>(&mut self, name: &str, fill: impl FnOnce(&Path) -> Result<T>) -> Result<(PathBuf, T)> {
        let path = self.path.join(WRITING).join(name);
        let filled = fill(&path)?;
        self.entries.insert(name.to_owned());
        Ok((path, filled))
    }

    /// Writes one file; `name` may hold folders.
    pub fn write(
        &mut self,
        name: &str,
        fill: impl FnOnce(&mut dyn Write) -> std::io::Result<()>,
    ) -> Result<()> {
        let path = self.path.join(WRITING).join(name);
        self.entries.insert(name.split('/').next().unwrap_or(name).to_owned());
        let attempt = || {
            path.parent().map_or(Ok(()), fs::create_dir_all)?;
            let mut file = BufWriter::with_capacity(1 << 16, File::create(&path)?);
            fill(&mut file)?;
            file.flush()
        };
        attempt().map_err(|cause| Error::writing(&self.path.join(name), cause))
    }

    fn envelope<'a, T>(&'a self, command: &'a str, body: &'a T) -> Envelope<'a, T> {
        Envelope {
            format_version: FORMAT_VERSION,
            alphamax_version: env!("CARGO_PKG_VERSION"),
            command,
            body,
            files: &self.entries,
        }
    }

    fn write_summary(&mut self, summary: serde_json::Result<String>) -> Result<()> {
        self.write(SUMMARY, |file| writeln!(file, "{}", summary?))
    }

    /// Where the files written so far are, and the summary that they would have.
    pub fn preview(&self, command: &str, summary: &impl Serialize) -> Result<(PathBuf, serde_json::Value)> {
        Ok((
            self.path.join(WRITING),
            serde_json::to_value(self.envelope(command, summary))
                .map_err(|cause| Error::writing(&self.path, cause.into()))?,
        ))
    }

    /// Puts the files written beside the results that are there, in place of any of ours with the same names.
    pub fn amend(mut self, mut summary: serde_json::Value) -> Result<()> {
        let earlier = listed_in(&self.path);
        let new = self.entries.clone();
        if let Some(path) =
            new.difference(&earlier).map(|name| self.path.join(name)).find(|path| path.exists())
        {
            return Err(in_the_way_error(&path));
        }
        let staged = self.path.join(WRITING);
        // The list comes first, so that no file of ours is ever there unlisted.
        if !new.is_subset(&earlier) {
            summary["files"] = earlier.union(&new).filter(|name| *name != SUMMARY).cloned().collect();
            self.write_summary(serde_json::to_string_pretty(&summary))?;
            rename(&staged.join(SUMMARY), &self.path.join(SUMMARY))?;
        }
        new.iter().try_for_each(|name| {
            if self.path.join(name).is_dir() {
                remove(&self.path.join(name))?;
            }
            rename(&staged.join(name), &self.path.join(name))
        })
    }

    /// Writes `summary.json` and puts everything in place.
    pub fn finish(mut self, command: &str, summary: &impl Serialize) -> Result<()> {
        self.write_summary(serde_json::to_string_pretty(&self.envelope(command, summary)))?;

        let earlier = listed_in(&self.path);
        let previous = self.path.join(PREVIOUS);
        let mut in_the_way =
            self.entries.difference(&earlier).map(|name| self.path.join(name)).find(|path| path.exists());
        if !earlier.is_empty() && !keeps_previous(&self.path) {
            for name in listed_in(&previous).iter().filter(|name| *name != SUMMARY) {
                remove(&previous.join(name))?;
            }
            let kept = earlier.iter().filter(|name| *name != SUMMARY || listed_in(&previous).is_empty());
            in_the_way = in_the_way.or(kept.map(|name| previous.join(name)).find(|path| path.exists()));
        }
        if let Some(path) = in_the_way {
            return Err(in_the_way_error(&path));
        }
        rename(&self.path.join(WRITING), &self.path.join(WRITTEN))?;
        publish(&self.path)
    }
}

impl Sink for Folder {
    fn table<R: Fields>(
        &mut self,
        name: &str,
        groups: &[Vec<String>],
        rows: impl Iterator<Item = R>,
    ) -> Result<()> {
        self.write(&format!("{name}.csv"), |file| csv_file::write(file, groups, rows))
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        // The next run clears whatever this cannot.
        let _ = remove(&self.path.join(WRITING));
    }
}

fn in_the_way_error(path: &Path) -> Error {
    Error::conflict(
        "this is in the way of the results, and alphamax did not write it",
        "Choose another output folder, or move it",
    )
    .in_file(path)
}

/// Moves whole results from `.written` into `folder`, if there are any.
fn publish(folder: &Path) -> Result<()> {
    let written = folder.join(WRITTEN);
    let new = listed_in(&written);
    if !new.is_empty() {
        let earlier = listed_in(folder);
        let previous = folder.join(PREVIOUS);
        if keeps_previous(folder) {
            summary_last(&earlier).try_for_each(|name| remove(&folder.join(name)))?;
        } else if !earlier.is_empty() {
            fs::create_dir_all(&previous).map_err(|cause| Error::writing(&previous, cause))?;
            move_entries(&earlier, folder, &previous)?;
        }
        move_entries(&new, &written, folder)?;
    }
    remove(&written)
}

/// Whether the results in `folder` were stopped early, and there are earlier ones in `previous`.
fn keeps_previous(folder: &Path) -> bool {
    listing_of(folder).is_some_and(|listing| is_stopped_early(&listing.warnings))
        && listing_of(&folder.join(PREVIOUS)).is_some()
}

/// The summary goes last, so that it still lists what is left if we are stopped.
fn summary_last(names: &BTreeSet<String>) -> impl Iterator<Item = &str> {
    names.iter().map(String::as_str).filter(|name| *name != SUMMARY).chain([SUMMARY])
}

fn move_entries(names: &BTreeSet<String>, from: &Path, to: &Path) -> Result<()> {
    summary_last(names)
        .filter(|name| from.join(name).exists())
        .try_for_each(|name| rename(&from.join(name), &to.join(name)))
}

fn listing_of(folder: &Path) -> Option<Listing> {
    serde_json::from_slice(&fs::read(folder.join(SUMMARY)).ok()?).ok()
}

/// The entries of the results in `folder`, with the summary; none if it holds no results of ours.
fn listed_in(folder: &Path) -> BTreeSet<String> {
    let is_entry = |name: &String| {
        matches!(Path::new(name).components().collect::<Vec<_>>()[..], [Component::Normal(_)])
    };
    listing_of(folder)
        .into_iter()
        .flat_map(|listing| listing.files.into_iter().chain([SUMMARY.to_owned()]))
        .filter(is_entry)
        .collect()
}

fn rename(from: &Path, to: &Path) -> Result<()> {
    fs::rename(from, to).map_err(|cause| Error::writing(to, cause))
}

fn remove(path: &Path) -> Result<()> {
    match fs::symlink_metadata(path) {
        Ok(entry) if entry.is_dir() => fs::remove_dir_all(path),
        Ok(_) => fs::remove_file(path),
        Err(_) => Ok(()),
    }
    .map_err(|cause| Error::writing(path, cause))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn stage(path: &Path, files: &[&str], text: &str) -> Folder {
        let mut folder = Folder::open(path).unwrap();
        files.iter().for_each(|name| folder.write(name, |file| file.write_all(text.as_bytes())).unwrap());
        folder
    }

    fn save(path: &Path, files: &[&str], text: &str) -> Result<()> {
        stage(path, files, text).finish("test", &serde_json::json!({}))
    }

    fn text(path: &Path, name: &str) -> Option<String> {
        fs::read_to_string(path.join(name)).ok()
    }

    #[test]
    fn earlier_results_move_aside_and_leave_nothing_stale() {
        let out = tempfile::tempdir().unwrap();
        let out = out.path();
        fs::write(out.join("notes.txt"), "mine").unwrap();
        save(out, &["a.csv", "old.csv"], "first").unwrap();
        save(out, &["a.csv", "more/b.csv"], "second").unwrap();
        save(out, &["a.csv"], "third").unwrap();
        let found =
            ["a.csv", "more/b.csv", "previous/a.csv", "previous/more/b.csv", "previous/old.csv", "notes.txt"];
        let expected = [Some("third"), None, Some("second"), Some("second"), None, Some("mine")];
        assert_eq!(found.map(|name| text(out, name)), expected.map(|text| text.map(String::from)));
    }

    #[test]
    fn a_users_file_is_never_replaced() {
        let out = tempfile::tempdir().unwrap();
        fs::write(out.path().join("od.csv"), "mine").unwrap();
        assert!(save(out.path(), &["od.csv"], "ours").unwrap_err().to_string().contains("in the way"));
        assert_eq!(text(out.path(), "od.csv").unwrap(), "mine");
        assert_eq!(fs::read_dir(out.path()).unwrap().count(), 1);
    }

    #[test]
    fn an_unfinished_run_changes_nothing_and_keeps_others_out() {
        let out = tempfile::tempdir().unwrap();
        save(out.path(), &["a.csv"], "first").unwrap();
        let unfinished = stage(out.path(), &["a.csv"], "second");
        assert!(Folder::open(out.path()).is_err_and(|error| error.to_string().contains("another run")));
        drop(unfinished);
        assert_eq!(text(out.path(), "a.csv").unwrap(), "first");
    }

    #[test]
    fn the_next_run_finishes_a_killed_move() {
        let out = tempfile::tempdir().unwrap();
        let other = tempfile::tempdir().unwrap();
        let out = out.path();
        save(out, &["a.csv", "b.csv"], "first").unwrap();
        save(&other.path().join("new"), &["a.csv", "b.csv"], "second").unwrap();
        fs::rename(other.path().join("new"), out.join(WRITTEN)).unwrap();
        fs::create_dir(out.join(PREVIOUS)).unwrap();
        fs::rename(out.join("a.csv"), out.join("previous/a.csv")).unwrap();
        drop(Folder::open(out).unwrap());
        let found =
            ["a.csv", "b.csv", "previous/a.csv", "previous/b.csv"].map(|name| text(out, name).unwrap());
        assert_eq!(found, ["second", "second", "first", "first"]);
    }
}
