//! Invented trips whose true alphas are known.

use std::fmt::Write;

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256Plus;

use crate::support::{Desk, assert_in_method_page, assert_near, warning_codes};
use crate::trip_files::CALIBRATE;

const ZONES: usize = 20;
/// How slow each third of the day is, as a logarithm.
const SLOWNESS: [f64; 3] = [0.0, 0.3, 0.6];

/// The logarithm of a pair's pace is logistic, about a centre that depends on the third of the day.
#[derive(Clone, Copy)]
struct Truth {
    scale: f64,
    exposure: f64,
}

impl Truth {
    fn percentile(self, share: f64) -> f64 {
        let below = |log: f64| {
            SLOWNESS
                .iter()
                .map(|slow| (1.0 + ((self.exposure * slow - log) / self.scale).exp()).recip())
                .sum::<f64>()
                / 3.0
        };
        (0..50)
            .fold((-5.0_f64, 5.0), |(low, high), _| {
                if below(low.midpoint(high)) < share {
                    (low.midpoint(high), high)
                } else {
                    (low, low.midpoint(high))
                }
            })
            .0
    }

    fn threshold(self, share: f64) -> f64 {
        (self.percentile(share) - self.percentile(0.05)).exp()
    }

    fn state(self, state: usize) -> f64 {
        (self.exposure * SLOWNESS[state] - self.percentile(0.05)).exp()
    }
}

/// Pairs have from 3 to 1,000 trips. `variety` is how much zones and pairs differ.
fn invented(seed: u64, variety: f64, settings: &str) -> (Desk, Vec<Truth>) {
    let mut random = Xoshiro256Plus::seed_from_u64(seed);
    let effects: Vec<[f64; 2]> =
        (0..ZONES).map(|_| [0; 2].map(|_| random.gen_range(-variety..=variety))).collect();
    let (mut text, mut truths) =
        ("start,trip_seconds,distance_km,origin,destination\n".to_owned(), Vec::new());
    for (origin, destination) in
        (0..ZONES * ZONES).map(|cell| (cell / ZONES, cell % ZONES)).filter(|(a, b)| a != b)
    {
        let effect =
            (effects[origin][0] + effects[destination][1] + random.gen_range(-variety..=variety)).exp();
        let (truth, pace) =
            (Truth { scale: 0.09 * effect, exposure: effect }, random.gen_range(130.0..170.0));
        for _ in 0..10_f64.powf(random.gen_range(0.5..3.0)) as usize {
            let (day, hour, km, lot) = (
                random.gen_range(1..=28),
                random.gen_range(0..24),
                random.gen_range(2..9),
                random.gen_range(1e-4_f64..0.9999),
            );
            let seconds = f64::from(km)
                * pace
                * (truth.exposure * SLOWNESS[hour / 8] + truth.scale * (lot / (1.0 - lot)).ln()).exp();
            writeln!(text, "2024-02-{day:02} {hour:02}:10,{seconds:.0},{km},{origin},{destination}").unwrap();
        }
        truths.push(truth);
    }
    let desk = Desk::new();
    desk.write("trips.csv", text);
    desk.write("study.toml", format!("[trips]\nfiles = 'trips.csv'\n{settings}"));
    desk.succeed(&CALIBRATE);
    (desk, truths)
}

#[test]
fn the_truth_is_recovered_and_nine_intervals_in_ten_cover_it() {
    let mut all_hold = true;
    let mut figures = Vec::new();
    for variety in [0.15, 0.05, 0.0] {
        // For thresholds and then states: each estimate's error, its unpooled error, and whether it is covered.
        let mut found = [Vec::new(), Vec::new()];
        for seed in 0..4 {
            let (desk, truths) = invented(seed, variety, "");
            let score = |row: &crate::support::Row, column: &str, truth: f64| {
                let [alpha, low, high] =
                    ["", "_low", "_high"].map(|ending| row.number(&format!("{column}{ending}")));
                let unpooled = row.text(&format!("{column}_unpooled")).parse().unwrap_or(alpha);
                ((alpha / truth).ln(), (unpooled / truth).ln(), (low..=high).contains(&truth))
            };
            for (row, truth) in desk.rows("out/thresholds.csv").iter().zip(&truths) {
                found[0].extend(
                    [("alpha_50", 0.5), ("alpha_80", 0.8), ("alpha_max", 0.95)]
                        .map(|(column, share)| score(row, column, truth.threshold(share))),
                );
                assert!(["alpha_50", "alpha_80", "alpha_max"].map(|column| row.number(column)).is_sorted());
            }
            for (place, row) in desk.rows("out/state_alphas.csv").iter().enumerate() {
                found[1].push(score(row, "alpha", truths[place / 3].state(place % 3)));
            }
        }
        for found in found {
            let mean = |value: fn(&(f64, f64, bool)) -> f64| {
                found.iter().map(value).sum::<f64>() / found.len() as f64
            };
            let (bias, error, unpooled, covered) = (
                mean(|each| each.0),
                mean(|each| each.0.abs()),
                mean(|each| each.1.abs()),
                mean(|each| each.2.into()),
            );
            println!(
                "variety {variety}: bias {bias:.4}, error {error:.4} against {unpooled:.4} unpooled, covered {covered:.3}"
            );
            figures.push([covered, error, unpooled]);
            // Where all pairs are alike, the doubt that they might not be makes the intervals a little wide.
            let most = if variety == 0.0 { 0.98 } else { 0.95 };
            all_hold &= bias.abs() < 0.01 && error < 0.6 * unpooled && (0.86..most).contains(&covered);
        }
    }
    assert!(all_hold);
    let range = |figures: &[[f64; 3]], index: usize| {
        let percents = || figures.iter().map(|each| 100.0 * each[index]);
        format!("{:.0}% to {:.0}%", percents().fold(100.0, f64::min), percents().fold(0.0, f64::max))
    };
    let (varied, alike) = figures.split_at(4);
    assert_in_method_page(&format!("{}; {} if all pairs are alike", range(varied, 0), range(alike, 0)));
    assert_in_method_page(&format!("{}, and {}", range(&figures, 1), range(&figures, 2)));
}

#[test]
fn auto_finds_the_three_states_by_either_clustering() {
    for clustering in ["kmeans", "fuzzy"] {
        let (desk, truths) =
            invented(7, 0.0, &format!("[calibration]\nstates = 'auto'\nclustering = '{clustering}'"));
        let states = desk.rows("out/states.csv");
        assert_eq!(
            states.iter().map(|state| state.text("hours")).collect::<Vec<_>>(),
            ["00-08", "08-16", "16-24"].map(|hours| format!("weekday {hours}; weekend {hours}"))
        );
        (0..3).for_each(|state| assert_near(states[state].number("alpha"), truths[0].state(state), 0.03));
        assert_eq!(states[0].text("name"), "light (night)");
        assert_eq!(desk.json("out/summary.json")["calibration"]["state_scores"].as_array().unwrap().len(), 5);
        assert_eq!(desk.rows("out/periods.csv")[0].text("membership").is_empty(), clustering == "kmeans");
    }
}

#[test]
fn percentiles_periods_dates_and_limits_are_the_users() {
    let settings = "[calibration]\npercentiles = [25, 50, 90, 99]\nfree_flow_percentile = 10\nby_period = true\n\
                    [periods]\nminutes = 480\nday_types = { work = ['mon', 'tue', 'wed', 'thu', 'fri'], saturday = ['sat'] }\n\
                    holidays = [2024-02-14]\nfrom = 2024-02-02\nto = '2024-02-27'\n[cleaning]\nmax_seconds = 2000";
    let (desk, truths) = invented(3, 0.0, settings);
    let (summary, rows) = (desk.json("out/summary.json"), desk.rows("trips.csv"));
    let count = |days: &[u32]| {
        rows.iter()
            .filter(|row| {
                row.number("trip_seconds") <= 2000.0
                    && days.contains(&row.text("start")[8..10].parse().unwrap())
            })
            .count()
    };
    let rejected = &summary["trips"]["rejected"];
    assert_eq!(rejected["too_long"], rows.iter().filter(|row| row.number("trip_seconds") > 2000.0).count());
    assert_eq!(
        (&rejected["outside_dates"], &rejected["excluded_day"]),
        (&count(&[1, 28]).into(), &count(&[4, 11, 14, 18, 25]).into())
    );
    assert_eq!(
        desk.rows("out/periods.csv").iter().map(|row| row.text("period")).collect::<Vec<_>>()[2..4],
        ["work 16:00", "saturday 00:00"]
    );

    let truth = |share| (truths[0].percentile(share) - truths[0].percentile(0.1)).exp();
    let pair = &desk.rows("out/thresholds.csv")[0];
    assert_near(pair.number("alpha_25"), truth(0.25), 0.03);
    assert_near(pair.number("alpha_90"), truth(0.9), 0.12);
    assert!(
        pair.number("alpha_80") < pair.number("alpha_max")
            && pair.number("alpha_max") < pair.number("alpha_99")
    );
    for cell in
        desk.rows("out/period_thresholds.csv").iter().filter(|cell| cell.text("period").ends_with("08:00"))
    {
        assert_near(cell.number("alpha_50"), (SLOWNESS[1] - truths[0].percentile(0.1)).exp(), 0.2);
    }
    assert!(warning_codes(&summary).contains(&"thin_data"));

    for (text, key) in [
        ("[calibration]\npercentiles = [80, 50]", "percentiles"),
        ("[calibration]\nstates = 'many'", "\"auto\""),
        ("[periods]\nminutes = 7", "periods.minutes"),
        ("[periods]\nfrom = 'May'", "a date"),
        ("[cleaning]\nmin_speed = 200", "min_speed"),
    ] {
        desk.write("study.toml", format!("[trips]\nfiles = 'trips.csv'\n{text}"));
        desk.refuse(&CALIBRATE, &["study.toml", key]);
    }
}
