//! The tables of a comparison.

use super::{Comparison, Figure, Quantity};
use crate::Result;
use crate::results::row::{Sink, rows, values};
use crate::results::solution::{LinkKey, PairKey};
use crate::results::study::capacity::split;

values! {
    Quantity => Text, |own| own.name(), |text| {
        let all = [Self::FreeFlow, Self::Threshold, Self::State, Self::Capacity, Self::CapacityFixed];
        all.into_iter().find(|each| each.name() == text)
    };
}

rows! {
    /// A run's figure beside the baseline's.
    Figures {
        value: f64, low: Option<f64>, high: Option<f64>, baseline: f64, baseline_low: Option<f64>,
        baseline_high: Option<f64>, change: f64, outside: Option<bool>,
    }
    TrendRow = "trend" { run: String, quantity: Quantity, item: String, figures: Figures }
    /// One threshold of one pair. `own_alpha` is on the run's own free flow.
    PairChangeRow = "pair_changes" { run: String, key: PairKey, item: String, figures: Figures, own_alpha: f64 }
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

impl Figures {
    pub(super) fn new(baseline: Figure, figure: Figure) -> Self {
        let ([low, high], [baseline_low, baseline_high]) = (split(figure.interval), split(baseline.interval));
        let (change, outside) = (figure.change_from(baseline), figure.is_apart_from(baseline));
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
        out.rows(self.changes.iter().map(|each| TrendRow {
            run: each.run.clone(),
            quantity: each.quantity,
            item: each.item.clone(),
            figures: Figures::new(each.baseline, each.figure),
        }))?;
        out.rows(self.pairs.iter().cloned())?;
        out.rows(self.bottlenecks.iter().cloned())?;
        out.rows(self.differences.iter().cloned().map(|each| DifferenceRow {
            run: each.run,
            what: if each.is_input { "input" } else { "setting" }.to_owned(),
            key: each.key,
            before: each.before,
            after: each.after,
        }))
    }

    pub(crate) fn has_changed(&self) -> bool {
        self.changes.iter().any(|change| change.share() != 0.0)
            || self.bottlenecks.iter().any(|link| link.baseline_price != link.price)
    }
}
