//! `network.json`: the network as it was solved, so that a comparison can solve it again without the inputs.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::city::network::{AreaDelay, DelayFunction, Link};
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
}

pub(crate) fn write(network: &Network, folder: &mut Folder) -> Result<()> {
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
    let saved = SavedNetwork {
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
    };
    folder.write(FILE, |file| Ok(serde_json::to_writer(file, &saved)?))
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
    Ok(network)
}
