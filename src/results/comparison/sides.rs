//! The two sides of a comparison, as they were saved.

use std::path::Path;

use serde_json::Value;

use super::change::{Change, Figure, Quantity, Test};
use crate::observed::calibration::Sample;
use crate::results::saved::Saved;
use crate::results::study::calibration::ThresholdRow;
use crate::{Error, Result};

pub(super) struct Opened {
    pub name: String,
    pub saved: Saved,
    pub pairs: Vec<ThresholdRow>,
    pub sample: Option<Sample>,
}

impl Opened {
    pub fn check(folder: &Path) -> Result<Saved> {
        let saved = Saved::open(folder)?;
        if !saved.has("thresholds.csv") && !saved.has("capacity.csv") {
            let problem = format!("holds the results of `{}`", saved.command());
            return Err(Error::new(problem, "Name folders that `run` or `calibrate` wrote").in_file(folder));
        }
        Ok(saved)
    }

    pub fn new(name: &str, folder: &Path) -> Result<Self> {
        let saved = Self::check(folder)?;
        let pairs = saved.rows()?;
        Ok(Self { name: name.to_owned(), sample: saved.sample(&pairs)?, pairs, saved })
    }
}

/// The baseline and one other run.
#[derive(Clone, Copy)]
pub(super) struct Sides<'a> {
    pub baseline: &'a Opened,
    pub run: &'a Opened,
}

impl<'a> Sides<'a> {
    /// What each summary has at this JSON pointer.
    pub fn both(self, pointer: &str) -> [&'a Value; 2] {
        [self.baseline, self.run].map(|side| side.saved.summary.pointer(pointer).unwrap_or(&Value::Null))
    }

    pub fn agree(self, pointer: &str) -> bool {
        let [baseline, run] = self.both(pointer);
        baseline == run
    }

    pub fn has_paper_method(self) -> bool {
        self.both("/calibration/method").iter().any(|method| *method == "paper")
    }

    pub fn names(self) -> Names<'a> {
        Names { run: &self.run.name, since: &self.baseline.name }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Names<'a> {
    pub run: &'a str,
    pub since: &'a str,
}

impl Names<'_> {
    /// Of the two runs' own figures, whose difference is not tested.
    pub fn change(self, quantity: Quantity, item: &str, [baseline, figure]: [Figure; 2]) -> Change {
        Change {
            run: self.run.to_owned(),
            since: self.since.to_owned(),
            quantity,
            item: item.to_owned(),
            figure,
            baseline,
            interval: None,
            test: Test::Overlap,
            own: Some(figure.value).filter(|value| !value.is_nan()),
        }
    }
}

impl Change {
    /// The same as `test` found it. The `change` and its `interval` are shares.
    pub(super) fn tested(self, test: Test, change: f64, interval: Option<[f64; 2]>) -> Self {
        Self { figure: self.baseline.changed(change, interval), interval, test, ..self }
    }
}
