//! Partial pooling: a pair's value leans on what its origin, its destination and the city show.
//!
//! The value expected of a pair is the city's, plus an effect of its origin, plus one of its destination,
//! plus a trend with the length of its trips.
//! Its own reading has the weight `trips / (trips + strength)`. A zone's effect is shrunk in the same way.

use serde::Serialize;

/// What one pair's own trips show of one quantity.
#[derive(Clone, Copy, Debug)]
pub(super) struct Reading {
    pub value: f64,
    pub trips: f64,
    /// The sampling variance that those trips suggest.
    pub variance: f64,
    /// Whether it stands as it is, with no pooling.
    pub is_final: bool,
}

/// Each is the number of trips that earns half the weight.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub(crate) struct Strength {
    pub pair: f64,
    pub zone: f64,
}

/// What is known of a pair besides its values.
#[derive(Clone, Copy, Debug)]
pub(super) struct Place {
    /// The places of its origin and destination. One beyond the last is a zone that has no trips.
    pub zones: [usize; 2],
    /// The logarithm of its trips' length, less the mean of that. Long trips are quicker and steadier.
    pub reach: f64,
}

impl Place {
    pub const UNKNOWN: Self = Self { zones: [usize::MAX; 2], reach: 0.0 };
}

/// Each pair's place, among so many zones.
pub(super) struct Layout {
    pub places: Vec<Place>,
    pub zones: usize,
}

/// What the city's trips show of a quantity, all taken together.
#[derive(Clone, Copy, Debug)]
pub(super) struct Overall {
    /// It stands in if too few pairs have a reading.
    pub value: f64,
    pub trips: f64,
    /// The variance of a reading, times its trips.
    pub unit_variance: f64,
}

/// One quantity, fitted over all pairs.
#[derive(Clone, Debug)]
pub(super) struct Fit {
    pub strength: Strength,
    pub city: f64,
    trend: f64,
    /// For origins and then destinations, by zone: its effect, and the weight of the readings behind that.
    effects: [Vec<(f64, f64)>; 2],
    weight: f64,
    unit_variance: f64,
    /// How the true effects of origins and of destinations vary, and the true values of pairs about theirs.
    zone_variances: [f64; 2],
    pair_variance: f64,
}

/// One pair's value after pooling.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Pooled {
    pub value: f64,
    pub variance: f64,
    /// The part of that which comes from how pairs differ, and not from its own trips.
    pub borrowed_variance: f64,
    pub own_weight: f64,
}

/// With fewer trips behind all its readings, a quantity is better known from the city's trips together.
const FEWEST_TRIPS: f64 = 30.0;

impl Fit {
    /// `readings` are by pair. The result gives values; [`with_variances`](Self::with_variances) adds the rest.
    pub fn new(layout: &Layout, readings: &[Option<Reading>], overall: Overall, strength: Strength) -> Self {
        let rows: Vec<(Place, f64, f64)> = (layout.places.iter().zip(readings))
            .filter_map(|(&place, reading)| {
                reading.map(|reading| (place, reading.value, strength.weight(reading)))
            })
            .collect();
        let effects = [0, 1].map(|_| vec![(0.0, 0.0); layout.zones]);
        let Overall { value: city, unit_variance, .. } = overall;
        let mut fit = Self {
            strength,
            city,
            trend: 0.0,
            effects,
            weight: overall.trips.max(1.0),
            unit_variance,
            zone_variances: [0.0; 2],
            pair_variance: 0.0,
        };
        let behind = readings.iter().flatten();
        if behind.clone().map(|reading| reading.trips).sum::<f64>() < FEWEST_TRIPS
            && !behind.clone().any(|reading| reading.is_final)
        {
            return fit;
        }
        fit.weight = rows.iter().map(|row| row.2).sum();
        fit.city = rows.iter().map(|(_, value, weight)| value * weight).sum::<f64>() / fit.weight;
        rows.iter().for_each(|(place, _, weight)| {
            (0..2).for_each(|side| fit.effects[side][place.zones[side]].1 += weight)
        });
        let middle = rows.iter().map(|(place, _, weight)| weight * place.reach).sum::<f64>() / fit.weight;
        let spread =
            rows.iter().map(|(place, _, weight)| weight * (place.reach - middle).powi(2)).sum::<f64>();
        for _ in 0..8 {
            let pull: f64 = rows
                .iter()
                .map(|&(place, value, weight)| {
                    weight * (place.reach - middle) * (value - fit.expected(place))
                })
                .sum();
            let change = (pull - strength.zone * fit.trend) / (spread + strength.zone);
            fit.trend = fit.trend + change;
            fit.city = fit.city - change * middle;
            for side in 0..2 {
                let mut sums = vec![0.0; layout.zones];
                rows.iter().for_each(|&(place, value, weight)| {
                    sums[place.zones[side]] +=
                        weight * (value - fit.expected(place) + fit.zone(place, side).0)
                });
                fit.effects[side]
                    .iter_mut()
                    .zip(sums)
                    .for_each(|((effect, weight), sum)| *effect = sum / (*weight + strength.zone));
                // What all zones share belongs to the city. Moving it there saves many rounds.
                let seen = || fit.effects[side].iter().filter(|(_, weight)| *weight > 0.0);
                let shared = seen().map(|(effect, _)| effect).sum::<f64>() / seen().count() as f64;
                fit.effects[side]
                    .iter_mut()
                    .filter(|(_, weight)| *weight > 0.0)
                    .for_each(|(effect, _)| *effect -= shared);
                fit.city += shared;
            }
        }
        fit
    }

    /// Finds how far true values vary, as what is left of the readings' scatter after their sampling noise.
    pub fn with_variances(mut self, layout: &Layout, readings: &[Option<Reading>]) -> Self {
        let excess = |terms: &mut dyn Iterator<Item = (f64, f64)>| {
            let (sum, weights) = terms.fold((0.0, 0.0), |(sum, weights), (excess, weight)| {
                (sum + excess * weight, weights + weight)
            });
            if weights > 0.0 { (sum / weights).max(0.0) } else { 0.0 }
        };
        self.zone_variances = [0, 1].map(|side| {
            let seen = self.effects[side].iter().filter(|(_, weight)| *weight > 0.0);
            excess(&mut seen.map(|&(effect, weight)| {
                let share = weight / (weight + self.strength.zone);
                ((effect / share).powi(2) - self.unit_variance / weight, share * share)
            }))
        });
        self.pair_variance =
            excess(&mut layout.places.iter().zip(readings).filter_map(|(&place, reading)| {
                let reading = (*reading)?;
                // A reading pulls the fit towards itself, and would be further from a fit made without it.
                let kept = 1.0 - self.leverage(place, reading);
                let residual = (reading.value - self.expected(place)) / kept;
                Some((
                    residual * residual - self.variance_of(reading) - self.error_of_expected(place) / kept,
                    (kept * self.strength.weight(reading)).powi(2),
                ))
            }));
        self
    }

    fn zone(&self, place: Place, side: usize) -> (f64, f64) {
        self.effects[side].get(place.zones[side]).copied().unwrap_or_default()
    }

    fn expected(&self, place: Place) -> f64 {
        self.city + self.trend * place.reach + self.zone(place, 0).0 + self.zone(place, 1).0
    }

    fn error_of_expected(&self, place: Place) -> f64 {
        let of_zone = |side: usize| {
            let weight = self.zone(place, side).1;
            let whole = weight + self.strength.zone;
            (self.unit_variance * weight + self.zone_variances[side] * self.strength.zone.powi(2))
                / (whole * whole)
        };
        self.unit_variance / self.weight + of_zone(0) + of_zone(1)
    }

    /// The share of the expected value that comes from the pair's own reading.
    fn leverage(&self, place: Place, reading: Reading) -> f64 {
        let weight = self.strength.weight(reading);
        let rest: f64 = (0..2)
            .map(|side| 1.0 - weight / (self.zone(place, side).1 + self.strength.zone).max(weight))
            .product();
        (1.0 - rest * (1.0 - weight / self.weight.max(weight))).min(0.9)
    }

    /// A few trips say little of their own scatter, so that is pooled too.
    fn variance_of(&self, reading: Reading) -> f64 {
        let own = reading.trips / (reading.trips + 200.0);
        own * reading.variance + (1.0 - own) * self.unit_variance / reading.trips
    }

    /// The sampling variance of the city's value, from so many trips.
    pub fn variance_of_mean(&self, trips: usize) -> f64 {
        self.unit_variance / trips.max(1) as f64
    }

    fn own_weight(&self, reading: Reading) -> f64 {
        if reading.is_final { 1.0 } else { reading.trips / (reading.trips + self.strength.pair) }
    }

    pub fn value(&self, place: Place, reading: Option<Reading>) -> f64 {
        let expected = self.expected(place);
        reading.map_or(expected, |reading| {
            reading.value + (1.0 - self.own_weight(reading)) * (expected - reading.value)
        })
    }

    pub fn pooled(&self, place: Place, reading: Option<Reading>) -> Pooled {
        let value = self.value(place, reading);
        let prior = self.pair_variance + self.error_of_expected(place);
        let Some(reading) = reading else {
            return Pooled { value, variance: prior, borrowed_variance: prior, own_weight: 0.0 };
        };
        let own = self.own_weight(reading);
        let noise = self.variance_of(reading);
        let shared = 2.0 * own * (1.0 - own) * self.leverage(place, reading) * noise;
        let borrowed_variance = (1.0 - own).powi(2) * prior;
        Pooled {
            value,
            variance: own * own * noise + borrowed_variance + shared,
            borrowed_variance,
            own_weight: own,
        }
    }
}

impl Strength {
    /// What a reading tells of its zones, in trips. However many it has, part of it is the pair's own.
    fn weight(self, reading: Reading) -> f64 {
        let most = self.pair.max(1.0);
        reading.trips * most / (reading.trips + most)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pair_with_no_trips_takes_what_its_zones_show() {
        let places: Vec<Place> = (0..25)
            .map(|cell| Place { zones: [cell / 5, cell % 5], reach: (cell * cell % 7) as f64 })
            .collect();
        let truth =
            |Place { zones, reach }| 1.0 + 0.1 * zones[0] as f64 - 0.2 * zones[1] as f64 + 0.05 * reach;
        let reading = |&place: &Place| {
            (place.zones != [4, 0]).then_some(Reading {
                value: truth(place),
                trips: 1e4,
                variance: 0.0,
                is_final: false,
            })
        };
        let readings = places.iter().map(reading).collect::<Vec<_>>();
        let place = places[20];
        let overall = Overall { value: 0.0, trips: 1.0, unit_variance: 1.0 };
        let fit =
            Fit::new(&Layout { places, zones: 5 }, &readings, overall, Strength { pair: 1e3, zone: 1.0 });
        assert!((fit.value(place, None) - 1.45).abs() < 1e-3);
        let own = Reading { value: 2.45, trips: 1e3, variance: 0.0, is_final: false };
        assert!((fit.value(place, Some(own)) - 1.95).abs() < 1e-3);
    }
}
