//! What each pair's own trips show in each state and period: a second look at every trip, once the states are known.

use super::observe::{Gauge, Observed, Rules};
use super::percentile::Sorted;
use super::pooling::Reading;
use super::states::Clusters;
use super::{CalibrationSettings, Method, clusters};
use crate::Result;
use crate::travel_times::TravelTimes;

/// Where a pair stands on its own, it does so in a state in which it has this many trips.
const TRIPS_IN_STATE: usize = 10;
/// The steps of the histograms of alphas.
pub(super) const STEPS: usize = 40;

/// One pair in one state.
pub(super) struct InState {
    pub trips: usize,
    /// Its offset: the logarithm of its value there over its median.
    pub reading: Option<Reading>,
    /// That value itself.
    pub literal: Option<f64>,
}

/// One pair.
pub(super) struct Breakdown {
    pub states: Vec<InState>,
    /// Each period in which it has trips, with their number and, if the study asks, each threshold's percentile.
    pub periods: Vec<(usize, usize, Vec<f64>)>,
    pub histogram: Vec<u32>,
}

pub(super) struct Breaker<'a> {
    pub gauge: Gauge,
    pub rules: &'a Rules,
    pub settings: &'a CalibrationSettings,
    pub clusters: &'a Clusters,
    /// The width of a step of the histograms.
    pub step: f64,
}

impl Breaker<'_> {
    /// `free_flows` has each pair's pooled free flow.
    pub fn break_down(
        &self,
        travel_times: &TravelTimes,
        observed: &[Observed],
        free_flows: &[f64],
    ) -> Result<Vec<Breakdown>> {
        let calendar = &travel_times.calendar;
        let each = travel_times.map_pairs(|place, trips| {
            let pair = &observed[place];
            let mut counts = vec![0; calendar.periods().len()];
            let mut histogram = vec![0; STEPS];
            let mut by_period = vec![Vec::new(); if self.settings.by_period { counts.len() } else { 0 }];
            let mut by_state = vec![Vec::new(); self.clusters.centres.len()];
            let mut for_pooling = by_state.clone();
            let stands_alone = trips.len() >= self.rules.final_from;
            let per_step = (free_flows[place] * self.step).recip() as f32;
            // In a loop of their own, the divisions overlap.
            let values: Vec<f32> =
                trips.iter().map(|trip| self.gauge.value(trip, pair.usual_length)).collect();
            for (trip, value) in trips.iter().zip(values) {
                let period = calendar.period_of(trip.minute);
                counts[period] += 1;
                histogram[usize::from((value * per_step) as u8).min(STEPS - 1)] += 1;
                by_state[self.clusters.state_of[period]].push(value);
                for_pooling[if stands_alone {
                    self.clusters.state_of[period]
                } else {
                    self.clusters.pooling_state(period, trip.minute)
                }]
                .push(value);
                by_period.get_mut(period).into_iter().for_each(|values| values.push(value));
            }
            let states = match self.settings.method {
                Method::Robust => {
                    let in_state = |(own, for_pooling): (Vec<f32>, Vec<f32>)| InState {
                        trips: own.len(),
                        reading: self.reading(&Sorted::around_median(for_pooling), pair.profile.centre),
                        literal: (!own.is_empty()).then(|| Sorted::around_median(own).percentile(50.0)),
                    };
                    by_state.into_iter().zip(for_pooling).map(in_state).collect()
                }
                Method::Paper => self.own_clusters(&Sorted::new(by_state.concat()), pair)?,
            };
            let periods =
                counts.into_iter().enumerate().filter(|&(_, trips)| trips > 0).map(|(period, trips)| {
                    let values = by_period.get_mut(period).map(|values| Sorted::new(std::mem::take(values)));
                    let literal = values.iter().flat_map(|values| {
                        self.rules.percents[1..].iter().map(|&percent| values.percentile(percent))
                    });
                    (period, trips, literal.collect())
                });
            Ok(Breakdown { states, periods: periods.collect(), histogram })
        });
        each?.into_iter().collect()
    }

    /// `centre` is the pair's reading of its median over all states.
    pub fn reading(&self, values: &Sorted, centre: Option<Reading>) -> Option<Reading> {
        let trips = values.len();
        let median = values.percentile(50.0);
        // Where a state has all of a pair's few trips, their median says nothing of how the state differs.
        centre.filter(|centre| trips > 0 && (centre.is_final || centre.trips >= 10.0)).map(|centre| Reading {
            value: median.ln() - centre.value,
            trips: trips as f64,
            variance: values.log_error(50.0).powi(2),
            is_final: centre.is_final && trips >= TRIPS_IN_STATE.min(self.rules.min_trips),
        })
    }

    /// A pair's own cluster centres. A thin pair has none, and its trips are counted by the city's.
    fn own_clusters(&self, values: &Sorted, pair: &Observed) -> Result<Vec<InState>> {
        let city = &self.clusters.centres;
        let free_flow = pair.profile.literal[0];
        let alphas: Vec<f64> = values.values().map(|value| value / free_flow).collect();
        let own = if alphas.len() >= self.rules.min_trips {
            clusters::centres(&alphas, city.len(), self.settings)?
        } else {
            Vec::new()
        };
        let own = (own.len() == city.len()).then_some(own);
        let in_state = |state: usize| {
            let members: Vec<f64> = alphas
                .iter()
                .copied()
                .filter(|&alpha| clusters::nearest(own.as_ref().unwrap_or(city), alpha) == state)
                .collect();
            let centre = own.as_ref().map(|own| own[state]);
            let trips = members.len().max(1) as f64;
            let reading = centre.map(|centre| Reading {
                value: (centre * free_flow / values.percentile(50.0)).ln(),
                trips,
                variance: members.iter().map(|alpha| (alpha / centre - 1.0).powi(2)).sum::<f64>()
                    / (trips * trips),
                is_final: true,
            });
            InState { trips: members.len(), reading, literal: centre.map(|centre| centre * free_flow) }
        };
        Ok((0..city.len()).map(in_state).collect())
    }
}
