//! The fleet's passes by corridor, date and time of day, and the change in each corridor's pace and traffic.

use std::collections::{BTreeMap, HashMap, HashSet};

use rayon::prelude::*;

use super::ratios::{Cell, Noise, ratio_shift};
use super::shift::Shift;
use crate::Result;
use crate::analysis::cases::{City, Stretch};
use crate::analysis::speeds::{Evidence, Sum};
use crate::observed::travel_times::MINUTES_A_DAY;

/// The hours at which the parts of a day start. Single hours would mostly have too few vehicles to be shown.
pub(crate) const BAND_HOURS: [u8; 5] = [0, 6, 10, 16, 20];
/// They are shorter than those of the observed streets, so that one block's change shows.
const CORRIDOR_KM: f64 = 0.5;
/// A corridor's pace is tested only if each side has so many passes of its whole length.
const MIN_PASSES: f64 = 20.0;

/// A stretch of one street. The network alone sets them, so every month has the same.
#[derive(Clone)]
pub(crate) struct Corridor {
    pub title: String,
    /// Their indices in the network, if that is at hand.
    pub links: Vec<usize>,
    /// The same links' ids.
    pub ids: String,
    pub km: f64,
    pub shape: Vec<[f64; 2]>,
}

#[derive(Clone, Copy)]
pub(crate) struct CorridorDay {
    pub corridor: u32,
    /// From 1970.
    pub day: i32,
    /// The index of its part of the day.
    pub band: u8,
    pub km: f64,
    pub seconds: f64,
}

pub(crate) struct CorridorDays {
    pub corridors: Vec<Corridor>,
    /// In order of corridor, day and band.
    pub cells: Vec<CorridorDay>,
    pub day_types: BTreeMap<i32, String>,
}

/// Whether a pace is taken as it is, or against that of the corridors which are not left out, at the same time on the same day.
#[derive(Clone, Copy)]
pub(crate) enum Elsewhere<'a> {
    Ignored,
    /// By corridor.
    AllBut(&'a [bool]),
}

pub(crate) struct CorridorShift {
    /// Its index in the run.
    pub corridor: usize,
    /// In km/h, by side.
    pub speeds: Option<[f64; 2]>,
    pub pace: Option<Shift>,
    /// The fleet's passes of its whole length on a day, by side, if the fleet drove as far elsewhere on both.
    pub passes: Option<[f64; 2]>,
    pub traffic: Option<Shift>,
}

impl Corridor {
    /// Every road is in one. No corridor has links both of `apart` and not.
    pub fn all(city: City, apart: &[usize]) -> Vec<Self> {
        let network = city.network;
        let (junctions, keys) = (network.junctions(), network.link_keys());
        let mut seeds = Vec::from_iter((0..keys.len()).filter(|&link| !network.is_connector(link)));
        seeds.sort_by_key(|&link| keys[link]);
        let (mut free, apart) =
            (HashSet::<usize>::from_iter(seeds.iter().copied()), HashSet::<&usize>::from_iter(apart));
        let corridor = |seed: usize| {
            free.remove(&seed).then_some(())?;
            let joins = |link: usize| apart.contains(&link) == apart.contains(&seed);
            let stretch = Stretch::through(city, &junctions, seed, &mut free, CORRIDOR_KM, joins);
            let mut shape =
                Vec::from_iter(stretch.links.iter().filter_map(|&link| network.shape(link)).flatten());
            shape.dedup();
            let (title, km) = (stretch.title(), stretch.km.unwrap_or(0.0));
            let ids =
                Vec::from_iter(stretch.links.iter().map(|&link| network.links()[link].id.as_str())).join(" ");
            Some(Self { title, ids, km, shape, links: stretch.links })
        };
        seeds.into_iter().filter_map(corridor).collect()
    }

    /// The two directions of a two-way link have one id, and start at different points.
    fn key(&self) -> (&str, Option<[i64; 2]>) {
        (&self.ids, self.shape.first().map(|point| point.map(|each| (each * 1e5).round() as i64)))
    }
}

impl CorridorDays {
    /// `pace` is as in [`Evidence::each_pass`]. A cell of under three vehicles is kept only if it `has_thin` cells, and
    /// then only in a corridor that three vehicles drove.
    pub fn new(
        corridors: Vec<Corridor>,
        evidence: Evidence,
        pace: impl Fn(usize, usize) -> f32,
        has_thin: bool,
    ) -> Result<Self> {
        let mut of_links = vec![None; evidence.matching.metres.len()];
        for (index, corridor) in corridors.iter().enumerate() {
            corridor.links.iter().for_each(|&link| of_links[link] = Some(index));
        }
        let mut sums = vec![BTreeMap::<(i32, u8), Sum>::new(); corridors.len()];
        let calendar = evidence.calendar;
        evidence.each_pass(pace, |link, when, pass| {
            if let Some((corridor, minute)) = of_links[link].zip(when.minute) {
                let hour = (minute.rem_euclid(MINUTES_A_DAY) / 60) as u8;
                let band = BAND_HOURS.partition_point(|&start| start <= hour) as u8 - 1;
                sums[corridor].entry((minute.div_euclid(MINUTES_A_DAY), band)).or_default().add(&pass);
            }
        })?;
        let (mut cells, mut day_types) = (Vec::new(), BTreeMap::new());
        for (corridor, own) in (0..).zip(sums) {
            let mut all = Sum::default();
            own.values().for_each(|sum| all.add(sum));
            for ((day, band), sum) in
                own.into_iter().filter(|(_, sum)| sum.is_shown() || (has_thin && all.is_shown()))
            {
                if let Some(periods) = calendar.periods_of_day(day).filter(|_| calendar.days.contains(&day)) {
                    day_types
                        .entry(day)
                        .or_insert_with(|| calendar.periods()[periods.start].day_type().to_owned());
                    cells.push(CorridorDay {
                        corridor,
                        day,
                        band,
                        km: sum.metres / 1000.0,
                        seconds: sum.seconds,
                    });
                }
            }
        }
        Ok(Self { corridors, cells, day_types })
    }

    /// The same with the corridors that are `joined` as one, and no others.
    pub fn joined(&self, joined: &[bool], title: &str) -> Self {
        let mut sums = BTreeMap::<(u32, i32, u8), [f64; 2]>::new();
        for cell in &self.cells {
            let [km, seconds] =
                sums.entry((u32::from(!joined[cell.corridor as usize]), cell.day, cell.band)).or_default();
            (*km, *seconds) = (*km + cell.km, *seconds + cell.seconds);
        }
        let corridor = |is_joined: bool| {
            let own = || {
                self.corridors
                    .iter()
                    .zip(joined)
                    .filter(move |(_, own)| **own == is_joined)
                    .map(|(each, _)| each)
            };
            Corridor {
                title: if is_joined { title.to_owned() } else { String::new() },
                links: own().flat_map(|each| each.links.clone()).collect(),
                ids: Vec::from_iter(own().filter(|_| is_joined).map(|each| each.ids.as_str())).join(" "),
                km: own().map(|each| each.km).sum(),
                shape: Vec::new(),
            }
        };
        let cell = |((corridor, day, band), [km, seconds]): (_, [f64; 2])| CorridorDay {
            corridor,
            day,
            band,
            km,
            seconds,
        };
        Self {
            corridors: vec![corridor(true), corridor(false)],
            cells: sums.into_iter().map(cell).collect(),
            day_types: self.day_types.clone(),
        }
    }

    fn of(&self, corridor: usize) -> &[CorridorDay] {
        let end = |limit: usize| self.cells.partition_point(|cell| (cell.corridor as usize) < limit);
        &self.cells[end(corridor)..end(corridor + 1)]
    }

    /// Each corridor that both sides have, and either has passes of. Traffic is tested only against `elsewhere`, which needs the
    /// same corridors on both sides, and their thin cells.
    pub fn shifts(sides: [&Self; 2], elsewhere: Elsewhere) -> Vec<CorridorShift> {
        let [baseline, run] = sides;
        let earlier: HashMap<_, usize> = baseline.corridors.iter().map(Corridor::key).zip(0..).collect();
        let rest = match elsewhere {
            Elsewhere::Ignored => None,
            Elsewhere::AllBut(left_out) => Some(Rest::new(sides, left_out)),
        };
        let shift = |(index, corridor): (usize, &Corridor)| {
            let own = [baseline.of(*earlier.get(&corridor.key())?), run.of(index)];
            (corridor.km > 0.0 && own.iter().any(|cells| !cells.is_empty())).then_some(())?;
            let stratum = |side: usize, day: i32, band: u8| (sides[side].day_types.get(&day), band);
            let paces = |rest: Option<&Rest>| {
                let cells = (0..2).flat_map(|side| own[side].iter().map(move |cell| (side, cell)));
                let cells = cells.filter_map(|(side, &CorridorDay { day, band, km, seconds, .. })| {
                    let slowness =
                        rest.map_or(Some(1.0), |rest| rest.0[side].get(&(day, band)).map(Totals::slowness))?;
                    let (stratum, noise) =
                        (stratum(side, day, band), Noise::Passes((km / corridor.km).max(1.0)));
                    Some(Cell { side, day, stratum, top: seconds, bottom: km * slowness, noise })
                });
                let is_thick = |cells: &&[CorridorDay]| {
                    cells.iter().map(|cell| cell.km).sum::<f64>() >= MIN_PASSES * corridor.km
                };
                own.iter().all(is_thick).then(|| ratio_shift(&Vec::from_iter(cells))).flatten()
            };
            let traffic = rest.as_ref().and_then(|rest| {
                let cells = (0..2).flat_map(|side| rest.0[side].iter().map(move |each| (side, each)));
                let cells = cells.map(|(side, (&(day, band), totals))| {
                    let found = own[side].binary_search_by_key(&(day, band), |cell| (cell.day, cell.band));
                    let top = found.map_or(0.0, |at| own[side][at].km / corridor.km);
                    Cell {
                        side,
                        day,
                        stratum: stratum(side, day, band),
                        top,
                        bottom: totals.km,
                        noise: Noise::Poisson,
                    }
                });
                let km_a_day =
                    rest.0[0].values().map(|totals| totals.km).sum::<f64>() / baseline.day_types.len() as f64;
                ratio_shift(&Vec::from_iter(cells))
                    .map(|found| (found.ratios.map(|share| share * km_a_day), found.shift))
            });
            let (passes, traffic) = traffic.unzip();
            let plain = paces(None);
            let speeds = plain.as_ref().map(|found| found.ratios.map(|pace| 3600.0 / pace));
            let pace = rest.as_ref().map_or(plain, |rest| paces(Some(rest))).map(|found| found.shift);
            Some(CorridorShift { corridor: index, speeds, pace, passes, traffic })
        };
        run.corridors.par_iter().enumerate().filter_map(shift).collect()
    }
}

#[derive(Default)]
struct Totals {
    km: f64,
    seconds: f64,
    /// At each corridor's usual pace in that part of the day.
    usual_seconds: f64,
}

impl Totals {
    fn slowness(&self) -> f64 {
        self.seconds / self.usual_seconds
    }
}

/// The rest of the city: by side, and then by day and band.
struct Rest([BTreeMap<(i32, u8), Totals>; 2]);

impl Rest {
    fn new(sides: [&CorridorDays; 2], left_out: &[bool]) -> Self {
        let cells = |side: usize| sides[side].cells.iter().filter(|cell| !left_out[cell.corridor as usize]);
        let mut usual = vec![[[0.0; 2]; BAND_HOURS.len()]; left_out.len()];
        for cell in cells(0).chain(cells(1)) {
            let [km, seconds] = &mut usual[cell.corridor as usize][usize::from(cell.band)];
            (*km, *seconds) = (*km + cell.km, *seconds + cell.seconds);
        }
        Self([0, 1].map(|side| {
            let mut all = BTreeMap::<_, Totals>::new();
            for cell in cells(side).filter(|cell| cell.km > 0.0) {
                let [km, seconds] = usual[cell.corridor as usize][usize::from(cell.band)];
                let totals = all.entry((cell.day, cell.band)).or_default();
                totals.km += cell.km;
                totals.seconds += cell.seconds;
                totals.usual_seconds += cell.km * seconds / km;
            }
            all
        }))
    }
}
