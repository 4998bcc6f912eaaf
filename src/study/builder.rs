//! A study that is built in code.

use std::path::Path;

use geo::MultiPolygon;
use polars::prelude::DataFrame;
use serde::Serialize;
use toml::{Table, Value};

use super::memory::{InMemory, TRIPS_IN_MEMORY};
use super::{Study, StudyFile};
use crate::formats::table::NamedFrame;
use crate::observed::trips::{self, TripRecord};
use crate::{Demand, Error, Network, Result, ZoneId};

/// For each input in memory: the keys of its table that still apply. The others describe a file.
const FRAME_KEYS: &[&str] = &[
    "timezone",
    "clock",
    "date",
    "crs",
    "coordinate_order",
    "columns",
    "distance_unit",
    "duration_unit",
    "date_format",
    "polyline_seconds",
    "pings",
];
const RECORD_KEYS: &[&str] = &["timezone", "crs"];
const ZONE_KEYS: &[&str] = &["crs"];
const NETWORK_KEYS: &[&str] = &["connectors", "zone_map", "encoding", "time_scale"];
const DEMAND_KEYS: &[&str] = &["potential_factor", "zone_factor", "potential_file", "zone_caps_file"];

/// Builds a [`Study`] in code, with its inputs in memory, in files, or both.
///
/// It has the keys, defaults and checks of a study file. Paths are relative to the current folder. Every fault is
/// reported by [`build`](Self::build), or by the job that reads the data.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # alphamax::demo::write(&folder)?;
/// # let inputs = folder.path().join("inputs");
/// let study = alphamax::Study::builder()
///     .set("trips.files", [inputs.join("trips/week-1.csv")])
///     .set("trips.timezone", "Atlantic/Azores")
///     .set("trips.distance_unit", "km")
///     .set("zones.file", inputs.join("zones.geojson"))
///     .set("zones.id", "zone")
///     .set("calibration.states", 2)
///     .build()?;
/// assert_eq!(study.calibrate(&|_| {})?.calibration.states.len(), 2);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
#[must_use]
pub struct StudyBuilder {
    keys: Table,
    memory: InMemory,
    /// The keys of `[trips]` that apply to the trips in memory.
    trip_keys: &'static [&'static str],
    /// The first fault.
    error: Option<Error>,
}

impl Study {
    /// Starts a study in code, with no study file.
    pub fn builder() -> StudyBuilder {
        StudyBuilder { keys: Table::new(), memory: InMemory::default(), trip_keys: FRAME_KEYS, error: None }
    }
}

impl StudyBuilder {
    /// Sets a key of the study file, such as `trips.timezone`, `demand.total` or `calibration.percentiles`.
    /// `docs/study.md` lists them. Give dates as text. A map adds its keys to a table, and `scenario` takes a list of maps.
    pub fn set(mut self, key: &str, value: impl Serialize) -> Self {
        // By way of JSON, which writes the whole-number keys of a map as text.
        let value = serde_json::to_value(value).and_then(serde_json::from_value::<Value>).map_err(|cause| {
            Error::new(
                format!("cannot take this value ({cause})"),
                "Give text, a number, true or false, a list or a map",
            )
            .caused_by(cause)
        });
        if let Err(error) = value.and_then(|value| insert(&mut self.keys, key, value)) {
            self.error.get_or_insert(error.at_key(format!("`{key}`")));
        }
        self
    }

    /// Takes the trips, or GPS pings, from a data frame. Its columns are recognised as a file's are, or can be named
    /// in `trips.columns`. The frame is not copied.
    ///
    /// ```
    /// use alphamax::{Study, polars::df};
    ///
    /// // Invented trips, which take from 300 to 699 seconds.
    /// let trips = df! {
    ///     "start" => (0..400).map(|trip| format!("2025-03-10 {:02}:15", trip % 24)).collect::<Vec<_>>(),
    ///     "trip_seconds" => (300..700).collect::<Vec<i32>>(),
    ///     "origin" => ["harbour"; 400],
    ///     "destination" => ["airport"; 400],
    /// }?;
    /// let tables = Study::builder().trip_frame(trips).build()?.calibrate(&|_| {})?.tables()?;
    /// assert_eq!(tables["thresholds"].column("tau_50")?.f64()?.get(0), Some(499.5));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn trip_frame(mut self, trips: DataFrame) -> Self {
        self.memory.trips = Some(NamedFrame { name: TRIPS_IN_MEMORY, cells: trips, crs: Vec::new() });
        self.trip_keys = FRAME_KEYS;
        self
    }

    /// Takes the trips from plain records.
    ///
    /// ```
    /// use alphamax::{Study, trips::TripRecord};
    ///
    /// let start = "2025-03-10T08:15:00".parse()?;
    /// let trips = (300..700).map(|seconds| TripRecord::new(start, seconds.into(), "harbour", "airport").with_km(4.0));
    /// let calibrated = Study::builder().trip_records(trips).build()?.calibrate(&|_| {})?;
    /// assert_eq!(calibrated.trips.kept, 400);
    /// assert_eq!(calibrated.calibration.pairs[0].tau_50, 499.5);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn trip_records(mut self, trips: impl IntoIterator<Item = TripRecord>) -> Self {
        match trips::frame_of(&trips.into_iter().collect::<Vec<_>>()) {
            Ok(frame) => self = self.trip_frame(frame),
            Err(error) => self.error = self.error.or(Some(error)),
        }
        self.trip_keys = RECORD_KEYS;
        self
    }

    /// Takes the zones as ids and polygons, in longitude and latitude unless `zones.crs` is set. Polygons with one id
    /// make one zone.
    ///
    /// ```
    /// use alphamax::geo::{Point, Rect};
    /// use alphamax::{Study, trips::TripRecord};
    ///
    /// let west = Rect::new((2.30, 48.8), (2.35, 48.9)).to_polygon();
    /// let east = Rect::new((2.35, 48.8), (2.40, 48.9)).to_polygon();
    /// let trip = TripRecord::new("2025-03-10T08:15:00".parse()?, 900.0, Point::new(2.32, 48.85), Point::new(2.38, 48.85));
    /// let study = Study::builder().zones([("west", west), ("east", east)]).trip_records([trip]).build()?;
    /// assert_eq!(study.calibrate(&|_| {})?.calibration.pairs[0].destination.as_str(), "east");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn zones(
        mut self,
        zones: impl IntoIterator<Item = (impl Into<ZoneId>, impl Into<MultiPolygon>)>,
    ) -> Self {
        self.memory.zones = Some(zones.into_iter().map(|(id, shape)| (id.into(), shape.into())).collect());
        self
    }

    /// Takes a network that has been read or built. [`Study::capacities`] has an example.
    pub fn network(mut self, network: Network) -> Self {
        self.memory.network = Some(network);
        self
    }

    /// Takes today's demand as a matrix, on the network's zones. [`Study::capacities`] has an example.
    pub fn demand(mut self, demand: Demand) -> Self {
        self.memory.demand = Some(demand);
        self
    }

    /// Checks the settings. It reads no trips.
    pub fn build(self) -> Result<Study> {
        let Self { mut keys, memory, trip_keys, error } = self;
        error.map_or(Ok(()), Err)?;
        let tables = [
            ("trips", memory.trips.is_some(), trip_keys),
            ("zones", memory.zones.is_some(), ZONE_KEYS),
            ("network", memory.network.is_some(), NETWORK_KEYS),
            ("demand", memory.demand.is_some(), DEMAND_KEYS),
        ];
        let in_memory = || tables.into_iter().filter(|&(_, is_in_memory, _)| is_in_memory);
        for (name, ..) in in_memory() {
            keys.entry(name).or_insert(Table::new().into());
        }
        if !keys.contains_key("trips") && !keys.contains_key("alphas") {
            return Err(Error::setting(
                "the study has no trips",
                "Give it a `trip_frame` or `trip_records`, or set `trips.files` or `alphas.classes`",
            ));
        }
        let file = StudyFile::from_keys(&keys, Path::new(""), &memory)?;
        for (name, _, allowed) in in_memory() {
            let mut given = keys[name].as_table().into_iter().flat_map(Table::keys);
            if let Some(key) = given.find(|key| !allowed.contains(&key.as_str())) {
                let problem = format!("does not apply, since the study has its {name} in memory");
                let remedy = format!("Leave it out. The keys that apply are {}", allowed.join(", "));
                return Err(Error::new(problem, remedy).at_key(format!("`{name}.{key}`")));
            }
        }
        Ok(Study::new(None, file, memory))
    }
}

/// Sets a dotted `key`, and makes the tables on the way to it.
pub(super) fn insert(table: &mut Table, key: &str, value: Value) -> Result<()> {
    let Some((first, rest)) = key.split_once('.') else {
        match (table.get_mut(key), value) {
            (Some(Value::Table(earlier)), Value::Table(more)) => earlier.extend(more),
            (_, value) => drop(table.insert(key.to_owned(), value)),
        }
        return Ok(());
    };
    match table.entry(first).or_insert(Table::new().into()) {
        Value::Table(inner) => insert(inner, rest, value),
        _ => Err(Error::new(
            format!("`{first}` has a value already, and is no table"),
            "Set only one of the two",
        )),
    }
}
