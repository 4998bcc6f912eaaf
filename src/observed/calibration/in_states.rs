//! What each pair's own trips show in each state and period: a second pass over all trips, once the states are known.

use super::percentile::Sorted;
use super::samples::{PairSample, PercentileRules};
use super::shrinkage::DirectEstimate;
use super::states::Clusters;
use super::{CalibrationSettings, Method, clusters};
use crate::Result;
use crate::observed::travel_times::TravelTimes;

/// A pair that is not pooled keeps its own value in a state if it has this many trips there.
const MIN_TRIPS_IN_STATE: usize = 10;
/// A pair with fewer trips may have them all in one state, and then shows nothing of how the states differ.
const MIN_TRIPS_IN_PAIR: f64 = 10.0;
/// The bins of the histograms of alphas.
pub(super) const HISTOGRAM_BINS: usize = 40;

/// One pair in one state.
pub(super) struct InState {
    pub trips: usize,
    /// Its offset: the logarithm of its value there over its median.
    pub direct: Option<DirectEstimate>,
    /// That value itself.
    pub raw: Option<f64>,
}

/// One pair in one period.
pub(super) struct InPeriod {
    pub period: usize,
    pub trips: usize,
    /// Each threshold's percentile, if the study asks for them by period.
    pub raw: Vec<f64>,
}

/// One pair.
pub(super) struct Breakdown {
    pub states: Vec<InState>,
    /// Each period in which it has trips.
    pub periods: Vec<InPeriod>,
    pub histogram: Vec<u32>,
}

pub(super) struct Stratifier<'a> {
    pub travel_times: &'a TravelTimes,
    pub rules: &'a PercentileRules,
    pub settings: &'a CalibrationSettings,
    pub clusters: &'a Clusters,
    /// The width of a bin of the histograms.
    pub bin_width: f64,
}

impl Stratifier<'_> {
    /// `free_flows` has each pair's pooled free flow.
    pub fn break_down(&self, samples: &[PairSample], free_flows: &[f64]) -> Result<Vec<Breakdown>> {
        let calendar = &self.travel_times.calendar;
        let each = self.travel_times.map_pairs(|index, trips| {
            let pair = &samples[index];
            let mut counts = vec![0; calendar.periods().len()];
            let mut histogram = vec![0; HISTOGRAM_BINS];
            let mut by_period = vec![Vec::new(); if self.settings.by_period { counts.len() } else { 0 }];
            let mut by_state = vec![Vec::new(); self.clusters.centres.len()];
            let mut for_pooling = by_state.clone();
            let is_unpooled = trips.len() >= self.rules.unpooled_from;
            let bins_per_unit = (free_flows[index] * self.bin_width).recip() as f32;
            // In a loop of their own, the divisions are pipelined.
            let values: Vec<f32> = trips.iter().map(|trip| pair.metric.value(trip)).collect();
            for (trip, value) in trips.iter().zip(values) {
                let period = calendar.period_of(trip.minute);
                counts[period] += 1;
                histogram[usize::from((value * bins_per_unit) as u8).min(HISTOGRAM_BINS - 1)] += 1;
                let own_state = self.clusters.state_of[period];
                by_state[own_state].push(value);
                let state =
                    if is_unpooled { own_state } else { self.clusters.soft_state(period, trip.minute) };
                for_pooling[state].push(value);
                by_period.get_mut(period).into_iter().for_each(|values| values.push(value));
            }
            let states = match self.settings.method {
                Method::Robust => {
                    let in_state = |(own, for_pooling): (Vec<f32>, Vec<f32>)| InState {
                        trips: own.len(),
                        direct: self.direct_estimate(
                            &Sorted::around_median(for_pooling),
                            pair.percentiles.log_median,
                        ),
                        raw: (!own.is_empty()).then(|| Sorted::around_median(own).percentile(50.0)),
                    };
                    by_state.into_iter().zip(for_pooling).map(in_state).collect()
                }
                Method::Paper => self.own_clusters(&Sorted::new(by_state.concat()), pair)?,
            };
            let periods =
                counts.into_iter().enumerate().filter(|&(_, trips)| trips > 0).map(|(period, trips)| {
                    let values = by_period.get_mut(period).map(|values| Sorted::new(std::mem::take(values)));
                    let raw = values.iter().flat_map(|values| {
                        self.rules.percents[1..].iter().map(|&percent| values.percentile(percent))
                    });
                    InPeriod { period, trips, raw: raw.collect() }
                });
            Ok(Breakdown { states, periods: periods.collect(), histogram })
        });
        each?.into_iter().collect()
    }

    /// `centre` is the pair's direct estimate of its median over all states.
    pub fn direct_estimate(&self, values: &Sorted, centre: Option<DirectEstimate>) -> Option<DirectEstimate> {
        let trips = values.len();
        let median = values.percentile(50.0);
        centre.filter(|centre| trips > 0 && (centre.is_unpooled || centre.trips >= MIN_TRIPS_IN_PAIR)).map(
            |centre| DirectEstimate {
                value: median.ln() - centre.value,
                trips: trips as f64,
                variance: values.log_error(50.0).powi(2),
                is_unpooled: centre.is_unpooled && trips >= MIN_TRIPS_IN_STATE.min(self.rules.min_trips),
            },
        )
    }

    /// A pair's own cluster centres. A thin pair has none, and its trips are counted by the city's.
    fn own_clusters(&self, values: &Sorted, pair: &PairSample) -> Result<Vec<InState>> {
        let city = &self.clusters.centres;
        let free_flow = pair.percentiles.raw[0];
        let alphas: Vec<f64> = values.values().map(|value| value / free_flow).collect();
        let own = if alphas.len() >= self.rules.min_trips {
            clusters::centres(&alphas, city.len(), self.settings)?
        } else {
            Vec::new()
        };
        let own = (own.len() == city.len()).then_some(own);
        let in_state = |state: usize| {
            let is_member = |&alpha: &f64| clusters::nearest(own.as_ref().unwrap_or(city), alpha) == state;
            let members: Vec<f64> = alphas.iter().copied().filter(is_member).collect();
            let centre = own.as_ref().map(|own| own[state]);
            let trips = members.len().max(1) as f64;
            let direct = centre.map(|centre| DirectEstimate {
                value: (centre * free_flow / values.percentile(50.0)).ln(),
                trips,
                variance: members.iter().map(|alpha| (alpha / centre - 1.0).powi(2)).sum::<f64>()
                    / (trips * trips),
                is_unpooled: true,
            });
            InState { trips: members.len(), direct, raw: centre.map(|centre| centre * free_flow) }
        };
        Ok((0..city.len()).map(in_state).collect())
    }
}
