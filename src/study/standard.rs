//! Reads the results that `[standard]` names.

use super::Study;
use crate::analysis::cases::{Standard, StandardSettings};
use crate::base::words::{listed, whole_percent};
use crate::observed::calibration::Calibration;
use crate::observed::travel_times::Window;
use crate::results::saved::Saved;
use crate::results::study::calibration::{Threshold, ThresholdRow};
use crate::{Code, Error, Result, Warning};

/// If the standard has the pairs of a smaller share of the trips, there is a warning.
const MIN_COVERAGE: f64 = 0.8;

impl Study {
    /// The results, if they can be a standard. It is asked before the trips are read.
    pub(super) fn open_standard(&self) -> Result<Option<(&StandardSettings, Saved)>> {
        let Some(settings) = &self.file.standard else { return Ok(None) };
        let saved = Saved::open(&settings.from)?;
        if !saved.has("thresholds.csv") {
            return Err(fault(
                settings,
                "has no thresholds",
                "Name a folder that `run` or `calibrate` wrote from trips",
            ));
        }
        if let Some(own) = saved.summary["study"]["standard"]["from"].as_str() {
            return Err(fault(settings, &format!("was itself graded by {own}"), "Name that folder"));
        }
        Ok(Some((settings, saved)))
    }

    pub(super) fn standard(
        &self,
        calibration: &Calibration,
        windows: &[Window],
        warnings: &mut Vec<Warning>,
    ) -> Result<Option<Standard>> {
        let Some((settings, saved)) = self.open_standard()? else { return Ok(None) };
        let measure = &saved.summary["calibration"]["measure"];
        if *measure != serde_json::json!(calibration.measure) {
            let problem = format!(
                "measures trips by {measure}, and this study by {}",
                serde_json::json!(calibration.measure)
            );
            return Err(fault(
                settings,
                &problem,
                "Use one `method` for both, on trips that have the same columns",
            ));
        }
        let theirs = Threshold::all_in(&saved.summary);
        let index = |percent: &f64| theirs.iter().position(|each| each.percentile == *percent);
        let Some(indices) = calibration.percentiles.iter().map(index).collect::<Option<Vec<usize>>>() else {
            let problem =
                format!("has only the percentiles {}", listed(theirs.iter().map(|each| each.percentile), 20));
            return Err(fault(settings, &problem, "Give both the same `percentiles` under [calibration]"));
        };
        let pairs: Vec<ThresholdRow> = saved.rows()?;
        let accepted = pairs.iter().map(|row| {
            let values = Vec::from_iter(indices.iter().map(|&index| row.free_flow * row.estimate(index)[0]));
            if !values.iter().all(|value| value.is_finite() && *value > 0.0) {
                let problem = format!(
                    "has no threshold from {} to {} in thresholds.csv",
                    row.key.origin, row.key.destination
                );
                return Err(fault(settings, &problem, "Restore that file, or run its study again"));
            }
            Ok(([row.key.origin.clone(), row.key.destination.clone()], values))
        });
        let source = (settings.clone(), saved.summary["dates"].clone());
        let standard = Standard::new(
            source,
            accepted.collect::<Result<_>>()?,
            saved.sample(&pairs)?.as_ref(),
            calibration,
            windows,
        )
        .ok_or_else(|| {
            fault(settings, "has none of this study's pairs of zones", "Use the same zones in both")
        })?;
        if standard.coverage < MIN_COVERAGE {
            let message = format!(
                "The standard has the pairs of only {} of the trips. The others' times are their own, scaled as those pairs' were.",
                whole_percent(standard.coverage)
            );
            warnings.push(Warning::new(Code::StandardIncomplete, message));
        }
        Ok(Some(standard))
    }
}

fn fault(settings: &StandardSettings, problem: &str, remedy: &str) -> Error {
    Error::setting(format!("{} {problem}", settings.from.display()), remedy).at_key("`standard.from`")
}
