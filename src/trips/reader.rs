//! Reads a study's files, several chunks at a time, and gathers their trips.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use super::clean::Cleaner;
use super::clock::Clock;
use super::columns::Columns;
use super::decoder::Decoder;
use super::pings::Ping;
use super::rows::{ChunkParser, ParsedChunk};
use super::source::{Chunk, Source};
use super::zone_lookup::ZoneLookup;
use super::{Cleaning, Reason, TripCounts, TripInput, TripSettings};
use crate::crs::Crs;
use crate::progress::Monitor;
use crate::table::Header;
use crate::travel_times::{Calendar, Collector, TravelTimes};
use crate::units::KM_PER_MILE;
use crate::words::{counted, listed};
use crate::zones::{Grid, Tile, Zoning};
use crate::{Error, Progress, Result, Warning, parallel};

/// Streets make a trip a fifth to a half longer than the straight line. Beyond these, the unit is in doubt.
const USUAL_DETOURS: std::ops::Range<f64> = 0.9..1.8;
const TYPICAL_DETOUR: f64 = 1.25;
/// A file's unit of distance is judged from at least and at most this many trips.
const MIN_DETOURS: usize = 20;
const MAX_DETOURS: usize = 2000;
/// About this many latitudes are kept, to centre a grid.
const MAX_LATITUDES: usize = 10_000;
const DEFAULT_POLYLINE_SECONDS: f64 = 15.0;
/// Chunks are parsed on every core, up to this many.
const MAX_THREADS: usize = 16;
/// Threads beyond the cores keep them busy while some threads wait to hand over their trips.
const SPARE_THREADS: usize = 2;

/// What a study's files hold, and how to read them.
#[derive(Clone, Copy)]
pub(crate) struct TripReader<'a> {
    pub settings: &'a TripSettings,
    pub limits: Cleaning,
    pub zoning: &'a Zoning,
    /// Without it, trips of every day are kept.
    pub calendar: Option<&'a Calendar>,
    /// The folder that files are named from.
    pub base: &'a Path,
    /// Whether to read only the first rows of each file.
    pub is_sample: bool,
    pub monitor: Monitor<'a>,
}

/// What became of some files' rows, and how they were read.
#[derive(Clone, Default)]
pub(crate) struct ReadLog {
    /// The rows of trip files, and the trips that were cut from pings.
    pub trips: TripCounts,
    pub pings: TripCounts,
    pub warnings: Vec<Warning>,
    /// Each way in which files were read, with how many were.
    pub layouts: BTreeMap<Layout, usize>,
    /// The latitudes of some of the trips' starts.
    pub latitudes: Vec<f64>,
}

/// What each column that is used holds, and its name.
pub(crate) type Layout = Vec<(&'static str, String)>;

pub(crate) struct Ingested {
    pub travel_times: TravelTimes,
    pub log: ReadLog,
}

/// What has been gathered so far.
struct Accumulator<'a> {
    zone_lookup: ZoneLookup<'a>,
    collector: Collector,
    log: ReadLog,
    pings: BTreeMap<String, Vec<Ping>>,
    /// By file: the trips or pings kept, and some of their detours.
    files: BTreeMap<String, (u64, Vec<f64>)>,
}

impl Accumulator<'_> {
    fn store(&mut self, parsed: ParsedChunk, counts: fn(&mut ReadLog) -> &mut TripCounts) -> Result<()> {
        let indices: Vec<u32> = parsed
            .zone_lookup
            .ids()
            .iter()
            .map(|id| self.zone_lookup.of_text(id.as_str()).unwrap_or_default())
            .collect();
        parsed.trips.into_iter().try_for_each(|(pair, trip)| {
            self.collector.add(pair.map(|index| indices[index as usize]), trip)
        })?;
        parsed
            .pings
            .into_iter()
            .for_each(|(vehicle, run)| self.pings.entry(vehicle).or_default().extend(run));
        counts(&mut self.log).append(parsed.counts);
        if self.log.latitudes.len() < MAX_LATITUDES {
            self.log.latitudes.extend(parsed.latitudes);
        }
        Ok(())
    }
}

impl<'a> TripReader<'a> {
    /// Each chunk of each file in turn, with the file's decoder.
    fn chunks(
        &self,
        files: &[TripInput],
    ) -> impl Iterator<Item = Result<(Arc<Decoder<'a>>, Option<Chunk>)>> + Send {
        let Self { settings, zoning, base, is_sample, .. } = *self;
        let open = move |input: &TripInput| {
            let source = Source::open(input, settings)?;
            Ok::<_, Error>((
                Arc::new(Decoder::new(input, input.name(base), &source, settings, zoning)?),
                source,
            ))
        };
        files.iter().flat_map(move |input| -> Box<dyn Iterator<Item = _> + Send> {
            match open(input) {
                Err(error) => Box::new([Err(error)].into_iter()),
                // A job with no chunk opens each file, so that an empty one is seen too.
                Ok((file, mut source)) => {
                    let opening = Ok((file.clone(), None));
                    let rest = std::iter::from_fn(move || {
                        source.next_chunk().transpose().map(|chunk| Ok((file.clone(), Some(chunk?))))
                    });
                    Box::new([opening].into_iter().chain(rest.take(if is_sample { 1 } else { usize::MAX })))
                }
            }
        })
    }

    fn columns_of(&self, input: &TripInput) -> Result<Columns> {
        Columns::find(Source::open(input, self.settings)?.header(), self.settings, self.zoning)
    }

    pub fn holds_pings(&self, path: &Path) -> Result<bool> {
        Ok(matches!(self.columns_of(&TripInput::File(path.to_owned()))?, Columns::Pings(_)))
    }

    /// Checks that each file can be opened and has the columns needed.
    pub fn open_each(&self, files: &[TripInput]) -> Result<()> {
        files.iter().try_for_each(|input| self.columns_of(input).map(drop))
    }

    /// Reads and cleans `files`. There may be no trip among them.
    pub fn read(&self, files: &[TripInput]) -> Result<Ingested> {
        let crs = Crs::stated(self.settings.crs.as_deref(), "trips.crs")?.unwrap_or_default();
        let parser = ChunkParser {
            cleaner: Cleaner { zoning: self.zoning, crs, limits: self.limits },
            clock: Clock::new(self.settings.timezone()?),
            calendar: self.calendar,
            polyline_seconds: self.settings.polyline_seconds.unwrap_or(DEFAULT_POLYLINE_SECONDS),
            zone_lookup: ZoneLookup::new(self.zoning.polygons()),
        };
        let mut gathered = Accumulator {
            zone_lookup: parser.zone_lookup.clone(),
            collector: Collector::default(),
            log: ReadLog::default(),
            pings: BTreeMap::new(),
            files: BTreeMap::new(),
        };
        let work = |(file, chunk): (Arc<Decoder<'a>>, Option<Chunk>)| {
            Ok((chunk.map(|chunk| parser.parse(&file, chunk)).transpose()?, file))
        };
        let mut rows = 0;
        parallel::in_order(
            rayon::current_num_threads().min(MAX_THREADS) + SPARE_THREADS,
            self.chunks(files),
            work,
            |(parsed, file)| {
                let (kept, detours) = gathered.files.entry(file.name.clone()).or_default();
                let Some(parsed) = parsed else {
                    *gathered.log.layouts.entry(layout(&file.columns, &file.header)).or_default() += 1;
                    return Ok(());
                };
                let pings = parsed.pings.iter().map(|(_, run)| run.len() as u64).sum::<u64>();
                *kept += parsed.counts.kept + pings;
                rows += parsed.counts.read + pings;
                detours.extend(parsed.detours.iter().take(MAX_DETOURS.saturating_sub(detours.len())).filter(
                    |_| matches!(&file.columns, Columns::Trips(columns) if columns.distance.is_some()),
                ));
                self.monitor.report(Progress::Rows(rows))?;
                gathered.store(
                    parsed,
                    if matches!(file.columns, Columns::Pings(_)) {
                        |log| &mut log.pings
                    } else {
                        |log| &mut log.trips
                    },
                )
            },
        )?;
        self.cut_pings(&parser, &mut gathered)?;

        let Accumulator { zone_lookup, collector, mut log, files, .. } = gathered;
        log.warnings = file_warnings(files);
        let calendar = self.calendar.cloned().map_or_else(|| Calendar::new(&Default::default()), Ok)?;
        Ok(Ingested { travel_times: collector.finish(zone_lookup.ids(), calendar), log })
    }

    fn cut_pings(&self, parser: &ChunkParser, gathered: &mut Accumulator) -> Result<()> {
        let cut = |pings: Vec<Ping>| {
            self.monitor.check()?;
            let mut parsed = parser.empty();
            let mut counts = TripCounts::default();
            // The summary may be kept and shared, so it names no vehicle.
            let location = |minute: i32| {
                chrono::DateTime::from_timestamp(60 * i64::from(minute), 0)
                    .map_or_else(String::new, |time| format!("pings at {}", time.naive_utc()))
            };
            for (record, pings) in
                self.settings.pings.cut(pings, |reason, ping| counts.reject(reason, || location(ping.minute)))
            {
                let minute = record.minute;
                counts.read += pings as u64;
                counts.kept += pings as u64;
                parser.add(Ok(record), &mut parsed, || location(minute));
            }
            Ok((parsed, counts))
        };
        let vehicles = std::mem::take(&mut gathered.pings).into_values().map(Ok);
        parallel::in_order(rayon::current_num_threads(), vehicles, cut, |(parsed, counts)| {
            gathered.log.pings.append(counts);
            gathered.store(parsed, |log| &mut log.trips)
        })
    }
}

fn layout(columns: &Columns, header: &Header) -> Layout {
    columns.roles().into_iter().map(|(role, column)| (role, header.name(column).to_owned())).collect()
}

/// How a file would be read with no settings, or else why it cannot be.
pub(crate) fn recognise(path: &Path) -> std::result::Result<Layout, String> {
    let settings = TripSettings { distance_unit: Some("km".to_owned()), ..TripSettings::default() };
    let zoning = Zoning::Grid(Grid { tile: Tile::Square, metres: 1.0, latitude: 0.0 });
    let found = Source::open(&TripInput::File(path.to_owned()), &settings)
        .and_then(|source| Ok(layout(&Columns::find(source.header(), &settings, &zoning)?, source.header())));
    found.map_err(|error| error.to_string())
}

fn file_warnings(files: BTreeMap<String, (u64, Vec<f64>)>) -> Vec<Warning> {
    let mut warnings = Vec::new();
    let mut without_trips = Vec::new();
    let mut doubtful = Vec::new();
    for (name, (kept, mut detours)) in files {
        detours.sort_by(f64::total_cmp);
        let median = detours
            .get(detours.len() / 2)
            .filter(|median| detours.len() >= MIN_DETOURS && !USUAL_DETOURS.contains(median));
        doubtful.extend(median.map(|&median| (name.clone(), median)));
        without_trips.extend((kept == 0).then_some(name));
    }
    if let Some((_, detour)) = doubtful.first() {
        let mistakes = [
            ("miles taken for km", 1.0 / KM_PER_MILE),
            ("km taken for miles", KM_PER_MILE),
            ("metres or feet taken for a longer unit", 2000.0),
            ("a longer unit taken for metres or feet", 0.001),
        ];
        let miss = |factor: f64| (detour / factor / TYPICAL_DETOUR).ln().abs();
        let likeliest = mistakes
            .into_iter()
            .min_by(|&(_, a), &(_, b)| miss(a).total_cmp(&miss(b)))
            .map_or("", |(mistake, _)| mistake);
        let files = listed(doubtful.iter().map(|(name, _)| name), 3);
        let message = format!(
            "In {files}, a trip's distance is typically {detour:.2} times the straight line. That looks like {likeliest}: set `distance_unit` under [trips]."
        );
        warnings.push(Warning::new("distance_unit", message));
    }
    if !without_trips.is_empty() {
        warnings.push(Warning::new(
            "files_without_trips",
            format!(
                "No trip was kept from {} ({}).",
                counted(without_trips.len(), "file"),
                listed(&without_trips, 3)
            ),
        ));
    }
    warnings
}

impl ReadLog {
    /// Everything that qualifies the trips, or an error if there are none.
    pub fn check(&self) -> Result<Vec<Warning>> {
        if self.trips.kept > 0 {
            return Ok(self
                .warnings
                .iter()
                .cloned()
                .chain(self.pings.warnings())
                .chain(self.trips.warnings())
                .collect());
        }
        let (counts, noun) = if self.trips.read == 0 { (&self.pings, "ping") } else { (&self.trips, "row") };
        let rejected = counts.by_size();
        let Some((commonest, first)) = rejected.first() else {
            return Err(Error::new(
                "no usable trips: there are no rows",
                "Check that the download or the query is complete",
            ));
        };
        let reasons: Vec<String> = rejected
            .iter()
            .map(|(reason, rejected)| format!("{} {}", rejected.rows, reason.name()))
            .collect();
        let unit = self.warnings.iter().find(|warning| {
            warning.code == "distance_unit" && matches!(commonest, Reason::TooFast | Reason::TooSlow)
        });
        let remedy = unit.map_or(commonest.remedy(), |warning| warning.message.trim_end_matches('.'));
        Err(Error::new(
            format!("no usable trips among {} ({})", counted(counts.read as usize, noun), reasons.join(", ")),
            format!("See {}. {remedy}", first.first),
        ))
    }
}
