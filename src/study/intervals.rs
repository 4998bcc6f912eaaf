//! Months, quarters and years, and a study of one of them.

use std::collections::BTreeMap;

use chrono::{Datelike, Months, NaiveDate};

use super::Study;
use super::calibrate::Gathered;
use crate::base::progress::Monitor;
use crate::base::words::{counted, listed};
use crate::city::zones::Zoning;
use crate::observed::travel_times::{Calendar, Date};
use crate::{Code, Error, Result, Warning};

/// A stretch of the calendar.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Interval {
    /// Named as 2024-03
    Month,
    /// Named as 2024-Q1
    Quarter,
    /// Named as 2024
    Year,
}

impl Interval {
    /// The name, first date and last date of the one that holds `date`.
    fn around(self, date: NaiveDate) -> Option<(String, Date, Date)> {
        let (months, name) = match self {
            Self::Month => (1, format!("{}-{:02}", date.year(), date.month())),
            Self::Quarter => (3, format!("{}-Q{}", date.year(), date.quarter())),
            Self::Year => (12, date.year().to_string()),
        };
        let first = date.with_day(1)?.with_month0(date.month0() / months * months)?;
        Some((name, Date(first), Date(first.checked_add_months(Months::new(months))?.pred_opt()?)))
    }
}

/// One month, quarter or year that has trips.
pub(super) struct Span {
    pub name: String,
    pub first: Date,
    pub last: Date,
    trips: u64,
    days: usize,
}

impl Span {
    /// Whether it has trips on under half its days.
    pub fn is_partial(&self) -> bool {
        2 * (self.days as i32) <= self.last.day() - self.first.day()
    }
}

impl Study {
    /// Those that have enough of the trips on these `dates`, in order, and a warning of any others.
    pub(super) fn spans(
        &self,
        by: Interval,
        dates: impl Iterator<Item = (Date, u64)>,
    ) -> Result<(Vec<Span>, Option<Warning>)> {
        let mut all = BTreeMap::<_, BTreeMap<Date, u64>>::new();
        for (date, trips) in dates {
            by.around(date.0)
                .into_iter()
                .for_each(|span| *all.entry(span).or_default().entry(date).or_default() += trips);
        }
        let span = |((name, first, last), days): (_, BTreeMap<Date, u64>)| Span {
            name,
            first,
            last,
            trips: days.values().sum(),
            days: days.len(),
        };
        let all = Vec::from_iter(all.into_iter().map(span));
        // A meter with a wrong clock must not set the baseline, but a month in which few travelled is no such fault.
        let (fewest, most) =
            (self.file.calibration.min_trips as u64, all.iter().map(|span| span.trips).max().unwrap_or(0));
        let (thin, full): (Vec<_>, Vec<_>) = all
            .into_iter()
            .partition(|span| span.trips < fewest || (span.trips < most / 100 && span.is_partial()));
        if full.is_empty() {
            return Err(Error::new(
                format!("no interval has {fewest} trips"),
                "Choose longer intervals, or add trips",
            ));
        }
        let message = format!(
            "Left out, for having too few trips or days: {}, with {} in all.",
            listed(thin.iter().map(|span| &span.name), 8),
            counted(thin.iter().map(|span| span.trips as usize).sum(), "trip")
        );
        Ok((full, (!thin.is_empty()).then(|| Warning::new(Code::ThinIntervals, message))))
    }

    /// The trips on this study's dates, out of `whole`.
    pub(super) fn part_of(&self, whole: &Gathered, zoning: &Zoning, monitor: Monitor) -> Result<Gathered> {
        monitor.check()?;
        // A store reads and counts only the files that have trips on those dates.
        if whole.basis.is_some() {
            return self.gather(zoning, self.file.network.is_some(), monitor);
        }
        let ingested = whole.ingested.within(Calendar::new(&self.file.periods)?)?;
        Ok(Gathered { ingested, inputs: whole.inputs.clone(), basis: None })
    }

    /// The same over fewer dates, and with only the solves that a comparison needs.
    pub(super) fn between(&self, name: &str, first: Date, last: Date) -> Self {
        let mut file = self.file.clone();
        file.title = Some(format!("{}, {name}", file.title.as_deref().unwrap_or("Network capacity")));
        file.periods.from = file.periods.from.max(Some(first));
        file.periods.to = Some(file.periods.to.map_or(last, |to| to.min(last)));
        (file.sensitivity.demand, file.sensitivity.connectors, file.sensitivity.lanes) = Default::default();
        Self { file, ..self.clone() }
    }
}
