//! A network that is read with a study's settings, outside any study.

use std::path::Path;

use serde::Deserialize;
use toml::{Table, Value};

use super::builder::insert;
use super::file::explain;
use crate::network::NetworkSettings;
use crate::{Error, Network, Result, table};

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
        let is_study = path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("toml"));
        let mut keys =
            if is_study { keys_of(path).map_err(|error| error.in_file(path))? } else { Table::new() };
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
        let text = keys.to_string();
        let OnlyNetwork { mut network } = toml::from_str(&text).map_err(|cause| explain(cause, &text))?;
        if !is_study {
            network.path = path.into();
        }
        network.check()?;
        let mut read = Self::read_with(&network, &|_| true)?;
        network.time_scale.into_iter().for_each(|factor| read.scale_times(factor));
        Ok(read)
    }
}

/// A study's `[network]` table alone, with its paths made relative to the study.
fn keys_of(study: &Path) -> Result<Table> {
    let text = table::lines(&table::read_text(study, Default::default())?)
        .map(|(_, line)| line)
        .collect::<Vec<_>>()
        .join("\n");
    let OnlyNetwork { network } = toml::from_str(&text).map_err(|cause| explain(cause, &text))?;
    if network.path.is_unset() {
        return Err(Error::setting("[network] has no `path`", "Add it"));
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
