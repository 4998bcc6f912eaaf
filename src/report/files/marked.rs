//! The places whose change is marked, in each comparison that a page opens with. No other place is shown.

use serde::Serialize;

use crate::Result;
use crate::results::before_after::PlaceRow;
use crate::results::comparison::tables::{CorridorTrendRow, PairChangeRow, Tested, ZoneTrendRow};
use crate::results::saved::Saved;
use crate::results::study::geometry::Line;
use crate::results::study::samples::points_of;

/// A zone or a pair is shown by its median trip.
const MEDIAN: &str = "alpha_50";

#[derive(Serialize)]
pub(super) struct Marked {
    pub title: String,
    pub change: f64,
    change_low: Option<f64>,
    change_high: Option<f64>,
    #[serde(skip)]
    pub zone: Option<String>,
    #[serde(skip)]
    pub line: Line,
}

/// Those of one kind, by the size of their change.
#[derive(Default, Serialize)]
pub(super) struct Family {
    pub marked: Vec<Marked>,
    pub tested: usize,
}

#[derive(Default, Serialize)]
pub(super) struct MarkedPlaces {
    pub zones: Family,
    pub corridors: Family,
    pairs: Family,
}

impl Family {
    fn add(&mut self, tested: &Tested, title: String, zone: Option<String>, geometry: Option<&str>) {
        self.tested += usize::from(tested.marked.is_some());
        if let Tested { change, change_low, change_high, marked: Some(true), .. } = *tested {
            self.marked.push(Marked {
                title,
                change,
                change_low,
                change_high,
                zone,
                line: points_of(geometry),
            });
        }
    }
}

/// By opening. A page of before and after has one for traffic, and then one for times.
pub(super) fn read(saved: &Saved) -> Result<Vec<MarkedPlaces>> {
    let openings = saved.summary["openings"].as_array().map_or(&[][..], Vec::as_slice);
    let mut all = Vec::from_iter(
        (0..if saved.has("places.csv") { 2 } else { openings.len() }).map(|_| MarkedPlaces::default()),
    );
    let opening = |run: &str, since: &str| {
        openings.iter().position(|each| each["name"] == run && each["since"] == since)
    };
    for PlaceRow { kind, zone, measure, tested, place, .. } in saved.rows()? {
        let MarkedPlaces { zones, corridors, .. } = &mut all[usize::from(measure == "time")];
        match &kind[..] {
            "zone" => zones.add(&tested, place.title, zone.map(|zone| zone.to_string()), None),
            "corridor" => corridors.add(&tested, place.title, None, place.geometry.as_deref()),
            _ => {}
        }
    }
    let zones: Vec<ZoneTrendRow> = saved.rows()?;
    let names = std::collections::HashMap::<_, _>::from_iter(
        zones.iter().filter_map(|row| Some((&row.zone, row.name.as_ref()?))),
    );
    let name = |zone: &crate::ZoneId| {
        names.get(zone).map_or(format!("Zone {zone}"), |name| format!("{name} ({zone})"))
    };
    for row in zones.iter().filter(|row| row.item == MEDIAN) {
        opening(&row.run, &row.since)
            .into_iter()
            .for_each(|at| all[at].zones.add(&row.tested, name(&row.zone), Some(row.zone.to_string()), None));
    }
    for CorridorTrendRow { run, since, tested, place, .. } in saved.rows()? {
        if let Some(at) = opening(&run, &since) {
            all[at].corridors.add(&tested, place.title, None, place.geometry.as_deref());
        }
    }
    for row in saved.rows::<PairChangeRow>()?.into_iter().filter(|row| row.item == MEDIAN) {
        let PairChangeRow { change_low, change_high, p_value, marked, .. } = row;
        let tested = Tested {
            change: row.figures.change,
            change_low,
            change_high,
            outside: row.figures.outside,
            p_value,
            marked,
        };
        if let Some(at) = opening(&row.run, &row.since) {
            all[at].pairs.add(
                &tested,
                format!("{} to {}", name(&row.key.origin), name(&row.key.destination)),
                None,
                None,
            );
        }
    }
    for family in all.iter_mut().flat_map(|each| [&mut each.zones, &mut each.corridors, &mut each.pairs]) {
        family.marked.sort_by(|a, b| b.change.ln_1p().abs().total_cmp(&a.change.ln_1p().abs()));
    }
    Ok(all)
}
