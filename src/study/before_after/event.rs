//! What happened and where, as the user names it.

use std::collections::BTreeSet;

use chrono::NaiveDate;
use serde_json::json;

use crate::analysis::cases::{City, Scenario, Selection};
use crate::base::words::{distinct, listed};
use crate::study::Study;
use crate::{Error, Result, Warning, ZoneId};

/// Something that happened on a date, such as a closure.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Event {
    /// Its first day.
    pub date: NaiveDate,
    /// Where it was, if that is known: streets' names, or links' ids.
    pub streets: Vec<String>,
    /// The same as zones.
    pub zones: Vec<ZoneId>,
    /// The name of the `[[scenario]]` that describes it. By default, any that changes the same links.
    pub scheme: Option<String>,
    /// How many days are used on each side. By default 56.
    pub days: u16,
}

impl Event {
    /// One whose place is to be found.
    pub fn on(date: NaiveDate) -> Self {
        Self { date, streets: Vec::new(), zones: Vec::new(), scheme: None, days: 56 }
    }
}

/// The links that an event names, in order, and their title.
#[derive(Default)]
pub(super) struct Named {
    pub links: Vec<usize>,
    pub title: String,
}

fn touched(scenario: &Scenario, city: City) -> Result<Vec<usize>> {
    let links = scenario.apply(city.network, city)?.touches.into_iter().flat_map(|(_, links)| links);
    Ok(links.filter(|&link| link < city.network.links().len()).collect())
}

impl Named {
    /// Those that its links run in.
    pub fn zones(&self, city: City) -> Vec<ZoneId> {
        let zone = |&link: &usize| {
            city.zones.and_then(|zones| Some(zones.id(zones.locate(city.network.middle(link)?)?).clone()))
        };
        Vec::from_iter(BTreeSet::from_iter(self.links.iter().filter_map(zone)))
    }

    pub fn new(
        event: &Event,
        scheme: Option<&Scenario>,
        city: City,
        warnings: &mut Vec<Warning>,
    ) -> Result<Self> {
        let in_zones = (!event.zones.is_empty() && city.zones.is_some())
            .then(|| json!({"zone": distinct(&event.zones)}));
        let in_zones = in_zones.and_then(|filter| serde_json::from_value(filter).ok());
        let (mut links, mut titles) = (Vec::new(), Vec::new());
        for selection in distinct(&event.streets).into_iter().cloned().map(Selection::Named).chain(in_zones) {
            let selected = selection.select(city)?;
            links.extend(selected.links);
            titles.push(selected.title);
            warnings.extend(selected.warnings);
        }
        if let Some(scheme) = scheme.filter(|_| links.is_empty()) {
            (links, titles) = (touched(scheme, city)?, vec![format!("The links of \"{}\"", scheme.name)]);
        }
        links.sort_unstable();
        links.dedup();
        Ok(Self { links, title: titles.join(" and ") })
    }
}

impl Study {
    pub(super) fn scheme_of(&self, event: &Event) -> Result<Option<&Scenario>> {
        let all = &self.file.scenarios;
        let find = |name: &String| {
            all.iter().find(|scenario| scenario.name == *name).ok_or_else(|| {
                let problem = format!(
                    "there is no scenario \"{name}\"; the study has {}",
                    listed(all.iter().map(|each| &each.name), 8)
                );
                Error::setting(problem, "Give the `name` of a [[scenario]]")
            })
        };
        event.scheme.as_ref().map(find).transpose()
    }

    /// The scenario whose links are most nearly `links`, if any has one of them.
    pub(super) fn scheme_on(&self, links: &[usize], city: City) -> Option<&Scenario> {
        let shares = self.file.scenarios.iter().filter_map(|scenario| {
            let own = touched(scenario, city).ok()?;
            let both = own.iter().filter(|link| links.contains(link)).count();
            (both > 0).then(|| (both as f64 / (own.len() + links.len()) as f64, scenario))
        });
        shares.rev().max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, scenario)| scenario)
    }
}
