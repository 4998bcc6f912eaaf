//! Reads a study's files, several chunks at a time, and gathers their trips.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::batch::Decoder;
use super::clean::Cleaner;
use super::clock::Clock;
use super::columns::Columns;
use super::pings::Ping;
use super::places::Places;
use super::rows::{Harvest, Harvester};
use super::source::{Chunk, Source};
use super::{Cleaning, Reason, TripCounts, TripSettings};
use crate::crs::Crs;
use crate::table::Header;
use crate::travel_times::{Calendar, Collector, TravelTimes};
use crate::units::KM_PER_MILE;
use crate::words::{counted, listed};
use crate::zones::{Grid, Tile, Zoning};
use crate::{Error, Observer, Progress, Result, Warning, parallel};

/// Streets make a trip a fifth to a half longer than the straight line. Beyond these, the unit is in doubt.
const USUAL_DETOURS: std::ops::Range<f64> = 0.9..1.8;

/// What a study's files hold, and how to read them.
#[derive(Clone, Copy)]
pub(crate) struct Intake<'a> {
    pub settings: &'a TripSettings,
    pub limits: Cleaning,
    pub zoning: &'a Zoning,
    /// Without it, trips of every day are kept.
    pub calendar: Option<&'a Calendar>,
    /// The folder that files are named from.
    pub base: &'a Path,
    /// Whether to read only the first rows of each file.
    pub is_sample: bool,
    pub observer: Observer<'a>,
}

/// What became of some files' rows.
#[derive(Clone, Default)]
pub(crate) struct Account {
    /// The rows of trip files, and the trips that were cut from pings.
    pub trips: TripCounts,
    pub pings: TripCounts,
    pub warnings: Vec<Warning>,
    /// Each way in which files were read, with how many were.
    pub layouts: BTreeMap<Layout, usize>,
    /// Of some of the trips' starts.
    pub latitudes: Vec<f64>,
}

/// What each column that is used holds, and its name.
pub(crate) type Layout = Vec<(&'static str, String)>;

pub(crate) struct Ingested {
    pub travel_times: TravelTimes,
    pub account: Account,
}

/// What has been gathered so far.
struct Barn<'a> {
    places: Places<'a>,
    collector: Collector,
    account: Account,
    pings: BTreeMap<String, Vec<Ping>>,
    /// By file: the trips or pings kept, and some of their detours.
    files: BTreeMap<String, (u64, Vec<f64>)>,
}

impl Barn<'_> {
    fn store(&mut self, harvest: Harvest, counts: fn(&mut Account) -> &mut TripCounts) -> Result<()> {
        let places: Vec<u32> = harvest
            .places
            .ids()
            .iter()
            .map(|id| self.places.of_text(id.as_str()).unwrap_or_default())
            .collect();
        harvest.trips.into_iter().try_for_each(|(pair, trip)| {
            self.collector.add(pair.map(|place| places[place as usize]), trip)
        })?;
        harvest
            .pings
            .into_iter()
            .for_each(|(vehicle, run)| self.pings.entry(vehicle).or_default().extend(run));
        counts(&mut self.account).append(harvest.counts);
        if self.account.latitudes.len() < 10_000 {
            self.account.latitudes.extend(harvest.latitudes);
        }
        Ok(())
    }
}

impl<'a> Intake<'a> {
    /// Each chunk of each file in turn, with the file's decoder.
    fn chunks(
        &self,
        files: &[PathBuf],
    ) -> impl Iterator<Item = Result<(Arc<Decoder<'a>>, Option<Chunk>)>> + Send {
        let Self { settings, zoning, base, is_sample, .. } = *self;
        let open = move |path: &Path| {
            let source = Source::open(path, settings)?;
            let name = path.strip_prefix(base).unwrap_or(path).display().to_string();
            Ok::<_, Error>((Arc::new(Decoder::new(path, name, &source, settings, zoning)?), source))
        };
        files.iter().flat_map(move |path| -> Box<dyn Iterator<Item = _> + Send> {
            match open(path) {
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

    pub fn holds_pings(&self, path: &Path) -> Result<bool> {
        Ok(matches!(
            Columns::find(Source::open(path, self.settings)?.header(), self.settings, self.zoning)?,
            Columns::Pings(_)
        ))
    }

    /// Checks that each file can be opened and has the columns needed.
    pub fn open_each(&self, files: &[PathBuf]) -> Result<()> {
        files.iter().try_for_each(|path| {
            Columns::find(Source::open(path, self.settings)?.header(), self.settings, self.zoning).map(drop)
        })
    }

    /// Reads and cleans `files`. There may be no trip among them.
    pub fn read(&self, files: &[PathBuf]) -> Result<Ingested> {
        let crs = Crs::stated(self.settings.crs.as_deref(), "trips.crs")?.unwrap_or_default();
        let harvester = Harvester {
            cleaner: Cleaner { zoning: self.zoning, crs, limits: self.limits },
            clock: Clock::new(self.settings.timezone()?),
            calendar: self.calendar,
            polyline_seconds: self.settings.polyline_seconds.unwrap_or(15.0),
            places: Places::new(self.zoning.polygons()),
        };
        let mut barn = Barn {
            places: harvester.places.clone(),
            collector: Collector::default(),
            account: Account::default(),
            pings: BTreeMap::new(),
            files: BTreeMap::new(),
        };
        let work = |(file, chunk): (Arc<Decoder<'a>>, Option<Chunk>)| {
            Ok((chunk.map(|chunk| harvester.harvest(&file, chunk)).transpose()?, file))
        };
        let mut rows = 0;
        // Two more threads than cores keep them busy while some wait their turn.
        parallel::in_order(
            rayon::current_num_threads().min(16) + 2,
            self.chunks(files),
            work,
            |(harvest, file)| {
                let (kept, detours) = barn.files.entry(file.name.clone()).or_default();
                let Some(harvest) = harvest else {
                    *barn.account.layouts.entry(layout(&file.columns, &file.header)).or_default() += 1;
                    return Ok(());
                };
                let pings = harvest.pings.iter().map(|(_, run)| run.len() as u64).sum::<u64>();
                *kept = *kept + harvest.counts.kept + pings;
                rows = rows + harvest.counts.read + pings;
                detours.extend(harvest.detours.iter().take(2000_usize.saturating_sub(detours.len())).filter(
                    |_| matches!(&file.columns, Columns::Trips(columns) if columns.distance.is_some()),
                ));
                (self.observer)(Progress::Rows(rows));
                barn.store(
                    harvest,
                    if matches!(file.columns, Columns::Pings(_)) {
                        |account| &mut account.pings
                    } else {
                        |account| &mut account.trips
                    },
                )
            },
        )?;
        self.cut_pings(&harvester, &mut barn)?;

        let Barn { places, collector, mut account, files, .. } = barn;
        account.warnings = file_warnings(files);
        let calendar = self.calendar.cloned().map_or_else(|| Calendar::new(&Default::default()), Ok)?;
        Ok(Ingested { travel_times: collector.finish(places.ids(), calendar), account })
    }

    fn cut_pings(&self, harvester: &Harvester, barn: &mut Barn) -> Result<()> {
        let cut = |pings: Vec<Ping>| {
            let mut harvest = harvester.empty();
            let mut counts = TripCounts::default();
            // The summary may be kept and shared, so it names no vehicle.
            let place = |minute: i32| {
                chrono::DateTime::from_timestamp(60 * i64::from(minute), 0)
                    .map_or_else(String::new, |time| format!("pings at {}", time.naive_utc()))
            };
            for (record, pings) in
                self.settings.pings.cut(pings, |reason, ping| counts.reject(reason, || place(ping.minute)))
            {
                let minute = record.minute;
                counts.read = counts.read + pings as u64;
                counts.kept = counts.kept + pings as u64;
                harvester.add(Ok(record), &mut harvest, || place(minute));
            }
            Ok((harvest, counts))
        };
        let vehicles = std::mem::take(&mut barn.pings).into_values().map(Ok);
        parallel::in_order(rayon::current_num_threads(), vehicles, cut, |(harvest, counts)| {
            barn.account.pings.append(counts);
            barn.store(harvest, |account| &mut account.trips)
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
    let found = Source::open(path, &settings)
        .and_then(|source| Ok(layout(&Columns::find(source.header(), &settings, &zoning)?, source.header())));
    found.map_err(|error| error.to_string())
}

fn file_warnings(files: BTreeMap<String, (u64, Vec<f64>)>) -> Vec<Warning> {
    let mut warnings = Vec::new();
    let mut barren = Vec::new();
    let mut doubtful = Vec::new();
    for (name, (kept, mut detours)) in files {
        detours.sort_by(f64::total_cmp);
        let median = detours
            .get(detours.len() / 2)
            .filter(|median| detours.len() >= 20 && !USUAL_DETOURS.contains(median));
        doubtful.extend(median.map(|&median| (name.clone(), median)));
        barren.extend((kept == 0).then_some(name));
    }
    if let Some((_, detour)) = doubtful.first() {
        let slips = [
            ("miles taken for km", 1.0 / KM_PER_MILE),
            ("km taken for miles", KM_PER_MILE),
            ("metres or feet taken for a longer unit", 2000.0),
            ("a longer unit taken for metres or feet", 0.001),
        ];
        let miss = |factor: f64| (detour / factor / 1.25).ln().abs();
        let likeliest =
            slips.into_iter().min_by(|a, b| miss(a.1).total_cmp(&miss(b.1))).map_or("", |(slip, _)| slip);
        let files = listed(doubtful.iter().map(|(name, _)| name), 3);
        let message = format!(
            "In {files}, a trip's distance is typically {detour:.2} times the straight line. That looks like {likeliest}: set `distance_unit` under [trips]."
        );
        warnings.push(Warning::new("distance_unit", message));
    }
    if !barren.is_empty() {
        warnings.push(Warning::new(
            "files_without_trips",
            format!("No trip was kept from {} ({}).", counted(barren.len(), "file"), listed(&barren, 3)),
        ));
    }
    warnings
}

impl Account {
    /// Everything that qualifies the trips, or an error if there are none.
    pub fn findings(&self) -> Result<Vec<Warning>> {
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
            return Err(Error::new("no usable trips: there are no rows", "Check that the download is whole"));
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
