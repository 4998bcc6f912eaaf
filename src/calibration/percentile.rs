//! Percentiles by linear interpolation, as numpy and spreadsheets give them. Polars has another default.

pub(crate) fn sorted(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut values: Vec<f64> = values.collect();
    values.sort_unstable_by(f64::total_cmp);
    values
}

/// The value below which `percent` of `sorted` lie; NaN if there are none.
pub(crate) fn percentile(sorted: &[f64], percent: f64) -> f64 {
    let Some(last) = sorted.len().checked_sub(1) else { return f64::NAN };
    let rank = percent * last as f64 / 100.0;
    let (below, above) = (sorted[rank as usize], sorted[(rank as usize + 1).min(last)]);
    below + rank.fract() * (above - below)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_numpy() {
        let values = sorted([50.0, 15.0, 40.0, 20.0, 35.0].into_iter());
        for (percent, expected) in
            [(0.0, 15.0), (5.0, 16.0), (40.0, 29.0), (50.0, 35.0), (80.0, 42.0), (100.0, 50.0)]
        {
            assert!((percentile(&values, percent) - expected).abs() < 1e-12, "{percent}");
        }
        assert_eq!(percentile(&[7.0], 80.0), 7.0);
    }
}
