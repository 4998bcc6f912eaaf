//! K-means in one dimension, through linfa, with its sharp edges guarded.

use linfa::DatasetBase;
use linfa::traits::Fit;
use linfa_clustering::KMeans;
use ndarray::{Array1, Axis};
use rand::SeedableRng;
use rand_xoshiro::Xoshiro256Plus;

use crate::{Error, Result};

/// Restarts are cheap for a few dozen periods, and needless for a city's trips.
fn restarts(values: usize) -> usize {
    (5000 / values).clamp(5, 100)
}

/// The centres of up to `count` clusters of `sorted`, rising. There are fewer if it has fewer values.
pub(super) fn centres(sorted: &[f64], count: usize, seed: u64) -> Result<Vec<f64>> {
    // linfa panics on no values, and repeats a centre when it has too few different ones.
    let distinct: Vec<f64> = sorted.chunk_by(|a, b| a == b).map(|equal| equal[0]).take(count + 1).collect();
    if distinct.len() <= count {
        return Ok(distinct);
    }
    let values = DatasetBase::from(Array1::from(sorted.to_vec()).insert_axis(Axis(1)));
    let model = KMeans::params_with_rng(count, Xoshiro256Plus::seed_from_u64(seed))
        .n_runs(restarts(sorted.len()))
        .tolerance(1e-4)
        .fit(&values)
        .map_err(|cause| {
            Error::new(
                format!("the states could not be found: {cause}"),
                "Ask for fewer `states` under [calibration]",
            )
        })?;
    let mut centres = super::percentile::sorted(model.centroids().iter().copied());

    // linfa stops near the centres, and counts each old centre as one more member. Finishing from its
    // clusters makes each centre the exact mean of its members.
    for _ in 0..1000 {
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

/// The place among rising `centres` of the one nearest to `value`.
pub(super) fn nearest(centres: &[f64], value: f64) -> usize {
    centres.array_windows().take_while(|[low, high]| value - low > high - value).count()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_the_means_of_clear_clusters() {
        let found = centres(&[1.0, 1.25, 1.5, 4.0, 5.0, 9.0], 3, 1).unwrap();
        assert_eq!(found, [1.25, 4.5, 9.0]);
        assert_eq!([0.0, 2.8, 2.9, 100.0].map(|value| nearest(&found, value)), [0, 0, 1, 2]);
    }

    #[test]
    fn too_few_values_give_fewer_centres() {
        assert_eq!(centres(&[2.0, 2.0, 2.0, 3.0], 3, 1).unwrap(), [2.0, 3.0]);
        assert!(centres(&[], 3, 1).unwrap().is_empty());
    }
}
