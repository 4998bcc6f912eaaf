//! The `[calibration]` table of a study.

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::{Error, Result};

const MAX_STATES: usize = 12;
/// With the class beyond the last threshold, these take the letters A to L.
const MAX_THRESHOLDS: usize = 11;

/// How trips become alphas.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Method {
    /// Pace over its 5th percentile, with states that are sets of periods. Zone-to-zone times mix trip
    /// length with congestion, and the minimum is one very short trip across a zone border; this avoids both.
    #[default]
    Robust,
    /// Duration over its minimum, with each pair's trips clustered apart, as Zang et al. have it.
    Paper,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Clustering {
    #[default]
    #[serde(alias = "k_means")]
    Kmeans,
    #[serde(alias = "fuzzy_c_means")]
    Fuzzy,
}

/// A number, or `"auto"`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Choice {
    Auto,
    Given(usize),
}

impl<'de> Deserialize<'de> for Choice {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        match toml::Value::deserialize(deserializer)? {
            toml::Value::String(text) if text.eq_ignore_ascii_case("auto") => Ok(Self::Auto),
            toml::Value::Integer(count @ 0..) => Ok(Self::Given(count as usize)),
            _ => Err(de::Error::custom("expected a whole number or \"auto\"")),
        }
    }
}

impl Serialize for Choice {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        match *self {
            Self::Auto => serializer.serialize_str("auto"),
            Self::Given(count) => count.serialize(serializer),
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct CalibrationSettings {
    pub method: Method,
    pub states: Choice,
    pub clustering: Clustering,
    /// Where the classes end.
    percentiles: Option<Vec<f64>>,
    free_flow_percentile: Option<f64>,
    /// The prior sample size: the trips at which a pair's own value counts as much as what its zones and the city show.
    pub pooling: Choice,
    /// A pair with fewer trips is thin.
    pub min_trips: usize,
    /// Whether to find each pair's thresholds in each period too.
    pub by_period: bool,
    /// Seeds K-means.
    pub seed: u64,
}

impl Default for CalibrationSettings {
    fn default() -> Self {
        Self {
            method: Method::Robust,
            states: Choice::Given(3),
            clustering: Clustering::Kmeans,
            percentiles: None,
            free_flow_percentile: None,
            pooling: Choice::Auto,
            min_trips: 30,
            by_period: false,
            seed: 1,
        }
    }
}

impl CalibrationSettings {
    /// The percentile behind `alpha_max`.
    pub fn top_percentile(&self) -> f64 {
        if self.method == Method::Paper { 100.0 } else { 95.0 }
    }

    pub fn free_flow_percentile(&self) -> f64 {
        self.free_flow_percentile.unwrap_or(if self.method == Method::Paper { 0.0 } else { 5.0 })
    }

    /// The percentiles at which the classes end.
    pub fn classes(&self) -> Vec<f64> {
        self.percentiles.clone().unwrap_or_else(|| vec![50.0, 80.0, self.top_percentile()])
    }

    /// The classes' percentiles and the three that every `thresholds.csv` has, rising.
    pub fn levels(&self) -> Vec<f64> {
        let mut levels = [self.classes(), vec![50.0, 80.0, self.top_percentile()]].concat();
        levels.sort_by(f64::total_cmp);
        levels.dedup();
        levels
    }

    /// The same, with every default written out.
    pub fn resolved(&self) -> Self {
        Self {
            percentiles: Some(self.classes()),
            free_flow_percentile: Some(self.free_flow_percentile()),
            ..self.clone()
        }
    }

    pub fn check(&self) -> Result<()> {
        let fault = |key: &str, problem: String, remedy: &str| {
            Err(Error::new(problem, remedy).at_key(format!("`calibration.{key}`")))
        };
        let free_flow = self.free_flow_percentile();
        let classes = self.classes();
        if let Choice::Given(count) = self.states
            && !(1..=MAX_STATES).contains(&count)
        {
            let remedy = format!("Give a number from 1 to {MAX_STATES}, or \"auto\"");
            return fault("states", format!("{count} states are asked for"), &remedy);
        }
        if self.min_trips < 2 {
            return fault("min_trips", "one trip has no spread to measure".to_owned(), "Give 2 or more");
        }
        if !(0.0..50.0).contains(&free_flow) {
            let problem = format!("{free_flow} is no percentile of free flow");
            return fault("free_flow_percentile", problem, "Give a number from 0 to below 50");
        }
        if !(1..=MAX_THRESHOLDS).contains(&classes.len())
            || !classes.is_sorted_by(|a, b| a < b)
            || !classes.iter().all(|&percent| percent > free_flow.max(1.0) && percent <= 100.0)
        {
            let remedy = format!(
                "Give 1 to {MAX_THRESHOLDS} rising numbers, above {} and up to 100, such as [50, 80, 95]",
                free_flow.max(1.0)
            );
            return fault("percentiles", format!("{classes:?} cannot end the classes"), &remedy);
        }
        Ok(())
    }
}
