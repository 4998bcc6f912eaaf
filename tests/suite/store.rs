//! Stores: growing one, correcting it, joining several, and what a kill or a full disk leaves.

use std::process::{Command, Stdio};
use std::time::Instant;

use crate::study::edit;
use crate::support::Desk;

const INGEST: [&str; 4] = ["ingest", "files.toml", "--store", "store"];

/// Invented trips among four zones in one month of 2024, and one row that is no trip.
fn month(month: usize, trips: usize, slowness: usize) -> String {
    let row = |step: usize| {
        let (day, hour, origin) = (1 + step % 28, step % 23, step % 4);
        let seconds = (300 + step * 7919 % 400) * slowness / 100;
        format!(
            "2024-{month:02}-{day:02} {hour:02}:{:02},{seconds}.25,z{origin},z{},{}\n",
            step % 59,
            (origin + 1 + step / 4 % 3) % 4,
            2 + step % 3
        )
    };
    format!(
        "start,trip_seconds,origin,destination,distance_km\nnever,1,z0,z1,1\n{}",
        (0..trips).map(row).collect::<String>()
    )
}

fn three_months(trips: usize) -> Desk {
    let desk = Desk::new();
    (1..=3).for_each(|number| desk.write(&format!("trips/{number}.csv"), month(number, trips, 100 + number)));
    desk.write("files.toml", "[trips]\nfiles = 'trips/*.csv'\n");
    desk.write("stored.toml", "[trips]\nstore = 'store'\n");
    desk
}

/// The thresholds, the states and the counts of rows.
fn calibrated(desk: &Desk, study: &str) -> [String; 3] {
    desk.succeed(&["calibrate", study, "--out", "out"]);
    let trips = &desk.json("out/summary.json")["trips"];
    [
        desk.read("out/thresholds.csv"),
        desk.read("out/states.csv"),
        format!("{} {}", trips["kept"], trips["rejected"]),
    ]
}

#[track_caller]
fn assert_is_one_pass(desk: &Desk) {
    assert!(calibrated(desk, "stored.toml") == calibrated(desk, "files.toml"));
}

#[test]
fn a_file_is_stored_once_under_any_name_and_a_correction_replaces_it() {
    let desk = three_months(500);
    desk.write("copy.csv", desk.read("trips/2.csv"));
    for file in ["trips/3.csv", "trips/2.csv", "trips/3.csv"] {
        desk.succeed(&["ingest", "files.toml", file, "--store", "store"]);
    }
    assert!(desk.succeed(&INGEST).contains("Added 1 file: trips/1.csv\nSkipped 2 files"));
    assert_is_one_pass(&desk);

    let copy = ["ingest", "files.toml", "copy.csv", "--store", "store"];
    assert!(desk.succeed(&copy).contains("Skipped 1 file"));
    desk.write("trips/2.csv", month(2, 400, 130));
    assert!(desk.succeed(&INGEST).contains("Replaced 1 file: trips/2.csv"));
    assert!(
        desk.succeed(&copy).contains("Skipped 1 file seen before: copy.csv\nThe store holds 1,400 trips")
    );
    assert_is_one_pass(&desk);
    assert_eq!(
        desk.tree("store")
            .keys()
            .filter(|name| name.extension().is_some_and(|ending| ending == "parquet"))
            .count(),
        3
    );

    // A download that keeps one name must not wipe out the month before.
    desk.write("trips/2.csv", month(5, 400, 100));
    desk.refuse(&INGEST, &["2.csv", "few or no trips on its dates", "--forget"]);
    desk.succeed(&[&INGEST[..], &["--forget", "trips/2.csv"]].concat());
    assert_is_one_pass(&desk);

    for study in ["files.toml", "stored.toml"] {
        desk.write(
            study,
            desk.read(study)
                + "[periods]\nminutes = 30\nfrom = 2024-01-10\nto = 2024-03-20\nholidays = [2024-03-04]",
        );
    }
    assert_eq!(calibrated(&desk, "stored.toml")[..2], calibrated(&desk, "files.toml")[..2]);
}

#[test]
fn a_doubtful_correction_is_refused_or_pointed_out() {
    let desk = three_months(200);
    desk.write("trips/4.csv", desk.read("trips/3.csv"));
    desk.succeed(&INGEST);
    desk.write("trips/4.csv", month(3, 150, 120));
    desk.refuse(&INGEST, &["4.csv", "was a copy of trips/3.csv"]);
    desk.write("trips/4.csv", month(4, 0, 100));
    desk.refuse(&INGEST, &["4.csv", "no usable trips"]);
    std::fs::remove_file(desk.path("trips/4.csv")).unwrap();

    desk.write("trips/1.csv", month(6, 15, 100) + "2024-01-01 08:00,500,z0,z1,2\n");
    desk.refuse(&INGEST, &["1.csv", "few or no trips on its dates"]);
    desk.write("trips/1.csv", month(1, 20, 100));
    let printed = desk.succeed(&["ingest", "trips/../files.toml", "trips/1.csv", "--store", "store"]);
    assert!(
        printed.contains("Replaced 1 file: trips/1.csv") && printed.contains("20 trips, in place of 200"),
        "{printed}"
    );
    desk.write("renamed.csv", month(2, 200, 110));
    assert!(
        desk.succeed(&["ingest", "files.toml", "renamed.csv", "--store", "store"])
            .contains("renamed.csv looks like trips/2.csv")
    );

    // A correction that keeps the file's size.
    desk.write("both.toml", desk.read("files.toml") + "store = 'store'");
    edit(&desk, "trips/2.csv", ".25", ".75");
    for command in [&["check", "both.toml"][..], &["calibrate", "both.toml", "--out", "out"]] {
        assert!(desk.succeed(command).contains("which lacks trips/2.csv. "));
    }
    desk.refuse(&["calibrate", "both.toml", "--out", "store"], &["a store of trips"]);
    std::fs::remove_dir_all(desk.path("trips")).unwrap();
    assert!(desk.succeed(&["ingest", "both.toml", "--forget", "renamed.csv"]).contains("holds 420 trips"));
}

#[test]
fn trips_that_were_made_in_another_way_are_refused() {
    let desk = three_months(100);
    desk.succeed(&INGEST);
    let (before, study) = (desk.tree("store"), desk.read("files.toml"));
    desk.write("zones.geojson", crate::trip_files::two_zones(["z0", "z1"], 1.0));
    for (more, why) in [
        ("timezone = 'Asia/Tokyo'", "time zone has changed"),
        ("[cleaning]\nmin_seconds = 30", "cleaning has changed"),
        ("[zones]\nfile = 'zones.geojson'\nid = 'id'", "zones have changed"),
    ] {
        desk.write("files.toml", format!("{study}{more}"));
        desk.refuse(&INGEST, &["store: ", why, "new store"]);
    }
    desk.write("stored.toml", desk.read("stored.toml") + "[cleaning]\nmin_seconds = 30");
    desk.refuse(&["calibrate", "stored.toml", "--out", "out"], &["cleaning has changed"]);
    desk.refuse(&["ingest", "files.toml", "--store", "trips"], &["is no store"]);
    assert!(desk.tree("store") == before);
}

#[test]
fn a_damaged_part_is_named_and_can_be_made_again() {
    let desk = three_months(100);
    desk.succeed(&INGEST);
    let name =
        desk.json("store/_manifest.json")["batches"][1]["parts"][0]["file"].as_str().unwrap().to_owned();
    let mut bytes = std::fs::read(desk.path("store").join(&name)).unwrap();
    bytes[100] ^= 1;
    desk.write(&format!("store/{name}"), bytes);
    for command in
        [&INGEST[..], &["calibrate", "stored.toml", "--out", "out"], &["merge", "store", "--store", "other"]]
    {
        desk.refuse(command, &[&name, "is damaged", "--forget \"trips/2.csv\""]);
    }
    desk.succeed(&[&INGEST[..], &["--forget", "trips/2.csv"]].concat());
    assert_is_one_pass(&desk);
    edit(&desk, "store/_manifest.json", "\"format_version\": 1", "\"format_version\": 3");
    desk.refuse(&INGEST, &["format 3", "Upgrade"]);
}

fn start(desk: &Desk, args: &[&str]) -> std::process::Child {
    Command::new(env!("CARGO_BIN_EXE_alphamax"))
        .args(args)
        .current_dir(desk.path(""))
        .stdout(Stdio::null())
        .spawn()
        .unwrap()
}

#[test]
fn writers_at_once_and_merged_stores_give_the_one_store() {
    let desk = three_months(2000);
    let files = ["trips/1.csv", "trips/2.csv", "trips/3.csv", "trips/1.csv"];
    for mut writer in files.map(|file| start(&desk, &["ingest", "files.toml", file, "--store", "store"])) {
        assert!(writer.wait().unwrap().success());
    }
    assert_is_one_pass(&desk);
    desk.succeed(&["ingest", "files.toml", files[2], files[1], "--store", "a"]);
    desk.succeed(&["ingest", "files.toml", files[0], files[1], "--store", "b"]);
    desk.succeed(&["merge", "a", "b", "a", "--store", "merged"]);
    assert!(desk.tree("merged") == desk.tree("store"));

    desk.write(files[1], month(2, 300, 150));
    desk.succeed(&["ingest", "files.toml", files[1], "--store", "b"]);
    desk.succeed(&["ingest", "files.toml", files[1], "--store", "apart"]);
    desk.refuse(&["merge", "apart", "--store", "store"], &["trips/2.csv", "may hold the same trips"]);
    assert!(desk.succeed(&["merge", "b", "a", "--store", "store"]).contains("Replaced 1 file"));
    assert_is_one_pass(&desk);
}

/// A store of one month, which the next ingest corrects and adds two to. Gives its calibration before and after.
fn about_to_change(desk: &Desk) -> [[String; 3]; 2] {
    desk.write("first.toml", "[trips]\nfiles = 'trips/1.csv'\n");
    desk.succeed(&["ingest", "first.toml", "--store", "store"]);
    desk.write("trips/1.csv", month(1, 300, 140));
    [calibrated(desk, "stored.toml"), calibrated(desk, "files.toml")]
}

fn put_store(desk: &Desk, files: impl IntoIterator<Item = (std::path::PathBuf, Vec<u8>)>) {
    std::fs::remove_dir_all(desk.path("store")).unwrap();
    files.into_iter().for_each(|(name, bytes)| desk.write(&format!("store/{}", name.display()), bytes));
}

#[test]
fn a_kill_at_any_moment_loses_and_doubles_nothing() {
    let desk = three_months(1000);
    let (either, before, clock) = (about_to_change(&desk), desk.tree("store"), Instant::now());
    desk.succeed(&INGEST);
    let (whole, after) = (clock.elapsed(), desk.tree("store"));
    let recover = || {
        assert!(either.contains(&calibrated(&desk, "stored.toml")));
        desk.succeed(&INGEST);
        assert!(desk.tree("store") == after);
    };
    for step in 0..20 {
        put_store(&desk, before.clone());
        let mut writer = start(&desk, &INGEST);
        std::thread::sleep(whole * step / 18);
        writer.kill().and_then(|()| writer.wait()).unwrap();
        recover();
    }
    // The last renames are too quick for a kill to find, so the states between them are laid out by hand.
    let new: Vec<_> = after.keys().filter(|name| !before.contains_key(*name)).collect();
    for moved in 0..=new.len() {
        let waiting = |(name, bytes): (std::path::PathBuf, _)| {
            (
                if new[moved..].contains(&&name) {
                    format!(".incoming/{}.new", name.display()).into()
                } else {
                    name
                },
                bytes,
            )
        };
        let old = before.clone().into_iter().filter(|_| moved == 0);
        put_store(&desk, old.chain(after.clone().into_iter().map(waiting)));
        recover();
    }
}

/// A limit on the size of files fails a write as a full disk does, and needs no privilege.
#[cfg(unix)]
#[test]
fn a_full_disk_leaves_the_store_and_the_results_as_they_were() {
    let desk = three_months(3000);
    let [_, after] = about_to_change(&desk);
    let before = [desk.tree("store"), desk.tree("out")];
    for (blocks, args) in
        [(0, INGEST), (1, INGEST), (16, INGEST), (1, ["calibrate", "stored.toml", "--out", "out"])]
    {
        let script = format!("trap '' XFSZ; ulimit -f {blocks}; exec \"$0\" \"$@\"");
        let ended = Command::new("sh")
            .args(["-c", &script, env!("CARGO_BIN_EXE_alphamax")])
            .args(args)
            .current_dir(desk.path(""))
            .output()
            .unwrap();
        assert!(
            ended.status.code() == Some(2)
                && String::from_utf8_lossy(&ended.stderr).contains("cannot be written"),
            "{ended:?}"
        );
        assert!([desk.tree("store"), desk.tree("out")] == before);
    }
    desk.succeed(&INGEST);
    assert_eq!(calibrated(&desk, "stored.toml"), after);
}

#[test]
fn pings_across_files_are_cut_together_and_leave_no_trace() {
    let desk = Desk::new();
    let pings = |half: usize, minutes: usize| {
        let ping = |(day, step): (usize, usize)| {
            format!(
                "cab-77,2024-03-{day:02} 08:{:02}:00,{},1.00512\n",
                step * minutes,
                1.00312 + 0.003 * step as f64
            )
        };
        "vehicle,time,lon,lat\n".to_owned()
            + &(1..=20)
                .flat_map(|day| (3 * half..3 * half + 3).map(move |step| (day, step)))
                .map(ping)
                .collect::<String>()
    };
    (0..2).for_each(|half| desk.write(&format!("pings-{half}.csv"), pings(half, 1)));
    desk.write("zones.geojson", crate::trip_files::two_zones(["W", "E"], 1.0));
    desk.write("files.toml", "[trips]\nfiles = 'pings-*.csv'\n[zones]\nfile = 'zones.geojson'\nid = 'id'");
    desk.write("stored.toml", "[trips]\nstore = 'store'\n");
    desk.succeed(&INGEST);
    desk.write("pings-1.csv", pings(1, 2));
    desk.refuse(&["ingest", "files.toml", "pings-1.csv", "--store", "store"], &["together with pings-0.csv"]);
    assert!(desk.succeed(&INGEST).contains("The store holds 20 trips"));
    assert_is_one_pass(&desk);
    assert!(["cab-77", "1.005"].iter().all(|trace| !desk.read("store/_manifest.json").contains(trace)));
}

/// What a release wrote must open in every later one. These files are never written again.
#[test]
fn a_store_and_a_run_of_format_1_open() {
    let (desk, kept) = (Desk::new(), std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/format-1"));
    desk.copy(&kept);
    desk.succeed(&["run", "study.toml", "--out", "out"]);
    for column in ["trips", "tau_min", "tau_50", "tau_80", "tau_max"] {
        assert_eq!(desk.column("out/thresholds.csv", column), desk.column("run/thresholds.csv", column));
    }
    desk.succeed(&["report", "run"]);
    assert!(desk.read("run/report.html").contains("<strong>about 760 vehicles an hour</strong>"));
    assert!(desk.succeed(&["compare", "out", "run"]).contains("LOS A at fixed alphas"));
    desk.write("more.csv", "start,trip_seconds,origin,destination\n2024-04-01 08:00,800,1,2\n");
    assert!(desk.succeed(&["ingest", "study.toml", "more.csv"]).contains("The store holds 42 trips"));
}

#[test]
fn a_store_of_format_2_opens_with_its_sums() {
    let desk = Desk::new();
    desk.copy(&std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/format-2"));
    desk.succeed(&["observe", "study.toml", "--out", "out"]);
    // Forty vehicles drove the middle link, at 36 km/h.
    let link = desk.rows("out/observed/links.csv").into_iter().find(|row| row.text("link") == "b").unwrap();
    assert_eq!([link.number("passes"), link.number("speed").round()], [40.0, 36.0]);
    assert_eq!(desk.json("out/summary.json")["trip_rows"]["kept"], 40);
}

#[test]
fn a_store_whose_zones_were_misplaced_opens_grows_and_says_how_to_rebuild() {
    let desk = Desk::new();
    desk.copy(&std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/format-1/misplaced"));
    let origin_and_trips = || {
        let printed = desk.succeed(&["calibrate", "study.toml", "--out", "out"]);
        let [pair] = &desk.rows("out/thresholds.csv")[..] else { panic!("not one pair") };
        (pair.number("origin"), pair.number("trips"), printed.contains("store_misplaced"))
    };
    assert_eq!(origin_and_trips(), (1.0, 3.0, true));
    desk.write("more.csv", desk.read("trips.csv").replace("03-04", "04-01"));
    let printed = desk.succeed(&["ingest", "study.toml", "more.csv"]);
    assert!(printed.contains("125 m off") && printed.contains("a new folder as --store"), "{printed}");
    assert_eq!(origin_and_trips(), (1.0, 6.0, true));

    desk.succeed(&["ingest", "study.toml", "trips.csv", "more.csv", "--store", "new"]);
    desk.write("study.toml", desk.read("study.toml").replace("'store'", "'new'"));
    assert_eq!(origin_and_trips(), (2.0, 6.0, false));
}
