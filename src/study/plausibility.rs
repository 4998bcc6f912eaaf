//! The stage that holds a study's inputs against each other. `check`, `run` and `export` share it.

use super::network::Supply;
use super::{Calibrated, Study};
use crate::analysis::cases::{self, FreeFlowFit};
use crate::analysis::plausibility;
use crate::city::zones::Zoning;
use crate::observed::travel_times::TravelTimes;
use crate::observed::trips::Evidence;
use crate::{Model, Warning};

impl Study {
    /// What is doubtful in the trips and their zones.
    pub(super) fn of_trips(
        &self,
        evidence: &Evidence,
        travel_times: Option<&TravelTimes>,
        zoning: &Zoning,
    ) -> Vec<Warning> {
        plausibility::of_trips(evidence, travel_times, zoning.polygons(), self.file.trips.timezone.as_deref())
    }

    /// Adds what is doubtful in the network as it was given, which `model` is of, and in how the trips meet it. `stated` is the
    /// demand before any was left out.
    pub(super) fn of_model(
        &self,
        model: &Model,
        stated: f64,
        calibrated: &Calibrated,
        zoning: &Zoning,
        supply: &Supply,
        warnings: &mut Vec<Warning>,
    ) -> Option<FreeFlowFit> {
        let (calibration, zone_map) = (&calibrated.calibration, &supply.zone_map);
        let times = cases::pair_times(model, calibration, zone_map);
        warnings.extend(plausibility::of_zones(
            &calibrated.places,
            zoning.polygons(),
            &supply.network,
            zone_map,
            times,
        ));
        warnings.extend(plausibility::of_demand(stated, model, !zone_map.is_identity()));
        warnings.extend_from_slice(model.warnings());
        // A fit corrects the free-flow times.
        if self.file.fit.is_some() {
            return None;
        }
        cases::free_flow_fit(model, calibration, zone_map, supply.facts.time_scale, warnings)
    }
}
