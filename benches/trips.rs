//! Reading trips beside DuckDB and shapely, and at ten times the size. The inputs are made once, and kept in the build folder.
//!
//! `cargo bench --bench trips -- [parquet] [csv] [points] [large] [pings] [frames]`

mod support;

use std::path::{Path, PathBuf};
use std::process::Command;

use support::{ALPHAMAX, Cost, in_turn, measure, print_heading, print_row, scratch, script, shared, wanted};

fn duckdb(job: &str) -> Command {
    let mut command = Command::new("python3");
    command.arg(shared().join("tools/duckdb_peer.py")).arg(job);
    command
}

/// The file that `maker` writes with so many rows, and a study of it.
fn made(mut maker: Command, rows: u64, name: &str, settings: &str) -> [PathBuf; 2] {
    let name = format!("{rows}-{name}");
    let (file, study) = (scratch(&name), scratch(&format!("{name}.toml")));
    if !study.exists() {
        measure(maker.arg(rows.to_string()).arg(&file));
    }
    std::fs::write(&study, format!("[trips]\nfiles = '{name}'\ndistance_unit = 'mile'\n{settings}"))
        .expect("the build folder can be written");
    [file, study]
}

fn calibrate(study: &Path) -> Cost {
    measure(Command::new(ALPHAMAX).arg("calibrate").arg(study).arg("--out").arg(scratch("out")))
}

/// The numbers that a script prints.
fn printed<const N: usize>(script: &mut Command) -> [f64; N] {
    let output = script.output().expect("python3 starts");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let text = String::from_utf8_lossy(&output.stdout);
    let numbers: Vec<f64> = text.split_whitespace().filter_map(|word| word.parse().ok()).collect();
    numbers.try_into().expect("the script prints its figures")
}

/// It needs the Python package to be installed.
fn frames() {
    let [file, _] = made(duckdb("make"), 20_000_000, "trips.parquet", "");
    for library in ["pandas", "polars"] {
        print_row(
            &format!("Python's `calibrate` of 20 million rows in {library}; the same from Parquet"),
            printed(script("frames.py").arg(&file).arg(library))
                .map(|seconds| Cost { seconds, mebibytes: f64::NAN }),
        );
    }
}

fn points() {
    const ROWS: u64 = 10_000_000;
    let zones = shared().join("data/nyc/zones/taxi_zones.geojson");
    let [[few, few_study], [_, study]] = [300_000, ROWS].map(|rows| {
        let mut maker = script("shapely_peer.py");
        maker.arg("make").arg(shared().join("data/nyc/trips/yellow_2014-*.parquet"));
        made(
            maker,
            rows,
            "points.parquet",
            &format!("[zones]\nfile = '{}'\nid = 'LocationID'", zones.display()),
        )
    });
    let ingest = |study: &Path| {
        let _ = std::fs::remove_dir_all(scratch("store"));
        measure(Command::new(ALPHAMAX).arg("ingest").arg(study).arg("--store").arg(scratch("store")))
    };
    ingest(&few_study);
    let [rate] = printed(script("shapely_peer.py").arg("run").arg(&zones).arg(few).arg(scratch("store")));
    let peer = || Cost { seconds: 2.0 * ROWS as f64 / rate, mebibytes: f64::NAN };
    print_row(
        "`ingest` of 20 million points; shapely's query alone, at its rate",
        in_turn(|| ingest(&study), peer),
    );
}

fn main() {
    print_heading();
    for format in ["parquet", "csv"].into_iter().filter(|format| wanted(format, true)) {
        let [file, study] = made(duckdb("make"), 20_000_000, &format!("trips.{format}"), "");
        let peer = || measure(duckdb("run").arg(&file).arg(scratch("peer.csv")));
        print_row(
            &format!("`calibrate` of 20 million rows, {format}; DuckDB"),
            in_turn(|| calibrate(&study), peer),
        );
    }
    if wanted("points", true) {
        points();
    }
    if wanted("frames", false) {
        frames();
    }
    if wanted("pings", false) {
        let grid = "[zones]\ngrid = 'hexagon'\nsize = 1000";
        let [[_, small], [_, large]] =
            [20_000_000, 200_000_000].map(|rows| made(script("fleet.py"), rows, "pings.parquet", grid));
        print_row(
            "`calibrate` of 200 million pings; our own time for 20 million",
            in_turn(|| calibrate(&large), || calibrate(&small)),
        );
    }
    if wanted("large", false) {
        let ([file, small], large) =
            (made(duckdb("make"), 20_000_000, "trips.parquet", ""), scratch("large.toml"));
        for copy in
            (0..10).map(|number| scratch(&format!("copy-{number}.parquet"))).filter(|copy| !copy.exists())
        {
            std::fs::hard_link(&file, copy).expect("the build folder takes links");
        }
        std::fs::write(&large, "[trips]\nfiles = 'copy-*.parquet'\ndistance_unit = 'mile'")
            .expect("the build folder can be written");
        print_row(
            "`calibrate` of that Parquet file ten times over; our own time for it once",
            in_turn(|| calibrate(&large), || calibrate(&small)),
        );
    }
}
