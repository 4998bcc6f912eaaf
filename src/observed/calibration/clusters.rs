//! Clusters in one dimension: K-means through linfa, with guards for the inputs that it cannot take, and fuzzy c-means.

use linfa::DatasetBase;
use linfa::traits::Fit;
use linfa_clustering::KMeans;
use ndarray::{Array1, Axis};
use rand::SeedableRng;
use rand_xoshiro::Xoshiro256Plus;

use super::{CalibrationSettings, Clustering};
use crate::{Error, Result};

/// K-means restarts until it has seen about this many values, within these limits.
const RESTART_BUDGET: usize = 20_000;
const MIN_RESTARTS: usize = 5;
const MAX_RESTARTS: usize = 100;
/// linfa stops when the centres move less than this.
const K_MEANS_TOLERANCE: f64 = 1e-4;
/// Fuzzy c-means stops when no centre moves by this share of itself.
const FUZZY_TOLERANCE: f64 = 1e-9;
const MAX_ITERATIONS: usize = 1000;
/// It keeps the membership finite for a value that equals a centre.
const MIN_SQUARED_DISTANCE: f64 = 1e-100;

/// Restarts are cheap for a few dozen periods, and needless for a city's trips.
fn restarts(values: usize) -> usize {
    (RESTART_BUDGET / values).clamp(MIN_RESTARTS, MAX_RESTARTS)
}

/// The centres of up to `count` clusters of `sorted`, rising. There are fewer if it has fewer values.
pub(super) fn centres(sorted: &[f64], count: usize, settings: &CalibrationSettings) -> Result<Vec<f64>> {
    let centres = k_means(sorted, count, settings.seed)?;
    Ok(if settings.clustering == Clustering::Fuzzy { fuzzy_c_means(sorted, centres) } else { centres })
}

fn k_means(sorted: &[f64], count: usize, seed: u64) -> Result<Vec<f64>> {
    // linfa panics on no values, and repeats a centre when it has too few different ones.
    let distinct: Vec<f64> = sorted.chunk_by(|a, b| a == b).map(|equal| equal[0]).take(count + 1).collect();
    if distinct.len() <= count {
        return Ok(distinct);
    }
    let values = DatasetBase::from(Array1::from(sorted.to_vec()).insert_axis(Axis(1)));
    let model = KMeans::params_with_rng(count, Xoshiro256Plus::seed_from_u64(seed))
        .n_runs(restarts(sorted.len()))
        .tolerance(K_MEANS_TOLERANCE)
        .fit(&values)
        .map_err(|cause| {
            Error::new(
                format!("the states could not be found: {cause}"),
                "Ask for fewer `states` under [calibration]",
            )
            .caused_by(cause)
        })?;
    let mut centres: Vec<f64> = model.centroids().iter().copied().collect();
    centres.sort_by(f64::total_cmp);

    // linfa stops near the centres, and counts each old centre as one more member. Lloyd's algorithm, from
    // its clusters, makes each centre the exact mean of its members.
    for _ in 0..MAX_ITERATIONS {
        let clusters = sorted.chunk_by(|&a, &b| nearest(&centres, a) == nearest(&centres, b));
        let means: Vec<f64> =
            clusters.map(|members| members.iter().sum::<f64>() / members.len() as f64).collect();
        if means == centres {
            break;
        }
        centres = means;
    }
    Ok(centres)
}

/// The index among rising `centres` of the one nearest to `value`.
pub(super) fn nearest(centres: &[f64], value: f64) -> usize {
    centres.array_windows().take_while(|[low, high]| value - low > high - value).count()
}

/// Bezdek's method, with the usual fuzziness of 2, from the K-means `centres`.
fn fuzzy_c_means(values: &[f64], mut centres: Vec<f64>) -> Vec<f64> {
    for _ in 0..MAX_ITERATIONS {
        let mut sums = vec![(0.0, 0.0); centres.len()];
        for &value in values {
            for ((sum, weight), share) in sums.iter_mut().zip(memberships(&centres, value)) {
                *sum += share * share * value;
                *weight += share * share;
            }
        }
        let before = std::mem::replace(&mut centres, sums.iter().map(|(sum, weight)| sum / weight).collect());
        if centres.iter().zip(before).all(|(now, before)| (now - before).abs() < FUZZY_TOLERANCE * now) {
            break;
        }
    }
    centres.sort_by(f64::total_cmp);
    centres
}

/// How far `value` belongs to each centre. The shares add up to 1.
pub(super) fn memberships(centres: &[f64], value: f64) -> impl Iterator<Item = f64> {
    let nearness = move |centre: &f64| ((value - centre).powi(2) + MIN_SQUARED_DISTANCE).recip();
    let sum: f64 = centres.iter().map(nearness).sum();
    centres.iter().map(move |centre| nearness(centre) / sum)
}

/// Rousseeuw's mean silhouette, from -1 to 1: how much nearer each value is to its own cluster than to the next.
pub(super) fn silhouette(sorted: &[f64], centres: &[f64]) -> f64 {
    let clusters: Vec<&[f64]> =
        sorted.chunk_by(|&a, &b| nearest(centres, a) == nearest(centres, b)).collect();
    let distances =
        |cluster: &[f64], value: f64| cluster.iter().map(|other| (other - value).abs()).sum::<f64>();
    let mut sum = 0.0;
    for (index, cluster) in
        clusters.iter().enumerate().filter(|(_, cluster)| cluster.len() > 1 && clusters.len() > 1)
    {
        for &value in *cluster {
            let own = distances(cluster, value) / (cluster.len() - 1) as f64;
            let neighbours =
                [index.wrapping_sub(1), index + 1].into_iter().filter_map(|other| clusters.get(other));
            let next = neighbours
                .map(|other| distances(other, value) / other.len() as f64)
                .fold(f64::INFINITY, f64::min);
            sum += (next - own) / next.max(own);
        }
    }
    sum / sorted.len() as f64
}

#[cfg(test)]
mod tests {
    use rand::Rng;

    use super::*;

    fn squares(values: &[f64]) -> f64 {
        let mean = values.iter().sum::<f64>() / values.len() as f64;
        values.iter().map(|value| (value - mean).powi(2)).sum()
    }

    /// The best clusters of sorted values are runs of them, so dynamic programming finds the least sum of squares.
    fn exact_optimum(sorted: &[f64], count: usize) -> f64 {
        let mut least: Vec<f64> =
            (0..=sorted.len()).map(|end| if end == 0 { 0.0 } else { f64::INFINITY }).collect();
        for _ in 0..count {
            let ending_at = |end: usize| {
                (0..end).map(|start| least[start] + squares(&sorted[start..end])).fold(least[end], f64::min)
            };
            least = (0..=sorted.len()).map(ending_at).collect();
        }
        least[sorted.len()]
    }

    #[test]
    fn k_means_reaches_the_exact_optimum() {
        for seed in 0..16 {
            let mut random = Xoshiro256Plus::seed_from_u64(seed);
            let count = 2 + seed as usize % 4;
            let mut values: Vec<f64> =
                (0..48).map(|_| 1.0 + random.gen_range(0.0_f64..1.2).powi(1 + seed as i32 % 3)).collect();
            values.sort_by(f64::total_cmp);
            let centres = k_means(&values, count, 1).unwrap();
            let found: f64 =
                values.iter().map(|&value| (value - centres[nearest(&centres, value)]).powi(2)).sum();
            assert!(found <= exact_optimum(&values, count) + 1e-12, "seed {seed}");
        }
    }

    #[test]
    fn fuzzy_centres_minimise_bezdeks_objective() {
        let values = [1.0, 1.1, 1.3, 1.6, 2.0, 2.1, 2.5];
        let objective = |centres: &[f64]| {
            values
                .iter()
                .map(|value| centres.iter().map(|centre| (value - centre).powi(-2)).sum::<f64>().recip())
                .sum::<f64>()
        };
        let found = fuzzy_c_means(&values, vec![1.25, 2.2]);
        let grid = || (0..300).map(|step| 1.0 + 0.005 * f64::from(step));
        assert!(grid().all(|low| grid().all(|high| objective(&found) <= objective(&[low, high]))));
    }

    #[test]
    fn the_silhouette_follows_its_definition() {
        let expected = (1.0 - 1.0 / 4.5 + 1.0 - 1.0 / 3.5) / 2.0;
        assert!((silhouette(&[1.0, 2.0, 5.0, 6.0], &[1.5, 5.5]) - expected).abs() < 1e-12);
    }

    #[test]
    fn finds_the_means_of_clear_clusters() {
        let found = k_means(&[1.0, 1.25, 1.5, 4.0, 5.0, 9.0], 3, 1).unwrap();
        assert_eq!(found, [1.25, 4.5, 9.0]);
        assert_eq!([0.0, 2.8, 2.9, 100.0].map(|value| nearest(&found, value)), [0, 0, 1, 2]);
    }

    #[test]
    fn too_few_values_give_fewer_centres() {
        assert_eq!(k_means(&[2.0, 2.0, 2.0, 3.0], 3, 1).unwrap(), [2.0, 3.0]);
        assert!(k_means(&[], 3, 1).unwrap().is_empty());
    }
}
