//! Which side of a node a ping belongs to, when it lies within its own error of that node.
//!
//! A vehicle that waits there is behind the stop line, on the link before. But some feeds, and mesoscopic simulators,
//! report the start of the stretch of road that a vehicle is on. There such a ping is on the link after.

/// A vehicle that moves less than this in a second is queueing.
const QUEUE_METRES_A_SECOND: f32 = 1.5;
/// A ping within this distance of a node is at it.
const NODE_METRES: f32 = 12.0;
/// A snapped ping is taken to be at a node within this distance, and to lag its vehicle by the next.
const SNAPPED_NODE_METRES: f32 = 24.0;
const LAG_METRES: f32 = 25.0;
/// Pings are snapped if those of moving vehicles are this many times as dense at nodes as along the routes.
const MIN_DENSITY_RATIO: f64 = 1.8;
const MIN_PINGS: f64 = 1000.0;

/// How often moving vehicles are reported at nodes, against chance.
#[derive(Clone, Copy, Default)]
pub(super) struct Snapping {
    pings: f64,
    at_nodes: f64,
    metres: f64,
    metres_at_nodes: f64,
}

/// Each mark's link, as an index into `links`, and the metres from the first link's tail to that one's.
fn on_links<'a>(links: &'a [u32], metres: &'a impl Fn(u32) -> f32) -> impl FnMut(f32) -> (usize, f32) + 'a {
    let (mut index, mut tail) = (0, 0.0);
    move |at| {
        while index + 1 < links.len() && at > tail + metres(links[index]) {
            tail += metres(links[index]);
            index += 1;
        }
        (index, tail)
    }
}

/// By mark: whether the vehicle hardly moves just before it, or just after.
fn queueing(marks: &[[f32; 2]]) -> Vec<bool> {
    let is_slow = |two: &[[f32; 2]]| two[1][1] - two[0][1] < QUEUE_METRES_A_SECOND * (two[1][0] - two[0][0]);
    (0..marks.len())
        .map(|index| marks[index.saturating_sub(1)..marks.len().min(index + 2)].windows(2).any(is_slow))
        .collect()
}

impl Snapping {
    pub fn add_route(&mut self, links: &[u32], marks: &[[f32; 2]], metres: impl Fn(u32) -> f32) {
        let mut locate = on_links(links, &metres);
        for (mark, _) in marks.iter().zip(queueing(marks)).filter(|(_, is_queueing)| !is_queueing) {
            let (index, tail) = locate(mark[1]);
            self.pings += 1.0;
            self.at_nodes +=
                f64::from((mark[1] - tail).min(tail + metres(links[index]) - mark[1]) < NODE_METRES);
        }
        for length in links.iter().map(|&link| metres(link)) {
            self.metres += f64::from(length);
            self.metres_at_nodes += f64::from(length.min(2.0 * NODE_METRES));
        }
    }

    pub fn add(&mut self, other: Self) {
        self.pings += other.pings;
        self.at_nodes += other.at_nodes;
        self.metres += other.metres;
        self.metres_at_nodes += other.metres_at_nodes;
    }

    fn density_ratio(self) -> f64 {
        self.at_nodes / self.pings / (self.metres_at_nodes / self.metres)
    }

    pub fn is_snapped(self) -> bool {
        self.pings >= MIN_PINGS && self.density_ratio() > MIN_DENSITY_RATIO
    }
}

/// Moves each queueing mark that is just past a node back to that node.
pub(super) fn hold_queues_back(links: &[u32], marks: &mut [[f32; 2]], metres: impl Fn(u32) -> f32) {
    let (mut locate, mut reached) = (on_links(links, &metres), 0.0_f32);
    for (is_queueing, mark) in queueing(marks).into_iter().zip(marks) {
        let (index, tail) = locate(mark[1]);
        let is_held = is_queueing && index > 0 && mark[1] - tail < NODE_METRES;
        reached = reached.max(if is_held { tail } else { mark[1] });
        mark[1] = reached;
    }
}

/// Moves each snapped mark on to where its vehicle may be expected. A route that ends at a node went on from there,
/// most likely by the link that `straight_on` gives.
pub(super) fn undo_lag(
    links: &mut Vec<u32>,
    marks: &mut [[f32; 2]],
    metres: impl Fn(u32) -> f32,
    straight_on: impl Fn(u32) -> Option<u32>,
) {
    let (end, last) = (marks[marks.len() - 1][1], links[links.len() - 1]);
    let head: f32 = links.iter().map(|&link| metres(link)).sum();
    let mut ahead = head - end;
    if links.len() > 1 && metres(last) - ahead < NODE_METRES.min(ahead) {
        // Only the ping's error chose the last link.
        ahead -= links.pop().map_or(0.0, &metres);
    }
    while let Some(next) = straight_on(links[links.len() - 1]).filter(|_| ahead < SNAPPED_NODE_METRES) {
        links.push(next);
        ahead += metres(next).max(1.0);
    }
    let (mut locate, mut reached) = (on_links(links, &metres), 0.0_f32);
    for mark in marks {
        let (mut index, mut tail) = locate(mark[1]);
        let length = metres(links[index]);
        if index + 1 < links.len() && tail + length - mark[1] < SNAPPED_NODE_METRES.min(length / 2.0) {
            (index, tail) = (index + 1, tail + length);
        }
        let (at, head) = (mark[1].max(tail), tail + metres(links[index]));
        reached = reached.max(at + LAG_METRES.min((head - at) / 2.0));
        mark[1] = reached;
    }
}
