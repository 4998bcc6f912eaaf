//! A network's lengths against its coordinates, and its speeds and capacities against those of roads.
//!
//! Each check is of the median road, so that it finds a wrong unit or a wrong column, and not one odd link.

use super::similar_ids::of_ids;
use crate::base::stats::median;
use crate::base::units::{KM_PER_MILE, great_circle_km};
use crate::base::words::{figure, grouped, percent};
use crate::city::network::{Link, LinkKind, MAX_LANE_CAPACITY};
use crate::{Code, Network, Warning};

/// With fewer roads, only a gross fault is told from chance.
const MANY_ROADS: usize = 20;
/// A road's length over the straight line: among many, and among few.
const USUAL_DETOURS: std::ops::Range<f64> = 0.8..1.5;
const POSSIBLE_DETOURS: std::ops::Range<f64> = 0.1..10.0;
/// Coordinates that span more degrees than this are of no city, and may not be degrees.
const MAX_SPAN: f64 = 5.0;
const MAX_KM: f64 = 100.0;
const USUAL_KM_AN_HOUR: std::ops::Range<f64> = 5.0..150.0;
/// In vehicles an hour.
const MIN_LANE_CAPACITY: f64 = 150.0;
const MAX_ROAD_CAPACITY: f64 = 15_000.0;

pub(crate) fn of_network(network: &Network) -> Vec<Warning> {
    let is_road = |link: &Link| link.kind != LinkKind::Connector && !link.is_closed();
    let is_placed = is_in_degrees(network);
    let detour = |(link, ends): (&Link, &[u32; 2])| {
        let [from, to] = ends.map(|node| network.nodes[node as usize].position.filter(|_| is_placed));
        Some(link.km? / great_circle_km(from?, to?)).filter(|detour| detour.is_normal())
    };
    let links = network.links().iter().zip(&network.ends).filter(|(link, _)| is_road(link));
    let detours = links.clone().filter_map(detour).collect();
    let roads: Vec<&Link> = links.map(|(link, _)| link).collect();
    let nodes = network.links().iter().flat_map(|link| [link.from.as_str(), link.to.as_str()]);
    let of_values = [
        of_lengths(&roads, detours).or_else(|| of_speeds(&roads)),
        of_placeholders(network).or_else(|| of_capacities(&roads)),
    ];
    let of_ids = [
        of_ids(network.zones().map(|zone| zone.as_str()), "zone ids of the network"),
        of_ids(nodes, "node ids"),
    ];
    let of_ids = of_ids.into_iter().find(|warnings| !warnings.is_empty()).unwrap_or_default();
    of_values.into_iter().flatten().chain(of_ids).collect()
}

/// A drawing's coordinates can pass for degrees. They are mostly whole numbers, or far apart.
fn is_in_degrees(network: &Network) -> bool {
    let positions = || network.nodes.iter().filter_map(|node| node.position);
    let first = positions().next().unwrap_or_default();
    positions().any(|position| position.iter().any(|degrees| degrees.fract() != 0.0))
        && positions().all(|position| (0..2).all(|axis| (position[axis] - first[axis]).abs() < MAX_SPAN))
}

/// `detours` are the roads' lengths over the straight lines, where both are known.
fn of_lengths(roads: &[&Link], detours: Vec<f64>) -> Option<Warning> {
    const REMEDY: &str = "Correct `long_length` in config.csv, or `length_unit` under [network]";
    let usual = if detours.len() >= MANY_ROADS { USUAL_DETOURS } else { POSSIBLE_DETOURS };
    let message = match median(detours) {
        Some(detour) if usual.contains(&detour) => return None,
        Some(detour) => {
            let mistakes = [
                (5280.0, "feet taken for miles"),
                (1000.0 * KM_PER_MILE, "metres taken for miles"),
                (1000.0, "metres taken for km"),
                (5280.0 / KM_PER_MILE, "feet taken for km"),
                (5.28 / KM_PER_MILE, "feet taken for metres"),
                (KM_PER_MILE, "km taken for miles"),
                (1.0 / KM_PER_MILE, "miles taken for km"),
                (KM_PER_MILE / 5.28, "metres taken for feet"),
                (0.001, "km taken for metres"),
                (0.001 / KM_PER_MILE, "miles taken for metres"),
            ];
            let likeliest = mistakes.into_iter().find(|(factor, _)| (0.95..1.3).contains(&(detour / factor)));
            let cause =
                likeliest.map_or("a wrong unit, or coordinates that are not degrees", |(_, mistake)| mistake);
            let detour = if detour < 100.0 { figure(detour) } else { grouped(detour) };
            format!(
                "The links' lengths are typically {detour} times the straight line between their nodes. That looks like {cause}. {REMEDY}."
            )
        }
        None => {
            let km = median(roads.iter().filter_map(|road| road.km)).filter(|&km| km > MAX_KM)?;
            format!(
                "The links are typically {} km long. That looks like metres or feet taken for a longer unit. {REMEDY}.",
                grouped(km)
            )
        }
    };
    Some(Warning::new(Code::LengthsSuspect, message))
}

fn of_speeds(roads: &[&Link]) -> Option<Warning> {
    let speeds = roads.iter().filter_map(|road| Some(60.0 * road.km? / road.free_flow_time));
    let speed = median(speeds.filter(|&speed| speed > 0.0))?;
    let message = format!(
        "The links' free-flow speed is typically {} km/h. Times are read as minutes: check `time_unit`, `length_unit` and `speed_unit` under [network], or config.csv.",
        figure(speed)
    );
    (!USUAL_KM_AN_HOUR.contains(&speed)).then(|| Warning::new(Code::SpeedsSuspect, message))
}

fn is_placeholder(capacity: f64) -> bool {
    capacity == 1.0 || (capacity >= 9999.0 && (capacity + 1.0).log10().fract() == 0.0)
}

fn of_capacities(roads: &[&Link]) -> Option<Warning> {
    let limited = || roads.iter().filter(|link| link.capacity.is_finite() && !is_placeholder(link.capacity));
    let with_lanes =
        |is_wanted: fn(f64) -> bool| limited().filter(move |link| link.lanes.is_some_and(is_wanted));
    let [wide, narrow] = [with_lanes(|lanes| lanes >= 2.0), with_lanes(|lanes| lanes == 1.0)];
    let is_many = wide.clone().count().min(narrow.clone().count()) >= MANY_ROADS / 2;
    let of_lane = median(wide.clone().filter_map(|link| Some(link.capacity / link.lanes?)));
    let [of_wide, of_narrow] = [wide, narrow].map(|links| median(links.map(|link| link.capacity)));
    let (capacity, finding) = match (median(limited().map(|link| link.capacity))?, of_lane, of_wide) {
        (_, Some(capacity), _) if capacity > MAX_LANE_CAPACITY => (
            capacity,
            "A lane typically has a capacity of {}, which no lane carries in an hour. If `capacity` is the whole link's, set `capacity_per_lane = false` under [network]; if it is a day's, divide it",
        ),
        (capacity, ..) if capacity > MAX_ROAD_CAPACITY && roads.len() >= MANY_ROADS => (
            capacity,
            "A link typically has a capacity of {}, which few roads carry in an hour. If it is of a day or a longer period, the demand must be too",
        ),
        (_, Some(capacity), _) if capacity < MIN_LANE_CAPACITY => {
            (capacity, "A lane typically has a capacity of only {}. Give capacities in vehicles an hour")
        }
        (_, _, Some(capacity)) if is_many && of_narrow.is_some_and(|narrow| capacity <= narrow) => (
            capacity,
            "Links of several lanes typically have a capacity of {}, no more than those of one. If `capacity` is one lane's, set `capacity_per_lane = true` under [network]",
        ),
        _ => return None,
    };
    Some(Warning::new(Code::CapacitiesSuspect, finding.replace("{}", &grouped(capacity)) + "."))
}

/// Says so if nearly every link has a capacity that is a placeholder: 1, or a row of nines.
fn of_placeholders(network: &Network) -> Option<Warning> {
    let capacities = || network.links().iter().map(|link| link.capacity);
    let limited = || capacities().filter(|capacity| capacity.is_finite() && *capacity > 0.0);
    let example = limited().find(|&capacity| is_placeholder(capacity))?;
    let count = limited().filter(|&capacity| is_placeholder(capacity)).count();
    let message = format!(
        "{} of the links have a capacity such as {example}, which looks like a placeholder. Such a network suits `assign` only: these capacity results mean nothing until the links have their real capacities.",
        percent(count as f64, limited().count() as f64)
    );
    (10 * count >= 9 * limited().count()).then(|| Warning::new(Code::PlaceholderCapacities, message))
}
