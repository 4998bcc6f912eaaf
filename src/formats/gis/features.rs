//! The features of a map file, whatever its format.

use std::collections::{BTreeMap, BTreeSet};

use geo::Geometry;
use serde_json::Value;

use crate::Warning;
use crate::base::error::Subject;
use crate::base::id::canonical;
use crate::formats::table::{Table, key, value_text};

#[derive(Default)]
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
    pub fn property(&self, name: &str) -> Option<&Value> {
        self.properties
            .get(name)
            .or_else(|| Some(self.properties.iter().find(|(key, _)| key.eq_ignore_ascii_case(name))?.1))
    }

    pub fn text(&self, name: &str) -> Option<String> {
        text_of(self.property(name)?)
    }
}

impl Layer {
    pub fn new(features: Vec<Feature>, crs: impl IntoIterator<Item = String>) -> Self {
        Self { features, crs: crs.into_iter().collect(), warnings: Vec::new() }
    }

    pub fn property_names(&self) -> BTreeSet<&String> {
        self.features.iter().flat_map(|feature| feature.properties.keys()).collect()
    }

    /// A row for each feature, with its properties. Each of `added` is one more column, with its cells, and takes the
    /// place of any property of its name.
    pub fn table(&self, subject: Subject, added: &[(&str, Vec<String>)]) -> Table {
        let mut own = self.property_names();
        own.retain(|name| added.iter().all(|(other, _)| key(other) != key(name)));
        let names = own.iter().map(|name| name.as_str()).chain(added.iter().map(|(name, _)| *name));
        let rows = self.features.iter().enumerate().map(|(index, feature)| {
            let cells =
                own.iter().map(|&name| feature.properties.get(name).map(value_text).unwrap_or_default());
            cells.chain(added.iter().map(|(_, cells)| cells[index].clone())).collect()
        });
        Table::of_features(subject, names.map(String::from).collect(), rows)
    }
}

pub(crate) fn text_of(value: &Value) -> Option<String> {
    let text = match value {
        Value::String(text) => text.clone(),
        Value::Number(_) | Value::Bool(_) => value.to_string(),
        _ => return None,
    };
    Some(canonical(&text).to_owned()).filter(|text| !text.is_empty())
}
