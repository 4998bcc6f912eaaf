//! The folder that `calibrate` writes.

use std::path::Path;

use super::{Calibrated, samples};
use crate::Result;
use crate::results::folder::Folder;

impl Calibrated {
    /// Writes `summary.json`, the thresholds and the states into `folder`, and each kept trip if
    /// `with_travel_times`. Results that were there move to `previous` inside it.
    pub fn save(&self, folder: impl AsRef<Path>, with_travel_times: bool) -> Result<()> {
        self.save_with(folder.as_ref(), |folder| {
            if with_travel_times { self.write_travel_times(folder) } else { Ok(()) }
        })
    }

    pub(crate) fn save_with(
        &self,
        folder: &Path,
        more: impl FnOnce(&mut Folder) -> Result<()>,
    ) -> Result<()> {
        self.standard.iter().try_for_each(|standard| standard.settings.check_output(folder))?;
        let mut folder = Folder::open(folder)?;
        self.write_tables(None, &mut folder)?;
        samples::write_trips(&self.calibration.sample, &mut folder)?;
        more(&mut folder)?;
        folder.finish("calibrate", &self.summary(&self.warnings))
    }

    /// Writes `travel_times/part-0000.parquet` and so on.
    pub(crate) fn write_travel_times(&self, folder: &mut Folder) -> Result<()> {
        self.travel_times.encode(|part, _, bytes| {
            folder.write(&format!("travel_times/part-{part:04}.parquet"), |file| file.write_all(bytes))
        })
    }
}
