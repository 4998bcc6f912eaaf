//! Select link analysis: the pairs whose routes use some links.

use serde::Deserialize;

use super::selection::{City, Selected, Selection, one_or_more};
use super::{CaseSolver, Corridor, Solved, leading};
use crate::base::words::distinct;
use crate::solver::Answer;
use crate::{Model, Result, ZoneId};

/// Less flow than this is left out of the table.
const MIN_FLOW: f64 = 0.005;

/// The `[select_link]` table of a study.
#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct SelectLinkSettings {
    #[serde(deserialize_with = "one_or_more")]
    pub links: Vec<Selection>,
    /// So many of the first corridors are selected too, with one of each street before a second of any.
    pub corridors: usize,
}

impl Default for SelectLinkSettings {
    fn default() -> Self {
        Self { links: Vec::new(), corridors: 3 }
    }
}

impl SelectLinkSettings {
    pub fn select(&self, city: City) -> Result<Vec<Selected>> {
        let each = self.links.iter().map(|links| links.select(city));
        each.collect::<Result<_>>().map_err(|error| error.at_key("`select_link.links`"))
    }
}

/// One pair's traffic on the selected links.
pub(crate) struct User {
    pub ends: [ZoneId; 2],
    pub flow: f64,
    /// Of all that pair's flow.
    pub share: f64,
}

pub(crate) struct SelectLink {
    pub title: String,
    /// Their indices.
    pub links: Vec<usize>,
    /// Today, and in the first case.
    pub users: [Vec<User>; 2],
}

impl CaseSolver<'_> {
    /// Those that the study names, and then the first `corridors`. `first` is the first case that was solved.
    pub(super) fn select_links(&self, corridors: &[Corridor], first: Option<&Solved>) -> Vec<SelectLink> {
        let (named, count) = self.selected;
        let named = named.iter().map(|each| (each.title.clone(), &each.links));
        let leading = leading(corridors, |each| (&each.stretch.name, each.is_at_connector));
        let worst = distinct(
            leading
                .take(count)
                .chain(corridors.iter().take(count))
                .map(|each| (each.stretch.title(), &each.stretch.links)),
        );
        let worst = worst.into_iter().take(count);
        let today = &self.shared.curve.today.answer;
        let mut all: Vec<SelectLink> = Vec::new();
        for (title, links) in named.chain(worst) {
            let is_taken = all.iter().any(|other| other.title == title);
            let in_first = first.map_or(Vec::new(), |Solved { solution, links: routes, .. }| {
                users(solution.model(), &solution.answer, routes.iter(), links)
            });
            let routes = today.pairs.iter().flat_map(|pair| &pair.routes).map(|route| &route.links);
            all.push(SelectLink {
                title: if is_taken { format!("{title} ({})", all.len() + 1) } else { title },
                links: links.clone(),
                users: [users(&self.shared.base, today, routes, links), in_first],
            });
        }
        all
    }
}

/// By falling flow. A trip counts once, however many of the `links` it uses. `routes` has the links of each of the
/// answer's routes, so that they need not all be unpacked at once.
fn users(
    model: &Model,
    answer: &Answer,
    mut routes: impl Iterator<Item = impl AsRef<[u32]>>,
    links: &[usize],
) -> Vec<User> {
    let mut is_selected = vec![false; answer.link_flows.len()];
    links.iter().for_each(|&link| is_selected[link] = true);
    let each = model.pairs.iter().zip(&answer.pairs).filter_map(|(pair, outcome)| {
        let own = outcome.routes.iter().zip(&mut routes);
        let using = own.filter(|(_, links)| links.as_ref().iter().any(|&link| is_selected[link as usize]));
        let flow: f64 = using.map(|(route, _)| route.flow).sum();
        (flow >= MIN_FLOW).then(|| User {
            ends: pair.ends().map(|zone| model.zone_id(zone).clone()),
            flow,
            share: flow / outcome.flow(),
        })
    });
    let mut users: Vec<User> = each.collect();
    users.sort_by(|a, b| b.flow.total_cmp(&a.flow));
    users
}
