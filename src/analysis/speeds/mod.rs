//! Observed streets: speeds, delay and flows from matched tracks or a table of speeds. No model is solved.

mod corridors;
mod flows;
mod hours;
mod links;
mod paces;
mod sums;
pub(crate) mod zones;

pub(crate) use corridors::SlowCorridor;
pub(crate) use flows::FlowChecks;
pub(crate) use hours::link_hours;
pub(crate) use links::Estimate;
pub(crate) use sums::{Evidence, Sum};

use super::cases::City;
use super::fit::{LinkTime, ObservedLinks, Predictors};
use crate::Result;
use crate::city::zones::Zoning;
use crate::observed::calibration::{Calibration, CalibrationSettings};
use crate::observed::counts::Traffic;
use flows::FlowModel;
use links::LinkSpeeds;
use paces::Paces;
use sums::When;
use zones::ZoneSpeed;

/// The quiet hours are the quickest periods that together have this share of the distance driven.
const QUIET_SHARE: f64 = 0.1;

/// The whole city in each period. It does not depend much on how time is shared among links.
pub(crate) struct CitySpeeds {
    /// By period: its passes, their metres, their seconds, and their seconds at the network's free-flow speeds.
    totals: Vec<[f64; 4]>,
    is_quiet: Vec<bool>,
}

impl CitySpeeds {
    /// None if no link has a pass.
    pub fn new(evidence: Evidence) -> Result<Option<Self>> {
        let (free, mut totals) =
            (&evidence.matching.paces, vec![[0.0; 4]; evidence.calendar.periods().len()]);
        evidence.each_pass(
            |link, _| free[link],
            |link, When { period, .. }, pass| {
                let parts =
                    [pass.passes.into(), pass.metres, pass.seconds, pass.metres * f64::from(free[link])];
                totals[period].iter_mut().zip(parts).for_each(|(sum, part)| *sum += part);
            },
        )?;
        let mut order: Vec<usize> = (0..totals.len()).filter(|&period| totals[period][1] > 0.0).collect();
        let ratio = |period: usize| totals[period][2] / totals[period][3];
        order.sort_by(|&a, &b| ratio(a).total_cmp(&ratio(b)));
        let (mut is_quiet, mut left) =
            (vec![false; totals.len()], QUIET_SHARE * totals.iter().map(|each| each[1]).sum::<f64>());
        for &period in &order {
            is_quiet[period] = left > 0.0;
            left -= totals[period][1];
        }
        Ok((!order.is_empty()).then_some(Self { totals, is_quiet }))
    }

    /// The paces of tracks for which no trips give states. None if no link has a pass.
    pub fn paces(evidence: Evidence) -> Result<Option<Paces>> {
        let of = |overall: Self| {
            Paces::new(evidence, &overall.by_period(&overall.states(evidence, &Default::default())?))
        };
        Self::new(evidence)?.map(of).transpose()
    }

    /// By period: the index of its state. One that has none of its own takes that of the one before.
    fn by_period(&self, calibration: &Calibration) -> Vec<usize> {
        let mut states = vec![0; self.totals.len()];
        calibration.periods.iter().for_each(|period| states[period.index..].fill(period.state));
        states
    }

    fn total(&self, is_within: impl Fn(usize) -> bool) -> [f64; 4] {
        let within = || self.totals.iter().enumerate().filter(|(period, _)| is_within(*period));
        [0, 1, 2, 3].map(|part| within().map(|(_, each)| each[part]).sum())
    }

    /// The states of a study whose trips give none. A period's alpha is its time over that of the quiet hours.
    pub fn states(&self, evidence: Evidence, settings: &CalibrationSettings) -> Result<Calibration> {
        let [.., quiet, quiet_free] = self.total(|period| self.is_quiet[period]);
        let alpha = |&[passes, _, seconds, free]: &[f64; 4]| {
            (free > 0.0).then(|| (seconds / free * quiet_free / quiet, passes as usize))
        };
        Calibration::of_periods(&Vec::from_iter(self.totals.iter().map(alpha)), evidence.calendar, settings)
    }
}

pub(crate) struct StreetSpeeds {
    pub links: LinkSpeeds,
    /// By link: its length, and its seconds for a metre at the network's free-flow speed.
    pub metres: Vec<f64>,
    pub paces: Vec<f64>,
    /// By period: the index of its state.
    pub states: Vec<usize>,
    pub today: usize,
    /// If not, today's own hours are most of the quiet ones.
    pub has_quiet_hours: bool,
    /// The city's speed in km/h, today and in the quiet hours.
    pub speeds: [f64; 2],
    /// By state that has counts, and then by link.
    flows: Vec<Option<Vec<f64>>>,
    pub checks: Option<FlowChecks>,
    pub corridors: Vec<SlowCorridor>,
    pub zones: Vec<ZoneSpeed>,
}

impl StreetSpeeds {
    /// `calibration` has the states, and `traffic` says which is today.
    pub fn new(
        (city, zoning): (City, &Zoning),
        (evidence, overall): (Evidence, &CitySpeeds),
        calibration: &Calibration,
        traffic: &Traffic,
    ) -> Result<Self> {
        let states = overall.by_period(calibration);
        let links = LinkSpeeds::new(city.network, evidence, &states, &overall.is_quiet)?;
        let [metres, paces] = [&evidence.matching.metres, &evidence.matching.paces]
            .map(|all| Vec::from_iter(all.iter().map(|&each| f64::from(each))));
        let whole = |state: &Vec<Estimate>| {
            Vec::from_iter(state.iter().zip(&metres).map(|(each, metres)| each.sum.metres / metres))
        };
        let passes: Vec<Vec<f64>> = links.states.iter().map(whole).collect();
        let in_all: Vec<f64> =
            (0..metres.len()).map(|link| passes.iter().map(|state| state[link]).sum()).collect();
        let model = (!traffic.counted.is_empty() && in_all.iter().any(|&passes| passes > 0.0))
            .then(|| FlowModel(Predictors::new(city.network, &in_all, &metres)));
        let (flows, checks) = model.and_then(|model| model.flows(traffic, &passes)).unzip();
        let today = traffic.today.min(links.states.len() - 1);
        let totals = [
            overall.total(|period| states[period] == today),
            overall.total(|period| overall.is_quiet[period]),
        ];
        let mut streets = Self {
            zones: zones::of_links(city.network, zoning, &links.periods, |link| links.quiet[link].pace),
            has_quiet_hours: 2.0
                * overall.total(|period| overall.is_quiet[period] && states[period] == today)[1]
                < totals[1][1],
            speeds: totals.map(|[_, metres, seconds, _]| 3.6 * metres / seconds),
            flows: flows.unwrap_or_default(),
            corridors: Vec::new(),
            links,
            metres,
            paces,
            states,
            today,
            checks,
        };
        streets.corridors = corridors::of(city, &streets);
        Ok(streets)
    }

    /// What a fit takes from them. Passes show routes only if they are `of_tracks`.
    pub fn for_fit(&self, of_tracks: bool) -> ObservedLinks {
        let times = |estimates: &Vec<Estimate>| {
            let time = |(link, Estimate { sum, .. }): (usize, &Estimate)| {
                let (metres, minutes) =
                    (self.metres[link], self.metres[link] * sum.seconds / sum.metres / 60.0);
                let passes = if sum.is_uncounted { f64::INFINITY } else { sum.metres / metres };
                (sum.is_shown() && minutes > 0.0).then_some(LinkTime { link, minutes, passes })
            };
            estimates.iter().enumerate().filter_map(time).collect()
        };
        let passes = |link: usize| {
            self.links.states.iter().map(|state| state[link].sum.metres).sum::<f64>()
                / self.metres[link].max(1.0)
        };
        ObservedLinks {
            states: self.links.states.iter().map(times).collect(),
            quiet: if self.has_quiet_hours { times(&self.links.quiet) } else { Vec::new() },
            passes: of_tracks.then(|| (0..self.metres.len()).map(passes).collect()),
        }
    }

    /// It is pooled with the link's own pace in that period's state.
    pub fn in_period(&self, link: usize, period: usize) -> Estimate {
        let sum = self.links.periods[link].get(period).copied().unwrap_or_default();
        Estimate::new(sum, self.metres[link], self.links.states[self.states[period]][link].pace)
    }

    pub fn flow(&self, link: usize, state: usize) -> Option<f64> {
        Some(self.flows.get(state)?.as_ref()?[link])
    }

    /// By one vehicle, against the quiet hours.
    fn lost_seconds(&self, link: usize, state: usize) -> f64 {
        self.metres[link] * (self.links.states[state][link].pace - self.links.quiet[link].pace).max(0.0)
    }

    /// By all traffic, in an hour.
    pub fn delay_hours(&self, link: usize, state: usize) -> Option<f64> {
        self.links.states[state][link].speed()?;
        Some(self.flow(link, state)? * self.lost_seconds(link, state) / 3600.0)
    }

    /// The 95th percentile of its passes' times, over its time in the quiet hours.
    pub fn planning_time_index(&self, link: usize, state: usize) -> Option<f64> {
        Some(self.links.slow_ratio(link, state)? * self.paces[link] / self.links.quiet[link].pace)
    }

    fn speed_along(&self, links: &[usize], pace: impl Fn(usize) -> f64) -> f64 {
        let sum =
            |of: &dyn Fn(usize) -> f64| links.iter().map(|&link| self.metres[link] * of(link)).sum::<f64>();
        3.6 * sum(&|_| 1.0) / sum(&pace)
    }
}
