//! A calibration, as the commands print it.

use std::fmt;

use crate::base::words::{aligned, counted, grouped, percent};
use crate::observed::calibration::Calibration;
use crate::observed::trips::TripCounts;
use crate::results::study::Calibrated;
use crate::results::study::calibration::RELIABILITY_NOTE;

impl Calibrated {
    /// Each state's and each window's class, if there is a standard.
    pub(super) fn write_standard(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(standard) = &self.standard else { return Ok(()) };
        let rows = standard.grades.iter().map(|grade| {
            let name =
                if grade.kind == "state" { format!("State {}", grade.name) } else { grade.name.clone() };
            let was = grade.standard_los.map_or(String::new(), |los| format!(", and was {los}"));
            vec![String::new(), name, format!("is LOS {}{was}", grade.los), grade.hours.clone()]
        });
        write!(f, "\nBy the standard's times:\n{}", aligned(&Vec::from_iter(rows), |_| false))
    }

    pub(super) fn trips_line(&self) -> String {
        let TripCounts { read, kept, .. } = self.trips;
        let share = percent(kept as f64, read as f64);
        let pairs = counted(self.calibration.pairs.len(), "pair");
        format!(
            "Kept {} of {} ({share}), as trips in {pairs}",
            grouped(kept as f64),
            counted(read as usize, "row")
        )
    }
}

pub(super) fn pings_line(pings: &TripCounts) -> String {
    format!(
        "Cut trips from {} of {}; each trip counts as a row below",
        grouped(pings.kept as f64),
        counted(pings.read as usize, "ping")
    )
}

/// The rows rejected for each reason, indented.
pub(super) fn rejected(counts: &TripCounts) -> String {
    let rows = counts.by_size().into_iter().map(|(reason, rejected)| {
        vec![String::new(), grouped(rejected.rows as f64), reason.name().to_owned()]
    });
    aligned(&rows.collect::<Vec<_>>(), |column| column == 1)
}

/// How the number of states was chosen, if it was.
pub(super) fn write_scores(f: &mut fmt::Formatter<'_>, calibration: &Calibration) -> fmt::Result {
    let scores: Vec<String> =
        calibration.state_scores.iter().map(|(count, score)| format!("{score:.2} for {count}")).collect();
    if scores.is_empty() {
        Ok(())
    } else {
        writeln!(f, "\nThe number of states has the best mean silhouette: {}.", scores.join(", "))
    }
}

/// The headline figures, as the `calibrate` command prints them.
impl fmt::Display for Calibrated {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let found = &self.calibration;
        self.pings.iter().try_for_each(|pings| writeln!(f, "{}\n{}", pings_line(pings), rejected(pings)))?;
        writeln!(f, "{}\n{}", self.trips_line(), rejected(&self.trips))?;
        let mut rows = vec![
            ["", "Percentile", "Typical alpha", "Held out: thin pairs", "others"].map(String::from).to_vec(),
        ];
        for (letter, &index) in ('A'..).zip(&found.classes) {
            let coverage = found.held_out.as_ref().map(|held_out| held_out.coverage[index + 1]);
            let shares = coverage.map_or([None; 2], |coverage| [coverage.thin, coverage.thick]);
            let [thin, thick] =
                shares.map(|share| share.map_or("-".to_owned(), |share| format!("{share:.1}%")));
            rows.push(vec![
                format!("LOS {letter}"),
                format!("{}%", found.percentiles[index]),
                format!("{:.2}", found.typical[index].alpha),
                thin,
                thick,
            ]);
        }
        writeln!(f, "{}", aligned(&rows, |column| column > 0))?;
        let states = (1..).zip(&found.states).map(|(number, state)| {
            vec![
                format!("State {number}"),
                format!("{:.2}", state.alpha),
                state.name.clone(),
                state.hours.clone(),
            ]
        });
        f.write_str(&aligned(&states.collect::<Vec<_>>(), |column| column == 1))?;
        self.write_standard(f)?;
        write_scores(f, found)?;
        if let Some(city) = found.reliability {
            writeln!(
                f,
                "\nTravel time index {:.2}, planning time index {:.2}, buffer index {:.2}, 80th over 50th percentile {:.2}.\n{RELIABILITY_NOTE}",
                city.travel_time_index, city.planning_time_index, city.buffer_index, city.ratio_80_50
            )?;
        }
        super::write_warnings(f, &self.warnings)
    }
}
