//! Whether zones that have the same id are the same place, in the trips, the polygons and the network.

use std::collections::BTreeMap;

use crate::base::stats::{median, median_point};
use crate::base::units::great_circle_km;
use crate::base::words::{counted, listed};
use crate::city::demand::ZoneMap;
use crate::city::zones::Zones;
use crate::{Code, Network, Warning, ZoneId};

/// So many zones are compared, spread evenly among them all.
const MAX_ZONES: usize = 300;
/// A zone is in its place if its two positions are within this multiple of the way to the nearest zone, plus a margin.
const MAX_RATIO: f64 = 1.5;
const MARGIN_KM: f64 = 0.2;
/// Where most are in place, the others are named if they are this share, and so many times the way between zones off.
const MIN_FAR_SHARE: f64 = 0.1;
const FAR_RATIO: f64 = 2.0;
/// Times are compared for the busiest pairs: at least and at most so many.
const MIN_PAIRS: usize = 12;
const MAX_PAIRS: usize = 2000;
/// The standard deviation of log times below which pairs are too alike to compare.
const MIN_SPREAD: f64 = 0.15;
/// Zones that match give a correlation near 0.9. They do not if its upper 95% bound is below this.
const MIN_CORRELATION: f64 = 0.7;
/// A zone map gives several pairs one time.
const MIN_MAPPED_CORRELATION: f64 = 0.4;

/// One pair's median time in the trips, and its free-flow time on the network.
pub(crate) struct PairTimes {
    pub trips: usize,
    pub observed: f64,
    pub modelled: f64,
}

type Centres<'a> = BTreeMap<&'a ZoneId, [f64; 2]>;

/// `places` are some ends of trips, each with its zone.
pub(crate) fn of_zones(
    places: &[(ZoneId, [f64; 2])],
    polygons: Option<&Zones>,
    network: &Network,
    zone_map: &ZoneMap,
    times: Vec<PairTimes>,
) -> Option<Warning> {
    let of_polygons: Centres = polygons
        .into_iter()
        .flat_map(|zones| (0..zones.len()).map(|zone| (zones.id(zone), zones.centre(zone))))
        .collect();
    let of_trips = centres(places);
    let of_network: Centres = network
        .zones
        .iter()
        .filter(|zone| !zone_map.parents(&zone.id).is_empty())
        .filter_map(|zone| Some((&zone.id, network.nodes[zone.node as usize].position?)))
        .collect();
    // The trips' own coordinates are the best witness of where their zones are.
    let own = if of_trips.is_empty() { &of_polygons } else { &of_trips };
    let to_network =
        compare(own, &of_network, &|zone| zone_map.children(zone).iter().map(|(id, _)| id.clone()).collect());
    let to_polygons = compare(&of_trips, &of_polygons, &|zone| vec![zone.clone()]);
    const BY_MAP: &str = "Set `zone_map` under [network], to \"location\" or to a table";
    const BY_ID_OR_MAP: &str = "Check `id` under [zones], or set `zone_map` under [network]";
    let (finding, remedy) = match (to_polygons, to_network) {
        (Some(Err(km)), _) => (
            format!("The trips' zones lie a median {km:.1} km from the polygons with the same ids"),
            "Check `id` under [zones]",
        ),
        (_, Some(Err(km))) => (
            format!("The trips' zones lie a median {km:.1} km from the network's zones with the same ids"),
            BY_MAP,
        ),
        (Some(Ok(far)), _) | (_, Some(Ok(far))) if !far.is_empty() => {
            let message = format!(
                "The same id seems to name different places in the trips, the polygons or the network, for {} ({}). Check their numbers, or set `zone_map` under [network].",
                counted(far.len(), "zone"),
                listed(far, 8)
            );
            return Some(Warning::new(Code::ZonesDoNotMatch, message));
        }
        (_, Some(Ok(_))) if !of_trips.is_empty() || !zone_map.is_identity() => return None,
        _ => {
            let least = if zone_map.is_identity() { MIN_CORRELATION } else { MIN_MAPPED_CORRELATION };
            let finding = format!(
                "The pairs' times in the trips have a correlation of only {:.2} with those on the network",
                low_correlation(times, least)?
            );
            (finding, if polygons.is_some() { BY_ID_OR_MAP } else { BY_MAP })
        }
    };
    Some(Warning::new(
        Code::ZonesDoNotMatch,
        format!(
            "{finding}, so the same id seems to name different places, and these results mean nothing. {remedy}."
        ),
    ))
}

fn centres(places: &[(ZoneId, [f64; 2])]) -> Centres<'_> {
    let mut by_zone = BTreeMap::<&ZoneId, Vec<[f64; 2]>>::new();
    places.iter().for_each(|(zone, point)| by_zone.entry(zone).or_default().push(*point));
    by_zone.into_iter().map(|(zone, points)| (zone, median_point(&points).unwrap_or_default())).collect()
}

fn km_to_nearest(point: [f64; 2], centres: &Centres, except: Option<&ZoneId>) -> f64 {
    centres
        .iter()
        .filter(|(id, _)| Some(**id) != except)
        .map(|(_, &other)| great_circle_km(point, other))
        .fold(f64::INFINITY, f64::min)
}

/// If most zones are about as near to their counterparts as to any of `others`, those that are far from theirs. Otherwise the
/// median kilometres between them. None if no zone has both positions.
fn compare(
    own: &Centres,
    others: &Centres,
    counterparts: &dyn Fn(&ZoneId) -> Vec<ZoneId>,
) -> Option<Result<Vec<ZoneId>, f64>> {
    let (mut kms, mut in_place, mut far) = (Vec::new(), 0, Vec::new());
    for (&zone, &centre) in own.iter().step_by(own.len().div_ceil(MAX_ZONES).max(1)) {
        let found = counterparts(zone).into_iter().filter_map(|id| others.get_key_value(&id));
        let found = found.map(|(&id, &position)| (great_circle_km(centre, position), id, position));
        let Some((km, other, position)) = found.min_by(|a, b| a.0.total_cmp(&b.0)) else { continue };
        let own_spacing = km_to_nearest(centre, own, Some(zone));
        let spacing = own_spacing.max(km_to_nearest(position, others, Some(other)));
        // The nearest of the others may be far off too, if they are all of another city.
        let reach = km_to_nearest(centre, others, None).max(own_spacing / 2.0).min(MAX_RATIO * spacing);
        kms.push(km);
        in_place += usize::from(km <= MAX_RATIO * reach + MARGIN_KM);
        far.extend((km > FAR_RATIO * spacing + MARGIN_KM).then(|| zone.clone()));
    }
    let is_many = far.len() > 1 && far.len() as f64 >= MIN_FAR_SHARE * kms.len() as f64;
    let are_most_in_place = 2 * in_place >= kms.len();
    let km = median(kms)?;
    Some(if are_most_in_place { Ok(if is_many { far } else { Vec::new() }) } else { Err(km) })
}

/// The correlation of the logarithms of the two times, if it is surely low.
fn low_correlation(mut times: Vec<PairTimes>, least: f64) -> Option<f64> {
    times.sort_by_key(|pair| std::cmp::Reverse(pair.trips));
    let logs = times
        .iter()
        .map(|pair| [pair.observed.ln(), pair.modelled.ln()])
        .filter(|logs| logs.iter().all(|log| log.is_finite()));
    let logs: Vec<[f64; 2]> = logs.take(MAX_PAIRS).collect();
    let count = Some(logs.len()).filter(|&count| count >= MIN_PAIRS)? as f64;
    let means = [0, 1].map(|side| logs.iter().map(|logs| logs[side]).sum::<f64>() / count);
    let covariance = |a: usize, b: usize| {
        logs.iter().map(|logs| (logs[a] - means[a]) * (logs[b] - means[b])).sum::<f64>() / count
    };
    let spreads = [0, 1].map(|side| covariance(side, side).sqrt());
    let correlation = covariance(0, 1) / (spreads[0] * spreads[1]);
    // Fisher's transformation.
    let bound = (correlation.atanh() + crate::observed::calibration::Z_90 / (count - 3.0).sqrt()).tanh();
    (spreads.iter().all(|&spread| spread >= MIN_SPREAD) && bound < least).then_some(correlation)
}
