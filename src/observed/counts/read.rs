//! Reads a table of counts into sites, each with its mean volume for each type of day and hour.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use chrono_tz::Tz;

use super::clock::{self, Dates};
use super::place::{Match, PlaceColumns, Placer};
use super::readings::{self, Form, Reading};
use super::{CountSettings, Counts, Hour, Site, Span};
use crate::base::words::{counted, excerpt};
use crate::formats::table::{Row, Table, key};
use crate::observed::travel_times::Calendar;
use crate::{Code, Network, Result, Warning};

const DATE: &[&str] = &["date", "count_date", "datetime", "timestamp", "start_time", "start"];
const DAY: &[&str] = &["day_type", "weekday", "day_of_week", "dow", "day"];
const LANE: &[&str] = &["lane", "lane_id", "lane_number"];
/// 5 January 1970 was a Monday.
const FIRST_MONDAY: i32 = 4;
/// An hour's count is doubted above this multiple of its links' capacity.
const MAX_LOAD: f64 = 3.0;

/// The type of day that a row's `day` names.
fn named_day_type(row: Row, text: &str, calendar: &Calendar) -> Result<Option<usize>> {
    if let Some(first) = calendar.periods().iter().position(|period| key(period.day_type()) == key(text)) {
        return Ok(Some(first));
    }
    let weekday = clock::weekday(text).ok_or_else(|| {
        row.error(
            format!("\"{}\" is no day of the week and no type of day", excerpt(text)),
            "Write a name such as Monday or weekday, or give a `date`",
        )
    })?;
    Ok(day_type_of(FIRST_MONDAY + weekday, calendar))
}

fn day_type_of(day: i32, calendar: &Calendar) -> Option<usize> {
    calendar.periods_of_day(day).map(|periods| periods.start)
}

/// By type of day: its days in a week.
pub(super) fn week(calendar: &Calendar) -> BTreeMap<usize, f64> {
    let mut week = BTreeMap::new();
    for day_type in (0..7).filter_map(|day| day_type_of(FIRST_MONDAY + day, calendar)) {
        *week.entry(day_type).or_default() += 1.0;
    }
    week
}

/// Adds up readings, site by site.
struct Tallier<'a> {
    form: &'a Form,
    calendar: &'a Calendar,
    day_column: Option<usize>,
    /// The type of a count with no date: the most common one.
    usual_day: Option<usize>,
    days: BTreeSet<i32>,
    repeated: usize,
    on_other_days: usize,
}

impl Tallier<'_> {
    fn add(&mut self, site: &mut Site, readings: Vec<Reading>) -> Result<()> {
        let mut seen = HashMap::new();
        for Reading { row, day, time, volume } in readings {
            let day_name = row.text(self.day_column);
            match seen.insert((day, day_name, time.start), (row.line, volume)) {
                Some((_, before)) if before == volume => {
                    self.repeated += 1;
                    continue;
                }
                Some((line, _)) => {
                    return Err(row.error(
                        format!("{} has another count for the same site and time", row.table.place(line)),
                        "Add kinds of vehicle together, or tell the rows apart with `date`, `direction` or `site`",
                    ));
                }
                None => {}
            }
            let day_type = match (day, day_name) {
                (Some(day), _) => day_type_of(day, self.calendar),
                (None, Some(text)) => named_day_type(row, text, self.calendar)?,
                (None, None) => self.usual_day,
            };
            let Some(day_type) = day_type else {
                self.on_other_days += 1;
                continue;
            };
            let mut add = |span: Span, volume: f64| site.volumes.entry(span).or_default().add(volume);
            match self.form {
                Form::Wide(_) | Form::Long { .. } => {
                    let minutes = time.minutes.unwrap_or(60);
                    let hourly = volume * 60.0 / f64::from(minutes);
                    for hour in time.start / 60..(time.start + minutes).div_ceil(60) {
                        add(Span::Hour(Hour { day_type, of_day: hour % 24 }), hourly);
                    }
                }
                Form::Daily(_) => {
                    add(Span::Day((day.is_some() || day_name.is_some()).then_some(day_type)), volume)
                }
                Form::Peak(_) => add(Span::Peak, volume),
            }
            self.days.extend(day);
        }
        Ok(())
    }
}

/// Why a site that is on a link is doubtful, if its counts make it so.
fn doubt(site: &Site, network: &Network) -> Option<String> {
    let capacity: f64 = site.placement.links.iter().map(|&link| network.links()[link].capacity).sum();
    let hourly = site.volumes.iter().filter(|(span, _)| !matches!(span, Span::Day(_)));
    match hourly.map(|(_, mean)| mean.value()).fold(0.0, f64::max) {
        _ if site.placement.links.is_empty() => None,
        // To leave it out would raise the level wherever streets really are empty.
        _ if site.is_empty() => Some("no vehicle was counted; delete it if the counter was off".to_owned()),
        most if most > MAX_LOAD * capacity => {
            Some(format!("it has {most:.0} vehicles in an hour, and its link's capacity is {capacity:.0}"))
        }
        _ => None,
    }
}

/// Lanes with ids of their own would be taken for sites on one link, and averaged.
fn refuse_lanes(table: &Table) -> Result<()> {
    let column = table.header.find(LANE)?;
    let first = table.rows().next().and_then(|row| row.text(column));
    let Some(row) = table.rows().find(|row| row.text(column) != first) else { return Ok(()) };
    let remedy = "Add the lanes of each direction together, and delete that column";
    Err(row.error("the counts are by lane", remedy))
}

pub(super) fn read(
    settings: &CountSettings,
    network: &Network,
    calendar: &Calendar,
    timezone: Option<Tz>,
) -> Result<Counts> {
    let expected = [
        DATE,
        readings::HOUR,
        readings::VOLUME,
        readings::DAILY,
        readings::PEAK,
        &PlaceColumns::names(),
        &["h00", "h07", "h08"],
    ];
    let table = settings.file.read(settings.encoding, &expected.concat())?;
    refuse_lanes(&table)?;
    let dates = table
        .header
        .find(DATE)?
        .map(|column| Dates::new(&table, column, settings.date_format.as_deref(), timezone));
    let form = Form::of(&table, dates.as_ref())?;
    let (readings, empty) = form.readings(&table, dates.as_ref())?;
    let are_ends = readings::are_named_by_ends(&readings)?;
    let columns = PlaceColumns::find(&table.header)?;
    let mut by_site: Vec<Vec<Reading>> = Vec::new();
    let mut indices = HashMap::new();
    for reading in readings {
        let index = *indices.entry(columns.key(reading.row)).or_insert(by_site.len());
        by_site.resize_with(indices.len(), Vec::new);
        by_site[index].push(reading);
    }

    let mut tallier = Tallier {
        form: &form,
        calendar,
        day_column: table.header.find(DAY)?.filter(|_| dates.is_none()),
        usual_day: week(calendar)
            .into_iter()
            .rev()
            .max_by(|(_, a), (_, b)| a.total_cmp(b))
            .map(|(day_type, _)| day_type),
        days: BTreeSet::new(),
        repeated: 0,
        on_other_days: 0,
    };
    let placer = Placer::new(network, settings.radius);
    let mut sites = Vec::new();
    let mut on_days_off = 0;
    for mut readings in by_site {
        let row = readings[0].row;
        let placement = placer.place(&columns, row)?;
        let mut site = Site { name: columns.name(row), line: row.line, placement, volumes: BTreeMap::new() };
        readings::fill_intervals(&mut readings, are_ends)?;
        on_days_off += readings::remove_days_off(&mut readings);
        tallier.add(&mut site, readings)?;
        if let Some(reason) = doubt(&site, network) {
            site.placement = site.placement.doubted(reason);
        }
        // A file that names no place is a profile of the day, and its one site needs no link.
        if columns.are_absent() {
            site.placement.outcome = Match::ProfileOnly;
        }
        sites.push(site);
    }
    if sites.iter().all(Site::is_empty) {
        return Err(table
            .header
            .error("has no count above 0 on the study's types of day", "Add some, or delete [counts]"));
    }

    let mut warnings: Vec<Warning> = table.encoding_warning(settings.encoding).into_iter().collect();
    let left_out = [
        (empty, "empty"),
        (tallier.repeated, "repeated"),
        (on_days_off, "on days when a counter saw nothing"),
        (tallier.on_other_days, "on days that the study leaves out"),
    ];
    let left_out: Vec<String> = left_out
        .iter()
        .filter(|(cells, _)| *cells > 0)
        .map(|(cells, why)| format!("{} {why}", counted(*cells, "count")))
        .collect();
    if !left_out.is_empty() {
        warnings.push(Warning::new(Code::CountsLeftOut, format!("Not used: {}.", left_out.join("; "))));
    }
    if columns.has_positions_without_directions() {
        warnings.push(Warning::new(
            Code::CountsAssumed,
            "The counts have no column `direction`, so each is taken as the sum of both directions.",
        ));
    }
    let is_undated =
        dates.is_none() && tallier.day_column.is_none() && matches!(form, Form::Wide(_) | Form::Long { .. });
    if let Some(day_type) =
        tallier.usual_day.filter(|_| is_undated).map(|first| calendar.periods()[first].day_type())
    {
        let message = format!(
            "The counts have no column `date` or `day`, so all are taken as of the type of day \"{day_type}\"."
        );
        warnings.push(Warning::new(Code::CountsAssumed, message));
    }
    let days = tallier.days.into_iter().collect();
    Ok(Counts {
        link_keys: network.link_keys(),
        sites,
        days,
        subject: settings.file.subject(),
        peak_share: settings.peak_share,
        hours: settings.hours,
        warnings,
    })
}
