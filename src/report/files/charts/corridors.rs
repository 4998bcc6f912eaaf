//! One corridor's observed speed through the day.

use super::canvas::{Chart, INK, PALETTE, SOFT};
use super::most;
use super::trips::day_and_hour;
use crate::base::words::excerpt;
use crate::results::study::observed::{CorridorDayRow, SlowCorridorRow};

/// A line for each type of day, broken where a period has too few vehicles. A period lasts so many `hours`.
pub(super) fn day(
    corridor: &SlowCorridorRow,
    rows: &[CorridorDayRow],
    hours: f64,
    width: f64,
) -> Option<Chart> {
    let own = rows.iter().filter(|row| row.rank == corridor.rank);
    let points: Vec<_> = own.filter_map(|row| Some((day_and_hour(&row.period)?, row))).collect();
    points.first()?;
    let mut chart = Chart::new(&format!("Observed speed on {}", corridor.title), width.min(420.0), 250.0);
    let highest = most(points.iter().map(|(_, row)| row.speed).chain([corridor.network_speed]));
    let [x, y] = chart.frame([0.0, 24.0], [0.0, 1.1 * highest], 66.0);
    chart.y_axis([x, y], "Observed km/h");
    chart.x_axis(
        x,
        y.pixels[0],
        (0..=4).map(|step| (f64::from(6 * step), format!("{:02}", 6 * step))).collect(),
        "Hour",
    );
    chart.text([4.0, 10.0], excerpt(&format!("{}. {}", corridor.rank, corridor.title)), INK, "start");
    chart.line(x.pixels.map(|x| [x, y.at(corridor.network_speed)]), SOFT, 1.0, "5 3");
    let mut labels = vec![(y.at(corridor.network_speed), "network".to_owned(), SOFT)];
    let at = |&((_, hour), row): &((&str, f64), &CorridorDayRow)| [x.at(hour + hours / 2.0), y.at(row.speed)];
    for (day, &colour) in points.chunk_by(|a, b| a.0.0 == b.0.0).zip(PALETTE.iter().cycle()) {
        day.chunk_by(|a, b| b.0.1 - a.0.1 < 1.5 * hours)
            .for_each(|run| chart.line(run.iter().map(at), colour, 1.8, ""));
        for point @ (_, row) in day {
            let [across, down] = at(point).map(|centre| [centre - 2.0, centre + 2.0]);
            chart.fill(across, down, colour, format!("{}: {:.1} km/h", excerpt(&row.period), row.speed));
        }
        labels.extend(day.last().map(|last| (at(last)[1], excerpt(last.0.0), colour)));
    }
    chart.labels(x.pixels[1] + 5.0, labels, "start");
    Some(chart)
}
