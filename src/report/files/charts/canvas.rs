//! A chart as a list of marks, which `chart.svg` draws.

use serde::Serialize;

use crate::base::words::grouped;

/// Okabe and Ito's colours, which colour-blind readers can tell apart.
pub(super) const BLUE: &str = "#0072b2";
pub(super) const ORANGE: &str = "#b87400";
pub(super) const PALETTE: [&str; 6] = [BLUE, "#d55e00", "#009e73", "#cc79a7", "#56b4e9", "#e69f00"];
pub(super) const INK: &str = "#1c2430";
pub(super) const SOFT: &str = "#566173";
const RULE: &str = "#e3e7ed";

#[derive(Serialize)]
#[serde(tag = "shape", rename_all = "snake_case")]
enum Mark {
    Box { x: f64, y: f64, width: f64, height: f64, fill: String, tip: String },
    Line { points: String, colour: &'static str, width: f64, dash: &'static str },
    Path { path: String, fill: &'static str, opacity: f64, colour: &'static str, width: f64, tip: String },
    Dot { x: f64, y: f64, colour: &'static str, square: bool, tip: String },
    Text { x: f64, y: f64, text: String, colour: &'static str, anchor: &'static str, turned: bool },
}

/// From values to pixels.
#[derive(Clone, Copy)]
pub(super) struct Scale {
    pub values: [f64; 2],
    pub pixels: [f64; 2],
}

impl Scale {
    pub fn at(self, value: f64) -> f64 {
        let share = (value - self.values[0]) / (self.values[1] - self.values[0]);
        self.pixels[0]
            + if share.is_finite() { share.clamp(0.0, 1.0) } else { 0.0 } * (self.pixels[1] - self.pixels[0])
    }

    /// Round values at least `apart` pixels from each other, with their labels.
    pub fn ticks(self, apart: f64) -> Vec<(f64, String)> {
        let least = (self.values[1] - self.values[0]) * apart / (self.pixels[1] - self.pixels[0]).abs();
        let power = 10_f64.powf(least.log10().floor());
        let Some(step) = [1.0, 2.0, 5.0, 10.0]
            .map(|digit| digit * power)
            .into_iter()
            .find(|&step| step >= least && step > 0.0 && step.is_finite())
        else {
            return Vec::new();
        };
        let label = |value: f64| {
            if step >= 1.0 {
                grouped(value)
            } else {
                format!("{value:.*}", (-step.log10()).ceil().min(12.0) as usize)
            }
        };
        let multiples =
            (self.values[0] / step - 1e-9).ceil() as i64..=(self.values[1] / step + 1e-9).floor() as i64;
        multiples.map(|multiple| multiple as f64 * step).map(|value| (value, label(value))).collect()
    }
}

#[derive(Serialize)]
pub(in crate::report) struct Chart {
    pub title: String,
    pub width: f64,
    pub height: f64,
    marks: Vec<Mark>,
}

fn rounded(pixels: f64) -> f64 {
    (pixels * 10.0).round() / 10.0
}

impl Chart {
    pub(super) fn new(title: &str, width: f64, height: f64) -> Self {
        Self { title: title.to_owned(), width, height, marks: Vec::new() }
    }

    pub(super) fn is_narrow(&self) -> bool {
        self.width < 500.0
    }

    pub(super) fn fill(&mut self, [left, right]: [f64; 2], [top, bottom]: [f64; 2], fill: &str, tip: String) {
        let [x, y, width, height] =
            [left, top.min(bottom), (right - left).max(0.0), (bottom - top).abs()].map(rounded);
        self.marks.push(Mark::Box { x, y, width, height, fill: fill.to_owned(), tip });
    }

    pub(super) fn line(
        &mut self,
        points: impl IntoIterator<Item = [f64; 2]>,
        colour: &'static str,
        width: f64,
        dash: &'static str,
    ) {
        let points = points
            .into_iter()
            .map(|[x, y]| format!("{},{}", rounded(x), rounded(y)))
            .collect::<Vec<_>>()
            .join(" ");
        self.marks.push(Mark::Line { points, colour, width, dash });
    }

    /// Some lines or rings as one mark. A point within a pixel of the one before it is left out.
    pub(super) fn path(
        &mut self,
        lines: impl Iterator<Item = Vec<[f64; 2]>>,
        (fill, opacity): (&'static str, f64),
        (colour, width): (&'static str, f64),
        tip: String,
    ) {
        let text = |mut line: Vec<[f64; 2]>| {
            let last = line.pop()?;
            line.dedup_by(|[x, y], [left, top]| (*x - *left).hypot(*y - *top) < 1.0);
            let points =
                line.into_iter().chain([last]).map(|[x, y]| format!("{} {}", rounded(x), rounded(y)));
            Some(format!("M{}", Vec::from_iter(points).join(" ")))
        };
        self.marks.push(Mark::Path {
            path: lines.filter_map(text).collect(),
            fill,
            opacity,
            colour,
            width,
            tip,
        });
    }

    pub(super) fn dot(&mut self, [x, y]: [f64; 2], colour: &'static str, square: bool, tip: String) {
        self.marks.push(Mark::Dot { x: rounded(x), y: rounded(y), colour, square, tip });
    }

    /// `y` is the middle of the text. XML has no way to hold most control characters.
    pub(super) fn text(
        &mut self,
        [x, y]: [f64; 2],
        text: impl Into<String>,
        colour: &'static str,
        anchor: &'static str,
    ) {
        self.marks.push(Mark::Text {
            x: rounded(x),
            y: rounded(y + 4.0),
            text: text.into().replace(char::is_control, " "),
            colour,
            anchor,
            turned: false,
        });
    }

    /// Labels at one `x`, moved apart where they would overlap.
    pub(super) fn labels(
        &mut self,
        x: f64,
        mut labels: Vec<(f64, String, &'static str)>,
        anchor: &'static str,
    ) {
        labels.sort_by(|(a, ..), (b, ..)| a.total_cmp(b));
        let mut free = 8.0_f64;
        for (y, text, colour) in labels {
            self.text([x, y.max(free)], text, colour, anchor);
            free = y.max(free) + 13.0;
        }
    }

    /// The scales of a plot that leaves `right` pixels for labels.
    pub(super) fn frame(&self, x: [f64; 2], y: [f64; 2], right: f64) -> [Scale; 2] {
        let left = 30.0 + 7.0 * grouped(y[1]).len().max(3) as f64;
        [
            Scale { values: x, pixels: [left, self.width - right] },
            Scale { values: y, pixels: [self.height - 42.0, 22.0] },
        ]
    }

    pub(super) fn x_axis(&mut self, x: Scale, bottom: f64, ticks: Vec<(f64, String)>, label: &str) {
        self.line(x.pixels.map(|x| [x, bottom]), SOFT, 1.0, "");
        for (value, text) in ticks {
            self.line([[x.at(value), bottom], [x.at(value), bottom + 4.0]], SOFT, 1.0, "");
            self.text([x.at(value), bottom + 13.0], text, SOFT, "middle");
        }
        self.text([x.pixels[0].midpoint(x.pixels[1]), bottom + 31.0], label, INK, "middle");
    }

    pub(super) fn y_axis(&mut self, [x, y]: [Scale; 2], label: &str) {
        for (value, text) in y.ticks(34.0) {
            self.line(x.pixels.map(|x| [x, y.at(value)]), RULE, 1.0, "");
            self.text([x.pixels[0] - 5.0, y.at(value)], text, SOFT, "end");
        }
        self.marks.push(Mark::Text {
            x: 12.0,
            y: rounded(y.pixels[0].midpoint(y.pixels[1])),
            text: label.to_owned(),
            colour: INK,
            anchor: "middle",
            turned: true,
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ticks_are_round_and_an_empty_scale_has_none() {
        let labels = |values| {
            Scale { values, pixels: [0.0, 200.0] }
                .ticks(50.0)
                .into_iter()
                .map(|(_, label)| label)
                .collect::<Vec<_>>()
        };
        assert_eq!(labels([0.0, 7000.0]), ["0", "2,000", "4,000", "6,000"]);
        assert_eq!(labels([1.0, 1.62]), ["1.0", "1.2", "1.4", "1.6"]);
        assert!(labels([1.0, 1.0]).is_empty() && labels([0.0, f64::NAN]).is_empty());
    }
}
