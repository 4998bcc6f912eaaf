use super::*;
use crate::city::network::Link;
use crate::{Demand, Network};

fn paper_grid() -> (Network, Demand) {
    (Network::read("data/grid/grid_net.tntp").unwrap(), Demand::read("data/grid/grid_trips.tntp").unwrap())
}

/// An invented grid of two-way streets, 4 nodes by 4, with trips between its corners and a middle node.
fn invented_grid(seed: u64) -> (Network, Demand) {
    const ZONES: [usize; 5] = [0, 3, 5, 12, 15];
    let mut random = Xoshiro256Plus::seed_from_u64(seed);
    let mut network = Network::default();
    let across = (0..16).filter(|node| node % 4 < 3).map(|node| (node, node + 1));
    for (from, to) in across.chain((0..12).map(|node| (node, node + 4))).flat_map(|(a, b)| [(a, b), (b, a)]) {
        let id = network.links().len();
        network
            .add_link(Link::new(id, from, to, random.gen_range(300.0..900.0), random.gen_range(0.5..1.5)))
            .unwrap();
    }
    ZONES.into_iter().for_each(|zone| network.add_zone(zone, zone).unwrap());
    let pairs = ZONES.into_iter().flat_map(|origin| ZONES.map(|destination| (origin, destination, 250.0)));
    (network, Demand::from_flows(pairs.filter(|(origin, destination, _)| origin != destination)).unwrap())
}

#[test]
fn the_approximate_gradient_finds_nearly_the_capacity_of_the_exact_one() {
    let mut ratios = Vec::new();
    for (network, demand) in [paper_grid()].into_iter().chain((0..8).map(invented_grid)) {
        let model = Model::new(&network, &demand, &Default::default()).unwrap();
        let [exact, approximate] = [Gradient::FiniteDifferences, Gradient::FixedRoutes].map(|gradient| {
            let lower = LowerLevel::new(&model, 0.75, None);
            let (solution, _) =
                Bilevel::with_gradient(lower, &Settings::default(), gradient).search().unwrap();
            assert_eq!(solution.status(), Status::Converged);
            assert!(solution.links().all(|link| link.load() <= 1.0 + CAP_ROUNDING));
            solution.capacity()
        });
        ratios.push(approximate / exact);
    }
    assert!(ratios.iter().all(|ratio| (0.97..1.001).contains(ratio)), "{ratios:?}");
    assert!(ratios.iter().filter(|&&ratio| ratio > 0.999).count() >= 7, "{ratios:?}");
}

#[test]
fn a_failed_linear_program_is_reported() {
    let (network, demand) = paper_grid();
    let model = Model::new(&network, &demand, &Default::default()).unwrap();
    let bilevel = Bilevel { max_lp_iterations: 1, ..Bilevel::new(&model, 0.75, None, &Settings::default()) };
    let (solution, _) = bilevel.search().unwrap();
    assert_eq!(solution.status(), Status::NotConverged);
    assert_eq!(solution.warnings().iter().filter(|warning| warning.code == "search_failed").count(), 4);
    assert!(solution.warnings()[0].message.starts_with("Search 1 of 4 stopped at step 1"));
}

#[test]
fn an_earlier_solve_that_did_not_converge_counts_in_the_status() {
    let (network, demand) = paper_grid();
    let model = Model::new(&network, &demand, &Default::default()).unwrap();
    // A cold start needs more iterations than the warm starts after it, so some limit stops only the early solves.
    let stops_only_early_solves = |max_iterations: usize| {
        let bilevel = Bilevel::new(&model, 0.75, None, &Settings { max_iterations, ..Settings::default() });
        let (solution, _) = bilevel.search().unwrap();
        solution.gap() <= bilevel.settings.gap && solution.status() == Status::NotConverged
    };
    assert!((1..30).any(stops_only_early_solves));
}
