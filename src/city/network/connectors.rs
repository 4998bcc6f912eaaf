//! Joins zones to a network that has none.
//!
//! Each zone gets a centroid that no route may pass through, and connectors to street nodes spread
//! over its area. With few connectors the streets at their ends fill first, and the capacity found is
//! theirs and not the network's. A node serves one zone only, so every trip uses at least one street.

use super::{LinkKind, Network, Place, components, gateways};
use crate::base::units::great_circle_km;
use crate::base::words::{counted, listed};
use crate::city::zones::Zones;
use crate::{Code, Error, NodeId, Result, Warning};

/// The connectors of each zone, unless a study says otherwise.
pub(crate) const USUAL_COUNT: usize = 12;
/// The speed along the straight line from a zone's centre to its streets.
pub(crate) const ACCESS_KM_AN_HOUR: f64 = 20.0;
/// How far outside a zone with no street of its own we look for one.
const MAX_SEARCH_KM: f64 = 0.5;
const MAX_MEDOID_ROUNDS: usize = 20;

/// A street node that can take a connector.
struct AccessNode {
    node: NodeId,
    index: u32,
    position: [f64; 2],
}

/// What a network is given for traffic from outside it.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Outside {
    Nothing,
    /// Zones with no streets are joined to its [`gateways`].
    Connectors,
    /// That, and each gateway is a zone too.
    GatewayZones,
}

/// Adds `zones` to `network`, each with up to `per_zone` connectors in each direction.
pub(crate) fn connect(network: &mut Network, zones: &Zones, per_zone: usize, outside: Outside) -> Result<()> {
    let sites = sites(network)?;
    let gateways = if outside == Outside::Nothing { Vec::new() } else { gateways::find(network) };
    let mut owners: Vec<Option<usize>> = sites.iter().map(|site| zones.locate(site.position)).collect();
    if owners.iter().all(Option::is_none) {
        return Err(no_overlap_error(network, zones));
    }
    let mut counts = vec![0_usize; zones.len()];
    owners.iter().flatten().for_each(|&zone| counts[zone] += 1);
    let mut roadless = Vec::new();
    for zone in 0..zones.len() {
        if counts[zone] > 0 {
            continue;
        }
        let spare = (0..sites.len()).filter(|&site| owners[site].is_none_or(|owner| counts[owner] > 1));
        match zones.nearest(zone, spare.map(|site| (site, sites[site].position)), MAX_SEARCH_KM) {
            Some(site) => {
                owners[site].replace(zone).into_iter().for_each(|owner| counts[owner] -= 1);
                counts[zone] = 1;
            }
            None => roadless.push(zones.id(zone)),
        }
    }

    let mut by_zone = vec![Vec::new(); zones.len()];
    for (site, owner) in sites.iter().zip(owners) {
        owner.into_iter().for_each(|zone| by_zone[zone].push(site));
    }
    for (zone, sites) in by_zone.iter().enumerate() {
        let centre = zones.centre(zone);
        let minutes = |site: &AccessNode| 60.0 * great_circle_km(centre, site.position) / ACCESS_KM_AN_HOUR;
        let chosen = k_medoids(&sites.iter().map(|site| site.position).collect::<Vec<_>>(), centre, per_zone);
        let mut access: Vec<_> =
            chosen.into_iter().map(|site| (sites[site].node.clone(), minutes(sites[site]))).collect();
        access.sort_by(|(a, _), (b, _)| a.cmp(b));
        let centroid = network.add_centroid(zones.id(zone), &access)?;
        network.nodes[centroid as usize].position = Some(centre);
        if !sites.is_empty() {
            network.zones[zone].place = Place::Streets(sites.iter().map(|site| site.index).collect());
        }
    }
    let has_gateways = gateways::are_two_way(&gateways);
    let ids: Vec<NodeId> = network.node_ids().into_iter().cloned().collect();
    for zone in (0..zones.len()).filter(|&zone| has_gateways && by_zone[zone].is_empty()) {
        network.zones[zone].place = Place::Outside;
        gateways::join(network, &ids[network.zones[zone].node as usize], zones.centre(zone), &gateways)?;
    }
    if outside == Outside::GatewayZones {
        gateways::add_zones(network, gateways)?;
    }
    if !roadless.is_empty() {
        let count = counted(roadless.len(), "zone");
        let ids = listed(roadless, 8);
        let outcome = if has_gateways {
            "their trips enter and leave where main roads end"
        } else {
            "no trip can start or end there"
        };
        let message = format!("No street lies in or near {count} ({ids}), so {outcome}.");
        network.warnings.push(Warning::new(Code::ZonesWithoutRoads, message));
    }
    Ok(())
}

/// Refuses zones that lie nowhere near a network whose location is known.
pub(crate) fn check_overlap(network: &Network, zones: &Zones) -> Result<()> {
    let mut positions = network.nodes.iter().filter_map(|node| node.position).peekable();
    if positions.peek().is_none() || positions.any(|position| zones.locate(position).is_some()) {
        Ok(())
    } else {
        Err(no_overlap_error(network, zones))
    }
}

/// The nodes of the largest strongly connected part that touch no motorway, from west to east.
fn sites(network: &Network) -> Result<Vec<AccessNode>> {
    let fault = |problem: &str, remedy: &str| Err(network.locate(Error::new(problem, remedy)));
    if network.nodes.iter().all(|node| node.position.is_none()) {
        let why = network.unplaced.as_deref().unwrap_or("its nodes have no coordinates");
        return fault(
            &format!("has no zones, and none can be joined to it by longitude and latitude, since {why}"),
            "Give the nodes a `zone_id` column, or coordinates in degrees (EPSG:4326), or set `crs` under [network]",
        );
    }
    let is_connected = components::largest_part(network);
    let is_on_motorway = network.nodes_on(|link| link.kind == LinkKind::Motorway);
    let mut sites: Vec<AccessNode> = (network.node_indices.iter())
        .filter(|(_, index)| is_connected[**index as usize] && !is_on_motorway[**index as usize])
        .filter_map(|(id, &index)| {
            Some(AccessNode { node: id.clone(), index, position: network.nodes[index as usize].position? })
        })
        .collect();
    if sites.is_empty() {
        return fault(
            "has no zones, and only motorways to join zones to",
            "Add its streets, or give node.csv a `zone_id` column",
        );
    }
    let order = |a: &AccessNode, b: &AccessNode, axis: usize| a.position[axis].total_cmp(&b.position[axis]);
    sites.sort_by(|a, b| order(a, b, 0).then(order(a, b, 1)).then(a.node.cmp(&b.node)));
    Ok(sites)
}

fn no_overlap_error(network: &Network, zones: &Zones) -> Error {
    let near = |[lon, lat]: [f64; 2]| format!("longitude {lon:.2}, latitude {lat:.2}");
    let network_location = network.nodes.iter().find_map(|node| node.position).map(near).unwrap_or_default();
    let problem = format!(
        "the zones do not overlap the network: they lie near {}, and its streets near {network_location}",
        near(zones.centre(0))
    );
    zones.locate_error(Error::new(
        problem,
        "Check that both are of the same city, with longitude first, and that `where` picks the right zones",
    ))
}

/// Picks up to `count` of `points` by k-medoids clustering, so that each is in the middle of its own cluster.
fn k_medoids(points: &[[f64; 2]], centre: [f64; 2], count: usize) -> Vec<usize> {
    if points.len() <= count {
        return (0..points.len()).collect();
    }
    let longitude_scale = centre[1].to_radians().cos();
    let distance = |a: [f64; 2], b: [f64; 2]| ((a[0] - b[0]) * longitude_scale).hypot(a[1] - b[1]);
    let nearest = |among: &[usize], to: [f64; 2]| {
        (0..among.len())
            .min_by(|&a, &b| distance(points[among[a]], to).total_cmp(&distance(points[among[b]], to)))
            .unwrap_or(0)
    };
    let all: Vec<usize> = (0..points.len()).collect();

    // Farthest-first traversal from the centre gives the start. That alone would favour the border.
    let mut chosen = vec![nearest(&all, centre)];
    while chosen.len() < count {
        let gaps = all
            .iter()
            .map(|&point| (distance(points[point], points[chosen[nearest(&chosen, points[point])]]), point));
        match gaps.max_by(|(a, _), (b, _)| a.total_cmp(b)) {
            Some((gap, point)) if gap > 0.0 => chosen.push(point),
            _ => break,
        }
    }
    for _ in 0..MAX_MEDOID_ROUNDS {
        let mut clusters = vec![Vec::new(); chosen.len()];
        all.iter().for_each(|&point| clusters[nearest(&chosen, points[point])].push(point));
        let medoid = |cluster: &Vec<usize>| {
            let mean = [0, 1].map(|axis| {
                cluster.iter().map(|&point| points[point][axis]).sum::<f64>() / cluster.len() as f64
            });
            cluster[nearest(cluster, mean)]
        };
        let moved: Vec<usize> = clusters.iter().map(medoid).collect();
        if moved == chosen {
            break;
        }
        chosen = moved;
    }
    chosen
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::city::network::Link;

    #[test]
    fn picks_are_spread_over_the_area() {
        let points: Vec<[f64; 2]> =
            (0..144).map(|i| [f64::from(i % 12) * 1e-3, f64::from(i / 12) * 1e-3]).collect();
        let chosen = k_medoids(&points, [0.0055, 0.0055], 12);
        assert_eq!(chosen.len(), 12);
        for point in &points {
            let gaps =
                chosen.iter().map(|&pick| (points[pick][0] - point[0]).hypot(points[pick][1] - point[1]));
            assert!(gaps.fold(f64::MAX, f64::min) < 3.5e-3, "{point:?} is far from every pick");
        }
        assert_eq!(k_medoids(&[[0.0, 0.0]; 5], [0.0, 0.0], 3).len(), 1);
    }

    #[test]
    fn connectors_avoid_motorways_and_dead_ends() {
        // Nodes 0 to 5 on a two-way road, 1-2 a motorway; node 6 can be entered but not left.
        let mut network = Network::default();
        for (from, to) in (0..5).flat_map(|node| [(node, node + 1), (node + 1, node)]).chain([(5, 6)]) {
            let mut link = Link::new("x", from, to, 1.0, 1.0);
            link.kind = if from + to == 3 { LinkKind::Motorway } else { LinkKind::Street };
            network.add_link(link).unwrap();
        }
        for (index, node) in network.nodes.iter_mut().enumerate() {
            node.position = Some([index as f64 * 1e-2, 0.0]);
        }
        let squares =
            [("west", -0.005, 0.025), ("east", 0.035, 0.065), ("beside", 0.031, 0.033), ("isle", 1.0, 1.1)];
        let zones = Zones::strips(&squares);
        connect(&mut network, &zones, 12, Outside::Nothing).unwrap();

        let out = |link: &&Link| link.kind == LinkKind::Connector && link.from.as_str().starts_with("zone");
        let joined: Vec<_> =
            network.links.iter().filter(out).map(|link| (link.from.as_str(), link.to.as_str())).collect();
        assert_eq!(
            joined,
            [("zone-beside", "3"), ("zone-east", "4"), ("zone-east", "5"), ("zone-west", "0")]
        );
        assert!(network.zones.iter().all(|zone| !network.nodes[zone.node as usize].through));
        assert!(network.warnings[0].message.contains("1 zone (isle)"));
    }
}
