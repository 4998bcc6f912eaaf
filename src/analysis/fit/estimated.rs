//! What an estimation finds.

use serde::Serialize;

use crate::solver::Answer;
use crate::{Demand, Network};

/// So many sites with hourly counts show how traffic differs between the states.
pub(super) const MIN_PROFILE_SITES: usize = 5;

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Slope {
    Fitted,
    /// The study gave the power.
    Given,
    Assumed,
}

#[derive(Clone, Serialize)]
pub(crate) struct NetworkFit {
    pub slope: Slope,
    pub power: f64,
    pub power_range: [f64; 2],
    pub link_b: f64,
    pub link_power: f64,
    /// These two are always true and false. Programs may read them.
    pub is_link_delay_fitted: bool,
    pub is_spread: bool,
    /// The links' own delay, as a share of all delay today.
    pub link_share: f64,
    /// The links that have a delay curve of their own, and whether passes shaped the routes.
    pub observed_links: usize,
    pub has_passes: bool,
    /// How much drivers differ, and how far they go by the fitted free-flow times.
    pub taste_deviation: f64,
    pub fitted_weight: f64,
    /// The shares of today's demand that are background, and that are to or from gateways.
    pub background_share: f64,
    pub gateway_share: f64,
}

#[derive(Default)]
pub(super) struct Facts {
    pub network: Option<NetworkFit>,
    pub zones_adjusted: bool,
}

pub(super) struct Estimated {
    pub network: Network,
    pub demand: Demand,
    /// Today's flows, nearly.
    pub start: Option<Answer>,
    pub facts: Facts,
}
