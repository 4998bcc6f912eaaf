//! Gives a study's counts, trips and network to the fit.

use super::prepared::Prepared;
use super::{Calibrated, Study};
use crate::analysis::Modes;
use crate::analysis::fit::{self, BaseYear};
use crate::base::progress::Monitor;
use crate::observed::counts::{Counts, Traffic};
use crate::observed::travel_times::Calendar;
use crate::results::study::observed::Observation;
use crate::{Demand, Network, Result};

impl Study {
    pub(super) fn modes(&self) -> Modes {
        let (file, has_counts) = (&self.file, self.file.counts.is_some());
        let counts_set_level = has_counts && self.memory.demand.is_none() && !file.demand.has_level();
        Modes {
            has_trips: file.alphas.is_none(),
            is_fitted: file.fit.is_some(),
            has_counts,
            counts_set_level,
        }
    }

    pub(super) fn counts(&self, network: &Network) -> Result<Option<Counts>> {
        let timezone = self.file.trips.timezone.as_deref().and_then(|name| name.parse().ok());
        let read = |settings| Counts::read(settings, network, &Calendar::new(&self.file.periods)?, timezone);
        self.file.counts.as_ref().map(read).transpose()
    }

    pub(super) fn traffic(&self, counts: Option<&Counts>, trips: &Calibrated) -> Result<Traffic> {
        let named = self.file.fit.as_ref().and_then(|fit| fit.today);
        fit::traffic(counts, (&trips.calibration, &trips.travel_times), named, self.modes())
    }

    pub(super) fn base_year(
        &self,
        prepared: &Prepared,
        calibrated: &Calibrated,
        demand: &Demand,
        (traffic, observation): (Traffic, &Observation),
        monitor: Monitor,
    ) -> Result<BaseYear> {
        let Prepared { supply, limits, counts, .. } = prepared;
        let streets = observation.streets.as_ref().filter(|_| self.modes().is_fitted);
        let observed_links =
            &streets.map(|(streets, seen)| streets.for_fit(seen.rows.kept == 0)).unwrap_or_default();
        let inputs = fit::Inputs {
            network: &supply.network,
            demand,
            limits,
            calibration: &calibrated.calibration,
            travel_times: &calibrated.travel_times,
            zone_map: &supply.zone_map,
            counts: counts.as_ref(),
            observed_links,
            modes: self.modes(),
            adjust_zones: self.file.counts.as_ref().and_then(|counts| counts.adjust_zones).unwrap_or(true),
            settings: self.file.fit.as_ref(),
            gap: self.file.solver.gap,
            monitor,
        };
        fit::base_year(&inputs, traffic)
    }
}
