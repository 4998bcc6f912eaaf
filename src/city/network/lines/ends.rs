//! The nodes at the ends of a layer's lines: those that its columns name, or else the points that lines share.

use std::collections::{BTreeMap, HashMap};

use super::Line;
use crate::base::units::is_lon_lat;
use crate::base::words::counted;
use crate::city::network::counted_list;
use crate::city::network::shapes::distance;
use crate::formats::gis::Layer;
use crate::{Code, Error, Network, NodeId, Result, Warning};

const METRES_PER_DEGREE: f64 = 111_000.0;
/// Ends within so many metres are one node, unless the study says otherwise.
const USUAL_SNAP: f64 = 0.1;
/// A line that ends further than this many metres from its node does not meet it.
const MAX_GAP: f64 = 100.0;
/// If more of the lines than this share do not, the columns hold something else, such as the names of cross streets.
const MAX_SHARE_APART: f64 = 0.1;

pub(super) struct Ends {
    pub by_link: Vec<[NodeId; 2]>,
    pub points: BTreeMap<NodeId, [f64; 2]>,
    pub warning: Option<Warning>,
}

fn tips(line: &Line) -> [[f64; 2]; 2] {
    [line[0], line[line.len() - 1]]
}

/// Roughly: any coordinates that cannot be degrees count as metres.
fn metres_per_unit(lines: &[Option<Line>]) -> f64 {
    if lines.iter().flatten().flat_map(tips).all(is_lon_lat) { METRES_PER_DEGREE } else { 1.0 }
}

/// Of a node's `lines`, each with the node's own end first: the end that most of them are near.
fn shared_point(lines: &[[[f64; 2]; 2]]) -> Option<[f64; 2]> {
    // No junction has more lines, so that is enough to judge by.
    let lines = &lines[..lines.len().min(12)];
    let misfit = |point: [f64; 2]| {
        lines.iter().map(|&[own, other]| distance(point, own).min(distance(point, other))).sum::<f64>()
    };
    let candidates = (0..2).flat_map(|end| lines.iter().map(move |line| line[end]));
    candidates.min_by(|&a, &b| misfit(a).total_cmp(&misfit(b)))
}

impl Ends {
    /// A line may be drawn from either of its nodes.
    pub fn of_columns(layer: &Layer, columns: [&str; 2], lines: &[Option<Line>]) -> Result<Self> {
        let mut by_link = Vec::new();
        let mut by_node = BTreeMap::<NodeId, Vec<[[f64; 2]; 2]>>::new();
        for (number, (feature, line)) in (1..).zip(layer.features.iter().zip(lines)) {
            let node = |name: &str| {
                let lacking =
                    || Error::new(format!("`{name}` has no value"), "Fill it in, or delete the feature");
                feature.text(name).map(NodeId::from).ok_or_else(|| lacking().at(format!("feature {number}")))
            };
            let [from, to] = [node(columns[0])?, node(columns[1])?];
            if let Some([first, last]) = line.as_ref().map(tips) {
                by_node.entry(from.clone()).or_default().push([first, last]);
                by_node.entry(to.clone()).or_default().push([last, first]);
            }
            by_link.push([from, to]);
        }
        let mut points: BTreeMap<NodeId, [f64; 2]> =
            by_node.iter().filter_map(|(node, lines)| Some((node.clone(), shared_point(lines)?))).collect();
        let drawn = || {
            (1..)
                .zip(by_link.iter().zip(lines))
                .filter_map(|(number, (ends, line))| Some((number, ends, tips(line.as_ref()?))))
        };
        // The node at a dead end has both ends of its line to choose from, and must take the one that is left.
        for (_, [from, to], tips) in drawn() {
            if points[from] == points[to] {
                let dead_end = if by_node[from].len() < by_node[to].len() { from } else { to };
                let far =
                    tips[usize::from(distance(points[from], tips[0]) < distance(points[from], tips[1]))];
                points.insert(dead_end.clone(), far);
            }
        }
        let reach = MAX_GAP / metres_per_unit(lines);
        let meets =
            |node: &NodeId, tips: [[f64; 2]; 2]| tips.iter().any(|&tip| distance(points[node], tip) <= reach);
        let apart: Vec<usize> = drawn()
            .filter(|(_, ends, tips)| !ends.iter().all(|node| meets(node, *tips)))
            .map(|(number, ..)| number)
            .collect();
        let [from, to] = columns;
        let finding = format!(
            "{} end over {MAX_GAP} m from the other lines that have the same `{from}` or `{to}`",
            counted_list(&apart, "feature")
        );
        if apart.len() as f64 > MAX_SHARE_APART * by_link.len() as f64 {
            let remedy = "Name the nodes' columns in `columns` under [network], or join lines by their ends, as in `snap = 0.1`";
            return Err(Error::new(finding, remedy));
        }
        let warning = (!apart.is_empty())
            .then(|| Warning::new(Code::LinesApart, format!("{finding}. The columns were followed.")));
        Ok(Self { by_link, points, warning })
    }

    /// An end takes the id of a node of `network` that is there. Any other id is one that no demand will name by chance.
    pub fn of_points(lines: &[Option<Line>], snap: Option<f64>, network: &Network) -> Result<Self> {
        let metres = snap.unwrap_or(USUAL_SNAP);
        let mut grid = Grid { reach: (metres / metres_per_unit(lines)).max(1e-9), cells: HashMap::new() };
        for (id, node) in network.node_ids().into_iter().zip(&network.nodes) {
            node.point.into_iter().for_each(|point| grid.add(id.clone(), point));
        }
        let mut points = BTreeMap::new();
        let mut degrees = HashMap::<NodeId, usize>::new();
        let mut made = 0;
        let mut by_link = Vec::new();
        for (number, line) in (1..).zip(lines) {
            let Some(line) = line else {
                let problem = "has no line that can be read, and no nodes";
                let remedy = "Give it one with straight parts, or delete it";
                return Err(Error::new(problem, remedy).at(format!("feature {number}")));
            };
            by_link.push(tips(line).map(|tip| {
                let (id, point) = grid.near(tip).unwrap_or_else(|| {
                    made += 1;
                    let id = NodeId::from(format!("end-{made}"));
                    grid.add(id.clone(), tip);
                    (id, tip)
                });
                points.insert(id.clone(), point);
                *degrees.entry(id.clone()).or_default() += 1;
                id
            }));
        }
        if !network.nodes.is_empty() && made == points.len() {
            let remedy = "Give the nodes in the coordinate system of the links, or set `snap` under [network] to the metres between them";
            return Err(Error::new("no line ends at a point of `nodes`", remedy));
        }
        let message = format!(
            "Lines are joined where their ends lie within {metres} m, and not where they only cross. That gives {}, with {}. If there should be fewer, split the lines at their junctions, or raise `snap` under [network].",
            counted(points.len(), "node"),
            counted(degrees.values().filter(|&&lines| lines == 1).count(), "dead end")
        );
        Ok(Self { by_link, points, warning: Some(Warning::new(Code::NodesFromLines, message)) })
    }
}

/// Nodes in square cells whose side is `reach`.
struct Grid {
    reach: f64,
    cells: HashMap<[i64; 2], Vec<(NodeId, [f64; 2])>>,
}

impl Grid {
    fn cell(&self, point: [f64; 2]) -> [i64; 2] {
        point.map(|value| (value / self.reach).floor() as i64)
    }

    fn add(&mut self, id: NodeId, point: [f64; 2]) {
        self.cells.entry(self.cell(point)).or_default().push((id, point));
    }

    /// The nearest within reach.
    fn near(&self, point: [f64; 2]) -> Option<(NodeId, [f64; 2])> {
        let [x, y] = self.cell(point);
        let cells = (-1..=1)
            .flat_map(|right| (-1..=1).map(move |up| [x.saturating_add(right), y.saturating_add(up)]));
        let nodes = cells.filter_map(|cell| self.cells.get(&cell)).flatten();
        let within = nodes.filter(|(_, other)| distance(point, *other) <= self.reach);
        within.min_by(|(_, a), (_, b)| distance(point, *a).total_cmp(&distance(point, *b))).cloned()
    }
}
