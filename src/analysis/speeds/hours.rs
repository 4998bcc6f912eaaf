//! Each link's sums by date and hour, for a store.

use std::collections::{BTreeMap, HashMap};

use super::CitySpeeds;
use super::sums::{Evidence, Sum};
use crate::Result;
use crate::observed::matching::Matching;
use crate::observed::store::LinkHour;
use crate::observed::travel_times::{Calendar, Date, MINUTES_A_DAY};

/// The sums are held in memory until a month ends, or a day takes them past so many passes.
const MAX_PASSES: usize = 4_000_000;

/// Gives `take` the sums of some days at a time, each in order of link and hour.
pub(crate) fn link_hours(matching: &Matching, take: &mut dyn FnMut(&[LinkHour]) -> Result<()>) -> Result<()> {
    let mut calendar = Calendar::new(&Default::default())?;
    let whole = Evidence { matching, table: None, stored: None, calendar: &calendar };
    let Some(paces) = CitySpeeds::paces(whole)? else { return Ok(()) };
    let mut days = BTreeMap::<i32, usize>::new();
    matching.each_route(|route| {
        *days.entry(route.minute.div_euclid(MINUTES_A_DAY)).or_default() += route.links.len()
    })?;
    let month = |day: i32| {
        Date::of_day(day).map(|Date(date)| (chrono::Datelike::year(&date), chrono::Datelike::month(&date)))
    };
    while let Some((first, mut passes)) = days.pop_first() {
        let mut last = first;
        while let Some(next) =
            days.first_entry().filter(|next| month(*next.key()) == month(first) && passes < MAX_PASSES)
        {
            (last, passes) = (*next.key(), passes + next.remove());
        }
        calendar.days = first..=last;
        let mut sums = vec![BTreeMap::<i32, Sum>::new(); matching.metres.len()];
        Evidence { matching, table: None, stored: None, calendar: &calendar }.each_pass(
            |link, period| paces.of(link, period),
            |link, when, pass| {
                when.minute
                    .iter()
                    .for_each(|minute| sums[link].entry(minute.div_euclid(60)).or_default().add(&pass))
            },
        )?;
        let mut rows = Vec::new();
        for (link, hours) in (0..).zip(sums) {
            let mut ordinals = HashMap::new();
            let mut ordinal = |vehicle: u32| {
                let next = ordinals.len() as u32 + 1;
                *ordinals.entry(vehicle).or_insert(next)
            };
            rows.extend(hours.iter().map(|(&hour, sum)| sum.for_store(link, hour, &mut ordinal)));
        }
        take(&rows)?;
    }
    Ok(())
}
