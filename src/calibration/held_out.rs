//! Chooses how strongly to pool, and checks the result, on days that it was not made from.
//!
//! The sample is cut in two by alternate days. Each half is fitted in turn, and scored on the other by the
//! pinball loss, which is least at the true percentile.

use rayon::prelude::*;

use super::observe::{Drawn, Observed, Profile, Rules};
use super::percentile::Sorted;
use super::pooling::{Fit, Layout, Overall, Reading, Strength};
use super::{Choice, Coverage, HeldOut};
use crate::travel_times::MINUTES_A_DAY;

/// The strengths that are tried, in trips. The last still lets a very busy pair speak for itself.
const LADDER: [f64; 10] = [0.1, 1.0, 3.0, 10.0, 20.0, 40.0, 80.0, 160.0, 400.0, 1000.0];
const CITY_WIDE: Strength = Strength { pair: 1e12, zone: 1e12 };
/// The loss is flat near its least, where a stronger pooling gives much steadier alphas for very little.
const FOR_STEADINESS: f64 = 0.1;
/// With fewer trips than this, a share of them says nothing.
const FEWEST_TRIPS: usize = 100;

/// Some of one pair's trips.
pub(super) struct Part {
    pub values: Sorted,
    /// The sums of the logarithms of the first none, one, two and so on.
    sums: Vec<f64>,
}

impl Part {
    fn new(values: Vec<f32>) -> Self {
        let values = Sorted::new(values);
        let mut sum = 0.0;
        let sums = [0.0].into_iter().chain(values.values().map(|value| {
            sum += value.ln();
            sum
        }));
        Self { sums: sums.collect(), values }
    }

    /// The pinball loss of `log` as their `percent`th percentile.
    fn loss(&self, log: f64, percent: f64) -> f64 {
        let all = self.values.len();
        let below = self.values.count_up_to(log.exp());
        let over = self.sums[all] - self.sums[below] - (all - below) as f64 * log;
        let under = below as f64 * log - self.sums[below];
        (percent * over + (100.0 - percent) * under) / 100.0
    }
}

/// The two halves of a study's sample. Each array here is by half, and then by pair.
pub(super) struct Halves<'a> {
    layout: &'a Layout,
    observed: &'a [Observed],
    pooling: Choice,
    by_day: bool,
    parts: [Vec<Part>; 2],
    pub profiles: [Vec<Profile>; 2],
    /// The logarithm of each pair's median, pooled. The other quantities are offsets from it.
    centres: [Vec<f64>; 2],
}

impl<'a> Halves<'a> {
    /// Also gives the strength for the centres.
    pub fn new(
        layout: &'a Layout,
        observed: &'a [Observed],
        rules: &Rules,
        pooling: Choice,
        centre: Overall,
    ) -> (Self, Strength) {
        let all = || observed.iter().flat_map(|pair| &pair.sample);
        let odd = all().filter(|drawn| half_of(drawn, true) == 1).count();
        let by_day = (1..9).contains(&(10 * odd / all().count().max(1)));
        let centres = [0, 1].map(|_| vec![0.0; observed.len()]);
        let mut halves = Self {
            layout,
            observed,
            pooling,
            by_day,
            parts: [vec![], vec![]],
            profiles: [vec![], vec![]],
            centres,
        };
        halves.parts = halves.parts_where(|_| true);
        halves.profiles = halves
            .parts
            .each_ref()
            .map(|parts| parts.par_iter().map(|part| rules.profile(&part.values)).collect());
        let readings = halves.readings(|profile| profile.centre);
        let strength = halves.strength(&readings, &halves.parts, 50.0, centre, 0.0);
        halves.centres = halves.predictions(&readings, centre, strength);
        (halves, strength)
    }

    pub fn parts_where(&self, wanted: impl Fn(&Drawn) -> bool + Sync) -> [Vec<Part>; 2] {
        [0, 1].map(|half| {
            let is_in = |drawn: &&Drawn| half_of(drawn, self.by_day) == half && wanted(drawn);
            self.observed
                .par_iter()
                .map(|pair| Part::new(pair.sample.iter().filter(is_in).map(|drawn| drawn.value).collect()))
                .collect()
        })
    }

    fn readings(&self, reading: impl Fn(&Profile) -> Option<Reading>) -> [Vec<Option<Reading>>; 2] {
        self.profiles.each_ref().map(|profiles| profiles.iter().map(&reading).collect())
    }

    /// The logarithm of the percentile that each half expects of each pair.
    fn predictions(
        &self,
        readings: &[Vec<Option<Reading>>; 2],
        overall: Overall,
        strength: Strength,
    ) -> [Vec<f64>; 2] {
        [0, 1].map(|half| {
            let fit = Fit::new(self.layout, &readings[half], overall, strength);
            let pairs = self.layout.places.iter().zip(&readings[half]).zip(&self.centres[half]);
            pairs.map(|((&place, &reading), centre)| centre + fit.value(place, reading)).collect()
        })
    }

    /// The strongest pooling at which each half's `readings` foretell the other's `parts` all but best.
    pub fn best_strength(
        &self,
        readings: &[Vec<Option<Reading>>; 2],
        parts: &[Vec<Part>; 2],
        percent: f64,
        overall: Overall,
    ) -> Strength {
        self.strength(readings, parts, percent, overall, FOR_STEADINESS)
    }

    /// It gives up the share `sacrifice` of what the best strength gains over one city-wide value.
    fn strength(
        &self,
        readings: &[Vec<Option<Reading>>; 2],
        parts: &[Vec<Part>; 2],
        percent: f64,
        overall: Overall,
        sacrifice: f64,
    ) -> Strength {
        let strength = |[pair, zone]: [usize; 2]| match self.pooling {
            Choice::Given(trips) if trips > 0 => Strength { pair: trips as f64, zone: LADDER[zone] },
            _ => Strength { pair: LADDER[pair], zone: LADDER[zone] },
        };
        let loss_at = |strength: Strength| {
            let predicted = self.predictions(readings, overall, strength);
            (0..2)
                .flat_map(|half| predicted[half].iter().zip(&parts[1 - half]))
                .map(|(&log, part)| part.loss(log, percent))
                .sum::<f64>()
        };
        let mut known = [[None; LADDER.len()]; LADDER.len()];
        let mut loss =
            |rungs: [usize; 2]| *known[rungs[0]][rungs[1]].get_or_insert_with(|| loss_at(strength(rungs)));
        // Downhill from the middle, one rung at a time.
        let mut best = [5_usize; 2];
        loop {
            let [pair, zone] = best;
            let around = [
                [pair + 1, zone],
                [pair.wrapping_sub(1), zone],
                [pair, zone + 1],
                [pair, zone.wrapping_sub(1)],
            ];
            let least = loss(best);
            match around
                .into_iter()
                .find(|&next| next.iter().all(|&rung| rung < LADDER.len()) && loss(next) < least - 1e-6)
            {
                Some(next) => best = next,
                None => break,
            }
        }
        let enough = loss(best) + sacrifice * (loss_at(CITY_WIDE) - loss(best)).max(0.0);
        while best[0] + 1 < LADDER.len() && loss([best[0] + 1, best[1]]) <= enough {
            best[0] += 1;
        }
        strength(best)
    }

    /// The strength for the offset of the percentile at `place` among the rules'.
    pub fn offset_strength(&self, place: usize, percent: f64, overall: Overall) -> Strength {
        // Nothing foretells an extreme, so it takes the strength that suits the percentile near it.
        self.best_strength(
            &self.readings(|profile| profile.offsets[place]),
            &self.parts,
            percent.clamp(1.0, 99.0),
            overall,
        )
    }

    /// Scores free flow and each threshold. `offsets` has, for each, what was fitted on all the trips.
    pub fn check(&self, rules: &Rules, offsets: &[(Overall, Strength)]) -> Option<HeldOut> {
        let mut losses = [0.0; 3];
        let mut scored = 0;
        let mut coverage = Vec::new();
        for (place, (&percent, &(overall, strength))) in rules.percents.iter().zip(offsets).enumerate() {
            let readings = self.readings(|profile| profile.offsets[place]);
            let pooled = self.predictions(&readings, overall, strength);
            // For thin pairs and then thick ones: the trips inside, and all.
            let mut counts = [[0; 2]; 2];
            for half in 0..2 {
                let city = Fit::new(self.layout, &readings[half], overall, CITY_WIDE).city;
                for (pair, (part, profile)) in
                    self.parts[1 - half].iter().zip(&self.profiles[half]).enumerate()
                {
                    let count = &mut counts[usize::from(self.observed[pair].trips >= rules.min_trips)];
                    *count = [
                        count[0] + part.values.count_up_to(pooled[half][pair].exp()),
                        count[1] + part.values.len(),
                    ];
                    if profile.centre.is_some() {
                        let rivals = [
                            pooled[half][pair],
                            profile.literal[place].ln(),
                            self.centres[half][pair] + city,
                        ];
                        losses
                            .iter_mut()
                            .zip(rivals)
                            .for_each(|(loss, log)| *loss += part.loss(log, percent));
                        scored += part.values.len();
                    }
                }
            }
            let [thin, thick] =
                counts.map(|[inside, all]| (all >= FEWEST_TRIPS).then(|| 100.0 * inside as f64 / all as f64));
            coverage.push(Coverage { nominal: percent, thin, thick });
        }
        let [loss, loss_unpooled, loss_city_wide] = losses.map(|loss| loss / scored as f64);
        (scored >= FEWEST_TRIPS * rules.percents.len()).then_some(HeldOut {
            by_day: self.by_day,
            coverage,
            loss,
            loss_unpooled,
            loss_city_wide,
        })
    }
}

/// A week has an odd number of days, so each day of the week falls in both halves.
fn half_of(drawn: &Drawn, by_day: bool) -> usize {
    if by_day {
        drawn.minute.div_euclid(MINUTES_A_DAY).rem_euclid(2) as usize
    } else {
        (drawn.lot % 2) as usize
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_loss_is_the_pinball_loss() {
        let values = [1.0_f32, 2.0, 4.0, 8.0];
        for (guess, percent) in [(0.5_f64, 50.0), (3.0, 80.0), (9.0, 5.0)] {
            let each = values
                .map(|value| (f64::from(value) / guess).ln())
                .map(|miss| miss * (percent / 100.0 - f64::from(miss < 0.0)));
            assert!(
                (Part::new(values.to_vec()).loss(guess.ln(), percent) - each.iter().sum::<f64>()).abs()
                    < 1e-12
            );
        }
    }
}
