//! What the `run` command prints.

use std::fmt;

use super::{calibration_text, fit, schemes};
use crate::base::warning::Code;
use crate::base::words::{aligned, counted, percent, vehicles};
use crate::capacity::{Case, CaseKind};
use crate::results::study::Run;
use crate::solver::Status;

/// The warnings that come before the results, since they can void them.
const LEADING: [Code; 4] =
    [Code::StoppedEarly, Code::ZonesDoNotMatch, Code::ModelMismatch, Code::FitUntested];
const HEADER: [&str; 9] =
    ["", "Alpha", "Capacity", "Range", "Of today", "Shut out", "Same pattern", "Gap", ""];

fn cells(case: &Case) -> Vec<String> {
    let or_dash = |text: Option<String>| text.unwrap_or("-".to_owned());
    vec![
        case.title(),
        or_dash(case.mean_alpha.map(|alpha| format!("{alpha:.2}"))),
        vehicles(case.capacity),
        or_dash(case.range().map(|[low, high]| format!("{} to {}", vehicles(low), vehicles(high)))),
        percent(case.capacity, case.current_demand),
        format!("{:.0}%", 100.0 * case.shut_out),
        or_dash(
            case.same_pattern
                .map(|flow| format!("{} ({:.0}%)", vehicles(flow), 100.0 * flow / case.current_demand)),
        ),
        format!("{:.0e}", case.gap),
        match (case.status, case.whole_status()) {
            (_, Status::Converged) => case.meaning.clone(),
            (Status::Converged, _) => format!("{}; a side question is NOT CONVERGED", case.meaning),
            _ => "NOT CONVERGED".to_owned(),
        },
    ]
}

/// The capacity table, as the `run` command prints it.
impl fmt::Display for Run {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (first, warnings): (Vec<_>, Vec<_>) =
            self.warnings.iter().cloned().partition(|warning| LEADING.iter().any(|&code| warning.is(code)));
        first.iter().try_for_each(|warning| writeln!(f, "{warning}\n"))?;
        if self.calibrated.has_trips() {
            writeln!(f, "{}", self.calibrated.trips_line())?;
        } else {
            writeln!(f, "The alphas are given. With no trips, nothing tests the network's times")?;
        }
        writeln!(f, "Current demand is {} veh/h", vehicles(self.current.demand))?;
        let summary = &self.validation.summary;
        let has_classes = self.unfinished.iter().all(|spec| spec.kind != CaseKind::Los);
        if let Some(class) =
            fit::class_today(&self.cases).filter(|_| has_classes && summary.network.is_some())
        {
            let hours = &self.calibrated.calibration.states[summary.today - 1].hours;
            writeln!(f, "Today is state {} ({hours}), and is in {}", summary.today, class.title())?;
        }
        let mut rows = vec![HEADER.map(String::from).to_vec()];
        rows.extend(self.cases.iter().map(cells));
        rows.extend(self.unfinished.iter().map(|spec| {
            [vec![spec.title()], vec!["-".to_owned(); HEADER.len() - 2], vec!["NOT FINISHED".to_owned()]]
                .concat()
        }));
        write!(f, "\n{}", aligned(&rows, |column| (1..HEADER.len() - 1).contains(&column)))?;
        writeln!(
            f,
            "\nCapacity lets the mix of trips change, which shuts out some of today's. Same pattern keeps today's mix."
        )?;
        schemes::write_text(f, &self.cases, &self.streets.schemes)?;
        if !self.bottlenecks.is_empty() {
            writeln!(
                f,
                "\nFull in some case: {}. The corridors with the highest prices:",
                counted(self.bottlenecks.len(), "link")
            )?;
            let mut named = std::collections::HashSet::new();
            for corridor in self.streets.corridors.iter().filter(|each| named.insert(&each.name)).take(3) {
                writeln!(
                    f,
                    "  {}{}",
                    corridor.title(),
                    if corridor.is_at_connector { " (at a connector)" } else { "" }
                )?;
            }
        }
        fit::write_scores(f, &self.validation)?;
        if self.calibrated.has_trips() {
            calibration_text::write_scores(f, &self.calibrated.calibration)?;
        }
        super::write_warnings(f, &warnings)
    }
}
