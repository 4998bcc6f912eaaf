//! A whole study: from trips to capacities and a report.

use std::path::Path;
use std::sync::{Mutex, PoisonError};

use super::demand::Matrix;
use super::network::{self, Supply};
use super::{Calibrated, Run, Study};
use crate::capacity::{Limits, Solution};
use crate::cases::{self, CaseSolver, CaseSpec, Models, Scenario};
use crate::output::folder::Folder;
use crate::parallel::lock;
use crate::progress::Monitor;
use crate::report::Geometry;
use crate::results::{Assumptions, Pattern};
use crate::zones::{Zones, Zoning};
use crate::{Demand, Model, Network, Observer, Result, output, report};

/// Everything that a study's solves need.
pub(super) struct Prepared {
    pub calibrated: Calibrated,
    pub supply: Supply,
    pub matrix: Matrix,
    pub limits: Limits,
    pub geometry: Geometry,
}

impl Study {
    pub(super) fn prepare(
        &self,
        monitor: Monitor,
        calibrate: impl FnOnce(&Zoning) -> Result<Calibrated>,
    ) -> Result<Prepared> {
        // The network and the demand come first, so that a fault in them does not wait for the trips.
        let file = &self.file;
        let matrix = Matrix::prepare(file.demand.level()?)?;
        let limits = file.demand.limits()?;
        let zoning = self.zoning(monitor)?;
        let other_counts = if file.sensitivity.enabled { &file.sensitivity.connectors[..] } else { &[] };
        let network = |zones: Option<&Zones>| {
            monitor.stage("Reading the network")?;
            let supply = network::prepare(file.network.as_ref(), zones, other_counts)?;
            let geometry = Geometry::new(&supply.network, zones.filter(|_| supply.zone_map.is_identity()));
            Ok::<_, crate::Error>((supply, geometry))
        };
        let ((supply, geometry), calibrated) = match &zoning {
            // A grid's cells are those that have trips.
            Zoning::Grid(grid) => {
                let calibrated = calibrate(&zoning)?;
                (network(Some(&grid.zones(calibrated.travel_times.zones())))?, calibrated)
            }
            _ => (network(zoning.polygons())?, calibrate(&zoning)?),
        };
        Ok(Prepared { calibrated, supply, matrix, limits, geometry })
    }

    /// Runs every stage, and writes the tables and `report.html` into `out`. Results that were there
    /// move to `previous` inside it; after an error they are where they were.
    pub fn run(&self, out: impl AsRef<Path>, observer: Observer) -> Result<Run> {
        let monitor = self.monitor(observer);
        self.run_into(out.as_ref(), true, monitor)
    }

    pub(super) fn run_into(&self, out: &Path, with_travel_times: bool, monitor: Monitor) -> Result<Run> {
        self.naming_study_file(|| {
            let file = &self.file;
            let Prepared { calibrated, supply, matrix, limits, geometry } =
                self.prepare(monitor, |zoning| self.calibrate_in(zoning, true, monitor))?;
            let calibration = &calibrated.calibration;
            let mut warnings = Vec::new();
            let (demand, basis) = matrix.demand(&calibrated, None, &supply, &mut warnings)?;
            let schemes = file
                .scenarios
                .iter()
                .map(|scenario| Ok((scenario, scenario.network(&supply.network)?)))
                .collect::<Result<Vec<_>>>()?;
            let shared = models(&supply, &schemes, &demand, &limits, monitor)?;
            let mut by_state = Vec::new();
            for state in (0..calibration.states.len()).filter(|_| file.demand.pattern == Pattern::State) {
                let (demand, _) = matrix.demand(&calibrated, Some(state), &supply, &mut Vec::new())?;
                by_state.push(models(&supply, &schemes, &demand, &limits, monitor)?);
            }
            let model = &shared.base;
            warnings.extend_from_slice(model.warnings());
            let free_flow_fit = cases::free_flow_fit(
                model,
                calibration,
                &supply.zone_map,
                supply.facts.time_scale,
                &mut warnings,
            );

            let folder = Mutex::new(Folder::open(out)?);
            let on_solution =
                |spec: &CaseSpec, solution: &Solution| report::write_case(spec, solution, &mut lock(&folder));
            let case_solver = CaseSolver {
                calibration,
                zone_map: &supply.zone_map,
                settings: &file.solver,
                sensitivity: &file.sensitivity,
                on_solution: &on_solution,
            };
            let specs = cases::specs(calibration);
            let tasks: Vec<_> = specs
                .iter()
                .map(|spec| (spec, spec.state().and_then(|state| by_state.get(state)).unwrap_or(&shared)))
                .collect();
            let (cases, bottlenecks) = case_solver.solve_all(&tasks)?;

            let (curve, reserve_capacity) = case_solver.curve(model, &cases)?;
            geometry.write(&mut lock(&folder))?;
            output::network::write(&supply.network, &mut lock(&folder))?;
            if with_travel_times {
                calibrated.write_travel_times(&mut lock(&folder))?;
            }

            let assumptions = Assumptions {
                network: supply.facts.clone(),
                free_flow_fit,
                demand: basis,
                pattern: file.demand.pattern,
                left_out: *model.left_out(),
                limits: limits.clone(),
                solver: file.solver.clone(),
                sensitivity: file.sensitivity.clone(),
            };
            let warnings = [cases::warnings(&cases), warnings, calibrated.warnings.clone()].concat();
            let run = Run {
                calibrated,
                cases,
                bottlenecks,
                curve,
                reserve_capacity,
                current: model.current(),
                warnings,
                assumptions,
            };
            monitor.stage("Writing the report")?;
            report::write_run(&run, folder.into_inner().unwrap_or_else(PoisonError::into_inner))?;
            Ok(run)
        })
    }
}

fn models<'a>(
    supply: &'a Supply,
    schemes: &'a [(&'a Scenario, Network)],
    demand: &Demand,
    limits: &Limits,
    monitor: Monitor<'a>,
) -> Result<Models<'a>> {
    let model = |network| Ok(Model::new(network, demand, limits)?.monitored(monitor));
    let by_connectors = supply.by_connectors.iter().map(|(count, network)| Ok((*count, model(network)?)));
    let base: Model = model(&supply.network)?;
    let scenarios = schemes
        .iter()
        .map(|(scenario, network)| Ok((*scenario, scenario.model(&base, network)?)))
        .collect::<Result<_>>()?;
    Ok(Models { base, by_connectors: by_connectors.collect::<Result<_>>()?, scenarios })
}
