//! Jobs that are stopped early: by a token, a time limit or Ctrl-C.

use std::sync::atomic::{AtomicUsize, Ordering};

use alphamax::capacity::{Measure, Reference};
use alphamax::solver::Status;
use alphamax::study::Interval;
use alphamax::{
    Alphas, CancelToken, Comparison, Demand, ErrorKind, Model, Network, Observer, Result, Study, Warning,
};

use crate::study::town;
use crate::support::{Desk, GRID_NET, GRID_TRIPS, interrupt_throughout, warning_codes};

fn is_marked(warnings: &[Warning]) -> bool {
    warnings.iter().any(|warning| warning.code == "stopped_early")
}

/// Stops `job` at later and later reports of progress, until it ends before that report. `job` says whether its
/// results were marked, and some must be.
#[track_caller]
fn stop_throughout(job: impl Fn(Observer, &CancelToken) -> Result<bool>) {
    let mut marked = 0;
    interrupt_throughout(CancelToken::stop_early, |observer, token, _| {
        match job(observer, token) {
            Ok(is_marked) if !token.is_stopped_early() => assert!(!is_marked && marked > 0),
            Ok(is_marked) => marked += usize::from(is_marked),
            Err(error) => {
                assert!(token.is_stopped_early() && error.kind() == ErrorKind::Cancelled, "{error}")
            }
        }
        token.is_stopped_early()
    });
}

#[test]
fn a_stopped_solve_has_feasible_flows_and_a_true_gap_and_a_sweep_has_its_finished_points() {
    let network = Network::read(GRID_NET).unwrap();
    let demand = Demand::read(GRID_TRIPS).unwrap();
    let model = Model::new(&network, &demand, &Default::default()).unwrap();
    let settings = Default::default();
    let alphas = Alphas::uniform(1.5).unwrap();
    let best = model.solve(&alphas, &settings).unwrap().objective();
    stop_throughout(|observer, token| {
        let model = model.clone().observed(observer).cancellable(token);
        let solution = model.solve(&alphas, &settings)?;
        assert!(solution.links().all(|link| link.flow <= link.link.capacity));
        let lower = solution.objective() / (1.0 - solution.gap());
        assert!(solution.gap() >= 1.0 || lower <= best + 1e-6, "{lower} is no bound of {best}");
        assert_eq!(is_marked(solution.warnings()), solution.status() == Status::NotConverged);
        Ok(is_marked(solution.warnings()))
    });

    let alphas = [1.1, 1.2, 1.5, 2.0];
    let whole = model.sweep(&alphas, Reference::FreeFlow, &settings).unwrap();
    stop_throughout(|observer, token| {
        let model = model.clone().observed(observer).cancellable(token);
        let sweep = model.sweep(&alphas, Reference::FreeFlow, &settings)?;
        assert!(sweep.points.iter().all(|point| point.status == Status::Converged));
        assert_eq!(is_marked(&sweep.warnings), sweep.points.len() < whole.points.len());
        Ok(is_marked(&sweep.warnings))
    });

    let physical = model.physical(&settings).unwrap().capacity();
    let kept = AtomicUsize::new(0);
    stop_throughout(|observer, token| {
        let model = model.clone().observed(observer).cancellable(token);
        let measured = model.measure(Measure::Physical, &settings)?;
        let is_marked = is_marked(measured.solution.warnings());
        assert!(!is_marked || (measured.equal_alpha, measured.status()) == (None, Status::NotConverged));
        kept.fetch_add(usize::from(is_marked && measured.capacity == Some(physical)), Ordering::SeqCst);
        Ok(is_marked)
    });
    assert!(kept.into_inner() > 0, "the search for the equal alpha must not cost the capacity");
}

#[test]
fn a_stopped_study_keeps_its_finished_cases_and_the_last_whole_results() {
    let desk = town(["W", "E"], "total = 5000\n[[scenario]]\nname = 'More'\ndemand_factor = 1.2");
    let study = Study::read(desk.path("study.toml")).unwrap();
    let out = desk.path("out");
    let whole = study.run(&out, &|_| {}).unwrap();
    let table = desk.read("out/capacity.csv");
    let [with_holes, with_every_case] = [0; 2].map(AtomicUsize::new);
    stop_throughout(|observer, token| {
        let run = study.clone().cancellable(token).run(&out, observer)?;
        if !is_marked(&run.warnings) {
            assert_eq!(desk.read("out/capacity.csv"), table);
            return Ok(false);
        }
        assert_eq!(
            (run.status(), desk.read("out/previous/capacity.csv")),
            (Status::NotConverged, table.clone())
        );
        let rows = desk.rows("out/capacity.csv");
        assert_eq!(rows.len(), whole.cases.len());
        for case in &whole.cases {
            let row = rows.iter().find(|row| row.text("case") == case.name).unwrap();
            if run.cases.iter().any(|own| own.title() == case.title()) {
                assert_eq!(row.text("status"), "converged");
                assert!((row.number("capacity") - case.capacity).abs() < 1e-5 * case.capacity);
            } else {
                assert_eq!([row.text("status"), row.text("capacity")], ["unfinished", ""]);
                assert!(run.to_string().contains("NOT FINISHED"));
                assert!(desk.read("out/report.html").contains("not finished"));
            }
        }
        [&with_every_case, &with_holes][usize::from(run.cases.len() < rows.len())]
            .fetch_add(1, Ordering::SeqCst);
        Comparison::of(&[out.join("previous"), out.clone()], &|_| {}).unwrap();
        Ok(true)
    });
    assert!(with_holes.into_inner() > 0 && with_every_case.into_inner() > 0);

    stop_throughout(|observer, token| {
        let trend = study.clone().cancellable(token).trend(Interval::Year, desk.path("years"), observer)?;
        assert_eq!(is_marked(&trend.warnings), trend.status == Status::NotConverged);
        Ok(is_marked(&trend.warnings))
    });
}

#[test]
fn a_time_limit_that_allows_nothing_leaves_earlier_results_in_place() {
    let desk = town(["W", "E"], "total = 5000");
    desk.succeed(&["run", "study.toml", "--out", "out", "--time-limit", "1h"]);
    let before = desk.tree("out");
    let ended = desk.run(&["run", "study.toml", "--out", "out", "--time-limit", "0"]);
    assert_eq!(ended.code, 3, "{}", ended.stderr);
    assert!(desk.tree("out") == before);
    for limit in ["soon", "-1", "inf"] {
        desk.refuse(&["run", "study.toml", "--out", "out", "--time-limit", limit], &["such as 90s"]);
    }
}

/// The paper's method takes so short a step that it would never end.
const ENDLESS: [&str; 15] = [
    "solve",
    "--network",
    GRID_NET,
    "--demand",
    GRID_TRIPS,
    "--alpha=2",
    "--method",
    "paper",
    "--step",
    "1e-12",
    "--max-iterations",
    "1000000000",
    "--gap=1e-15",
    "--out",
    "out",
];

#[test]
fn a_time_limit_ends_a_solve_with_its_best_flows() {
    let desk = Desk::new();
    let ended = desk.run(&[&ENDLESS[..], &["--time-limit", "3s"]].concat());
    assert_eq!(ended.code, 3, "{}", ended.stderr);
    assert!(warning_codes(&desk.json("out/summary.json")).contains(&"stopped_early"));
}

#[cfg(target_os = "linux")]
#[test]
fn ctrl_c_is_as_a_time_limit() {
    use std::process::{Command, Stdio};

    let desk = Desk::new();
    let mut command = Command::new(env!("CARGO_BIN_EXE_alphamax"));
    let child = command.args(ENDLESS).current_dir(desk.path("")).stderr(Stdio::piped()).stdout(Stdio::null());
    let child = child.spawn().unwrap();
    // Bit 1 of `SigCgt` is set once it catches SIGINT.
    let is_ready = || {
        let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap();
        let mask = status.lines().find_map(|line| line.strip_prefix("SigCgt:")).unwrap();
        u64::from_str_radix(mask.trim(), 16).unwrap() & 2 > 0
    };
    let pause = || std::thread::sleep(std::time::Duration::from_millis(200));
    assert!((0..100).inspect(|_| pause()).any(|_| is_ready()));
    pause();
    Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap();
    let ended = child.wait_with_output().unwrap();
    assert_eq!(ended.status.code(), Some(3));
    assert!(String::from_utf8_lossy(&ended.stderr).contains("Allow more time"));
}
