//! Searches and caches report what happened, and nothing else.

use alphamax::capacity::Measure;
use alphamax::{Demand, Model, Network};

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
