//! One step of sequential linear programming: how much more fits, if loads are linear in the departures.

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, NonnegativeConeT, SolverStatus};

/// A unit of overload costs this many times all that could be gained.
const OVERLOAD_PENALTY: f64 = 10.0;

/// The change of one variable.
pub(super) struct Column {
    /// What one unit of it gains.
    pub gain: f64,
    /// The least and the most that it may change.
    pub range: [f64; 2],
    /// Rows, and the load that one unit puts on each.
    pub loads: Vec<(u32, f64)>,
}

/// The changes that gain most while each row's load grows by at most its `slack`.
/// Where the ranges do not allow that, the changes come as near as they can. The error is the LP solver's status.
pub(super) fn best_changes(
    columns: &[Column],
    slack: &[f64],
    max_iterations: u32,
) -> Result<Vec<f64>, String> {
    // Only a row that can be filled is put in the program.
    let mut worst = vec![0.0; slack.len()];
    for column in columns {
        column.loads.iter().for_each(|&(row, load)| {
            worst[row as usize] += (load * column.range[0]).max(load * column.range[1])
        });
    }
    let tight: Vec<usize> = (0..slack.len()).filter(|&row| worst[row] > slack[row]).collect();
    let mut indices = vec![None; slack.len()];
    tight.iter().enumerate().for_each(|(index, &row)| indices[row] = Some(index));

    let mut entries: Vec<(usize, usize, f64)> = Vec::new();
    let mut bounds: Vec<f64> = tight.iter().map(|&row| slack[row]).collect();
    let mut bound = |entries: &mut Vec<_>, variable: usize, sign: f64, value: f64| {
        entries.push((bounds.len(), variable, sign));
        bounds.push(sign * value);
    };
    for (variable, column) in columns.iter().enumerate() {
        entries.extend(
            column.loads.iter().filter_map(|&(row, load)| Some((indices[row as usize]?, variable, load))),
        );
        bound(&mut entries, variable, -1.0, column.range[0]);
        bound(&mut entries, variable, 1.0, column.range[1]);
    }
    // Elastic constraints: an overloaded row may stay so, at a penalty, so that the program is always feasible.
    let mut costs: Vec<f64> = columns.iter().map(|column| -column.gain).collect();
    let penalty = OVERLOAD_PENALTY * columns.iter().map(|column| column.gain).sum::<f64>();
    for index in (0..tight.len()).filter(|&index| slack[tight[index]] < 0.0) {
        entries.push((index, costs.len(), -1.0));
        bound(&mut entries, costs.len(), -1.0, 0.0);
        costs.push(penalty);
    }

    let (rows, variables, values) = entries.into_iter().collect();
    let matrix = CscMatrix::new_from_triplets(bounds.len(), costs.len(), rows, variables, values);
    let none = CscMatrix::zeros((costs.len(), costs.len()));
    let cones = [NonnegativeConeT(bounds.len())];
    let settings = DefaultSettings { verbose: false, max_iter: max_iterations, ..DefaultSettings::default() };
    let mut solver = DefaultSolver::new(&none, &costs, &matrix, &bounds, &cones, settings)
        .map_err(|cause| cause.to_string())?;
    solver.solve();
    let changes = columns
        .iter()
        .zip(&solver.solution.x)
        .map(|(column, change)| change.clamp(column.range[0], column.range[1]));
    match solver.solution.status {
        SolverStatus::Solved | SolverStatus::AlmostSolved => Ok(changes.collect()),
        status => Err(status.to_string()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_the_best_corner_or_the_least_overload() {
        let columns = [vec![(0, 1.0), (1, 3.0)], vec![(0, 2.0), (1, 1.0)]].map(|loads| Column {
            gain: 1.0,
            range: [-1.0, 5.0],
            loads,
        });
        for (slack, expected) in [([4.0, 7.0, 1.0], [2.0, 1.0]), ([-9.0, 7.0, 1.0], [-1.0, -1.0])] {
            let changes = best_changes(&columns, &slack, 200).unwrap();
            assert!(
                changes.iter().zip(expected).all(|(found, expected)| (found - expected).abs() < 1e-6),
                "{changes:?}"
            );
        }
    }
}
