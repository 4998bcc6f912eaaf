//! Schemes to try beside the base: the `[[scenario]]` tables of a study.

use std::collections::BTreeMap;

use serde::Deserialize;

use super::{CaseSolver, CaseSpec, Solved, spec};
use crate::capacity::{Model, ScenarioOutcome, Solution};
use crate::error::{not_negative, positive};
use crate::network::Link;
use crate::solver::Status;
use crate::words::listed;
use crate::{Error, LinkId, Network, NodeId, Result};

#[derive(Clone, Debug, Deserialize)]
#[serde(untagged, expecting = "expected an id, in quotes or as a whole number")]
enum Id {
    Text(String),
    Number(i64),
}

impl Id {
    fn text(&self) -> String {
        match self {
            Self::Text(text) => text.clone(),
            Self::Number(number) => number.to_string(),
        }
    }
}

/// A change to a two-way link is made in both directions.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Scenario {
    pub name: String,
    #[serde(default)]
    close: Vec<Id>,
    /// These three are by link.
    #[serde(default)]
    lanes: BTreeMap<String, f64>,
    #[serde(default)]
    capacity: BTreeMap<String, f64>,
    #[serde(default)]
    tolls: BTreeMap<String, f64>,
    #[serde(default)]
    add: Vec<NewLink>,
    /// Multiplies today's demand, the potential demand and the zone caps.
    demand_factor: Option<f64>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct NewLink {
    from: Id,
    to: Id,
    capacity: f64,
    minutes: f64,
    #[serde(default)]
    two_way: bool,
}

impl Scenario {
    pub fn check(all: &[Self]) -> Result<()> {
        all.iter().enumerate().try_for_each(|(index, scenario)| {
            scenario.naming_scenario(|| {
                if all[..index].iter().any(|other| other.name == scenario.name) {
                    return Err(Error::new("two scenarios have this name", "Rename one"));
                }
                for (key, values) in
                    [("lanes", &scenario.lanes), ("capacity", &scenario.capacity), ("tolls", &scenario.tolls)]
                {
                    values.iter().try_for_each(|(link, &value)| {
                        not_negative(&format!("`{key}` for link {link}"), value).map(drop)
                    })?;
                }
                let added = scenario.add.iter().flat_map(|link| {
                    [("a new link's `capacity`", link.capacity), ("a new link's `minutes`", link.minutes)]
                });
                added
                    .chain(scenario.demand_factor.map(|factor| ("`demand_factor`", factor)))
                    .try_for_each(|(what, value)| positive(what, value).map(drop))
            })
        })
    }

    fn naming_scenario<T>(&self, job: impl FnOnce() -> Result<T>) -> Result<T> {
        job().map_err(|error| error.at_key(format!("scenario \"{}\"", self.name)))
    }

    /// `base` with this scenario's links. Those of the base keep their indices.
    pub fn network(&self, base: &Network) -> Result<Network> {
        self.naming_scenario(|| {
            let mut network = base.clone();
            let mut changed = Vec::new();
            let indices = |id: &str| {
                let indices: Vec<usize> = (0..base.links().len())
                    .filter(|&index| base.links()[index].id == LinkId::from(id))
                    .collect();
                let unknown = || {
                    Error::new(
                        format!(
                            "there is no link {id}; the links are {}",
                            listed(base.links().iter().map(|link| &link.id), 3)
                        ),
                        "Use the ids that bottlenecks.csv and links.csv show",
                    )
                };
                if indices.is_empty() { Err(unknown()) } else { Ok(indices) }
            };
            self.tolls.keys().try_for_each(|id| indices(id).map(drop))?;
            let closed = self.close.iter().map(|id| (id.text(), 0.0, false));
            let given =
                [(&self.capacity, false), (&self.lanes, true)].into_iter().flat_map(|(values, is_lanes)| {
                    values.iter().map(move |(id, &value)| (id.clone(), value, is_lanes))
                });
            for (id, value, is_lanes) in closed.chain(given) {
                for index in indices(&id)? {
                    if changed.contains(&index) {
                        return Err(Error::new(
                            format!("link {id} is changed twice"),
                            "Keep one of `close`, `lanes` and `capacity` for it",
                        ));
                    }
                    let unit = if is_lanes { base.links()[index].lane_capacity() } else { Some(1.0) };
                    let unit = unit.ok_or_else(|| {
                        Error::new(
                            format!("the network does not give the lanes of link {id}"),
                            "Set its `capacity` instead",
                        )
                    })?;
                    network.set_capacity(index, value * unit);
                    changed.push(index);
                }
            }
            let nodes = base.node_ids();
            for (number, new) in (1..).zip(&self.add) {
                let [from, to] = [&new.from, &new.to].map(|id| NodeId::from(id.text().as_str()));
                if let Some(node) = [&from, &to].into_iter().find(|node| !nodes.contains(node)) {
                    return Err(Error::new(
                        format!("there is no node {node} for a new link to join"),
                        "Use the ids under `from` and `to` in links.csv",
                    ));
                }
                for (from, to) in [(&from, &to), (&to, &from)].into_iter().take(1 + usize::from(new.two_way))
                {
                    network.add_link(Link::new(
                        format!("added-{number}").as_str(),
                        from.clone(),
                        to.clone(),
                        new.capacity,
                        new.minutes,
                    ))?;
                }
            }
            network.rescale_areas(base);
            Ok(network)
        })
    }

    /// `network` is this scenario's.
    pub fn model<'a>(&self, base: &Model<'a>, network: &'a Network) -> Result<Model<'a>> {
        let model = base.on_network(network).scaled(self.demand_factor.unwrap_or(1.0));
        self.naming_scenario(|| {
            self.tolls.iter().try_fold(model, |model, (link, &toll)| model.with_toll([link.as_str()], toll))
        })
    }
}

impl CaseSolver<'_> {
    pub(super) fn try_scenarios(&self, base: &Solved) -> Result<Vec<ScenarioOutcome>> {
        let scenarios = base.models.scenarios.iter();
        scenarios
            .map(|(scenario, model)| self.try_scenario(base.spec, scenario, model, &base.solution))
            .collect()
    }

    /// `model` is the scenario's.
    fn try_scenario(
        &self,
        spec: &CaseSpec,
        scenario: &Scenario,
        model: &Model,
        base: &Solution,
    ) -> Result<ScenarioOutcome> {
        model.monitor.stage(&format!("Solving {} in {}", spec.title(), scenario.name))?;
        // Both lists of pairs are in one order, and the scenario's may lack some.
        let mut left = model.pairs.iter().peekable();
        let mut alphas = Some(Vec::new());
        let mut cut_off = 0.0;
        for (before, flow) in base.model().pairs.iter().zip(base.pairs()) {
            match (left.next_if(|pair| pair.ends() == before.ends()), alphas.as_mut().zip(flow.alpha)) {
                (None, _) => cut_off += before.current,
                (Some(pair), Some((alphas, alpha))) => {
                    alphas.push(alpha * (before.free_flow_time / pair.free_flow_time))
                }
                (Some(_), None) => alphas = None,
            }
        }
        let solved = model
            .pairs
            .iter()
            .any(|pair| pair.potential > 0.0)
            .then(|| spec::solve(model, alphas, self.settings, None))
            .transpose()?;
        let (capacity, gap, status) = solved.map_or((0.0, 0.0, Status::Converged), |solved| {
            (solved.capacity(), solved.gap(), solved.status())
        });
        let factor = scenario.demand_factor.unwrap_or(1.0);
        Ok(ScenarioOutcome {
            scenario: scenario.name.clone(),
            capacity,
            current_demand: factor * base.model().current().demand,
            cut_off: factor * cut_off,
            gap,
            status,
        })
    }
}
