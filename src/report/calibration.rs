//! The files and the printed summary of a calibration.

use std::fmt;
use std::path::Path;

use serde::Serialize;

use super::folder::Folder;
use super::sheet::{self, Cell, row};
use crate::calibration::{Calibration, CalibrationSettings, Measure, Source};
use crate::study::Calibrated;
use crate::trips::TripCounts;
use crate::words::{aligned, counted, grouped, percent};
use crate::{Result, Warning};

pub(super) const THRESHOLD_NAMES: [&str; 3] = ["alpha_50", "alpha_80", "alpha_max"];

#[derive(Serialize)]
pub(super) struct Summary<'a> {
    trips: &'a TripCounts,
    timezone: Option<&'a str>,
    calibration: CalibrationSummary<'a>,
    warnings: &'a [Warning],
}

#[derive(Serialize)]
struct CalibrationSummary<'a> {
    #[serde(flatten)]
    settings: &'a CalibrationSettings,
    measure: Measure,
    pairs: usize,
    pooled_pairs: usize,
    pooled_thresholds: &'a [f64],
    state_alphas: Vec<f64>,
}

impl Calibrated {
    /// Writes `summary.json`, the thresholds, the states and the travel times into `folder`.
    /// Results that were there move to `previous` inside it.
    pub fn save(&self, folder: impl AsRef<Path>) -> Result<()> {
        let mut folder = Folder::open(folder.as_ref())?;
        self.write_tables(&mut folder)?;
        folder.finish("calibrate", &self.summary(&self.warnings))
    }

    pub(super) fn summary<'a>(&'a self, warnings: &'a [Warning]) -> Summary<'a> {
        let found = &self.calibration;
        let calibration = CalibrationSummary {
            settings: &self.settings,
            measure: found.measure,
            pairs: found.pairs.len(),
            pooled_pairs: found.pairs.iter().filter(|pair| pair.source == Source::Pooled).count(),
            pooled_thresholds: &found.pooled,
            state_alphas: found.states.iter().map(|state| state.alpha).collect(),
        };
        Summary { trips: &self.trips, timezone: self.timezone.as_deref(), calibration, warnings }
    }

    pub(super) fn write_tables(&self, folder: &mut Folder) -> Result<()> {
        let Calibration { pairs, states, periods, .. } = &self.calibration;
        let header = [
            &["origin", "destination", "trips", "tau_min", "tau_50", "tau_80", "tau_max"][..],
            &THRESHOLD_NAMES,
            &["source"],
        ]
        .concat();
        sheet::write(folder, "thresholds.csv", &header, |sheet| {
            pairs.iter().try_for_each(|pair| {
                let times = row![
                    pair.origin.as_str(),
                    pair.destination.as_str(),
                    pair.trips,
                    pair.tau_min,
                    pair.tau_50,
                    pair.tau_80,
                    pair.tau_max
                ];
                let alphas: Vec<Cell> = pair.thresholds.iter().map(|&alpha| alpha.into()).collect();
                sheet.push(&[&times[..], &alphas, &row![pair.source.name()]].concat())
            })
        })?;
        sheet::write(folder, "states.csv", &["state", "alpha", "pooled_alpha", "trips", "hours"], |sheet| {
            states.iter().enumerate().try_for_each(|(place, state)| {
                sheet.push(&row![
                    place + 1,
                    state.alpha,
                    state.pooled,
                    state.trips,
                    hours_of(&self.calibration, place).as_str()
                ])
            })
        })?;
        sheet::write(folder, "periods.csv", &["period", "trips", "alpha", "state"], |sheet| {
            periods.iter().try_for_each(|each| {
                sheet.push(&row![each.period.to_string().as_str(), each.trips, each.alpha, each.state + 1])
            })
        })?;
        sheet::write(
            folder,
            "state_alphas.csv",
            &["origin", "destination", "state", "trips", "alpha", "source"],
            |sheet| {
                pairs.iter().try_for_each(|pair| {
                    (1_usize..).zip(&pair.states).try_for_each(|(state, own)| {
                        sheet.push(&row![
                            pair.origin.as_str(),
                            pair.destination.as_str(),
                            state,
                            own.trips,
                            own.alpha,
                            own.source.name()
                        ])
                    })
                })
            },
        )?;
        self.travel_times.write(folder)
    }

    pub(super) fn trips_line(&self) -> String {
        let TripCounts { read, kept, .. } = self.trips;
        let (share, pairs) =
            (percent(kept as f64, read as f64), counted(self.calibration.pairs.len(), "pair"));
        format!(
            "Kept {} of {} ({share}), as trips in {pairs}",
            grouped(kept as f64),
            counted(read as usize, "row")
        )
    }
}

/// When the city is in a state: `weekday 07-10, 16-19; weekend 12-18`.
pub(super) fn hours_of(calibration: &Calibration, state: usize) -> String {
    let periods: Vec<_> =
        calibration.periods.iter().filter(|each| each.state == state).map(|each| each.period).collect();
    let days = periods.chunk_by(|a, b| a.day_type() == b.day_type()).map(|day| {
        let spans = day.chunk_by(|a, b| a.index() + 1 == b.index());
        let spans = spans.map(|span| {
            format!("{:02}-{:02}", span[0].start_minute() / 60, span[span.len() - 1].start_minute() / 60 + 1)
        });
        format!("{} {}", day[0].day_type(), spans.collect::<Vec<_>>().join(", "))
    });
    days.collect::<Vec<_>>().join("; ")
}

/// The headline figures, as the `calibrate` command prints them.
impl fmt::Display for Calibrated {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", self.trips_line())?;
        let rejected = self.trips.by_size().into_iter();
        let rows: Vec<_> = rejected
            .map(|(reason, rejected)| {
                vec![String::new(), grouped(rejected.rows as f64), reason.name().to_owned()]
            })
            .collect();
        writeln!(f, "{}", aligned(&rows, |column| column == 1))?;

        let mut rows = vec![["", "Alpha", ""].map(String::from).to_vec()];
        for ((letter, alpha), name) in ('A'..).zip(&self.calibration.pooled).zip(THRESHOLD_NAMES) {
            rows.push(vec![
                format!("LOS {letter}"),
                format!("{alpha:.2}"),
                format!("the typical pair's {name}"),
            ]);
        }
        for (place, state) in self.calibration.states.iter().enumerate() {
            rows.push(vec![
                format!("State {}", place + 1),
                format!("{:.2}", state.alpha),
                hours_of(&self.calibration, place),
            ]);
        }
        f.write_str(&aligned(&rows, |column| column == 1))?;
        super::write_warnings(f, &self.warnings)
    }
}
