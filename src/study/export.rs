//! A study's network and demand, as they would be solved, for other tools.

use std::path::Path;

use super::demand::Today;
use super::prepared::Prepared;
use super::{Study, observe};
use crate::city::network::DelayFunction;
use crate::results::study::export;
use crate::{Code, Model, Observer, Result, Warning};

const AREA_DELAY_FIXED: &str = "GMNS and TNTP cannot hold area delay, so today's is part of each link's free-flow time. The export gives today's times at today's flows. At any other flows its times change too little.";
const ROUTE_CHOICE_LEFT_OUT: &str = "GMNS and TNTP cannot hold a fit's classes of driver, its trips from every street or its background. An assignment of the export will not give the flows that were validated, which are in a run's fit/links.csv.";
const TNTP_SIMPLIFIED: &str = "TNTP holds no turns, and no delay function but BPR, so that copy is another model. The GMNS copy has both: read it with `turns = true`, and the same `period_hours`.";

impl Study {
    /// Writes the network, with its connectors, and today's demand into `gmns` and `tntp` inside `out`.
    /// Gives what qualifies them.
    pub fn export(&self, out: impl AsRef<Path>, observer: Observer) -> Result<Vec<Warning>> {
        let monitor = self.monitor(observer);
        self.naming_study_file(|| {
            let (prepared, trips) = self.prepare(false, monitor)?;
            let Prepared { zoning, supply, matrix, limits, counts, .. } = &prepared;
            let calibrated = &self.calibrated(trips, zoning, monitor)?;
            let mut warnings = Vec::new();
            let traffic = self.traffic(counts.as_ref(), calibrated)?;
            let today = self.modes().is_estimated().then_some(traffic.today);
            let Today { mut demand, stated, .. } =
                matrix.demand(calibrated, [None, today], supply, &mut warnings)?;
            // A network on which no pair can travel may still be exported, and mended elsewhere.
            match Model::new(&supply.network, &demand, limits) {
                Ok(given) => _ = self.of_model(&given, stated, calibrated, zoning, supply, &mut warnings),
                Err(_) => warnings.extend_from_slice(supply.network.warnings()),
            }
            let mut network = supply.network.clone();
            if self.modes().is_estimated() || !network.areas.is_empty() {
                let streets = observe::Inputs {
                    network: &network,
                    zoning,
                    counts: counts.as_ref(),
                    trips: Some(calibrated),
                };
                let observation =
                    self.modes().is_fitted.then(|| self.observe_in_run(&streets, monitor)).transpose()?;
                let base_year = self.base_year(
                    &prepared,
                    calibrated,
                    &demand,
                    (traffic, &observation.unwrap_or_default()),
                    monitor,
                )?;
                warnings.extend(base_year.warnings);
                warnings.extend(
                    (!base_year.network.areas.is_empty())
                        .then(|| Warning::new(Code::AreaDelayFixed, AREA_DELAY_FIXED)),
                );
                warnings.extend(
                    self.modes()
                        .is_fitted
                        .then(|| Warning::new(Code::RouteChoiceLeftOut, ROUTE_CHOICE_LEFT_OUT)),
                );
                network = base_year.network.with_area_delay_fixed(&base_year.equilibrium.answer.link_flows);
                demand = base_year.demand;
            }
            if !network.turns.is_empty()
                || network.links().iter().any(|link| link.function != DelayFunction::Bpr)
            {
                warnings.push(Warning::new(Code::TntpSimplified, TNTP_SIMPLIFIED));
            }
            monitor.stage("Writing the export")?;
            export::write(network, &demand, &warnings, out.as_ref())?;
            Ok(warnings)
        })
    }
}
