//! Searches and caches report what happened, and nothing else.

use alphamax::capacity::{Limits, Measure, Reference};
use alphamax::network::Link;
use alphamax::solver::{Settings, Status};
use alphamax::{Alphas, Demand, Model, Network};

use crate::support::{Desk, GRID_NET, GRID_TRIPS, assert_all_near};

fn with_grid(check: impl FnOnce(&Model)) {
    let network = Network::read(GRID_NET).unwrap();
    check(&Model::new(&network, &Demand::read(GRID_TRIPS).unwrap(), &Default::default()).unwrap());
}

#[test]
fn reserve_capacity_lists_only_the_searches_that_ran() {
    with_grid(|model| {
        assert_all_near(
            model.measure(Measure::Reserve, &Default::default()).unwrap().starts,
            &[751.85],
            0.01,
        );
    });
    let desk = Desk::new();
    let printed =
        desk.succeed(&["capacity", "reserve", "--network", GRID_NET, "--demand", GRID_TRIPS, "--out", "out"]);
    assert!(printed.contains("one search found 752\n"), "{printed}");
    assert_eq!(desk.json("out/summary.json")["starts"].as_array().unwrap().len(), 1);
}

fn stopping_after(iterations: usize) -> Settings {
    let mut settings = Settings::default();
    settings.max_iterations = iterations;
    settings
}

#[test]
fn todays_equilibrium_is_not_reused_under_other_settings() {
    let alphas = Alphas::new(Reference::Today, Some(1.0)).unwrap();
    let solve = |model: &Model, settings: &Settings| {
        let solution = model.solve(&alphas, settings).unwrap();
        (solution.status(), solution.capacity())
    };
    with_grid(|model| {
        let settings = [stopping_after(0), Settings::default(), stopping_after(0)];
        let fresh = settings.each_ref().map(|settings| solve(&model.clone(), settings));
        assert_eq!(
            fresh.map(|(status, _)| status),
            [Status::NotConverged, Status::Converged, Status::NotConverged]
        );
        assert_eq!(settings.each_ref().map(|settings| solve(model, settings)), fresh);
    });
}

/// Invented. Two short trips fill two links, until the alpha at which a long trip's detour over both pays more.
fn peaked(b: f64, detour: f64) -> Desk {
    let desk = Desk::new();
    let links = format!("A,B,1,100,{b},4\nB,C,1,100,{b},4\nO,A,{detour},inf,0,4\nO,C,10,1,0,4\n");
    desk.write("links.csv", format!("from,to,free_flow_time,capacity,b,power\n{links}"));
    desk.write("demand.csv", "origin,destination,flow\nA,B,100\nB,C,100\nO,C,100\n");
    desk
}

#[test]
fn a_target_is_found_on_a_peak_between_two_trials() {
    let desk = peaked(0.5, 13.0);
    let sweep = |total| {
        let printed = desk.succeed(&[
            "sweep",
            "--network",
            "links.csv",
            "--demand",
            "demand.csv",
            "--target",
            total,
            "--out",
            "out",
        ]);
        (printed, desk.json("out/summary.json")["target"]["alpha"].as_f64())
    };
    // The long trip carries 1, and each short one 97 at a time of 1 + 0.5 * 0.97^4.
    let (_, alpha) = sweep("195");
    assert_all_near(alpha, &[1.0 + 0.5 * 0.97_f64.powi(4)], 2e-4);
    let (printed, alpha) = sweep("202");
    assert!(alpha.is_none() && printed.contains("The search found no alpha that carries 202."), "{printed}");
    assert!(printed.contains("the most that one carried is 201."), "{printed}");
}

#[test]
fn a_target_is_found_wherever_its_peak_lies() {
    for b in [0.002, 0.01, 0.03, 0.1, 0.2, 0.4, 0.7, 1.0, 2.0, 4.0, 9.0] {
        // The detour is first taken a little above the alpha of 1 + b, at which the short trips fill their links.
        let desk = peaked(b, 8.0 + 9.0 * b);
        let network = Network::read(desk.path("links.csv")).unwrap();
        let model =
            Model::new(&network, &Demand::read(desk.path("demand.csv")).unwrap(), &Default::default())
                .unwrap();
        for each in [90.0_f64, 97.0, 99.5] {
            let sweep =
                model.least_alpha(1.0 + 2.0 * each, Reference::FreeFlow, &Default::default()).unwrap();
            let distance = sweep.target.unwrap().alpha.map(|alpha| (alpha - 1.0) / b);
            assert_all_near(distance, &[(each / 100.0).powi(4)], 1e-3);
        }
    }
}

#[test]
fn a_sweep_never_denies_a_total_that_one_of_its_own_alphas_carries() {
    with_grid(|model| {
        // A search that stops before its first iteration finds nothing.
        let missed = model.least_alpha(1600.0, Reference::FreeFlow, &stopping_after(0)).unwrap();
        assert_eq!(missed.target.unwrap().alpha, None);
        let sweep = model
            .sweep(&[1.1, 1.5, 2.0], Reference::FreeFlow, &Settings::default())
            .unwrap()
            .with_target(missed);
        assert_eq!((sweep.target.unwrap().alpha, sweep.warnings), (Some(1.5), Vec::new()));
    });
}

/// One long trip uses the two streets that two short ones would. The connectors take time, but today's times include it.
#[test]
fn trips_that_accept_just_their_times_of_today_tie_on_any_network() {
    let mut network = Network::default();
    for (from, to) in [("a", "b"), ("b", "c")] {
        network.add_link(Link::new(format!("{from}{to}"), from, to, 1000.0, 5.0)).unwrap();
    }
    for (zone, node) in [("A", "a"), ("B", "b"), ("C", "c")] {
        for (from, to) in [(zone, node), (node, zone)] {
            network.add_link(Link::new(format!("{from}{to}"), from, to, f64::INFINITY, 1.0)).unwrap();
        }
        network.add_zone(zone, zone).unwrap();
        network.bar_through_traffic(zone);
    }
    let demand = Demand::from_flows([("A", "B", 400.0), ("B", "C", 400.0), ("A", "C", 400.0)]).unwrap();
    let mut limits = Limits::default();
    (limits.potential_factor, limits.zone_factor) = (2.0, 10.0);
    let model = Model::new(&network, &demand, &limits).unwrap();
    let solve =
        |alpha| model.solve(&Alphas::new(Reference::Today, Some(alpha)).unwrap(), &Default::default());
    let tied = solve(1.0).unwrap().with_tie_range();
    let range = tied.tie_range().unwrap();
    assert_all_near([range.low, tied.capacity(), range.high], &[800.0, 1200.0, 1600.0], 1.0);
    assert!(!solve(1.05).unwrap().ties_possible());
}
