//! The files of one solve, and of a sweep.

use std::collections::BTreeMap;
use std::path::Path;

use serde::Serialize;

use crate::capacity::{Kind, LeftOut, Limits, Measure, Measured, Solution, Sweep, Tally, TieRange, is_full};
use crate::city::network::{Link, TurnCounts};
use crate::results::folder::Folder;
use crate::results::row::{Sink, rows};
use crate::solver::{Settings, Status};
use crate::{LinkId, NodeId, Result, Warning, ZoneId};

rows! {
    /// One direction of a link.
    #[derive(PartialEq, Eq, Hash, PartialOrd, Ord)]
    LinkKey { link: LinkId, from: NodeId, to: NodeId }
    #[derive(PartialEq, Eq, Hash)]
    PairKey { origin: ZoneId, destination: ZoneId }
    /// `delay` is the link's price.
    #[derive(Copy)]
    Load { flow: f64, capacity: f64, time: f64, delay: f64 }

    LinkRow = "links" { key: LinkKey, load: Load, name: Option<String> }
    FullLinkRow = "bottlenecks" {
        rank: usize, key: LinkKey, name: Option<String>, price: f64, flow: f64, capacity: f64, load: f64,
    }
    PairRow = "od" {
        key: PairKey, alpha: Option<f64>, free_flow_time: f64, current: f64, potential: f64, flow: f64,
        time: Option<f64>, limited_by: Option<String>,
    }
    ZoneRow = "zones" {
        zone: ZoneId, production: f64, attraction: f64, production_cap: f64, attraction_cap: f64,
        origin_price: f64, destination_price: f64,
    }
    PathRow = "paths" { key: PairKey, flow: f64, links: String }
    SweepRow = "sweep" {
        alpha: f64, capacity: f64, gap: f64, status: Status, objective: f64, vehicle_time: f64,
        full_links: usize, iterations: usize,
    }
}

impl From<&Link> for LinkKey {
    fn from(link: &Link) -> Self {
        Self { link: link.id.clone(), from: link.from.clone(), to: link.to.clone() }
    }
}

impl Load {
    pub fn is_full(&self) -> bool {
        is_full(self.flow / self.capacity, self.delay)
    }
}

impl PairKey {
    pub fn new(origin: &ZoneId, destination: &ZoneId) -> Self {
        Self { origin: origin.clone(), destination: destination.clone() }
    }

    pub fn ends(&self) -> [&str; 2] {
        [self.origin.as_str(), self.destination.as_str()]
    }
}

#[derive(Serialize)]
pub(crate) struct Summary<'a> {
    #[serde(flatten)]
    figures: Figures<'a>,
    objective: f64,
    gap: f64,
    status: Status,
    iterations: usize,
    vehicle_time: f64,
    full_links: usize,
    current: Tally,
    left_out: LeftOut,
    limits: &'a Limits,
    tolls: BTreeMap<&'a LinkId, f64>,
    turns: TurnCounts,
    solver: &'a Settings,
    warnings: &'a [Warning],
}

/// What differs from one command to another.
#[derive(Serialize)]
#[serde(untagged)]
pub(crate) enum Figures<'a> {
    Solved {
        capacity: f64,
        ties_possible: bool,
        #[serde(flatten)]
        tie_range: Option<TieRange>,
    },
    Measured {
        measure: &'a str,
        capacity: Option<f64>,
        equal_alpha: Option<f64>,
        impedance: Option<f64>,
        local_search: bool,
        starts: &'a [f64],
    },
    Assigned {},
}

impl Figures<'_> {
    pub(crate) fn command(&self) -> &'static str {
        match self {
            Self::Solved { .. } => "solve",
            Self::Measured { .. } => "capacity",
            Self::Assigned {} => "assign",
        }
    }
}

impl Solution<'_> {
    /// Writes `summary.json`, `links.csv`, `bottlenecks.csv`, `od.csv` and `zones.csv` into `folder`, and
    /// `paths.csv` if `with_paths`. With the `data` feature it writes `od.omx` too.
    /// Results that were there move to `previous` inside it.
    pub fn save(&self, folder: impl AsRef<Path>, with_paths: bool) -> Result<()> {
        self.save_as(self.figures(), folder.as_ref(), with_paths)
    }

    pub(crate) fn figures(&self) -> Figures<'_> {
        if self.kind == Kind::Assigned {
            return Figures::Assigned {};
        }
        Figures::Solved {
            capacity: self.capacity(),
            ties_possible: self.ties_possible(),
            tie_range: self.tie_range(),
        }
    }

    /// The tables `links`, `bottlenecks`, `od` and `zones`, as [`save`](Self::save) writes them.
    ///
    /// ```
    /// # use alphamax::{Alphas, Demand, Model, Network};
    /// # let network = Network::read("data/grid/grid_net.tntp")?;
    /// # let model = Model::new(&network, &Demand::read("data/grid/grid_trips.tntp")?, &Default::default())?;
    /// let tables = model.solve(&Alphas::uniform(1.5)?, &Default::default())?.tables()?;
    /// assert_eq!(tables["links"].height(), 14);
    /// # Ok::<(), alphamax::Error>(())
    /// ```
    #[cfg(feature = "data")]
    pub fn tables(&self) -> Result<BTreeMap<String, polars::prelude::DataFrame>> {
        crate::results::frames::collect(|frames| write_tables(self, frames, ""))
    }

    fn save_as(&self, figures: Figures, folder: &Path, with_paths: bool) -> Result<()> {
        let mut folder = Folder::open(folder)?;
        write_tables(self, &mut folder, "")?;
        #[cfg(feature = "data")]
        super::omx::write(self, &mut folder, "")?;
        if with_paths {
            write_paths(self, &mut folder)?;
        }
        folder.finish(figures.command(), &self.summary(figures))
    }

    pub(crate) fn summary<'a>(&'a self, figures: Figures<'a>) -> Summary<'a> {
        let (current, left_out) = self.tallies();
        Summary {
            figures,
            objective: self.objective(),
            gap: self.gap(),
            status: self.status(),
            iterations: self.iterations(),
            vehicle_time: self.vehicle_time(),
            full_links: self.bottlenecks().len(),
            current,
            left_out,
            limits: self.model().limits(),
            tolls: self.model().tolls().collect(),
            turns: self.model().network().turn_counts(),
            solver: &self.settings,
            warnings: self.warnings(),
        }
    }
}

impl Measured<'_> {
    /// Writes the files of [`Solution::save`], with the measure in the summary.
    pub fn save(&self, folder: impl AsRef<Path>, with_paths: bool) -> Result<()> {
        self.solution.save_as(self.figures(), folder.as_ref(), with_paths)
    }

    pub(crate) fn figures(&self) -> Figures<'_> {
        Figures::Measured {
            measure: self.measure.name(),
            capacity: self.capacity,
            equal_alpha: self.equal_alpha,
            impedance: match self.measure {
                Measure::Ultimate(impedance) | Measure::Practical(impedance) => Some(impedance),
                _ => None,
            },
            local_search: !self.starts.is_empty(),
            starts: &self.starts,
        }
    }
}

/// Writes the links, pairs and zones, each under its name with `prefix` before it.
pub(crate) fn write_tables(solution: &Solution, out: &mut impl Sink, prefix: &str) -> Result<()> {
    let links = solution.links().map(|each| LinkRow {
        key: each.link.into(),
        load: Load { flow: each.flow, capacity: each.link.capacity, time: each.time, delay: each.delay },
        name: each.link.name.clone(),
    });
    let bottlenecks = (1..).zip(solution.bottlenecks()).map(|(rank, each)| FullLinkRow {
        rank,
        key: each.link.into(),
        name: each.link.name.clone(),
        price: each.delay,
        flow: each.flow,
        capacity: each.link.capacity,
        load: each.load(),
    });
    let pairs = solution.pairs().map(|pair| PairRow {
        key: PairKey::new(pair.origin, pair.destination),
        alpha: pair.alpha,
        free_flow_time: pair.free_flow_time,
        current: pair.current,
        potential: pair.potential,
        flow: pair.flow,
        time: pair.time,
        limited_by: pair.limited_by.map(|limit| limit.name().to_owned()),
    });
    let zones = solution.zones().map(|zone| ZoneRow {
        zone: zone.zone.clone(),
        production: zone.production,
        attraction: zone.attraction,
        production_cap: zone.production_cap,
        attraction_cap: zone.attraction_cap,
        origin_price: zone.origin_price,
        destination_price: zone.destination_price,
    });
    out.rows_under(prefix, links)?;
    out.rows_under(prefix, bottlenecks)?;
    out.rows_under(prefix, pairs)?;
    out.rows_under(prefix, zones)
}

/// Their ids, with spaces between. One that holds a space or a quote goes in double quotes, as in a shell.
pub(crate) fn spaced<'a>(links: impl Iterator<Item = &'a Link>) -> String {
    let word = |id: &'a str| match id.contains(|c: char| c.is_whitespace() || c == '"') {
        true => format!("\"{}\"", id.replace('\\', "\\\\").replace('"', "\\\"")).into(),
        false => std::borrow::Cow::from(id),
    };
    links.map(|link| word(link.id.as_str())).collect::<Vec<_>>().join(" ")
}

/// The ids that [`spaced`] joined.
pub(crate) fn unspaced(text: &str) -> Vec<String> {
    let mut reader = csv::ReaderBuilder::new();
    reader.has_headers(false).delimiter(b' ').escape(Some(b'\\')).buffer_capacity(256);
    match text.contains('"') {
        true => reader
            .from_reader(text.as_bytes())
            .deserialize()
            .next()
            .and_then(|ids| ids.ok())
            .unwrap_or_default(),
        false => text.split(' ').map(str::to_owned).collect(),
    }
}

pub(crate) fn write_paths(solution: &Solution, out: &mut impl Sink) -> Result<()> {
    out.rows(solution.paths().map(|path| PathRow {
        key: PairKey::new(path.origin, path.destination),
        flow: path.flow,
        links: spaced(path.links()),
    }))
}

impl Sweep {
    /// Writes `sweep.csv` and `summary.json` into `folder`. Results that were there move to `previous` inside it.
    pub fn save(&self, folder: impl AsRef<Path>) -> Result<()> {
        let mut folder = Folder::open(folder.as_ref())?;
        folder.rows(self.rows())?;
        folder.finish("sweep", self)
    }

    pub(crate) fn rows(&self) -> impl Iterator<Item = SweepRow> {
        self.points.iter().map(|point| SweepRow {
            alpha: point.alpha,
            capacity: point.capacity,
            gap: point.gap,
            status: point.status,
            objective: point.objective,
            vehicle_time: point.vehicle_time,
            full_links: point.full_links,
            iterations: point.iterations,
        })
    }
}
