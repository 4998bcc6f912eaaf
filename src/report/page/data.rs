//! The figures that the page's script needs: the map, and the pairs for its picker. `page.js` has their types.

use std::collections::HashMap;

use geo::{LineString, Simplify};
use serde_json::{Value, json};

use super::streets::Streets;
use crate::Result;
use crate::report::geometry::{Geometry, Line, LinkFinder};
use crate::report::gis::headroom;
use crate::results::saved::{Row, Saved, Solved};

/// The map's longer side, in the whole units that its points are given in.
const SIDE: f64 = 30_000.0;
const METRES_PER_DEGREE: f64 = 111_195.0;
/// More lines than this hide one another.
const DESIRE_LINES: usize = 80;
/// The picker has the busiest so many, to keep the page small. The tables beside it have all.
const MAX_PAIRS: usize = 6000;

/// To four figures, which is as many as the page shows.
pub(super) fn short(value: f64) -> Value {
    match value.abs() {
        0.0 => 0.into(),
        1000.0..1e15 => (value.round() as i64).into(),
        _ => format!("{value:.3e}").parse::<f64>().map_or(Value::Null, Value::from),
    }
}

/// None if the network has no coordinates.
pub(super) fn map(geometry: &Geometry, cases: &[Solved], streets: &Streets) -> Option<Value> {
    let first = cases.first()?;
    let roads: Vec<usize> = (0..geometry.links.len()).filter(|&link| geometry.is_road(link)).collect();
    let points = || roads.iter().flat_map(|&link| &geometry.links[link]);
    points().next()?;
    let [low, high] = [f64::min, f64::max]
        .map(|pick| [0, 1].map(|axis| points().map(|point| point[axis]).fold(f64::NAN, pick)));
    let squeeze = if geometry.in_degrees { low[1].midpoint(high[1]).to_radians().cos() } else { 1.0 };
    let scale = SIDE / ((high[0] - low[0]) * squeeze).max(high[1] - low[1]).max(1e-9);
    let placed = |[x, y]: [f64; 2]| [(x - low[0]) * squeeze * scale, (high[1] - y) * scale];
    let flat = |line: &Line| {
        LineString::from_iter(line.iter().map(|&point| placed(point)))
            .simplify(6.0)
            .coords()
            .flat_map(|point| [point.x as i32, point.y as i32])
            .collect::<Vec<_>>()
    };
    fn on_roads<'a>(case: &'a Solved, geometry: &'a Geometry) -> impl Iterator<Item = Row<'a>> {
        case.links
            .iter()
            .zip(0..geometry.links.len())
            .filter(|&(_, link)| geometry.is_road(link))
            .map(|(row, _)| row)
    }

    let links = on_roads(first, geometry).zip(&roads).map(|(row, &link)| {
        json!([
            row.text("link"),
            row.text("name"),
            short(row.number("capacity")),
            flat(&geometry.links[link])
        ])
    });
    let zones = geometry.zones.iter().map(|zone| {
        json!([
            zone.id,
            zone.point.map(|point| placed(point).map(|axis| axis as i32)),
            zone.polygons.iter().flatten().map(flat).collect::<Vec<_>>()
        ])
    });
    let indices: HashMap<&str, usize> =
        geometry.zones.iter().enumerate().map(|(index, zone)| (zone.id.as_str(), index)).collect();
    let case = |case: &Solved| {
        let headroom = headroom(case);
        let change = |pair: &Row| (pair.number("flow") - pair.number("current")).abs();
        let mut pairs: Vec<(f64, Row)> = case.pairs.iter().map(|pair| (change(&pair), pair)).collect();
        pairs.sort_by(|(a, _), (b, _)| b.total_cmp(a));
        // Falls are fewer and smaller than rises, and matter more.
        let largest = |falls: bool| {
            pairs
                .iter()
                .filter(move |(_, pair)| (pair.number("flow") < pair.number("current")) == falls)
                .take(DESIRE_LINES / 2)
        };
        let desires = largest(false).chain(largest(true)).map(|(_, pair)| {
            json!([
                indices.get(pair.text("origin")),
                indices.get(pair.text("destination")),
                short(pair.number("current")),
                short(pair.number("flow"))
            ])
        });
        let prices = on_roads(case, geometry).enumerate().filter(|(_, link)| {
            link.number("delay") > 0.0 && link.number("flow") >= 0.99 * link.number("capacity")
        });
        json!({
            "title": case.title,
            "timed": case.pairs.iter().next().is_some_and(|pair| pair.number("time").is_finite()),
            "flows": on_roads(case, geometry).map(|link| short(link.number("flow"))).collect::<Vec<_>>(),
            "prices": prices.map(|(index, link)| json!([index, short(link.number("delay"))])).collect::<Vec<_>>(),
            "zones": case.zones.iter().map(|zone| json!([headroom.get(zone.text("zone")).copied().map(short), short(zone.number("production")), short(zone.number("attraction"))])).collect::<Vec<_>>(),
            "desires": desires.collect::<Vec<_>>(),
        })
    };
    let finder = LinkFinder::new(geometry, &first.links);
    let road = |row: Row| match finder.index(row) {
        Some(index) => roads.binary_search(&index).ok().map(Value::from),
        None => Some(finder.shape(row))
            .filter(|line| !line.is_empty())
            .map(|line| json!([row.text("link"), "", null, flat(&line)])),
    };
    let metres = geometry.in_degrees.then_some(METRES_PER_DEGREE / scale);
    Some(
        json!({"size": placed([high[0], low[1]]), "metres": metres, "views": streets.views(&road, &indices), "links": links.collect::<Vec<_>>(), "zones": zones.collect::<Vec<_>>(), "cases": cases.iter().map(case).collect::<Vec<_>>()}),
    )
}

/// The busiest pairs, in the order of `thresholds.csv`. `columns` are those of the classes.
pub(super) fn pairs(saved: &Saved, columns: &[&str]) -> Result<Vec<Value>> {
    let thresholds = saved.rows("thresholds.csv")?;
    let histograms = saved.rows("histograms.csv")?;
    let states = saved.rows("state_alphas.csv")?;
    let states = states.iter().collect::<Vec<_>>();
    let count = thresholds.iter().len().max(1);
    let mut trips: Vec<f64> = thresholds.iter().map(|pair| pair.number("trips")).collect();
    trips.sort_by(|a, b| b.total_cmp(a));
    let fewest = trips.get(MAX_PAIRS).copied().unwrap_or(0.0);
    let estimate = |row: Row, column: &str| {
        ["", "_low", "_high", "_unpooled"].map(|ending| short(row.number(&format!("{column}{ending}"))))
    };
    let rows =
        thresholds.iter().zip(histograms.iter().skip(1)).zip(states.chunks((states.len() / count).max(1)));
    let pair = |((pair, histogram), states): ((Row, Row), &[Row])| {
        let alphas = columns
            .iter()
            .map(|column| estimate(pair, column))
            .chain(states.iter().map(|&state| estimate(state, "alpha")));
        let seconds = ["tau_min", "tau_50", "tau_80", "tau_max"].map(|column| short(pair.number(column)));
        json!([
            pair.text("origin"),
            pair.text("destination"),
            short(pair.number("trips")),
            pair.text("source"),
            short(pair.number("own_weight")),
            seconds,
            alphas.collect::<Vec<_>>(),
            histogram.text("trips")
        ])
    };
    Ok(rows.filter(|((pair, _), _)| pair.number("trips") > fewest).map(pair).collect())
}
