//! What a program that embeds the library relies on: errors that it can match, cancellation, and its own panic hook.

use std::error::Error as _;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::atomic::{AtomicUsize, Ordering};

use alphamax::capacity::{Measure, Reference};
use alphamax::polars::df;
use alphamax::polars::prelude::ParquetWriter;
use alphamax::solver::Status;
use alphamax::store::Ingestion;
use alphamax::study::Interval;
use alphamax::{
    Alphas, CancelToken, Comparison, Demand, Error, ErrorKind, Model, Network, Observer, Progress, Result,
    Study,
};

use crate::study::{edit, town};
use crate::support::{Desk, GRID_NET, GRID_TRIPS, interrupt_throughout};

/// Released types keep their auto traits, or this does not compile.
const _: () = {
    const fn check<T: Send + Sync + UnwindSafe + RefUnwindSafe + 'static>() {}
    check::<Error>();
    check::<Study>();
};

fn calibrate(desk: &Desk) -> Result<()> {
    Study::read(desk.path("study.toml"))?.calibrate(&|_| {}).map(drop)
}

#[test]
fn each_fault_has_its_kind_and_its_source() {
    use ErrorKind::*;
    let edited = |name: &str, from: &str, to: &str| {
        let desk = town(["W", "E"], "total = 5");
        edit(&desk, name, from, to);
        calibrate(&desk).unwrap_err()
    };
    let desk = town(["W", "E"], "total = 5");
    desk.write("cut.gz", [0x1F, 0x8B, 8, 0]);
    desk.write("links.csv", "from,to,capacity,minutes\na,b,-5,1\n");
    desk.write("later/summary.json", "{\"format_version\": 99}");
    desk.write("broken/summary.json", "{");
    desk.write("taken/thresholds.csv", "mine");
    let save = |folder: &str| {
        Study::read(desk.path("study.toml"))?.calibrate(&|_| {})?.save(desk.path(folder), false)
    };
    for (error, kind, has_source) in [
        (Network::read(desk.path("nowhere")).unwrap_err(), NotFound, true),
        (edited("study.toml", "trips.csv", "none-*.csv"), NotFound, false),
        (save("study.toml/inside").unwrap_err(), Io, true),
        (Demand::read(desk.path("cut.gz")).unwrap_err(), Damaged, true),
        (alphamax::rebuild_report(desk.path("broken")).unwrap_err(), Damaged, true),
        (Network::read(desk.path("links.csv")).unwrap_err(), InvalidData, false),
        (edited("trips.csv", "origin", "other"), InvalidData, false),
        (edited("study.toml", "total", "totl"), InvalidSetting, true),
        (edited("study.toml", "total = 5", "total = -5"), InvalidSetting, false),
        (Alphas::uniform(0.5).unwrap_err(), InvalidSetting, false),
        (alphamax::rebuild_report(desk.path("later")).unwrap_err(), NewerFormat, false),
        (save("taken").unwrap_err(), Conflict, false),
    ] {
        assert_eq!((error.kind(), error.source().is_some()), (kind, has_source), "{error}");
    }
}

/// Cancels `job` at its first report of progress, then at later and later ones, until it ends before that report.
#[track_caller]
fn cancel_throughout(job: impl Fn(Observer, &CancelToken) -> Result<()>, after_cancelling: impl Fn()) {
    interrupt_throughout(CancelToken::cancel, |observer, token, later_reports| {
        let result = job(observer, token);
        if !token.is_cancelled() {
            result.unwrap();
            return false;
        }
        let error = result.unwrap_err();
        assert_eq!((error.kind(), error.file()), (ErrorKind::Cancelled, None));
        // Each job that was running beside this one may report once more.
        assert!(later_reports() <= 16);
        after_cancelling();
        true
    });
}

#[test]
fn every_solve_can_be_cancelled() {
    let network = Network::read(GRID_NET).unwrap();
    let demand = Demand::read(GRID_TRIPS).unwrap().scaled(0.5).unwrap();
    let model = Model::new(&network, &demand, &Default::default()).unwrap();
    let settings = Default::default();
    type Job<'a> = &'a dyn Fn(&Model) -> Result<()>;
    let jobs: [Job; 6] = [
        &|model| model.solve(&Alphas::new(Reference::Today, Some(1.1))?, &settings).map(drop),
        &|model| model.sweep(&[1.1, 1.2, 1.5], Reference::FreeFlow, &settings).map(drop),
        &|model| model.assign(&Default::default(), &settings).map(drop),
        &|model| model.measure(Measure::Reserve, &settings).map(drop),
        &|model| model.measure(Measure::Practical(0.75), &settings).map(drop),
        &|model| model.measure(Measure::Physical, &settings).map(drop),
    ];
    for job in jobs {
        cancel_throughout(|observer, token| job(&model.clone().observed(observer).cancellable(token)), || {});
    }
}

#[test]
fn a_cancelled_tie_range_is_not_given() {
    let network = Network::read(GRID_NET).unwrap();
    let demand = Demand::from_flows([(1, 2, 100.0), (2, 3, 100.0), (1, 3, 100.0)]).unwrap();
    let token = CancelToken::new();
    let model = Model::new(&network, &demand, &Default::default()).unwrap().cancellable(&token);
    let solution = model.solve(&Alphas::uniform(1.5).unwrap(), &Default::default()).unwrap();
    token.cancel();
    let solution = solution.with_tie_range();
    assert_eq!((solution.tie_range(), solution.status()), (None, Status::NotConverged));
}

#[test]
fn a_study_counts_down_its_cases() {
    let desk = town(["W", "E"], "total = 5000");
    let counts = std::sync::Mutex::new(Vec::new());
    let observer = |progress: Progress| {
        if let Progress::Cases { remaining, total, .. } = progress {
            counts.lock().unwrap().push((remaining, total));
        }
    };
    let total = Study::read(desk.path("study.toml")).unwrap().capacities(&observer).unwrap().cases.len();
    let expected: Vec<_> = (0..=total).rev().map(|remaining| (remaining, total)).collect();
    let mut counts = counts.into_inner().unwrap();
    counts.dedup();
    assert_eq!(counts, expected);
}

#[test]
fn a_cancelled_study_leaves_earlier_results_and_stores_as_they_were() {
    let desk = town(["W", "E"], "total = 5000");
    let study = Study::read(desk.path("study.toml")).unwrap();
    let with = |token: &CancelToken| study.clone().cancellable(token);
    let out = desk.path("out");
    study.run(&out, &|_| {}).unwrap();
    let before = desk.tree("out");
    cancel_throughout(
        |observer, token| with(token).run(&out, observer).map(drop),
        || assert!(desk.tree("out") == before),
    );
    let before = desk.tree("out");
    cancel_throughout(
        |observer, token| Comparison::of_cancellable(&[&out, &out], observer, token).map(drop),
        || {},
    );
    cancel_throughout(
        |observer, token| with(token).trend(Interval::Year, &out, observer).map(drop),
        || assert!(desk.tree("out") == before),
    );

    let mut ingestion = Ingestion::default();
    ingestion.store = Some(desk.path("store"));
    study.ingest(&ingestion, &|_| {}).unwrap();
    let before = desk.tree("store");
    desk.write("more.csv", desk.read("trips.csv") + "\n");
    ingestion.files = vec![desk.path("more.csv")];
    cancel_throughout(
        |observer, token| with(token).ingest(&ingestion, observer).map(drop),
        || assert!(desk.tree("store") == before),
    );
}

/// A panic hook belongs to the whole process, so the test that sets one runs in a process of its own.
#[test]
fn the_panic_hook_is_left_alone_and_the_command_shows_no_panic() {
    const IN_CHILD: &str = "ALPHAMAX_TEST_PANIC_HOOK";
    static PANICS: AtomicUsize = AtomicUsize::new(0);
    if std::env::var_os(IN_CHILD).is_none() {
        let name = std::thread::current().name().unwrap().to_owned();
        let child = std::process::Command::new(std::env::current_exe().unwrap())
            .args(["--exact", &name])
            .env(IN_CHILD, "1")
            .output()
            .unwrap();
        let printed = String::from_utf8_lossy(&child.stdout);
        assert!(child.status.success() && printed.contains("1 passed"), "{printed}");
        return;
    }
    let usual = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        PANICS.fetch_add(1, Ordering::SeqCst);
        usual(panic);
    }));
    let desk = Desk::new();
    desk.write("study.toml", "[trips]\nfiles = 'trips.parquet'");
    let mut trips = df!("start" => ["2025-03-10 08:15"; 9], "seconds" => [600; 9], "origin" => [1; 9], "destination" => [2; 9]).unwrap();
    let mut whole = Vec::new();
    ParquetWriter::new(&mut whole).finish(&mut trips).unwrap();
    // Damage one byte after another, until polars panics on the file and our hook sees that.
    let error = (4..whole.len()).find_map(|index| {
        let mut bytes = whole.clone();
        bytes[index] ^= 0x02;
        desk.write("trips.parquet", bytes);
        calibrate(&desk).err().filter(|_| PANICS.load(Ordering::SeqCst) > 0)
    });
    assert_eq!(error.map(|error| error.kind()), Some(ErrorKind::Damaged));
    desk.refuse(&["calibrate", "study.toml", "--out", "out"], &["trips.parquet", "damaged"]);
}
