//! `segment.csv`: stretches of a link that have values of their own.
//!
//! A link carries no more than its narrowest stretch, and a stretch's speed counts for its share of the length.

use std::collections::{BTreeSet, HashMap};

use crate::city::network::links::LinkColumns;
use crate::city::network::{Link, Network, counted_list};
use crate::formats::table::Table;
use crate::{Code, LinkId, Result, Warning};

/// `short_length` is the kilometres in the unit of `start_lr`.
pub(super) fn apply(
    table: &Table,
    links: &LinkColumns,
    short_length: Option<f64>,
    network: &mut Network,
) -> Result<()> {
    let header = &table.header;
    let id = header.require(&["link_id"])?;
    let names = ["lanes", "l_lanes_added", "r_lanes_added", "capacity", "free_speed", "start_lr", "end_lr"];
    let columns: Vec<Option<usize>> = names.iter().map(|name| header.find(&[name])).collect::<Result<_>>()?;
    let uses = header.find(&["allowed_uses"])?;
    let whole: Vec<Link> = network.links.clone();
    let mut by_id = HashMap::<&LinkId, Vec<usize>>::new();
    whole.iter().enumerate().for_each(|(index, link)| by_id.entry(&link.id).or_default().push(index));
    let mut changed = BTreeSet::new();
    for row in table.rows() {
        let values: Vec<Option<f64>> =
            columns.iter().map(|&column| row.number(column)).collect::<Result<_>>()?;
        let [lanes, left, right, each, speed, start, end] = std::array::from_fn(|index| values[index]);
        let is_barred = row.value(uses).is_some_and(|uses| !links.uses.has_cars(uses));
        for &index in by_id.get(&LinkId::from(row.required_text(id)?)).into_iter().flatten() {
            let (own, link) = (&whole[index], &mut network.links[index]);
            let own_lanes = own.lanes.unwrap_or(1.0);
            let lanes = if is_barred {
                0.0
            } else {
                lanes.unwrap_or(own_lanes + left.unwrap_or(0.0) + right.unwrap_or(0.0)).max(0.0)
            };
            let capacity = each.map_or(own.capacity * (lanes / own_lanes), |each| lanes * each);
            if capacity < link.capacity {
                link.capacity = capacity;
                link.lanes = Some(lanes);
            }
            if let Some(speed) = speed.filter(|&speed| speed > 0.0) {
                let (Some(unit), Some(speed_unit), Some(own_km), Some(start), Some(end)) =
                    (short_length, links.units[1], own.km, start, end)
                else {
                    let remedy = "Give `start_lr` and `end_lr`, and `short_length`, `long_length` and `speed` in config.csv";
                    return Err(row.error("the segment has a speed, but no known length", remedy));
                };
                let km = ((end - start).abs() * unit).min(own_km);
                let change = 60.0 * km / (speed * speed_unit) - own.free_flow_time * km / own_km;
                link.free_flow_time = (link.free_flow_time + if km > 0.0 { change } else { 0.0 }).max(0.0);
            }
            link.check().map_err(|error| row.locate(error))?;
            changed.extend((link != own).then_some(&own.id));
        }
    }
    if !changed.is_empty() {
        let links = counted_list(changed, "link");
        let message = format!("segment.csv lowers the capacity or changes the time of {links}.");
        network.warnings.push(Warning::new(Code::SegmentsApplied, message));
    }
    Ok(())
}
