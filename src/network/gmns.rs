//! The General Modeling Network Specification: `node.csv`, `link.csv` and `config.csv` in a folder.
//!
//! `capacity` is for one lane. `length` and `free_speed` are in the units that `config.csv` names.
//! A link whose `directed` is false runs both ways, each with the row's lanes.

use std::path::{Path, PathBuf};

use super::links::LinkColumns;
use super::{Network, NetworkSettings, nodes};
use crate::table::{Table, is_missing};
use crate::units::{self, LENGTH_NAMES};
use crate::words::excerpt;
use crate::{Error, ErrorKind, Result};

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

pub(super) fn read(folder: &Path, settings: &NetworkSettings) -> Result<Network> {
    let required = |name: &str| {
        file_in(folder, name).ok_or_else(|| {
            Error::new(
                format!("has no {name}"),
                "Give a GMNS folder with link.csv and node.csv, or a TNTP file",
            )
            .of_kind(ErrorKind::NotFound)
            .in_file(folder)
        })
    };
    let links = required("link.csv")?;
    let nodes = required("node.csv")?;
    let (units, crs) = read_config(folder, settings)?;
    let mut network = Network { crs, ..Network::default() };
    let members = nodes::read(&nodes, settings, &mut network)?;
    let table = Table::read(
        &links,
        settings.encoding,
        &["link_id", "from_node_id", "to_node_id", "length", "capacity", "free_speed"],
    )?;
    columns(&table, units, settings)?.read(&table, &settings.classes()?, &mut network)?;
    network.warnings.extend(table.encoding_warning(settings.encoding));
    nodes::add_zones(members, &mut network)?;
    Ok(network)
}

/// The file of that name, in any letter case.
fn file_in(folder: &Path, name: &str) -> Option<PathBuf> {
    let entries = std::fs::read_dir(folder).ok()?.flatten();
    entries.filter(|entry| entry.file_name().eq_ignore_ascii_case(name)).map(|entry| entry.path()).max()
}

/// The kilometres and the kilometres an hour in its units, and its coordinate system.
fn read_config(folder: &Path, settings: &NetworkSettings) -> Result<([Option<f64>; 2], Option<String>)> {
    let table = file_in(folder, "config.csv")
        .map(|path| Table::read(&path, settings.encoding, &["dataset_name", "long_length", "speed", "crs"]))
        .transpose()?;
    let Some((table, row)) = table.as_ref().and_then(|table| Some((table, table.rows().next()?))) else {
        return Ok(([None; 2], None));
    };
    let unit = |name: &str, read: fn(&str) -> Option<f64>, choices: &str| -> Result<Option<f64>> {
        let unknown =
            |cell| row.error(format!("`{name}` is \"{}\"", excerpt(cell)), format!("Write {choices}"));
        row.text(table.header.find(&[name])?).map(|cell| read(cell).ok_or_else(|| unknown(cell))).transpose()
    };
    let units = [
        unit("long_length", units::kilometres, LENGTH_NAMES)?,
        unit("speed", units::kilometres_an_hour, "kph, mph or m/s")?,
    ];
    Ok((units, row.text(table.header.find(&["crs"])?).filter(|crs| !is_missing(crs)).map(str::to_owned)))
}

fn columns(table: &Table, config: [Option<f64>; 2], settings: &NetworkSettings) -> Result<LinkColumns> {
    let header = &table.header;
    let [km, km_an_hour, seconds] = settings.units()?;
    // osm2gmns writes no config.csv, and always metres and km/h.
    let usual = if header.find(&["osm_way_id"])?.is_some() { [Some(0.001), Some(1.0)] } else { [None; 2] };
    let class = header.find(&["facility_type", "link_type_name"])?;
    let columns = LinkColumns {
        id: Some(header.require(&["link_id"])?),
        ends: [header.require(&["from_node_id"])?, header.require(&["to_node_id"])?],
        two_way: header.find(&["directed"])?.map(|column| (column, false)),
        length: header.find(&["length"])?,
        speed: header.find(&["free_speed"])?,
        time: header
            .find(&["free_flow_time", "vdf_fftt", "vdf_fftt1"])?
            .map(|column| (column, seconds.unwrap_or(60.0) / 60.0)),
        capacity: if class.is_some() {
            header.find(&["capacity"])?
        } else {
            Some(header.require(&["capacity"])?)
        },
        is_per_lane: true,
        lanes: header.find(&["lanes"])?,
        b: header.find(&["vdf_alpha", "vdf_alpha1"])?,
        power: header.find(&["vdf_beta", "vdf_beta1"])?,
        class,
        uses: header.find(&["allowed_uses"])?,
        name: header.find(&["name"])?,
        toll: header.find(&["toll"])?,
        units: [km.or(config[0]).or(usual[0]), km_an_hour.or(config[1]).or(usual[1])],
        units_remedy: "State them in config.csv, as in the two lines `long_length,speed` and `km,kph`, or as `length_unit` and `speed_unit` under [network]",
    };
    if columns.time.is_none() {
        header.require(&["length"])?;
    }
    Ok(columns)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::network::LinkKind;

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
        assert!(
            fault("x,a,b,true,1,900,30,1,\n", None)
                .contains("line 2: the units of length and speed are not given. State them in config.csv")
        );
        assert!(
            fault("x,a,b,true,1,900,30,1,\n", Some("league,kph"))
                .contains("config.csv, line 2: `long_length`")
        );
        assert!(
            fault("x,a,q,true,1,900,30,1,\n", Some("km,kph")).contains("link.csv, line 2: node q is not in")
        );
        assert!(fault("x,a,b,true,1,900,0,1,\n", Some("km,kph")).contains("the speed is 0"));
        assert!(fault("x,a,b,maybe,1,900,30,1,\n", Some("km,kph")).contains("Write true or false"));
    }
}
