//! A plain table of links, such as an OSMnx edge list, with or without a table of nodes.
//!
//! Each row is one direction unless a `two_way` column says otherwise, and its capacity is for all its lanes.

use super::links::LinkColumns;
use super::{Network, NetworkSettings, nodes};
use crate::Result;
use crate::table::{Table, key};
use crate::units::KM_PER_MILE;

const FROM: &[&str] = &["from_node_id", "from_node", "init_node", "a_node", "src", "source", "u", "from"];
const TO: &[&str] = &["to_node_id", "to_node", "term_node", "b_node", "dst", "target", "v", "to"];
const CAPACITY: &[&str] = &["capacity", "capacity_vph"];
const CLASS: &[&str] = &["highway", "facility_type", "class"];

/// Names, each with its unit if the name settles that: in km, in km/h and in seconds.
type Measured = &'static [(&'static str, Option<f64>)];
const LENGTH: Measured = &[
    ("length_km", Some(1.0)),
    ("length_m", Some(0.001)),
    ("length_miles", Some(KM_PER_MILE)),
    ("length", None),
];
const SPEED: Measured =
    &[("speed_kph", Some(1.0)), ("speed_mph", Some(KM_PER_MILE)), ("free_speed", None), ("speed", None)];
const TIME: Measured = &[
    ("free_flow_time_s", Some(1.0)),
    ("seconds", Some(1.0)),
    ("minutes", Some(60.0)),
    ("free_flow_time", Some(60.0)),
    ("travel_time", None),
    ("time", None),
];

pub(super) fn read(settings: &NetworkSettings, text: &str) -> Result<Network> {
    let map = &settings.columns;
    let stated: Vec<&str> =
        [&map.from, &map.to, &map.capacity].into_iter().flatten().map(String::as_str).collect();
    let table = Table::parse(
        &settings.path,
        text,
        &[FROM, TO, CAPACITY, &stated, &["origin", "o_zone_id"]].concat(),
    )?;
    let header = &table.header;
    let find = |stated: &Option<String>, known: &[&str]| {
        stated.as_deref().map_or_else(|| header.find(known), |name| header.require(&[name]).map(Some))
    };
    let measured = |stated: &Option<String>, known: Measured, unit: Option<f64>| {
        let column = find(stated, &known.iter().map(|(name, _)| *name).collect::<Vec<_>>())?;
        Ok((
            column,
            unit.or(column.and_then(|column| {
                let &(_, unit) = known.iter().find(|(name, _)| key(name) == key(header.name(column)))?;
                unit
            })),
        ))
    };
    let capacity = find(&map.capacity, CAPACITY)?;
    let class = find(&map.class, CLASS)?;
    if capacity.or(class).is_none()
        && header.find(&["origin", "o_zone_id", "volume", "trips", "flow", "demand"])?.is_some()
    {
        return Err(header.error("this is a trip table, not a network", "Swap the network and the demand"));
    }
    let (Some(from), Some(to)) = (find(&map.from, FROM)?, find(&map.to, TO)?) else {
        let remedy = "Give a TNTP file, a GMNS folder or an OpenStreetMap extract, or name them under [network], as in columns = { from = \"...\", to = \"...\" }";
        return Err(header.lacks("columns for a link's two nodes", remedy));
    };

    let [km, km_an_hour, seconds] = settings.units()?;
    // OSMnx gives metres and seconds.
    let is_osmnx = header.find(&["highway"])?.is_some();
    let (length, km) = measured(&map.length, LENGTH, km)?;
    let (speed, km_an_hour) = measured(&map.speed, SPEED, km_an_hour)?;
    let time = match measured(&map.time, TIME, seconds)? {
        (Some(column), seconds) if map.time.is_some() || map.speed.is_none() => {
            let unknown = || {
                header.error(
                    format!("the unit of `{}` is not known", header.name(column)),
                    "Set `time_unit` under [network]",
                )
            };
            Some((column, seconds.or(is_osmnx.then_some(1.0)).ok_or_else(unknown)? / 60.0))
        }
        _ => None,
    };
    let columns = LinkColumns {
        id: find(&map.id, &["link_id"])?,
        ends: [from, to],
        two_way: find(&map.two_way, &["two_way"])?
            .map(|column| (column, true))
            .or(header.find(&["directed"])?.map(|column| (column, false))),
        length,
        speed,
        time,
        capacity,
        is_per_lane: settings.capacity_per_lane,
        lanes: find(&map.lanes, &["lanes"])?,
        b: find(&map.b, &["bpr_b", "b"])?,
        power: find(&map.power, &["bpr_power", "power"])?,
        class,
        name: find(&map.name, &["name"])?,
        toll: header.find(&["toll"])?,
        units: [km.or(is_osmnx.then_some(0.001)), km_an_hour],
        units_remedy: "Set `length_unit` and `speed_unit` under [network]",
        ..LinkColumns::default()
    };

    let mut network = Network::default();
    let members =
        settings.nodes.as_deref().map(|path| nodes::read(path, settings, &mut network)).transpose()?;
    columns.read(&table, &settings.classes()?, &mut network)?;
    network.warnings.extend(table.encoding_warning(settings.encoding));
    // With nothing to say where zones are, trips may start and end at any node.
    let every_node = |network: &Network| {
        network.node_indices.keys().map(|node| (node.as_str().into(), vec![(node.clone(), false)])).collect()
    };
    nodes::add_zones(members.unwrap_or_else(|| every_node(&network)), &mut network)?;
    Ok(network)
}
