//! One case of a saved run, ready to be solved again.

use std::collections::HashMap;

use crate::capacity::Limits;
use crate::results::saved::Saved;
use crate::results::solution::{PairRow, ZoneRow};
use crate::results::study::capacity::CapacityRow;
use crate::solver::Settings;
use crate::{Demand, Error, Model, Network, Result};

pub(super) struct SavedCase<'a> {
    saved: &'a Saved,
    row: &'a CapacityRow,
    pairs: Vec<PairRow>,
}

pub(super) fn settings(saved: &Saved) -> Result<Settings> {
    let settings: Settings = serde_json::from_value(saved.summary["solver"].clone()).map_err(|cause| {
        Error::damaged("its solver settings cannot be read", cause, "Run the study again")
    })?;
    settings.check().map(|()| settings)
}

fn accepted(pair: &PairRow) -> f64 {
    pair.alpha.unwrap_or(f64::NAN) * pair.free_flow_time
}

impl<'a> SavedCase<'a> {
    pub fn read(saved: &'a Saved, row: &'a CapacityRow) -> Result<Self> {
        Ok(Self { saved, row, pairs: saved.rows_under(&row.key.folder())? })
    }

    fn times(&self) -> HashMap<[&str; 2], f64> {
        self.pairs.iter().map(|pair| (pair.key.ends(), accepted(pair))).collect()
    }

    /// Whether each of its pairs accepts the time that it does in `other`.
    pub fn has_times_of(&self, other: &Self) -> bool {
        let times = other.times();
        self.pairs.iter().all(|pair| times.get(&pair.key.ends()) == Some(&accepted(pair)))
    }

    /// Its demand and its caps.
    pub fn model<'n>(&self, network: &'n Network) -> Result<Model<'n>> {
        let demand = |of: fn(&PairRow) -> f64| {
            Demand::from_flows(
                self.pairs
                    .iter()
                    .map(|pair| (pair.key.origin.clone(), pair.key.destination.clone(), of(pair))),
            )
        };
        let mut limits = Limits::default();
        limits.potential = Some(demand(|pair| pair.potential)?);
        for zone in self.saved.rows_under::<ZoneRow>(&self.row.key.folder())? {
            limits.set_zone_caps(zone.zone, Some(zone.production_cap), Some(zone.attraction_cap))?;
        }
        Model::new(network, &demand(|pair| pair.current)?, &limits)
    }

    /// By pair of `model`: the alpha at which it accepts the time that it does here. One that is not here takes the mean
    /// alpha. Physical capacity has none.
    pub fn alphas_on(&self, model: &Model) -> Result<Option<Vec<f64>>> {
        let (Some(mean_alpha), times) = (self.row.mean_alpha, self.times()) else { return Ok(None) };
        let alpha = |(ends, time)| times.get(&ends).map_or(mean_alpha, |accepted| accepted / time);
        let alphas: Vec<f64> = model.free_flow_times().map(alpha).collect();
        if !alphas.iter().all(|alpha| alpha.is_finite()) {
            let error = Error::new(
                "an alpha in the baseline's od.csv is no number",
                "Restore it, or run the study again",
            );
            return Err(error.in_file(&self.saved.folder));
        }
        Ok(Some(alphas))
    }
}
