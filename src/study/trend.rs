//! One study for each month, quarter or year, and what changed among them.

use std::path::Path;

use super::Study;
use super::intervals::{Interval, Span};
use super::run::Outputs;
use crate::base::progress::is_stopped_early;
use crate::base::words::listed;
use crate::report::files::Layout;
use crate::results::comparison::{Comparison, Scope};
use crate::results::folder::Folder;
use crate::results::study::geometry::Geometry;
use crate::{Code, Error, ErrorKind, Observer, Result, Warning};

impl Study {
    /// Runs the study for each interval that has trips, into a folder of its own inside `out`, and compares each with
    /// the first. A study with no network is only calibrated, and so is a later interval that is too thin to fit.
    pub fn trend(&self, by: Interval, out: impl AsRef<Path>, observer: Observer) -> Result<Comparison> {
        let monitor = self.monitor(observer);
        self.naming_study_file(|| {
            self.require_trips()?;
            let is_run = self.file.network.is_some();
            let (prepared, zoning_alone);
            let (prepared, zoning, whole) = if is_run {
                let whole;
                (prepared, whole) = self.prepare(true, monitor)?;
                (Some(&prepared), &prepared.zoning, whole)
            } else {
                zoning_alone = self.zoning(monitor)?;
                (None, &zoning_alone, self.gather(&zoning_alone, false, monitor)?)
            };
            whole.ingested.log.check()?;
            let (spans, thin) = self.spans(by, whole.ingested.travel_times.dates())?;
            self.file.standard.iter().try_for_each(|standard| standard.check_output(out.as_ref()))?;
            let folder = Folder::open(out.as_ref())?;
            let mut runs = Vec::new();
            let (mut unfinished, mut warnings) = (Vec::new(), Vec::from_iter(thin));
            for Span { name, first, last, .. } in spans {
                let study = self.between(&name, first, last);
                let calibrated = || study.calibrated(study.part_of(&whole, zoning, monitor)?, zoning, monitor);
                let mut run = |path: &Path| {
                    if let Some(prepared) = prepared {
                        let outputs = Outputs { with_travel_times: false, ..Outputs::to(Some(path)) };
                        match study.run_into(prepared, calibrated()?, outputs, monitor) {
                            // The same inputs and settings served for the baseline, so these trips are at fault.
                            Err(error) if is_about_inputs(&error) && !runs.is_empty() => {
                                let message = format!("{name} has no run of its own, and is compared on the baseline's model. {error}");
                                warnings.push(Warning::new(Code::ThinIntervals, message));
                            }
                            run => return run.map(|run| !is_stopped_early(&run.warnings)),
                        }
                    }
                    calibrated()?.save(path, false)?;
                    crate::rebuild_report(path).map(|()| true)
                };
                let path = folder.staging().join(&name);
                match monitor.if_finished(run(&path))? {
                    Some(is_whole) => {
                        unfinished.extend((!is_whole).then(|| format!("part of {name}")));
                        runs.push((name, path));
                    }
                    None => unfinished.push(name),
                }
            }
            if runs.is_empty() {
                monitor.check()?;
            }
            let mut comparison = Comparison::of_named(
                &runs,
                Scope::Intervals,
                zoning.polygons().map(Geometry::of_zones),
                monitor,
            )?;
            if !unfinished.is_empty() {
                comparison.note_unfinished(&listed(&unfinished, unfinished.len()));
            }
            comparison.warnings.extend(warnings);
            comparison.draw_cells(zoning);
            comparison.write(folder, self.file.title.as_deref(), Layout::RunsInside)?;
            Ok(comparison)
        })
    }
}

fn is_about_inputs(error: &Error) -> bool {
    matches!(error.kind(), ErrorKind::InvalidData | ErrorKind::InvalidSetting)
}
