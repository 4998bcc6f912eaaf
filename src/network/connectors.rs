//! Joins zones to a network that has none.
//!
//! Each zone gets a centroid that no route may pass through, and connectors to street nodes spread
//! over its area. With few connectors the streets at their ends fill first, and the capacity found is
//! theirs and not the network's. A node serves one zone only, so every trip uses at least one street.

use super::{LinkKind, Network, strong};
use crate::units::great_circle_km;
use crate::words::{counted, listed};
use crate::zones::Zones;
use crate::{Error, NodeId, Result, Warning};

/// The speed along the straight line from a zone's centre to its streets.
pub(crate) const ACCESS_KM_AN_HOUR: f64 = 20.0;
/// How far outside a zone with no street of its own we look for one.
const REACH_KM: f64 = 0.5;
const SPREADING_ROUNDS: usize = 20;

/// A street node that can take a connector.
#[derive(Clone)]
struct Site {
    node: NodeId,
    position: [f64; 2],
}

/// Adds `zones` to `network`, each with up to `per_zone` connectors in each direction.
pub(crate) fn connect(network: &mut Network, zones: &Zones, per_zone: usize) -> Result<()> {
    let sites = sites(network)?;
    let mut owners: Vec<Option<usize>> = sites.iter().map(|site| zones.locate(site.position)).collect();
    if owners.iter().all(Option::is_none) {
        return Err(apart(network, zones));
    }
    let mut counts = vec![0_usize; zones.len()];
    owners.iter().flatten().for_each(|&zone| counts[zone] += 1);
    let mut roadless = Vec::new();
    for zone in 0..zones.len() {
        if counts[zone] > 0 {
            continue;
        }
        let spare = (0..sites.len()).filter(|&site| owners[site].is_none_or(|owner| counts[owner] > 1));
        let within_reach =
            spare.filter_map(|site| Some((zones.km_within(zone, sites[site].position, REACH_KM)?, site)));
        match within_reach.min_by(|a, b| a.0.total_cmp(&b.0)) {
            Some((_, site)) => {
                owners[site].replace(zone).into_iter().for_each(|owner| counts[owner] -= 1);
                counts[zone] = 1;
            }
            None => roadless.push(zones.id(zone)),
        }
    }

    let mut by_zone = vec![Vec::new(); zones.len()];
    for (site, owner) in sites.into_iter().zip(owners) {
        owner.into_iter().for_each(|zone| by_zone[zone].push(site.clone()));
    }
    for (zone, sites) in by_zone.iter().enumerate() {
        let centre = zones.centre(zone);
        let minutes = |site: &Site| 60.0 * great_circle_km(centre, site.position) / ACCESS_KM_AN_HOUR;
        let chosen = spread(&sites.iter().map(|site| site.position).collect::<Vec<_>>(), centre, per_zone);
        let access: Vec<_> =
            chosen.into_iter().map(|site| (sites[site].node.clone(), minutes(&sites[site]))).collect();
        let centroid = network.add_centroid(zones.id(zone), &access)?;
        network.nodes[centroid as usize].position = Some(centre);
    }
    if !roadless.is_empty() {
        let count = counted(roadless.len(), "zone");
        let ids = listed(roadless, 8);
        let message =
            format!("No street lies in or near {count} ({ids}), so no trip can start or end there.");
        network.warnings.push(Warning::new("zones_without_roads", message));
    }
    Ok(())
}

/// Refuses zones that lie nowhere near a network whose place is known.
pub(crate) fn check_overlap(network: &Network, zones: &Zones) -> Result<()> {
    let mut positions = network.nodes.iter().filter_map(|node| node.position).peekable();
    if positions.peek().is_none() || positions.any(|position| zones.locate(position).is_some()) {
        Ok(())
    } else {
        Err(apart(network, zones))
    }
}

/// The nodes of the largest strongly connected part that touch no motorway, in order of id.
fn sites(network: &Network) -> Result<Vec<Site>> {
    let fault = |problem: &str, remedy: &str| Err(network.locate(Error::new(problem, remedy)));
    if network.nodes.iter().all(|node| node.position.is_none()) {
        let why = network.unplaced.as_deref().unwrap_or("its nodes have no coordinates");
        return fault(
            &format!("has no zones, and none can be joined to it by longitude and latitude, since {why}"),
            "Give the nodes a `zone_id` column, or coordinates in degrees (EPSG:4326), or set `crs` under [network]",
        );
    }
    let mut eligible = strong::largest_part(network);
    for (_, ends) in
        network.links.iter().zip(&network.ends).filter(|(link, _)| link.kind == LinkKind::Motorway)
    {
        ends.iter().for_each(|&node| eligible[node as usize] = false);
    }
    let mut sites: Vec<Site> = (network.node_places.iter())
        .filter(|(_, place)| eligible[**place as usize])
        .filter_map(|(id, &place)| {
            Some(Site { node: id.clone(), position: network.nodes[place as usize].position? })
        })
        .collect();
    if sites.is_empty() {
        return fault(
            "has no zones, and only motorways to join zones to",
            "Add its streets, or give node.csv a `zone_id` column",
        );
    }
    sites.sort_by(|a, b| a.node.cmp(&b.node));
    Ok(sites)
}

fn apart(network: &Network, zones: &Zones) -> Error {
    let near = |[lon, lat]: [f64; 2]| format!("longitude {lon:.2}, latitude {lat:.2}");
    let network_place = network.nodes.iter().find_map(|node| node.position).map(near).unwrap_or_default();
    let problem = format!(
        "the zones do not overlap the network: they lie near {}, and its streets near {network_place}",
        near(zones.centre(0))
    );
    zones.blame(Error::new(
        problem,
        "Check that both are of the same city, with longitude first, and that `where` picks the right zones",
    ))
}

/// Picks up to `count` of `points`, so that each stands in the middle of its own share of them.
fn spread(points: &[[f64; 2]], centre: [f64; 2], count: usize) -> Vec<usize> {
    if points.len() <= count {
        return (0..points.len()).collect();
    }
    let shrink = centre[1].to_radians().cos();
    let apart = |a: [f64; 2], b: [f64; 2]| ((a[0] - b[0]) * shrink).hypot(a[1] - b[1]);
    let nearest = |among: &[usize], to: [f64; 2]| {
        (0..among.len())
            .min_by(|&a, &b| apart(points[among[a]], to).total_cmp(&apart(points[among[b]], to)))
            .unwrap_or(0)
    };
    let all: Vec<usize> = (0..points.len()).collect();

    // Start from the middle and keep adding the farthest point. That alone would favour the border.
    let mut chosen = vec![nearest(&all, centre)];
    while chosen.len() < count {
        let gaps = all
            .iter()
            .map(|&point| (apart(points[point], points[chosen[nearest(&chosen, points[point])]]), point));
        match gaps.max_by(|a, b| a.0.total_cmp(&b.0)) {
            Some((gap, point)) if gap > 0.0 => chosen.push(point),
            _ => break,
        }
    }
    for _ in 0..SPREADING_ROUNDS {
        let mut shares = vec![Vec::new(); chosen.len()];
        all.iter().for_each(|&point| shares[nearest(&chosen, points[point])].push(point));
        let middle = |share: &Vec<usize>| {
            let mean = [0, 1]
                .map(|axis| share.iter().map(|&point| points[point][axis]).sum::<f64>() / share.len() as f64);
            share[nearest(share, mean)]
        };
        let moved: Vec<usize> = shares.iter().map(middle).collect();
        if moved == chosen {
            break;
        }
        chosen = moved;
    }
    chosen.sort_unstable();
    chosen
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::network::Link;

    #[test]
    fn picks_are_spread_over_the_area() {
        let points: Vec<[f64; 2]> =
            (0..144).map(|i| [f64::from(i % 12) * 1e-3, f64::from(i / 12) * 1e-3]).collect();
        let chosen = spread(&points, [0.0055, 0.0055], 12);
        assert_eq!(chosen.len(), 12);
        for point in &points {
            let gaps =
                chosen.iter().map(|&pick| (points[pick][0] - point[0]).hypot(points[pick][1] - point[1]));
            assert!(gaps.fold(f64::MAX, f64::min) < 3.5e-3, "{point:?} is far from every pick");
        }
        assert_eq!(spread(&[[0.0, 0.0]; 5], [0.0, 0.0], 3).len(), 1);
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
        for (place, node) in network.nodes.iter_mut().enumerate() {
            node.position = Some([place as f64 * 1e-2, 0.0]);
        }
        let squares =
            [("west", -0.005, 0.025), ("east", 0.035, 0.065), ("beside", 0.031, 0.033), ("isle", 1.0, 1.1)];
        let zones = Zones::strips(&squares);
        connect(&mut network, &zones, 12).unwrap();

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
