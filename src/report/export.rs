//! A network and its demand as GMNS and as TNTP.

use std::collections::{BTreeSet, HashSet};
use std::path::Path;

use crate::city::network::{DelayFunction, Link, LinkKind, Node};
use crate::results::folder::Folder;
use crate::results::sheet::{Sink, row};
use crate::{Demand, Network, Result, Warning};

/// Other programs cannot read an infinite capacity. With a BPR value of 0 this one has no effect.
const UNLIMITED: f64 = 1e9;

pub(crate) fn write(network: Network, demand: &Demand, warnings: &[Warning], out: &Path) -> Result<()> {
    let network = with_plain_zones(network)?;
    let mut folder = Folder::open(out)?;
    write_gmns(&network, demand, &mut folder)?;
    write_tntp(&network, demand, &mut folder)?;
    folder.finish("export", &serde_json::json!({ "zones": network.zones().len(), "links": network.links().len(), "demand": demand.total(), "warnings": warnings }))
}

/// Both formats give each zone a node of its own, and TNTP lets routes through all of those or through none.
fn with_plain_zones(mut network: Network) -> Result<Network> {
    let nodes: HashSet<u32> = network.zones.iter().map(|zone| zone.node).collect();
    if nodes.len() == network.zones.len() && network.nodes.iter().all(|node| node.through) {
        return Ok(network);
    }
    let ids: Vec<_> = network.node_ids().into_iter().cloned().collect();
    for zone in network.take_zones() {
        if network.nodes[zone.node as usize].through {
            let centroid = network.add_centroid(&zone.id, &[(ids[zone.node as usize].clone(), 0.0)])?;
            network.nodes[centroid as usize] =
                Node { through: false, ..network.nodes[zone.node as usize].clone() };
        } else {
            network.add_zone(zone.id, ids[zone.node as usize].clone())?;
        }
    }
    Ok(network)
}

fn capacity_and_b(link: &Link) -> (f64, f64) {
    if link.capacity.is_finite() { (link.capacity, link.b) } else { (UNLIMITED, 0.0) }
}

fn write_gmns(network: &Network, demand: &Demand, folder: &mut Folder) -> Result<()> {
    let mut zones = vec![None; network.nodes.len()];
    network.zones.iter().for_each(|zone| zones[zone.node as usize] = Some(zone.id.as_str()));
    folder.table("gmns/zone", &["zone_id"], |sheet| {
        network.zones().try_for_each(|zone| sheet.push(&row![zone.as_str()]))
    })?;
    let any_point = network.nodes.iter().find_map(|node| node.position.or(node.point));
    folder.table("gmns/node", &["node_id", "x_coord", "y_coord", "node_type", "zone_id"], |sheet| {
        network.node_ids().into_iter().zip(&network.nodes).zip(zones).try_for_each(|((id, node), zone)| {
            // The schema requires coordinates.
            let [x, y] = node.position.or(node.point).or(any_point).unwrap_or_default();
            sheet.push(&row![id.as_str(), x, y, (!node.through).then_some("centroid"), zone])
        })
    })?;
    let header = [
        "link_id",
        "name",
        "from_node_id",
        "to_node_id",
        "directed",
        "facility_type",
        "lanes",
        "capacity",
        "vdf_fftt",
        "vdf_alpha",
        "vdf_beta",
        "length",
        "toll",
        "source_length",
        "conical",
        "akcelik",
    ];
    let mut seen = HashSet::new();
    let own_id = |link: &Link| {
        let mut id = link.id.to_string();
        while !seen.insert(id.clone()) {
            id += "-back";
        }
        id
    };
    let ids: Vec<String> = network.links().iter().map(own_id).collect();
    if !network.turns.is_empty() {
        write_movements(network, &ids, folder)?;
    }
    folder.table("gmns/link", &header, |sheet| {
        network.links().iter().zip(&ids).try_for_each(|(link, id)| {
            let kind = match link.kind {
                LinkKind::Street => "street",
                LinkKind::Motorway => "motorway",
                LinkKind::Connector => "connector",
            };
            let (capacity, b) = capacity_and_b(link);
            let lanes = link.lanes.unwrap_or(1.0).round().max(1.0);
            let (conical, akcelik, km) = match link.function {
                DelayFunction::Bpr => (None, None, link.km),
                DelayFunction::Conical { alpha } => (Some(alpha), None, link.km),
                DelayFunction::Akcelik { j, km, .. } => (None, Some(j), Some(km)),
            };
            let from = link.from.as_str();
            let to = link.to.as_str();
            sheet.push(&row![
                id.as_str(),
                link.name.as_deref(),
                from,
                to,
                "true",
                kind,
                lanes as usize,
                capacity / lanes,
                link.free_flow_time,
                b,
                link.power,
                km,
                link.toll,
                link.length,
                conical,
                akcelik
            ])
        })
    })?;
    let crs = network.nodes.iter().any(|node| node.position.is_some()).then_some("4326");
    folder.table("gmns/config", &["dataset_name", "crs", "long_length", "speed", "id_type"], |sheet| {
        sheet.push(&row!["alphamax export", crs, "km", "kph", "string"])
    })?;
    folder.table("gmns/demand", &["o_zone_id", "d_zone_id", "volume"], |sheet| {
        demand.flows().try_for_each(|(origin, destination, flow)| {
            sheet.push(&row![origin.as_str(), destination.as_str(), flow])
        })
    })
}

/// Every turn from each link that has a restricted one. `ids` are by link.
fn write_movements(network: &Network, ids: &[String], folder: &mut Folder) -> Result<()> {
    let leaving = network.junctions().leaving;
    let restricted: BTreeSet<u32> = network.turns.keys().map(|&[from, _]| from).collect();
    let exits = |from: u32| &leaving[network.ends[from as usize][1] as usize];
    let turns = restricted.into_iter().flat_map(|from| exits(from).iter().map(move |&to| [from, to]));
    let header = ["mvmt_id", "node_id", "ib_link_id", "ob_link_id", "penalty", "allowed_uses"];
    folder.table("gmns/movement", &header, |sheet| {
        (1_usize..).zip(turns).try_for_each(|(number, turn)| {
            let seconds =
                Some(60.0 * network.turns.get(&turn).unwrap_or(&0.0)).filter(|time| time.is_finite());
            let [from, to] = turn.map(|link| ids[link as usize].as_str());
            let node = network.links()[turn[0] as usize].to.as_str();
            sheet.push(&row![number, node, from, to, seconds, if seconds.is_some() { "all" } else { "walk" }])
        })
    })
}

/// TNTP numbers the zones first, then any other node that bars through traffic, then the rest.
fn write_tntp(network: &Network, demand: &Demand, folder: &mut Folder) -> Result<()> {
    let mut order: Vec<usize> = (0..network.nodes.len()).collect();
    let mut zones = vec![usize::MAX; order.len()];
    network.zones.iter().enumerate().for_each(|(index, zone)| zones[zone.node as usize] = index);
    order.sort_by_key(|&node| (zones[node], network.nodes[node].through));
    let mut numbers = vec![0; order.len()];
    order.iter().enumerate().for_each(|(index, &node)| numbers[node] = index + 1);
    let open = || network.links().iter().zip(&network.ends).filter(|(link, _)| !link.is_closed());

    folder.write("tntp/export_net.tntp", |file| {
        let first_through = 1 + network.nodes.iter().filter(|node| !node.through).count();
        writeln!(file, "<NUMBER OF ZONES> {}\n<NUMBER OF NODES> {}\n<FIRST THRU NODE> {first_through}", network.zones.len(), order.len())?;
        writeln!(file, "<NUMBER OF LINKS> {}\n<END OF METADATA>\n\n~\tinit_node\tterm_node\tcapacity\tlength\tfree_flow_time\tb\tpower\tspeed\ttoll\tlink_type\t;", open().count())?;
        open().try_for_each(|(link, ends)| {
            let [from, to] = ends.map(|node| numbers[node as usize]);
            let (capacity, b) = capacity_and_b(link);
            writeln!(file, "\t{from}\t{to}\t{capacity}\t{}\t{}\t{b}\t{}\t0\t{}\t1\t;", link.length.unwrap_or(0.0), link.free_flow_time, link.power, link.toll)
        })
    })?;
    folder.write("tntp/export_trips.tntp", |file| {
        let number = |zone| network.zone_index(zone).unwrap_or_default() + 1;
        let mut cells: Vec<(u32, u32, f64)> = demand
            .flows()
            .map(|(origin, destination, flow)| (number(origin), number(destination), flow))
            .collect();
        cells.sort_by_key(|&(origin, destination, _)| (origin, destination));
        writeln!(
            file,
            "<NUMBER OF ZONES> {}\n<TOTAL OD FLOW> {}\n<END OF METADATA>",
            network.zones.len(),
            demand.total()
        )?;
        cells.chunk_by(|(a, ..), (b, ..)| a == b).try_for_each(|row| {
            let (origin, ..) = row[0];
            writeln!(file, "\nOrigin {origin}")?;
            row.iter().try_for_each(|(_, destination, flow)| writeln!(file, "    {destination} : {flow};"))
        })
    })?;
    let points = || {
        order.iter().filter_map(|&node| {
            Some((numbers[node], network.nodes[node].position.or(network.nodes[node].point)?))
        })
    };
    folder.write("tntp/export_node.tntp", |file| {
        writeln!(file, "Node\tX\tY\t;")?;
        points().try_for_each(|(number, [x, y])| writeln!(file, "{number}\t{x}\t{y}\t;"))
    })?;
    let ids = network.node_ids();
    folder.table("tntp/ids", &["number", "node", "zone"], |sheet| {
        order.iter().try_for_each(|&node| {
            sheet.push(&row![
                numbers[node],
                ids[node].as_str(),
                network.zones.get(zones[node]).map(|zone| zone.id.as_str())
            ])
        })
    })
}
