//! One Gauss-Newton step of a weighted ridge regression, by preconditioned conjugate gradients.

const MAX_ITERATIONS: usize = 300;
/// The share of its first size at which the residual of the normal equations is small enough.
const TOLERANCE: f64 = 1e-5;
/// No step changes a parameter by more. The parameters are logarithms, and far from the start the linear model is poor.
const MAX_CHANGE: f64 = 1.0;

/// What is believed of a parameter before the data are seen.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Prior {
    pub mean: f64,
    pub deviation: f64,
}

/// One observation, to first order in the parameters.
pub(crate) struct Equation {
    /// The observed value less the modelled one.
    pub residual: f64,
    /// One over its variance.
    pub weight: f64,
    /// Each parameter that it depends on, with the derivative.
    pub gradient: Vec<(usize, f64)>,
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The change to `values` that minimises the weighted squares of the residuals and of the distances from the priors.
pub(crate) fn step(equations: &[Equation], priors: &[Prior], values: &[f64]) -> Vec<f64> {
    let precisions: Vec<f64> = priors.iter().map(|prior| prior.deviation.powi(-2)).collect();
    let mut diagonal = precisions.clone();
    let mut residual: Vec<f64> =
        (0..values.len()).map(|index| precisions[index] * (priors[index].mean - values[index])).collect();
    for equation in equations {
        for &(index, slope) in &equation.gradient {
            diagonal[index] += equation.weight * slope * slope;
            residual[index] += equation.weight * slope * equation.residual;
        }
    }
    let times_normal_matrix = |vector: &[f64]| {
        let mut product: Vec<f64> =
            vector.iter().zip(&precisions).map(|(value, precision)| value * precision).collect();
        for equation in equations {
            let change: f64 = equation.gradient.iter().map(|&(index, slope)| slope * vector[index]).sum();
            equation
                .gradient
                .iter()
                .for_each(|&(index, slope)| product[index] += equation.weight * change * slope);
        }
        product
    };
    let preconditioned = |vector: &[f64]| {
        vector.iter().zip(&diagonal).map(|(value, scale)| value / scale).collect::<Vec<f64>>()
    };

    let mut step = vec![0.0; values.len()];
    let mut direction = preconditioned(&residual);
    let mut size = dot(&residual, &direction);
    let enough = TOLERANCE * TOLERANCE * size;
    for _ in 0..MAX_ITERATIONS {
        if size <= enough {
            break;
        }
        let product = times_normal_matrix(&direction);
        let length = size / dot(&direction, &product);
        step.iter_mut().zip(&direction).for_each(|(step, direction)| *step += length * direction);
        residual.iter_mut().zip(&product).for_each(|(residual, product)| *residual -= length * product);
        let scaled = preconditioned(&residual);
        let next_size = dot(&residual, &scaled);
        direction
            .iter_mut()
            .zip(scaled)
            .for_each(|(direction, scaled)| *direction = scaled + next_size / size * *direction);
        size = next_size;
    }
    let longest = step.iter().fold(MAX_CHANGE, |longest, change| longest.max(change.abs()));
    step.into_iter().map(|change| change * MAX_CHANGE / longest).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_linear_problem_is_solved_in_one_step() {
        // The normal equations are 3a + b = 1.1 and a + 2b = 0.7.
        let equations = [
            Equation { residual: 0.4, weight: 1.0, gradient: vec![(0, 1.0)] },
            Equation { residual: 0.7, weight: 1.0, gradient: vec![(0, 1.0), (1, 1.0)] },
        ];
        let found = step(&equations, &[Prior { mean: 0.0, deviation: 1.0 }; 2], &[0.0; 2]);
        assert!((found[0] - 0.3).abs() < 1e-9 && (found[1] - 0.2).abs() < 1e-9, "{found:?}");
    }
}
