//! From trip records to clean trips, with a count of every row that is not kept.
//!
//! Each file passes through four steps: `source` gives its rows as polars frames, `columns` finds what
//! each column means, `batch` turns cells into values, and `clean` keeps or rejects each row.

mod batch;
mod clean;
mod clock;
mod columns;
mod counts;
mod places;
mod settings;
mod source;

use std::path::Path;

use rayon::prelude::*;

pub(crate) use clean::Cleaning;
pub use counts::{Reason, Rejected, TripCounts};
pub(crate) use settings::TripSettings;

use crate::travel_times::{Calendar, Collector, TravelTimes};
use crate::words::{counted, listed};
use crate::zones::Zones;
use crate::{Error, Observer, Progress, Result, Warning};
use batch::Decoder;
use clean::Cleaner;
use columns::Columns;
use places::Places;
use source::Source;

/// The trips of a study.
pub(crate) struct Ingested {
    pub travel_times: TravelTimes,
    pub counts: TripCounts,
    pub warnings: Vec<Warning>,
}

/// Reads and cleans every file of `settings`, whose patterns are relative to `base`.
pub(crate) fn ingest(
    settings: &TripSettings,
    limits: Cleaning,
    calendar: Calendar,
    base: &Path,
    zones: Option<&Zones>,
    observer: Observer,
) -> Result<Ingested> {
    let files = settings.find_files(base)?;
    let cleaner = Cleaner { zones, timezone: settings.timezone()?, limits };
    let (mut places, mut collector) = (Places::new(zones), Collector::default());
    let (mut counts, mut barren) = (TripCounts::default(), Vec::new());
    for path in &files {
        let name = path.strip_prefix(base).unwrap_or(path).display().to_string();
        let kept_before = counts.kept;
        let mut source = Source::open(path, &Columns::expected(settings))?;
        let columns = Columns::find(source.header(), settings, zones.is_some())?;
        let mut decoder = Decoder::new(path, &source, &columns, settings);
        while let Some(frame) = source.next_frame(&columns.used())? {
            let batch = decoder.decode(&frame, &mut places)?;
            let outcomes: Vec<_> =
                (0..frame.len()).into_par_iter().map(|row| cleaner.clean(&batch, row)).collect();
            for &line in &frame.malformed {
                counts.reject(Reason::MalformedRow, || format!("{name}, line {line}"));
            }
            for (row, outcome) in outcomes.into_iter().enumerate() {
                match outcome.and_then(|(pair, trip)| clean::select(&calendar, &trip).map(|()| (pair, trip)))
                {
                    Ok((pair, trip)) => {
                        counts.keep();
                        collector.add(pair, trip)?;
                    }
                    Err(reason) => counts.reject(reason, || format!("{name}, {}", frame.place(row))),
                }
            }
            observer(Progress::Rows(counts.read));
        }
        if counts.kept == kept_before {
            barren.push(name);
        }
    }
    if counts.kept == 0 {
        let error = no_usable_trips(&counts, files.len());
        return Err(if let [only] = &files[..] { error.in_file(only) } else { error });
    }
    let mut warnings = Vec::new();
    if !barren.is_empty() {
        let message =
            format!("No trip was kept from {} ({}).", counted(barren.len(), "file"), listed(&barren, 3));
        warnings.push(Warning::new("files_without_trips", message));
    }
    warnings.extend(counts.warnings());
    Ok(Ingested { travel_times: collector.finish(places.ids(), calendar), counts, warnings })
}

fn no_usable_trips(counts: &TripCounts, files: usize) -> Error {
    let rejected = counts.by_size();
    let Some((commonest, first)) = rejected.first() else {
        return Error::new(
            format!("no usable trips: no rows in {}", counted(files, "file")),
            "Check that the download is whole",
        );
    };
    let reasons: Vec<String> =
        rejected.iter().map(|(reason, rejected)| format!("{} {}", rejected.rows, reason.name())).collect();
    let problem =
        format!("no usable trips among {} ({})", counted(counts.read as usize, "row"), reasons.join(", "));
    Error::new(problem, format!("See {}. {}", first.first, commonest.remedy()))
}
