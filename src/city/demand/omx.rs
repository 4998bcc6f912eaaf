//! An Open Matrix (OMX) file: HDF5 with square tables under `data`, and the zones' ids under `lookup`.

use std::collections::HashSet;
use std::path::Path;

use hdf5_pure::{DType, Dataset, File};

use super::Builder;
use super::options::{NAME_ONE, Wanted};
use crate::base::words::listed;
use crate::formats::table::{choose, guarded};
use crate::{Code, Error, Result, ZoneId};

const MAX_ZONES: u64 = 40_000;
/// Deflate packs nothing to less than this share of its size.
const MAX_GROWTH: u64 = 1100;
/// Any file may declare so many bytes, since rows that were never written take no room.
const BASE_BYTES: u64 = 256 << 20;
/// A flow takes some bytes even when packed. So a file may hold this many for each of its bytes, and some more.
const FLOWS_PER_BYTE: u64 = 20;
const BASE_FLOWS: u64 = 4 << 20;
/// About so many cells are read at a time.
const BLOCK_CELLS: u64 = 1 << 20;
const NAME_A_LOOKUP: &str = "Name one with --lookup, or as `lookup` under [demand]";

fn damaged(cause: hdf5_pure::Error) -> Error {
    Error::damaged(
        "cannot be read as OMX",
        cause,
        "Export it again. It may be cut short, packed in another way than by zlib, or in the layout of HDF5 2.0, which h5py writes with libver=\"latest\"",
    )
}

pub(super) fn read(path: &Path, wanted: Wanted, builder: &mut Builder) -> Result<()> {
    guarded(|| {
        let file = File::open_streaming(path).map_err(damaged)?;
        let names = datasets(&file, "data")?;
        let name = &names[choose(&names, wanted.matrix, "matrices", NAME_ONE)?];
        let (table, shape) = open(&file, "data", name)?;
        let count = match shape[..] {
            [rows, columns] if rows == columns => rows,
            _ => {
                let sides: Vec<String> = shape.iter().map(u64::to_string).collect();
                let problem = format!("the matrix `{name}` is {}, and not square", sides.join(" by "));
                return Err(Error::new(problem, "Give one with a row and a column for each zone"));
            }
        };
        let ids = zone_ids(&file, count, wanted.options.lookup.as_deref(), builder)?;
        let zones: Vec<u32> = ids.into_iter().map(|id| builder.zone(id)).collect();
        read_cells(&table, name, &zones, BASE_FLOWS + FLOWS_PER_BYTE * file.file_size(), wanted, builder)
    })
}

/// The names of its matrices, and of its lookups.
pub(super) fn contents(path: &Path) -> Result<[Vec<String>; 2]> {
    let file = File::open_streaming(path).map_err(damaged)?;
    Ok([datasets(&file, "data")?, datasets(&file, "lookup")?])
}

/// In order of name. There are none if the group is missing.
fn datasets(file: &File, group: &str) -> Result<Vec<String>> {
    if !file.root().groups().map_err(damaged)?.iter().any(|name| name == group) {
        return Ok(Vec::new());
    }
    let mut names = file.group(group).and_then(|group| group.datasets()).map_err(damaged)?;
    names.sort();
    Ok(names)
}

/// A dataset and its shape, if the file could hold what it declares.
fn open(file: &File, group: &str, name: &str) -> Result<(Dataset, Vec<u64>)> {
    let dataset = file.group(group).and_then(|group| group.dataset(name)).map_err(damaged)?;
    let shape = dataset.shape().map_err(damaged)?;
    let element = dataset.element_size().map_err(damaged)?;
    let bytes = |shape: &[u64]| shape.iter().fold(element, |bytes, &side| bytes.saturating_mul(side));
    let declared = bytes(&shape).max(dataset.chunk_shape().map_err(damaged)?.as_deref().map_or(0, bytes));
    if shape.iter().any(|&side| side > MAX_ZONES) || declared > BASE_BYTES + MAX_GROWTH * file.file_size() {
        return Err(Error::new(
            format!(
                "`{name}` declares a size of {shape:?}, which is more than {MAX_ZONES} zones or than the file could hold"
            ),
            "Export it again, with only the zones of the study",
        ));
    }
    Ok((dataset, shape))
}

/// None unless it gives each of `count` zones an id of its own.
fn lookup(file: &File, name: &str, count: u64) -> Result<Option<Vec<ZoneId>>> {
    let (dataset, shape) = open(file, "lookup", name)?;
    if shape != [count] {
        return Ok(None);
    }
    let cells = match dataset.dtype().map_err(damaged)? {
        DType::String | DType::VariableLengthString => dataset.read_string(),
        _ => dataset.read_f64().map(|numbers| numbers.iter().map(f64::to_string).collect()),
    };
    let ids: Vec<ZoneId> = cells.map_err(damaged)?.into_iter().map(ZoneId::from).collect();
    Ok((ids.iter().collect::<HashSet<_>>().len() as u64 == count).then_some(ids))
}

fn zone_ids(file: &File, count: u64, wanted: Option<&str>, builder: &mut Builder) -> Result<Vec<ZoneId>> {
    let names = datasets(file, "lookup")?;
    if wanted.is_some() {
        let name = &names[choose(&names, wanted, "lookups", NAME_A_LOOKUP)?];
        let problem = format!("the lookup `{name}` does not give each of the {count} zones an id of its own");
        return lookup(file, name, count)?.ok_or_else(|| Error::setting(problem, "Name another, or none"));
    }
    let mut usable = Vec::new();
    for name in &names {
        usable.extend(lookup(file, name, count)?.map(|ids| (name, ids)));
    }
    usable.dedup_by(|(_, a), (_, b)| a == b);
    if usable.is_empty() {
        let found = if names.is_empty() {
            "has no lookup".to_owned()
        } else {
            format!("has no lookup that tells its zones apart, only {}", listed(&names, 8))
        };
        let message = format!("The OMX file {found}, so its zones are taken as 1 to {count}, in order.");
        builder.warn(Code::ZoneIdsAssumed, message);
        return Ok((1..=count as usize).map(ZoneId::from).collect());
    }
    let chosen =
        choose(&usable.iter().map(|(name, _)| name).collect::<Vec<_>>(), None, "lookups", NAME_A_LOOKUP)?;
    Ok(usable.swap_remove(chosen).1)
}

fn read_cells(
    table: &Dataset,
    name: &str,
    zones: &[u32],
    most_flows: u64,
    wanted: Wanted,
    builder: &mut Builder,
) -> Result<()> {
    let attributes = table.attrs().unwrap_or_default();
    if attributes.get("MATRIXTYPE").and_then(|kind| kind.as_str()).is_some_and(|kind| kind.contains("SKIM")) {
        let message =
            format!("Visum marks the matrix `{name}` as a skim, of times or costs. Give a matrix of trips.");
        builder.warn(Code::MatrixIsSkim, message);
    }
    let missing = attributes
        .get("NA")
        .and_then(|value| value.to_f64s()?.first().copied())
        .filter(|&value| value != 0.0);
    let missing = match table.dtype().map_err(damaged)? {
        DType::F32 => missing.map(|value| f64::from(value as f32)),
        DType::F64
        | DType::I8
        | DType::I16
        | DType::I32
        | DType::I64
        | DType::U8
        | DType::U16
        | DType::U32
        | DType::U64 => missing,
        _ => {
            let problem =
                format!("the matrix `{name}` holds neither whole numbers nor floats of 32 or 64 bits");
            return Err(Error::new(problem, "Export it again, as float64"));
        }
    };
    let count = zones.len() as u64;
    let chunk_rows =
        table.chunk_shape().map_err(damaged)?.and_then(|shape| shape.first().copied()).unwrap_or(1);
    let step = (BLOCK_CELLS / count.max(1)).next_multiple_of(chunk_rows.max(1));
    let mut blanks = (0, None);
    for first in (0..count).step_by(step as usize) {
        let flows = table.read_f64_rows(first, step.min(count - first)).map_err(damaged)?;
        for (&origin, row) in zones[first as usize..].iter().zip(flows.chunks(zones.len())) {
            for (&destination, &flow) in zones.iter().zip(row) {
                if flow.is_nan() || Some(flow) == missing {
                    blanks = (blanks.0 + 1, blanks.1.or(Some(origin)));
                } else if flow != 0.0 || wanted.is_potential {
                    builder
                        .add([origin, destination], flow, 0)
                        .map_err(|error| error.at(format!("matrix `{name}`")))?;
                }
            }
        }
        if builder.demand.cells.len() as u64 > most_flows {
            let problem = format!(
                "the matrix `{name}` has over {most_flows} flows, which is the limit for a file of its size"
            );
            return Err(Error::new(problem, "Check that it holds trips, and not one value for every pair"));
        }
    }
    if let (count, Some(origin)) = blanks {
        let first = format!("the row of zone {}", builder.demand.zones[origin as usize]);
        builder.note_blanks(count, "cell", &first);
    }
    Ok(())
}
