//! The chart of one solve: how much of their capacity the links use.

use super::canvas::{BLUE, Chart, INK, ORANGE};
use super::most;
use crate::base::words::{counted, grouped};
use crate::results::solution::Load;

/// The bars below capacity. One more holds the links that are full.
const BARS: usize = 10;

/// Links that have no cap, such as connectors, are left out, and so are closed ones.
pub(super) fn histogram(links: &[Load], width: f64) -> Option<Chart> {
    let mut counts = [0_usize; BARS + 1];
    for link in links.iter().filter(|link| link.capacity.is_normal()) {
        let load = link.flow / link.capacity;
        counts[if link.is_full() { BARS } else { (load * BARS as f64) as usize }] += 1;
    }
    let highest = Some(most(counts.map(|count| count as f64))).filter(|&count| count > 0.0)?;
    let mut chart = Chart::new("The links, by the share of their capacity that they carry", width, 280.0);
    let [x, y] = chart.frame([0.0, (BARS + 1) as f64], [0.0, (1.1 * highest).max(6.0)], 12.0);
    chart.y_axis([x, y], "Links");
    for (bar, &count) in counts.iter().enumerate().filter(|(_, count)| **count > 0) {
        let span = [x.at(bar as f64) + 1.0, x.at(bar as f64 + 1.0) - 1.0];
        let (range, colour) = match bar {
            BARS => ("Full".to_owned(), ORANGE),
            _ => (format!("{} to {}%", 100 * bar / BARS, 100 * (bar + 1) / BARS), BLUE),
        };
        let top = y.at(count as f64);
        chart.fill(span, [y.at(0.0), top], colour, format!("{range}: {}", counted(count, "link")));
        if !chart.is_narrow() {
            chart.text([span[0].midpoint(span[1]), top - 8.0], grouped(count as f64), INK, "middle");
        }
    }
    let ticks = (0..BARS).step_by(2).map(|bar| (bar as f64, format!("{}%", 100 * bar / BARS)));
    let ticks = ticks.chain([(BARS as f64 + 0.5, "Full".to_owned())]);
    chart.x_axis(x, y.pixels[0], ticks.collect(), "Flow, as a share of capacity");
    Some(chart)
}
