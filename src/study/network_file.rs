//! A network that is read with a study's settings, outside any study.

use std::path::Path;

use serde::Deserialize;
use toml::{Table, Value};

use super::builder::insert;
use super::file::{explain, settings_of, text_of};
use crate::city::network::NetworkSettings;
use crate::{Error, Network, Result};

#[derive(Deserialize)]
struct OnlyNetwork {
    network: NetworkSettings,
}

impl Network {
    /// As [`read`](Self::read), with the keys of a study's `[network]` table. Each of `settings` is a key and its value in
    /// TOML, where text needs no quotes. If `path` ends in `.toml` it is a study, whose own keys come first.
    ///
    /// ```
    /// use alphamax::{Network, network::DelayFunction};
    ///
    /// let network = Network::read_with_settings("data/grid/grid_net.tntp", &["conical = 4", "u_turns = false"])?;
    /// assert_eq!(network.links()[0].function, DelayFunction::Conical { alpha: 4.0 });
    /// # Ok::<(), alphamax::Error>(())
    /// ```
    pub fn read_with_settings(path: impl AsRef<Path>, settings: &[impl AsRef<str>]) -> Result<Self> {
        let path = path.as_ref();
        let mut keys = if is_study(path) { network_keys(path)? } else { Table::new() };
        for setting in settings.iter().map(AsRef::as_ref) {
            let Some((key, value)) = setting.split_once('=').map(|(key, value)| (key.trim(), value.trim()))
            else {
                let remedy = "Write a key, then = and its value, as in centroids=1-267";
                return Err(Error::setting(format!("\"{setting}\" is no setting"), remedy));
            };
            let value =
                value.parse().ok().filter(|value: &Value| !value.is_datetime()).unwrap_or(value.into());
            insert(&mut keys, &format!("network.{}", key.trim_start_matches("network.")), value)?;
        }
        keys.entry("network").or_insert(Table::new().into());
        let OnlyNetwork { mut network } = settings_of(&keys)?;
        if !is_study(path) {
            network.path = path.into();
        }
        Self::read_alone(&network)
    }

    /// With no zones to cut it to, or to join it to.
    pub(super) fn read_alone(network: &NetworkSettings) -> Result<Self> {
        network.check()?;
        let mut read = Self::read_with(network, &|_| true)?;
        network.time_scale.into_iter().for_each(|factor| read.scale_times(factor));
        Ok(read)
    }
}

pub(super) fn is_study(path: &Path) -> bool {
    path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("toml"))
}

/// A study's `[network]` table alone, with its paths made relative to the study.
pub(super) fn network_keys(study: &Path) -> Result<Table> {
    let text = text_of(study)?;
    let OnlyNetwork { network } =
        toml::from_str(&text).map_err(|cause| explain(cause, &text).in_file(study))?;
    if network.path.is_unset() {
        return Err(Error::setting("[network] has no `path`", "Add it").in_file(study));
    }
    let mut keys: Table = text.parse().unwrap_or_default();
    keys.retain(|key, _| key == "network");
    for key in ["path", "nodes", "turns_file"] {
        if let Some(Value::String(path)) = keys["network"].get_mut(key) {
            *path = super::folder_of(study).join(&path).to_string_lossy().into_owned();
        }
    }
    Ok(keys)
}
