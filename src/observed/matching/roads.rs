//! The roads on a plane, as the matcher needs them: the turns from each link, and a grid of their segments.

use std::collections::BTreeMap;
use std::ops::Range;

const METRES_A_DEGREE: f64 = 111_195.0;
/// A ping is matched only to links within this distance.
pub(super) const SEARCH_METRES: f32 = 60.0;
/// The standard deviation of a ping's distance from its road's centre line.
const GPS_METRES: f32 = 8.0;
/// A link with no shape may be longer than its chord. It is taken to stray from that by at most this.
const MAX_STRAY_METRES: f32 = 300.0;
const CELL_METRES: f32 = 60.0;
const MAX_CELLS: f32 = 4e6;
/// A route's cost is its free-flow time, as metres at the median speed. A metre costs within these limits.
const COST_A_METRE: Range<f32> = 0.5..2.0;
/// What a right angle and a U-turn add to it.
const TURN_COST: f32 = 15.0;
const U_TURN_COST: f32 = 150.0;

/// Metres east and north of the network's middle.
pub(super) type Point = [f32; 2];

/// One link, as it is given.
pub(super) struct Road {
    pub nodes: [u32; 2],
    /// Longitudes and latitudes. It is empty for a link that no track can use.
    pub shape: Vec<[f64; 2]>,
    pub metres: f64,
    pub minutes: f64,
}

pub(super) struct PlaneLink {
    pub tail: Point,
    pub metres: f32,
    pub cost_a_metre: f32,
    exits: Range<u32>,
}

struct Segment {
    link: u32,
    start: Point,
    along: Point,
    /// The link's metres at its start, and along it.
    offsets: [f32; 2],
    /// How much further than a shaped link it may lie from its pings.
    stray: f32,
}

/// A place on a link where a ping may have been.
#[derive(Clone, Copy)]
pub(super) struct Candidate {
    pub link: u32,
    pub offset: f32,
    /// The negative logarithm of the ping's likelihood there.
    pub emission: f32,
}

#[derive(Default)]
pub(super) struct Roads {
    pub links: Vec<PlaneLink>,
    /// Each link that may follow another, with the cost of that turn.
    exits: Vec<(u32, f32)>,
    middle: [f64; 2],
    metres_a_degree_east: f64,
    /// Those of one link are together.
    segments: Vec<Segment>,
    corner: Point,
    cell_metres: f32,
    cells: [usize; 2],
    /// By cell, and one more: where its part of `members` starts.
    starts: Vec<u32>,
    /// The segments that a ping in each cell could be on.
    members: Vec<u32>,
}

pub(super) fn distance(a: Point, b: Point) -> f32 {
    ((a[0] - b[0]).powi(2) + (a[1] - b[1]).powi(2)).sqrt()
}

impl Segment {
    /// The share of the way along it that is nearest to `point`, and the square of the distance.
    #[inline]
    fn nearest(&self, point: Point) -> (f32, f32) {
        let ([x, y], [east, north]) = ([point[0] - self.start[0], point[1] - self.start[1]], self.along);
        let share = ((x * east + y * north) / (east * east + north * north).max(1e-6)).clamp(0.0, 1.0);
        (share, (x - share * east).powi(2) + (y - share * north).powi(2))
    }
}

impl Roads {
    /// `turns` has minutes by the two links of a turn, which are infinite for a ban.
    pub fn new(given: &[Road], turns: &BTreeMap<[u32; 2], f64>) -> Self {
        let usable = || given.iter().filter(|road| !road.shape.is_empty());
        let median = |mut values: Vec<f64>| {
            values.sort_by(f64::total_cmp);
            values.get(values.len() / 2).copied().unwrap_or(0.0)
        };
        let middle = [0, 1].map(|axis| median(usable().map(|road| road.shape[0][axis]).collect()));
        let speed = median(
            usable().map(|road| road.metres / road.minutes).filter(|speed| speed.is_finite()).collect(),
        );
        let mut roads = Self {
            middle,
            metres_a_degree_east: METRES_A_DEGREE * middle[1].to_radians().cos(),
            ..Self::default()
        };
        let lines: Vec<Vec<Point>> =
            given.iter().map(|road| road.shape.iter().map(|&point| roads.place(point)).collect()).collect();
        let mut leaving = BTreeMap::<u32, Vec<u32>>::new();
        for (link, road) in (0..).zip(given).filter(|(_, road)| !road.shape.is_empty()) {
            leaving.entry(road.nodes[0]).or_default().push(link);
        }
        for ((link, road), line) in (0..).zip(given).zip(&lines) {
            let first = roads.exits.len() as u32;
            for &next in leaving.get(&road.nodes[1]).filter(|_| !line.is_empty()).into_iter().flatten() {
                let penalty = turns.get(&[link, next]).copied().unwrap_or(0.0);
                let is_u_turn = given[next as usize].nodes[1] == road.nodes[0];
                let cost = if is_u_turn {
                    U_TURN_COST
                } else {
                    TURN_COST * (1.0 - cosine(line, &lines[next as usize]))
                };
                roads.exits.extend(penalty.is_finite().then_some((next, cost + (penalty * speed) as f32)));
            }
            let cost_a_metre =
                ((road.minutes * speed / road.metres) as f32).clamp(COST_A_METRE.start, COST_A_METRE.end);
            let (tail, metres) = (line.first().copied().unwrap_or_default(), road.metres as f32);
            roads.links.push(PlaneLink {
                tail,
                metres,
                cost_a_metre,
                exits: first..roads.exits.len() as u32,
            });
            roads.add_segments(link, line, metres);
        }
        roads.fill_grid();
        roads
    }

    pub fn is_empty(&self) -> bool {
        self.segments.is_empty()
    }

    /// An equirectangular projection, which is near enough over a city.
    #[inline]
    pub fn place(&self, [lon, lat]: [f64; 2]) -> Point {
        let east = lon - self.middle[0];
        let east = if east.abs() > 180.0 { east - 360_f64.copysign(east) } else { east };
        [(east * self.metres_a_degree_east) as f32, ((lat - self.middle[1]) * METRES_A_DEGREE) as f32]
    }

    fn add_segments(&mut self, link: u32, line: &[Point], metres: f32) {
        let drawn: f32 = line.windows(2).map(|ends| distance(ends[0], ends[1])).sum();
        // The sagitta of a circular arc of that length on that chord.
        let excess = if line.len() == 2 { (metres - 1.002 * drawn).max(0.0) } else { 0.0 };
        let stray = (0.375 * drawn * excess).sqrt().min(MAX_STRAY_METRES);
        let mut offset = 0.0;
        for ends in line.windows(2) {
            let length = metres * distance(ends[0], ends[1]) / drawn.max(1e-3);
            let along = [ends[1][0] - ends[0][0], ends[1][1] - ends[0][1]];
            self.segments.push(Segment { link, start: ends[0], along, offsets: [offset, length], stray });
            offset += length;
        }
    }

    fn fill_grid(&mut self) {
        let ends =
            |segment: &Segment, axis: usize| [segment.start[axis], segment.start[axis] + segment.along[axis]];
        let bound = |axis, pick: fn(f32, f32) -> f32| {
            self.segments.iter().flat_map(|each| ends(each, axis)).fold(0.0, pick)
        };
        let margin = SEARCH_METRES + MAX_STRAY_METRES;
        let corner = [0, 1].map(|axis| bound(axis, f32::min) - margin);
        let size = [0, 1].map(|axis| bound(axis, f32::max) + margin - corner[axis]);
        let side = CELL_METRES.max((size[0] * size[1] / MAX_CELLS).sqrt());
        let cells = size.map(|metres| (metres / side) as usize + 1);
        let mut pairs: Vec<(u32, u32)> = Vec::new();
        for (index, segment) in (0..).zip(&self.segments) {
            let reach = SEARCH_METRES + segment.stray;
            let [columns, rows] = [0, 1].map(|axis| {
                let [a, b] = ends(segment, axis).map(|end| end - corner[axis]);
                ((a.min(b) - reach) / side) as usize
                    ..=(((a.max(b) + reach) / side) as usize).min(cells[axis] - 1)
            });
            for (row, column) in rows.flat_map(|row| columns.clone().map(move |column| (row, column))) {
                let centre =
                    [corner[0] + (column as f32 + 0.5) * side, corner[1] + (row as f32 + 0.5) * side];
                if segment.nearest(centre).1.sqrt() <= reach + 0.71 * side {
                    pairs.push(((row * cells[0] + column) as u32, index));
                }
            }
        }
        pairs.sort_unstable();
        self.starts = vec![0; cells[0] * cells[1] + 1];
        pairs.iter().for_each(|&(cell, _)| self.starts[cell as usize + 1] += 1);
        (1..self.starts.len()).for_each(|cell| self.starts[cell] += self.starts[cell - 1]);
        self.members = pairs.into_iter().map(|(_, segment)| segment).collect();
        (self.corner, self.cell_metres, self.cells) = (corner, side, cells);
    }

    #[inline]
    pub fn exits(&self, link: u32) -> &[(u32, f32)] {
        let exits = &self.links[link as usize].exits;
        &self.exits[exits.start as usize..exits.end as usize]
    }

    /// The exit that turns least.
    pub fn straight_on(&self, link: u32) -> Option<u32> {
        let exits = self.exits(link).iter().filter(|(_, cost)| *cost < U_TURN_COST);
        exits.min_by(|a, b| a.1.total_cmp(&b.1)).map(|(next, _)| *next)
    }

    /// Replaces `found` with the nearest place on each link that is within reach of `point`.
    #[inline]
    pub fn candidates(&self, point: Point, found: &mut Vec<Candidate>) {
        found.clear();
        let [column, row] = [0, 1].map(|axis| (point[axis] - self.corner[axis]) / self.cell_metres);
        if !(column >= 0.0
            && row >= 0.0
            && (column as usize) < self.cells[0]
            && (row as usize) < self.cells[1])
        {
            return;
        }
        let cell = row as usize * self.cells[0] + column as usize;
        for &index in &self.members[self.starts[cell] as usize..self.starts[cell + 1] as usize] {
            let segment = &self.segments[index as usize];
            let (share, squared) = segment.nearest(point);
            if squared > (SEARCH_METRES + segment.stray).powi(2) {
                continue;
            }
            let mut variance = GPS_METRES * GPS_METRES;
            let mut spread = 0.0;
            if segment.stray > 0.0 {
                // An arc strays most in its middle.
                let widening = 1.0 + (3.0 * share * (1.0 - share) * segment.stray).powi(2) / variance;
                (variance, spread) = (variance * widening, 0.25 * widening.ln());
            }
            // Huber's loss: Gaussian within two standard deviations, and exponential beyond.
            let deviations = (squared / variance).sqrt();
            let emission = spread
                + if deviations < 2.0 { 0.5 * deviations * deviations } else { 2.0 * deviations - 2.0 };
            let candidate = Candidate {
                link: segment.link,
                offset: segment.offsets[0] + share * segment.offsets[1],
                emission,
            };
            match found.last_mut().filter(|last| last.link == segment.link) {
                Some(last) if emission < last.emission => *last = candidate,
                Some(_) => {}
                None => found.push(candidate),
            }
        }
    }
}

/// Of the angle between the end of one line and the start of the next.
fn cosine(before: &[Point], after: &[Point]) -> f32 {
    let ([.., a, b], [c, d, ..]) = (before, after) else { return 1.0 };
    let lengths = distance(*a, *b) * distance(*c, *d);
    if lengths > 0.0 {
        ((b[0] - a[0]) * (d[0] - c[0]) + (b[1] - a[1]) * (d[1] - c[1])) / lengths
    } else {
        1.0
    }
}
