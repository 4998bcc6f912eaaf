//! The files of a calibration.

use std::collections::BTreeMap;
use std::path::Path;

use polars::prelude::DataFrame;
use serde::Serialize;

use crate::base::hash::Input;
use crate::observed::calibration::{
    Calibration, CalibrationSettings, Estimate, HeldOut, Measure, PairAlphas, PriorSize, Reliability, Source,
};
use crate::observed::travel_times::{Date, PeriodSettings};
use crate::observed::trips::{Cleaning, TripCounts};
use crate::results::folder::Folder;
use crate::results::frames;
use crate::results::sheet::{Cell, Sink, row};
use crate::results::study::Calibrated;
use crate::{Result, Warning};

pub(super) const RELIABILITY_NOTE: &str = "These indices are of whole trips between zones. They are not the US federal measures, which are of road segments.";

#[derive(Serialize)]
pub(super) struct Summary<'a> {
    #[serde(flatten)]
    of_trips: Option<TripSummary<'a>>,
    warnings: &'a [Warning],
    title: Option<&'a str>,
    study: &'a serde_json::Value,
    inputs: &'a [Input],
}

#[derive(Serialize)]
struct TripSummary<'a> {
    trips: &'a TripCounts,
    #[serde(skip_serializing_if = "Option::is_none")]
    pings: Option<&'a TripCounts>,
    /// The first and the last that have a trip.
    dates: [Option<Date>; 2],
    /// The share of the kept trips.
    with_coordinates: f64,
    timezone: Option<&'a str>,
    cleaning: Cleaning,
    periods: &'a PeriodSettings,
    calibration: CalibrationSummary<'a>,
}

#[derive(Serialize)]
struct CalibrationSummary<'a> {
    #[serde(flatten)]
    settings: CalibrationSettings,
    measure: Measure,
    strength: PriorSize,
    pairs: usize,
    thin_pairs: usize,
    pooled_pairs: usize,
    thresholds: Vec<Threshold<'a>>,
    state_alphas: Vec<f64>,
    state_scores: Vec<Score>,
    held_out: Option<&'a HeldOut>,
    reliability: Option<Reliability>,
    reliability_note: &'a str,
}

#[derive(Serialize)]
struct Threshold<'a> {
    column: String,
    percentile: f64,
    /// The class that ends at it.
    class: Option<char>,
    #[serde(flatten)]
    typical: &'a Estimate,
}

#[derive(Serialize)]
struct Score {
    states: usize,
    silhouette: f64,
}

fn ends(pair: &PairAlphas) -> [Cell<'_>; 2] {
    row![pair.origin.as_str(), pair.destination.as_str()]
}

/// Where a pair's median threshold mostly came from. Its other thresholds are much the same.
fn lead<'a>(calibration: &Calibration, pair: &'a PairAlphas) -> &'a Estimate {
    &pair.thresholds[calibration.percentiles.partition_point(|&percent| percent < 50.0)]
}

impl Calibrated {
    /// Writes `summary.json`, the thresholds and the states into `folder`, and each kept trip if
    /// `with_travel_times`. Results that were there move to `previous` inside it.
    pub fn save(&self, folder: impl AsRef<Path>, with_travel_times: bool) -> Result<()> {
        let mut folder = Folder::open(folder.as_ref())?;
        self.write_tables(None, &mut folder)?;
        if with_travel_times {
            self.write_travel_times(&mut folder)?;
        }
        folder.finish("calibrate", &self.summary(&self.warnings))
    }

    /// The tables that [`save`](Self::save) writes, each under its file's name without `.csv`: `thresholds`, `states`,
    /// `state_alphas`, `periods` and so on. Ids are text, counts are `Int64` and other numbers are `Float64`.
    ///
    /// ```
    /// # let folder = tempfile::tempdir()?;
    /// let study = alphamax::Study::read(alphamax::demo::write(&folder)?)?;
    /// let tables = study.calibrate(&|_| {})?.tables()?;
    /// assert_eq!(tables["states"].height(), 3);
    /// assert!(tables["thresholds"].column("alpha_50")?.f64()?.iter().all(|alpha| alpha > Some(1.0)));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn tables(&self) -> Result<BTreeMap<String, DataFrame>> {
        frames::collect(|frames| self.write_tables(None, frames))
    }

    /// Each kept trip, with the columns of `travel_times/*.parquet`.
    ///
    /// ```
    /// # let folder = tempfile::tempdir()?;
    /// let calibrated = alphamax::Study::read(alphamax::demo::write(&folder)?)?.calibrate(&|_| {})?;
    /// assert_eq!(calibrated.travel_times()?.height() as u64, calibrated.trips.kept);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn travel_times(&self) -> Result<DataFrame> {
        self.travel_times.frame(&self.travel_times.pairs)
    }

    /// Writes `travel_times/part-0000.parquet` and so on.
    pub(crate) fn write_travel_times(&self, folder: &mut Folder) -> Result<()> {
        self.travel_times.encode(|part, _, bytes| {
            folder.write(&format!("travel_times/part-{part:04}.parquet"), |file| file.write_all(bytes))
        })
    }

    /// By percentile: the name of its column.
    pub(super) fn columns(&self) -> Vec<String> {
        let top = self.settings.calibration.top_percentile();
        let name =
            |&percent: &f64| if percent == top { "alpha_max".to_owned() } else { format!("alpha_{percent}") };
        self.calibration.percentiles.iter().map(name).collect()
    }

    pub(super) fn summary<'a>(&'a self, warnings: &'a [Warning]) -> Summary<'a> {
        Summary {
            of_trips: self.has_trips().then(|| self.trip_summary()),
            warnings,
            title: self.settings.title.as_deref(),
            study: &self.settings.written,
            inputs: &self.inputs,
        }
    }

    fn trip_summary(&self) -> TripSummary<'_> {
        let found = &self.calibration;
        let settings = &self.settings;
        let threshold = |(index, column): (usize, String)| Threshold {
            column,
            percentile: found.percentiles[index],
            class: found
                .classes
                .iter()
                .zip('A'..)
                .find(|(class, _)| **class == index)
                .map(|(_, letter)| letter),
            typical: &found.typical[index],
        };
        let calibration = CalibrationSummary {
            settings: settings.calibration.resolved(),
            measure: found.measure,
            strength: found.model.prior_size(),
            pairs: found.pairs.len(),
            thin_pairs: found.pairs.iter().filter(|pair| pair.trips < settings.calibration.min_trips).count(),
            pooled_pairs: found
                .pairs
                .iter()
                .filter(|pair| lead(found, pair).source() == Source::Pooled)
                .count(),
            thresholds: self.columns().into_iter().enumerate().map(threshold).collect(),
            state_alphas: found.states.iter().map(|state| state.alpha).collect(),
            state_scores: found
                .state_scores
                .iter()
                .map(|&(states, silhouette)| Score { states, silhouette })
                .collect(),
            held_out: found.held_out.as_ref(),
            reliability: found.reliability,
            reliability_note: RELIABILITY_NOTE,
        };
        let dates = [self.travel_times.days().next(), self.travel_times.days().next_back()]
            .map(|day| chrono::NaiveDate::from_epoch_days(day?).map(Date));
        let timezone = settings.timezone.as_deref();
        TripSummary {
            trips: &self.trips,
            pings: self.pings.as_ref(),
            dates,
            with_coordinates: self.travel_times.totals.straight.trips as f64 / self.trips.kept as f64,
            timezone,
            cleaning: settings.cleaning,
            periods: &settings.periods,
            calibration,
        }
    }

    /// `demands` are by state, if a run has estimated them.
    pub(super) fn write_tables(&self, demands: Option<&[Option<f64>]>, out: &mut impl Sink) -> Result<()> {
        if !self.has_trips() {
            return Ok(());
        }
        self.write_thresholds(out)?;
        self.write_states(demands, out)?;
        let Calibration { pairs, histogram: shares, bin_width: step, .. } = &self.calibration;
        let header = [
            "origin",
            "destination",
            "trips",
            "travel_time_index",
            "planning_time_index",
            "buffer_index",
            "ratio_80_50",
        ];
        out.table("reliability", &header, |sheet| {
            pairs.iter().try_for_each(|pair| {
                let Reliability { travel_time_index, planning_time_index, buffer_index, ratio_80_50 } =
                    pair.reliability;
                sheet.push(
                    &[
                        &ends(pair)[..],
                        &row![pair.trips, travel_time_index, planning_time_index, buffer_index, ratio_80_50],
                    ]
                    .concat(),
                )
            })
        })?;
        out.table("histograms", &["origin", "destination", "step", "trips"], |sheet| {
            let spaced = |counts: &mut dyn Iterator<Item = u64>| {
                counts.map(|count| count.to_string()).collect::<Vec<_>>().join(" ")
            };
            let city =
                spaced(&mut shares.iter().map(|share| (share * self.trips.kept as f64).round() as u64));
            sheet.push(&row![None::<&str>, None::<&str>, *step, city.as_str()])?;
            pairs.iter().try_for_each(|pair| {
                let last = pair.histogram.iter().rposition(|&count| count > 0).unwrap_or(0);
                sheet.push(
                    &[
                        ends(pair),
                        row![
                            *step,
                            spaced(&mut pair.histogram[..=last].iter().map(|&count| count.into())).as_str()
                        ],
                    ]
                    .concat(),
                )
            })
        })
    }

    fn write_thresholds(&self, out: &mut impl Sink) -> Result<()> {
        let calibration = &self.calibration;
        let columns = self.columns();
        let names = |names: &[&str]| names.iter().map(|name| (*name).to_owned()).collect::<Vec<_>>();
        let each = |endings: &[&str]| {
            columns
                .iter()
                .flat_map(|column| endings.iter().map(move |ending| format!("{column}{ending}")))
                .collect()
        };
        let header = [
            names(&["origin", "destination", "trips", "tau_min", "tau_50", "tau_80", "tau_max"]),
            each(&[""]),
            names(&["source", "own_weight", "free_flow"]),
            each(&["_low", "_high", "_unpooled"]),
        ];
        out.table("thresholds", &header.concat(), |sheet| {
            calibration.pairs.iter().try_for_each(|pair| {
                let mut cells = [
                    &ends(pair)[..],
                    &row![pair.trips, pair.tau_min, pair.tau_50, pair.tau_80, pair.tau_max],
                ]
                .concat();
                cells.extend(pair.thresholds.iter().map(|each| Cell::from(each.alpha)));
                cells.extend(row![
                    lead(calibration, pair).source().name(),
                    lead(calibration, pair).own_weight,
                    pair.free_flow
                ]);
                cells
                    .extend(pair.thresholds.iter().flat_map(|each| row![each.low, each.high, each.unpooled]));
                sheet.push(&cells)
            })
        })?;
        if !self.settings.calibration.by_period {
            return Ok(());
        }
        let header = [names(&["origin", "destination", "period", "trips"]), each(&["", "_unpooled"])];
        out.table("period_thresholds", &header.concat(), |sheet| {
            calibration
                .pairs
                .iter()
                .flat_map(|pair| pair.periods.iter().map(move |cell| (pair, cell)))
                .try_for_each(|(pair, cell)| {
                    let period = calibration.periods[cell.period].period.to_string();
                    let mut cells = [ends(pair), row![period.as_str(), cell.trips]].concat();
                    cells.extend(cell.thresholds.as_flattened().iter().map(|&alpha| Cell::from(alpha)));
                    sheet.push(&cells)
                })
        })
    }

    fn write_states(&self, demands: Option<&[Option<f64>]>, out: &mut impl Sink) -> Result<()> {
        let Calibration { pairs, states, periods, .. } = &self.calibration;
        let mut header = vec!["state", "alpha", "alpha_low", "alpha_high", "name", "hours", "trips"];
        header.extend(demands.map(|_| "demand"));
        out.table("states", &header, |sheet| {
            states.iter().enumerate().try_for_each(|(index, state)| {
                let [low, high] = state.interval;
                let mut cells = row![
                    index + 1,
                    state.alpha,
                    low,
                    high,
                    state.name.as_str(),
                    state.hours.as_str(),
                    state.trips
                ]
                .to_vec();
                cells.extend(demands.map(|demands| Cell::from(demands[index])));
                sheet.push(&cells)
            })
        })?;
        out.table("periods", &["period", "trips", "alpha", "state", "membership"], |sheet| {
            periods.iter().try_for_each(|each| {
                sheet.push(&row![
                    each.period.to_string().as_str(),
                    each.trips,
                    each.alpha,
                    each.state + 1,
                    each.membership
                ])
            })
        })?;
        let header = [
            "origin",
            "destination",
            "state",
            "trips",
            "alpha",
            "source",
            "own_weight",
            "alpha_low",
            "alpha_high",
            "alpha_unpooled",
        ];
        out.table("state_alphas", &header, |sheet| {
            pairs
                .iter()
                .flat_map(|pair| (1_usize..).zip(&pair.states).map(move |state| (pair, state)))
                .try_for_each(|(pair, (number, state))| {
                    let own = state.estimate;
                    sheet.push(
                        &[
                            &ends(pair)[..],
                            &row![
                                number,
                                state.trips,
                                own.alpha,
                                own.source().name(),
                                own.own_weight,
                                own.low,
                                own.high,
                                own.unpooled
                            ],
                        ]
                        .concat(),
                    )
                })
        })
    }
}
