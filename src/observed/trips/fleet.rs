//! Gathers pings by vehicle as they are read, and spills them to disk when they are too many to hold.
//!
//! This is hash partitioning. All of a vehicle's pings are in one partition, which is read back whole.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

use super::pings::Ping;
use super::track::Fix;
use crate::Result;
use crate::base::hash::fnv1a;
use crate::base::spill::Spill;

const PARTITIONS: usize = 1024;
const MAX_BYTES_IN_MEMORY: usize = 256 << 20;
/// About what a run's two allocations take, besides their contents.
const RUN_OVERHEAD: usize = 100;
const PING_BYTES: usize = 30;

/// Some of one vehicle's pings, in the order of their rows.
struct Run {
    vehicle: Box<str>,
    pings: Vec<Ping>,
}

/// The pings of one chunk of a file.
#[derive(Default)]
pub(super) struct ChunkPings {
    runs: Vec<Run>,
    /// By vehicle: the index of its run.
    indices: HashMap<Box<str>, usize>,
    /// The run of the last ping.
    last: usize,
}

impl ChunkPings {
    /// Says whether the ping before was another vehicle's.
    #[inline]
    pub fn push(&mut self, vehicle: &str, ping: Ping) -> bool {
        let has_changed = self.runs.get(self.last).is_none_or(|run| *run.vehicle != *vehicle);
        if has_changed {
            self.last = self.indices.get(vehicle).copied().unwrap_or_else(|| {
                self.indices.insert(vehicle.into(), self.runs.len());
                self.runs.push(Run { vehicle: vehicle.into(), pings: Vec::new() });
                self.runs.len() - 1
            });
        }
        self.runs[self.last].pings.push(ping);
        has_changed
    }

    pub fn count(&self) -> u64 {
        self.runs.iter().map(|run| run.pings.len() as u64).sum()
    }
}

#[derive(Default)]
pub(super) struct Partition {
    spilled: Vec<Range<u64>>,
    held: Vec<Run>,
}

pub(super) struct Fleet {
    partitions: Vec<Partition>,
    held_bytes: usize,
    max_bytes: usize,
    spill: Spill,
}

impl Default for Fleet {
    fn default() -> Self {
        Self {
            partitions: std::iter::repeat_with(Partition::default).take(PARTITIONS).collect(),
            held_bytes: 0,
            max_bytes: MAX_BYTES_IN_MEMORY,
            spill: Spill::new("pings", PING_BYTES),
        }
    }
}

impl Fleet {
    pub fn add(&mut self, chunk: ChunkPings) -> Result<()> {
        for run in chunk.runs {
            self.held_bytes += RUN_OVERHEAD + run.vehicle.len() + size_of::<Ping>() * run.pings.capacity();
            self.partitions[fnv1a(&run.vehicle) as usize % PARTITIONS].held.push(run);
        }
        if self.held_bytes < self.max_bytes {
            return Ok(());
        }
        self.held_bytes = 0;
        self.spill.append(|file| {
            for partition in self.partitions.iter_mut().filter(|partition| !partition.held.is_empty()) {
                let start = file.position;
                for Run { vehicle, pings } in partition.held.drain(..) {
                    file.write(
                        [vehicle.len(), pings.len()].map(|size| (size as u32).to_le_bytes()).as_flattened(),
                    )?;
                    file.write(vehicle.as_bytes())?;
                    pings.iter().try_for_each(|ping| file.write(&encode(ping)))?;
                }
                partition.spilled.push(start..file.position);
            }
            Ok(())
        })
    }

    /// The partitions that have pings. Each is for [`vehicles`](Self::vehicles).
    pub fn take_partitions(&mut self) -> impl Iterator<Item = Partition> + use<> {
        let partitions = std::mem::take(&mut self.partitions).into_iter();
        partitions.filter(|partition| !partition.held.is_empty() || !partition.spilled.is_empty())
    }

    /// Each vehicle in `partition`, with its pings in the order of their rows.
    pub fn vehicles(
        &self,
        partition: Partition,
    ) -> Result<impl ExactSizeIterator<Item = (String, Vec<Ping>)> + use<>> {
        let mut vehicles = BTreeMap::<Vec<u8>, Vec<Ping>>::new();
        let mut bytes = Vec::new();
        for range in &partition.spilled {
            self.spill.read(range, &mut bytes)?;
            let mut rest = &bytes[..];
            while !rest.is_empty() {
                let [name_bytes, count] = [0; 2].map(|_| u32::from_le_bytes(take(&mut rest)) as usize);
                let vehicle = rest.split_off(..name_bytes).unwrap_or_default();
                vehicles.entry(vehicle.to_vec()).or_default().extend((0..count).map(|_| decode(&mut rest)));
            }
        }
        for Run { vehicle, pings } in partition.held {
            vehicles.entry(vehicle.into_string().into_bytes()).or_default().extend(pings);
        }
        Ok(vehicles.into_iter().map(|(id, pings)| (String::from_utf8_lossy(&id).into_owned(), pings)))
    }
}

fn encode(ping: &Ping) -> [u8; PING_BYTES] {
    let mut bytes = [0; PING_BYTES];
    bytes[..8].copy_from_slice(&ping.fix.millis.to_le_bytes());
    bytes[8..24].copy_from_slice(ping.fix.point.map(f64::to_le_bytes).as_flattened());
    bytes[24..28].copy_from_slice(&ping.minute.to_le_bytes());
    bytes[28..].copy_from_slice(&[ping.occupied.map_or(2, u8::from), ping.repeats_after]);
    bytes
}

fn decode(bytes: &mut &[u8]) -> Ping {
    let millis = i64::from_le_bytes(take(bytes));
    let point = [0; 2].map(|_| f64::from_le_bytes(take(bytes)));
    let minute = i32::from_le_bytes(take(bytes));
    let [occupied, repeats_after] = take(bytes);
    Ping {
        fix: Fix { millis, point },
        minute,
        occupied: (occupied < 2).then_some(occupied == 1),
        repeats_after,
    }
}

/// Takes the first bytes of `bytes`.
fn take<const N: usize>(bytes: &mut &[u8]) -> [u8; N] {
    let (first, rest) = bytes.split_first_chunk().expect("the spill holds whole records");
    *bytes = rest;
    *first
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spilled_pings_come_back_by_vehicle_and_in_order() {
        let ping = |row: i32| Ping {
            fix: Fix { millis: -i64::from(row), point: [0.1 * f64::from(row), -1e-300] },
            minute: row,
            occupied: [None, Some(true), Some(false)][row as usize % 3],
            repeats_after: row as u8,
        };
        // More vehicles than partitions, and one with no name.
        let vehicle =
            |row: i32| Some(row % 1500).filter(|&id| id > 0).map_or(String::new(), |id| format!("é{id}"));
        let mut fleet = Fleet { max_bytes: 300_000, ..Fleet::default() };
        for first in (0..9100).step_by(700) {
            let mut chunk = ChunkPings::default();
            (first..first + 700).for_each(|row| _ = chunk.push(&vehicle(row), ping(row)));
            fleet.add(chunk).unwrap();
        }
        assert!(fleet.spill.is_used() && fleet.held_bytes > 0);
        let mut found: Vec<_> = fleet
            .take_partitions()
            .flat_map(|each| fleet.vehicles(each).unwrap())
            .map(|(_, pings)| pings)
            .collect();
        found.sort_by_key(|pings| pings[0].minute);
        let expected: Vec<Vec<_>> =
            (0..1500).map(|first| (first..9100).step_by(1500).map(ping).collect()).collect();
        assert_eq!(format!("{found:?}"), format!("{expected:?}"));
    }
}
