//! What the `check` command prints.

use std::fmt;

use super::calibration::{pings_line, rejected};
use crate::base::words::{aligned, counted, grouped, listed, percent};
use crate::results::study::Checked;

impl fmt::Display for Checked {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.log.trips.read + self.log.pings.read > 0 {
            self.write_trips(f)?;
        }
        if let Some((network, current, left_out)) = &self.network {
            writeln!(
                f,
                "The network has {} and {}",
                counted(network.links, "link"),
                counted(network.zones, "zone")
            )?;
            if network.turns != Default::default() {
                writeln!(f, "Its turns: {}", network.turns)?;
            }
            writeln!(
                f,
                "A route joins {} with demand, and none joins {}",
                counted(current.pairs, "pair"),
                grouped(left_out.no_route.pairs as f64)
            )?;
        }
        for (name, touches) in &self.schemes {
            writeln!(f, "\nScenario \"{name}\"")?;
            touches.iter().try_for_each(|what| writeln!(f, "  {what}"))?;
        }
        super::write_warnings(f, &self.warnings)
    }
}

impl Checked {
    fn write_trips(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let log = &self.log;
        let [sampled, all] = self.files;
        writeln!(f, "Read the first rows of {sampled} of {}", counted(all, "trip file"))?;
        for (layout, files) in &log.layouts {
            let roles = layout.chunk_by(|(a, _), (b, _)| a == b).map(|same| {
                let (role, _) = same[0];
                vec![String::new(), role.to_owned(), listed(same.iter().map(|(_, name)| name), 4)]
            });
            write!(
                f,
                "\nRecognised in {}\n{}",
                counted(*files, "file"),
                aligned(&roles.collect::<Vec<_>>(), |_| false)
            )?;
        }
        if log.pings.read > 0 {
            write!(f, "\n{}\n{}", pings_line(&log.pings), rejected(&log.pings))?;
        }
        let trips = &log.trips;
        writeln!(
            f,
            "\nKept {} of {} ({})\n{}",
            grouped(trips.kept as f64),
            counted(trips.read as usize, "row"),
            percent(trips.kept as f64, trips.read as f64),
            rejected(trips)
        )?;
        writeln!(f, "The trips have {}", counted(self.zones, "zone"))?;
        if let Some([lon, lat]) = self.place {
            writeln!(f, "They lie near longitude {lon:.2}, latitude {lat:.2}")?;
        }
        Ok(())
    }
}
