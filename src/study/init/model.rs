//! The keys that a planning office's own matrix and layer of links need.

use std::collections::HashSet;
use std::path::Path;

use super::{Drafter, quoted};
use crate::base::units::KM_PER_MILE;
use crate::base::words::{counted, listed};
use crate::city::demand::Contents;
use crate::formats::table::key;
use crate::{Demand, DemandOptions, Network, ZoneId};

/// Parts of the name of a matrix of cars, likeliest first.
const CAR_WORDS: [&str; 8] = ["total", "car", "auto", "sov", "pkw", "demand", "trip", "veh"];

/// A key that a layer of links may need, with a placeholder for its value, and what the user must then do.
type Placeholder = (&'static str, &'static str);
const SPEED: Placeholder = (
    "classes.other.speed = 40  # km/h, for links that have no speed",
    "Give each road class its `speed` under [network.classes]: some links have none, and 40 km/h is a placeholder.",
);
const SPEED_MPH: Placeholder = (
    "classes.other.speed_mph = 25  # for links that have no speed",
    "Give each road class its `speed_mph` under [network.classes]: some links have none, and 25 mph is a placeholder.",
);
const CAPACITY: Placeholder = (
    "classes.other.lane_capacity = 900  # vehicles an hour, for links that have no capacity",
    "Give each road class its `lane_capacity` under [network.classes]: some links have none, and 900 is a placeholder.",
);
const UNITS: [Placeholder; 4] = [
    ("speed_unit = \"kph\"", "Confirm `speed_unit`: the links do not say it."),
    ("speed_unit = \"mph\"", "Confirm `speed_unit`: the links do not say it."),
    ("time_unit = \"minute\"", "Confirm `time_unit`: the links do not say it."),
    ("length_unit = \"m\"", "Confirm `length_unit`: the links do not say it."),
];

/// The matrix that a draft names.
pub(super) struct DraftMatrix {
    contents: Contents,
    options: DemandOptions,
    demand: crate::Result<Demand>,
}

impl DraftMatrix {
    pub fn of(path: &Path) -> Self {
        let contents = Contents::of(path);
        let rank = |name: &&String| {
            CAR_WORDS.iter().position(|word| key(name).contains(word)).unwrap_or(CAR_WORDS.len())
        };
        let likeliest = contents.matrices.iter().min_by_key(rank).filter(|_| contents.matrices.len() > 1);
        let mut options = DemandOptions {
            matrices: likeliest.map(|name| (name.clone(), 1.0)).into_iter().collect(),
            ..Default::default()
        };
        let mut demand = Demand::read_with(path, &options);
        for lookup in &contents.lookups {
            if demand.is_err() {
                options.lookup = Some(lookup.clone());
                demand = Demand::read_with(path, &options);
            }
        }
        Self { contents, options, demand }
    }

    fn zones(&self) -> &[ZoneId] {
        self.demand.as_ref().map_or(&[], |demand| &demand.zones)
    }
}

/// As in `1-24, 90`.
fn ranges(mut zones: Vec<&ZoneId>) -> String {
    zones.sort();
    let number = |zone: &ZoneId| zone.as_str().parse::<u64>().ok();
    let runs =
        zones.chunk_by(|a, b| number(a).zip(number(b)).is_some_and(|(a, b)| b.checked_sub(a) == Some(1)));
    let text = |run: &[&ZoneId]| {
        if let [first, .., last] = run { format!("{first}-{last}") } else { run[0].to_string() }
    };
    runs.map(text).collect::<Vec<_>>().join(", ")
}

impl Drafter<'_> {
    /// The keys that follow the demand's `file`.
    pub(super) fn matrix_keys(&mut self, matrix: &DraftMatrix) {
        let DraftMatrix { contents, options, demand } = matrix;
        for (name, _) in &options.matrices {
            self.text +=
                &format!("matrix = {}  # or a sum, as in {{ cars = 1, lorries = 2.5 }}\n", quoted(name));
            self.to_do.push(format!("Confirm `matrix`: the file has {}.", listed(&contents.matrices, 12)));
        }
        if let Some(name) = options.lookup.as_ref().filter(|_| demand.is_ok()) {
            self.text += &format!("lookup = {}\n", quoted(name));
            self.to_do.push(format!("Confirm `lookup`: the file has {}.", listed(&contents.lookups, 12)));
        }
        self.to_do
            .extend(demand.as_ref().err().map(|error| format!("The demand cannot be read yet: {error}")));
    }

    /// The keys that follow the `path` of a layer or a table of links. It is read with fewer and fewer placeholders.
    pub(super) fn link_keys(&mut self, path: &Path, nodes: Option<&Path>, matrix: Option<&DraftMatrix>) {
        let mut keys: Vec<String> =
            nodes.iter().map(|path| format!("nodes = {}", quoted(&path.to_string_lossy()))).collect();
        let read = |keys: &[String], more: &[Placeholder]| {
            let all = keys.iter().map(String::as_str).chain(more.iter().map(|(key, _)| *key));
            Network::read_with_settings(path, &Vec::from_iter(all.filter_map(|key| key.split("  #").next())))
        };
        let [kph, mph, minutes, metres] = UNITS;
        let mut needed = vec![kph, minutes, SPEED, CAPACITY];
        if read(&keys, &needed).is_err() {
            needed.push(metres);
        }
        let network = match read(&keys, &needed) {
            Ok(network) => network,
            Err(error) => return self.to_do.push(format!("The network cannot be read yet: {error}")),
        };
        let km =
            network.links().iter().find_map(|link| Some(link.km? / link.length?).filter(|km| km.is_normal()));
        if km.is_some_and(|km| {
            [KM_PER_MILE, KM_PER_MILE / 5280.0].iter().any(|unit| (km / unit - 1.0).abs() < 1e-6)
        }) {
            (needed[0], needed[2]) = (mph, SPEED_MPH);
        }

        let zones = matrix.map_or(&[][..], DraftMatrix::zones);
        let of_nodes: Vec<&ZoneId> =
            zones.iter().filter(|zone| network.node_index(&zone.as_str().into()).is_some()).collect();
        let has_polygons = self.text.contains("\n[zones]");
        if network.zones().len() == 0
            && 2 * of_nodes.len() > zones.len()
            && (!has_polygons || are_centroids(&network, &of_nodes))
        {
            let found = counted(of_nodes.len(), "node");
            keys.push(format!("centroids = {}", quoted(&ranges(of_nodes))));
            self.text += &format!("{}  # the nodes that the matrix names\n", keys[keys.len() - 1]);
            self.to_do.push(format!(
                "Confirm `centroids`: the matrix names {found}, which no route will pass through."
            ));
        } else if network.zones().len() == 0 && !has_polygons {
            self.text += "# centroids = \"1-267\"  # the zones' nodes\n";
            self.to_do
                .push("Set `centroids` under [network], or add a [zones] table of polygons.".to_owned());
        }
        for placeholder in needed.clone() {
            let fewer: Vec<Placeholder> =
                needed.iter().copied().filter(|other| *other != placeholder).collect();
            if read(&keys, &fewer).is_ok() {
                needed = fewer;
            }
        }
        for (key, task) in needed {
            self.text += &format!("{key}\n");
            self.to_do.push(task.to_owned());
        }
    }
}

/// Whether no link joins two of the `zones`' nodes. Their numbers could be those of street nodes by chance.
fn are_centroids(network: &Network, zones: &[&ZoneId]) -> bool {
    let nodes: HashSet<u32> =
        zones.iter().filter_map(|zone| network.node_index(&zone.as_str().into())).collect();
    !network.ends.iter().any(|ends| ends.iter().all(|end| nodes.contains(end)))
}
