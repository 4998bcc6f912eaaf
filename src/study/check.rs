//! A quick look at a study's files, on a sample of its trips and with no solve.

use super::demand::Matrix;
use super::{Checked, Study};
use crate::cases;
use crate::progress::Monitor;
use crate::travel_times::Calendar;
use crate::trips::{Ingested, TripReader};
use crate::zones::Zoning;
use crate::{Model, Observer, Result, Warning};

/// The first rows of so many files are read, spread evenly among them all.
const FILES: usize = 24;

impl Study {
    /// Some trips, with the count of files that they came from and of all. A store is read whole.
    fn sample(&self, zoning: &Zoning, monitor: Monitor) -> Result<(Ingested, [usize; 2])> {
        let trips = &self.file.trips;
        if trips.store.as_ref().is_some_and(|store| trips.files.is_empty() || crate::store::is_store(store)) {
            return self
                .gather(zoning, false, monitor)
                .map(|(ingested, inputs, _)| (ingested, [inputs.len(); 2]));
        }
        let all = self.trip_inputs()?;
        let sampled: Vec<_> = all.iter().step_by(all.len().div_ceil(FILES)).cloned().collect();
        // The first rows of a file may all lie before the study's dates.
        let reader = TripReader { is_sample: true, ..self.reader(zoning, None, monitor) };
        reader.open_each(&all)?;
        let mut ingested = reader.read(&sampled)?;
        ingested.travel_times.calendar = Calendar::new(&self.file.periods)?;
        Ok((ingested, [sampled.len(), all.len()]))
    }

    /// Finds the faults that a run would, as far as the first rows of the trip files show them.
    pub fn check(&self, observer: Observer) -> Result<Checked> {
        let monitor = self.monitor(observer);
        self.naming_study_file(|| {
            let file = &self.file;
            let zoning = self.zoning(monitor)?;
            monitor.stage("Sampling trips")?;
            let (ingested, files) = self.sample(&zoning, monitor)?;
            let log = ingested.log.clone();
            let mut warnings = ingested.log.check()?;
            let calibrated = self.calibrated(ingested, monitor)?;

            let seen = calibrated.travel_times.zones().collect::<std::collections::HashSet<_>>().len();
            let cells = if let Zoning::Grid(grid) = &zoning {
                Some(grid.zones(calibrated.travel_times.zones()))
            } else {
                None
            };
            let mut checked = Checked {
                warnings: Vec::new(),
                files,
                log,
                zones: zoning.polygons().map_or(seen, |zones| zones.len()),
                network: None,
            };
            let lacks = |what: &str| {
                Warning::new("incomplete", format!("`calibrate` can run, but `run` needs {what}."))
            };
            if file.network.is_none() {
                warnings.push(lacks("a [network] table"));
            } else {
                monitor.stage("Reading the network")?;
                let supply = self.supply(zoning.polygons().or(cells.as_ref()), &[])?;
                file.scenarios.iter().try_for_each(|scenario| scenario.network(&supply.network).map(drop))?;
                let counts = self.counts(&supply.network)?;
                let has_level = file.demand.has_level() || self.memory.demand.is_some() || counts.is_some();
                let matrix =
                    if has_level { self.matrix()? } else { Matrix::Total(calibrated.trips.kept as f64) };
                warnings.extend((!has_level).then(|| {
                    lacks("a `total`, an `expansion` or a `file` under [demand], or a [counts] table")
                }));
                if let Some(counts) = counts {
                    if matches!(matrix, Matrix::Counts(_))
                        && counts.sites.iter().all(|site| site.placement.links.is_empty())
                    {
                        return Err(counts.no_level("no site is on a link"));
                    }
                    warnings.extend(counts.warnings);
                }
                let (demand, _) = matrix.demand(&calibrated, None, &supply, &mut warnings)?;
                let model = Model::new(&supply.network, &demand, &file.demand.limits()?)?;
                warnings.extend_from_slice(model.warnings());
                if file.fit.is_none() {
                    cases::free_flow_fit(
                        &model,
                        &calibrated.calibration,
                        &supply.zone_map,
                        supply.facts.time_scale,
                        &mut warnings,
                    );
                }
                checked.network = Some((supply.facts.clone(), model.current(), *model.left_out()));
            }
            Ok(Checked { warnings, ..checked })
        })
    }
}
