//! The change in each pair, zone and corridor. So many are tested that only those which are marked should be believed.

use std::collections::HashMap;

use super::change::{Figure, Test};
use super::shifts::can_be_tested;
use super::sides::{Names, Sides};
use super::tables::{CorridorTrendRow, Figures, PairChangeRow, Tested, ZoneTrendRow};
use crate::Result;
use crate::analysis::change::{Balanced, CorridorDays, Elsewhere, Matched, Shift, discoveries};
use crate::results::study::calibration::{Threshold, ThresholdRow};
use crate::results::study::capacity::split;
use crate::results::study::geometry::Geometry;

/// Each with its index in the baseline and in the run.
type Thresholds = [(Threshold, [usize; 2])];

/// A pair in the baseline and in a run.
pub(super) struct SharedPair<'a>(pub [&'a ThresholdRow; 2]);

impl SharedPair<'_> {
    /// Its free flow in the run, over the baseline's.
    pub fn slowing(&self) -> f64 {
        self.0[1].free_flow / self.0[0].free_flow
    }

    /// By side: a threshold and its interval, on the baseline's free flow.
    pub fn estimates(&self, indices: [usize; 2]) -> [[f64; 3]; 2] {
        [(0, 1.0), (1, self.slowing())].map(|(side, factor)| {
            let [alpha, low, high, _] = self.0[side].estimate(indices[side]);
            [alpha, low, high].map(|each| factor * each)
        })
    }
}

fn shifts(trips: &Balanced, thresholds: &Thresholds) -> Vec<Option<Shift>> {
    let of = |percent: f64| can_be_tested(percent).then(|| trips.shift(percent)).flatten();
    thresholds.iter().map(|(threshold, _)| of(threshold.percentile)).collect()
}

/// `test` is None if a run saved no sample. Two samples that are the same are not `matched`.
pub(super) fn pairs(
    names: Names,
    common: &[SharedPair],
    thresholds: &Thresholds,
    test: Option<Test>,
    matched: Option<&Matched>,
) -> Vec<PairChangeRow> {
    let found: HashMap<_, _> = matched
        .into_iter()
        .flat_map(|matched| {
            let ends = matched.pairs.iter().map(|ends| ends.map(|zone| matched.zones[zone].as_str()));
            ends.zip(matched.places(
                matched.pairs.len(),
                |trip| [trip.pair as usize],
                |trips| shifts(&trips, thresholds),
            ))
        })
        .collect();
    let (mut rows, none) = (Vec::new(), Shift::none());
    for (index, (threshold, indices)) in thresholds.iter().enumerate() {
        let test = test.filter(|_| can_be_tested(threshold.percentile)).unwrap_or(Test::Overlap);
        let shifts = common.iter().map(|pair| {
            let own = found.get(&pair.0[0].key.ends()).map_or(Some(&none), |own| own[index].as_ref());
            own.filter(|shift| test != Test::Overlap && shift.is_tested())
        });
        let marks =
            discoveries(shifts.clone().map(|shift| Some(shift?.p_value).filter(|_| test == Test::Days)));
        rows.extend(common.iter().zip(shifts).zip(marks).map(|((pair, shift), marked)| {
            let [baseline, own] = pair.estimates(*indices).map(Figure::new);
            let interval = shift.and_then(Shift::range);
            let figure = shift.map_or(own, |shift| baseline.changed(shift.value.exp_m1(), interval));
            let [change_low, change_high] = split(interval);
            PairChangeRow {
                run: names.run.to_owned(),
                key: pair.0[0].key.clone(),
                item: threshold.column.clone(),
                figures: Figures::new(test, [baseline, figure], interval),
                own_alpha: pair.0[1].estimate(indices[1])[0],
                change_low,
                change_high,
                test: Some(test),
                p_value: shift.map(|shift| shift.p_value),
                marked,
                since: names.since.to_owned(),
            }
        }));
    }
    rows
}

/// A zone's trips are those from it and to it.
pub(super) fn zones(
    names: Names,
    thresholds: &Thresholds,
    matched: &Matched,
    geometry: Option<&Geometry>,
) -> Vec<ZoneTrendRow> {
    let found = matched.of_zones(|trips| (trips.trips(), shifts(&trips, thresholds)));
    let mut rows = Vec::new();
    for (index, (threshold, _)) in thresholds.iter().enumerate() {
        let all = matched
            .zones
            .iter()
            .zip(&found)
            .filter_map(|(zone, (trips, shifts))| Some((zone, trips, shifts[index].as_ref()?)));
        let tested = Tested::all(all.clone().map(|(.., shift)| shift), matched.is_by_day);
        rows.extend(all.zip(tested).map(|((zone, &[baseline_trips, trips], _), tested)| ZoneTrendRow {
            run: names.run.to_owned(),
            since: names.since.to_owned(),
            zone: zone.clone(),
            name: geometry.and_then(|geometry| geometry.zone_name(zone.as_str())),
            item: threshold.column.clone(),
            baseline_trips,
            trips,
            tested,
        }));
    }
    rows
}

/// Those that have enough passes on both sides.
pub(super) fn corridors(sides: Sides) -> Result<Vec<CorridorTrendRow>> {
    let Some((before, after)) = sides.baseline.saved.corridor_days()?.zip(sides.run.saved.corridor_days()?)
    else {
        return Ok(Vec::new());
    };
    let found = CorridorDays::shifts([&before, &after], Elsewhere::Ignored);
    let all = found
        .iter()
        .filter_map(|each| Some((&after.corridors[each.corridor], each.speeds?, each.pace.as_ref()?)));
    let tested = Tested::all(all.clone().map(|(.., shift)| shift), true);
    let rows = all.zip(tested).map(|((corridor, [baseline_speed, speed], _), tested)| CorridorTrendRow {
        run: sides.run.name.clone(),
        since: sides.baseline.name.clone(),
        baseline_speed,
        speed,
        tested,
        place: corridor.into(),
    });
    Ok(rows.collect())
}
