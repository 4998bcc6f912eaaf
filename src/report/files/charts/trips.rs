//! The charts of the trips: when the city is in which state, and how widely times spread.

use serde_json::Value;

use super::canvas::{BLUE, Chart, INK, Scale};
use super::most;
use crate::base::words::excerpt;
use crate::results::study::calibration::{HistogramRow, PeriodRow, Threshold};

/// From pale to dark, so that the order shows without colour.
fn shade(share: f64) -> String {
    let [red, green, blue] = [(253.0, 127.0), (236.0, 52.0), (200.0, 0.0)]
        .map(|(pale, dark): (f64, f64)| (pale + share * (dark - pale)) as u8);
    format!("#{red:02x}{green:02x}{blue:02x}")
}

/// Of a period's name.
pub(super) fn day_and_hour(period: &str) -> Option<(&str, f64)> {
    let (day, clock) = period.rsplit_once(' ')?;
    let (hour, minute) = clock.split_once(':')?;
    Some((day, hour.parse::<f64>().ok()? + minute.parse::<f64>().ok()? / 60.0))
}

pub(super) fn hours(periods: &[PeriodRow], summary: &Value, width: f64) -> Option<Chart> {
    let cells: Vec<_> = periods
        .iter()
        .filter_map(|row| day_and_hour(&row.period).map(|(day, hour)| (day, hour, row)))
        .collect();
    cells.first()?;
    let days = cells.chunk_by(|(a, ..), (b, ..)| a == b);
    let length = summary["periods"]["minutes"].as_f64()? / 60.0;
    let bottom = 50.0 * days.clone().count() as f64;
    let states = most(periods.iter().map(|row| row.state as f64));
    let mut chart = Chart::new("The traffic state in each period of each type of day", width, bottom + 42.0);
    let x = Scale { values: [0.0, 24.0], pixels: [10.0, width - 10.0] };
    for (index, day) in days.enumerate() {
        let top = 20.0 + 50.0 * index as f64;
        let (name, ..) = day[0];
        chart.text([x.at(0.0), top - 9.0], excerpt(name), INK, "start");
        for &(_, hour, row) in day {
            let span = [x.at(hour) + 0.4, x.at(hour + length) - 0.4];
            let darkness = (row.state as f64 - 1.0) / (states - 1.0).max(1.0);
            chart.fill(
                span,
                [top, top + 28.0],
                &shade(darkness),
                format!("{}: state {}, alpha {:.2}", excerpt(&row.period), row.state, row.alpha),
            );
            if span[1] - span[0] > 9.0 {
                chart.text(
                    [span[0].midpoint(span[1]), top + 14.0],
                    row.state.to_string(),
                    if darkness > 0.6 { "#fff" } else { INK },
                    "middle",
                );
            }
        }
    }
    chart.x_axis(
        x,
        bottom,
        (0..=8).map(|step| (f64::from(3 * step), format!("{:02}", 3 * step))).collect(),
        "Hour at which the trip starts",
    );
    Some(chart)
}

pub(super) fn spread(histograms: &[HistogramRow], thresholds: &[Threshold], width: f64) -> Option<Chart> {
    let city = histograms.first()?;
    let (step, counts): (f64, Vec<f64>) =
        (city.step, city.trips.split(' ').filter_map(|count| count.parse().ok()).collect());
    let shares: Vec<f64> = counts.iter().map(|count| 100.0 * count / counts.iter().sum::<f64>()).collect();
    let first = shares.iter().position(|&share| share > 0.02)?;
    let mut chart =
        Chart::new("The spread of trips' times over free flow, with the thresholds", width, 280.0);
    let [x, y] = chart.frame(
        [step * first as f64, step * shares.len() as f64],
        [0.0, 1.05 * most(shares.iter().copied())],
        12.0,
    );
    chart.y_axis([x, y], "Share of trips, %");
    for (index, &share) in shares.iter().enumerate().skip(first) {
        let from = step * index as f64;
        let more = if index + 1 == shares.len() {
            " and over".to_owned()
        } else {
            format!(" to {:.2}", from + step)
        };
        chart.fill(
            [x.at(from) + 0.5, x.at(from + step) - 0.5],
            [y.at(0.0), y.at(share)],
            "#9fc9e2",
            format!("{from:.2}{more}: {share:.1}%"),
        );
    }
    let mut free = 0.0;
    for (class, alpha) in thresholds.iter().filter_map(|each| Some((each.class?, each.typical.alpha))) {
        chart.line([20.0, y.at(0.0)].map(|y| [x.at(alpha), y]), BLUE, 1.5, "5 3");
        let label = if chart.is_narrow() { class.to_string() } else { format!("{class} ends: {alpha:.2}") };
        let middle = x.at(alpha).max(free + 3.6 * label.len() as f64);
        free = middle + 3.6 * label.len() as f64;
        chart.text([middle, 11.0], label, BLUE, "middle");
    }
    chart.x_axis(x, y.pixels[0], x.ticks(44.0), "A trip's time over its pair's free flow");
    Some(chart)
}
