//! Point in polygon, by ray casting with a slab index.
//!
//! The map is cut into thin strips of latitude. Each lists the polygons that reach it, with only their edges
//! that do, so a ray from the point meets a handful of edges and not a whole coastline.

use geo::kernels::{Kernel, Orientation, RobustKernel};
use geo::{BoundingRect, Line, LinesIter, MultiPolygon};

/// One polygon within one strip.
struct Piece {
    /// Its least and greatest longitude there.
    span: [f64; 2],
    zone: u32,
    edges: Vec<Line>,
}

pub(super) struct Index {
    south: f64,
    strips_a_degree: f64,
    /// Each in order of zone.
    strips: Vec<Vec<Piece>>,
}

impl Index {
    pub fn new(shapes: &[MultiPolygon]) -> Self {
        let bounds = shapes.iter().filter_map(BoundingRect::bounding_rect);
        let (south, north) = bounds.fold((f64::MAX, f64::MIN), |(south, north), bounds| {
            (south.min(bounds.min().y), north.max(bounds.max().y))
        });
        let edges = || shapes.iter().flat_map(LinesIter::lines_iter);
        // As many strips as put each edge in about four of them.
        let edges_per_latitude = edges().map(|edge| edge.dy().abs()).sum::<f64>() / (north - south);
        let count = ((3.0 * edges().count() as f64 / edges_per_latitude) as usize).clamp(1, 1 << 14);
        let mut index = Self {
            south,
            strips_a_degree: count as f64 / (north - south).max(1e-12),
            strips: (0..=count).map(|_| Vec::new()).collect(),
        };
        let mut last_seen = vec![usize::MAX; count + 1];
        let polygons =
            (0..).zip(shapes).flat_map(|(zone, shape)| shape.iter().map(move |polygon| (zone, polygon)));
        for (number, (zone, polygon)) in polygons.enumerate() {
            for edge in polygon.lines_iter() {
                let low = edge.bounding_rect().min();
                let high = edge.bounding_rect().max();
                let reached = index.strip(low.y)..=index.strip(high.y).min(count);
                for (strip, last_seen) in
                    index.strips[reached.clone()].iter_mut().zip(&mut last_seen[reached])
                {
                    if std::mem::replace(last_seen, number) != number {
                        strip.push(Piece { span: [low.x, high.x], zone, edges: Vec::new() });
                    }
                    if let Some(piece) = strip.last_mut() {
                        piece.span = [piece.span[0].min(low.x), piece.span[1].max(high.x)];
                        piece.edges.push(edge);
                    }
                }
            }
        }
        index
    }

    fn strip(&self, latitude: f64) -> usize {
        ((latitude - self.south) * self.strips_a_degree) as usize
    }

    /// The first zone that holds `point`, inside or on its border.
    #[inline]
    pub fn locate(&self, [x, y]: [f64; 2]) -> Option<usize> {
        let mut near = self
            .strips
            .get(self.strip(y))?
            .iter()
            .filter(|piece| (piece.span[0] <= x) & (x <= piece.span[1]));
        near.find(|piece| holds(&piece.edges, x, y)).map(|piece| piece.zone as usize)
    }
}

/// Whether the point is on an edge, or a ray east from it crosses an odd number of them.
fn holds(edges: &[Line], x: f64, y: f64) -> bool {
    let mut inside = false;
    for &Line { start, end } in edges {
        if (start.y < y) & (end.y < y) | (start.y > y) & (end.y > y) | (start.x < x) & (end.x < x) {
            continue;
        }
        let crosses = (start.y > y) != (end.y > y);
        if (start.x > x) & (end.x > x) {
            inside ^= crosses;
            continue;
        }
        match RobustKernel::orient2d(start, end, (x, y).into()) {
            Orientation::Collinear => return true,
            side => inside ^= crosses && (side == Orientation::CounterClockwise) == (end.y > start.y),
        }
    }
    inside
}

#[cfg(test)]
mod tests {
    use geo::{Intersects, Point, Polygon};
    use rand::{Rng, SeedableRng};

    use super::*;

    /// Corners and points lie on a coarse lattice, so that many points fall on edges.
    #[test]
    fn agrees_with_the_plain_polygon_test() {
        let mut random = rand_xoshiro::Xoshiro256Plus::seed_from_u64(0);
        let mut star = || {
            let [x, y] = [0; 2].map(|_| f64::from(random.gen_range(0..30)));
            let ways = [(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1)];
            let mut ring = |sizes: std::ops::Range<i32>| {
                ways.iter()
                    .map(|&(east, north)| (east, north, random.gen_range(sizes.clone())))
                    .map(|(east, north, size)| (x + f64::from(east * size), y + f64::from(north * size)))
                    .collect()
            };
            Polygon::new(ring(3..8), vec![ring(1..3)])
        };
        let shapes: Vec<MultiPolygon> = (0..12).map(|_| MultiPolygon(vec![star(), star()])).collect();
        let index = Index::new(&shapes);
        for point in
            (0..10_000).map(|cell| [f64::from(cell % 100) / 2.0 - 10.0, f64::from(cell / 100) / 2.0 - 10.0])
        {
            assert_eq!(
                index.locate(point),
                shapes.iter().position(|shape| shape.intersects(&Point::from(point))),
                "{point:?}"
            );
        }
    }
}
