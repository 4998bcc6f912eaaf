//! The paper's nine-node grid. Each answer was found with a general convex solver.

use alphamax::solver::{Settings, Status};
use alphamax::{Alphas, Demand, Model, Network, Solution};

use crate::support::{GRID_NET, GRID_TRIPS, assert_all_near, assert_near};

/// BPR is flat near no flow, so a looser gap can hide a few vehicles.
fn tight() -> Settings {
    let mut settings = Settings::default();
    settings.gap = 1e-12;
    settings
}

fn with_model(check: impl FnOnce(&Model)) {
    let (network, demand) = (Network::read(GRID_NET).unwrap(), Demand::read(GRID_TRIPS).unwrap());
    check(&Model::new(&network, &demand, &Default::default()).unwrap());
}

fn solve<'a>(model: &'a Model, alpha: f64) -> Solution<'a> {
    let solution = model.solve(&Alphas::uniform(alpha).unwrap(), &tight()).unwrap();
    assert_eq!(solution.status(), Status::Converged, "alpha {alpha}");
    solution
}

fn full_links(solution: &Solution) -> Vec<usize> {
    (1..)
        .zip(solution.links())
        .filter(|(_, each)| each.flow > each.link.capacity - 0.01)
        .map(|(link, _)| link)
        .collect()
}

#[test]
fn capacity_at_each_alpha() {
    with_model(|model| {
        let capacities = [1.0, 1.05, 1.1, 1.2, 1.5, 2.0].map(|alpha| solve(model, alpha).capacity());
        assert_all_near(capacities, &[0.0, 1164.37, 1315.13, 1362.06, 1672.0, 2010.0], 0.01);
    });
}

#[test]
fn pair_and_link_flows() {
    with_model(|model| {
        let solution = solve(model, 1.5);
        let pairs = [240.0, 226.0, 200.0, 194.0, 382.0, 180.0, 160.0, 0.0, 90.0];
        assert_all_near(solution.pairs().map(|pair| pair.flow), &pairs, 0.01);
        let links =
            [99.6, 286.4, 280.0, 255.6, 600.0, 255.6, 186.4, 350.0, 338.4, 478.0, 250.0, 0.0, 350.0, 220.0];
        assert_all_near(solution.links().map(|link| link.flow), &links, 0.01);
    });
}

#[test]
fn the_full_links_change_with_alpha() {
    with_model(|model| {
        assert_eq!(full_links(&solve(model, 1.5)), [3, 5, 11, 13, 14]);
        assert_eq!(full_links(&solve(model, 2.0)), [3, 4, 5, 7, 10, 11, 13]);
    });
}

#[test]
fn physical_capacity() {
    with_model(|model| {
        let solution = model.physical(&tight()).unwrap();
        assert_eq!(solution.status(), Status::Converged);
        assert_near(solution.capacity(), 2010.0, 0.01);
    });
}

#[test]
fn a_pair_keeps_its_own_alpha() {
    with_model(|model| {
        let mut alphas = Alphas::uniform(1.0).unwrap();
        alphas.set("4", "8", 1.05).unwrap();
        let solution = model.solve(&alphas, &tight()).unwrap();
        // Alone on links 8 and 13, the pair grows until their delays add up to 5% of 2 minutes.
        let alone = (0.1 / 0.15 / (400_f64.powi(-4) + 350_f64.powi(-4))).powf(0.25);
        assert_all_near(
            solution.pairs().map(|pair| pair.flow),
            &[0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, alone, 0.0],
            0.01,
        );
    });
}
