//! What a regression knows of a link's traffic: its capacity, its class, whether it is one-way, and any passes.

use std::collections::{HashMap, HashSet};

use super::ridge::Prior;
use crate::Network;
use crate::base::stats::{median, numbered};

/// A link's surroundings are the 5 by 5 cells of this size around it: about 700 m each way.
const CELL_METRES: f64 = 280.0;
/// Of each coefficient.
const DEVIATION: f64 = 0.5;

pub(crate) struct Predictors {
    /// By link: the logarithms of its passes in all hours, its capacity and the passes around it, and 1 if it is one-way.
    values: Vec<[f64; 4]>,
    /// By link. One with no limit has the median.
    pub capacities: Vec<f64>,
    classes: Vec<usize>,
}

/// By link: the metres that the fleet drove around it.
fn surroundings(network: &Network, driven: &[f64]) -> Vec<f64> {
    let latitude = median((0..driven.len()).filter_map(|link| Some(network.middle(link)?[1]))).unwrap_or(0.0);
    let cell = |link: usize| {
        let [lon, lat] = network.middle(link).unwrap_or_default();
        [lon * latitude.to_radians().cos(), lat]
            .map(|degrees| (degrees * 111_195.0 / CELL_METRES).floor() as i32)
    };
    let mut cells = HashMap::<[i32; 2], f64>::new();
    driven.iter().enumerate().for_each(|(link, metres)| *cells.entry(cell(link)).or_default() += metres);
    let around = |[x, y]: [i32; 2]| {
        (0..25).filter_map(|step| cells.get(&[x + step % 5 - 2, y + step / 5 - 2])).sum::<f64>()
    };
    let sums: HashMap<[i32; 2], f64> = cells.keys().map(|&cell| (cell, around(cell))).collect();
    (0..driven.len()).map(|link| sums[&cell(link)]).collect()
}

impl Predictors {
    /// `passes` are by link: its whole passes in all hours. So are `metres`.
    pub fn new(network: &Network, passes: &[f64], metres: &[f64]) -> Self {
        let given = || network.links().iter().map(|link| link.capacity);
        let usual = median(given().filter(|&capacity| capacity > 0.0)).unwrap_or(1.0);
        let capacities: Vec<f64> =
            given().map(|capacity| if capacity.is_normal() { capacity } else { usual }).collect();
        let around = surroundings(
            network,
            &Vec::from_iter(passes.iter().zip(metres).map(|(passes, metres)| passes * metres)),
        );
        let joined: HashSet<[u32; 2]> = network.ends.iter().copied().collect();
        let values = network.ends.iter().enumerate().map(|(link, &[tail, head])| {
            let is_one_way = !joined.contains(&[head, tail]);
            [passes[link].ln_1p(), capacities[link].ln(), (around[link] + 1000.0).ln(), f64::from(is_one_way)]
        });
        let classes = numbered(network.links().iter().map(|link| link.class.as_deref()));
        Self { values: values.collect(), capacities, classes }
    }

    /// Those of the `intercept`, the four predictors and the classes. `powers` are the centres for the passes and the capacity.
    pub fn priors(&self, intercept: Prior, powers: [f64; 2]) -> Vec<Prior> {
        let about = |mean| Prior { mean, deviation: DEVIATION };
        let mut priors = vec![intercept, about(powers[0]), about(powers[1])];
        priors.resize(5 + self.classes.iter().max().map_or(0, |most| most + 1), about(0.0));
        priors
    }

    /// For any link: the index of each coefficient, with its multiplier. They are centred on the `counted` links.
    pub fn terms(&self, counted: &[usize]) -> impl Fn(usize) -> [(usize, f64); 6] + Copy + use<'_> {
        let mean = |term: usize| {
            counted.iter().map(|&link| self.values[link][term]).sum::<f64>() / counted.len() as f64
        };
        let centres = [0, 1, 2, 3].map(mean);
        move |link| {
            let [passes, capacity, around, one_way] =
                [0, 1, 2, 3].map(|term| self.values[link][term] - centres[term]);
            [(0, 1.0), (1, passes), (2, capacity), (3, around), (4, one_way), (5 + self.classes[link], 1.0)]
        }
    }
}
