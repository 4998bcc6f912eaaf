//! An invented city whose inputs are each sound alone, and are then made to contradict each other.

use chrono::{NaiveDate, TimeDelta};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256Plus;

use crate::study::RUN;
use crate::support::{Desk, assert_near, warning_codes};
use crate::trip_files::CALIBRATE;

/// No sound study has any of these.
const SUSPECT: [&str; 14] = [
    "zones_do_not_match",
    "clock_suspect",
    "dates_suspect",
    "place_suspect",
    "short_distances",
    "states_unsupported",
    "lengths_suspect",
    "speeds_suspect",
    "capacities_suspect",
    "demand_left_out",
    "similar_ids",
    "columns_ignored",
    "download_incomplete",
    "datum_uncertain",
];

#[track_caller]
pub fn assert_nothing_is_suspect(summary: &serde_json::Value) {
    let codes = warning_codes(summary);
    assert!(SUSPECT.iter().all(|code| !codes.contains(code)), "{codes:?}");
}

/// The zones are a square of so many a side, 2 km apart, in Rome.
const SIDE: usize = 5;
const ZONES: usize = SIDE * SIDE;

fn position(zone: usize) -> [f64; 2] {
    [12.4 + 0.0242 * (zone % SIDE) as f64, 41.85 + 0.018 * (zone / SIDE) as f64]
}

#[derive(Clone)]
struct Trip {
    /// On the local clock.
    start: chrono::NaiveDateTime,
    seconds: f64,
    km: f64,
    zones: [usize; 2],
}

/// `paces` are the seconds for each kilometre at night, by day and in the peak.
fn trips(days: i64, count: usize, paces: [f64; 3]) -> Vec<Trip> {
    let mut random = Xoshiro256Plus::seed_from_u64(12);
    let monday = NaiveDate::from_ymd_opt(2025, 1, 13).unwrap().and_hms_opt(0, 0, 0).unwrap();
    let draw = || {
        let minute = random.gen_range(0..1440 * days);
        let zones = [0; 2].map(|_| random.gen_range(0..ZONES));
        let level = match minute / 60 % 24 {
            0..=5 => 0,
            7..=9 | 16..=18 => 2,
            _ => 1,
        };
        let steps = (zones[0] % SIDE).abs_diff(zones[1] % SIDE) + (zones[0] / SIDE).abs_diff(zones[1] / SIDE);
        let km = 2.0 * steps as f64 * random.gen_range(0.9..1.1);
        let seconds = km * paces[level] * (0..3).map(|_| random.gen_range(-0.2..0.2)).sum::<f64>().exp();
        (steps > 0 && (level > 0 || random.gen_bool(0.25))).then_some(Trip {
            start: monday + TimeDelta::minutes(minute),
            seconds,
            km,
            zones,
        })
    };
    std::iter::repeat_with(draw).flatten().take(count).collect()
}

fn usual() -> Vec<Trip> {
    trips(14, 8000, [90.0, 130.0, 190.0])
}

/// With the zones' centres as coordinates.
fn table(trips: &[Trip], start: fn(&Trip) -> String) -> String {
    let row = |trip: &Trip| {
        let [[a, b], [c, d]] = trip.zones.map(position);
        format!(
            "{},{:.0},{:.3},{},{},{a},{b},{c},{d}\n",
            start(trip),
            trip.seconds,
            trip.km,
            trip.zones[0],
            trip.zones[1]
        )
    };
    "start,trip_seconds,distance_km,origin,destination,origin_lon,origin_lat,destination_lon,destination_lat\n".to_owned() + &trips.iter().map(row).collect::<String>()
}

fn local(trip: &Trip) -> String {
    trip.start.to_string()
}

fn without_coordinates(table: &str) -> String {
    table.replacen("origin_lon,origin_lat,destination_lon,destination_lat", "a,b,c,d", 1)
}

/// `zone_at` numbers the network's zones.
fn city(trips: &str, zone_at: fn(usize) -> usize) -> Desk {
    let desk = Desk::new();
    desk.write("trips/a.csv", trips);
    let nodes = (0..ZONES)
        .map(|node| format!("{node},{},{},{}\n", position(node)[0], position(node)[1], zone_at(node)));
    desk.write("nodes.csv", "id,x,y,zone_id\n".to_owned() + &nodes.collect::<String>());
    let links = (0..ZONES)
        .flat_map(|node| [(node, node + 1), (node, node + SIDE)])
        .filter(|&(from, to)| to < ZONES && (to % SIDE > 0 || to - from > 1));
    desk.write(
        "links.csv",
        "from,to,two_way,capacity,minutes\n".to_owned()
            + &links.map(|(from, to)| format!("{from},{to},1,900,2.5\n")).collect::<String>(),
    );
    set(&desk, "", "");
    desk
}

fn set(desk: &Desk, trips: &str, network: &str) {
    let rest = "[demand]\ntotal = 5000\n[sensitivity]\nenabled = false";
    desk.write("study.toml", format!("[trips]\nfiles = 'trips/*'\ntimezone = 'Europe/Rome'\n{trips}\n[network]\npath = 'links.csv'\nnodes = 'nodes.csv'\n{network}\n{rest}"));
}

/// What the command printed, and those of its warnings that are of a suspect input.
fn suspect(desk: &Desk, args: &[&str]) -> (String, String) {
    let printed = desk.succeed(args);
    let codes = SUSPECT
        .into_iter()
        .filter(|code| printed.contains(&format!("Warning ({code})")))
        .collect::<Vec<_>>()
        .join(" ");
    (codes, printed)
}

const CHECK: [&str; 2] = ["check", "study.toml"];

#[test]
fn sound_inputs_draw_no_warning() {
    let trips = table(&usual(), local);
    for trips in [without_coordinates(&trips), trips] {
        let desk = city(&trips, |node| node);
        assert_eq!([suspect(&desk, &CHECK).0, suspect(&desk, &RUN).0], ["", ""]);
        assert!(desk.rows("out/states.csv")[2].text("name").starts_with("heavy"));
    }
}

#[test]
fn zones_that_share_only_their_numbers_are_found_by_place_or_by_time() {
    let trips = table(&usual(), local);
    // The powers of 2 modulo 29 come in no plain order.
    let shuffled = |node: usize| {
        (1..=28)
            .map(|power: usize| (0..power).fold(1, |value, _| 2 * value % 29) - 1)
            .filter(|&zone| zone < ZONES)
            .nth(node)
            .unwrap()
    };
    for (trips, evidence) in [(without_coordinates(&trips), "correlation"), (trips.clone(), "a median")] {
        let desk = city(&trips, shuffled);
        assert_eq!(suspect(&desk, &CHECK).0, "zones_do_not_match");
        let (_, printed) = suspect(&desk, &RUN);
        assert!(
            printed.starts_with("Warning (zones_do_not_match)") && printed.contains(evidence),
            "{printed}"
        );
    }
    let corners_swapped = |node: usize| if [0, 4, 20, 24].contains(&node) { 24 - node } else { node };
    assert!(suspect(&city(&trips, corners_swapped), &CHECK).1.contains("4 zones (0, 4, 20, 24)"));
}

#[test]
fn a_faulty_odometer_sets_no_pace_and_a_short_trip_keeps_its_own() {
    let alpha_max = |trips: &[Trip], prepare: fn(&str) -> String| {
        let desk = city(&prepare(&table(trips, local)), |node| node);
        let (codes, _) = suspect(&desk, &CALIBRATE);
        let alphas = desk.column("out/thresholds.csv", "alpha_max");
        (alphas.iter().sum::<f64>() / alphas.len() as f64, codes)
    };
    let changed = |change: fn(&mut Trip)| {
        let mut trips = usual();
        trips.iter_mut().step_by(14).for_each(change);
        trips
    };
    for prepare in [str::to_owned, without_coordinates] {
        let (truth, _) = alpha_max(&usual(), prepare);
        let (alpha, codes) = alpha_max(&changed(|trip| trip.km *= 0.2), prepare);
        assert_near(alpha / truth, 1.0, 0.03);
        assert_eq!(codes, "short_distances");
        // Between two points near a border: far shorter than the way between the centres, and as much quicker.
        let (alpha, codes) = alpha_max(
            &changed(|trip| [trip.km, trip.seconds] = [0.35 * trip.km, 0.35 * trip.seconds]),
            prepare,
        );
        assert_near(alpha / truth, 1.0, 0.01);
        assert_eq!(codes, "");
    }
}

#[test]
fn a_file_on_another_clock_is_named_and_can_state_its_own() {
    let trips = usual();
    let (first, second) = trips.split_at(5000);
    let desk = city(&table(first, local), |node| node);
    desk.write("trips/b.csv", table(second, local));
    desk.succeed(&CALIBRATE);
    let right = desk.read("out/periods.csv");
    type Start = fn(&Trip) -> String;
    let unix_but_local: Start = |trip| trip.start.and_utc().timestamp().to_string();
    for (start, clock, is_noticed) in [
        (unix_but_local, "local", false),
        (|trip| (trip.start - TimeDelta::hours(1)).to_string(), "UTC", false),
        (|trip| (trip.start + TimeDelta::hours(7)).to_string(), "Asia/Shanghai", true),
        (|trip| (trip.start - TimeDelta::hours(6)).to_string(), "-05:00", true),
    ] {
        desk.write("trips/b.csv", table(second, start));
        set(&desk, "", "");
        assert_eq!(
            suspect(&desk, &CHECK).1.contains("(clock_suspect): In trips/b.csv,"),
            is_noticed,
            "{clock}"
        );
        set(&desk, &format!("clock = {{ 'b.*' = '{clock}' }}"), "");
        assert_eq!(
            (suspect(&desk, &CALIBRATE).0, desk.read("out/periods.csv")),
            (String::new(), right.clone())
        );
    }

    // In New York, local times that pass for Unix times are five hours off. A store knows it too.
    desk.write("trips/a.csv", table(first, unix_but_local));
    desk.write("trips/b.csv", table(second, unix_but_local));
    desk.write("study.toml", "[trips]\nfiles = 'trips/*'\nstore = 'store'\ntimezone = 'America/New_York'");
    assert!(suspect(&desk, &["ingest", "study.toml"]).0.contains("clock_suspect"));
    assert_eq!(suspect(&desk, &CALIBRATE).0, "clock_suspect");
}

#[test]
fn points_with_the_latitude_first_are_noticed_and_can_be_read() {
    let row = |trip: &Trip| {
        let [[a, b], [c, d]] = trip.zones.map(position);
        format!("{},{:.0},POINT({b} {a}),POINT({d} {c})\n", trip.start, trip.seconds)
    };
    let desk = Desk::new();
    desk.write(
        "trips.csv",
        "start,trip_seconds,origin_point,destination_point\n".to_owned()
            + &usual().iter().map(row).collect::<String>(),
    );
    let study =
        "[zones]\ngrid = 'square'\nsize = 1000\n[trips]\nfiles = 'trips.csv'\ntimezone = 'Europe/Rome'\n";
    desk.write("study.toml", study);
    let (codes, printed) = suspect(&desk, &CHECK);
    assert!(codes == "place_suspect" && printed.contains("seem to be swapped"), "{printed}");
    desk.write("study.toml", study.to_owned() + "coordinate_order = 'lat_lon'");
    let (codes, printed) = suspect(&desk, &CHECK);
    assert!(
        codes.is_empty() && printed.contains("They lie near longitude 12.45, latitude 41.89"),
        "{printed}"
    );
}

#[test]
fn demand_that_a_zone_map_puts_within_one_zone_is_reported() {
    let trips = usual();
    let desk = city(&table(&trips, local), |node| node);
    // Each zone goes to the middle of its row.
    let rows = (0..ZONES).map(|zone| format!("{zone},{}\n", zone / SIDE * SIDE + 2));
    desk.write("map.csv", "zone,network_zone\n".to_owned() + &rows.collect::<String>());
    set(&desk, "", "zone_map = 'map.csv'");
    let within = trips.iter().filter(|trip| trip.zones[0] / SIDE == trip.zones[1] / SIDE).count() as f64
        / trips.len() as f64;
    assert_eq!(suspect(&desk, &CHECK).0, "demand_left_out");
    let (codes, printed) = suspect(&desk, &RUN);
    assert!(
        codes == "demand_left_out"
            && printed.contains(&format!("{:.1}% stays within one zone", 100.0 * within)),
        "{printed}"
    );
}

#[test]
fn only_states_that_the_trips_tell_apart_have_names() {
    for (trips, names) in [
        (trips(1, 8000, [90.0, 130.0, 190.0]), ["not", "not", "not"]),
        (trips(14, 300, [130.0; 3]), ["not", "not", "not"]),
        (trips(14, 60_000, [90.0, 150.0, 154.0]), ["light", "not", "not"]),
    ] {
        let desk = city(&table(&trips, local), |node| node);
        desk.succeed(&CALIBRATE);
        assert!(warning_codes(&desk.json("out/summary.json")).contains(&"states_unsupported"));
        let states = desk.rows("out/states.csv");
        assert_eq!(
            states.iter().map(|state| state.text("name").split(' ').next().unwrap()).collect::<Vec<_>>(),
            names
        );
    }
}
