//! A TNTP network. It has a row for each link: tail, head, capacity, length, free-flow time, B and power, and then
//! speed, toll and type unless a heading names others.

use std::collections::BTreeSet;

use super::Tntp;
use crate::city::network::{Link, Network};
use crate::formats::table::key;
use crate::{Code, Error, Result, Warning};

/// Far above any real model; a larger count is a damaged file.
const MAX_ZONES: usize = 1_000_000;
const COLUMNS: [&str; 7] = ["init_node", "term_node", "capacity", "length", "free_flow_time", "b", "power"];
/// How a heading may start each of those.
const NAMES: [&[&str]; 7] = [
    &["init", "tail", "from"],
    &["term", "head", "to"],
    &["cap"],
    &["len", "dist"],
    &["freeflowt", "fft", "t0", "time", "traveltime"],
    &["b", "alpha"],
    &["pow", "beta"],
];
const USUAL_TOLL: usize = 8;
const USUAL_WIDTH: usize = 10;

/// Where the rows keep each value.
struct Columns {
    /// In the order of [`COLUMNS`].
    main: [usize; 7],
    toll: Option<usize>,
    lanes: Option<usize>,
    is_per_lane: bool,
    /// How many the heading names.
    width: Option<usize>,
}

/// Some files name their columns without the `~`.
fn is_heading(row: &str) -> bool {
    !row.contains(|c: char| c.is_ascii_digit())
}

fn words(row: &str) -> Vec<&str> {
    row.split(|c: char| c.is_whitespace() || c == ';').filter(|cell| !cell.is_empty()).collect()
}

fn between_tabs(row: &str) -> Vec<&str> {
    row.trim_matches(|c: char| c.is_whitespace() || c == ';').split('\t').map(str::trim).collect()
}

impl Columns {
    fn of(file: &Tntp) -> Self {
        let unmarked = file.rows.iter().map(|&(_, row)| row).take_while(|row| is_heading(row));
        let lines = file.comments.iter().copied().chain(unmarked);
        // A name may hold spaces, so a heading without tabs counts only if it has as many words as a row.
        let names = |line: &str| {
            let names = if line.contains('\t') {
                between_tabs(line)
            } else {
                Some(words(line)).filter(|names| {
                    Some(names.len()) == file.rows.last().map(|(_, row)| words(row).len())
                        && line.to_lowercase().contains("cap")
                })?
            };
            Some(names.into_iter().map(key).filter(|name| !name.is_empty()).collect::<Vec<_>>())
                .filter(|names| names.len() >= COLUMNS.len())
        };
        let headings: Vec<Vec<String>> = lines.filter_map(names).collect();
        let is_per_lane = headings.iter().flatten().any(|name| {
            name.starts_with("cap")
                && (name.contains("lane") || name.ends_with("phpl"))
                && !name.contains("total")
        });
        let in_order = std::array::from_fn(|column| column);
        let Some(names) = headings.last() else {
            return Self { main: in_order, toll: Some(USUAL_TOLL), lanes: None, is_per_lane, width: None };
        };
        let find = |starts: &[&str]| {
            names.iter().position(|name| starts.iter().any(|start| name.starts_with(start)))
        };
        let named: Vec<usize> = NAMES.into_iter().filter_map(find).collect();
        let is_whole = named.iter().collect::<BTreeSet<_>>().len() == COLUMNS.len();
        Self {
            main: named.try_into().ok().filter(|_| is_whole).unwrap_or(in_order),
            toll: find(&["toll"]),
            lanes: find(&["lane", "numberoflane", "numlane", "nlane"]),
            is_per_lane,
            width: Some(names.len()),
        }
    }

    /// Two tabs mark an empty cell, unless they only line the columns up.
    fn cells<'a>(&self, row: &'a str) -> Vec<&'a str> {
        let (words, cells) = (words(row), between_tabs(row));
        let width = self.width.unwrap_or(USUAL_WIDTH);
        if words.len() < width && cells.len() == width { cells } else { words }
    }

    fn link(&self, file: &Tntp, id: usize, (line, row): (u64, &str)) -> Result<([usize; 2], Link)> {
        let cells = self.cells(row);
        if self.main.iter().any(|&column| column >= cells.len()) {
            let remedy = format!("A link needs {}, between tabs or spaces", COLUMNS.join(", "));
            return Err(file.error(line, format!("has {} of a link's 7 fields", cells.len()), &remedy));
        }
        let optional = |column: Option<usize>, name: &str| {
            let cell = column.and_then(|column| cells.get(column)).filter(|cell| !cell.is_empty());
            cell.map(|cell| file.number(line, name, cell)).transpose()
        };
        let node = |value: usize| file.whole_number(line, COLUMNS[value], cells[self.main[value]]);
        let number = |value: usize| {
            optional(Some(self.main[value]), COLUMNS[value])?
                .ok_or_else(|| file.error(line, format!("`{}` has no value", COLUMNS[value]), "Fill it in"))
        };
        let ends = [node(0)?, node(1)?];
        let lanes = optional(self.lanes, "lanes")?;
        let capacity = number(2)? * lanes.filter(|_| self.is_per_lane).unwrap_or(1.0);
        // A link that takes for ever is closed.
        let (capacity, time) = match number(4)? {
            f64::INFINITY => (0.0, 0.0),
            time => (capacity, time),
        };
        let mut link = Link::new(id, ends[0], ends[1], capacity, time);
        link.b = number(5)?;
        link.power = number(6)?;
        link.length = optional(Some(self.main[3]), "length")?;
        link.toll = optional(self.toll, "toll")?.unwrap_or(0.0);
        link.lanes = lanes;
        Ok((ends, link))
    }
}

pub(in crate::city::network) fn read(file: &Tntp) -> Result<Network> {
    if file.holds_trips() {
        return Err(Error::new("this is a trip table, not a network", "Swap the network and the demand"));
    }
    let Some((zones, zones_line)) = file.tag("NUMBER OF ZONES")? else {
        let remedy = "Give a TNTP network, or a GMNS folder with link.csv and node.csv";
        return Err(Error::new("has no <NUMBER OF ZONES>, so it is not a TNTP network", remedy));
    };
    if !(0.0..=MAX_ZONES as f64).contains(&zones) || zones.fract() != 0.0 {
        let remedy = format!("Give a whole number, up to {MAX_ZONES}");
        return Err(file.error(zones_line, format!("<NUMBER OF ZONES> is {zones}"), &remedy));
    }
    let first_through = file.tag("FIRST THRU NODE")?.map_or(1.0, |(node, _)| node);

    let columns = Columns::of(file);
    let rows = || file.rows.iter().copied().skip_while(|(_, row)| is_heading(row));
    let links: Vec<_> =
        (1..).zip(rows()).map(|(id, row)| columns.link(file, id, row)).collect::<Result<_>>()?;

    let mut network = Network::default();
    // A trip table names nodes. Those are the first ones only in a network that is numbered so.
    let nodes: BTreeSet<usize> = links.iter().flat_map(|(ends, _)| *ends).collect();
    let is_numbered = first_through > 1.0 || 2 * nodes.range(..=zones as usize).count() >= zones as usize;
    for zone in if is_numbered { (1..=zones as usize).collect() } else { nodes } {
        network.add_zone(zone, zone)?;
    }
    for ((ends, link), (line, _)) in links.into_iter().zip(rows()) {
        network.add_link(link).map_err(|error| file.locate(line, error))?;
        for node in ends.into_iter().filter(|&node| (node as f64) < first_through) {
            network.bar_through_traffic(node);
        }
    }
    for (tag, flag) in [("TOLL FACTOR", "--toll-factor"), ("DISTANCE FACTOR", "--distance-factor")] {
        if let Some((factor, _)) = file.tag(tag)?.filter(|(factor, _)| *factor != 0.0) {
            network.warnings.push(Warning::new(
                Code::ColumnsIgnored,
                format!("The network's <{tag}> is not read. `assign` takes it as {flag} {factor}."),
            ));
        }
    }
    if columns.is_per_lane && columns.lanes.is_none() {
        network.warnings.push(Warning::new(Code::LanesAssumed, "The heading says that capacity is for one lane, and names no column of lanes. Each link is taken as one lane."));
    }
    if let Some((declared, line)) = file.tag("NUMBER OF LINKS")?
        && declared != network.links.len() as f64
    {
        let problem = format!("<NUMBER OF LINKS> is {declared}, but the file has {}", network.links.len());
        return Err(file.error(line, problem, "If the file is whole, correct the count"));
    }
    Ok(network)
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use super::*;

    const HEAD: &str =
        "<NUMBER OF ZONES> 2\n<FIRST THRU NODE> 3\n<NUMBER OF LINKS> 3\n<END OF METADATA>\n~ a note\n";

    fn network(rows: &str) -> Result<Network> {
        read(&Tntp::split(Path::new("net.tntp"), &format!("{HEAD}{rows}")))
    }

    #[test]
    fn keeps_zero_times_parallel_links_and_huge_node_numbers() {
        let rows =
            "1 9000000000 50 1 0 0 4;\n9000000000 2 60 1 2.5 0.15 4 ;\n9000000000\t2\t70\t1\t3\t1\t1.5\n";
        let network = network(rows).unwrap();
        let read: Vec<_> =
            network.links.iter().map(|l| (l.id.as_str(), l.capacity, l.free_flow_time, l.power)).collect();
        assert_eq!(read, [("1", 50.0, 0.0, 4.0), ("2", 60.0, 2.5, 4.0), ("3", 70.0, 3.0, 1.5)]);
        assert_eq!(network.nodes.iter().map(|node| node.through).collect::<Vec<_>>(), [false, false, true]);
    }

    #[test]
    fn faults_name_their_line() {
        let fault = |rows| network(rows).unwrap_err().to_string();
        assert!(
            fault("1 2 50 1 1 0.15 4\n")
                .starts_with("net.tntp, line 3: <NUMBER OF LINKS> is 3, but the file has 1")
        );
        assert!(fault("1 2 50 1\n").starts_with("net.tntp, line 6: has 4 of"));
        assert!(fault("1 2 -50 1 1 0.15 4\n").starts_with("net.tntp, line 6: link 1 has capacity -50"));
        assert!(
            fault("1\t2\t50\t1\t\t0.15\t4\t0\t0\t1\t;\n").contains("line 6: `free_flow_time` has no value")
        );
        assert!(fault("1 x 50 1 1 0.15 4\n").contains("`term_node` is \"x\""));
        assert!(fault("Origin 1\n2 : 5;\n").contains("Swap the network and the demand"));
    }
}
