//! A study's network and demand, as they would be solved, for other tools.

use std::path::Path;

use super::Study;
use super::run::Prepared;
use crate::{Observer, Result, Warning, report};

impl Study {
    /// Writes the network, with its connectors, and today's demand into `gmns` and `tntp` inside `out`.
    /// Gives what qualifies them.
    pub fn export(&self, out: impl AsRef<Path>, observer: Observer) -> Result<Vec<Warning>> {
        let monitor = self.monitor(observer);
        self.naming_study_file(|| {
            let Prepared { calibrated, supply, matrix, .. } =
                self.prepare(monitor, |zoning| self.calibrate_in(zoning, false, monitor))?;
            let mut warnings = supply.network.warnings().to_vec();
            let (demand, _) = matrix.demand(&calibrated, None, &supply, &mut warnings)?;
            monitor.stage("Writing the export")?;
            report::export::write(supply.network, &demand, &warnings, out.as_ref())?;
            Ok(warnings)
        })
    }
}
