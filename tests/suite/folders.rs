//! The folder of results: it loses no file, and never mixes two runs.

use std::collections::BTreeMap;
use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::study::{RUN, town};
use crate::support::Desk;

type Tree = BTreeMap<PathBuf, Vec<u8>>;

const USERS_FILES: [&str; 7] = [
    "notes.txt",
    "charts/edited.svg",
    "gis/mine.qgz",
    "cases/los-A/mine.csv",
    "cases/los-A copy/od.csv",
    "travel_times/part-2024.parquet",
    "previous/fit/mine.csv",
];

/// Three studies of one road, whose files all differ. Only `second.toml` has a class C.
fn studies() -> Desk {
    let desk = town(["w", "e"], "");
    desk.write("od.csv", "origin,destination,flow\nw,e,900\n");
    for (name, classes) in [("first", "1.05"), ("second", "1.06, 1.1"), ("third", "1.07")] {
        let rest = "[zones]\nfile = 'zones.geojson'\nid = 'id'\n[network]\npath = 'net'\n[demand]\nfile = 'od.csv'\n[sensitivity]\nenabled = false";
        desk.write(
            &format!("{name}.toml"),
            format!("title = '{name}'\n[alphas]\nclasses = [{classes}]\n{rest}"),
        );
    }
    desk
}

fn add_users_files(desk: &Desk) {
    USERS_FILES.iter().for_each(|name| desk.write(&format!("out/{name}"), "mine"));
}

/// What `out` should hold: a run, the one before it, and the user's files.
fn whole(run: &Tree, previous: &Tree) -> Tree {
    let previous = previous.iter().map(|(name, bytes)| (Path::new("previous").join(name), bytes.clone()));
    run.clone()
        .into_iter()
        .chain(previous)
        .chain(USERS_FILES.map(|name| (name.into(), b"mine".to_vec())))
        .collect()
}

fn restore(desk: &Desk, tree: &Tree) {
    let _ = fs::remove_dir_all(desk.path("out"));
    tree.iter().for_each(|(name, bytes)| desk.write(&format!("out/{}", name.display()), bytes));
}

/// Kills the command just before each call that changes a file or a folder, in turn, starting from `before` each time.
/// `check` then looks at what is left. It gives how many calls there were.
fn kill_at_each_step(desk: &Desk, before: &Tree, command: &[&str], check: impl Fn(&str)) -> usize {
    // A file is written as soon as it is made, so `write` stands for both.
    let calls =
        ["mkdir", "mkdirat", "write", "rename", "renameat", "renameat2", "unlink", "unlinkat", "rmdir"];
    kill_at_each_call(desk, &calls, || restore(desk, before), command, check)
}

/// The same for only these `calls`.
pub fn kill_at_each_call(
    desk: &Desk,
    calls: &[&str],
    restore: impl Fn(),
    command: &[&str],
    check: impl Fn(&str),
) -> usize {
    let mut steps = 0;
    for call in calls {
        for nth in 1.. {
            restore();
            let mut strace = Command::new("strace");
            strace.args(["-f", "-o", "/dev/null", "-e", &format!("trace=?{call}"), "-e"]);
            strace
                .args([&format!("inject=?{call}:signal=KILL:when={nth}"), env!("CARGO_BIN_EXE_alphamax")])
                .args(command);
            let ended = strace.env("RAYON_NUM_THREADS", "1").current_dir(desk.path("")).output().unwrap();
            if ended.status.success() {
                break;
            }
            assert_eq!(ended.status.code(), None, "{}", String::from_utf8_lossy(&ended.stderr));
            check(&format!("{call} {nth}"));
            steps += 1;
        }
    }
    steps
}

pub fn can_trace() -> bool {
    let works = Command::new("strace")
        .args(["-o", "/dev/null", "true"])
        .status()
        .is_ok_and(|status| status.success());
    if !works {
        assert!(
            std::env::var_os("ALPHAMAX_REQUIRE_SHARED").is_none(),
            "strace is required, and does not run"
        );
        std::io::stderr().write_all(b"SKIPPED a test that kills the command: strace does not run\n").unwrap();
    }
    works
}

fn runs(desk: &Desk) -> [Tree; 3] {
    ["first", "second", "third"].map(|name| {
        desk.succeed(&["run", &format!("{name}.toml"), "--out", name]);
        desk.tree(name)
    })
}

#[test]
fn a_run_that_is_killed_at_any_step_leaves_one_whole_run() {
    let desk = studies();
    let ([first, second, third], true) = (runs(&desk), can_trace()) else { return };
    let (before, after) = (whole(&second, &first), whole(&third, &second));
    let steps = kill_at_each_step(&desk, &before, &["run", "third.toml", "--out", "out"], |step| {
        // It only reads.
        alphamax::Comparison::of(&[desk.path("out/previous")], &|_| {}).unwrap();
        let mut found = desk.tree("out");
        found.retain(|name, _| !name.starts_with(".writing"));
        assert!(found == before || found == after, "{step}: {:?}", found.keys());
        alphamax::rebuild_report(desk.path("out")).unwrap();
        assert!(desk.tree("out") == found, "{step}");
    });
    assert!(steps > 3 * third.len(), "{steps}");
    assert!(desk.tree("out") == after && !desk.path("out/cases/los-C").exists());
}

#[test]
fn a_report_that_is_killed_at_any_step_is_finished_by_the_next_command() {
    let desk = studies();
    let ([first, second, third], true) = (runs(&desk), can_trace()) else { return };
    let mut before = whole(&second, &first);
    before.insert("report.html".into(), b"stale".to_vec());
    let steps = kill_at_each_step(&desk, &before, &["report", "out"], |step| {
        assert!(desk.succeed(&["run", "third.toml", "--out", "out"]).contains("LOS B"));
        let (mut found, page) = (desk.tree("out"), Path::new("previous/report.html"));
        if found[page] == b"stale" {
            found.insert(page.into(), second[Path::new("report.html")].clone());
        }
        assert!(found == whole(&third, &second), "{step}: {:?}", found.keys());
    });
    assert!(steps > 10, "{steps}");
    assert!(desk.tree("out") == whole(&second, &first));
}

#[test]
fn a_run_that_is_refused_changes_nothing() {
    for in_the_way in ["out/cases/los-C/od.csv", "out/cases/los-C", "out/previous/cases/los-B/od.csv/mine"] {
        let desk = studies();
        for name in ["third.toml", "first.toml"] {
            desk.succeed(&["run", name, "--out", "out"]);
        }
        fs::remove_file(desk.path("out/previous/cases/los-B/od.csv")).unwrap();
        desk.write(in_the_way, "mine");
        let before = desk.tree("out");
        desk.refuse(&["run", "second.toml", "--out", "out"], &["in the way"]);
        assert!(desk.tree("out") == before, "{in_the_way}");
    }
}

/// What a release wrote must open in every later one. These files are never written again.
#[test]
fn results_that_list_only_their_folders_open_and_keep_a_users_files() {
    let desk = studies();
    let kept = desk.tree(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/format-1/with-schemes"));
    let [first, second, _] = runs(&desk);
    for rebuilds in [true, false] {
        restore(&desk, &kept);
        add_users_files(&desk);
        if rebuilds {
            desk.succeed(&["report", "out"]);
            let page = desk.read("out/report.html");
            assert!(
                page.contains("<strong>about 760 vehicles an hour</strong>")
                    && page.contains("One more lane each way")
            );
            assert!(desk.succeed(&["compare", "out", "out"]).contains("No change in any figure"));
        }
        for name in ["first.toml", "second.toml"] {
            desk.succeed(&["run", name, "--out", "out"]);
        }
        assert!(desk.tree("out") == whole(&second, &first), "{:?}", desk.tree("out").keys());
    }
}

#[test]
fn a_run_with_the_earlier_fit_opens_and_compares() {
    let desk = Desk::new();
    desk.copy(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/format-1/fitted"));
    desk.succeed(&["report", "run"]);
    assert!(desk.succeed(&["compare", "run", "run"]).contains("No change in any figure"));
    desk.succeed(&["run", "study.toml", "--out", "now"]);
    for [first, second] in [["run", "now"], ["now", "run"]] {
        let printed = desk.succeed(&["compare", first, second, "--out", "change"]);
        assert!(printed.contains("only one was fitted by an earlier release"), "{printed}");
        let rows = desk.rows("change/trend.csv");
        let fixed = Vec::from_iter(
            rows.iter().filter(|row| [row.text("run"), row.text("quantity")] == [second, "capacity_fixed"]),
        );
        assert!(fixed.len() == 5 && fixed.iter().all(|row| row.number("change").abs() < 0.1), "{printed}");
    }
}

#[test]
fn an_id_that_starts_with_an_apostrophe_reads_back() {
    let desk = town(["'=1", "=1"], "total = 700");
    desk.succeed(&RUN);
    assert!(desk.read("out/report.html").contains("\"desires\":[[0,1,700.0,"));
    let zones = desk.json("out/gis/zones.geojson");
    assert_eq!(zones["features"][0]["properties"]["zone"], "'=1");
    assert!(zones["features"][0]["properties"]["headroom_los_A"].as_f64() > Some(0.0));
}
