//! The tables of a comparison.

use super::change::{excludes_zero, is_outside};
use super::{Change, Comparison, Figure, Quantity, Test};
use crate::Result;
use crate::ZoneId;
use crate::analysis::change::{Shift, discoveries};
use crate::results::row::{Sink, rows, values, variant};
use crate::results::solution::{LinkKey, PairKey};
use crate::results::study::capacity::split;
use crate::results::study::samples::Place;

values! {
    Quantity => Text, |own| own.name(), |text| {
        let all = [Self::FreeFlow, Self::Threshold, Self::State, Self::Capacity, Self::CapacityFixed, Self::SamePatternFixed];
        all.into_iter().find(|each| each.name() == text)
    };
    Test => Text, |own| own.name(), variant;
}

rows! {
    /// A run's figure beside the baseline's.
    Figures {
        value: f64, low: Option<f64>, high: Option<f64>, baseline: f64, baseline_low: Option<f64>,
        baseline_high: Option<f64>, change: f64, outside: Option<bool>,
    }
    TrendRow = "trend" {
        run: String, quantity: Quantity, item: String, figures: Figures,
        change_low: Option<f64>, change_high: Option<f64>, test: Option<Test>, own: Option<f64>, since: String,
    }
    /// The last month of a series, against the month before and the year before.
    RecentRow = "recent" { change: TrendRow }
    /// One threshold of one pair. `own_alpha` is on the run's own free flow.
    PairChangeRow = "pair_changes" {
        run: String, key: PairKey, item: String, figures: Figures, own_alpha: f64, change_low: Option<f64>,
        change_high: Option<f64>, test: Option<Test>, p_value: Option<f64>, marked: Option<bool>, since: String,
    }
    /// One of many changes, as a share. Those that are `marked` control the false discovery rate.
    Tested {
        change: f64, change_low: Option<f64>, change_high: Option<f64>, outside: Option<bool>,
        p_value: Option<f64>, marked: Option<bool>,
    }
    /// One threshold of the trips from and to one zone.
    ZoneTrendRow = "zone_changes" {
        run: String, since: String, zone: ZoneId, name: Option<String>, item: String, baseline_trips: usize,
        trips: usize, tested: Tested,
    }
    /// The change is in its time.
    CorridorTrendRow = "corridor_changes" {
        run: String, since: String, baseline_speed: f64, speed: f64, tested: Tested, place: Place,
    }
    /// A link with its mean price where it is full: in the `baseline`, in the `run`, or in `both`.
    BottleneckChangeRow = "bottleneck_changes" {
        run: String, key: LinkKey, name: Option<String>, baseline_price: Option<f64>, price: Option<f64>,
        full_in: String,
    }
    /// `what` is `input` or `setting`.
    DifferenceRow = "differences" {
        run: String, what: String, key: String, before: Option<String>, after: Option<String>,
    }
}

#[derive(Default)]
pub(crate) struct Places {
    pub pairs: Vec<PairChangeRow>,
    pub zones: Vec<ZoneTrendRow>,
    pub corridors: Vec<CorridorTrendRow>,
}

impl Tested {
    /// One that was named beforehand, and so is marked by its own interval.
    pub fn alone(shift: &Shift) -> Self {
        let ([change_low, change_high], outside) = (split(shift.range()), shift.range().map(excludes_zero));
        let p_value = shift.is_tested().then_some(shift.p_value);
        Self { change: shift.value.exp_m1(), change_low, change_high, outside, p_value, marked: outside }
    }

    /// None is marked unless the tests are `by_day`.
    pub fn all<'a>(shifts: impl Iterator<Item = &'a Shift>, by_day: bool) -> Vec<Self> {
        let all = Vec::from_iter(shifts.map(Self::alone));
        let marks = discoveries(all.iter().map(|each| each.p_value.filter(|_| by_day)));
        all.into_iter().zip(marks).map(|(each, marked)| Self { marked, ..each }).collect()
    }

    pub fn is_marked(&self) -> bool {
        self.marked == Some(true)
    }
}

impl From<&Change> for TrendRow {
    fn from(each: &Change) -> Self {
        let [change_low, change_high] = split(each.interval);
        Self {
            run: each.run.clone(),
            quantity: each.quantity,
            item: each.item.clone(),
            figures: Figures::new(each.test, [each.baseline, each.figure], each.interval),
            change_low,
            change_high,
            test: Some(each.test),
            own: each.own,
            since: each.since.clone(),
        }
    }
}

impl TrendRow {
    pub(super) fn into_change(self) -> Change {
        let Self { run, quantity, item, figures, change_low, change_high, test, own, since } = self;
        let ends = |low: Option<f64>, high| low.zip(high).map(Into::into);
        Change {
            figure: Figure { value: figures.value, interval: ends(figures.low, figures.high) },
            baseline: Figure {
                value: figures.baseline,
                interval: ends(figures.baseline_low, figures.baseline_high),
            },
            interval: ends(change_low, change_high),
            test: test.unwrap_or(Test::Overlap),
            run,
            quantity,
            item,
            own,
            since,
        }
    }
}

impl Figures {
    pub(super) fn new(test: Test, [baseline, figure]: [Figure; 2], interval: Option<[f64; 2]>) -> Self {
        let ([low, high], [baseline_low, baseline_high]) = (split(figure.interval), split(baseline.interval));
        let (change, outside) =
            (figure.change_from(baseline), is_outside(test, [baseline, figure], interval));
        Self {
            value: figure.value,
            low,
            high,
            baseline: baseline.value,
            baseline_low,
            baseline_high,
            change,
            outside,
        }
    }
}

impl BottleneckChangeRow {
    /// Of the change in price.
    pub fn size(&self) -> f64 {
        (self.price.unwrap_or(0.0) - self.baseline_price.unwrap_or(0.0)).abs()
    }
}

impl Comparison {
    pub(crate) fn write_tables(&self, out: &mut impl Sink) -> Result<()> {
        out.rows(self.changes.iter().map(TrendRow::from))?;
        if !self.recent.is_empty() {
            out.rows(self.recent.iter().map(|each| RecentRow { change: each.into() }))?;
        }
        out.rows(self.places.pairs.iter().cloned())?;
        out.rows(self.places.zones.iter().cloned())?;
        out.rows(self.places.corridors.iter().cloned())?;
        out.rows(self.bottlenecks.iter().cloned())?;
        out.rows(self.differences.iter().cloned().map(|each| DifferenceRow {
            run: each.run,
            what: if each.is_input { "input" } else { "setting" }.to_owned(),
            key: each.key,
            before: each.before,
            after: each.after,
        }))
    }

    /// Whether any figure of another run is set against the baseline's.
    pub(crate) fn is_compared(&self) -> bool {
        self.changes.iter().any(|change| change.run != self.runs[0])
    }

    pub(crate) fn has_changed(&self) -> bool {
        self.changes.iter().any(|change| change.share() != 0.0)
            || self.bottlenecks.iter().any(|link| link.baseline_price != link.price)
    }
}
