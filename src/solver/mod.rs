//! The alpha-max solver: numbers in, numbers out.
//!
//! Each pair accepts a trip time of up to its `limit`. The solver chooses route flows to minimise
//!
//! ```text
//! sum over links of the integral of time(flow)  -  sum over pairs of limit * flow
//! ```
//!
//! within each pair's potential demand, each link's capacity, and each zone's caps on departures and
//! arrivals. It stops when flows that meet every cap come within [`Settings::gap`] of a proven bound.
//!
//! Put questions to it through [`Model`](crate::Model). This module holds what they all share.

mod balance;
mod curve;
mod exact;
mod graph;
mod resource;
mod routes;

use std::fmt;

use serde::{Deserialize, Serialize};

pub(crate) use curve::Curve;
pub(crate) use exact::solve;
pub(crate) use graph::Graph;
pub(crate) use routes::Route;

use crate::{Error, Result};

/// When a solve stops.
///
/// ```
/// let mut settings = alphamax::solver::Settings::default();
/// settings.gap = 1e-9;
/// ```
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Settings {
    /// The gap to reach: `(upper - lower) / |lower|`, where `upper` is the objective at flows that meet
    /// every cap and `lower` is a bound that no such flows can beat.
    pub gap: f64,
    /// The most rounds of route search before the solve ends as [`Status::NotConverged`].
    pub max_iterations: usize,
}

impl Default for Settings {
    fn default() -> Self {
        Self { gap: 1e-6, max_iterations: 5000 }
    }
}

impl Settings {
    pub(crate) fn check(&self) -> Result<()> {
        if self.gap > 0.0 && self.gap < 1.0 {
            Ok(())
        } else {
            Err(Error::new(format!("the gap is {}", self.gap), "Give a number between 0 and 1, such as 1e-6"))
        }
    }
}

/// How a solve ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Status {
    /// The gap was reached, which proves the answer to that accuracy.
    Converged,
    /// The iterations ran out first. The flows meet every cap, but may be short of the best.
    NotConverged,
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Converged => "converged",
            Self::NotConverged => "not converged",
        })
    }
}

/// One question for the solver. Links and zones are known by their places in the [`Graph`].
pub(crate) struct Problem<'a> {
    pub graph: &'a Graph,
    /// By link.
    pub curves: Vec<Curve>,
    /// By zone: the most departures and the most arrivals.
    pub zone_caps: &'a [[f64; 2]],
    /// In order of origin.
    pub pairs: Vec<Pair>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Pair {
    pub origin: u32,
    pub destination: u32,
    /// The most that may travel.
    pub potential: f64,
    /// The longest time that the pair accepts.
    pub limit: f64,
    /// The time of its quickest route on the empty network.
    pub free_flow_time: f64,
}

/// Flows that meet every cap, and the prices that prove how good they are.
#[derive(Clone, Debug)]
pub(crate) struct Answer {
    /// By pair.
    pub routes: Vec<Vec<Route>>,
    /// By link.
    pub link_flows: Vec<f64>,
    /// By link: the price of its capacity, as a queueing time.
    pub delays: Vec<f64>,
    /// By zone: departures and arrivals.
    pub zone_flows: Vec<[f64; 2]>,
    /// By zone: the prices of its two caps.
    pub zone_prices: Vec<[f64; 2]>,
    pub objective: f64,
    pub gap: f64,
    pub iterations: usize,
    pub status: Status,
}
