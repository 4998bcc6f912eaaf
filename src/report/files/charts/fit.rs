//! The charts of the base year: time against traffic, and modelled against observed times and counts.

use serde_json::Value;

use super::canvas::{BLUE, Chart, INK, ORANGE, SOFT};
use super::most;
use crate::results::study::capacity::CapacityRow;
use crate::results::study::fit::TimeCurveRow;
use crate::results::study::headline::Headline;

/// The curve is drawn up to these multiples of today's traffic and time, unless a class lies beyond them.
const MAX_LEVEL: f64 = 1.3;
const MAX_TIME_RATIO: f64 = 1.5;
/// A scatter plot has the busiest so many pairs.
const MAX_POINTS: usize = 400;

/// `fit` is that part of the summary.
pub(super) fn time_curve(
    points: &[TimeCurveRow],
    (headline, cases): (&Headline, &[CapacityRow]),
    fit: &Value,
    width: f64,
) -> Option<Chart> {
    points.first().filter(|_| fit["network"].is_object() || fit["counts"].is_object())?;
    let point = |case: &CapacityRow| {
        Some((case.key.title(), [case.same_pattern? / case.current_demand, case.time_ratio?]))
    };
    let classes = || {
        cases
            .iter()
            .filter(|case| {
                headline.classes.iter().any(|class| class.title == case.key.title() && !class.is_capped)
            })
            .filter_map(point)
    };
    let last = most(classes().map(|(_, [level, _])| 1.05 * level).chain([MAX_LEVEL]));
    let highest = most(classes().map(|(_, [_, ratio])| 1.1 * ratio).chain([MAX_TIME_RATIO]));
    let mut chart = Chart::new("Mean trip time against traffic", width, 340.0);
    let [x, y] = chart.frame([0.0, 100.0 * last], [0.0, 100.0 * highest], 16.0);
    chart.y_axis([x, y], "Mean trip time, % of the model's today");
    chart.x_axis(x, y.pixels[0], x.ticks(48.0), "Traffic in today's pattern, % of today's");
    let at = |[level, ratio]: [f64; 2]| [x.at(100.0 * level), y.at(100.0 * ratio)];

    let traced = points.iter().map(|point| [point.level, point.time_ratio]);
    let mut line: Vec<[f64; 2]> = traced.collect();
    let leaves = line.iter().position(|&[level, ratio]| level > last || ratio > highest);
    if let Some(index) = leaves.filter(|&index| index > 0) {
        let [[from_level, from_ratio], [to_level, to_ratio]] = [line[index - 1], line[index]];
        let share = ((highest / from_ratio).ln() / (to_ratio / from_ratio).ln())
            .abs()
            .min((last - from_level) / (to_level - from_level));
        line.truncate(index);
        line.push([
            from_level + share * (to_level - from_level),
            from_ratio * (to_ratio / from_ratio).powf(share),
        ]);
    }
    chart.line(line.into_iter().map(at), INK, 2.0, "");
    for (title, point) in classes() {
        let [at_x, at_y] = at(point);
        chart.dot([at_x, at_y], BLUE, false, title.clone());
        chart.text([at_x - 9.0, at_y - 7.0], title, BLUE, "end");
    }
    for state in fit["states"].as_array()? {
        let name = format!("State {}", state["state"]);
        let case = cases.iter().find(|case| case.key.title() == name)?;
        let [at_x, at_y] = at([state["level"].as_f64()?, case.time_ratio?]);
        chart.dot([at_x, at_y], ORANGE, true, name.clone());
        chart.text([at_x + 8.0, at_y + 10.0], name, "#8a5700", "start");
    }
    Some(chart)
}

/// Each point is observed and modelled. The busiest come first.
pub(super) fn scatter(points: &[[f64; 2]], [title, unit]: [&str; 2], width: f64) -> Option<Chart> {
    let shown = &points[..points.len().min(MAX_POINTS)];
    let highest = Some(1.05 * most(shown.concat())).filter(|&highest| highest > 0.0)?;
    let mut chart = Chart::new(title, width.min(420.0), 340.0);
    let [x, y] = chart.frame([0.0, highest], [0.0, highest], 20.0);
    chart.y_axis([x, y], &format!("Modelled, {unit}"));
    chart.x_axis(x, y.pixels[0], x.ticks(56.0), &format!("Observed, {unit}"));
    chart.text([x.pixels[0], 10.0], title, INK, "start");
    chart.line([0.0, highest].map(|value| [x.at(value), y.at(value)]), SOFT, 1.0, "5 3");
    for &[observed, modelled] in shown {
        chart.fill(
            [-2.0, 2.0].map(|side| x.at(observed) + side),
            [-2.0, 2.0].map(|side| y.at(modelled) + side),
            "#0072b299",
            String::new(),
        );
    }
    Some(chart)
}
