//! The base year: today's demand on the network, fitted to the counts and the trips if the study asks, and compared with
//! them in any case. `docs/fitting.md` has the model and its limits.

mod areas;
mod canonical;
mod curve;
mod demand;
mod estimated;
mod estimation;
mod hyperparameters;
mod matrix;
mod observations;
mod predictors;
pub(super) mod ridge;
mod route_costs;
pub(crate) mod scores;
mod settings;
mod sparse;
mod subpairs;
mod supply;
mod times;
mod validation;
mod warnings;

use std::sync::Arc;

pub(crate) use curve::TimeCurve;
pub(super) use observations::{FOLDS, folds_by_size};
pub(crate) use observations::{LinkTime, ObservedLinks, traffic};
pub(super) use predictors::Predictors;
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
use estimated::Estimated;
use observations::Observations;

/// Accepted times pivot on a fitted network's equilibrium, which is then the answer to today's state. It is found to this share
/// of that solve's gap.
const PIVOT_GAP_SHARE: f64 = 0.5;
/// The gap of an equilibrium whose times and flows are only shown.
const SHOWN_GAP: f64 = 1e-4;
/// A cap that is below an observed state's flow is raised to this multiple of that flow.
const CAP_MARGIN: f64 = 1.1;

#[derive(Clone, Copy)]
pub(crate) struct Inputs<'a> {
    pub network: &'a Network,
    pub demand: &'a Demand,
    pub limits: &'a Limits,
    pub calibration: &'a Calibration,
    pub travel_times: &'a TravelTimes,
    pub zone_map: &'a ZoneMap,
    pub counts: Option<&'a Counts>,
    pub observed_links: &'a ObservedLinks,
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
    let Estimated { mut network, demand, start, facts } = match inputs.settings {
        Some(settings) => canonical::estimate(inputs, settings, &traffic)?,
        None => matrix::estimate(inputs, &given, &traffic)?,
    };

    inputs.monitor.stage("Comparing today's traffic with the trips")?;
    let model = inputs.model(&network, &demand)?;
    // A fit may add the gateways' pairs.
    let observations = Observations::new(inputs, if inputs.modes.is_fitted { &model } else { &given })?;
    let mut today = model.equilibrium(1.0, SHOWN_GAP, start.as_ref())?;
    if inputs.modes.is_fitted {
        let gap = PIVOT_GAP_SHARE * inputs.gap * model.elastic_share(&today).min(1.0);
        today = model.equilibrium(1.0, gap, Some(&today.answer))?;
    }
    let today = Arc::new(today);
    let in_state = |(state, level): (usize, &Option<f64>)| match *level {
        _ if state == traffic.today => Ok(Some(today.clone())),
        Some(level) => Ok(Some(Arc::new(model.equilibrium(level, SHOWN_GAP, Some(&today.answer))?))),
        None => Ok(None),
    };
    let states: Vec<Option<Arc<Equilibrium>>> =
        traffic.levels.iter().enumerate().map(in_state).collect::<Result<_>>()?;
    let mut validation = Validation::new(inputs, &traffic, &observations, &model, &states, facts)?;
    let route_choice = model.route_choice_at(&today);

    network.route_choice = route_choice;
    if let Some(background) = &mut network.background {
        background.all_flows = today.answer.link_flows.clone();
    }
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
