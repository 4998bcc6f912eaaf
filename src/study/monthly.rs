//! The monthly routine: adds the new files to the store, and brings a series of months up to date.

use std::path::Path;

use chrono::Months;

use super::Study;
use super::intervals::{Interval, Span};
use super::observe::OF_ALPHAS;
use super::run::Outputs;
use crate::analysis::change::{Corridor, CorridorDays};
use crate::analysis::speeds::Evidence;
use crate::base::hash;
use crate::base::progress::{Monitor, is_stopped_early};
use crate::base::words::listed;
use crate::city::zones::Zoning;
use crate::observed::matching::Matching;
use crate::observed::store::{Ingestion, Store, Stored};
use crate::observed::travel_times::Calendar;
use crate::report::files::Layout;
use crate::results::comparison::{Comparison, Month};
use crate::results::folder::Folder;
use crate::results::saved::Saved;
use crate::results::study::geometry::Geometry;
use crate::results::study::samples;
use crate::{Code, Error, ErrorKind, Network, Observer, Result, Warning};

const MONTHS: &str = "months";

/// What one monthly update did and found.
#[non_exhaustive]
pub struct Monthly {
    /// What it added to the store, if the study names any files.
    pub stored: Option<Stored>,
    /// Each month against the first, and the last against the month and the year before it.
    pub comparison: Comparison,
}

fn warnings_of(saved: &Saved) -> Vec<Warning> {
    serde_json::from_value(saved.summary["warnings"].clone()).unwrap_or_default()
}

/// A month's folder comes from the store alone, so one that is at fault can be made again.
fn about_month(error: Error, months: &Path) -> Error {
    let is_fault = matches!(error.kind(), ErrorKind::Damaged | ErrorKind::Conflict | ErrorKind::NotFound);
    let name =
        error.file().and_then(|file| file.strip_prefix(months).ok()?.iter().next()).filter(|_| is_fault);
    match name.map(|name| months.join(name)) {
        Some(folder) => Error::new(
            "this month's files have been changed or lost",
            "Delete this folder, and the month will be read again",
        )
        .of_kind(ErrorKind::Damaged)
        .caused_by(error)
        .in_file(&folder),
        None => error,
    }
}

impl Study {
    /// Adds the study's new files to its store, and updates the series of months and its page in `out`. Only the first
    /// month is fitted and solved. A month whose trips and settings have not changed is not read again.
    pub fn monthly(&self, out: impl AsRef<Path>, observer: Observer) -> Result<Monthly> {
        let (out, monitor) = (out.as_ref(), self.monitor(observer));
        let updated = self.naming_study_file(|| {
            self.require_trips()?;
            let Some(store) = self.file.trips.store.as_ref().filter(|_| self.path.is_some()) else {
                return Err(Error::setting(
                    "a monthly series needs a study file that has a store",
                    "Add store = \"store\" under [trips]",
                ));
            };
            if let Some(other) = Saved::open(out).ok().filter(|there| there.command() != "monthly") {
                let problem =
                    format!("holds the results of `{}`, which a series would push aside", other.command());
                return Err(Error::conflict(problem, "Choose another output folder").in_file(out));
            }
            let folder = Folder::open(out)?;
            let has_files = !self.file.trips.files.is_empty() || !self.file.trips.tracks.is_empty();
            let stored =
                has_files.then(|| self.add_to_store(&Ingestion::default(), true, monitor)).transpose()?;
            // The store now stands for the files, and stays as it is until the months are read.
            let (store, mut study) = (Store::open(store)?, self.clone());
            (study.file.trips.files, study.file.trips.tracks) = Default::default();

            let calendar = Calendar::new(&self.file.periods)?;
            let is_used = |day: i32| calendar.days.contains(&day) && calendar.periods_of_day(day).is_some();
            let (mut spans, thin) =
                self.spans(Interval::Month, store.manifest.days().filter(|(date, _)| is_used(date.day())))?;
            let early =
                Vec::from_iter(spans.drain(..spans.iter().position(|span| !span.is_partial()).unwrap_or(0)));
            let (settings, zoning, mut roads) = (study.settings_hash()?, study.zoning(monitor)?, None);
            let mut months = Vec::new();
            for Span { name, first, last, .. } in &spans {
                let is_run = months.is_empty() && self.file.network.is_some();
                let parts = store.manifest.hashes_on(&(first.day()..=last.day())).concat();
                let fingerprint = hash::of_text(&format!("{settings} {name} {is_run} {parts}"));
                let month = Month { name: name.clone(), folder: out.join(MONTHS).join(name), fingerprint };
                let is_current = |there: Saved| {
                    there.summary["fingerprint"] == month.fingerprint
                        && !is_stopped_early(&warnings_of(&there))
                };
                if !Saved::open(&month.folder).is_ok_and(is_current) {
                    monitor.stage(&format!("Reading {name}"))?;
                    let own = Self {
                        fingerprint: Some(month.fingerprint.clone()),
                        ..study.between(name, *first, *last)
                    };
                    if is_run {
                        own.read_and_run(
                            Outputs { with_travel_times: false, ..Outputs::to(Some(&month.folder)) },
                            observer,
                        )?;
                    } else {
                        let has_sums = store.manifest.batches.iter().any(|batch| batch.matched.is_some());
                        if has_sums && roads.is_none() && self.file.network.is_some() {
                            let network = self.roads(&zoning, monitor)?;
                            let corridors = Corridor::all(self.city(&network, zoning.polygons()), &[]);
                            roads = Some((network, corridors));
                        }
                        own.save_month(&zoning, roads.as_ref(), &month.folder, monitor)?;
                    }
                }
                months.push(month);
            }

            let (last, latest) = (&spans[spans.len() - 1], &months[months.len() - 1]);
            let back = |count: u32| {
                let first = last.first.0.checked_sub_months(Months::new(count))?;
                spans.iter().position(|span| span.first.0 == first).map(|index| &months[index])
            };
            let heading = back(1).map_or("Since the last month that has trips", |_| "Since last month");
            let (before, year) = (months.iter().nth_back(1), back(12));
            let before = before.filter(|month| year.is_none_or(|year| year.name != month.name));
            let recent = [(heading, before), ("Since a year ago", year)];
            let recent =
                Vec::from_iter(recent.into_iter().filter_map(|(heading, month)| Some((heading, month?))));
            let geometry = zoning.polygons().map(Geometry::of_zones);
            let mut comparison =
                Comparison::of_series(&months, Saved::open(out).ok().as_ref(), &recent, geometry, monitor)?;

            let own = warnings_of(&Saved::open(&latest.folder)?)
                .into_iter()
                .filter(|own| !OF_ALPHAS.iter().any(|&code| own.is(code)));
            comparison.warnings.extend(
                own.map(|own| Warning { message: format!("In {}: {}", latest.name, own.message), ..own }),
            );
            comparison.warnings.extend(thin);
            let partial = [
                (Vec::from_iter(&early), "Left out, so that a fuller month is the baseline"),
                (Vec::from_iter(last.is_partial().then_some(last)), "Not yet whole"),
            ];
            for (spans, what) in partial.into_iter().filter(|(spans, _)| !spans.is_empty()) {
                let message = format!(
                    "{what}: {}, with trips on under half its days.",
                    listed(spans.iter().map(|span| &span.name), 8)
                );
                comparison.warnings.push(Warning::new(Code::ThinIntervals, message));
            }
            comparison.draw_cells(&zoning);
            comparison.write(folder, self.file.title.as_deref(), Layout::Series)?;
            Ok(Monthly { stored, comparison })
        });
        updated.map_err(|error| about_month(error, &out.join(MONTHS)))
    }

    /// Of all that a month's results come from, but for its trips.
    fn settings_hash(&self) -> Result<String> {
        let mut written = self.file.written.clone();
        written["trips"]
            .as_object_mut()
            .into_iter()
            .for_each(|keys| keys.retain(|key, _| key != "files" && key != "tracks"));
        let mut paths = self.input_paths(true);
        paths.retain(|path| Some(path) != self.path.as_ref());
        paths.extend(self.open_standard()?.map(|(_, saved)| saved.folder.join("thresholds.csv")));
        let hashes = Vec::from_iter(self.inputs(&paths, true)?.into_iter().map(|input| input.sha256));
        Ok(hash::of_text(&format!("{} {written} {hashes:?}", env!("CARGO_PKG_VERSION"))))
    }

    /// Calibrates this study, and saves it with the sums of any `roads`' corridors.
    fn save_month(
        &self,
        zoning: &Zoning,
        roads: Option<&(Network, Vec<Corridor>)>,
        path: &Path,
        monitor: Monitor,
    ) -> Result<()> {
        self.calibrated(self.gather(zoning, false, monitor)?, zoning, monitor)?.save_with(path, |folder| {
            let Some((network, corridors)) = roads else { return Ok(()) };
            let Some(stored) = self.tracks(network, monitor)?.stored else { return Ok(()) };
            let (matching, calendar) = (&Matching::new(network, false), &Calendar::new(&self.file.periods)?);
            let evidence = Evidence { matching, table: None, stored: Some(&stored), calendar };
            // There are no tracks whose time would be shared by a pace.
            samples::write_corridors(
                &CorridorDays::new(corridors.clone(), evidence, |_, _| 1.0, false)?,
                folder,
            )
        })
    }
}
