//! The `[demand]` table of a study.

use std::path::{Path, PathBuf};

use serde::Deserialize;

use crate::capacity::Limits;
use crate::error::positive;
use crate::results::Pattern;
use crate::{Encoding, Error, Result};

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct DemandSettings {
    /// Vehicles an hour, spread as the trips are.
    total: Option<f64>,
    /// Vehicles that each trip stands for.
    expansion: Option<f64>,
    file: Option<PathBuf>,
    /// Multiplies the matrix in `file`.
    scale: Option<f64>,
    #[serde(default)]
    encoding: Encoding,
    #[serde(default)]
    pub pattern: Pattern,
    potential_factor: Option<f64>,
    zone_factor: Option<f64>,
    potential_file: Option<PathBuf>,
    zone_caps_file: Option<PathBuf>,
}

/// What sets the level of today's demand.
pub(crate) enum Level<'a> {
    Total(f64),
    Expansion(f64),
    File(&'a Path, Encoding, f64),
}

fn stray_scale() -> Error {
    Error::new("`scale` applies to a `file` only", "Delete it").at_key("[demand]")
}

impl DemandSettings {
    pub fn level(&self) -> Result<Level<'_>> {
        let fault = |problem: &str, remedy: &str| Err(Error::new(problem, remedy).at_key("[demand]"));
        match (self.total, self.expansion, &self.file, self.scale) {
            (Some(total), None, None, None) => Ok(Level::Total(total)),
            (None, Some(expansion), None, None) => Ok(Level::Expansion(expansion)),
            (None, None, Some(_), _) if self.pattern == Pattern::State => fault(
                "a `file` has one pattern, and not one for each state",
                "Delete `pattern`, or give a `total`",
            ),
            (None, None, Some(file), scale) => Ok(Level::File(file, self.encoding, scale.unwrap_or(1.0))),
            (None, None, None, _) => fault(
                "the level of demand is not given. A taxi sample shows where trips go, but it is not the \
                 city's demand, and the capacity depends on that",
                "Add a [counts] table, or set one of `total` (vehicles an hour in the study area), `expansion` \
                 (vehicles that each trip stands for) or `file` (an origin-destination matrix)",
            ),
            (Some(_), None, None, Some(_)) | (None, Some(_), None, Some(_)) => Err(stray_scale()),
            _ => fault("more than one of `total`, `expansion` and `file` is given", "Keep one"),
        }
    }

    pub fn check_no_scale(&self) -> Result<()> {
        self.scale.map_or(Ok(()), |_| Err(stray_scale()))
    }

    pub fn files(&self) -> [Option<&PathBuf>; 3] {
        [self.file.as_ref(), self.potential_file.as_ref(), self.zone_caps_file.as_ref()]
    }

    pub fn has_level(&self) -> bool {
        self.total.or(self.expansion).is_some() || self.file.is_some()
    }

    pub fn limits(&self) -> Result<Limits> {
        let mut limits = Limits::default();
        limits.potential_factor = self.potential_factor.unwrap_or(limits.potential_factor);
        limits.zone_factor = self.zone_factor.unwrap_or(limits.zone_factor);
        self.potential_file.iter().try_for_each(|path| limits.read_potential(path))?;
        self.zone_caps_file.iter().try_for_each(|path| limits.read_zone_caps(path))?;
        Ok(limits)
    }

    pub fn files_mut(&mut self) -> [Option<&mut PathBuf>; 3] {
        [self.file.as_mut(), self.potential_file.as_mut(), self.zone_caps_file.as_mut()]
    }

    pub fn check(&self) -> Result<()> {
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
