//! A TNTP trip table: an `Origin 1` line, then cells such as `2 : 100.0;`, then the next origin.

use std::collections::HashMap;

use super::Builder;
use crate::Result;
use crate::base::words::excerpt;
use crate::city::network::Tntp;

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
    file.tag("TOTAL OD FLOW")?.into_iter().for_each(|(total, _)| builder.check_total(total));
    Ok(())
}

/// The text up to the next space or semicolon, and what follows those.
fn word(text: &str) -> (&str, &str) {
    let ends = |c: char| c.is_whitespace() || c == ';';
    let (word, rest) = text.split_once(ends).unwrap_or((text, ""));
    (word, rest.trim_start_matches(ends))
}
