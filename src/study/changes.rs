//! A study's keys as a program sets them, on their own or over those of a study file. Any table may be a data frame.

use std::path::Path;

use polars::prelude::DataFrame;
use serde::Deserialize;
use toml::{Table, Value};

use super::builder::insert;
use super::demand::{DemandSettings, Level};
use super::file::{explain, settings_of, text_of};
use super::memory::{InMemory, TRIPS_IN_MEMORY};
use super::network_file::{is_study, network_keys};
use super::{Study, StudyFile, folder_of};
use crate::capacity::Limits;
use crate::city::network::NetworkSettings;
use crate::formats::table::{NamedFrame, TableInput};
use crate::solver::Settings;
use crate::{Demand, Error, Network, Result};

const TRIPS: &str = "trips.files";
/// Each key that takes a data frame, and what messages call that frame.
const FRAME_NAMES: [(&str, &str); 11] = [
    (TRIPS, TRIPS_IN_MEMORY),
    ("zones.file", "the zones in memory"),
    ("network.path", "the network in memory"),
    ("network.nodes", "the nodes in memory"),
    ("network.turns_file", "the turns in memory"),
    ("network.zone_map", "the zone map in memory"),
    ("demand.file", "the demand in memory"),
    ("demand.potential_file", "the potential demand in memory"),
    ("demand.zone_caps_file", "the zone caps in memory"),
    ("alphas.file", "the alphas in memory"),
    ("counts.file", "the counts in memory"),
];

#[derive(Default)]
pub(crate) struct Changes {
    /// In order. None deletes the key.
    values: Vec<(String, Option<Value>)>,
    frames: Vec<(&'static str, NamedFrame)>,
}

/// The tables of a study that a model rests on.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ModelTables {
    network: NetworkSettings,
    demand: DemandSettings,
}

impl Changes {
    /// None deletes the key.
    pub fn set(&mut self, key: &str, value: Option<Value>) {
        self.values.push((key.to_owned(), value));
    }

    /// In the study's keys, the frame's name stands for it. `crs` is as in a [`NamedFrame`].
    pub fn set_frame(&mut self, key: &str, cells: DataFrame, crs: Vec<String>) -> Result<()> {
        let (key, name) = Self::frame_name(key)?;
        self.set(key, Some(name.into()));
        self.frames.push((key, NamedFrame { name, cells, crs }));
        Ok(())
    }

    /// The key, and what messages call its frame.
    pub fn frame_name(key: &str) -> Result<(&'static str, &'static str)> {
        FRAME_NAMES.into_iter().find(|(known, _)| *known == key).ok_or_else(|| {
            let keys = FRAME_NAMES.map(|(key, _)| key).join(", ");
            Error::new(
                "takes no data frame",
                format!("Give a plain value. The keys that take one are {keys}"),
            )
            .at_key(format!("`{key}`"))
        })
    }

    fn applied_to(&self, mut keys: Table) -> Result<Table> {
        for (key, value) in &self.values {
            match value {
                Some(value) => {
                    insert(&mut keys, key, value.clone()).map_err(|error| error.at_key(format!("`{key}`")))?
                }
                None => remove(&mut keys, key),
            }
        }
        Ok(keys)
    }

    fn frame(&self, key: &str) -> Option<NamedFrame> {
        self.frames.iter().find(|(own, _)| *own == key).map(|(_, frame)| frame.clone())
    }

    fn attach<'a>(&self, inputs: impl IntoIterator<Item = (&'static str, Option<&'a mut TableInput>)>) {
        for (key, input) in inputs {
            if let Some((input, frame)) = input.zip(self.frame(key)) {
                *input = TableInput::Frame(frame);
            }
        }
    }

    /// The study of these keys, over those of the study file at `path`.
    pub fn study(&self, path: Option<&Path>) -> Result<Study> {
        let own = match path {
            // Its errors can then name their lines.
            Some(path) if self.values.is_empty() => return Study::read(path),
            Some(path) => {
                let text = text_of(path)?;
                text.parse().map_err(|cause| Study::read(path).err().unwrap_or(explain(cause, &text)))?
            }
            None => Table::new(),
        };
        let memory = InMemory { trips: self.frame(TRIPS), ..InMemory::default() };
        let mut file =
            StudyFile::from_keys(&self.applied_to(own)?, path.map_or(Path::new(""), folder_of), &memory)?;
        if memory.trips.is_some() && file.trips.store.is_some() {
            return Err(Error::new(
                "a store takes only files",
                "Leave it out, or give no data frame of trips",
            )
            .at_key("`trips.store`"));
        }
        self.attach(file.inputs_mut());
        Ok(Study::new(path, file, memory))
    }

    /// Reads what `[network]` and `[demand]` name. The network's `path` may be a study file, whose own keys come first.
    pub fn model_inputs(mut self) -> Result<(Network, Demand, Limits)> {
        let is_of_study = |(key, value): &mut (String, Option<Value>)| {
            key == "network.path"
                && value.as_ref().and_then(Value::as_str).is_some_and(|path| is_study(path.as_ref()))
        };
        let study = self.values.extract_if(.., is_of_study).last().and_then(|(_, path)| path);
        let own =
            study.as_ref().and_then(Value::as_str).map(|path| network_keys(path.as_ref())).transpose()?;
        let ModelTables { mut network, mut demand } =
            settings_of(&self.applied_to(own.unwrap_or_default())?)?;
        self.attach(network.inputs_mut());
        self.attach(demand.inputs_mut());
        demand.check()?;
        let Level::File(input, scale) = demand.level()? else {
            return Err(Error::setting(
                "with no trips, only a matrix can show where demand goes",
                "Give one",
            ));
        };
        let (network, matrix) = rayon::join(
            || Network::read_alone(&network),
            || Demand::read_input(input, &demand.options())?.scaled(scale),
        );
        let (mut network, matrix) = (network?, matrix?);
        network.add_external_zones(&matrix);
        Ok((network, matrix, demand.limits()?))
    }

    /// The keys of `[solver]`, without that name.
    pub fn solver_settings(&self) -> Result<Settings> {
        settings_of(&self.applied_to(Table::new())?)
    }
}

fn remove(table: &mut Table, key: &str) {
    match key.split_once('.') {
        None => drop(table.remove(key)),
        Some((first, rest)) => table
            .get_mut(first)
            .and_then(Value::as_table_mut)
            .into_iter()
            .for_each(|inner| remove(inner, rest)),
    }
}
