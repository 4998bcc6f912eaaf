//! The TNTP text format of the standard test networks.
//!
//! A file opens with `<TAG> value` lines, and `~` starts a comment. A network then has a row for each
//! link: tail, head, capacity, length, free-flow time, B and power, then perhaps speed, toll and type.

use std::path::Path;

use super::{Link, Network};
use crate::table::{self, DecimalMark, key};
use crate::words::excerpt;
use crate::{Error, Result};

/// Far above any real model; a larger count is a damaged file.
const MAX_ZONES: usize = 1_000_000;
const COLUMNS: [&str; 7] = ["init_node", "term_node", "capacity", "length", "free_flow_time", "b", "power"];

/// A TNTP file of any kind, split into its tags and its rows.
pub(crate) struct Tntp<'a> {
    path: &'a Path,
    tags: Vec<(u64, String, &'a str)>,
    /// Each line that is not a tag, a comment or blank, with its number.
    pub rows: Vec<(u64, &'a str)>,
}

impl<'a> Tntp<'a> {
    pub fn split(path: &'a Path, text: &'a str) -> Self {
        let mut tags = Vec::new();
        let mut rows = Vec::new();
        for (number, line) in table::lines(text) {
            let line = line.split('~').next().unwrap_or_default().trim();
            if let Some((tag, value)) = line.strip_prefix('<').and_then(|rest| rest.split_once('>')) {
                tags.push((number, key(tag), value.trim_matches(|c: char| c.is_whitespace() || c == ';')));
            } else if line.contains(|c: char| !c.is_whitespace() && c != ';') {
                rows.push((number, line));
            }
        }
        Self { path, tags, rows }
    }

    /// What follows the word on a row that opens a block of a trip table.
    pub fn origin_of(row: &str) -> Option<&str> {
        row.get(..6).filter(|word| word.eq_ignore_ascii_case("origin")).map(|_| row[6..].trim())
    }

    /// Whether the rows are a trip table's.
    pub fn holds_trips(&self) -> bool {
        let opens_block = |row: &str| {
            Self::origin_of(row).is_some_and(|rest| rest.starts_with(|c: char| c.is_ascii_digit()))
        };
        self.rows.iter().take(30).any(|(_, row)| opens_block(row))
    }

    /// Whether it is TNTP at all, and not a plain table.
    pub fn is_tntp(&self) -> bool {
        !self.tags.is_empty()
            || self.holds_trips()
            || self.path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("tntp"))
    }

    /// Whether the tags are a network's.
    pub fn holds_links(&self) -> bool {
        self.tags.iter().any(|(_, tag, _)| tag == "numberoflinks" || tag == "firstthrunode")
    }

    /// The value of a tag, and its line.
    pub fn tag(&self, name: &str) -> Result<Option<(f64, u64)>> {
        let wanted = key(name);
        let Some((line, _, value)) = self.tags.iter().find(|(_, tag, _)| *tag == wanted) else {
            return Ok(None);
        };
        Ok(Some((self.number(*line, &format!("<{name}>"), value)?, *line)))
    }

    pub fn number(&self, line: u64, what: &str, cell: &str) -> Result<f64> {
        DecimalMark::ProbablyPoint.parse(cell).map_err(|fault| self.locate(line, fault.error(what, cell)))
    }

    /// A node's or a zone's number.
    pub fn whole_number(&self, line: u64, what: &str, cell: &str) -> Result<usize> {
        crate::id::canonical(cell).parse().map_err(|_| {
            self.error(
                line,
                format!("`{what}` is \"{}\"", excerpt(cell.trim())),
                "TNTP numbers its nodes and zones 1, 2, 3 and so on",
            )
        })
    }

    pub fn error(&self, line: u64, problem: impl Into<String>, remedy: &str) -> Error {
        self.locate(line, Error::new(problem, remedy))
    }

    pub fn locate(&self, line: u64, error: Error) -> Error {
        error.in_file(self.path).at_line(line)
    }
}

pub(super) fn read(file: &Tntp) -> Result<Network> {
    let path = file.path;
    if file.holds_trips() {
        return Err(Error::new("this is a trip table, not a network", "Swap the network and the demand")
            .in_file(path));
    }
    let Some((zones, zones_line)) = file.tag("NUMBER OF ZONES")? else {
        let remedy = "Give a TNTP network, or a GMNS folder with link.csv and node.csv";
        return Err(Error::new("has no <NUMBER OF ZONES>, so it is not a TNTP network", remedy).in_file(path));
    };
    if !(0.0..=MAX_ZONES as f64).contains(&zones) || zones.fract() != 0.0 {
        let remedy = format!("Give a whole number, up to {MAX_ZONES}");
        return Err(file.error(zones_line, format!("<NUMBER OF ZONES> is {zones}"), &remedy));
    }
    let first_through = file.tag("FIRST THRU NODE")?.map_or(1.0, |(node, _)| node);

    let mut network = Network::default();
    for zone in 1..=zones as usize {
        network.add_zone(zone, zone)?;
    }
    // Some files name their columns without the `~`.
    let is_heading = |row: &str| !row.contains(|c: char| c.is_ascii_digit());
    for &(line, row) in file.rows.iter().skip_while(|(_, row)| is_heading(row)) {
        let cells: Vec<&str> =
            row.split(|c: char| c.is_whitespace() || c == ';').filter(|cell| !cell.is_empty()).collect();
        if cells.len() < COLUMNS.len() {
            let remedy = format!("A link needs {}, between tabs or spaces", COLUMNS.join(", "));
            return Err(file.error(line, format!("has {} of a link's 7 fields", cells.len()), &remedy));
        }
        let node = |column: usize| file.whole_number(line, COLUMNS[column], cells[column]);
        let number = |column: usize| file.number(line, COLUMNS[column], cells[column]);
        let ends = [node(0)?, node(1)?];
        let mut link = Link::new(network.links.len() + 1, ends[0], ends[1], number(2)?, number(4)?);
        link.b = number(5)?;
        link.power = number(6)?;
        link.length = Some(number(3)?);
        link.toll = cells.get(8).map_or(Ok(0.0), |cell| file.number(line, "toll", cell))?;
        network.add_link(link).map_err(|error| file.locate(line, error))?;
        for node in ends.into_iter().filter(|&node| (node as f64) < first_through) {
            network.bar_through_traffic(node);
        }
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
        assert!(fault("1 2 50 1 inf 0.15 4\n").contains("free-flow time inf"));
        assert!(fault("1 x 50 1 1 0.15 4\n").contains("`term_node` is \"x\""));
        assert!(fault("Origin 1\n2 : 5;\n").contains("Swap the network and the demand"));
    }
}
