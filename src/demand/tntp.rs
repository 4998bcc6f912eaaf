//! A TNTP trip table: an `Origin 1` line, then cells such as `2 : 100.0;`, then the next origin.

use std::collections::HashMap;

use super::Builder;
use crate::network::Tntp;
use crate::words::{excerpt, vehicles};
use crate::{Result, Warning};

pub(super) fn read(file: &Tntp, builder: &mut Builder) -> Result<()> {
    let mut indices: HashMap<usize, u32> = HashMap::new();
    let mut index = |builder: &mut Builder, zone: usize| {
        *indices.entry(zone).or_insert_with(|| builder.zone(zone.into()))
    };
    let mut origin = None;
    for &(line, mut row) in &file.rows {
        if let Some(rest) = Tntp::origin_of(row) {
            let (zone, rest) = word(rest);
            origin = Some(index(builder, file.whole_number(line, "Origin", zone)?));
            row = rest;
        }
        while !row.is_empty() {
            let (Some(origin), Some((zone, rest))) = (origin, row.split_once(':')) else {
                let problem = format!("\"{}\" is not a cell of a trip table", excerpt(row));
                return Err(file.error(line, problem, "Write `destination : flow;` under an `Origin` line"));
            };
            let destination = index(builder, file.whole_number(line, "destination", zone)?);
            let (flow, rest) = word(rest.trim_start());
            let added = builder.add([origin, destination], file.number(line, "flow", flow)?, line);
            added.map_err(|error| file.locate(line, error))?;
            row = rest;
        }
    }
    let total = builder.demand.total();
    if let Some((declared, _)) = file.tag("TOTAL OD FLOW")?
        && (declared - total).abs() > 1e-3 * total
    {
        let declared = vehicles(declared);
        let total = vehicles(total);
        let message =
            format!("The trip table declares {declared} trips but holds {total}. Check that it is whole.");
        builder.demand.warnings.push(Warning::new("demand_total", message));
    }
    Ok(())
}

/// The text up to the next space or semicolon, and what follows those.
fn word(text: &str) -> (&str, &str) {
    let ends = |c: char| c.is_whitespace() || c == ';';
    let (word, rest) = text.split_once(ends).unwrap_or((text, ""));
    (word, rest.trim_start_matches(ends))
}
