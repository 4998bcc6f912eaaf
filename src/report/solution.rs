//! The files of one solve.

use std::collections::BTreeMap;
use std::path::Path;

use serde::Serialize;

use crate::capacity::{Kind, LeftOut, Limits, Measure, Measured, PairLimit, Solution, Tally, TieRange};
use crate::city::network::TurnCounts;
use crate::results::folder::Folder;
use crate::results::sheet::{Sink, row};
use crate::solver::{Settings, Status};
use crate::{LinkId, Result, Warning};

#[derive(Serialize)]
pub(super) struct Summary<'a> {
    #[serde(flatten)]
    headline: Headline<'a>,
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
pub(super) enum Headline<'a> {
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

impl Headline<'_> {
    pub(super) fn command(&self) -> &'static str {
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
        self.save_as(self.headline(), folder.as_ref(), with_paths)
    }

    pub(super) fn headline(&self) -> Headline<'_> {
        if self.kind == Kind::Assigned {
            return Headline::Assigned {};
        }
        Headline::Solved {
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

    fn save_as(&self, headline: Headline, folder: &Path, with_paths: bool) -> Result<()> {
        let mut folder = Folder::open(folder)?;
        write_tables(self, &mut folder, "")?;
        #[cfg(feature = "data")]
        super::omx::write(self, &mut folder, "")?;
        if with_paths {
            write_paths(self, &mut folder)?;
        }
        folder.finish(headline.command(), &self.summary(headline))
    }

    pub(super) fn summary<'a>(&'a self, headline: Headline<'a>) -> Summary<'a> {
        let (current, left_out) = self.tallies();
        Summary {
            headline,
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
        self.solution.save_as(self.headline(), folder.as_ref(), with_paths)
    }

    pub(super) fn headline(&self) -> Headline<'_> {
        Headline::Measured {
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
pub(super) fn write_tables(solution: &Solution, out: &mut impl Sink, prefix: &str) -> Result<()> {
    let header = ["link", "from", "to", "flow", "capacity", "time", "delay", "name"];
    out.table(&format!("{prefix}links"), &header, |sheet| {
        solution.links().try_for_each(|each| {
            let link = each.link;
            let id = link.id.as_str();
            let from = link.from.as_str();
            let to = link.to.as_str();
            sheet.push(&row![
                id,
                from,
                to,
                each.flow,
                link.capacity,
                each.time,
                each.delay,
                link.name.as_deref()
            ])
        })
    })?;
    let header = ["rank", "link", "from", "to", "name", "price", "flow", "capacity", "load"];
    out.table(&format!("{prefix}bottlenecks"), &header, |sheet| {
        (1_usize..).zip(solution.bottlenecks()).try_for_each(|(rank, each)| {
            let link = each.link;
            let id = link.id.as_str();
            let from = link.from.as_str();
            let to = link.to.as_str();
            sheet.push(&row![
                rank,
                id,
                from,
                to,
                link.name.as_deref(),
                each.delay,
                each.flow,
                link.capacity,
                each.load()
            ])
        })
    })?;
    let header = [
        "origin",
        "destination",
        "alpha",
        "free_flow_time",
        "current",
        "potential",
        "flow",
        "time",
        "limited_by",
    ];
    out.table(&format!("{prefix}od"), &header, |sheet| {
        solution.pairs().try_for_each(|pair| {
            let origin = pair.origin.as_str();
            let destination = pair.destination.as_str();
            let limit = pair.limited_by.map(PairLimit::name);
            sheet.push(&row![
                origin,
                destination,
                pair.alpha,
                pair.free_flow_time,
                pair.current,
                pair.potential,
                pair.flow,
                pair.time,
                limit
            ])
        })
    })?;
    let header = [
        "zone",
        "production",
        "attraction",
        "production_cap",
        "attraction_cap",
        "origin_price",
        "destination_price",
    ];
    out.table(&format!("{prefix}zones"), &header, |sheet| {
        solution.zones().try_for_each(|zone| {
            sheet.push(&row![
                zone.zone.as_str(),
                zone.production,
                zone.attraction,
                zone.production_cap,
                zone.attraction_cap,
                zone.origin_price,
                zone.destination_price,
            ])
        })
    })
}

/// An id that holds a space or a quote goes in double quotes, as in a shell.
pub(super) fn word(id: &str) -> std::borrow::Cow<'_, str> {
    if id.contains(|c: char| c.is_whitespace() || c == '"') {
        format!("\"{}\"", id.replace('\\', "\\\\").replace('"', "\\\"")).into()
    } else {
        id.into()
    }
}

pub(super) fn write_paths(solution: &Solution, out: &mut impl Sink) -> Result<()> {
    out.table("paths", &["origin", "destination", "flow", "links"], |sheet| {
        solution.paths().try_for_each(|path| {
            let links = path.links().map(|link| word(link.id.as_str())).collect::<Vec<_>>().join(" ");
            sheet.push(&row![path.origin.as_str(), path.destination.as_str(), path.flow, links.as_str()])
        })
    })
}
