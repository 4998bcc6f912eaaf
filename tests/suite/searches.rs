//! Searches and caches report what happened, and nothing else.

use alphamax::capacity::{Measure, Reference};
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
