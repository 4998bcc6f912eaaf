//! Observed streets, as `observe` and `run` print them.

use std::fmt;

use super::calibration::rejected;
use crate::base::words::{aligned, counted, grouped, percent, vehicles, whole_percent};
use crate::results::study::observed::{Observation, Observed};

const CORRIDORS: usize = 5;

/// The speeds, the worst corridors and the test of the flows, if any link was seen.
pub(super) fn write_streets(f: &mut fmt::Formatter<'_>, observation: &Observation) -> fmt::Result {
    let Some((streets, seen)) = &observation.streets else { return Ok(()) };
    let (state, hours, links) = (seen.state, &seen.hours, counted(seen.links, "link"));
    writeln!(f, "Observed in state {state} ({hours}), on {} of {links}:", grouped(seen.seen_links as f64))?;
    writeln!(f, "{:.1} km/h, against {:.1} in the quiet hours", seen.speed, seen.free_flow_speed)?;
    let delay = if seen.delay_hours.is_some() { "Hours lost an hour" } else { "Hours the fleet lost" };
    let mut rows = vec![["", "km/h", "Speed grade", delay].map(String::from).to_vec()];
    rows.extend(observation.corridors().take(CORRIDORS).map(|row| {
        let hours = vehicles(row.delay_hours.unwrap_or(row.fleet_delay_hours));
        vec![row.title, format!("{:.1}", row.speed), row.grade.unwrap_or("-".to_owned()), hours]
    }));
    if rows.len() > 1 {
        write!(f, "\n{}", aligned(&rows, |column| column > 0))?;
    }
    let Some(checks) = &streets.checks else { return Ok(()) };
    let rmse = [checks.held_out, checks.scaled_passes, checks.capacity_share]
        .map(|scores| scores.map(|each| whole_percent(each.rmse)));
    if let [Some(own), Some(passes), Some(capacity)] = rmse {
        let sites = counted(checks.sites, "count site");
        writeln!(f, "\nFlows from passes, cross-validated on {sites}: RMSE {own} of the mean count")?;
        writeln!(f, "Scaled passes alone have {passes}, and one share of capacity {capacity}")?;
    }
    Ok(())
}

/// What became of the tracks, and what they show.
impl fmt::Display for Observed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.observation.streets {
            None => writeln!(
                f,
                "The trips have only their ends, so only zones have speeds. They are in observed/zones.csv."
            )?,
            Some((_, seen)) => {
                for (counts, noun) in [(&seen.pings, "ping"), (&seen.tracks, "track"), (&seen.rows, "speed")]
                {
                    let (kept, share) =
                        (grouped(counts.kept as f64), percent(counts.kept as f64, counts.read as f64));
                    if counts.read > 0 {
                        writeln!(
                            f,
                            "Matched {kept} of {} ({share})\n{}",
                            counted(counts.read as usize, noun),
                            rejected(counts)
                        )?;
                    }
                }
            }
        }
        write_streets(f, &self.observation)?;
        super::write_warnings(f, &self.warnings)
    }
}
