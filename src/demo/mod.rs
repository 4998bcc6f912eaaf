//! An invented city, written as the files that a planner would have.
//!
//! It stands on an island that does not exist. A river with three bridges parts its north from its
//! south, a motorway runs down its east side, and its trips have morning and evening peaks. The trips, the tracks and
//! the counts come from a true network, which is slower than the one in the files. The same seed always gives the
//! same files.

mod city;
mod counts;
mod tracks;
mod trips;
mod truth;

use std::fs;
use std::path::{Path, PathBuf};

use crate::{Error, Result};

const STUDY: &str = include_str!("study.toml");

/// Writes the city's inputs and `study.toml` into `folder`, and gives the study's path.
///
/// A file that is there already and differs, such as an edited study, is an error and is left alone.
pub fn write(folder: impl AsRef<Path>) -> Result<PathBuf> {
    let folder = folder.as_ref();
    let truth = truth::Truth::new()?;
    let mut files = vec![
        ("study.toml".to_owned(), STUDY.to_owned()),
        ("inputs/zones.geojson".to_owned(), city::zones()),
        ("inputs/counts.csv".to_owned(), counts::table(&truth)),
        ("inputs/tracks.csv".to_owned(), tracks::table(&truth)),
    ];
    files.extend(city::streets().map(|(name, text)| (format!("inputs/streets/{name}"), text)));
    files.extend(
        (1..).zip(trips::weeks(&truth)).map(|(week, text)| (format!("inputs/trips/week-{week}.csv"), text)),
    );

    for (name, text) in &files {
        if fs::read(folder.join(name)).is_ok_and(|present| present != text.as_bytes()) {
            let remedy = "Choose another folder for the demo; or, to use your changes, give its study file to `alphamax run`";
            return Err(Error::conflict("this differs from the demo's file, and would be lost", remedy)
                .in_file(&folder.join(name)));
        }
    }
    for (name, text) in &files {
        let path = folder.join(name);
        let written = path.parent().map_or(Ok(()), fs::create_dir_all).and_then(|()| fs::write(&path, text));
        written.map_err(|cause| Error::writing(&path, cause))?;
    }
    Ok(folder.join("study.toml"))
}
