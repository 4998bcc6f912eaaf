//! The charts of capacity: by case, against alpha, and against the assumed demand.

use serde_json::Value;

use super::canvas::{BLUE, Chart, INK, ORANGE, PALETTE, SOFT, Scale};
use super::most;
use crate::base::words::{points, vehicles};
use crate::capacity::VariationKind;
use crate::results::solution::SweepRow;
use crate::results::study::capacity::{CapacityRow, VariationRow};
use crate::results::study::headline::{Headline, SamePattern};

const CAPACITY: &str = "Free mix, vehicles an hour";

fn colour(case: &CapacityRow) -> &'static str {
    if case.key.is_state() { ORANGE } else { BLUE }
}

fn tip(case: &CapacityRow) -> String {
    format!("{}: {}", case.key.title(), vehicles(case.capacity))
}

struct Bar {
    title: String,
    value: f64,
    range: Option<(f64, f64)>,
    today: f64,
    label: String,
    is_state: bool,
}

/// The figures that the headline leads with: what each class allows in today's pattern, or else each case's capacity.
pub(super) fn answer(headline: &Headline, cases: &[CapacityRow], width: f64) -> Option<Chart> {
    let share = |change: f64| 100.0 * (1.0 + change);
    let of_class = |class: &SamePattern| Bar {
        title: class.title.clone(),
        value: share(class.change),
        range: class.low.map(share).zip(class.high.map(share)),
        today: share(0.0),
        label: points(class.change),
        is_state: false,
    };
    let of_case = |case: &CapacityRow| Bar {
        title: case.key.title(),
        value: case.capacity,
        range: case.capacity_low.zip(case.capacity_high),
        today: case.current_demand,
        label: vehicles(case.capacity),
        is_state: case.key.is_state(),
    };
    if headline.today.is_some() {
        let labels = [
            "The traffic that each class allows, in today's pattern",
            "Today",
            "Same pattern, % of today's traffic",
        ];
        return bars(headline.classes.iter().map(of_class).collect(), labels, width);
    }
    let today = format!("Today: {}", vehicles(headline.demand));
    bars(
        cases.iter().map(of_case).collect(),
        ["The capacity of each case, against today's demand", &today, CAPACITY],
        width,
    )
}

fn bars(bars: Vec<Bar>, [title, today_label, axis]: [&str; 3], width: f64) -> Option<Chart> {
    let (today, bottom) = (bars.first()?.today, 26.0 + 26.0 * bars.len() as f64);
    let mut chart = Chart::new(title, width, bottom + 42.0);
    let longest = most(bars.iter().flat_map(|bar| [bar.value, bar.range.unwrap_or_default().1, bar.today]));
    let x = Scale { values: [0.0, longest], pixels: [56.0, width - 62.0] };
    for (index, bar) in bars.into_iter().enumerate() {
        let (y, tip) = (37.0 + 26.0 * index as f64, format!("{}: {}", bar.title, bar.label));
        chart.text([50.0, y], bar.title, INK, "end");
        chart.fill(
            [x.at(0.0), x.at(bar.value)],
            [y - 9.0, y + 9.0],
            if bar.is_state { "#f0c36a" } else { "#7fb8d8" },
            tip,
        );
        if let Some((low, high)) = bar.range {
            let whiskers = [(low, -4.0), (low, 4.0), (low, 0.0), (high, 0.0), (high, -4.0), (high, 4.0)];
            chart.line(whiskers.map(|(value, down)| [x.at(value), y + down]), INK, 1.2, "");
        }
        chart.line([y - 13.0, y + 13.0].map(|y| [x.at(bar.today), y]), INK, 1.5, "4 2.5");
        chart.text([width - 4.0, y], bar.label, INK, "end");
    }
    chart.text([x.at(today).clamp(100.0, width - 60.0), 12.0], today_label, INK, "middle");
    chart.x_axis(x, bottom, x.ticks(64.0), axis);
    Some(chart)
}

/// `points` are a sweep's, and `cases` may be empty.
pub(super) fn curve(
    points: &[SweepRow],
    cases: &[CapacityRow],
    summary: &Value,
    width: f64,
) -> Option<Chart> {
    let first = points.first()?.alpha;
    let last = points.last()?.alpha;
    let mut chart = Chart::new("Capacity against alpha", width, 380.0);
    let today = summary["current"]["demand"].as_f64().unwrap_or(f64::NAN);
    let highest = 1.08
        * most(
            points
                .iter()
                .map(|point| point.capacity)
                .chain(cases.iter().map(|case| case.capacity))
                .chain([today]),
        );
    let [x, y] = chart.frame(
        [first.min(1.0), last.max(first + 0.01)],
        [0.0, highest],
        if cases.is_empty() { 48.0 } else { 64.0 },
    );

    let mut from = x.values[0];
    for (index, class) in cases.iter().filter(|&case| !case.key.is_state()).enumerate() {
        let to = class.mean_alpha.unwrap_or(last);
        chart.fill(
            [x.at(from), x.at(to)],
            [y.pixels[0], 2.0],
            if index % 2 == 0 { "#eaf3f9" } else { "#f8fbfd" },
            String::new(),
        );
        let name = if x.at(to) - x.at(from) > 44.0 { class.key.title() } else { class.key.case.clone() };
        chart.text([x.at(from).midpoint(x.at(to)), 12.0], name, BLUE, "middle");
        from = to;
    }
    chart.y_axis([x, y], if cases.is_empty() { "Capacity, vehicles an hour" } else { CAPACITY });
    chart.x_axis(x, y.pixels[0], x.ticks(48.0), "Alpha: the time allowed, over free flow");

    let physical = cases.iter().find(|case| case.mean_alpha.is_none()).map(|case| case.capacity);
    let levels =
        [("Physical", physical), ("Today", Some(today)), ("Reserve", summary["reserve_capacity"].as_f64())];
    let levels: Vec<_> = levels
        .into_iter()
        .filter_map(|(name, level)| {
            Some((y.at(level.filter(|&level| level <= highest)?), name.to_owned(), INK))
        })
        .collect();
    levels.iter().for_each(|&(level, ..)| chart.line(x.pixels.map(|x| [x, level]), SOFT, 1.0, "5 3"));
    chart.labels(x.pixels[1] + 5.0, levels, "start");

    let position = |point: &SweepRow| [x.at(point.alpha), y.at(point.capacity)];
    chart.line(points.iter().map(position), INK, 2.0, "");
    for point in points.iter().filter(|_| cases.is_empty()) {
        chart.dot(
            position(point),
            BLUE,
            false,
            format!("Alpha {}: {}", point.alpha, vehicles(point.capacity)),
        );
    }
    for (case, alpha) in cases.iter().filter_map(|case| Some((case, case.mean_alpha?))) {
        let [at_x, at_y] = [x.at(alpha), y.at(case.capacity)];
        chart.dot([at_x, at_y], colour(case), case.key.is_state(), tip(case));
        if case.key.is_state() {
            chart.text(
                [at_x + 2.0, at_y + 16.0],
                if chart.is_narrow() { case.key.case.clone() } else { case.key.title() },
                "#8a5700",
                "start",
            );
        }
    }
    Some(chart)
}

pub(super) fn sensitivity(variations: &[VariationRow], cases: &[CapacityRow], width: f64) -> Option<Chart> {
    let by_demand = || variations.iter().filter(|row| row.variation == VariationKind::Demand);
    by_demand().next()?;
    let mut multiples: Vec<f64> = by_demand().map(|row| row.value).chain([1.0]).collect();
    multiples.sort_by(f64::total_cmp);
    multiples.dedup();
    let mut chart = Chart::new("Capacity against the assumed demand", width, 340.0);
    let highest =
        1.05 * most(by_demand().map(|row| row.capacity).chain(cases.iter().map(|case| case.capacity)));
    let [x, y] = chart.frame([0.0, multiples[multiples.len() - 1]], [0.0, highest], 56.0);
    chart.y_axis([x, y], CAPACITY);
    chart.x_axis(
        x,
        y.pixels[0],
        multiples.iter().map(|&multiple| (multiple, format!("{multiple}×"))).collect(),
        "Demand, as a multiple of that assumed",
    );
    let ceiling = cases.first()?.demand_ceiling;
    let line_end = (highest / ceiling).min(x.values[1]);
    chart.line([[x.at(0.0), y.at(0.0)], [x.at(line_end), y.at(line_end * ceiling)]], SOFT, 1.0, "2 3");
    chart.text([x.at(line_end).min(x.pixels[1] - 40.0), 12.0], "What demand alone allows", SOFT, "middle");
    let mut labels = Vec::new();
    for (case, &colour) in cases.iter().zip(PALETTE[..4].iter().cycle()) {
        let own = by_demand().filter(|row| row.key == case.key).map(|row| [row.value, row.capacity]);
        let mut points: Vec<[f64; 2]> = own
            .chain([[1.0, case.capacity]])
            .map(|[multiple, capacity]| [x.at(multiple), y.at(capacity)])
            .collect();
        points.sort_by(|a, b| a[0].total_cmp(&b[0]));
        labels.extend(points.last().map(|last| (last[1], case.key.title(), colour)));
        chart.line(points, colour, 1.8, if case.key.is_state() { "6 3" } else { "" });
    }
    chart.labels(x.pixels[1] + 5.0, labels, "start");
    Some(chart)
}
