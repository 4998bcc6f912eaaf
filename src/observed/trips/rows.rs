//! From one chunk of a file to its clean trips or its pings. Chunks are read side by side.

use std::collections::BTreeMap;
use std::path::Path;

use super::clean::{self, Cleaner, Record};
use super::clock::Clock;
use super::columns::{Columns, Ending, PingColumns, PointColumns, TripColumns};
use super::decoder::Decoder;
use super::fleet::ChunkPings;
use super::pings::Ping;
use super::settings::CoordinateOrder;
use super::source::{Chunk, Frame};
use super::times::TimeColumns;
use super::track::{self, Fix};
use super::zone_lookup::ZoneLookup;
use super::{Reason, TripCounts};
use crate::Result;
use crate::base::id::canonical;
use crate::base::units::km_along;
use crate::formats::table::wkt;
use crate::observed::account::Value;
use crate::observed::matching::{Batch, Matching, Track};
use crate::observed::travel_times::{Calendar, MINUTES_A_DAY, Trip};

/// The rows of each chunk whose distance is compared with the straight line, and whose positions are noted.
const SAMPLED_ROWS: usize = 500;
/// The points of a trip that has a duration are evenly timed if that gives them `polyline_seconds`, within this share.
const EVEN_TIMING: f64 = 0.2;

/// What one chunk gave.
#[derive(Default)]
pub(super) struct ParsedChunk<'a> {
    /// The zones that `trips` name, by their indices here.
    pub zone_lookup: ZoneLookup<'a>,
    pub trips: Vec<([u32; 2], Trip)>,
    /// Of trips, or of pings that could not be read.
    pub counts: TripCounts,
    pub pings: ChunkPings,
    pub matched: Batch,
    pub detours: Vec<f64>,
    pub starts: Vec<[f64; 2]>,
    /// Some ends of trips, each with its zone.
    pub places: Vec<(u32, [f64; 2])>,
    /// The cells of the first row that was rejected for each reason.
    pub examples: BTreeMap<Reason, String>,
    pub is_cut_short: bool,
}

pub(super) struct ChunkParser<'a> {
    pub cleaner: Cleaner<'a>,
    pub clock: Clock,
    /// Without it, trips of every day are kept.
    pub calendar: Option<&'a Calendar>,
    pub polyline_seconds: f64,
    /// With it, each track is matched to the roads too.
    pub matching: Option<&'a Matching>,
    pub zone_lookup: ZoneLookup<'a>,
}

/// With no vehicle column a file's name is its vehicle. Its folder is often the day, and is the vehicle only if the name is a date.
fn vehicle_of(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let stem = [".gz", ".zst", ".csv", ".txt", ".tsv", ".parquet"]
        .iter()
        .fold(&*name, |stem, ending| stem.trim_end_matches(ending));
    let date = chrono::NaiveDate::parse_from_str(&stem.replace(['-', '_'], ""), "%Y%m%d").ok();
    let is_date =
        stem.len() >= 8 && date.is_some_and(|date| (1990..2100).contains(&chrono::Datelike::year(&date)));
    path.parent().filter(|_| is_date).map_or(stem.to_owned(), |folder| folder.display().to_string())
}

/// Notes the cells of the first row that is rejected for `reason`, and says where it is.
#[cold]
fn note_first(
    file: &Decoder,
    frame: &Frame,
    row: usize,
    reason: Reason,
    examples: &mut BTreeMap<Reason, String>,
) -> String {
    examples.extend(file.cells_for(reason, frame, row).map(|cells| (reason, cells)));
    format!("{}, {}", file.name, frame.location(row))
}

impl<'a> ChunkParser<'a> {
    pub fn empty(&self) -> ParsedChunk<'a> {
        ParsedChunk { zone_lookup: self.zone_lookup.clone(), ..ParsedChunk::default() }
    }

    pub fn parse(&self, file: &Decoder, chunk: Chunk) -> Result<ParsedChunk<'a>> {
        let frame = chunk.read(&file.used)?;
        let mut parsed = self.empty();
        parsed.is_cut_short = frame.is_cut_short;
        parsed.trips.reserve(frame.len());
        frame.malformed.iter().for_each(|line| {
            let location = || format!("{}, line {line}", file.name);
            if matches!(&file.columns, Columns::Trips(trips) if trips.track.is_some()) {
                parsed.matched.tracks.reject(Reason::MalformedRow, location);
            }
            parsed.counts.reject(Reason::MalformedRow, location)
        });
        for part in frame.parts() {
            match &file.columns {
                Columns::Trips(columns) => self.trips(file, columns, &part, &mut parsed)?,
                Columns::Pings(columns) => self.pings(file, columns, &part, &mut parsed)?,
            }
        }
        Ok(parsed)
    }

    /// Keeps or rejects one trip. `location` says where it came from, and is asked only of the first for each reason.
    #[inline(always)]
    pub fn add(
        &self,
        record: &Value<Record>,
        parsed: &mut ParsedChunk,
        location: impl FnOnce(Reason) -> String,
    ) {
        // It copies no record: to read one whole just after its fields were written would stall the processor.
        let reason = match record {
            Err(reason) => *reason,
            Ok(record) => {
                if parsed.counts.read < SAMPLED_ROWS as u64 {
                    self.sample(record, parsed);
                }
                match self.keep(record, parsed) {
                    Ok(()) => return parsed.counts.keep(),
                    Err(reason) => reason,
                }
            }
        };
        parsed.counts.reject(reason, || location(reason));
    }

    #[inline(always)]
    fn keep(&self, record: &Record, parsed: &mut ParsedChunk) -> Value<()> {
        let (pair, trip) = self.cleaner.clean(record, &mut parsed.zone_lookup)?;
        self.calendar.map_or(Ok(()), |calendar| clean::select(calendar, &trip))?;
        parsed.trips.push((pair, trip));
        Ok(())
    }

    /// Matches a trip's `track`, unless the trip is implausible or on a day that is left out. Its zones do not matter.
    pub fn follow(&self, record: &Record, track: &Track, batch: &mut Batch, location: impl Fn() -> String) {
        let day = record.minute.div_euclid(MINUTES_A_DAY);
        let selected = self.calendar.map_or(Ok(()), |calendar| clean::select_day(calendar, day));
        match self.cleaner.check_pace(record).and(selected) {
            Ok(()) => self.matching.iter().for_each(|matching| matching.add(track, batch, &location)),
            Err(reason) => {
                batch.pings.reject_many(track.points.len(), reason, &location);
                batch.tracks.reject(reason, location);
            }
        }
    }

    #[cold]
    fn sample(&self, record: &Record, parsed: &mut ParsedChunk) {
        parsed.detours.extend(self.cleaner.detour(record));
        parsed.starts.extend(record.points[0]);
        if let Ok((pair, _)) = self.cleaner.clean(record, &mut parsed.zone_lookup) {
            parsed.places.extend(
                pair.into_iter().zip(record.points).filter_map(|(zone, point)| Some((zone, point.ok()?))),
            );
        }
    }

    fn trips(
        &self,
        file: &Decoder,
        columns: &TripColumns,
        frame: &Frame,
        parsed: &mut ParsedChunk,
    ) -> Result<()> {
        let starts = file.starts(frame, TimeColumns { time: columns.start, date: columns.dates[0] })?;
        let (ends, durations) = match columns.ending {
            Ending::Time(column) => (file.ends(frame, column, columns.dates, &starts)?, Vec::new()),
            Ending::Duration(column, unit) => (Vec::new(), file.seconds(frame, column, unit)?),
            Ending::Track => Default::default(),
        };
        let km =
            columns.distance.map_or(Ok(Vec::new()), |(column, unit)| file.numbers(frame, column, unit))?;
        let mut ids = [Vec::new(), Vec::new()];
        let mut points = [Vec::new(), Vec::new()];
        for end in 0..2 {
            let mut id = columns.ids.map(|ids| ids[end]);
            let mut point = columns.points.map(|points| points[end]);
            point = id
                .take_if(|column| point.is_none() && file.holds_points(frame, *column))
                .map(PointColumns::Text)
                .or(point);
            ids[end] =
                id.map_or(Ok(Vec::new()), |column| file.zones(frame, column, &mut parsed.zone_lookup))?;
            points[end] = point.map_or(Ok(Vec::new()), |columns| file.points(frame, columns))?;
        }
        let tracks = columns.track.map(|(column, _)| file.text(frame, column)).transpose()?;
        let vehicles = columns
            .vehicle
            .filter(|_| self.matching.is_some())
            .map(|column| file.text(frame, column))
            .transpose()?;
        let broken = columns
            .track
            .and_then(|(_, broken)| broken)
            .map_or(Ok(Vec::new()), |column| file.flags(frame, column))?;

        let record = |row: usize| {
            let start = starts[row]?;
            let minute = self.clock.local_minute(start)?;
            let seconds = match (ends.get(row), durations.get(row)) {
                (Some(&end), _) => self.clock.millis_between(start, end?)? as f64 / 1000.0,
                (_, Some(seconds)) if seconds.is_nan() => return Err(Reason::MissingTime),
                (_, Some(seconds)) if seconds.is_infinite() => return Err(Reason::UnreadableTime),
                (_, Some(..0.0)) => return Err(Reason::EndsBeforeStart),
                (_, seconds) => seconds.copied().unwrap_or(f64::NAN),
            };
            let point = |end: usize| {
                points[end].get(row).map_or(Err(Reason::MissingLocation), |&point| self.cleaner.point(point))
            };
            let id = |end: usize| ids[end].get(row).copied().unwrap_or(Err(Reason::MissingLocation));
            Ok(Record {
                minute,
                seconds,
                km: km.get(row).copied().unwrap_or(f64::NAN),
                points: [point(0), point(1)],
                ids: [id(0), id(1)],
                ids_first: columns.ids_first,
            })
        };
        let mut examples = std::mem::take(&mut parsed.examples);
        for row in 0..frame.len() {
            let mut record = record(row);
            if let Some(tracks) = &tracks {
                let text =
                    tracks.get(row).filter(|_| broken.get(row) != Some(&Some(true))).unwrap_or_default();
                let tracked =
                    record.and_then(|record| self.with_track(&record, text, file.settings.coordinate_order));
                let location = || format!("{}, {}", file.name, frame.location(row));
                match &tracked {
                    _ if self.matching.is_none() => {}
                    Ok((record, track, jumps)) => {
                        // With no id, each trip is taken for a vehicle of its own.
                        let id = vehicles
                            .as_ref()
                            .and_then(|ids| ids.get(row))
                            .map_or_else(location, |id| canonical(id).to_owned());
                        parsed.matched.pings.reject_many(*jumps, Reason::Jump, location);
                        self.follow(
                            record,
                            &Track { vehicle: &id, points: track.points.clone(), ..*track },
                            &mut parsed.matched,
                            location,
                        );
                    }
                    Err(reason) => parsed.matched.tracks.reject(*reason, location),
                }
                record = tracked.map(|(record, ..)| record);
            }
            self.add(&record, parsed, |reason| note_first(file, frame, row, reason, &mut examples));
        }
        parsed.examples = examples;
        Ok(())
    }

    /// Takes from a trip's track whatever its other columns did not give. It also gives the track, and its number of jumps.
    fn with_track(
        &self,
        record: &Record,
        text: &str,
        order: CoordinateOrder,
    ) -> Value<(Record, Track<'static>, usize)> {
        let points = wkt::points(text).filter(|points| points.len() > 1).ok_or(Reason::BrokenTrack)?;
        let is_untimed = record.seconds.is_nan();
        let step =
            if is_untimed { self.polyline_seconds } else { record.seconds / (points.len() - 1) as f64 };
        let fix = |(index, &point): (usize, &[f64; 2])| {
            Ok(Fix {
                millis: (1000.0 * step * index as f64) as i64,
                point: self.cleaner.point(order.lon_first(point))?,
            })
        };
        let mut fixes = points.iter().enumerate().map(fix).collect::<Value<Vec<Fix>>>()?;
        // Only evenly timed points show a jump: a drawn line may have long straights.
        let jumps = if is_untimed { track::remove_jumps(&mut fixes, |fix| *fix).len() } else { 0 };
        let [first, .., last] = fixes[..] else { return Err(Reason::BrokenTrack) };
        let seconds = if is_untimed { (last.millis - first.millis) as f64 / 1000.0 } else { record.seconds };
        let km = if record.km.is_nan() { km_along(fixes.iter().map(|fix| fix.point)) } else { record.km };
        let track = Track {
            vehicle: "",
            minute: record.minute,
            points: fixes.iter().map(|fix| (fix.point, fix.millis as f32 / 1000.0)).collect(),
            is_timed: (step / self.polyline_seconds - 1.0).abs() < EVEN_TIMING,
        };
        Ok((Record { seconds, km, points: [Ok(first.point), Ok(last.point)], ..*record }, track, jumps))
    }

    fn pings(
        &self,
        file: &Decoder,
        columns: &PingColumns,
        frame: &Frame,
        parsed: &mut ParsedChunk,
    ) -> Result<()> {
        let times = file.starts(frame, TimeColumns { time: columns.time, date: columns.date })?;
        let points = file.points(frame, columns.point)?;
        columns.vehicle.map(|column| file.check_exact(frame, column)).transpose()?;
        let vehicles = columns.vehicle.map(|column| file.text(frame, column)).transpose()?;
        let occupied = columns.occupied.map(|column| file.flags(frame, column)).transpose()?;
        let stem = &*vehicle_of(file.input.path().unwrap_or(Path::new("")));
        let ping = |row: usize| {
            let time = times[row]?;
            let point = self.cleaner.point(points[row])?;
            let vehicle = vehicles
                .as_ref()
                .map_or(Some(stem), |vehicles| vehicles.get(row).map(canonical).filter(|id| !id.is_empty()));
            let occupied =
                occupied.as_ref().map(|flags| flags[row].ok_or(Reason::UnreadablePing)).transpose()?;
            let [millis, later] = self.clock.instants(time)?;
            let ping = Ping {
                fix: Fix { millis, point },
                repeats_after: ((later - millis) / 60_000) as u8,
                minute: self.clock.local_minute(time)?,
                occupied,
            };
            Ok((vehicle.ok_or(Reason::UnreadablePing)?, ping))
        };
        for row in 0..frame.len() {
            match ping(row) {
                Ok((vehicle, ping)) => {
                    if parsed.pings.push(vehicle, ping) && parsed.starts.len() < SAMPLED_ROWS {
                        parsed.starts.push(ping.fix.point);
                    }
                }
                Err(reason) => parsed
                    .counts
                    .reject(reason, || note_first(file, frame, row, reason, &mut parsed.examples)),
            }
        }
        Ok(())
    }
}
