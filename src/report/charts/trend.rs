//! One quantity of a comparison, run by run.

use super::canvas::{Chart, PALETTE};
use crate::base::words::distinct;
use crate::results::saved::{Row, Rows};

/// A line for each item, with its intervals. A square marks a figure that lies outside the baseline's.
pub(super) fn lines(trend: &Rows, quantity: &str, label: &str, width: f64) -> Option<Chart> {
    let rows = || trend.iter().filter(|row| row.text("quantity") == quantity);
    let runs = distinct(rows().map(|row| row.text("run")));
    let values = || {
        rows()
            .flat_map(|row| ["value", "low", "high"].map(|column| row.number(column)))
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
    for (number, item) in distinct(rows().map(|row| row.text("item"))).into_iter().enumerate() {
        let colour = PALETTE[number % 4];
        let dash = if number < 4 { "" } else { "6 3" };
        let own = || rows().filter(|row| row.text("item") == item);
        let at = |row: Row, column: &str| {
            [
                x.at(runs.iter().position(|run| *run == row.text("run")).unwrap_or(0) as f64),
                y.at(row.number(column)),
            ]
        };
        chart.line(own().map(|row| at(row, "value")), colour, 1.8, dash);
        for row in own() {
            if row.number("low").is_finite() {
                chart.line([at(row, "low"), at(row, "high")], colour, 1.0, "");
            }
            chart.dot(
                at(row, "value"),
                colour,
                row.text("outside") == "true",
                format!("{item}, {}: {}", row.text("run"), crate::base::words::figure(row.number("value"))),
            );
        }
        labels.extend(own().next_back().map(|row| (at(row, "value")[1], item.to_owned(), colour)));
    }
    chart.labels(x.pixels[1] + 5.0, labels, "start");
    Some(chart)
}
