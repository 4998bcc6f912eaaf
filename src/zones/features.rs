//! The features of a map file, whatever its format.

use std::collections::{BTreeMap, BTreeSet};

use geo::Geometry;
use serde_json::Value;

use super::ZoneSettings;
use crate::crs::Crs;
use crate::id::canonical;
use crate::words::listed;
use crate::{Error, Result, Warning};

pub(crate) struct Feature {
    pub id: Option<String>,
    pub properties: BTreeMap<String, Value>,
    pub geometry: Option<Geometry>,
}

pub(crate) struct Layer {
    pub features: Vec<Feature>,
    /// The ways in which the file names its coordinate system, best first.
    pub crs: Vec<String>,
    pub warnings: Vec<Warning>,
}

impl Feature {
    /// The property of that name, or failing that, of that name in another letter case.
    pub(super) fn property(&self, name: &str) -> Option<&Value> {
        self.properties
            .get(name)
            .or_else(|| Some(self.properties.iter().find(|(key, _)| key.eq_ignore_ascii_case(name))?.1))
    }

    pub fn text(&self, name: &str) -> Option<String> {
        text_of(self.property(name)?)
    }
}

/// The index among `names` of the one that is `wanted`, or of the only one.
pub(super) fn choose(names: &[String], wanted: Option<&str>, what: &str) -> Result<usize> {
    match (wanted, names.len()) {
        (_, 0) => Err(Error::new(format!("holds no {what}"), "Check that this is the file of zones")),
        (None, 1) => Ok(0),
        _ => (names.iter().position(|name| wanted.is_some_and(|wanted| wanted.eq_ignore_ascii_case(name))))
            .ok_or_else(|| {
                Error::new(
                    format!("holds {}", listed(names, 20)),
                    "Name one of them as `layer` under [zones]",
                )
            }),
    }
}

impl Layer {
    pub fn property_names(&self) -> BTreeSet<&String> {
        self.features.iter().flat_map(|feature| feature.properties.keys()).collect()
    }

    pub fn crs(&self, settings: &ZoneSettings) -> Result<Crs> {
        let parse = if settings.is_as_first_stored { Crs::parse_without_registry } else { Crs::parse };
        let named = || self.crs.iter().map(|text| parse(text)).reduce(|first, next| first.or(next));
        Ok(settings.crs.as_deref().map(parse).or_else(named).transpose()?.unwrap_or_default())
    }
}

pub(super) fn text_of(value: &Value) -> Option<String> {
    let text = match value {
        Value::String(text) => text.clone(),
        Value::Number(_) | Value::Bool(_) => value.to_string(),
        _ => return None,
    };
    Some(canonical(&text).to_owned()).filter(|text| !text.is_empty())
}
