//! Which volume-delay function a link has.

use serde::{Deserialize, Serialize};

use super::Network;
use crate::base::error::{not_negative, positive};
use crate::{Error, Result};

/// How a link's time grows with `x`, its flow over its capacity. Under each of them the capacity is also its cap.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
#[doc(alias = "volume-delay function", alias = "VDF")]
pub enum DelayFunction {
    /// `free_flow_time * (1 + b * x^power)`, with the link's own [`b`](super::Link::b) and [`power`](super::Link::power).
    #[default]
    Bpr,
    /// Spiess's `free_flow_time * (2 + sqrt(alpha^2 * (1 - x)^2 + beta^2) - alpha * (1 - x) - beta)`, where
    /// `beta = (2 * alpha - 1) / (2 * alpha - 2)`. A full link takes twice its free-flow time.
    Conical {
        /// Above 1. It is about as steep as BPR of this power.
        alpha: f64,
    },
    /// Akcelik's `free_flow_time + 15 * km * hours * (x - 1 + sqrt((x - 1)^2 + 8 * j * x / (capacity * hours)))`,
    /// for times in minutes and flows in vehicles an hour.
    Akcelik {
        /// The delay parameter of a kilometre: from about 0.1 on a motorway to 1.6 on a street with many signals.
        j: f64,
        /// How long the flow lasts.
        hours: f64,
        /// The link's length.
        km: f64,
    },
}

impl DelayFunction {
    /// The one whose parameter is given, if any. [`Network::complete_functions`] adds Akcelik's hours and length.
    pub(super) fn stated(conical: Option<f64>, akcelik: Option<f64>) -> Result<Option<Self>> {
        let function = match (conical, akcelik) {
            (None, None) => return Ok(None),
            (Some(alpha), None) => Self::Conical { alpha },
            (None, Some(j)) => Self::Akcelik { j, hours: 1.0, km: 0.0 },
            _ => return Err(Error::new("both `conical` and `akcelik` are given", "Keep one")),
        };
        function.check().map(|()| Some(function))
    }

    pub(super) fn check(self) -> Result<()> {
        match self {
            Self::Conical { alpha } if !(alpha > 1.0 && alpha.is_finite()) => Err(Error::new(
                format!("the conical function's alpha is {alpha}"),
                "Give a number above 1, such as 4",
            )),
            Self::Akcelik { j, hours, km } => {
                positive("Akcelik's delay parameter", j)?;
                positive("Akcelik's period", hours)?;
                not_negative("the length in Akcelik's function", km).map(drop)
            }
            _ => Ok(()),
        }
    }
}

impl Network {
    /// Gives each Akcelik function of a network that was read its period and its link's length. `unit` is the
    /// kilometres in the file's unit of length, if that is stated.
    pub(super) fn complete_functions(&mut self, period: f64, unit: Option<f64>) -> Result<()> {
        for index in 0..self.links.len() {
            let link = &self.links[index];
            let DelayFunction::Akcelik { j, .. } = link.function else { continue };
            let stated = link.km.or(link.length.zip(unit).map(|(length, unit)| length * unit));
            let Some(km) = stated.or_else(|| self.km(index)) else {
                let problem = format!(
                    "link {} has Akcelik's function, which needs its length in a known unit",
                    link.id
                );
                return Err(Error::new(problem, "Give it a length, and set `length_unit` under [network]"));
            };
            self.links[index].function = DelayFunction::Akcelik { j, hours: period, km };
            self.links[index].check()?;
        }
        Ok(())
    }
}
