//! The `[demand]` table of a study.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::Deserialize;

use crate::base::error::positive;
use crate::capacity::Limits;
use crate::formats::table::TableInput;
use crate::results::study::Pattern;
use crate::{Demand, DemandOptions, Encoding, Error, Result};

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct DemandSettings {
    /// Vehicles an hour, spread as the trips are.
    total: Option<f64>,
    /// Vehicles that each trip stands for.
    expansion: Option<f64>,
    file: Option<TableInput>,
    matrix: Option<Matrices>,
    lookup: Option<String>,
    #[serde(default)]
    columns: Columns,
    /// Multiplies the matrix in `file`.
    scale: Option<f64>,
    #[serde(default)]
    encoding: Encoding,
    #[serde(default)]
    pub pattern: Pattern,
    potential_factor: Option<f64>,
    zone_factor: Option<f64>,
    potential_file: Option<TableInput>,
    zone_caps_file: Option<TableInput>,
}

/// The matrices of `file` that are added together.
#[derive(Clone, Debug, Deserialize)]
#[serde(
    untagged,
    expecting = "expected a name, a list of names, or names with factors as in { cars = 1, lorries = 2.5 }"
)]
enum Matrices {
    One(String),
    Several(Vec<String>),
    Weighted(BTreeMap<String, f64>),
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct Columns {
    origin: Option<String>,
    destination: Option<String>,
    flow: Option<String>,
}

/// What sets the level of today's demand.
pub(crate) enum Level<'a> {
    Total(f64),
    Expansion(f64),
    File(&'a TableInput, f64),
}

fn fault<T>(problem: &str, remedy: &str) -> Result<T> {
    Err(Error::new(problem, remedy).at_key("[demand]"))
}

impl DemandSettings {
    pub fn level(&self) -> Result<Level<'_>> {
        match (self.total, self.expansion, &self.file) {
            (Some(total), None, None) => self.check_no_scale().map(|()| Level::Total(total)),
            (None, Some(expansion), None) => self.check_no_scale().map(|()| Level::Expansion(expansion)),
            (None, None, Some(_)) if self.pattern == Pattern::State => fault(
                "a `file` has one pattern, and not one for each state",
                "Delete `pattern`, or give a `total`",
            ),
            (None, None, Some(file)) => Ok(Level::File(file, self.scale.unwrap_or(1.0))),
            (None, None, None) => fault(
                "the level of demand is not given. A taxi sample shows where trips go, but it is not the \
                 city's demand, and the capacity depends on that",
                "Add a [counts] table, or set one of `total` (vehicles an hour in the study area), `expansion` \
                 (vehicles that each trip stands for) or `file` (an origin-destination matrix)",
            ),
            _ => fault("more than one of `total`, `expansion` and `file` is given", "Keep one"),
        }
    }

    pub fn options(&self) -> DemandOptions {
        let matrices = match self.matrix.clone() {
            None => Vec::new(),
            Some(Matrices::One(name)) => vec![(name, 1.0)],
            Some(Matrices::Several(names)) => names.into_iter().map(|name| (name, 1.0)).collect(),
            Some(Matrices::Weighted(factors)) => factors.into_iter().collect(),
        };
        let Columns { origin, destination, flow } = self.columns.clone();
        DemandOptions {
            encoding: self.encoding,
            matrices,
            lookup: self.lookup.clone(),
            origin_column: origin,
            destination_column: destination,
            flow_column: flow,
        }
    }

    pub fn check_no_scale(&self) -> Result<()> {
        self.scale.map_or(Ok(()), |_| fault("`scale` applies to a `file` only", "Delete it"))
    }

    /// If `file` is a folder, the matrices are files in it.
    pub fn files(&self) -> Vec<PathBuf> {
        let own = [&self.file, &self.potential_file, &self.zone_caps_file].into_iter().flatten();
        let mut files: Vec<PathBuf> = own.filter_map(TableInput::path).map(Path::to_owned).collect();
        if let Some(folder) = self.file.as_ref().and_then(TableInput::path) {
            files.extend(self.options().matrices.iter().map(|(name, _)| folder.join(name)));
        }
        files
    }

    pub fn has_level(&self) -> bool {
        self.total.or(self.expansion).is_some() || self.file.is_some()
    }

    pub fn limits(&self) -> Result<Limits> {
        let mut limits = Limits::default();
        limits.potential_factor = self.potential_factor.unwrap_or(limits.potential_factor);
        limits.zone_factor = self.zone_factor.unwrap_or(limits.zone_factor);
        limits.potential = self.potential_file.as_ref().map(Demand::read_potential).transpose()?;
        self.zone_caps_file.iter().try_for_each(|input| limits.read_zone_caps_input(input))?;
        Ok(limits)
    }

    /// The tables that it may name, each with its key.
    pub fn inputs_mut(&mut self) -> [(&'static str, Option<&mut TableInput>); 3] {
        [
            ("demand.file", self.file.as_mut()),
            ("demand.potential_file", self.potential_file.as_mut()),
            ("demand.zone_caps_file", self.zone_caps_file.as_mut()),
        ]
    }

    pub fn check(&self) -> Result<()> {
        let Columns { origin, destination, flow } = &self.columns;
        let names = [&self.lookup, origin, destination, flow];
        if self.file.is_none() && (self.matrix.is_some() || names.iter().any(|name| name.is_some())) {
            return fault(
                "`matrix`, `lookup` and `columns` apply to a `file` only",
                "Add one, or delete them",
            );
        }
        let numbers = [
            ("total", self.total),
            ("expansion", self.expansion),
            ("scale", self.scale),
            ("potential_factor", self.potential_factor),
            ("zone_factor", self.zone_factor),
        ];
        numbers.into_iter().try_for_each(|(key, value)| {
            value.map_or(Ok(()), |value| positive(&format!("`demand.{key}`"), value).map(drop))
        })
    }
}
