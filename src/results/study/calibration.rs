//! The files of a calibration.

use std::collections::BTreeMap;

use polars::prelude::DataFrame;
use serde::{Deserialize, Serialize};

use super::Calibrated;
use crate::analysis::cases::Standard;
use crate::base::hash::Input;
use crate::observed::calibration::{
    Calibration, CalibrationSettings, Estimate, HeldOut, Measure, PairAlphas, PriorSize, Reliability, Source,
};
use crate::observed::travel_times::{Date, PeriodSettings};
use crate::observed::trips::{Cleaning, TripCounts};
use crate::results::frames;
use crate::results::row::{Group, Sink, Table, rows};
use crate::results::solution::PairKey;
use crate::{Result, Warning, ZoneId};

pub(crate) const RELIABILITY_NOTE: &str = "These indices are of whole trips between zones. They are not the US federal measures, which are of road segments.";

rows! {
    /// `alphas` has one for each threshold, and `bounds` has its low end, its high end and its unpooled value.
    ThresholdRow = "thresholds" {
        key: PairKey, trips: usize, tau_min: f64, tau_50: f64, tau_80: f64, tau_max: f64, alphas: Group,
        source: String, own_weight: f64, free_flow: f64, bounds: Group,
    }
    /// `alphas` has each threshold, and then its unpooled value.
    PeriodThresholdRow = "period_thresholds" { key: PairKey, period: String, trips: usize, alphas: Group }
    /// `demand` has one column if a run has estimated it, and else none.
    StateRow = "states" {
        state: usize, alpha: f64, alpha_low: f64, alpha_high: f64, name: String, hours: String, trips: usize,
        demand: Group,
    }
    PeriodRow = "periods" { period: String, trips: usize, alpha: f64, state: usize, membership: Option<f64> }
    StateAlphaRow = "state_alphas" {
        key: PairKey, state: usize, trips: usize, alpha: f64, source: String, own_weight: f64, alpha_low: f64,
        alpha_high: f64, alpha_unpooled: Option<f64>,
    }
    ReliabilityRow = "reliability" {
        key: PairKey, trips: usize, travel_time_index: f64, planning_time_index: f64, buffer_index: f64,
        ratio_80_50: f64,
    }
    /// `within` has the share of the trips that keep within each class's time.
    GradeRow = "standard" {
        kind: String, name: String, hours: String, los: String, standard_los: Option<String>, within: Group,
    }
    /// The first row is the city's, and has no zones. `trips` has the count in each bin, with spaces between.
    HistogramRow = "histograms" { origin: Option<ZoneId>, destination: Option<ZoneId>, step: f64, trips: String }
}

impl ThresholdRow {
    /// The threshold at `index`, its low end, its high end and its unpooled value. What it lacks is NaN.
    pub fn estimate(&self, index: usize) -> [f64; 4] {
        let bound = |offset: usize| self.bounds.get(3 * index + offset);
        [self.alphas.get(index), bound(0), bound(1), bound(2)]
            .map(|cell| cell.and_then(|cell| *cell).unwrap_or(f64::NAN))
    }
}

impl Threshold {
    /// In the order of their columns.
    pub fn all_in(summary: &serde_json::Value) -> Vec<Self> {
        Vec::deserialize(&summary["calibration"]["thresholds"]).unwrap_or_default()
    }
}

#[derive(Serialize)]
pub(crate) struct Summary<'a> {
    #[serde(flatten)]
    of_trips: Option<TripSummary<'a>>,
    warnings: &'a [Warning],
    title: Option<&'a str>,
    study: &'a serde_json::Value,
    inputs: &'a [Input],
    #[serde(skip_serializing_if = "Option::is_none")]
    standard: Option<&'a Standard>,
    #[serde(skip_serializing_if = "Option::is_none")]
    fingerprint: Option<&'a str>,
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
    thresholds: Vec<Threshold>,
    state_alphas: Vec<f64>,
    state_scores: Vec<Score>,
    held_out: Option<&'a HeldOut>,
    reliability: Option<Reliability>,
    reliability_note: &'a str,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Threshold {
    pub column: String,
    pub percentile: f64,
    /// The class that ends at it.
    pub class: Option<char>,
    #[serde(flatten)]
    pub typical: Estimate,
}

#[derive(Serialize)]
struct Score {
    states: usize,
    silhouette: f64,
}

fn key(pair: &PairAlphas) -> PairKey {
    PairKey::new(&pair.origin, &pair.destination)
}

/// Where a pair's median threshold mostly came from. Its other thresholds are much the same.
fn lead<'a>(calibration: &Calibration, pair: &'a PairAlphas) -> &'a Estimate {
    &pair.thresholds[calibration.percentiles.partition_point(|&percent| percent < 50.0)]
}

impl Calibrated {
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

    /// By percentile: the name of its column.
    pub(crate) fn columns(&self) -> Vec<String> {
        let top = self.settings.calibration.top_percentile();
        let name =
            |&percent: &f64| if percent == top { "alpha_max".to_owned() } else { format!("alpha_{percent}") };
        self.calibration.percentiles.iter().map(name).collect()
    }

    pub(crate) fn summary<'a>(&'a self, warnings: &'a [Warning]) -> Summary<'a> {
        Summary {
            of_trips: self.has_trips().then(|| self.trip_summary()),
            warnings,
            title: self.settings.title.as_deref(),
            study: &self.settings.written,
            inputs: &self.inputs,
            standard: self.standard.as_ref(),
            fingerprint: self.settings.fingerprint.as_deref(),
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
            typical: found.typical[index],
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
            .map(|day| Date::of_day(day?));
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
    pub(crate) fn write_tables(&self, demands: Option<&[Option<f64>]>, out: &mut impl Sink) -> Result<()> {
        if !self.has_trips() {
            return Ok(());
        }
        self.write_thresholds(out)?;
        self.write_states(demands, out)?;
        self.standard.iter().try_for_each(|standard| self.write_grades(standard, out))?;
        let Calibration { pairs, histogram: shares, bin_width: step, .. } = &self.calibration;
        out.rows(pairs.iter().map(|pair| {
            let Reliability { travel_time_index, planning_time_index, buffer_index, ratio_80_50 } =
                pair.reliability;
            let (key, trips) = (key(pair), pair.trips);
            ReliabilityRow { key, trips, travel_time_index, planning_time_index, buffer_index, ratio_80_50 }
        }))?;
        let histogram = |pair: Option<&PairAlphas>, counts: &mut dyn Iterator<Item = u64>| HistogramRow {
            origin: pair.map(|pair| pair.origin.clone()),
            destination: pair.map(|pair| pair.destination.clone()),
            step: *step,
            trips: counts.map(|count| count.to_string()).collect::<Vec<_>>().join(" "),
        };
        let city =
            histogram(None, &mut shares.iter().map(|share| (share * self.trips.kept as f64).round() as u64));
        out.rows([city].into_iter().chain(pairs.iter().map(|pair| {
            let last = pair.histogram.iter().rposition(|&count| count > 0).unwrap_or(0);
            histogram(Some(pair), &mut pair.histogram[..=last].iter().map(|&count| count.into()))
        })))
    }

    fn write_grades(&self, standard: &Standard, out: &mut impl Sink) -> Result<()> {
        let names = self.calibration.classes.iter().zip('A'..).map(|(_, letter)| format!("within_{letter}"));
        let rows = standard.grades.iter().map(|grade| GradeRow {
            kind: grade.kind.to_owned(),
            name: grade.name.clone(),
            hours: grade.hours.clone(),
            los: grade.los.into(),
            standard_los: grade.standard_los.map(String::from),
            within: grade.within.iter().copied().map(Some).collect(),
        });
        out.table(GradeRow::NAME, &[names.collect()], rows)
    }

    fn write_thresholds(&self, out: &mut impl Sink) -> Result<()> {
        let (calibration, columns) = (&self.calibration, self.columns());
        let each = |endings: &[&str]| {
            let names = columns
                .iter()
                .flat_map(|column| endings.iter().map(move |ending| format!("{column}{ending}")));
            names.collect::<Vec<_>>()
        };
        let rows = calibration.pairs.iter().map(|pair| ThresholdRow {
            key: key(pair),
            trips: pair.trips,
            tau_min: pair.tau_min,
            tau_50: pair.tau_50,
            tau_80: pair.tau_80,
            tau_max: pair.tau_max,
            alphas: pair.thresholds.iter().map(|each| Some(each.alpha)).collect(),
            source: lead(calibration, pair).source().name().to_owned(),
            own_weight: lead(calibration, pair).own_weight,
            free_flow: pair.free_flow,
            bounds: pair
                .thresholds
                .iter()
                .flat_map(|each| [Some(each.low), Some(each.high), each.unpooled])
                .collect(),
        });
        out.table(ThresholdRow::NAME, &[each(&[""]), each(&["_low", "_high", "_unpooled"])], rows)?;
        if !self.settings.calibration.by_period {
            return Ok(());
        }
        let rows = calibration.pairs.iter().flat_map(|pair| {
            pair.periods.iter().map(|cell| PeriodThresholdRow {
                key: key(pair),
                period: calibration.periods[cell.period].period.to_string(),
                trips: cell.trips,
                alphas: cell.thresholds.as_flattened().iter().copied().map(Some).collect(),
            })
        });
        out.table(PeriodThresholdRow::NAME, &[each(&["", "_unpooled"])], rows)
    }

    fn write_states(&self, demands: Option<&[Option<f64>]>, out: &mut impl Sink) -> Result<()> {
        write_periods(&self.calibration, demands, out)?;
        let pairs = &self.calibration.pairs;
        out.rows(pairs.iter().flat_map(|pair| {
            (1..).zip(&pair.states).map(|(state, each)| StateAlphaRow {
                key: key(pair),
                state,
                trips: each.trips,
                alpha: each.estimate.alpha,
                source: each.estimate.source().name().to_owned(),
                own_weight: each.estimate.own_weight,
                alpha_low: each.estimate.low,
                alpha_high: each.estimate.high,
                alpha_unpooled: each.estimate.unpooled,
            })
        }))
    }
}

pub(super) fn states(
    calibration: &Calibration,
    demands: Option<&[Option<f64>]>,
) -> impl Iterator<Item = StateRow> {
    calibration.states.iter().enumerate().map(move |(index, state)| StateRow {
        state: index + 1,
        alpha: state.alpha,
        alpha_low: state.interval[0],
        alpha_high: state.interval[1],
        name: state.name.clone(),
        hours: state.hours.clone(),
        trips: state.trips,
        demand: Vec::from_iter(demands.map(|demands| demands[index])),
    })
}

/// The states, and the state of each period.
pub(super) fn write_periods(
    calibration: &Calibration,
    demands: Option<&[Option<f64>]>,
    out: &mut impl Sink,
) -> Result<()> {
    out.table(
        StateRow::NAME,
        &[Vec::from_iter(demands.map(|_| "demand".to_owned()))],
        states(calibration, demands),
    )?;
    out.rows(calibration.periods.iter().map(|each| PeriodRow {
        period: each.period.to_string(),
        trips: each.trips,
        alpha: each.alpha,
        state: each.state + 1,
        membership: each.membership,
    }))
}
