//! GMNS's `movement.csv`. A link that has movements there may turn in no other way, except into a connector.

use std::collections::BTreeMap;

use super::table::{LinkIndex, turns_among};
use super::{BANNED, unapplied_warning};
use crate::city::network::LinkKind;
use crate::city::network::links::Uses;
use crate::formats::table::Table;
use crate::{Network, Result};

pub(in crate::city::network) fn read_movements(
    table: &Table,
    uses: &Uses,
    network: &mut Network,
) -> Result<()> {
    let header = &table.header;
    let links = [header.require(&["ib_link_id"])?, header.require(&["ob_link_id"])?];
    let node = header.find(&["node_id"])?;
    let seconds = header.find(&["penalty"])?;
    let allowed = header.find(&["allowed_uses"])?;
    let index = LinkIndex::new(network);
    let mut listed = BTreeMap::<[u32; 2], f64>::new();
    let mut unmatched = Vec::new();
    for row in table.rows() {
        let candidates =
            [row.required_text(links[0])?, row.required_text(links[1])?].map(|id| index.of_id(id));
        let is_open = row.value(allowed).is_none_or(|cell| uses.has_cars(cell));
        let penalty = if is_open { row.number(seconds)?.unwrap_or(0.0) / 60.0 } else { BANNED };
        let turns = turns_among(network, candidates, row.text(node));
        unmatched.extend((turns.is_empty() && is_open).then(|| format!("line {} of movement.csv", row.line)));
        for turn in turns {
            // Each group of lanes may have a row of its own.
            let least = listed.entry(turn).or_insert(BANNED);
            *least = least.min(penalty);
            network.set_turn(turn, *least).map_err(|error| row.locate(error))?;
        }
    }
    let leaving = network.junctions().leaving;
    for &[from, _] in listed.keys() {
        for &to in &leaving[network.ends[from as usize][1] as usize] {
            if network.links[to as usize].kind != LinkKind::Connector {
                network.turns.entry([from, to]).or_insert(BANNED);
            }
        }
    }
    network
        .warnings
        .extend(unapplied_warning(&unmatched, "its links are left out, or do not meet at its node"));
    Ok(())
}
