//! The solver beside its peers: `cargo bench --bench solver [-- PART...]`.
//!
//! The usual parts are `solve`, `sweep`, `assign` and `austin`. `slow` takes many minutes. `conic` needs CVXPY and
//! Clarabel for Python. `certify` times nothing, and has `certify.py` prove each case of `solve` and `austin`, and those
//! of `slow` at alpha 30. `bound.py` bounds the rest of `slow`.

mod support;

use std::path::{Path, PathBuf};
use std::process::Command;

use support::{ALPHAMAX, Cost, SLOW_COMMANDS, in_turn, measure, print_row, shared, wanted};

/// A standard network, the scale of its demand, and an alpha.
#[derive(Clone, Copy)]
struct Case(&'static str, &'static str, &'static str);

const WINNIPEG: Case = Case("Winnipeg-Asymmetric", "0.04", "1.5");
const CHICAGO: Case = Case("Chicago-Sketch", "1", "1.5");
const AUSTIN: Case = Case("Austin", "1", "1.5");
const CASES: [Case; 5] = [
    WINNIPEG,
    Case(WINNIPEG.0, WINNIPEG.1, "3"),
    CHICAGO,
    Case("Manhattan", "1", "1.5"),
    Case("Berlin-Center", "1", "1.5"),
];
const SLOW_NETWORKS: [&str; 3] = ["Manhattan", CHICAGO.0, "Chengdu"];

impl Case {
    fn files(self) -> [PathBuf; 2] {
        ["_net.tntp", "_trips.tntp"].map(|ending| {
            let mut paths = shared()
                .join("data/tntp")
                .join(self.0)
                .read_dir()
                .unwrap()
                .map(|entry| entry.unwrap().path());
            paths.find(|path| path.to_string_lossy().ends_with(ending)).unwrap()
        })
    }

    fn command(self, program: &Path, args: &[&str]) -> Command {
        let (mut command, [network, demand]) = (Command::new(program), self.files());
        command
            .args(args)
            .arg("--network")
            .arg(network)
            .arg("--demand")
            .arg(demand)
            .args(["--demand-scale", self.1]);
        command
    }

    /// We write our results, and the peers do not.
    fn ours(self, args: &[&str]) -> Cost {
        let out = tempfile::tempdir().unwrap();
        measure(self.command(Path::new(ALPHAMAX), args).arg("--out").arg(out.path()))
    }

    fn solve(self) -> Cost {
        self.ours(&["solve", "--alpha", self.2])
    }

    fn python(self, script: &str) -> Command {
        let mut command = Command::new("python3");
        command.arg("-B").arg(shared().join("tools").join(script)).args(self.files()).arg(self.2);
        command
    }
}

fn main() {
    let program = support::yardstick();
    let yardstick =
        |case: Case, gap| measure(&mut case.command(&program, &["solve", "--alpha", case.2, "--gap", gap]));
    support::print_heading();
    if wanted("solve", true) {
        let ratios = CASES.map(|case| {
            print_row(
                &format!("{}, alpha {}", case.0, case.2),
                in_turn(|| case.solve(), || yardstick(case, "1e-6")),
            )
        });
        println!(
            "| Geometric mean | | | {:.1} | | |",
            ratios.iter().product::<f64>().powf(1.0 / ratios.len() as f64)
        );
    }
    if wanted("austin", true) {
        print_row(
            "Austin to 1e-6; the yardstick to 1e-4",
            in_turn(|| AUSTIN.solve(), || yardstick(AUSTIN, "1e-4")),
        );
    }
    if wanted("assign", true) {
        let assign = || {
            CHICAGO.ours(&["assign", "--gap", "1e-8", "--distance-factor", "0.04", "--toll-factor", "0.02"])
        };
        print_row(
            "`assign` Chicago-Sketch to 1e-8; the yardstick's solve",
            in_turn(assign, || yardstick(CHICAGO, "1e-6")),
        );
    }
    if wanted("sweep", true) {
        let cold = || {
            let each = (0..20).map(|step| {
                WINNIPEG.ours(&["solve", "--alpha", &(1.05 + 1.95 * f64::from(step) / 19.0).to_string()])
            });
            each.reduce(|a, b| Cost {
                seconds: a.seconds + b.seconds,
                mebibytes: a.mebibytes.max(b.mebibytes),
            })
            .unwrap()
        };
        print_row(
            "`sweep` of 20 alphas on Winnipeg-Asymmetric; our own 20 solves",
            in_turn(|| WINNIPEG.ours(&["sweep", "--alphas", "1.05:3:20"]), cold),
        );
    }
    if wanted("slow", false) {
        for usual in SLOW_NETWORKS.map(|network| Case(network, "1", "1.5")) {
            for args in SLOW_COMMANDS {
                print_row(
                    &format!("{}, alpha 1.5; our own `{}`", usual.0, args.join(" ")),
                    in_turn(|| usual.solve(), || usual.ours(args)),
                );
            }
        }
    }
    if wanted("conic", false) {
        let anaheim = Case("Anaheim", "1", "1.5");
        print_row(
            "Anaheim, alpha 1.5; CVXPY with Clarabel",
            in_turn(|| anaheim.solve(), || measure(&mut anaheim.python("conic_peer.py"))),
        );
    }
    if wanted("certify", false) {
        for case in
            CASES.into_iter().chain([AUSTIN]).chain(SLOW_NETWORKS.map(|network| Case(network, "1", "30")))
        {
            let out = tempfile::tempdir().unwrap();
            measure(
                case.command(Path::new(ALPHAMAX), &["solve", "--alpha", case.2, "--paths"])
                    .arg("--out")
                    .arg(out.path()),
            );
            measure(case.python("certify.py").arg(out.path()).args(["--demand-scale", case.1]));
            println!("Certified {}, alpha {}", case.0, case.2);
        }
        for case in SLOW_NETWORKS.map(|network| Case(network, "1", "")) {
            for args in [SLOW_COMMANDS[0], SLOW_COMMANDS[2]] {
                let out = tempfile::tempdir().unwrap();
                measure(case.command(Path::new(ALPHAMAX), args).arg("--out").arg(out.path()));
                support::bound(&case.files()[0], out.path());
                println!("Bounded {}, `{}`", case.0, args.join(" "));
            }
        }
    }
}
