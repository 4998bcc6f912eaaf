//! `od.omx`: a solution's served demand and trip times, as an Open Matrix file.

use hdf5_pure::{AttrValue, FileBuilder};

use crate::results::folder::Folder;
use crate::{Result, Solution, ZoneId};

/// With more zones than this, the file is written only if this share of the cells are pairs of the model. A table
/// of links may make a zone of every node.
const FEW_ZONES: usize = 2000;
const MIN_SHARE_OF_CELLS: f64 = 0.01;
/// About so many cells are packed together.
const CHUNK_CELLS: usize = 1 << 16;

/// The zones are in order of id. A cell that is no pair of the model has no flow, and its time is NaN.
pub(super) fn write(solution: &Solution, folder: &mut Folder, prefix: &str) -> Result<()> {
    let mut zones: Vec<&ZoneId> = solution.model().network().zones().collect();
    zones.sort();
    let count = zones.len();
    if count > FEW_ZONES && (solution.pairs().len() as f64) < MIN_SHARE_OF_CELLS * (count as f64).powi(2) {
        return Ok(());
    }
    let network = solution.model().network();
    let mut ranks = vec![0; count];
    for (rank, index) in zones.iter().filter_map(|zone| network.zone_index(zone)).enumerate() {
        ranks[index as usize] = rank;
    }

    let mut file = FileBuilder::new();
    file.set_attr("OMX_VERSION", AttrValue::AsciiString("0.2".into()));
    file.set_attr("SHAPE", AttrValue::I32Array(vec![count as i32; 2]));
    let mut data = file.create_group("data");
    let [mut served, mut times] = [0.0, f64::NAN].map(|blank| vec![blank; count * count]);
    for (pair, [origin, destination]) in solution.pairs().zip(solution.pair_ends()) {
        let cell = ranks[origin as usize] * count + ranks[destination as usize];
        (served[cell], times[cell]) = (pair.flow, pair.time.unwrap_or(f64::NAN));
    }
    let has_times = times.iter().any(|time| !time.is_nan());
    for (name, cells) in [("served", served)].into_iter().chain(has_times.then_some(("time", times))) {
        let chunk = [(CHUNK_CELLS / count).clamp(1, count), count].map(|side| side as u64);
        data.create_dataset(name)
            .with_f64_data(&cells)
            .with_shape(&[count as u64; 2])
            .with_chunks(&chunk)
            .with_shuffle()
            .with_deflate(1);
    }
    file.add_group(data.finish());

    folder.write(&format!("{prefix}od.omx"), |out| {
        let mut lookups = file.create_group("lookup");
        let lookup = lookups.create_dataset("zone");
        let number = |zone: &&ZoneId| {
            zone.as_str().parse::<i32>().ok().filter(|number| number.to_string() == zone.as_str())
        };
        match zones.iter().map(number).collect::<Option<Vec<i32>>>() {
            Some(numbers) => lookup.with_i32_data(&numbers),
            None => lookup
                .with_strings(&zones.iter().map(|zone| zone.as_str()).collect::<Vec<_>>())
                .map_err(std::io::Error::other)?,
        };
        file.add_group(lookups.finish());
        file.finish_to(out).map_err(std::io::Error::other)
    })
}
