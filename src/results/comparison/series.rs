//! A monthly series: each month against the first, and the last against the month and the year before it.

use std::path::PathBuf;

use super::tables::TrendRow;
use super::{Comparison, Facts, Opening, Scope};
use crate::Result;
use crate::base::hash::sha256;
use crate::base::progress::Monitor;
use crate::results::saved::Saved;
use crate::results::study::geometry::Geometry;

/// One month's saved results.
pub(crate) struct Month {
    pub name: String,
    pub folder: PathBuf,
    pub fingerprint: String,
}

impl Month {
    fn named(&self) -> (String, PathBuf) {
        (self.name.clone(), self.folder.clone())
    }
}

impl Comparison {
    /// The first of `months` is the baseline. A month that the `earlier` series has from the same inputs is not compared
    /// again. Each of `recent` is a heading, and a month that the last is set against.
    pub(crate) fn of_series(
        months: &[Month],
        earlier: Option<&Saved>,
        recent: &[(&'static str, &Month)],
        geometry: Option<Geometry>,
        monitor: Monitor,
    ) -> Result<Self> {
        let earlier = earlier.filter(|saved| {
            let is_whole = sha256(&saved.folder.join("trend.csv"))
                .is_ok_and(|hash| saved.summary["trend_sha256"] == hash);
            is_whole && saved.summary["status"] == "converged"
        });
        let read = |saved: &Saved| {
            Some((serde_json::from_value(saved.summary["runs"].clone()).ok()?, saved.rows().ok()?))
        };
        let (mut known, rows): (Vec<Facts>, Vec<TrendRow>) = earlier.and_then(read).unwrap_or_default();
        known.retain(|facts| {
            let is_current = |month: &Month| {
                facts.fingerprints == [&months[0], month].map(|each| Some(each.fingerprint.clone()))
            };
            months[1..].iter().any(is_current)
        });
        let is_known = |name: &String| known.iter().any(|facts| facts.name == *name);
        let new = Vec::from_iter(months.iter().filter(|month| !is_known(&month.name)).map(Month::named));
        let mut all = Self::of_named(&new, Scope::Series, geometry, monitor)?;
        all.changes.extend(rows.into_iter().filter(|row| is_known(&row.run)).map(TrendRow::into_change));
        all.facts.extend(known);
        all.runs = months.iter().map(|month| month.name.clone()).collect();
        all.sort();

        let last = &months[months.len() - 1];
        for &(heading, since) in recent {
            let mut own =
                Self::of_named(&[since.named(), last.named()], Scope::Times, all.geometry.take(), monitor)?;
            all.geometry = own.geometry;
            all.recent.extend(own.changes.into_iter().filter(|change| change.run == last.name));
            all.places.pairs.append(&mut own.places.pairs);
            all.places.zones.append(&mut own.places.zones);
            all.places.corridors.append(&mut own.places.corridors);
            all.openings.extend(
                own.openings.into_iter().map(|opening| Opening { heading: Some(heading), ..opening }),
            );
            all.warnings.append(&mut own.warnings);
        }
        Ok(all)
    }
}
