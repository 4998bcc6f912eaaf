//! Moves whole results into place, file by file. Each step is idempotent, so any later command can finish the move.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::{fs, io};

use super::listing::{Files, Listing, SUMMARY, files_under, listed_in};
use crate::base::progress::is_stopped_early;
use crate::{Error, Result};

/// Whole results, which replace those in the folder.
pub(super) const WRITTEN: &str = ".written";
/// Whole files, which join the results in the folder.
pub(super) const AMENDED: &str = ".amended";
const PREVIOUS: &str = "previous";

pub(super) fn is_pending(folder: &Path) -> bool {
    [WRITTEN, AMENDED].iter().any(|name| folder.join(name).is_dir())
}

/// Does nothing unless a move [is pending](is_pending).
pub(super) fn publish(folder: &Path) -> Result<()> {
    for name in [WRITTEN, AMENDED].into_iter().filter(|name| folder.join(name).is_dir()) {
        let (staged, previous) = (folder.join(name), folder.join(PREVIOUS));
        let new = files_under(&staged).map_err(|cause| Error::reading(&staged, cause))?;
        // The new summary is the last to move. While it waits, the one in the folder is the earlier one.
        let earlier = if name == WRITTEN && !new.is_empty() { listed_in(folder) } else { Files::new() };
        if keeps_previous(folder) {
            take_out(&earlier, folder, None)?;
        } else if !earlier.is_empty() {
            take_out(&listed_in(&previous), &previous, None)?;
            check_room(earlier.iter().filter(|file| folder.join(file).exists()), &previous, &Files::new())?;
            take_out(&earlier, folder, Some(&previous))?;
        }
        check_room(&new, folder, &if name == WRITTEN { Files::new() } else { new.clone() })?;
        take_out(&new, &staged, Some(folder))?;
        remove_folder(&staged)?;
    }
    Ok(())
}

/// Whether the `new` files could be put in `folder`, and those there be moved aside if `replaces`.
pub(super) fn check(folder: &Path, new: &Files, replaces: bool) -> Result<()> {
    let (earlier, previous) = (listed_in(folder), folder.join(PREVIOUS));
    check_room(new, folder, &earlier)?;
    check_room(
        earlier.iter().filter(|_| replaces && !keeps_previous(folder)),
        &previous,
        &listed_in(&previous),
    )
}

/// It is an error if anything but one of `ours` is where one of `files` would go, or where its folder would.
fn check_room<'a>(files: impl IntoIterator<Item = &'a PathBuf>, folder: &Path, ours: &Files) -> Result<()> {
    let obstacle = |file: &PathBuf| {
        let blocks = |part: &&Path| {
            let path = folder.join(part).components().collect::<PathBuf>();
            path.symlink_metadata().is_ok()
                && if path.is_dir() { part == file } else { !ours.contains(*part) }
        };
        file.ancestors().find(blocks).map(|part| folder.join(part))
    };
    files.into_iter().find_map(obstacle).map_or(Ok(()), |path| {
        let problem = "this is in the way of the results, and alphamax did not write it";
        Err(Error::conflict(problem, "Choose another output folder, or move it").in_file(&path))
    })
}

/// Whether the results in `folder` were stopped early, and there are earlier ones in `previous`.
fn keeps_previous(folder: &Path) -> bool {
    Listing::of(folder).is_some_and(|listing| is_stopped_early(&listing.warnings))
        && Listing::of(&folder.join(PREVIOUS)).is_some()
}

/// Moves those of `files` that are still in `from`, or deletes them if there is nowhere `to` go. A summary goes after
/// the files that it lists, so that it still lists what is left if we are stopped.
fn take_out(files: &Files, from: &Path, to: Option<&Path>) -> Result<()> {
    let folders: BTreeSet<&Path> = files.iter().flat_map(|file| file.ancestors().skip(1)).collect();
    let mut made = BTreeSet::new();
    let mut take = |file: &Path| {
        let (source, target) = (from.join(file), to.map(|to| to.join(file)));
        let attempt = match &target {
            _ if !source.symlink_metadata().is_ok_and(|entry| !entry.is_dir()) => Ok(()),
            Some(target) => {
                let parent = target.parent().filter(|parent| made.insert(parent.to_path_buf()));
                parent.map_or(Ok(()), fs::create_dir_all).and_then(|()| fs::rename(&source, target))
            }
            None => fs::remove_file(&source),
        };
        attempt.map_err(|cause| Error::writing(&target.unwrap_or(source), cause))
    };
    files.iter().filter(|file| !file.ends_with(SUMMARY)).try_for_each(|file| take(file))?;
    for folder in folders.into_iter().rev() {
        files.get(&folder.join(SUMMARY)).into_iter().try_for_each(|summary| take(summary))?;
        // A folder that still holds a user's file stays.
        let _ = folder.file_name().map(|_| fs::remove_dir(from.join(folder)));
    }
    Ok(())
}

/// For a folder that is wholly ours.
pub(super) fn remove_folder(path: &Path) -> Result<()> {
    match fs::remove_dir_all(path) {
        Err(cause) if cause.kind() != io::ErrorKind::NotFound => Err(Error::writing(path, cause)),
        _ => Ok(()),
    }
}
