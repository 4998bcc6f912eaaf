//! The track points of a GPX file, as a table of pings. Each track is one vehicle's.

use std::path::Path;

use polars::prelude::{Column, DataFrame};
use quick_xml::events::Event;

use crate::formats::table;
use crate::formats::table::xml::attribute;
use crate::{Encoding, Error, Result};

pub(super) fn read(path: &Path) -> Result<DataFrame> {
    let text = table::read_text(path, Encoding::default())?;
    let mut reader = quick_xml::Reader::from_str(&text);
    let mut points: Vec<[Option<String>; 4]> = Vec::new();
    let mut tracks = 0;
    // The elements that are open.
    let mut open = Vec::<String>::new();
    loop {
        let event = reader.read_event().map_err(|cause| Error::cut_short(cause).in_file(path))?;
        if let Event::Start(element) | Event::Empty(element) = &event {
            let name = element.name().0.rsplit(':').next().unwrap_or_default();
            tracks += usize::from(name == "trk");
            if name == "trkpt" {
                points.push([
                    Some(format!("{} {tracks}", path.display())),
                    None,
                    attribute(element, "lon"),
                    attribute(element, "lat"),
                ]);
            }
            open.extend(matches!(event, Event::Start(_)).then(|| name.to_owned()));
        }
        match (event, points.last_mut()) {
            (Event::Text(cell), Some([_, time, ..]))
                if open.ends_with(&["trkpt", "time"].map(String::from)) =>
            {
                *time = Some(cell.trim().to_owned())
            }
            (Event::End(_), _) => drop(open.pop()),
            (Event::Eof, _) if open.is_empty() => break,
            (Event::Eof, _) => return Err(Error::cut_short("it has no </gpx>").in_file(path)),
            _ => {}
        }
    }
    let column = |(index, name): (usize, &str)| {
        Column::new(name.into(), points.iter().map(|point| point[index].as_deref()).collect::<Vec<_>>())
    };
    DataFrame::new_infer_height(
        ["track_id", "time", "lon", "lat"].into_iter().enumerate().map(column).collect(),
    )
    .map_err(Error::cut_short)
}
