//! A map of the zones and corridors whose change is marked.

use super::canvas::{BLUE, Chart, INK, PALETTE};
use crate::base::words::points;
use crate::report::files::marked::{Marked, MarkedPlaces};
use crate::results::study::geometry::{Geometry, Line};

const MAX_HEIGHT: f64 = 560.0;
const LEGEND_HEIGHT: f64 = 26.0;
/// A zone that changed by this share has the deepest colour.
const FULL_CHANGE: f64 = 0.3;

fn colour(change: f64) -> &'static str {
    if change > 0.0 { PALETTE[1] } else { BLUE }
}

/// `words` say what a rise and a fall mean. None if nothing was tested.
pub(super) fn map(geometry: &Geometry, places: &MarkedPlaces, words: [&str; 2], width: f64) -> Option<Chart> {
    (places.zones.tested + places.corridors.tested > 0).then_some(())?;
    let roads = || geometry.streets().map(|link| &geometry.links[link]);
    let rings = || geometry.zones.iter().flat_map(|zone| &zone.polygons).flatten();
    // Zones may reach far beyond the roads.
    let all = || roads().chain(rings().filter(|_| geometry.links.is_empty())).flatten();
    let range = |axis: usize| {
        Some([
            all().map(|point| point[axis]).reduce(f64::min)?,
            all().map(|point| point[axis]).reduce(f64::max)?,
        ])
    };
    let ([west, east], [south, north]) = (range(0)?, range(1)?);
    let squeeze = if geometry.in_degrees { south.midpoint(north).to_radians().cos() } else { 1.0 };
    let scale = ((width - 20.0) / (squeeze * (east - west))).min(MAX_HEIGHT / (north - south));
    scale.is_finite().then_some(())?;
    let height = scale * (north - south) + 20.0;
    let drawn = |line: &Line| {
        Vec::from_iter(line.iter().map(|[x, y]| {
            [width / 2.0 + scale * squeeze * (x - west.midpoint(east)), 10.0 + scale * (north - y)]
        }))
    };
    let tip = |place: &Marked| {
        let change = if place.change.is_finite() { points(place.change) } else { "new".to_owned() };
        format!("{}: {change}", place.title.replace(char::is_control, " "))
    };

    let mut chart = Chart::new(
        &format!("Map of the places that changed: {} or {}", words[0], words[1]).to_lowercase(),
        width,
        height + LEGEND_HEIGHT,
    );
    chart.path(rings().map(drawn), ("none", 0.0), ("#aab2bf", 0.7), String::new());
    for place in &places.zones.marked {
        let own = geometry.zones.iter().filter(|zone| Some(&zone.id) == place.zone.as_ref());
        let opacity = 0.15 + 0.45 * (place.change.abs() / FULL_CHANGE).min(1.0);
        let fill = (colour(place.change), (100.0 * opacity).round() / 100.0);
        chart.path(own.flat_map(|zone| &zone.polygons).flatten().map(drawn), fill, ("none", 0.0), tip(place));
    }
    chart.path(roads().map(drawn), ("none", 0.0), ("#c3c9d3", 0.5), String::new());
    for place in places.corridors.marked.iter().rev() {
        chart.path([drawn(&place.line)].into_iter(), ("none", 0.0), (colour(place.change), 3.0), tip(place));
    }
    chart.fill([0.0, width], [height, height + LEGEND_HEIGHT], "#fff", String::new());
    for (left, change, text) in [(width / 2.0 - 120.0, 1.0, words[0]), (width / 2.0 + 10.0, -1.0, words[1])] {
        chart.fill([left, left + 18.0], [height + 9.0, height + 17.0], colour(change), String::new());
        chart.text([left + 24.0, height + 13.0], text, INK, "start");
    }
    Some(chart)
}
