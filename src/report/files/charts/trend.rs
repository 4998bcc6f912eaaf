//! One quantity of a comparison, run by run.

use super::canvas::{Chart, PALETTE};
use crate::base::words::distinct;
use crate::results::comparison::Quantity;
use crate::results::comparison::tables::TrendRow;

/// A line for each item, with its intervals. A square marks a figure that lies outside the baseline's.
pub(super) fn lines(trend: &[TrendRow], quantity: Quantity, label: &str, width: f64) -> Option<Chart> {
    let rows = || trend.iter().filter(|row| row.quantity == quantity);
    let runs = distinct(rows().map(|row| row.run.as_str()));
    let values = || {
        rows()
            .flat_map(|row| [Some(row.figures.value), row.figures.low, row.figures.high])
            .flatten()
            .filter(|value| value.is_finite())
    };
    let least = values().reduce(f64::min)?;
    let most = values().reduce(f64::max)?;
    let margin = (0.05 * (most - least)).max(0.005 * most);
    let mut chart = Chart::new(label, width, 300.0);
    let [x, y] = chart.frame([-0.4, runs.len() as f64 - 0.6], [least - margin, most + margin], 74.0);
    chart.y_axis([x, y], label);
    let room = (x.pixels[1] - x.pixels[0]) / runs.len() as f64;
    let every = (64.0 / room).ceil().max(1.0);
    let ticks = runs
        .iter()
        .enumerate()
        .step_by(every as usize)
        .map(|(index, run)| (index as f64, run.chars().take((room * every / 7.0) as usize).collect()));
    chart.x_axis(x, y.pixels[0], ticks.collect(), "Run");
    let mut labels = Vec::new();
    for (number, item) in distinct(rows().map(|row| row.item.as_str())).into_iter().enumerate() {
        let colour = PALETTE[number % 4];
        let dash = if number < 4 { "" } else { "6 3" };
        let own = || rows().filter(|row| row.item == item);
        let at = |row: &TrendRow, value: f64| {
            [x.at(runs.iter().position(|run| *run == row.run).unwrap_or(0) as f64), y.at(value)]
        };
        chart.line(own().map(|row| at(row, row.figures.value)), colour, 1.8, dash);
        for row in own() {
            if let Some((low, high)) = row.figures.low.zip(row.figures.high) {
                chart.line([at(row, low), at(row, high)], colour, 1.0, "");
            }
            chart.dot(
                at(row, row.figures.value),
                colour,
                row.figures.outside == Some(true),
                format!("{item}, {}: {}", row.run, crate::base::words::figure(row.figures.value)),
            );
        }
        labels.extend(own().next_back().map(|row| (at(row, row.figures.value)[1], item.to_owned(), colour)));
    }
    chart.labels(x.pixels[1] + 5.0, labels, "start");
    Some(chart)
}
