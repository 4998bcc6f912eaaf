//! Which column of a trip file holds what.

use super::names::{self, Measured, Names};
use super::settings::ColumnName;
use super::{TripSettings, guess};
use crate::base::units::LENGTH_NAMES;
use crate::city::zones::Zoning;
use crate::formats::table::{Header, key};
use crate::{Error, ErrorKind, Result};

/// How a file says when a trip ended.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Ending {
    Time(usize),
    /// The column, and the seconds in its unit.
    Duration(usize, f64),
    /// By the number of points in its track.
    Track,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum PointColumns {
    /// Longitude, then latitude.
    Axes([usize; 2]),
    Text(usize),
}

/// The indices of a file's columns. Each array has the origin's, then the destination's.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct TripColumns {
    pub start: usize,
    pub ending: Ending,
    /// The dates of the start and of the end, if those are times of day alone.
    pub dates: [Option<usize>; 2],
    /// The column, and the kilometres in its unit.
    pub distance: Option<(usize, f64)>,
    pub ids: Option<[usize; 2]>,
    pub points: Option<[PointColumns; 2]>,
    /// The track, and the column that marks a broken one.
    pub track: Option<(usize, Option<usize>)>,
    /// Only for trips that have tracks.
    pub vehicle: Option<usize>,
    /// Whether an id is preferred to coordinates in a row that has both.
    pub ids_first: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct PingColumns {
    pub time: usize,
    pub date: Option<usize>,
    pub point: PointColumns,
    /// Without it, each file is one vehicle.
    pub vehicle: Option<usize>,
    pub occupied: Option<usize>,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Columns {
    Trips(TripColumns),
    Pings(PingColumns),
}

/// Looks columns up by the user's names and then by the usual ones.
struct Finder<'a> {
    header: &'a Header,
    settings: &'a TripSettings,
}

impl Finder<'_> {
    fn stated(&self, name: &Option<ColumnName>) -> Result<Option<usize>> {
        match name {
            Some(ColumnName::Name(name)) => self.header.find(&[name]),
            Some(ColumnName::Number(number)) => {
                Ok(number.checked_sub(1).filter(|&column| column < self.header.len()))
            }
            None => Ok(None),
        }
    }

    /// One map may serve files of several layouts, so a stated name that is absent is no fault yet.
    fn find(&self, name: &Option<ColumnName>, known: &[&str]) -> Result<Option<usize>> {
        self.stated(name)?.map_or_else(|| self.header.find(known), |column| Ok(Some(column)))
    }

    /// `stated` has the user's names for the longitude, the latitude and the point as text.
    fn point(&self, stated: [&Option<ColumnName>; 3], known: [&[&str]; 3]) -> Result<Option<PointColumns>> {
        let axes = self
            .find(stated[0], known[0])?
            .zip(self.find(stated[1], known[1])?)
            .map(|axes| PointColumns::Axes(axes.into()));
        let text = self.find(stated[2], known[2])?.map(PointColumns::Text);
        Ok(if self.stated(stated[2])?.is_some() { text } else { axes.or(text) })
    }

    /// The column, and its unit if its name settles that.
    fn measured(&self, name: &Option<ColumnName>, known: Measured) -> Result<Option<(usize, Option<f64>)>> {
        let unit = |column: usize| {
            let &(_, unit) = known.iter().find(|(name, _)| key(name) == key(self.header.name(column)))?;
            unit
        };
        Ok(self
            .find(name, &known.iter().map(|(name, _)| *name).collect::<Vec<_>>())?
            .map(|column| (column, unit(column))))
    }

    fn lacks(&self, what: &str, keys: &[(&str, &Option<ColumnName>)]) -> Error {
        let header = self.header;
        if let Some((key, Some(name))) =
            keys.iter().find(|(_, name)| name.is_some() && matches!(self.stated(name), Ok(None)))
        {
            return header
                .lacks(&format!("column `{name}`"), &format!("Correct `{key}` in `columns` under [trips]"));
        }
        let first_row: Vec<&str> = (0..header.len()).map(|column| header.name(column)).collect();
        if self.settings.header.names().is_none() && first_row.iter().any(|cell| cell.parse::<f64>().is_ok())
        {
            let names = guess::columns(&[first_row], None)
                .map_or(["vehicle", "time", "lon", "lat"].map(String::from).into(), |guess| guess.names);
            return header
                .lacks("header", &format!("Name its columns under [trips], as in header = {names:?}"));
        }
        let example: Vec<String> = keys.iter().take(2).map(|(key, _)| format!("{key} = \"...\"")).collect();
        header.lacks(what, &format!("Name it under [trips], as in columns = {{ {} }}", example.join(", ")))
    }

    fn pings(&self) -> Result<Option<PingColumns>> {
        let map = &self.settings.columns;
        let point =
            self.point([&map.lon, &map.lat, &map.point], [names::LONGITUDE, names::LATITUDE, names::POINT])?;
        let (Some(time), Some(point)) = (self.find(&map.time, names::TIME)?, point) else {
            let keys = [("time", &map.time), ("lon", &map.lon), ("lat", &map.lat), ("point", &map.point)];
            return if map.time.is_some() {
                Err(self.lacks("columns for the time and the position", &keys))
            } else {
                Ok(None)
            };
        };
        let optional = |key, name: &Option<ColumnName>, known| match name {
            Some(ColumnName::Name(name)) if name.is_empty() => Ok(None),
            Some(_) => self.stated(name)?.map(Some).ok_or_else(|| self.lacks(key, &[(key, name)])),
            None => self.header.find(known),
        };
        Ok(Some(PingColumns {
            time,
            date: self.find(&map.date, names::DATE)?,
            point,
            vehicle: optional("vehicle", &map.vehicle, names::VEHICLE)?,
            occupied: optional("occupied", &map.occupied, names::OCCUPIED)?,
        }))
    }

    fn ending(&self, has_track: bool) -> Result<Ending> {
        let map = &self.settings.columns;
        let end = self.find(&map.end, &names::of_end(names::START_AND_END, 1))?;
        let duration = self.measured(&map.duration, names::DURATION)?;
        let unit = self.settings.seconds_per_unit()?.or(duration.and_then(|(_, unit)| unit));
        // A recorded duration is preferred to two times, which some cities round to the quarter hour.
        let duration_wins =
            self.stated(&map.duration)?.is_some() || (unit.is_some() && self.stated(&map.end)?.is_none());
        match (end, duration) {
            (_, Some((column, _))) if duration_wins || end.is_none() => {
                Ok(Ending::Duration(column, unit.unwrap_or(1.0)))
            }
            (Some(column), _) => Ok(Ending::Time(column)),
            _ if has_track => Ok(Ending::Track),
            _ => Err(self.lacks(
                "column for the end time or the duration",
                &[("end", &map.end), ("duration", &map.duration)],
            )),
        }
    }

    fn distance(&self) -> Result<Option<(usize, f64)>> {
        let name = &self.settings.columns.distance;
        match self.measured(name, names::DISTANCE)? {
            _ if matches!(name, Some(ColumnName::Name(name)) if name.is_empty()) => Ok(None),
            None if name.is_some() => Err(self.lacks("distance", &[("distance", name)])),
            None => Ok(None),
            Some((column, unit)) => {
                let unknown = || {
                    let problem = format!("the unit of `{}` is not known", self.header.name(column));
                    let remedy = format!("Set `distance_unit` under [trips] to {LENGTH_NAMES}");
                    self.header.error(problem, remedy).of_kind(ErrorKind::InvalidSetting)
                };
                Ok(Some((column, self.settings.km_per_unit()?.or(unit).ok_or_else(unknown)?)))
            }
        }
    }

    fn trips(&self, start: usize, track: Option<usize>, zoning: &Zoning) -> Result<TripColumns> {
        let map = &self.settings.columns;
        let ending = self.ending(track.is_some())?;
        let distance = self.distance()?;
        let both = |[origin, destination]: [Names; 2]| -> Result<Option<[usize; 2]>> {
            Ok(self.find(&map.origin, origin)?.zip(self.find(&map.destination, destination)?).map(Into::into))
        };
        let stated = [
            [&map.origin_lon, &map.origin_lat, &map.origin_point],
            [&map.destination_lon, &map.destination_lat, &map.destination_point],
        ];
        let point = |end: usize| {
            let known =
                [names::LONGITUDES, names::LATITUDES, names::POINTS].map(|all| names::of_end(all, end));
            self.point(stated[end], known.each_ref().map(Vec::as_slice))
        };
        let mut ids = both(names::IDS)?;
        let mut points = point(0)?.zip(point(1)?).map(Into::into);
        // Where Chicago withholds a tract it gives the centre of the community area, which lies in some other tract.
        let zones_are_tracts =
            zoning.polygons().is_some_and(|zones| zones.ids().iter().all(|id| id.as_str().len() == 11));
        if let Some(tracts) = both(names::TRACTS)?
            .filter(|tracts| zones_are_tracts || ids == Some(*tracts) && map.origin.is_some())
        {
            ids = Some(tracts);
            points = None;
        }
        if ids.is_none() && points.is_none() && track.is_none() {
            let keys = [
                ("origin", &map.origin),
                ("destination", &map.destination),
                ("origin_lon", &map.origin_lon),
                ("origin_lat", &map.origin_lat),
                ("destination_lon", &map.destination_lon),
                ("destination_lat", &map.destination_lat),
            ];
            return Err(
                self.lacks("columns for the origin and destination, as zone ids or as coordinates", &keys)
            );
        }
        let ids_first = self.stated(&map.origin)?.is_some()
            && self.stated(&map.origin_lon)?.or(self.stated(&map.origin_point)?).is_none();
        let is_broken = self.header.find(names::TRACK_IS_BROKEN)?;
        Ok(TripColumns {
            start,
            ending,
            dates: [self.find(&map.date, names::DATE)?, self.find(&map.end_date, names::END_DATE)?],
            distance,
            ids,
            points,
            track: track.map(|track| (track, is_broken)),
            vehicle: track.and_then(|_| self.find(&map.vehicle, names::VEHICLE).ok()?),
            ids_first,
        })
    }
}

impl Columns {
    pub fn find(header: &Header, settings: &TripSettings, zoning: &Zoning) -> Result<Self> {
        let finder = Finder { header, settings };
        let map = &settings.columns;
        let track = finder.find(&map.polyline, names::TRACK)?;
        let start = finder.find(&map.start, &names::of_end(names::START_AND_END, 0))?;
        let columns = match (start.filter(|_| map.time.is_none()), track) {
            (Some(start), _) => Self::Trips(finder.trips(start, track, zoning)?),
            _ => match (finder.pings()?, header.find(names::TIME)?) {
                (Some(pings), _) if track.is_none() => Self::Pings(pings),
                (_, Some(time)) if map.start.is_none() => Self::Trips(finder.trips(time, track, zoning)?),
                _ => return Err(finder.lacks("column for the start time", &[("start", &map.start)])),
            },
        };
        if matches!(zoning, Zoning::Ids) && !matches!(&columns, Self::Trips(trips) if trips.ids.is_some()) {
            let remedy = "Add a [zones] table with a `file` of polygons, or with `grid = \"hexagon\"` and a `size` in metres";
            return Err(header
                .error("the trips have coordinates, but the study has no zones", remedy)
                .of_kind(ErrorKind::InvalidSetting));
        }
        Ok(columns)
    }

    /// What each column that is used holds, and its index.
    pub fn roles(&self) -> Vec<(&'static str, usize)> {
        let point = |columns| match columns {
            PointColumns::Axes(axes) => axes.map(Some),
            PointColumns::Text(column) => [Some(column), None],
        };
        let mut roles = Vec::new();
        let mut add = |role, columns: &[Option<usize>]| {
            roles.extend(columns.iter().flatten().map(|&column| (role, column)))
        };
        match self {
            Self::Pings(pings) => {
                add("vehicle", &[pings.vehicle]);
                add("date", &[pings.date]);
                add("time", &[Some(pings.time)]);
                add("position", &point(pings.point));
                add("occupied", &[pings.occupied]);
            }
            Self::Trips(trips) => {
                add("date", &trips.dates);
                add("start", &[Some(trips.start)]);
                match trips.ending {
                    Ending::Time(column) => add("end", &[Some(column)]),
                    Ending::Duration(column, _) => add("duration", &[Some(column)]),
                    Ending::Track => {}
                }
                add("distance", &[trips.distance.map(|(column, _)| column)]);
                trips.ids.iter().for_each(|ids| add("zone ids", &ids.map(Some)));
                trips.points.into_iter().flatten().for_each(|columns| add("coordinates", &point(columns)));
                add("vehicle", &[trips.vehicle]);
                trips.track.iter().for_each(|&(track, is_broken)| add("track", &[Some(track), is_broken]));
            }
        }
        roles
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::units::KM_PER_MILE;

    fn find(header: &str, settings: &str) -> Result<TripColumns> {
        let header = Header::new("t.csv".as_ref(), header.split(',').map(String::from).collect());
        let zoning = Zoning::Polygons(crate::city::zones::Zones::strips(&[("1", 0.0, 1.0)]).into());
        let settings = toml::from_str(&format!("files = 't.csv'\n{settings}")).unwrap();
        match Columns::find(&header, &settings, &zoning)? {
            Columns::Trips(columns) => Ok(columns),
            Columns::Pings(_) => panic!("these are trips"),
        }
    }

    #[test]
    fn a_stated_name_wins_and_the_rest_are_recognised() {
        let header = "lpepPickupDatetime,Left,LPEP_DROPOFF_DATETIME,tripDistance,puLocationId,doLocationId";
        let columns = find(header, "columns = { start = 'left' }").unwrap();
        assert_eq!((columns.start, columns.ending), (1, Ending::Time(2)));
        assert_eq!((columns.distance, columns.ids), (Some((3, KM_PER_MILE)), Some([4, 5])));
        assert_eq!(find(header, "distance_unit = 'km'").unwrap().distance, Some((3, 1.0)));
    }

    #[test]
    fn a_duration_of_known_unit_beats_an_end() {
        for (header, settings, ending) in [
            ("start,end,trip_seconds,origin,destination", "", Ending::Duration(2, 1.0)),
            ("start,end,duration,origin,destination", "", Ending::Time(1)),
            ("start,duration,origin,destination", "duration_unit = 'minute'", Ending::Duration(1, 60.0)),
        ] {
            assert_eq!(find(header, settings).unwrap().ending, ending);
        }
    }

    #[test]
    fn a_missing_column_is_named_with_those_present() {
        let fault = |header, settings| find(header, settings).unwrap_err().to_string();
        assert!(
            fault("a,b", "")
                .starts_with("t.csv: has no column for the start time; its columns are a, b. Name it")
        );
        assert!(fault("a,b", "columns = { start = 'c' }").contains("has no column `c`"));
        assert!(fault("start,end,origin", "").contains("origin and destination"));
        assert!(fault("start,end,origin,destination,distance", "").contains("Set `distance_unit`"));
    }
}
