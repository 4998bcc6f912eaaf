//! The base year: today's demand on the network, fitted to the counts and the trips if the study asks, and compared with
//! them in any case. `docs/fitting.md` has the model and its limits.

mod areas;
mod curve;
mod estimation;
mod link_delay;
mod matrix;
mod network;
mod observations;
mod parameters;
pub(super) mod ridge;
pub(crate) mod scores;
mod settings;
mod spreading;
mod validation;
mod warnings;

use std::sync::Arc;

pub(crate) use curve::TimeCurve;
pub(crate) use observations::traffic;
pub(super) use observations::{FOLDS, folds_by_size};
pub(crate) use settings::FitSettings;
pub(crate) use validation::{RaisedCap, Summary, Validation};

use crate::analysis::Modes;
use crate::base::progress::Monitor;
use crate::capacity::{Equilibrium, Limits};
use crate::city::demand::ZoneMap;
use crate::observed::calibration::Calibration;
use crate::observed::counts::{Counts, Traffic};
use crate::observed::travel_times::TravelTimes;
use crate::{Demand, Model, Network, Result, Warning};
use observations::Observations;

/// Accepted times pivot on a fitted network's equilibrium, so it is tighter than the solves that rest on it.
const PIVOT_GAP_SHARE: f64 = 0.1;
/// The gap of an equilibrium whose times and flows are only shown.
const SHOWN_GAP: f64 = 1e-4;
/// A cap that is below an observed state's flow is raised to this multiple of that flow.
const CAP_MARGIN: f64 = 1.1;

pub(crate) struct Inputs<'a> {
    pub network: &'a Network,
    pub demand: &'a Demand,
    pub limits: &'a Limits,
    pub calibration: &'a Calibration,
    pub travel_times: &'a TravelTimes,
    pub zone_map: &'a ZoneMap,
    pub counts: Option<&'a Counts>,
    /// Where the counts set the level, `demand` is only a pattern.
    pub modes: Modes,
    pub adjust_zones: bool,
    /// None leaves the network as it is.
    pub settings: Option<&'a FitSettings>,
    /// The gap of the study's solves.
    pub gap: f64,
    pub monitor: Monitor<'a>,
}

impl<'a> Inputs<'a> {
    fn model(&self, network: &'a Network, demand: &Demand) -> Result<Model<'a>> {
        Ok(Model::new(network, demand, self.limits)?.monitored(self.monitor))
    }
}

/// The network and the demand on which a study's cases are solved.
pub(crate) struct BaseYear {
    pub network: Network,
    pub demand: Demand,
    /// Today's.
    pub equilibrium: Arc<Equilibrium>,
    pub validation: Validation,
    pub warnings: Vec<Warning>,
}

pub(crate) fn base_year(inputs: &Inputs, traffic: Traffic) -> Result<BaseYear> {
    let given = inputs.model(inputs.network, inputs.demand)?;
    let observations = Observations::new(inputs, &given)?;
    let estimation::Estimated { mut network, demand, start, facts } =
        estimation::estimate(inputs, &given, &traffic, &observations)?;

    inputs.monitor.stage("Comparing today's traffic with the trips")?;
    let model = inputs.model(&network, &demand)?;
    let gap = if inputs.modes.is_fitted { PIVOT_GAP_SHARE * inputs.gap } else { SHOWN_GAP };
    let today = Arc::new(model.equilibrium(1.0, gap, start.as_ref())?);
    let in_state = |(state, level): (usize, &Option<f64>)| match *level {
        _ if state == traffic.today => Ok(Some(today.clone())),
        Some(level) => Ok(Some(Arc::new(model.equilibrium(level, SHOWN_GAP, Some(&today.answer))?))),
        None => Ok(None),
    };
    let states: Vec<Option<Arc<Equilibrium>>> =
        traffic.levels.iter().enumerate().map(in_state).collect::<Result<_>>()?;
    let mut validation = Validation::new(inputs, &traffic, &observations, &model, &states, facts)?;

    for link in (0..network.links().len()).filter(|_| inputs.modes.is_fitted) {
        let flow = states.iter().flatten().map(|state| state.answer.link_flows[link]).fold(0.0, f64::max);
        let capacity = network.links()[link].capacity;
        if flow > capacity {
            network.raise_cap(link, CAP_MARGIN * flow);
            validation.raised_caps.push(RaisedCap { link, before: capacity, flow, after: CAP_MARGIN * flow });
        }
    }
    validation.summary.raised_caps = validation.raised_caps.len();
    let warnings = [warnings::of(&validation), traffic.warnings].concat();
    Ok(BaseYear { network, demand, equilibrium: today, validation, warnings })
}
