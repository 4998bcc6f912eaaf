//! The tables of single streets: corridors, and their users.

use super::Run;
use super::capacity::CaseKey;
use crate::Result;
use crate::results::row::{Sink, rows};
use crate::results::solution::{LinkKey, PairKey, spaced};

const TODAY: &str = "today";

rows! {
    /// That of a case at its capacity, or today's demand, all of which travels.
    #[derive(PartialEq)]
    Traffic { kind: String, case: String }

    /// `cases` has the titles of those in which any of it is full.
    CorridorRow = "corridors" {
        rank: usize, name: String, from_street: Option<String>, to_street: Option<String>, links: String,
        title: String, zone: Option<String>, km: Option<f64>, mean_price: f64, cases: String, at_connector: bool,
    }
    UserRow = "select_link" { selection: String, traffic: Traffic, key: PairKey, flow: f64, share: f64 }
    SelectedRow = "selected_links" { selection: String, key: LinkKey }
}

impl Traffic {
    pub fn today() -> Self {
        Self { kind: TODAY.to_owned(), case: TODAY.to_owned() }
    }

    pub fn at(key: &CaseKey) -> Self {
        Self { kind: key.kind.name().to_owned(), case: key.case.clone() }
    }

    pub fn is_today(&self) -> bool {
        self.kind == TODAY
    }
}

pub(super) fn corridors(run: &Run) -> impl Iterator<Item = CorridorRow> {
    (1..).zip(&run.streets.corridors).map(|(rank, each)| CorridorRow {
        rank,
        name: each.stretch.name.clone(),
        from_street: each.stretch.cross_streets[0].clone(),
        to_street: each.stretch.cross_streets[1].clone(),
        links: spaced(each.stretch.links.iter().map(|&link| &run.validation.links[link])),
        title: each.stretch.title(),
        zone: each.stretch.zone.clone(),
        km: each.stretch.km,
        mean_price: each.price,
        cases: each.cases.join(", "),
        at_connector: each.is_at_connector,
    })
}

pub(super) fn write(run: &Run, out: &mut impl Sink) -> Result<()> {
    out.rows(corridors(run))?;
    let all = &run.streets.select_links;
    let first = run.cases.first().map(|case| Traffic::at(&case.into()));
    let traffics: Vec<Traffic> = [Traffic::today()].into_iter().chain(first).collect();
    out.rows(all.iter().flat_map(|each| {
        traffics.iter().zip(&each.users).flat_map(|(traffic, users)| {
            users.iter().map(|user| UserRow {
                selection: each.title.clone(),
                traffic: traffic.clone(),
                key: PairKey::new(&user.ends[0], &user.ends[1]),
                flow: user.flow,
                share: user.share,
            })
        })
    }))?;
    out.rows(all.iter().flat_map(|each| {
        let keys = each.links.iter().map(|&link| LinkKey::from(&run.validation.links[link]));
        keys.map(|key| SelectedRow { selection: each.title.clone(), key })
    }))
}
