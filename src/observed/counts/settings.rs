//! The `[counts]` table of a study.

use serde::Deserialize;

use crate::base::error::positive;
use crate::formats::table::TableInput;
use crate::{Encoding, Error, Result};

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct CountSettings {
    pub file: TableInput,
    #[serde(default)]
    pub encoding: Encoding,
    /// A `strftime` pattern, for dates that could be read in two ways.
    pub date_format: Option<String>,
    /// The metres within which a position must have a link.
    pub radius: Option<f64>,
    /// The share of a day's traffic in one hour of today's state, for daily counts with no hourly profile.
    pub peak_share: Option<f64>,
    /// In a study with no trips: the hours of the day from which and up to which its demand is.
    pub hours: Option<[u16; 2]>,
    /// Whether the counts may adjust the zones' totals.
    pub adjust_zones: Option<bool>,
}

impl CountSettings {
    pub fn check(&self) -> Result<()> {
        self.radius.map(|radius| positive("`counts.radius`", radius)).transpose()?;
        if let Some([from, to]) = self.hours.filter(|&[from, to]| from >= to || to > 24) {
            return Err(Error::setting(
                format!("`counts.hours` is from {from} to {to}"),
                "Give two hours of a day, as in [7, 9]",
            ));
        }
        match self.peak_share {
            Some(share) if !(share > 0.0 && share < 1.0) => {
                Err(Error::setting(format!("`counts.peak_share` is {share}"), "Give a share, such as 0.08"))
            }
            _ => Ok(()),
        }
    }
}
