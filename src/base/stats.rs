//! Small statistics that several modules need.

/// The upper median. Values that are not finite are left out.
pub(crate) fn median(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    let mut values: Vec<f64> = values.into_iter().filter(|value| value.is_finite()).collect();
    let middle = values.len() / 2;
    (!values.is_empty()).then(|| *values.select_nth_unstable_by(middle, f64::total_cmp).1)
}

/// The median on each axis.
pub(crate) fn median_point(points: &[[f64; 2]]) -> Option<[f64; 2]> {
    let [x, y] = [0, 1].map(|axis| median(points.iter().map(|point| point[axis])));
    Some([x?, y?])
}

/// The least and the most of `own` and the `others`, if there are any others.
pub(crate) fn range(own: f64, others: impl Iterator<Item = f64>) -> Option<[f64; 2]> {
    others.fold(None, |range, each| {
        let [low, high] = range.unwrap_or([own; 2]);
        Some([low.min(each), high.max(each)])
    })
}

/// Numbers the different `keys` from 0, in the order in which they first come.
pub(crate) fn numbered<K: Eq + std::hash::Hash>(keys: impl Iterator<Item = K>) -> Vec<usize> {
    let mut numbers = std::collections::HashMap::new();
    keys.map(|key| {
        let next = numbers.len();
        *numbers.entry(key).or_insert(next)
    })
    .collect()
}
