//! A study's trips and tracks on each side of a date.

use super::Event;
use crate::analysis::cases::City;
use crate::analysis::change::{Corridor, CorridorDays, MIN_DAYS};
use crate::analysis::speeds::{CitySpeeds, Evidence};
use crate::base::progress::Monitor;
use crate::city::zones::Zoning;
use crate::observed::calibration::Sample;
use crate::observed::matching::Matching;
use crate::observed::travel_times::{Calendar, Date};
use crate::study::Study;
use crate::{Error, Result, Warning};

impl Study {
    pub(super) fn either_side(&self, event: &Event) -> Result<[Self; 2]> {
        if usize::from(event.days) < MIN_DAYS {
            return Err(Error::setting(
                format!("each side needs {MIN_DAYS} days, to show how days differ"),
                "Give more as --days",
            ));
        }
        let (day, days) = (Date(event.date).day(), i32::from(event.days));
        let side = |first: i32, last: i32| {
            let study = self.between("", Date::of_day(first)?, Date::of_day(last)?);
            (study.file.periods.from <= study.file.periods.to).then_some(study)
        };
        let both = side(day - days, day - 1).zip(side(day, day + days - 1)).ok_or_else(|| {
            let problem = format!("the study has no dates on one side of {}", event.date);
            Error::setting(problem, "Check the date, and `from` and `to` under [periods]")
        })?;
        Ok(both.into())
    }

    pub(super) fn samples_by_side(
        &self,
        sides: [&Self; 2],
        zoning: &Zoning,
        monitor: Monitor,
    ) -> Result<[Sample; 2]> {
        let whole = self.gather(zoning, false, monitor)?;
        let sample = |side: &Self| {
            let days = Calendar::new(&side.file.periods)?.days;
            if !whole.ingested.travel_times.days().any(|day| days.contains(&day)) {
                return Ok(Sample::default());
            }
            Ok(Sample::of(
                &side.calibrated(side.part_of(&whole, zoning, monitor)?, zoning, monitor)?.calibration,
            ))
        };
        Ok([sample(sides[0])?, sample(sides[1])?])
    }

    /// None if no track is on a road. No corridor has links that are both `named` and not.
    pub(super) fn corridors_by_side(
        &self,
        sides: [&Self; 2],
        city: City,
        named: &[usize],
        warnings: &mut Vec<Warning>,
        monitor: Monitor,
    ) -> Result<Option<[CorridorDays; 2]>> {
        let tracks = self.tracks(city.network, monitor)?;
        if tracks.is_empty() {
            return Ok(None);
        }
        let (matching, stored) = (&Matching::new(city.network, false), tracks.stored.as_ref());
        matching.check().map_err(|error| city.network.locate(error))?;
        warnings.extend(self.match_files(&tracks.files(), matching, monitor)?.1);
        matching.correct_positions()?;
        let calendar = &Calendar::new(&self.file.periods)?;
        let Some(paces) = CitySpeeds::paces(Evidence { matching, table: None, stored, calendar })? else {
            return Ok(None);
        };
        let corridors = Corridor::all(city, named);
        let of_side = |side: &Self| {
            let evidence =
                Evidence { matching, table: None, stored, calendar: &Calendar::new(&side.file.periods)? };
            CorridorDays::new(corridors.clone(), evidence, |link, period| paces.of(link, period), true)
        };
        Ok(Some([of_side(sides[0])?, of_side(sides[1])?]))
    }
}
