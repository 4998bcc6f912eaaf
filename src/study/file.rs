//! The study file: its tables, and errors that point at the key.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::calibration::CalibrationSettings;
use crate::capacity::Limits;
use crate::capacity::cases::{Scenario, SensitivitySettings};
use crate::error::positive;
use crate::network::NetworkSettings;
use crate::solver::Settings;
use crate::travel_times::{Calendar, PeriodSettings};
use crate::trips::{Cleaning, TripSettings};
use crate::words::nearest;
use crate::zones::ZoneSettings;
use crate::{Encoding, Error, Result, table};

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct StudyFile {
    /// For the report's heading.
    pub title: Option<String>,
    /// The whole file, as it was written.
    #[serde(skip)]
    pub written: serde_json::Value,
    pub trips: TripSettings,
    pub zones: Option<ZoneSettings>,
    pub network: Option<NetworkSettings>,
    #[serde(default)]
    pub demand: DemandSettings,
    #[serde(default)]
    pub cleaning: Cleaning,
    #[serde(default)]
    pub periods: PeriodSettings,
    #[serde(default)]
    pub sensitivity: SensitivitySettings,
    #[serde(default)]
    pub calibration: CalibrationSettings,
    #[serde(default)]
    pub solver: Settings,
    #[serde(default, rename = "scenario")]
    pub scenarios: Vec<Scenario>,
}

/// Whose trips give the pattern of demand.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Pattern {
    /// All trips, for every case.
    #[default]
    All,
    /// For a state, its own trips.
    State,
}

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

impl DemandSettings {
    pub fn level(&self) -> Result<Level<'_>> {
        let fault = |problem: &str, remedy: &str| Err(Error::new(problem, remedy).at("[demand]"));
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
                "Set one of `total` (vehicles an hour in the study area), `expansion` (vehicles that each \
                 trip stands for) or `file` (an origin-destination matrix)",
            ),
            (Some(_), None, None, Some(_)) | (None, Some(_), None, Some(_)) => {
                fault("`scale` applies to a `file` only", "Delete it")
            }
            _ => fault("more than one of `total`, `expansion` and `file` is given", "Keep one"),
        }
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

    fn check(&self) -> Result<()> {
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

impl StudyFile {
    /// Parses and checks `text`, and makes its paths relative to `base`.
    pub fn parse(text: &str, base: &Path) -> Result<Self> {
        let lines: Vec<&str> = table::lines(text).map(|(_, line)| line).collect();
        let text = lines.join("\n");
        let mut study: Self = toml::from_str(&text).map_err(|cause| explain(&cause, &text))?;
        study.written =
            text.parse::<toml::Table>().map_or(serde_json::Value::Null, |table| plain(table.into()));
        study.trips.check()?;
        study.demand.check()?;
        study.calibration.check()?;
        study.cleaning.check()?;
        Scenario::check(&study.scenarios)?;
        study.sensitivity.check()?;
        Calendar::new(&study.periods)?;
        study.solver.check().map_err(|error| error.at("[solver]"))?;
        study.network.iter().try_for_each(NetworkSettings::check)?;
        study.zones.iter().try_for_each(ZoneSettings::check)?;
        let DemandSettings { file, potential_file, zone_caps_file, .. } = &mut study.demand;
        let mut paths = vec![
            study.zones.as_mut().and_then(|zones| zones.file.as_mut()),
            file.as_mut(),
            study.trips.store.as_mut(),
            potential_file.as_mut(),
            zone_caps_file.as_mut(),
        ];
        if let Some(NetworkSettings { path, nodes, zone_map, .. }) = &mut study.network {
            paths.extend([
                Some(path),
                nodes.as_mut(),
                zone_map.as_mut().filter(|map| map.as_os_str() != "location"),
            ]);
        }
        for path in paths.into_iter().flatten() {
            *path = base.join(&path);
        }
        Ok(study)
    }
}

/// The same in JSON, with dates as text.
fn plain(value: toml::Value) -> serde_json::Value {
    match value {
        toml::Value::Datetime(date) => date.to_string().into(),
        toml::Value::Array(items) => items.into_iter().map(plain).collect(),
        toml::Value::Table(table) => table.into_iter().map(|(key, value)| (key, plain(value))).collect(),
        other => serde_json::to_value(other).unwrap_or_default(),
    }
}

/// Puts the TOML reader's complaint in our words, with the nearest known name for an unknown one.
fn explain(cause: &toml::de::Error, text: &str) -> Error {
    let message = cause.message().trim();
    let start = cause.span().map_or(0, |span| span.start);
    let number = text.bytes().take(start).filter(|&byte| byte == b'\n').count();
    let line = text.lines().nth(number).unwrap_or_default().trim();
    // serde lists names between backquotes: first the unknown one, then those it knows.
    let mut names = message.split('`').skip(1).step_by(2);
    let error = match (message.split(" `").next(), names.next()) {
        (Some(kind @ ("unknown field" | "unknown variant")), Some(name)) => {
            let known: Vec<&str> = names.collect();
            let what = if kind == "unknown field" { "key" } else { "value" };
            let near = nearest(name, known.iter().copied()).unwrap_or_default();
            Error::new(
                format!("unknown {what} `{name}`, where one of {} is expected", known.join(", ")),
                format!("Did you mean `{near}`?"),
            )
        }
        (Some("missing field"), Some("trips")) => {
            return Error::new("the study has no [trips] table", "Add one, with the `files` to read");
        }
        (Some("missing field"), Some(name)) => Error::new(format!("{line} has no `{name}`"), "Add it"),
        _ => {
            let remedy = if line.contains('\\') {
                "Write paths with / or put them in 'single quotes'"
            } else if line.contains(['\u{201C}', '\u{201D}', '\u{2018}', '\u{2019}']) {
                "Use straight quotes, not curly ones"
            } else {
                "Text goes in quotes, and numbers are written plainly, as in 150000"
            };
            let message = message
                .replace("f64", "a number")
                .replace("usize", "a whole number")
                .replace("u64", "a whole number");
            Error::new(format!("cannot read `{}`: {message}", crate::words::excerpt(line)), remedy)
        }
    };
    error.at_line(number as u64 + 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn fault(more: &str) -> String {
        StudyFile::parse(&format!("[trips]\nfiles = ['t.csv']\n{more}"), Path::new(""))
            .unwrap_err()
            .to_string()
    }

    #[test]
    fn an_unknown_name_suggests_the_nearest() {
        for (text, start, end) in [
            ("time_zone = 'UTC'", "line 3: unknown key `time_zone`", "Did you mean `timezone`?"),
            ("[netwrok]\npath = 'x'", "line 3: unknown key `netwrok`", "Did you mean `network`?"),
            ("columns = { strat = 'a' }", "line 3: unknown key `strat`", "Did you mean `start`?"),
            ("[calibration]\nmethod = 'Robust'", "line 4: unknown value `Robust`", "Did you mean `robust`?"),
            ("timezone = 'New York'", "`trips.timezone`", "\"America/New_York\"."),
        ] {
            assert!(fault(text).starts_with(start) && fault(text).ends_with(end), "{}", fault(text));
        }
    }

    #[test]
    fn a_wrong_value_names_its_key() {
        assert!(fault("[demand]\ntotal = 'lots'").starts_with("line 4: cannot read `total = 'lots'`"));
        assert!(fault("[demand]\ntotal = nan").starts_with("`demand.total` is NaN"));
        assert!(fault("[calibration]\nstates = 0").starts_with("`calibration.states`"));
        assert!(fault("[zones]\nid = 'x'").starts_with("[zones]: has no `file`"));
        assert!(fault("[zones]\nfile = \"C:\\zones.geojson\"").contains("single quotes"));
    }
}
