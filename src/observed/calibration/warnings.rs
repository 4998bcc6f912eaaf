//! What qualifies a calibration, in plain words.

use super::estimates::MIN_ALPHA;
use super::{Calibration, CalibrationSettings, Choice};
use crate::base::words::{counted, grouped, percent};
use crate::{Code, Warning};

/// Held-out coverage that is more than this many percentage points from nominal is worth a warning.
const MAX_COVERAGE_ERROR: f64 = 5.0;

pub(super) fn of(calibration: &Calibration, settings: &CalibrationSettings) -> Vec<Warning> {
    let Calibration { pairs, states, held_out, .. } = calibration;
    let mut warnings = Vec::new();
    let thin: Vec<usize> =
        pairs.iter().map(|pair| pair.trips).filter(|&trips| trips < settings.min_trips).collect();
    if !thin.is_empty() {
        let share = percent(
            thin.iter().sum::<usize>() as f64,
            pairs.iter().map(|pair| pair.trips).sum::<usize>() as f64,
        );
        let remedy = if 10 * thin.len() > 9 * pairs.len() {
            " More trips, or larger zones, would tell pairs apart."
        } else {
            ""
        };
        let message = format!(
            "{} of {}, with {share} of the trips, have under {} trips each. Their alphas are moved towards those of their zones and the city.{remedy}",
            grouped(thin.len() as f64),
            counted(pairs.len(), "pair"),
            settings.min_trips,
        );
        warnings.push(Warning::new(Code::ThinData, message));
    }
    if let Choice::Given(asked) = settings.states
        && states.len() < asked
    {
        warnings.push(Warning::new(
            Code::FewerStates,
            format!("{} were asked for, but the trips show only {}.", counted(asked, "state"), states.len()),
        ));
    }
    let alphas = |index: usize| {
        pairs[index].thresholds.iter().chain(pairs[index].states.iter().map(|state| &state.estimate))
    };
    let floored =
        (0..pairs.len()).filter(|&index| alphas(index).any(|estimate| estimate.alpha == MIN_ALPHA)).count();
    if floored > 0 {
        let message = format!(
            "For {}, a class or state is no slower than free flow, where nothing travels. It takes {MIN_ALPHA}.",
            counted(floored, "pair")
        );
        warnings.push(Warning::new(Code::AlphaFloor, message));
    }
    let shares = held_out
        .iter()
        .flat_map(|held_out| &held_out.coverage)
        .filter_map(|each| Some((each.nominal, each.thick.or(each.thin)?)));
    let error = |(nominal, found): &(f64, f64)| (nominal - found).abs();
    if let Some((nominal, found)) =
        shares.filter(|share| error(share) > MAX_COVERAGE_ERROR).max_by(|a, b| error(a).total_cmp(&error(b)))
    {
        let message = format!(
            "On trips that it was not made from, the {nominal}% threshold held {found:.1}% of them. The days differ, or the times are coarse; more days would help."
        );
        warnings.push(Warning::new(Code::PoorCoverage, message));
    }
    warnings
}
