//! A network and its demand as GMNS and as TNTP.

use std::collections::{BTreeSet, HashSet};
use std::path::Path;

use crate::city::network::{DelayFunction, Link, LinkKind, Node};
use crate::results::folder::Folder;
use crate::results::row::{Sink, rows};
use crate::{Demand, Network, NodeId, Result, Warning, ZoneId};

/// Other programs cannot read an infinite capacity. With a BPR value of 0 this one has no effect.
const UNLIMITED: f64 = 1e9;

rows! {
    GmnsZone = "gmns/zone" { zone_id: ZoneId }
    GmnsNode = "gmns/node" {
        node_id: NodeId, x_coord: f64, y_coord: f64, node_type: Option<String>, zone_id: Option<ZoneId>,
    }
    GmnsLink = "gmns/link" {
        link_id: String, name: Option<String>, from_node_id: NodeId, to_node_id: NodeId, directed: bool,
        facility_type: String, lanes: usize, capacity: f64, vdf_fftt: f64, vdf_alpha: f64, vdf_beta: f64,
        length: Option<f64>, toll: f64, source_length: Option<f64>, conical: Option<f64>, akcelik: Option<f64>,
    }
    GmnsMovement = "gmns/movement" {
        mvmt_id: usize, node_id: NodeId, ib_link_id: String, ob_link_id: String, penalty: Option<f64>,
        allowed_uses: String,
    }
    GmnsConfig = "gmns/config" {
        dataset_name: String, crs: Option<usize>, long_length: String, speed: String, id_type: String,
    }
    GmnsDemand = "gmns/demand" { o_zone_id: ZoneId, d_zone_id: ZoneId, volume: f64 }
    TntpId = "tntp/ids" { number: usize, node: NodeId, zone: Option<ZoneId> }
}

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
    network.zones.iter().for_each(|zone| zones[zone.node as usize] = Some(zone.id.clone()));
    folder.rows(network.zones().map(|zone| GmnsZone { zone_id: zone.clone() }))?;
    let any_point = network.nodes.iter().find_map(|node| node.position.or(node.point));
    folder.rows(network.node_ids().into_iter().zip(&network.nodes).zip(zones).map(
        |((id, node), zone_id)| {
            // The schema requires coordinates.
            let [x_coord, y_coord] = node.position.or(node.point).or(any_point).unwrap_or_default();
            let node_type = (!node.through).then(|| "centroid".to_owned());
            GmnsNode { node_id: id.clone(), x_coord, y_coord, node_type, zone_id }
        },
    ))?;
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
    folder.rows(network.links().iter().zip(ids).map(|(link, link_id)| {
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
        GmnsLink {
            link_id,
            name: link.name.clone(),
            from_node_id: link.from.clone(),
            to_node_id: link.to.clone(),
            directed: true,
            facility_type: kind.to_owned(),
            lanes: lanes as usize,
            capacity: capacity / lanes,
            vdf_fftt: link.free_flow_time,
            vdf_alpha: b,
            vdf_beta: link.power,
            length: km,
            toll: link.toll,
            source_length: link.length,
            conical,
            akcelik,
        }
    }))?;
    let crs = network.nodes.iter().any(|node| node.position.is_some()).then_some(4326);
    let [dataset_name, long_length, speed, id_type] =
        ["alphamax export", "km", "kph", "string"].map(String::from);
    folder.rows([GmnsConfig { dataset_name, crs, long_length, speed, id_type }])?;
    folder.rows(demand.flows().map(|(origin, destination, volume)| GmnsDemand {
        o_zone_id: origin.clone(),
        d_zone_id: destination.clone(),
        volume,
    }))
}

/// Every turn from each link that has a restricted one. `ids` are by link.
fn write_movements(network: &Network, ids: &[String], folder: &mut Folder) -> Result<()> {
    let leaving = network.junctions().leaving;
    let restricted: BTreeSet<u32> = network.turns.keys().map(|&[from, _]| from).collect();
    let exits = |from: u32| &leaving[network.ends[from as usize][1] as usize];
    let turns = restricted.into_iter().flat_map(|from| exits(from).iter().map(move |&to| [from, to]));
    folder.rows((1..).zip(turns).map(|(mvmt_id, turn)| {
        let penalty = Some(60.0 * network.turns.get(&turn).unwrap_or(&0.0)).filter(|time| time.is_finite());
        let [ib_link_id, ob_link_id] = turn.map(|link| ids[link as usize].clone());
        let node_id = network.links()[turn[0] as usize].to.clone();
        let allowed_uses = if penalty.is_some() { "all" } else { "walk" }.to_owned();
        GmnsMovement { mvmt_id, node_id, ib_link_id, ob_link_id, penalty, allowed_uses }
    }))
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
    folder.rows(order.iter().map(|&node| TntpId {
        number: numbers[node],
        node: ids[node].clone(),
        zone: network.zones.get(zones[node]).map(|zone| zone.id.clone()),
    }))
}
