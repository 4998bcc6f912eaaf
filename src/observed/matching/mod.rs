//! Map matching: from a vehicle's track to the links that it drove, and its time on each.

mod matched;
mod passes;
mod positions;
mod roads;
mod viterbi;

use std::sync::Mutex;

pub(crate) use matched::{Batch, MatchedRoute};
pub(crate) use passes::{Pass, share};

use crate::base::hash::fnv1a;
use crate::base::parallel::lock;
use crate::observed::account::Reason;
use crate::{Error, Network, Result};
use matched::Batches;
use roads::{Road, Roads, distance};
use viterbi::{Matcher, Ping, Route};

/// A link is taken to be at least so long, and so slow, so that each has a speed.
const MIN_METRES: f64 = 0.1;
const MAX_METRES_A_MINUTE: f64 = 3000.0;
/// A line that has no times is matched as if it were driven this slowly, so that no route is too long for it.
const DRAWN_METRES_A_SECOND: f32 = 5.0;

/// One trip's positions.
pub(crate) struct Track<'a> {
    pub vehicle: &'a str,
    /// The local minute from 1970 in which it starts.
    pub minute: i32,
    /// Each with its seconds from the start of that minute.
    pub points: Vec<([f64; 2], f32)>,
    /// If not, only the times of its two ends are known.
    pub is_timed: bool,
}

/// A network that is ready for tracks, and the routes that have been found on it.
pub(crate) struct Matching {
    roads: Roads,
    /// By link.
    pub metres: Vec<f32>,
    /// By link: its seconds for a metre at the network's free-flow speed.
    pub paces: Vec<f32>,
    names_vehicles: bool,
    idle: Mutex<Vec<Matcher>>,
    batches: Mutex<Batches>,
}

impl Matching {
    /// Vehicles' ids are kept only if it `names_vehicles`.
    pub fn new(network: &Network, names_vehicles: bool) -> Self {
        let road = |(index, link): (usize, &crate::city::network::Link)| {
            let is_open = !network.is_connector(index) && !link.is_closed();
            let metres = (1000.0 * network.km(index).unwrap_or(0.0)).max(MIN_METRES);
            let shape = network.shape(index).filter(|_| is_open).unwrap_or_default();
            Road {
                nodes: network.ends[index],
                shape,
                metres,
                minutes: link.free_flow_time.max(metres / MAX_METRES_A_MINUTE),
            }
        };
        let given: Vec<Road> = network.links().iter().enumerate().map(road).collect();
        Self {
            roads: Roads::new(&given, &network.turns),
            metres: given.iter().map(|road| road.metres as f32).collect(),
            paces: given.iter().map(|road| (60.0 * road.minutes / road.metres) as f32).collect(),
            names_vehicles,
            idle: Mutex::default(),
            batches: Mutex::default(),
        }
    }

    /// It is an error if no track could be matched to this network.
    pub fn check(&self) -> Result<()> {
        let remedy = "Give its nodes longitudes and latitudes, or set `crs` under [network]";
        if self.roads.is_empty() {
            Err(Error::new("the network has no place on the Earth, so no track can be matched to it", remedy))
        } else {
            Ok(())
        }
    }

    fn routes(&self, pings: &[Ping]) -> Vec<Route> {
        let mut matcher = lock(&self.idle).pop().unwrap_or_default();
        let routes = matcher.routes(&self.roads, pings);
        lock(&self.idle).push(matcher);
        routes
    }

    /// Its points, timed in proportion to the distance along it.
    fn drawn(&self, line: impl Iterator<Item = [f64; 2]>) -> Vec<Ping> {
        let mut pings: Vec<Ping> = Vec::new();
        for point in line.map(|point| self.roads.place(point)) {
            let seconds = pings
                .last()
                .map_or(0.0, |last| last.seconds + distance(last.point, point) / DRAWN_METRES_A_SECOND);
            pings.push(Ping { point, seconds });
        }
        pings
    }

    /// The links that a line follows for over half their length.
    pub fn links_along(&self, line: &[[f64; 2]]) -> Vec<usize> {
        let mut links = Vec::new();
        for route in self.routes(&self.drawn(line.iter().copied())) {
            let metres = |link: u32| self.metres[link as usize];
            let take = |pass: Pass| {
                links.extend((2.0 * pass.metres > metres(pass.link)).then_some(pass.link as usize))
            };
            share(&route.links, &route.marks, metres, |_, _| 1.0, take);
        }
        links
    }

    /// Matches `track`, and counts it and each of its pings in `batch`. `location` says where it came from.
    pub fn add(&self, track: &Track, batch: &mut Batch, location: impl Fn() -> String) {
        let timed = |&(point, seconds): &([f64; 2], f32)| Ping { point: self.roads.place(point), seconds };
        let pings = match track.is_timed {
            true => track.points.iter().map(timed).collect(),
            false => self.drawn(track.points.iter().map(|(point, _)| *point)),
        };
        let mut routes = self.routes(&pings);
        let mut within = 0;
        for route in &mut routes {
            if track.is_timed {
                batch.snapping.add_route(&route.links, &route.marks, |link| self.metres[link as usize]);
            } else {
                let (start, end) = (track.points[0].1, track.points[pings.len() - 1].1);
                let real = |[seconds, metres]: [f32; 2]| {
                    [start + (end - start) * seconds / pings[pings.len() - 1].seconds, metres]
                };
                route.marks = vec![real(route.marks[0]), real(route.marks[route.marks.len() - 1])];
            }
            batch.push(fnv1a(track.vehicle), track.minute, &route.links, &route.marks);
            batch.vehicles.extend(self.names_vehicles.then(|| track.vehicle.to_owned()));
            batch.pings.keep_many(route.pings.len() - route.skipped);
            batch.pings.reject_many(route.skipped, Reason::Outlier, &location);
            within += route.pings.len();
        }
        batch.pings.reject_many(pings.len() - within, Reason::OffNetwork, &location);
        batch.breaks += routes.len().saturating_sub(1) as u64;
        if routes.is_empty() {
            batch.tracks.reject(Reason::OffNetwork, location)
        } else {
            batch.tracks.keep()
        }
    }

    /// Batches must come in an order that does not depend on the threads.
    pub fn keep(&self, batch: Batch) -> Result<()> {
        lock(&self.batches).add(batch)
    }

    /// What became of all tracks.
    pub fn totals<T>(&self, read: impl FnOnce(&Batch) -> T) -> T {
        read(&lock(&self.batches).all)
    }

    /// Whether the tracks report the start of the stretch that a vehicle is on, and not its position.
    pub fn is_snapped(&self) -> bool {
        self.totals(|all| all.snapping.is_snapped())
    }

    /// Puts the pings that are at nodes on their likelier side. It is called once, when all tracks are matched.
    pub fn correct_positions(&self) -> Result<()> {
        let (is_snapped, metres) = (self.is_snapped(), |link: u32| self.metres[link as usize]);
        lock(&self.batches).rewrite(|route| match is_snapped {
            true => positions::undo_lag(&mut route.links, &mut route.marks, metres, |link| {
                self.roads.straight_on(link)
            }),
            false => positions::hold_queues_back(&route.links, &mut route.marks, metres),
        })
    }

    /// Shows `take` each route, in the order in which they were kept.
    pub fn each_route(&self, mut take: impl FnMut(&MatchedRoute)) -> Result<()> {
        lock(&self.batches).each(|route| take(route))
    }
}
