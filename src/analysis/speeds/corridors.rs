//! The stretches of street on which most time is lost today, each with its grade and its day.

use std::collections::HashSet;

use super::StreetSpeeds;
use crate::analysis::cases::{City, Stretch};
use crate::city::network::LinkKind;

/// A corridor grows both ways from its worst link, until it is about this long.
const CORRIDOR_KM: f64 = 1.0;
/// So many of the worst have their day worked out.
const DAYS: usize = 20;
/// The Highway Capacity Manual (2010) grades an urban street by its speed over its free-flow speed. These are the shares
/// that grades A to E must exceed.
const GRADES: [(f64, char); 5] = [(0.85, 'A'), (0.67, 'B'), (0.5, 'C'), (0.4, 'D'), (0.3, 'E')];

pub(crate) struct SlowCorridor {
    pub stretch: Stretch,
    /// Its length over its time, in km/h: today, in the quiet hours, and at the network's free-flow speeds.
    pub speeds: [f64; 3],
    /// A motorway has none, since it is no urban street.
    pub grade: Option<char>,
    /// The hours that the observed vehicles lost on it, in all.
    pub fleet_delay_hours: f64,
    /// Those that all traffic loses in an hour, if there are counts.
    pub delay_hours: Option<f64>,
    /// Its speed in each period in which over half its length is shown.
    pub day: Vec<(usize, f64)>,
}

fn grade(ratio: f64) -> char {
    GRADES.into_iter().find(|(least, _)| ratio > *least).map_or('F', |(_, grade)| grade)
}

/// By falling delay. Each link that is shown today is in one.
pub(super) fn of(city: City, streets: &StreetSpeeds) -> Vec<SlowCorridor> {
    let (today, junctions) = (&streets.links.states[streets.today], city.network.junctions());
    let fleet_hours = |link: usize| {
        today[link].sum.metres / streets.metres[link] * streets.lost_seconds(link, streets.today) / 3600.0
    };
    let hours = |link: usize| streets.delay_hours(link, streets.today);
    let mut seeds: Vec<(f64, usize)> = (0..today.len())
        .filter(|&link| today[link].sum.is_shown())
        .map(|link| (hours(link).unwrap_or(fleet_hours(link)), link))
        .collect();
    seeds.sort_by(|a, b| b.0.total_cmp(&a.0));
    let mut free: HashSet<usize> = seeds.iter().map(|(_, link)| *link).collect();
    let is_motorway = |link: usize| city.network.links()[link].kind == LinkKind::Motorway;
    let corridor = |(_, seed): (f64, usize)| {
        free.remove(&seed).then_some(())?;
        let joins = |link: usize| is_motorway(link) == is_motorway(seed);
        let stretch = Stretch::through(city, &junctions, seed, &mut free, CORRIDOR_KM, joins);
        let speed = |pace: &dyn Fn(usize) -> f64| streets.speed_along(&stretch.links, pace);
        let speeds = [
            speed(&|link| today[link].pace),
            speed(&|link| streets.links.quiet[link].pace),
            speed(&|link| streets.paces[link]),
        ];
        Some(SlowCorridor {
            speeds,
            grade: (!is_motorway(seed)).then(|| grade(speeds[0] / speeds[2])),
            fleet_delay_hours: stretch.links.iter().map(|&link| fleet_hours(link)).sum(),
            delay_hours: stretch.links.iter().map(|&link| hours(link)).sum(),
            day: Vec::new(),
            stretch,
        })
    };
    let mut corridors: Vec<SlowCorridor> = seeds.into_iter().filter_map(corridor).collect();
    let delay = |corridor: &SlowCorridor| corridor.delay_hours.unwrap_or(corridor.fleet_delay_hours);
    corridors.sort_by(|a, b| delay(b).total_cmp(&delay(a)));
    for SlowCorridor { stretch: Stretch { links, .. }, day, .. } in corridors.iter_mut().take(DAYS) {
        let speed = |period: usize| {
            let sign = |link: usize| if streets.in_period(link, period).sum.is_shown() { 1.0 } else { -1.0 };
            let is_shown = links.iter().map(|&link| sign(link) * streets.metres[link]).sum::<f64>() > 0.0;
            is_shown
                .then(|| (period, streets.speed_along(links, |link| streets.in_period(link, period).pace)))
        };
        day.extend((0..streets.states.len()).filter_map(speed));
    }
    corridors
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_limit_belongs_to_the_worse_grade() {
        assert_eq!(
            [1.2, 0.851, 0.85, 0.67, 0.5, 0.4, 0.301, 0.3].map(super::grade),
            ['A', 'A', 'B', 'C', 'D', 'E', 'E', 'F']
        );
    }
}
