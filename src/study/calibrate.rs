//! The first stages of a study: its zones, its trips and their calibration.

use std::path::Path;

use super::{Calibrated, Study};
use crate::base::hash::Input;
use crate::base::progress::Monitor;
use crate::base::stats::median;
use crate::city::zones::{Grid, Tile, ZoneSettings, Zones, Zoning};
use crate::formats::table::TableInput;
use crate::observed::calibration::{self, Calibration};
use crate::observed::matching::Matching;
use crate::observed::store::{Basis, Manifest};
use crate::observed::travel_times::{Calendar, TravelTimes};
use crate::observed::trips::{Ingested, TripReader};
use crate::results::study::CalibratedWith;
use crate::{Error, Observer, Result};

/// A grid is centred on the median latitude in the first rows of this many files.
const FILES_FOR_LATITUDE: usize = 20;

/// A study's trips, before they are calibrated.
pub(super) struct Gathered {
    pub ingested: Ingested,
    /// The study's other files, and then those of the trips.
    pub inputs: Vec<Input>,
    /// How the trips were made, if they came from a store.
    pub basis: Option<Basis>,
}

impl Study {
    /// Reads the trips, and finds their thresholds and states. It needs no network and writes nothing.
    pub fn calibrate(&self, observer: Observer) -> Result<Calibrated> {
        let monitor = self.monitor(observer);
        self.naming_study_file(|| {
            self.require_trips()?;
            let zoning = self.zoning(monitor)?;
            self.calibrated(self.gather(&zoning, false, monitor)?, &zoning, monitor)
        })
    }

    pub(super) fn require_trips(&self) -> Result<()> {
        if self.file.alphas.is_some() {
            let remedy = "Use a plain `alphamax run`, or give it [trips]";
            return Err(Error::setting("this needs trips, and the study has [alphas] instead", remedy));
        }
        Ok(())
    }

    /// The trips in memory, or else the study's files.
    pub(super) fn trip_inputs(&self) -> Result<Vec<TableInput>> {
        match &self.memory.trips {
            Some(frame) => Ok(vec![TableInput::Frame(frame.clone())]),
            None => Ok(self.file.trips.find_files(self.base())?.into_iter().map(TableInput::File).collect()),
        }
    }

    pub(super) fn zoning(&self, monitor: Monitor) -> Result<Zoning> {
        self.zoning_for(self.file.trips.store.as_deref(), monitor)
    }

    /// A grid keeps the latitude that it has in `store`, and polygons the places.
    pub(super) fn zoning_for(&self, store: Option<&Path>, monitor: Monitor) -> Result<Zoning> {
        monitor.stage("Reading the zones")?;
        let Some(settings) = &self.file.zones else { return Ok(Zoning::Ids) };
        let stored = store.map(Manifest::read).transpose()?.flatten();
        let read = |settings: &ZoneSettings| match &self.memory.zones {
            Some(polygons) => Some(Zones::from_polygons(polygons, settings)),
            None => settings.file.as_ref().map(|input| Zones::read(input, settings)),
        };
        if let Some(zones) = read(settings).transpose()? {
            let as_first_stored =
                || read(&ZoneSettings { is_as_first_stored: true, ..settings.clone() })?.ok();
            return Ok(super::store::zoning_of(zones, stored.as_ref(), as_first_stored));
        }
        let (tile, metres) = (settings.grid.unwrap_or(Tile::Hexagon), settings.size.unwrap_or_default());
        let grid = |latitude| Zoning::Grid(Grid { tile, metres, latitude });
        if let Some(latitude) = settings.latitude.or_else(|| stored?.basis.zones["latitude"].as_f64()) {
            return Ok(grid(latitude));
        }
        let zoning = grid(0.0);
        let files = self.trip_inputs()?;
        let reader = TripReader { is_sample: true, ..self.reader(&zoning, None, monitor.silent()) };
        let starts = reader.read(&files[..files.len().min(FILES_FOR_LATITUDE)])?.log.evidence.starts;
        let latitude = median(starts.iter().map(|[_, latitude]| *latitude));
        Ok(grid(latitude.map_or(0.0, |latitude| latitude.round().clamp(-85.0, 85.0))))
    }

    pub(super) fn reader<'a>(
        &'a self,
        zoning: &'a Zoning,
        calendar: Option<&'a Calendar>,
        monitor: Monitor<'a>,
    ) -> TripReader<'a> {
        TripReader {
            settings: &self.file.trips,
            limits: self.file.cleaning,
            zoning,
            calendar,
            base: self.base(),
            is_sample: false,
            matching: None,
            monitor,
        }
    }

    /// A run lists the hashes of its inputs. They would slow a plain calibration, which lists their sizes.
    pub(super) fn gather(&self, zoning: &Zoning, is_run: bool, monitor: Monitor) -> Result<Gathered> {
        self.gather_matching(zoning, is_run, None, monitor)
    }

    /// The same, while any tracks among the files go to `matching`.
    pub(super) fn gather_matching(
        &self,
        zoning: &Zoning,
        is_run: bool,
        matching: Option<&Matching>,
        monitor: Monitor,
    ) -> Result<Gathered> {
        self.open_standard()?;
        let (ingested, trip_files, basis) = if !self.modes().has_trips {
            let travel_times = TravelTimes::empty(Calendar::new(&self.file.periods)?);
            (Ingested { travel_times, log: Default::default() }, Vec::new(), None)
        } else if let Some(store) = &self.file.trips.store {
            monitor.stage("Reading trips")?;
            let (ingested, inputs, basis) = self.read_store(store, zoning, monitor)?;
            (ingested, inputs, Some(basis))
        } else {
            monitor.stage("Reading trips")?;
            let files = self.trip_inputs()?;
            let calendar = Calendar::new(&self.file.periods)?;
            if files.is_empty() {
                return Err(Error::setting(
                    "[trips] has no `files`",
                    "Add them, or use `alphamax observe`, which needs none",
                ));
            }
            let ingested =
                TripReader { matching, ..self.reader(zoning, Some(&calendar), monitor) }.read(&files)?;
            if let ([only], None) = (&files[..], matching) {
                ingested.log.check().map_err(|error| error.about(only.subject()))?;
            }
            let paths: Vec<_> = files.iter().filter_map(TableInput::path).map(Path::to_owned).collect();
            (ingested, self.inputs(&paths, is_run)?, None)
        };
        let inputs = [self.inputs(&self.input_paths(is_run), is_run)?, trip_files].concat();
        Ok(Gathered { ingested, inputs, basis })
    }

    pub(super) fn calibrated(
        &self,
        trips: Gathered,
        zoning: &Zoning,
        monitor: Monitor,
    ) -> Result<Calibrated> {
        let Gathered { ingested: Ingested { travel_times, log }, inputs, basis } = trips;
        let (timezone, cleaning) = basis
            .map_or((self.file.trips.timezone.clone(), self.file.cleaning), |basis| {
                (basis.timezone, basis.cleaning)
            });
        let (mut warnings, calibration) = if !self.modes().has_trips {
            (zoning.polygons().map_or(Vec::new(), |zones| zones.warnings.clone()), Calibration::empty())
        } else {
            let warnings = [self.of_trips(&log.evidence, Some(&travel_times), zoning), log.check()?].concat();
            monitor.stage("Calibrating")?;
            (warnings, calibration::calibrate(&travel_times, &self.file.calibration, monitor)?)
        };
        Ok(Calibrated {
            standard: self.standard(&calibration, &travel_times.calendar.windows, &mut warnings)?,
            trips: log.trips,
            pings: (log.pings.read > 0).then_some(log.pings),
            warnings: [warnings, calibration.warnings.clone()].concat(),
            calibration,
            travel_times,
            places: log.evidence.places,
            settings: CalibratedWith {
                title: self.file.title.clone(),
                written: self.file.written.clone(),
                timezone,
                cleaning,
                periods: self.file.periods.clone(),
                calibration: self.file.calibration.clone(),
                fingerprint: self.fingerprint.clone(),
            },
            inputs,
        })
    }
}
