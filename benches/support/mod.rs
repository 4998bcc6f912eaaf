//! Times whole processes, each beside its peer.

#![allow(dead_code, reason = "each benchmark uses a part")]

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

pub const ALPHAMAX: &str = env!("CARGO_BIN_EXE_alphamax");
pub const SLOW_COMMANDS: [&[&str]; 3] = [
    &["capacity", "physical"],
    &["solve", "--alpha", "30"],
    &["solve", "--relative-to", "today", "--alpha", "1"],
];

/// The folder `shared` beside the checkout, which holds the data and the peers.
pub fn shared() -> PathBuf {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared");
    folder.canonicalize().expect("the benchmarks need ../shared beside the checkout")
}

/// A path in the build folder, for inputs that are made once.
pub fn scratch(name: &str) -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join(name)
}

/// Runs one of the scripts beside the benchmarks.
pub fn script(name: &str) -> Command {
    let mut command = Command::new("python3");
    command.arg("-B").arg(Path::new(env!("CARGO_MANIFEST_DIR")).join("benches").join(name));
    command
}

/// Builds our own one-thread solver, and gives its path.
pub fn yardstick() -> PathBuf {
    let program = scratch("yardstick");
    let source = shared().join("tools/yardstick.rs");
    measure(Command::new("rustc").args(["--edition", "2021", "-O", "-o"]).arg(&program).arg(source));
    program
}

/// Has `bound.py` accept the solve in `folder`, which is of the TNTP file `network`.
pub fn bound(network: &Path, folder: &Path) {
    measure(script("bound.py").arg(shared().join("tools")).arg(network).arg(folder));
}

/// Whether the command line names this part, or names none and the part is a `usual` one.
pub fn wanted(part: &str, usual: bool) -> bool {
    let names: Vec<String> = std::env::args().skip(1).filter(|arg| !arg.starts_with('-')).collect();
    if names.is_empty() { usual } else { names.iter().any(|name| name == part) }
}

#[derive(Clone, Copy)]
pub struct Cost {
    pub seconds: f64,
    /// The most memory that was resident, where the system tells.
    pub mebibytes: f64,
}

/// Runs `command`, which must succeed.
pub fn measure(command: &mut Command) -> Cost {
    let (start, done) = (Instant::now(), AtomicBool::new(false));
    let mut child = command.stdout(Stdio::null()).spawn().expect("the command starts");
    let status_file = format!("/proc/{}/status", child.id());
    let peak = || {
        let status = std::fs::read_to_string(&status_file).ok()?;
        status
            .lines()
            .find_map(|line| line.strip_prefix("VmHWM:"))?
            .split_whitespace()
            .next()?
            .parse::<f64>()
            .ok()
    };
    std::thread::scope(|scope| {
        let watcher = scope.spawn(|| {
            let mut kibibytes = f64::NAN;
            while !done.load(Ordering::Relaxed) {
                kibibytes = peak().unwrap_or(kibibytes);
                std::thread::sleep(Duration::from_millis(10));
            }
            kibibytes
        });
        let (status, seconds) = (child.wait(), start.elapsed().as_secs_f64());
        done.store(true, Ordering::Relaxed);
        assert!(status.is_ok_and(|status| status.success()), "{command:?} failed");
        Cost { seconds, mebibytes: watcher.join().unwrap_or(f64::NAN) / 1024.0 }
    })
}

/// Runs ours and the peer in turn, five times or until 15 seconds have passed, and gives the median cost of each.
pub fn in_turn(mut ours: impl FnMut() -> Cost, mut peer: impl FnMut() -> Cost) -> [Cost; 2] {
    let start = Instant::now();
    let rounds = (0..5).take_while(|_| start.elapsed().as_secs() < 15);
    let (ours, peer): (Vec<Cost>, Vec<Cost>) = rounds.map(|_| (ours(), peer())).unzip();
    [ours, peer].map(|mut costs| {
        costs.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
        costs[costs.len() / 2]
    })
}

pub fn print_heading() {
    println!(
        "| Case | Ours, s | Peer, s | Times as fast | Ours, MiB | Peer, MiB |\n|---|--:|--:|--:|--:|--:|"
    );
}

/// Prints one row, and gives how many times as fast we are.
pub fn print_row(case: &str, [ours, peer]: [Cost; 2]) -> f64 {
    let ratio = peer.seconds / ours.seconds;
    println!(
        "| {case} | {:.2} | {:.2} | {ratio:.1} | {:.0} | {:.0} |",
        ours.seconds, peer.seconds, ours.mebibytes, peer.mebibytes
    );
    ratio
}
