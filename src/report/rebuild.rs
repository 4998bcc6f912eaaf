//! The page and what goes beside it, from saved results alone.

use std::path::Path;

use super::geometry::Geometry;
use super::page::Templates;
use super::{charts, gis, workbook};
use crate::results::folder::Folder;
use crate::results::saved::Saved;
use crate::{Error, Result, Solution};

/// Writes `report.html`, `report.xlsx`, `charts/` and `gis/` afresh from the results in `folder`, with no solve.
pub fn rebuild_report(folder: impl AsRef<Path>) -> Result<()> {
    let saved = Saved::open(folder.as_ref())?;
    if saved.command() == "export" {
        return Err(Error::new(
            "holds an export, and no results",
            "Name the folder of a run, a solve or a sweep",
        )
        .in_file(folder.as_ref()));
    }
    let mut folder = Folder::open(folder.as_ref())?;
    write(&saved, &mut folder)?;
    folder.amend()
}

impl Solution<'_> {
    /// Adds the report, with a map if the network has coordinates, to a `folder` in which this solution is saved.
    pub fn add_report(&self, folder: impl AsRef<Path>) -> Result<()> {
        let mut staged = Folder::open(folder.as_ref())?;
        Geometry::new(self.model().network(), None).write(&mut staged)?;
        staged.amend()?;
        rebuild_report(folder)
    }
}

/// Adds the report to results that are being written, and puts them all in place.
pub(super) fn finish_with_report(
    mut folder: Folder,
    command: &str,
    summary: &impl serde::Serialize,
) -> Result<()> {
    let (path, whole) = folder.preview(command, summary)?;
    write(&Saved { folder: path, summary: whole }, &mut folder)?;
    folder.finish(command, summary)
}

fn write(saved: &Saved, folder: &mut Folder) -> Result<()> {
    let (written, workbook) = rayon::join(|| write_page_and_maps(saved, folder), || workbook::of(saved));
    let workbook = written.and(workbook)?;
    folder.write("report.xlsx", |file| file.write_all(&workbook))
}

fn write_page_and_maps(saved: &Saved, folder: &mut Folder) -> Result<()> {
    let templates = Templates::new()?;
    let charts = charts::all(&saved.summary, |name| saved.rows(name))?;
    let geometry = Geometry::read(saved)?;
    let cases = saved.solved()?;
    let page = templates
        .page(saved, &charts, geometry.as_ref(), &cases)
        .map_err(|error| error.in_file(&saved.folder))?;
    folder.write("report.html", |file| file.write_all(page.as_bytes()))?;
    for (name, [wide, _]) in &charts {
        let svg = templates.svg(wide)?;
        folder.write(&format!("charts/{name}.svg"), |file| file.write_all(svg.as_bytes()))?;
    }
    geometry.iter().try_for_each(|geometry| gis::write(saved, geometry, &cases, folder))
}
