//! `network.json`: the network as it was solved, so that a comparison can solve it again without the inputs.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::city::network::{AreaDelay, Background, DelayFunction, Link, RouteChoice, Subpair};
use crate::results::folder::Folder;
use crate::results::saved::Saved;
use crate::{Error, ErrorKind, Network, Result};

const FILE: &str = "network.json";

/// A link's id, its two nodes, its capacity if it has a limit, and its free-flow time, b and power.
type SavedLink = (String, String, String, Option<f64>, [f64; 3]);

#[derive(Serialize, Deserialize)]
struct SavedNetwork {
    links: Vec<SavedLink>,
    /// Each with its node.
    zones: Vec<[String; 2]>,
    /// The nodes that no route passes through.
    barred: Vec<String>,
    /// Each with the indices of its links.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    areas: Vec<(AreaDelay, Vec<usize>)>,
    /// By the index of each link that has no BPR function.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    functions: BTreeMap<usize, DelayFunction>,
    /// Each with the indices of its two links, and its penalty unless it is banned.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    turns: Vec<([u32; 2], Option<f64>)>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    route_choice: Option<SavedRouteChoice>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    background: Option<Background>,
}

/// Its two nodes, its class, and its time and its cost today.
type SavedSubpair = ([String; 2], u8, Option<[f64; 2]>);

#[derive(Serialize, Deserialize)]
struct SavedRouteChoice {
    /// Each with the indices of its pair's zones.
    subpairs: Vec<([u32; 2], Vec<SavedSubpair>)>,
    class_costs: Vec<Vec<f64>>,
    terminal_times: Vec<f64>,
}

impl SavedRouteChoice {
    /// None if it does not belong to `network`.
    fn on(self, network: &Network) -> Option<RouteChoice> {
        let Self { subpairs, class_costs, terminal_times } = self;
        let subpair = |(ends, class, today): SavedSubpair| {
            let [from, to] = ends.map(|node| network.node_index(&node.as_str().into()));
            (usize::from(class) <= class_costs.len()).then_some(Subpair { ends: [from?, to?], class, today })
        };
        let subpairs = subpairs
            .into_iter()
            .map(|(zones, own)| Some((zones, own.into_iter().map(subpair).collect::<Option<_>>()?)));
        let subpairs = Arc::new(subpairs.collect::<Option<_>>()?);
        let keeps_costs_above_zero = |costs: &Vec<f64>| {
            costs.len() == network.links().len()
                && costs.iter().zip(network.links()).all(|(cost, link)| cost + link.free_flow_time >= 0.0)
        };
        (terminal_times.len() == network.zones.len() && class_costs.iter().all(keeps_costs_above_zero))
            .then(|| RouteChoice { subpairs, class_costs: Arc::new(class_costs), terminal_times })
    }
}

pub(crate) fn write(network: &Network, folder: &mut Folder) -> Result<()> {
    folder.write(FILE, |file| Ok(serde_json::to_writer(file, &saved(network))?))
}

/// All of it that a solve uses.
pub(crate) fn saved(network: &Network) -> impl Serialize {
    let nodes = network.node_ids();
    let link = |link: &Link| {
        (
            link.id.to_string(),
            link.from.to_string(),
            link.to.to_string(),
            Some(link.capacity).filter(|limit| limit.is_finite()),
            [link.free_flow_time, link.b, link.power],
        )
    };
    let mut areas: Vec<_> = network.areas.iter().map(|&delay| (delay, Vec::new())).collect();
    for (link, area) in network.link_areas.iter().enumerate() {
        if let Some((_, links)) = area.map(|area| &mut areas[area as usize]) {
            links.push(link);
        }
    }
    let functions = network.links().iter().map(|link| link.function).enumerate();
    let subpair =
        |each: &Subpair| (each.ends.map(|node| nodes[node as usize].to_string()), each.class, each.today);
    SavedNetwork {
        route_choice: network.route_choice.as_ref().map(|choice| SavedRouteChoice {
            subpairs: choice
                .subpairs
                .iter()
                .map(|(&zones, own)| (zones, own.iter().map(subpair).collect()))
                .collect(),
            class_costs: choice.class_costs.to_vec(),
            terminal_times: choice.terminal_times.clone(),
        }),
        background: network.background.clone(),
        areas,
        turns: network
            .turns
            .iter()
            .map(|(&links, &time)| (links, time.is_finite().then_some(time)))
            .collect(),
        functions: functions.filter(|(_, function)| *function != DelayFunction::Bpr).collect(),
        links: network.links().iter().map(link).collect(),
        zones: network
            .zones
            .iter()
            .map(|zone| [zone.id.to_string(), nodes[zone.node as usize].to_string()])
            .collect(),
        barred: nodes
            .iter()
            .zip(&network.nodes)
            .filter(|(_, node)| !node.through)
            .map(|(id, _)| id.to_string())
            .collect(),
    }
}

pub(crate) fn read(run: &Saved) -> Result<Network> {
    let path = run.folder.join(FILE);
    let read = || Ok::<SavedNetwork, std::io::Error>(serde_json::from_slice(&std::fs::read(&path)?)?);
    let saved = read().map_err(|cause| {
        Error::damaged("is missing or has been changed", cause, "Restore it, or run the study again")
            .in_file(&path)
    })?;
    let mut network = Network::default();
    for (index, (id, from, to, capacity, [time, b, power])) in saved.links.into_iter().enumerate() {
        let function = saved.functions.get(&index).copied().unwrap_or_default();
        let link =
            Link::new(id.as_str(), from.as_str(), to.as_str(), capacity.unwrap_or(f64::INFINITY), time);
        network.add_link(Link { b, power, function, ..link }).map_err(|error| error.in_file(&path))?;
    }
    saved
        .zones
        .iter()
        .try_for_each(|[zone, node]| network.add_zone(zone.as_str(), node.as_str()))
        .map_err(|error| error.in_file(&path))?;
    for (links, penalty) in saved.turns {
        network.set_turn(links, penalty.unwrap_or(f64::INFINITY)).map_err(|error| error.in_file(&path))?;
    }
    saved.barred.iter().for_each(|node| network.bar_through_traffic(node.as_str()));
    for (area, (delay, links)) in (0..).zip(saved.areas) {
        delay.check().map_err(|error| error.of_kind(ErrorKind::Damaged).in_file(&path))?;
        network.areas.push(delay);
        for link in links {
            let missing = || {
                Error::damaged("has been changed", format!("no link {link}"), "Run the study again")
                    .in_file(&path)
            };
            *network.link_areas.get_mut(link).ok_or_else(missing)? = Some(area);
        }
    }
    let changed = |part: &str| {
        Error::damaged("has been changed", format!("its {part} is of another network"), "Run the study again")
            .in_file(&path)
    };
    network.route_choice = saved
        .route_choice
        .map(|choice| choice.on(&network).ok_or_else(|| changed("route choice")))
        .transpose()?;
    let links = network.links().len();
    let is_sound = |own: &Background| {
        own.flows.len() == links
            && own.all_flows.len() >= links
            && (0.0..1.0).contains(&own.share)
            && own.demand > 0.0
    };
    if !saved.background.iter().all(is_sound) {
        return Err(changed("background"));
    }
    network.background = saved.background;
    Ok(network)
}
