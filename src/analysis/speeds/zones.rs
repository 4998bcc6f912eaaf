//! Speed and delay by zone and period: from the links in each zone, or else from the trips that start or end there.

use std::collections::BTreeMap;

use super::sums::{MIN_VEHICLES, Sum};
use crate::city::zones::{Grid, Zoning};
use crate::observed::calibration::Calibration;
use crate::observed::travel_times::TravelTimes;
use crate::{Network, Result, ZoneId};

pub(crate) struct ZoneSpeed {
    pub zone: ZoneId,
    pub period: usize,
    /// In km/h. Trips with no distances show none.
    pub speed: Option<f64>,
    /// The share of the time that would not be spent at free flow.
    pub delay_share: f64,
    /// Of links, or else the number of trips.
    pub passes: usize,
}

/// `periods` are by link, and `free` has its pace in the quiet hours. A link is in the zone of its middle.
pub(super) fn of_links(
    network: &Network,
    zoning: &Zoning,
    periods: &[Vec<Sum>],
    free: impl Fn(usize) -> f64,
) -> Vec<ZoneSpeed> {
    let zone_of = |link: usize| match zoning {
        Zoning::Polygons(zones) => Some(zones.id(zones.locate(network.middle(link)?)?).clone()),
        Zoning::Grid(grid) => Some(Grid::id(grid.cell(network.middle(link)?)).into()),
        Zoning::Ids => None,
    };
    let mut zones = BTreeMap::<ZoneId, Vec<(Sum, f64)>>::new();
    for (link, own) in periods.iter().enumerate().filter(|(_, own)| !own.is_empty()) {
        let Some(zone) = zone_of(link) else { continue };
        for ((all, at_free_flow), sum) in
            zones.entry(zone).or_insert_with(|| vec![Default::default(); own.len()]).iter_mut().zip(own)
        {
            all.add(sum);
            *at_free_flow += sum.metres * free(link);
        }
    }
    let rows = zones.iter().flat_map(|(zone, periods)| {
        periods.iter().enumerate().filter(|(_, (sum, _))| sum.is_shown()).map(
            |(period, (sum, at_free_flow))| ZoneSpeed {
                zone: zone.clone(),
                period,
                speed: Some(3.6 * sum.metres / sum.seconds),
                delay_share: (1.0 - at_free_flow / sum.seconds).max(0.0),
                passes: sum.passes as usize,
            },
        )
    });
    rows.collect()
}

/// Each trip counts for both its zones, in the period of its start. Its free flow is that of its pair.
pub(crate) fn of_trips(travel_times: &TravelTimes, calibration: &Calibration) -> Result<Vec<ZoneSpeed>> {
    let calendar = &travel_times.calendar;
    // By period: trips, milliseconds, and the metres and milliseconds of those that have a distance. Whole numbers do
    // not depend on the order of the trips.
    let sums = travel_times.map_pairs(|_, trips| {
        let mut periods = BTreeMap::<usize, [u64; 4]>::new();
        for trip in trips {
            let (millis, is_measured) = (u64::from(trip.millis), !trip.driven_km.is_nan());
            let parts =
                [1, millis, (1000.0 * trip.driven_km).round() as u64, millis * u64::from(is_measured)];
            periods
                .entry(calendar.period_of(trip.minute))
                .or_default()
                .iter_mut()
                .zip(parts)
                .for_each(|(sum, part)| *sum += part);
        }
        Vec::from_iter(periods)
    })?;
    let mut zones = BTreeMap::<&ZoneId, Vec<[f64; 5]>>::new();
    for (pair, periods) in calibration.pairs.iter().zip(sums) {
        for zone in [&pair.origin, &pair.destination] {
            let all = zones.entry(zone).or_insert_with(|| vec![[0.0; 5]; calendar.periods().len()]);
            for &(period, sums) in &periods {
                let [trips, millis, metres, measured] = sums.map(|sum| sum as f64);
                let parts = [trips, millis, metres, measured, 1000.0 * trips * pair.free_flow_seconds];
                all[period].iter_mut().zip(parts).for_each(|(sum, part)| *sum += part);
            }
        }
    }
    let rows = zones.iter().flat_map(|(&zone, periods)| {
        let shown = periods.iter().enumerate().filter(|(_, [trips, ..])| *trips >= MIN_VEHICLES as f64);
        shown.map(|(period, &[trips, millis, metres, measured, at_free_flow])| ZoneSpeed {
            zone: zone.clone(),
            period,
            speed: (measured > 0.0).then(|| 3600.0 * metres / measured),
            delay_share: (1.0 - at_free_flow / millis).max(0.0),
            passes: trips as usize,
        })
    });
    Ok(rows.collect())
}
