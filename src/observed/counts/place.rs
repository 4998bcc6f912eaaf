//! Finds the links on which a count was made: by id, by a pair of nodes, or by position and direction.

use std::collections::HashMap;

use crate::base::units::is_lon_lat;
use crate::base::words::excerpt;
use crate::city::network::LinkKind;
use crate::formats::table::{Header, Row, key};
use crate::{LinkId, Network, NodeId, Result};

const SITE: &[&str] = &["site", "site_id", "station", "station_id", "count_point_id", "segment_id"];
const LINK: &[&str] = &["link", "link_id"];
const FROM: &[&str] = &["from_node_id", "from_node", "a_node", "from"];
const TO: &[&str] = &["to_node_id", "to_node", "b_node", "to"];
const LON: &[&str] = &["lon", "longitude", "lng", "long", "x"];
const LAT: &[&str] = &["lat", "latitude", "y"];
const DIRECTION: &[&str] = &[
    "direction",
    "direction_of_travel",
    "travel_direction",
    "travel_dir",
    "flow_direction",
    "dir",
    "bearing",
    "heading",
];

const RADIUS_METRES: f64 = 60.0;
/// A link that a row names is doubted beyond this many times the radius.
const FAR: f64 = 3.0;
/// A street that is called northbound may run this many degrees from north.
const MAX_ANGLE: f64 = 60.0;
/// In choosing among links, one degree off the direction counts as so many metres.
const METRES_A_DEGREE: f64 = 0.5;
/// A second road within this many metres of the best makes the match doubtful.
const RIVAL_METRES: f64 = 5.0;
const METRES_A_DEGREE_OF_LATITUDE: f64 = 111_195.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Match {
    Matched,
    Doubtful,
    Unmatched,
    ProfileOnly,
}

impl Match {
    pub fn name(self) -> &'static str {
        match self {
            Self::Matched => "matched",
            Self::Doubtful => "doubtful",
            Self::Unmatched => "unmatched",
            Self::ProfileOnly => "profile_only",
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Placement {
    /// The indices of the links whose flows add up to the count: two if it is of both directions.
    pub links: Vec<usize>,
    pub outcome: Match,
    /// Why it is doubtful or unmatched.
    pub reason: String,
}

impl Placement {
    fn none(reason: impl Into<String>) -> Self {
        Self { links: Vec::new(), outcome: Match::Unmatched, reason: reason.into() }
    }

    fn on(links: Vec<usize>) -> Self {
        Self { links, outcome: Match::Matched, reason: String::new() }
    }

    pub(super) fn doubted(self, reason: impl Into<String>) -> Self {
        Self { outcome: Match::Doubtful, reason: reason.into(), ..self }
    }
}

pub(super) struct PlaceColumns {
    site: Option<usize>,
    link: Option<usize>,
    nodes: [Option<usize>; 2],
    position: [Option<usize>; 2],
    direction: Option<usize>,
}

impl PlaceColumns {
    pub fn names() -> Vec<&'static str> {
        [SITE, LINK, FROM, TO, LON, LAT, DIRECTION].concat()
    }

    pub fn find(header: &Header) -> Result<Self> {
        Ok(Self {
            site: header.find(SITE)?,
            link: header.find(LINK)?,
            nodes: [header.find(FROM)?, header.find(TO)?],
            position: [header.find(LON)?, header.find(LAT)?],
            direction: header.find(DIRECTION)?,
        })
    }

    pub fn has_positions_without_directions(&self) -> bool {
        !self.position.contains(&None) && self.direction.is_none()
    }

    pub fn are_absent(&self) -> bool {
        self.link.is_none() && self.nodes.contains(&None) && self.position.contains(&None)
    }

    /// The cells that are the same in all the rows of one site.
    pub fn key<'a>(&self, row: Row<'a>) -> ([Option<&'a str>; 6], Option<String>) {
        let Self { site, link, nodes: [from, to], position: [lon, lat], direction } = *self;
        ([site, link, from, to, lon, lat].map(|column| row.text(column)), row.text(direction).map(key))
    }

    pub fn name(&self, row: Row) -> String {
        match row.text(self.site) {
            Some(site) => {
                row.text(self.direction).map_or(site.to_owned(), |direction| format!("{site} {direction}"))
            }
            None => row.place(),
        }
    }

    /// Degrees clockwise from north. There is none for a count of both directions.
    fn bearing(&self, row: Row) -> Result<Option<f64>> {
        const POINTS: [[&str; 2]; 8] = [
            ["n", "north"],
            ["ne", "northeast"],
            ["e", "east"],
            ["se", "southeast"],
            ["s", "south"],
            ["sw", "southwest"],
            ["w", "west"],
            ["nw", "northwest"],
        ];
        let Some(text) = row.text(self.direction) else { return Ok(None) };
        let word = key(text);
        if ["both", "twoway", "all", "combined", "c"].contains(&word.as_str()) {
            return Ok(None);
        }
        let word = word.trim_end_matches("bound").trim_end_matches('b');
        let point = POINTS.iter().position(|names| names.contains(&word)).map(|point| 45.0 * point as f64);
        let degrees = text.parse::<f64>().ok().filter(|degrees| (0.0..=360.0).contains(degrees));
        point.or(degrees).map(Some).ok_or_else(|| {
            row.error(
                format!("\"{}\" is no direction", excerpt(text)),
                "Write N, NB, northbound or the like, degrees from north, or both",
            )
        })
    }
}

/// How a link lies to a site.
#[derive(Clone, Copy)]
struct Offset {
    metres: f64,
    degrees: f64,
}

impl Offset {
    fn score(self) -> f64 {
        self.metres + METRES_A_DEGREE * self.degrees
    }
}

pub(super) struct Placer<'a> {
    network: &'a Network,
    radius: f64,
    by_id: HashMap<&'a LinkId, Vec<usize>>,
    by_nodes: HashMap<[&'a NodeId; 2], Vec<usize>>,
    /// By link. It is empty if the link has no position.
    shapes: Vec<Vec<[f64; 2]>>,
}

impl<'a> Placer<'a> {
    pub fn new(network: &'a Network, radius: Option<f64>) -> Self {
        let mut by_id = HashMap::<_, Vec<usize>>::new();
        let mut by_nodes = HashMap::<_, Vec<usize>>::new();
        for (index, link) in network.links().iter().enumerate().filter(|(_, link)| !link.is_closed()) {
            by_id.entry(&link.id).or_default().push(index);
            by_nodes.entry([&link.from, &link.to]).or_default().push(index);
        }
        let shapes = (0..network.links().len()).map(|link| network.shape(link).unwrap_or_default()).collect();
        Self { network, radius: radius.unwrap_or(RADIUS_METRES), by_id, by_nodes, shapes }
    }

    pub fn place(&self, columns: &PlaceColumns, row: Row) -> Result<Placement> {
        let position =
            row.number(columns.position[0])?.zip(row.number(columns.position[1])?).map(<[f64; 2]>::from);
        let bearing = columns.bearing(row)?;
        let by_position = |position| self.nearest(position, bearing);
        let named = match (row.text(columns.link), columns.nodes.map(|column| row.text(column))) {
            (id, [Some(from), Some(to)])
                if let Some(links) = self.by_nodes.get(&[&NodeId::from(from), &NodeId::from(to)]) =>
            {
                let has_id =
                    |link: &usize| id.is_some_and(|id| self.network.links()[*link].id == LinkId::from(id));
                Ok(links.iter().copied().find(has_id).map_or(links.clone(), |link| vec![link]))
            }
            (Some(id), _) => {
                self.by_id.get(&LinkId::from(id)).cloned().ok_or(format!("the network has no open link {id}"))
            }
            (None, [Some(from), Some(to)]) => Err(format!("no open link runs from node {from} to node {to}")),
            _ => Err("the row names no link, nodes or position".to_owned()),
        };
        let links = match (named, position) {
            (Ok(links), _) => links,
            (Err(_), Some(position)) => return Ok(by_position(position)),
            (Err(reason), None) => return Ok(Placement::none(reason)),
        };
        let offset = |link: usize| self.offset(link, position.filter(|&point| is_lon_lat(point)), bearing);
        let best = links
            .iter()
            .filter_map(|&link| Some((link, offset(link)?)))
            .min_by(|(_, a), (_, b)| a.score().total_cmp(&b.score()));
        let Some((link, offset)) = best else {
            return Ok(if links.len() > 1 && bearing.is_some() {
                Placement::none(
                    "the link runs both ways, and has no coordinates by which to tell the direction",
                )
            } else {
                Placement::on(links)
            });
        };
        let placement = Placement::on(if bearing.is_some() { vec![link] } else { links });
        Ok(match position {
            // The id may be of another network.
            Some(position) if offset.metres > FAR * self.radius => {
                let reason = format!("its link is {:.0} m from its position", offset.metres);
                match by_position(position) {
                    near if near.links.is_empty() => Placement::none(reason),
                    near => near.doubted(format!("{reason}, so it was placed by position")),
                }
            }
            _ if offset.degrees > 90.0 => placement.doubted("its link runs against its direction"),
            _ => placement,
        })
    }

    /// For the part of the link that is nearest to `position`. With no position it is for the whole link.
    fn offset(&self, link: usize, position: Option<[f64; 2]>, bearing: Option<f64>) -> Option<Offset> {
        let shape = &self.shapes[link];
        let ends = [*shape.first()?, *shape.last()?];
        let [lon, lat] = position.unwrap_or(ends[0]);
        let squeeze = lat.to_radians().cos();
        let in_metres = |[x, y]: [f64; 2]| {
            [(x - lon) * squeeze, y - lat].map(|degrees| degrees * METRES_A_DEGREE_OF_LATITUDE)
        };
        let of_segment = |segment: &[[f64; 2]; 2]| {
            let [[x, y], [end_x, end_y]] = segment.map(in_metres);
            let [east, north] = [end_x - x, end_y - y];
            let along = (-(x * east + y * north) / (east * east + north * north).max(f64::MIN_POSITIVE))
                .clamp(0.0, 1.0);
            let turn =
                |bearing: f64| (east.atan2(north).to_degrees() - bearing + 180.0).rem_euclid(360.0) - 180.0;
            Offset {
                metres: (x + along * east).hypot(y + along * north),
                degrees: bearing.map_or(0.0, turn).abs(),
            }
        };
        let segments = if position.is_some() { &shape[..] } else { &ends };
        segments.array_windows().map(of_segment).min_by(|a, b| a.metres.total_cmp(&b.metres))
    }

    fn nearest(&self, position: [f64; 2], bearing: Option<f64>) -> Placement {
        if !is_lon_lat(position) {
            return Placement::none("its position is not a longitude and a latitude");
        }
        let links = self.network.links();
        let mut near: Vec<(usize, f64)> = (0..links.len())
            .filter(|&link| links[link].kind != LinkKind::Connector && !links[link].is_closed())
            .filter_map(|link| Some((link, self.offset(link, Some(position), bearing)?)))
            .filter(|(_, offset)| offset.metres <= self.radius && offset.degrees <= MAX_ANGLE)
            .map(|(link, offset)| (link, offset.score()))
            .collect();
        near.sort_by(|(_, a), (_, b)| a.total_cmp(b));
        let Some(&(best, score)) = near.first() else {
            let way = if bearing.is_some() { " in its direction" } else { "" };
            return Placement::none(format!("no link runs{way} within {} m of it", self.radius));
        };
        let ends = self.network.ends[best];
        let back = self.by_nodes.get(&[&links[best].to, &links[best].from]).filter(|_| bearing.is_none());
        let placement = Placement::on([best].into_iter().chain(back.map(|back| back[0])).collect());
        // With a direction, a link that meets the best one is the same road. Without, it may be a cross street.
        let is_same_road = |link: usize| {
            placement.links.contains(&link)
                || (bearing.is_some() && self.network.ends[link].iter().any(|node| ends.contains(node)))
        };
        match near.iter().find(|&&(link, other)| other < score + RIVAL_METRES && !is_same_road(link)) {
            Some(&(rival, _)) => placement.doubted(format!("link {} is as near", links[rival].id)),
            None => placement,
        }
    }
}
