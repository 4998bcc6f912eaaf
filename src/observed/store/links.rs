//! The sums of each link's passes by date and hour, which a store keeps so that no track is matched twice.

use std::collections::{BTreeMap, HashMap};
use std::io::Cursor;
use std::ops::RangeInclusive;

use polars::prelude::{
    Column, DataFrame, DataType, ParquetReader, ParquetWriter, PolarsError, PolarsResult, SerReader,
};

use super::manifest::{Batch, LinkPart, MatchedTracks, REBUILD};
use super::parts::part_bytes;
use super::read::Store;
use crate::base::words::percent;
use crate::city::network::Link;
use crate::formats::table::guarded_polars;
use crate::observed::matching::Matching;
use crate::observed::travel_times::{Calendar, Date, MINUTES_A_DAY, unwritable};
use crate::observed::trips::TripCounts;
use crate::{Code, Network, Result, Warning};

/// One link's passes in one hour.
#[derive(Clone, Copy)]
pub(crate) struct LinkHour {
    /// Its index in the network.
    pub link: u32,
    /// On the local clock, from 1970.
    pub hour: i32,
    pub passes: u32,
    pub metres: f32,
    pub seconds: f32,
    /// Of seconds squared over metres.
    pub squares: f32,
    /// With under three vehicles, each has a number here, from 1. It tells them apart on this link in this part, and nowhere else.
    /// With three or more, both are 0.
    pub ordinals: [u32; 2],
}

impl MatchedTracks {
    /// Counts the tracks of `matching` too.
    pub fn add(&mut self, matching: &Matching) -> Result<()> {
        matching.totals(|all| {
            self.tracks.append(all.tracks.clone());
            self.pings.append(all.pings.clone());
            self.breaks += all.breaks;
        });
        self.is_snapped |= matching.is_snapped();
        matching.each_route(|route| {
            let date = Date::of_day(route.minute.div_euclid(MINUTES_A_DAY));
            date.into_iter().for_each(|date| *self.days.entry(date).or_default() += 1);
        })
    }
}

/// `rows` as a Parquet file.
pub(super) fn encode(links: &[Link], rows: &[LinkHour]) -> Result<Vec<u8>> {
    macro_rules! column {
        ($name:literal, $value:expr) => {
            Column::new($name.into(), rows.iter().map($value).collect::<Vec<_>>())
        };
    }
    let write = || {
        let mut frame = DataFrame::new_infer_height(vec![
            column!("link", |row| links[row.link as usize].id.as_str()),
            column!("from", |row| links[row.link as usize].from.as_str()),
            column!("to", |row| links[row.link as usize].to.as_str()),
            column!("date", |row| row.hour.div_euclid(24)).cast(&DataType::Date)?,
            column!("hour", |row| row.hour.rem_euclid(24)),
            column!("passes", |row| row.passes),
            column!("metres", |row| row.metres),
            column!("seconds", |row| row.seconds),
            column!("squares", |row| row.squares),
            column!("first", |row| row.ordinals[0]),
            column!("second", |row| row.ordinals[1]),
        ])?;
        let mut bytes = Vec::new();
        ParquetWriter::new(&mut bytes).finish(&mut frame).map(|_| bytes)
    };
    write().map_err(unwritable)
}

/// `index_of` finds a link by its id and its nodes. One that it does not find has the index `u32::MAX`.
fn decode(bytes: Vec<u8>, index_of: impl Fn([&str; 3]) -> Option<u32>) -> PolarsResult<Vec<LinkHour>> {
    let frame = ParquetReader::new(Cursor::new(bytes)).finish()?;
    macro_rules! values {
        ($column:expr, $type:ident) => {
            $column.$type()?.rechunk().cont_slice()?.to_vec()
        };
    }
    let [id, from, to] =
        [frame.column("link")?.str()?, frame.column("from")?.str()?, frame.column("to")?.str()?];
    let (days, hours) =
        (values!(frame.column("date")?.cast(&DataType::Int32)?, i32), values!(frame.column("hour")?, i32));
    let counts = |name| Ok::<_, PolarsError>(values!(frame.column(name)?, u32));
    let numbers = |name| Ok::<_, PolarsError>(values!(frame.column(name)?, f32));
    let [passes, first, second] = [counts("passes")?, counts("first")?, counts("second")?];
    let [metres, seconds, squares] = [numbers("metres")?, numbers("seconds")?, numbers("squares")?];
    let mut last = None;
    let rows = id.iter().zip(from.iter()).zip(to.iter()).enumerate().map(|(row, ((id, from), to))| {
        let key = [id, from, to].map(Option::unwrap_or_default);
        last.take_if(|(other, _)| *other != key);
        LinkHour {
            link: last.get_or_insert_with(|| (key, index_of(key).unwrap_or(u32::MAX))).1,
            hour: 24 * days[row] + hours[row],
            passes: passes[row],
            metres: metres[row],
            seconds: seconds[row],
            squares: squares[row],
            ordinals: [first[row], second[row]],
        }
    });
    Ok(rows.collect())
}

/// A store's sums over some dates, on the links of one network.
pub(crate) struct StoredLinks<'a> {
    store: Store,
    days: RangeInclusive<i32>,
    /// By its two nodes: each link's id and index.
    links: HashMap<[&'a str; 2], Vec<(&'a str, u32)>>,
}

impl<'a> StoredLinks<'a> {
    /// None if it has none on those `days`.
    pub fn new(store: Store, network: &'a Network, days: RangeInclusive<i32>) -> Option<Self> {
        let mut links = HashMap::<_, Vec<_>>::new();
        for (index, link) in
            (0..).zip(network.links()).filter(|&(index, _)| !network.is_connector(index as usize))
        {
            links.entry([link.from.as_str(), link.to.as_str()]).or_default().push((link.id.as_str(), index));
        }
        Some(Self { store, days, links }).filter(|all| all.parts().next().is_some())
    }

    fn batches(&self) -> impl Iterator<Item = (&Batch, &MatchedTracks)> {
        let matched =
            self.store.manifest.batches.iter().filter_map(|batch| Some((batch, batch.matched.as_ref()?)));
        matched.filter(|(_, matched)| matched.parts.iter().any(|part| part.meets(&self.days)))
    }

    fn parts(&self) -> impl Iterator<Item = (&Batch, &LinkPart)> {
        let parts =
            self.batches().flat_map(|(batch, matched)| matched.parts.iter().map(move |part| (batch, part)));
        parts.filter(|(_, part)| part.meets(&self.days))
    }

    /// What became of the tracks of each file that has sums on these dates.
    pub fn totals(&self) -> MatchedTracks {
        let (mut tracks, mut pings, mut days) =
            (TripCounts::default(), TripCounts::default(), BTreeMap::<Date, u64>::new());
        for (batch, matched) in self.batches() {
            tracks.append(matched.tracks.clone());
            pings.append(matched.pings.clone());
            pings.append(batch.pings.only_rejected());
            days.extend(matched.days.iter().filter(|(date, _)| self.days.contains(&date.day())));
        }
        let breaks = self.batches().map(|(_, matched)| matched.breaks).sum();
        let is_snapped = self.batches().any(|(_, matched)| matched.is_snapped);
        MatchedTracks { tracks, pings, breaks, is_snapped, days, parts: Vec::new() }
    }

    /// What the sums cannot show.
    pub fn warnings(&self, calendar: &Calendar) -> Result<Vec<Warning>> {
        let [lost, all] = self.each(|_, _| {})?.map(|passes| passes as f64);
        let lost = (lost > 0.0).then(|| {
            format!("Of the store's passes, {} are on links that the network no longer has, and are left out. {REBUILD}", percent(lost, all))
        });
        let is_finer = calendar.periods().iter().any(|period| period.start_minute() % 60 != 0);
        let finer = is_finer.then(|| {
            "The store's sums are by the hour. Each is given to the period that holds the middle of its hour.".to_owned()
        });
        Ok(lost.into_iter().chain(finer).map(|message| Warning::new(Code::StoredSums, message)).collect())
    }

    /// Shows `take` each row, with the number of its part. It gives the passes on links that the network lacks, and all passes.
    pub fn each(&self, mut take: impl FnMut(u16, &LinkHour)) -> Result<[u64; 2]> {
        // A link keeps its sums if only its id has changed.
        let index_of = |[id, from, to]: [&str; 3]| match &self.links.get(&[from, to])?[..] {
            [(_, only)] => Some(*only),
            several => several.iter().find(|(other, _)| *other == id).map(|(_, index)| *index),
        };
        let [mut lost, mut all] = [0, 0];
        for (number, (batch, LinkPart { part, .. })) in (1..=u16::MAX).cycle().zip(self.parts()) {
            let bytes = part_bytes(&self.store.folder, batch, part)?;
            let rows = guarded_polars(&self.store.folder.join(&part.file), || decode(bytes, index_of))?;
            for row in rows.iter().filter(|row| self.days.contains(&row.hour.div_euclid(24))) {
                all += u64::from(row.passes);
                if row.link == u32::MAX { lost += u64::from(row.passes) } else { take(number, row) }
            }
        }
        Ok([lost, all])
    }
}
