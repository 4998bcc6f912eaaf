//! Traffic counts: where they were made, and the level of traffic that they show in each state.

pub(super) mod clock;
mod levels;
mod place;
mod read;
mod readings;
mod settings;

use std::collections::BTreeMap;

use chrono_tz::Tz;
use serde::Serialize;

pub(crate) use levels::{CountedLinks, Traffic};
pub(crate) use place::{Match, Placement};
pub(crate) use settings::CountSettings;

use crate::base::error::Subject;
use crate::base::words::{counted, listed};
use crate::observed::travel_times::Calendar;
use crate::{Code, Network, Result, Warning};

/// One hour of one type of day. The type is known by the index of its first period in the calendar.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
struct Hour {
    day_type: usize,
    of_day: u16,
}

#[derive(Clone, Copy, Debug, Default)]
struct Mean {
    sum: f64,
    count: usize,
}

impl Mean {
    fn add(&mut self, value: f64) {
        self.sum += value;
        self.count += 1;
    }

    fn value(self) -> f64 {
        self.sum / self.count as f64
    }
}

/// The time that a count covers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
enum Span {
    Hour(Hour),
    /// A day of one type, or else the average day.
    Day(Option<usize>),
    /// An hour of today's state.
    Peak,
}

/// One place at which traffic was counted, in one direction or in both.
#[derive(Clone, Debug)]
pub(crate) struct Site {
    pub name: String,
    /// Its first line in the file.
    pub line: u64,
    pub placement: Placement,
    /// Vehicles an hour, or a day.
    volumes: BTreeMap<Span, Mean>,
}

impl Site {
    fn is_empty(&self) -> bool {
        self.volumes.values().all(|mean| mean.sum == 0.0)
    }
}

/// A file of counts, placed on a network.
pub(crate) struct Counts {
    pub sites: Vec<Site>,
    /// The days that have a count, from 1970. It is empty if the file has no dates.
    days: Vec<i32>,
    /// By link of the network.
    link_keys: Vec<u64>,
    subject: Subject,
    peak_share: Option<f64>,
    hours: Option<[u16; 2]>,
    pub warnings: Vec<Warning>,
}

impl Counts {
    /// Each site's name, links and volumes, wherever they were read from.
    pub fn contents(&self) -> impl Serialize {
        Vec::from_iter(self.sites.iter().map(|site| {
            let volumes = site.volumes.iter().map(|(span, mean)| (span, mean.value()));
            (&site.name, &site.placement.links, Vec::from_iter(volumes))
        }))
    }

    /// `timezone` is that of the city, for times that state an offset from UTC.
    pub fn read(
        settings: &CountSettings,
        network: &Network,
        calendar: &Calendar,
        timezone: Option<Tz>,
    ) -> Result<Self> {
        let mut counts = read::read(settings, network, calendar, timezone)?;
        for (outcome, code, what) in [
            (Match::Unmatched, Code::CountsUnmatched, "Not placed on any link"),
            (Match::Doubtful, Code::CountsDoubtful, "Used, but doubtful"),
        ] {
            let sites: Vec<&Site> =
                counts.sites.iter().filter(|site| site.placement.outcome == outcome).collect();
            if !sites.is_empty() {
                let message = format!(
                    "{what}: {} of {} ({}). fit/sites.csv says why.",
                    sites.len(),
                    counted(counts.sites.len(), "count site"),
                    listed(sites.iter().map(|site| &site.name), 3)
                );
                counts.warnings.push(Warning::new(code, message));
            }
        }
        Ok(counts)
    }
}
