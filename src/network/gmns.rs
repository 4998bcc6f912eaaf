//! The General Modeling Network Specification: `node.csv`, `link.csv` and `config.csv` in a folder.
//!
//! `capacity` is for one lane. `length` and `free_speed` are in the units that `config.csv` names.
//! A link whose `directed` is false runs both ways, each with the row's lanes.

use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};

use super::{Link, LinkKind, Network};
use crate::table::{Row, Table, is_missing, key};
use crate::units::{self, LENGTH_NAMES};
use crate::words::{counted, excerpt, listed};
use crate::{Error, LinkId, NodeId, Result, Warning, ZoneId};

/// Words in a `facility_type` that mark a road with no frontage.
const MOTORWAY_WORDS: [&str; 5] = ["motorway", "freeway", "expressway", "interstate", "ramp"];
/// Values of `allowed_uses` that let a car in.
const CAR_USES: [&str; 11] =
    ["all", "auto", "a", "car", "sov", "hov2", "hov3", "drive", "motorvehicle", "vehicle", "taxi"];

/// The GMNS folder that `path` is, or whose `link.csv` it is.
pub(super) fn folder_of(path: &Path) -> Option<&Path> {
    if path.is_dir() {
        return Some(path);
    }
    let is_link_table = path.is_file() && path.file_name()?.eq_ignore_ascii_case("link.csv");
    path.parent()
        .filter(|_| is_link_table)
        .map(|folder| if folder.as_os_str().is_empty() { Path::new(".") } else { folder })
}

pub(super) fn read(folder: &Path) -> Result<Network> {
    let required = |name: &str| {
        file_in(folder, name).ok_or_else(|| {
            Error::new(
                format!("has no {name}"),
                "Give a GMNS folder with link.csv and node.csv, or a TNTP file",
            )
            .in_file(folder)
        })
    };
    let (links, nodes) = (required("link.csv")?, required("node.csv")?);
    let config = Config::read(folder)?;
    let mut network = Network::default();
    let members = read_nodes(&nodes, &config, &mut network)?;
    read_links(&links, &config, &mut network)?;
    add_zones(members, &mut network)?;
    Ok(network)
}

/// The file of that name, in any letter case.
fn file_in(folder: &Path, name: &str) -> Option<PathBuf> {
    let entries = std::fs::read_dir(folder).ok()?.flatten();
    entries.filter(|entry| entry.file_name().eq_ignore_ascii_case(name)).map(|entry| entry.path()).max()
}

struct Config {
    path: PathBuf,
    /// Turns `length / free_speed` into minutes, if the units are stated.
    minutes: Option<f64>,
    /// The coordinate system, if it is stated and is not longitude and latitude.
    other_crs: Option<String>,
}

impl Config {
    fn read(folder: &Path) -> Result<Self> {
        let Some(path) = file_in(folder, "config.csv") else {
            return Ok(Self { path: folder.join("config.csv"), minutes: None, other_crs: None });
        };
        let table = Table::read(&path, &["dataset_name", "long_length", "speed", "crs"])?;
        let Some(row) = table.rows().next() else {
            return Ok(Self { path, minutes: None, other_crs: None });
        };
        let unit = |name: &str, read: fn(&str) -> Option<f64>, choices: &str| -> Result<Option<f64>> {
            let unknown =
                |cell| row.error(format!("`{name}` is \"{}\"", excerpt(cell)), format!("Write {choices}"));
            row.text(table.header.find(&[name])?)
                .map(|cell| read(cell).ok_or_else(|| unknown(cell)))
                .transpose()
        };
        let km = unit("long_length", units::kilometres, LENGTH_NAMES)?;
        let km_an_hour = unit("speed", units::kilometres_an_hour, "kph, mph or m/s")?;
        let in_degrees =
            |crs: &str| ["4326", "4269", "4258", "wgs84", "crs84"].iter().any(|name| key(crs).contains(name));
        let crs = row.text(table.header.find(&["crs"])?);
        let other_crs = crs.filter(|crs| !is_missing(crs) && !in_degrees(crs)).map(excerpt);
        Ok(Self { minutes: km.zip(km_an_hour).map(|(km, speed)| 60.0 * km / speed), other_crs, path })
    }
}

/// By zone: its nodes, and whether each is marked as a centroid.
type Members = BTreeMap<ZoneId, Vec<(NodeId, bool)>>;

fn read_nodes(path: &Path, config: &Config, network: &mut Network) -> Result<Members> {
    let table = Table::read(path, &["node_id", "x_coord", "y_coord", "zone_id"])?;
    let find = |name| table.header.find(&[name]);
    let id = table.header.require(&["node_id"])?;
    let (x, y, zone, kind) = (find("x_coord")?, find("y_coord")?, find("zone_id")?, find("node_type")?);
    let mut members = Members::new();
    network.unplaced = config.other_crs.as_ref().map(|crs| format!("config.csv gives the `crs` as {crs}"));
    for row in table.rows() {
        let node = NodeId::from(row.required_text(id)?);
        if network.node_places.contains_key(&node) {
            return Err(row.error(format!("node {node} is listed twice"), "Give each node its own id"));
        }
        let place = network.node(&node) as usize;
        let is_centroid = row.text(kind).is_some_and(|kind| key(kind).contains("centroid"));
        network.nodes[place].through = !is_centroid;
        let position = row.number(x)?.zip(row.number(y)?).map(Into::into);
        network.nodes[place].position = position;
        if let Some([x, y]) = position.filter(|&position| !units::is_lon_lat(position)) {
            network
                .unplaced
                .get_or_insert_with(|| format!("line {} of node.csv has the point {x}, {y}", row.line));
        }
        if let Some(zone) = row.text(zone).filter(|zone| !is_missing(zone)) {
            members.entry(zone.into()).or_default().push((node, is_centroid));
        }
    }
    if network.unplaced.is_some() {
        network.nodes.iter_mut().for_each(|node| node.position = None);
    }
    // Several tools write 0 or -1 for "in no zone". A real zone of that name has a single node.
    members.retain(|zone, nodes| !matches!(zone.as_str(), "0" | "-1") || nodes.len() == 1);
    Ok(members)
}

fn add_zones(members: Members, network: &mut Network) -> Result<()> {
    for (zone, mut nodes) in members {
        let mut centroids = nodes.iter().filter(|(_, is_centroid)| *is_centroid);
        match (centroids.next(), centroids.next(), &nodes[..]) {
            (Some((node, _)), None, _) | (None, _, [(node, _)]) => network.add_zone(zone, node.clone())?,
            (Some((first, _)), Some((second, _)), _) => {
                let problem = format!("zone {zone} has two centroids, nodes {first} and {second}");
                return Err(Error::new(problem, "Mark one of them only, in node.csv"));
            }
            _ => {
                let access: Vec<_> = nodes.drain(..).map(|(node, _)| (node, 0.0)).collect();
                network.add_centroid(&zone, &access)?;
            }
        }
    }
    Ok(())
}

/// Where `link.csv` keeps each value.
struct LinkColumns {
    id: usize,
    ends: [usize; 2],
    directed: Option<usize>,
    length: Option<usize>,
    speed: Option<usize>,
    minutes: Option<usize>,
    lane_capacity: usize,
    lanes: Option<usize>,
    b: Option<usize>,
    power: Option<usize>,
    facility: Option<usize>,
    uses: Option<usize>,
    name: Option<usize>,
    toll: Option<usize>,
}

fn read_links(path: &Path, config: &Config, network: &mut Network) -> Result<()> {
    let table =
        Table::read(path, &["link_id", "from_node_id", "to_node_id", "length", "capacity", "free_speed"])?;
    let header = &table.header;
    let columns = LinkColumns {
        id: header.require(&["link_id"])?,
        ends: [header.require(&["from_node_id"])?, header.require(&["to_node_id"])?],
        directed: header.find(&["directed"])?,
        length: header.find(&["length"])?,
        speed: header.find(&["free_speed"])?,
        minutes: header.find(&["free_flow_time", "vdf_fftt", "vdf_fftt1"])?,
        lane_capacity: header.require(&["capacity"])?,
        lanes: header.find(&["lanes"])?,
        b: header.find(&["vdf_alpha", "vdf_alpha1"])?,
        power: header.find(&["vdf_beta", "vdf_beta1"])?,
        facility: header.find(&["facility_type", "link_type_name"])?,
        uses: header.find(&["allowed_uses"])?,
        name: header.find(&["name"])?,
        toll: header.find(&["toll"])?,
    };
    if columns.minutes.is_none() {
        header.require(&["length"])?;
        header.require(&["free_speed"])?;
    }
    let mut lines: HashMap<LinkId, u64> = HashMap::new();
    let (mut not_for_cars, mut without_lanes) = (Vec::new(), Vec::new());
    for row in table.rows() {
        let id = LinkId::from(row.required_text(columns.id)?);
        if let Some(first) = lines.insert(id.clone(), row.line) {
            return Err(row.error(format!("link {id} is on line {first} too"), "Give each link its own id"));
        }
        let admits_cars =
            |uses: &str| uses.split([',', ';']).any(|name| CAR_USES.contains(&key(name).as_str()));
        if row.text(columns.uses).is_some_and(|uses| !is_missing(uses) && !admits_cars(uses)) {
            not_for_cars.push(id);
            continue;
        }
        let lanes = row.number(columns.lanes)?.unwrap_or_else(|| {
            without_lanes.push(id.clone());
            1.0
        });
        let link = columns.link(&row, id, lanes, config)?;
        if let Some(node) =
            [&link.from, &link.to].into_iter().find(|node| !network.node_places.contains_key(node))
        {
            return Err(
                row.error(format!("node {node} is not in node.csv"), "Add the node, or delete the link")
            );
        }
        let two_way = row.flag(columns.directed)? == Some(false);
        let back = two_way.then(|| Link { from: link.to.clone(), to: link.from.clone(), ..link.clone() });
        for link in std::iter::once(link).chain(back) {
            network.add_link(link).map_err(|error| row.locate(error))?;
        }
    }
    for (code, ids, finding) in [
        ("links_not_for_cars", not_for_cars, "Left out, as `allowed_uses` admits no cars"),
        ("lanes_assumed", without_lanes, "Taken as one lane, as `lanes` has no value"),
    ] {
        if !ids.is_empty() {
            let message = format!("{finding}: {} ({}).", counted(ids.len(), "link"), listed(ids, 5));
            network.warnings.push(Warning::new(code, message));
        }
    }
    Ok(())
}

impl LinkColumns {
    fn link(&self, row: &Row, id: LinkId, lanes: f64, config: &Config) -> Result<Link> {
        if !(lanes.is_finite() && lanes >= 0.0) {
            return Err(row.error(format!("`lanes` is {lanes}"), "Give a number of 0 or more"));
        }
        let capacity = if lanes == 0.0 { 0.0 } else { lanes * row.required_number(self.lane_capacity)? };
        let minutes = if capacity == 0.0 {
            self.minutes(row, config).unwrap_or(0.0)
        } else {
            self.minutes(row, config)?
        };
        let mut link = Link::new(
            id,
            row.required_text(self.ends[0])?,
            row.required_text(self.ends[1])?,
            capacity,
            minutes,
        );
        link.b = row.number(self.b)?.unwrap_or(link.b);
        link.power = row.number(self.power)?.unwrap_or(link.power);
        link.length = row.number(self.length)?;
        link.toll = row.number(self.toll)?.unwrap_or(0.0);
        link.name = row.text(self.name).map(str::to_owned);
        link.kind = match row.text(self.facility).map(key) {
            Some(facility) if facility.contains("connector") => LinkKind::Connector,
            Some(facility) if MOTORWAY_WORDS.iter().any(|word| facility.contains(word)) => LinkKind::Motorway,
            _ => LinkKind::Street,
        };
        Ok(link)
    }

    fn minutes(&self, row: &Row, config: &Config) -> Result<f64> {
        if let Some(minutes) = row.number(self.minutes)? {
            return Ok(minutes);
        }
        let (Some(length), Some(speed)) = (row.number(self.length)?, row.number(self.speed)?) else {
            return Err(row.error(
                "the link lacks a `length` or a `free_speed`",
                "Give both, or a `free_flow_time` in minutes",
            ));
        };
        if speed <= 0.0 {
            return Err(row.error(
                format!("`free_speed` is {speed}"),
                "Give a speed above 0, or 0 lanes to close the link",
            ));
        }
        let minutes = config.minutes.ok_or_else(|| {
            let remedy = "State them in this file, as in the two lines `long_length,speed` and `km,kph`";
            Error::new("the units of `length` and `free_speed` are not given", remedy).in_file(&config.path)
        })?;
        Ok(minutes * length / speed)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const NODES: &str = "node_id,x_coord,y_coord,zone_id\na,0,0,1\nb,0,1,\nc,1,1,2\nd,1,0,2\n";
    const HEADER: &str =
        "link_id,from_node_id,to_node_id,directed,length,capacity,free_speed,lanes,allowed_uses\n";

    fn network(links: &str, config: Option<&str>) -> Result<Network> {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("node.csv"), NODES).unwrap();
        std::fs::write(folder.path().join("link.csv"), format!("{HEADER}{links}")).unwrap();
        if let Some(units) = config {
            std::fs::write(folder.path().join("config.csv"), format!("long_length,speed\n{units}\n"))
                .unwrap();
        }
        Network::read(folder.path())
    }

    #[test]
    fn capacity_is_by_lane_and_an_undirected_link_runs_both_ways() {
        let network =
            network("x,a,b,FALSE,1609.344,900,30,2,\ny,b,c,1,804.672,700,60,1,auto\n", Some("meter,mph"))
                .unwrap();
        let links = &network.links()[..3];
        let ends: Vec<_> =
            links.iter().map(|l| (l.id.as_str(), l.from.as_str(), l.to.as_str(), l.capacity)).collect();
        assert_eq!(ends, [("x", "a", "b", 1800.0), ("x", "b", "a", 1800.0), ("y", "b", "c", 700.0)]);
        for (link, minutes) in links.iter().zip([2.0, 2.0, 0.5]) {
            assert!((link.free_flow_time - minutes).abs() < 1e-12);
        }
    }

    #[test]
    fn a_zone_of_several_nodes_gets_a_centroid_that_is_no_shortcut() {
        let network = network("x,a,b,true,1,900,30,1,\n", Some("km,kph")).unwrap();
        let through: Vec<bool> =
            network.zones.iter().map(|zone| network.nodes[zone.node as usize].through).collect();
        assert_eq!(through, [true, false]);
        assert_eq!(network.links().iter().filter(|link| link.kind == LinkKind::Connector).count(), 4);
    }

    #[test]
    fn assumptions_are_reported() {
        let links = "x,a,b,true,1,900,30,,\ny,b,c,true,1,,,,\"walk,bike\"\nz,b,c,true,1,900,30,0,\n";
        let network = network(links, Some("km,kph")).unwrap();
        let codes: Vec<&str> = network.warnings().iter().map(|warning| warning.code.as_str()).collect();
        assert_eq!(codes, ["links_not_for_cars", "lanes_assumed", "closed_links"]);
    }

    #[test]
    fn faults_name_their_file() {
        let fault = |links, config| network(links, config).unwrap_err().to_string();
        assert!(fault("x,a,b,true,1,900,30,1,\n", None).contains("config.csv: the units"));
        assert!(
            fault("x,a,b,true,1,900,30,1,\n", Some("league,kph"))
                .contains("config.csv, line 2: `long_length`")
        );
        assert!(
            fault("x,a,q,true,1,900,30,1,\n", Some("km,kph")).contains("link.csv, line 2: node q is not in")
        );
        assert!(fault("x,a,b,true,1,900,0,1,\n", Some("km,kph")).contains("`free_speed` is 0"));
        assert!(fault("x,a,b,maybe,1,900,30,1,\n", Some("km,kph")).contains("Write true or false"));
    }
}
