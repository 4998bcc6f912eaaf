//! Guesses the columns of a file that has no header, from their values.

use std::collections::HashSet;
use std::path::Path;

use crate::base::stats::median;
use crate::base::units::{great_circle_km, is_lon_lat};
use crate::formats::table::date::{DateFault, DateFormat, is_time_of_day};
use crate::formats::table::{Blocks, Heading, wkt};

/// A coordinate has at least so many decimals in some row, and the rows lie within so many degrees.
const MIN_DECIMALS: usize = 3;
const MAX_DEGREES: f64 = 5.0;
/// With fewer rows, it means nothing that values repeat or do not.
const MANY_ROWS: usize = 20;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Guess {
    /// By column: a name that the reader recognises, or else its number.
    pub names: Vec<String>,
    /// Whether points in one cell have the latitude first.
    pub is_lat_first: bool,
    /// Whether longitude and latitude could be the other way round.
    pub is_order_open: bool,
    /// Whether its times are times of day alone.
    pub lacks_dates: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Time,
    Date,
    Coordinate,
    Point,
    Flag,
    /// Text or whole numbers.
    Id,
    Other,
}

fn kind_of(cells: &[&str]) -> Kind {
    // A few cells may be faulty.
    let most =
        |test: &dyn Fn(&str) -> bool| 10 * cells.iter().filter(|cell| test(cell)).count() >= 9 * cells.len();
    let is_stamp = |cell: &str| DateFormat::Open.parse(cell) != Err(DateFault::Unreadable);
    let number = |cell: &str| cell.parse::<f64>().ok();
    let varies = cells.len() == 1 || cells.iter().any(|cell| *cell != cells[0]);
    let middle = median(cells.iter().filter_map(|cell| number(cell))).filter(|middle| middle.abs() <= 180.0);
    let has_decimals = cells
        .iter()
        .any(|cell| cell.split_once('.').is_some_and(|(_, decimals)| decimals.len() >= MIN_DECIMALS));
    match () {
        // A telephone number could pass for a Unix time, but it stays the same.
        () if (varies || number(cells[0]).is_none())
            && most(&|cell| is_stamp(cell) || is_time_of_day(cell)) =>
        {
            Kind::Time
        }
        () if most(&|cell| is_stamp(&format!("{cell} 00:00"))) => Kind::Date,
        () if has_decimals
            && most(&|cell| {
                number(cell).zip(middle).is_some_and(|(own, middle)| (own - middle).abs() < MAX_DEGREES)
            }) =>
        {
            Kind::Coordinate
        }
        () if most(&|cell| wkt::points(cell).is_some_and(|points| points.len() == 1)) => Kind::Point,
        () if most(&|cell| ["0", "1", "true", "false"].contains(&cell.to_lowercase().as_str())) => Kind::Flag,
        () if most(&|cell| number(cell).is_none_or(|number| number.fract() == 0.0)) => Kind::Id,
        () => Kind::Other,
    }
}

/// What a file of no header holds, by its first rows. `near` is a longitude and a latitude in its part of the world.
pub(crate) fn guess_columns(path: &Path, near: Option<[f64; 2]>) -> Option<Guess> {
    const ROWS: usize = 2000;
    let mut blocks = Blocks::open(path, Default::default(), Heading::Given(&[])).ok()?;
    let raw = blocks.next_block().ok()??;
    let (separator, _) = raw.shape();
    let bytes = raw.regular().ok()?.bytes;
    let mut reader =
        csv::ReaderBuilder::new().delimiter(separator).has_headers(false).from_reader(&bytes[..]);
    let records: Vec<csv::StringRecord> = reader.records().flatten().take(ROWS).collect();
    let rows: Vec<Vec<&str>> = records.iter().map(|record| record.iter().collect()).collect();
    // A first row that is unlike the others is a header.
    columns(rows.get(..1)?, near).and_then(|_| columns(&rows, near))
}

/// `near` is a longitude and a latitude in the same part of the world. None if the rows look like neither trips nor pings.
pub(super) fn columns(rows: &[Vec<&str>], near: Option<[f64; 2]>) -> Option<Guess> {
    let cells = |column: usize| {
        rows.iter().map(|row| row.get(column).map_or("", |cell| cell.trim())).collect::<Vec<_>>()
    };
    let mut kinds: Vec<Kind> = (0..rows.first()?.len()).map(|column| kind_of(&cells(column))).collect();
    // Vehicle number 1, in the first column, is no flag.
    if kinds[0] == Kind::Flag {
        kinds[0] = Kind::Id;
    }
    let all = |kind: Kind| (0..kinds.len()).filter(|&column| kinds[column] == kind).collect::<Vec<_>>();
    let axes: Vec<[usize; 2]> = all(Kind::Coordinate)
        .chunk_by(|a, b| a + 1 == *b)
        .flat_map(|run| run.as_chunks().0.to_vec())
        .collect();
    let points = all(Kind::Point);
    let middle = |column: usize| median(cells(column).iter().filter_map(|cell| cell.parse().ok()));
    let as_written = match (axes.first(), points.first()) {
        (Some(&[first, second]), _) => middle(first).zip(middle(second)).map(<[f64; 2]>::from),
        (_, Some(&column)) => cells(column).into_iter().find_map(|cell| wkt::points(cell)?.pop()),
        _ => None,
    };
    let is_open = as_written.is_some_and(|[x, y]| is_lon_lat([x, y]) && is_lon_lat([y, x]));
    let is_lat_first = as_written.is_some_and(|[x, y]| match near {
        Some(near) if is_open => great_circle_km(near, [y, x]) < great_circle_km(near, [x, y]),
        _ => !is_lon_lat([x, y]),
    });

    let mut names: Vec<String> = (1..=kinds.len()).map(|number| number.to_string()).collect();
    let mut name = |columns: &[usize], given: &[&str]| {
        columns.iter().zip(given).for_each(|(&column, &given)| names[column] = given.to_owned())
    };
    let in_order = |[first, second]: [usize; 2]| if is_lat_first { [second, first] } else { [first, second] };
    let (times, ids) = (all(Kind::Time), all(Kind::Id));
    name(&all(Kind::Date), &["date", "end_date"]);
    match (times.len(), &axes[..], points.len()) {
        (2.., &[from, to, ..], _) => {
            name(&in_order(from), &["origin_lon", "origin_lat"]);
            name(&in_order(to), &["destination_lon", "destination_lat"]);
        }
        (2.., _, 2..) => name(&points, &["origin_point", "destination_point"]),
        (2.., [], 0) if ids.len() == 2 => name(&ids, &["origin", "destination"]),
        (1.., &[position, ..], _) => name(&in_order(position), &["lon", "lat"]),
        (1.., _, 1) => name(&points, &["point"]),
        _ => return None,
    }
    if times.len() > 1 && axes.len().max(points.len()) != 1 {
        name(&times, &["start", "end"]);
    } else {
        name(&times, &["time"]);
        let position = axes.first().map_or_else(|| points[0], |axes| axes[0]);
        let values = |column: usize| cells(column).into_iter().collect::<HashSet<_>>().len();
        // A vehicle has many rows. A speed or a heading also is a whole number, but comes after the position.
        let is_repeated = |column: usize| rows.len() < MANY_ROWS || values(column) < rows.len();
        let is_alone = |column: usize| {
            rows.len() >= MANY_ROWS
                && (values(column) == 1 || (ids.len() == 1 && !cells(column).contains(&"0")))
        };
        let is_vehicle = |&column: &usize| is_repeated(column) && (column < position || is_alone(column));
        name(ids.iter().copied().find(is_vehicle).as_slice(), &["vehicle"]);
        // A flag before the position says whether the fix is sound.
        let flags = all(Kind::Flag)
            .into_iter()
            .filter(|&column| column > position && (rows.len() < MANY_ROWS || values(column) > 1));
        name(&flags.collect::<Vec<_>>(), &["occupied"]);
    }
    let lacks_dates = is_time_of_day(cells(times[0])[0]) && !kinds.contains(&Kind::Date);
    Some(Guess {
        names,
        lacks_dates,
        is_lat_first: is_lat_first && axes.is_empty(),
        is_order_open: is_open && near.is_none(),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_layouts_of_well_known_fleets_are_guessed() {
        const ROME: Option<[f64; 2]> = Some([12.0, 42.0]);
        for (rows, near, names, is_lat_first) in [
            (
                "1,2008-02-02 15:36:08,116.51172,39.92123|1,2008-02-02 15:46:08,116.51135,39.93883",
                None,
                "vehicle time lon lat",
                false,
            ),
            (
                "37.75134,-122.39488,0,1213084687|37.75136,-122.39527,1,1213084659",
                None,
                "lat lon occupied time",
                false,
            ),
            (
                "156,2014-02-01 00:00:00+01,POINT(41.88 12.48)|187,2014-02-01 00:00:01+01,POINT(41.92 12.46)",
                ROME,
                "vehicle time point",
                true,
            ),
            (
                "22223,21:09:38,114.138535,22.609266,1,19|22223,21:14:18,114.137871,22.575317,0,0",
                None,
                "vehicle time lon lat occupied 6",
                false,
            ),
            (
                "2024-03-04 08:00,2024-03-04 08:10,7,9|2024-03-04 09:00,2024-03-04 09:10,8,9",
                None,
                "start end origin destination",
                false,
            ),
        ] {
            let rows: Vec<Vec<&str>> = rows.split('|').map(|row| row.split(',').collect()).collect();
            let guess = columns(&rows, near).unwrap();
            assert_eq!((guess.names.join(" ").as_str(), guess.is_lat_first), (names, is_lat_first));
        }
        assert_eq!(columns(&[vec!["1", "2", "100.5"]], None), None);
    }
}
