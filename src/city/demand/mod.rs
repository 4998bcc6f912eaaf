//! Today's demand: the flow from each zone to each other.

mod columns;
#[cfg(feature = "data")]
mod contents;
#[cfg(feature = "data")]
mod emme;
mod external;
mod long;
#[cfg(feature = "data")]
mod omx;
mod options;
mod read;
mod square;
mod tntp;
#[cfg(feature = "data")]
mod visum;
#[cfg(feature = "data")]
mod zone_map;

use std::collections::HashMap;
use std::path::Path;

pub(crate) use columns::{DESTINATION, ORIGIN, ZONE_ID_NAMES};
#[cfg(feature = "data")]
pub(crate) use contents::Contents;
pub use options::DemandOptions;
#[cfg(feature = "data")]
pub(crate) use zone_map::ZoneMap;

use crate::base::error::{Subject, positive};
use crate::base::words::{counted, vehicles};
use crate::{Code, Encoding, Error, ErrorKind, Result, Warning, ZoneId};

/// An origin-destination matrix, in the unit of the links' capacities: usually vehicles an hour.
///
/// ```
/// let demand = alphamax::Demand::from_flows([("north", "south", 900.0), ("south", "north", 300.0)])?;
/// assert_eq!(demand.scaled(0.5)?.total(), 600.0);
/// # Ok::<(), alphamax::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[doc(alias = "OD matrix", alias = "trip table")]
pub struct Demand {
    /// Every zone that is named.
    pub(crate) zones: Vec<ZoneId>,
    /// The flows above zero, and those given as zero.
    pub(crate) cells: Vec<Cell>,
    pub(crate) zeros: Vec<Cell>,
    pub(crate) source: Option<Subject>,
    warnings: Vec<Warning>,
}

/// A flow between two indices in [`Demand::zones`].
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cell {
    pub origin: u32,
    pub destination: u32,
    pub flow: f64,
    /// The line of the file that gave it, or 0.
    pub line: u64,
}

impl Demand {
    /// Reads a TNTP trip table, a CSV file with an origin, a destination and a flow on each row, or a square matrix.
    /// With the `data` feature it also reads OMX, the text matrices of Visum and Emme, workbooks and Parquet.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        Self::read_as(path, Encoding::default())
    }

    /// As [`read`](Self::read), for a file that may be in an older encoding.
    pub fn read_as(path: impl AsRef<Path>, encoding: Encoding) -> Result<Self> {
        Self::read_with(path, &DemandOptions { encoding, ..DemandOptions::default() })
    }

    /// A matrix from `(origin, destination, flow)`. Each pair may come once.
    pub fn from_flows<Z: Into<ZoneId>>(flows: impl IntoIterator<Item = (Z, Z, f64)>) -> Result<Self> {
        let mut builder = Builder::default();
        for (origin, destination, flow) in flows {
            let ends = [builder.zone(origin.into()), builder.zone(destination.into())];
            builder.add(ends, flow, 0)?;
        }
        builder.finish()
    }

    /// The same pattern with every flow multiplied by `factor`.
    pub fn scaled(mut self, factor: f64) -> Result<Self> {
        positive("the demand scale", factor)?;
        self.cells.iter_mut().for_each(|cell| cell.flow *= factor);
        positive("the scaled total demand", self.total())?;
        Ok(self)
    }

    /// The sum of all flows.
    pub fn total(&self) -> f64 {
        self.cells.iter().map(|cell| cell.flow).sum()
    }

    /// Each origin, destination and flow above zero.
    pub fn flows(&self) -> impl ExactSizeIterator<Item = (&ZoneId, &ZoneId, f64)> {
        self.cells.iter().map(|cell| {
            (&self.zones[cell.origin as usize], &self.zones[cell.destination as usize], cell.flow)
        })
    }

    /// What was doubtful in the file.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// Adds the file and the line of `cell` to an error about it.
    pub(crate) fn locate(&self, cell: &Cell, error: Error) -> Error {
        self.source.iter().fold(error, |error, subject| error.about(subject.clone()).at_line(cell.line))
    }

    /// Multiplies each flow by the factors of its two zones.
    pub(crate) fn with_zone_factors(mut self, factor: impl Fn(&ZoneId) -> f64) -> Self {
        let factors: Vec<f64> = self.zones.iter().map(factor).collect();
        for cell in &mut self.cells {
            cell.flow *= factors[cell.origin as usize] * factors[cell.destination as usize];
        }
        self
    }

    /// Keeps the flows whose two zones pass `keep`.
    pub(crate) fn retain_pairs(&mut self, keep: impl Fn([&ZoneId; 2]) -> bool) {
        self.cells
            .retain(|cell| keep([cell.origin, cell.destination].map(|zone| &self.zones[zone as usize])));
    }

    /// With the `flows` of pairs that it does not have yet.
    pub(crate) fn extended(mut self, flows: impl Iterator<Item = ([ZoneId; 2], f64)>) -> Result<Self> {
        let indices = std::mem::take(&mut self.zones).into_iter();
        let mut builder = Builder { demand: self, indices: HashMap::new() };
        indices.for_each(|id| _ = builder.zone(id));
        for (ends, flow) in flows {
            let ends = ends.map(|id| builder.zone(id));
            builder.add(ends, flow, 0)?;
        }
        builder.finish()
    }
}

fn pair(cell: &Cell) -> (u32, u32) {
    (cell.origin, cell.destination)
}

/// Gathers and checks the cells that a reader finds.
#[derive(Default)]
struct Builder {
    demand: Demand,
    indices: HashMap<ZoneId, u32>,
}

impl Builder {
    fn zone(&mut self, id: ZoneId) -> u32 {
        *self.indices.entry(id).or_insert_with_key(|id| {
            self.demand.zones.push(id.clone());
            self.demand.zones.len() as u32 - 1
        })
    }

    fn add(&mut self, [origin, destination]: [u32; 2], flow: f64, line: u64) -> Result<()> {
        let cell = Cell { origin, destination, flow, line };
        if !flow.is_finite() || flow < 0.0 {
            return Err(Error::new(
                format!("the flow {} is {flow}", self.name(&cell)),
                "Give a finite number of 0 or more",
            ));
        }
        if flow > 0.0 { &mut self.demand.cells } else { &mut self.demand.zeros }.push(cell);
        Ok(())
    }

    fn warn(&mut self, code: Code, message: impl Into<String>) {
        self.demand.warnings.push(Warning::new(code, message));
    }

    /// Compares the flows with the total that their file declares.
    fn check_total(&mut self, declared: f64) {
        let total = self.demand.total();
        if (declared - total).abs() > 1e-3 * total {
            let message = format!(
                "The trip table declares {} trips but holds {}. Check that it is whole.",
                vehicles(declared),
                vehicles(total)
            );
            self.warn(Code::DemandTotal, message);
        }
    }

    fn name(&self, cell: &Cell) -> String {
        let zones = &self.demand.zones;
        format!("from zone {} to zone {}", zones[cell.origin as usize], zones[cell.destination as usize])
    }

    /// Adds `factor` times each flow of `matrix` to that of the same pair.
    fn add_matrix(&mut self, matrix: Self, factor: f64) {
        let Demand { zones, cells, warnings, source, .. } = matrix.demand;
        let indices: Vec<u32> = zones.into_iter().map(|id| self.zone(id)).collect();
        let scaled = cells.into_iter().map(|cell| Cell {
            origin: indices[cell.origin as usize],
            destination: indices[cell.destination as usize],
            flow: factor * cell.flow,
            line: if source == self.demand.source { cell.line } else { 0 },
        });
        self.demand.cells.extend(scaled.filter(|cell| cell.flow > 0.0));
        self.demand.cells.sort_by_key(pair);
        self.demand.cells.dedup_by(|again, first| {
            let is_same = pair(again) == pair(first);
            first.flow += if is_same { again.flow } else { 0.0 };
            is_same
        });
        self.demand.warnings.extend(warnings);
    }

    /// Notes the cells that have no value. `first` says where the first of them is.
    fn note_blanks(&mut self, count: usize, what: &str, first: &str) {
        let message = format!("Taken as no demand: {} with no flow, from {first}.", counted(count, what));
        self.warn(Code::BlankDemand, message);
    }

    /// In order of pair, each of which must come once.
    fn sorted(mut self) -> Result<Self> {
        self.demand.cells.sort_by_key(pair);
        if let Some([_, again]) = self.demand.cells.array_windows().find(|[a, b]| pair(a) == pair(b)) {
            let error = Error::new(
                format!("the flow {} is given twice", self.name(again)),
                "Keep one, or add them together",
            );
            return Err(self.demand.locate(again, error));
        }
        Ok(self)
    }

    fn finish(mut self) -> Result<Demand> {
        self = self.sorted()?;
        if self.demand.cells.is_empty() {
            return Err(Error::new("the demand has no flow above 0", "Check that this is the trip matrix"));
        }
        positive("the total demand", self.demand.total())
            .map_err(|error| error.of_kind(ErrorKind::InvalidData))?;
        Ok(self.demand)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Result<Demand> {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("od"), text).unwrap();
        Demand::read(folder.path().join("od"))
    }

    #[test]
    fn both_formats_give_the_same_matrix() {
        for text in [
            "<NUMBER OF ZONES> 3\n<TOTAL OD FLOW> 7.5\n~ note\nOrigin \t1\n 1 : 0.0; 2 : 5;\nORIGIN 3\n1:2.5e0\n",
            "Origin 1\n2 : 5 3 : 0\nOrigin 3 1 : 2,5 ;\n",
            "origin,destination,flow\n1,2,5\n3.0,1,2.5\n2,2,\n",
            "A matrix\n,1,2,3\n1,0,5,\n3,2.5,0,0\n",
            "from\\to;1;2;Total\n1;0;5;5\n3;2,5;0;2,5\nTotal;2,5;5;7,5\n",
            "orig_taz,dest_taz,total\n1,2,5\n3,1,2.5\n",
            "destination,1,2\norigin,,\n1,0,5\n3,2.5,0\n",
            "From / To,1,2\n1,0,5\n3,2.5,0\n",
            "to\\from,1,3\n1,0,2.5\n2,5,0\n",
            "1,1,0\n1,2,5\n3,1,2.5\n",
            "0,1,2,3\n1,0,5,0\n2,0,0,0\n3,2.5,0,0\n",
            "Sum of trips,Column Labels,,\nRow Labels,1,2,Grand Total\n1,,5,5\n3,2.5,,2.5\nGrand Total,2.5,5,7.5\n",
            "o_zone_id;d_zone_id;volume\n1;2;5\n3;1;2,5\n",
        ] {
            let demand = read(text).unwrap();
            let flows: Vec<_> =
                demand.flows().map(|(from, to, flow)| (from.as_str(), to.as_str(), flow)).collect();
            assert_eq!(flows, [("1", "2", 5.0), ("3", "1", 2.5)], "{text}");
        }
    }

    #[test]
    fn a_total_that_disagrees_is_reported() {
        assert_eq!(read("<TOTAL OD FLOW> 9\nOrigin 1\n2 : 5;\n").unwrap().warnings()[0].code, "demand_total");
    }

    #[test]
    fn faults_name_their_line() {
        let fault = |text| read(text).unwrap_err().to_string();
        assert!(
            fault("Origin 1\n2 : 5;\n2 : 6;\n")
                .contains("line 3: the flow from zone 1 to zone 2 is given twice")
        );
        assert!(fault("Origin 1\n2 : -5;\n").contains("line 2: the flow from zone 1 to zone 2 is -5"));
        assert!(fault("Origin 1\n2 : 5; 3\n").contains("line 2: \"3\" is not"));
        assert!(fault("from,to,flow\n1,2,many\n").contains("line 2: `flow` is \"many\""));
        assert!(fault("0,5,1,2\n7,0,3,4\n2,9,0,1\n1,1,1,0\n").contains("has no header"));
        assert!(fault("from,to,flow\n1,2,0\n").contains("no flow above 0"));
        assert!(fault("<NUMBER OF LINKS> 1\n1 2 3 4 5 6 7\n").contains("Swap the network and the demand"));
    }
}
