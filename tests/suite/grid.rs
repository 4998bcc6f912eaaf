//! The paper's nine-node grid. Each answer was found with a general convex solver.

use alphamax::capacity::{Limits, Measure, PairLimit, Reference};
use alphamax::network::AreaDelay;
use alphamax::solver::{Method, Settings, Status};
use alphamax::{Alphas, Demand, Model, Network, Solution};

use crate::support::{GRID_NET, GRID_TRIPS, assert_all_near, assert_near};

/// BPR is flat near no flow, so a looser gap can hide a few vehicles.
fn tight() -> Settings {
    let mut settings = Settings::default();
    settings.gap = 1e-12;
    settings
}

fn with_model(check: impl FnOnce(&Model)) {
    with_demand(1.0, check);
}

fn with_demand(scale: f64, check: impl FnOnce(&Model)) {
    let (network, demand) = (Network::read(GRID_NET).unwrap(), Demand::read(GRID_TRIPS).unwrap());
    check(&Model::new(&network, &demand.scaled(scale).unwrap(), &Limits::default()).unwrap());
}

fn solve<'a>(model: &'a Model, alpha: f64) -> Solution<'a> {
    let solution = model.solve(&Alphas::uniform(alpha).unwrap(), &tight()).unwrap();
    assert_eq!(solution.status(), Status::Converged, "alpha {alpha}");
    solution
}

fn full_links(solution: &Solution) -> Vec<usize> {
    let mut full: Vec<usize> =
        solution.bottlenecks().iter().map(|each| each.link.id.as_str().parse().unwrap()).collect();
    full.sort();
    full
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

#[test]
fn bottlenecks_are_ranked_by_what_more_capacity_would_gain() {
    let (network, demand) = (Network::read(GRID_NET).unwrap(), Demand::read(GRID_TRIPS).unwrap());
    let model = Model::new(&network, &demand, &Limits::default()).unwrap();
    let solution = solve(&model, 1.5);
    let prices: Vec<f64> = solution.bottlenecks().iter().map(|each| each.delay).collect();
    assert!(prices.is_sorted_by(|a, b| a >= b));
    // Link 13 gets a hundredth of a vehicle more, with its times unchanged.
    let mut wider = Network::default();
    for mut link in network.links().iter().cloned() {
        if link.id.as_str() == "13" {
            (link.capacity, link.b) = (350.01, 0.15 * (350.01_f64 / 350.0).powi(4));
        }
        wider.add_link(link).unwrap();
    }
    (1..=9).for_each(|zone| wider.add_zone(zone, zone).unwrap());
    let gain = solution.objective()
        - solve(&Model::new(&wider, &demand, &Limits::default()).unwrap(), 1.5).objective();
    assert_eq!(solution.bottlenecks()[0].link.id.as_str(), "13");
    assert_near(gain / 0.01, prices[0], 1e-3);
}

#[test]
fn each_pair_has_its_limit() {
    use PairLimit::{Los, Potential, ZoneCap};
    with_model(|model| {
        // Origins 1 and 2 send all that they may, 666 and 756; pair 4-8 is priced off link 13.
        let limits: Vec<_> = solve(model, 1.5).pairs().filter_map(|pair| pair.limited_by).collect();
        assert_eq!(limits, [Potential, ZoneCap, Potential, ZoneCap, ZoneCap, Potential, Potential, Los, Los]);
    });
}

#[test]
fn the_papers_method() {
    with_model(|model| {
        let mut settings = tight();
        settings.method = Method::Paper;
        let solution = model.solve(&Alphas::uniform(1.5).unwrap(), &settings).unwrap();
        assert_eq!(solution.status(), Status::Converged);
        let pairs = [240.0, 225.29, 200.0, 192.56, 382.05, 180.0, 160.0, 0.0, 87.26];
        assert_all_near(solution.pairs().map(|pair| pair.flow), &pairs, 0.01);
        let links = [
            101.27, 285.28, 278.74, 256.44, 599.44, 256.44, 182.77, 349.78, 336.12, 476.42, 248.41, 0.0,
            349.78, 218.85,
        ];
        assert_all_near(solution.links().map(|link| link.flow), &links, 0.01);
        assert_near(solution.capacity(), 1667.16, 0.01);

        // `exp(theta * overload)` would overflow at the first step. A sharper penalty is nearer the exact answer.
        (settings.theta, settings.gap) = (20.0, 1e-9);
        let sharp = model.solve(&Alphas::uniform(1.5).unwrap(), &settings).unwrap();
        assert_eq!(sharp.status(), Status::Converged);
        assert_near(sharp.capacity(), 1672.0, 0.5);
    });
}

#[test]
fn tolls() {
    let expected = [
        1672.0, 1671.3, 1646.8, 1584.3, 1505.0, 1390.0, 1390.0, 1390.0, 1280.6, 1091.8, 1070.0, 1070.0,
        1000.8, 845.1, 818.3, 657.5,
    ];
    with_model(|model| {
        let capacity = |tenths| {
            solve(&model.clone().with_toll([3, 5, 7], f64::from(tenths) / 10.0).unwrap(), 1.5).capacity()
        };
        assert_all_near((0..16).map(capacity), &expected, 0.1);
    });
}

#[test]
fn entropy() {
    with_model(|model| {
        let solve = |alpha, gamma| {
            let mut settings = tight();
            settings.entropy = Some(gamma);
            let solution = model.solve(&Alphas::uniform(alpha).unwrap(), &settings).unwrap();
            assert_eq!(solution.status(), Status::Converged);
            solution
        };
        assert_near(solve(1.5, 10.0).capacity(), 1556.34, 0.01);
        let pairs = [240.0, 246.41, 179.59, 194.0, 382.0, 180.0, 160.0, 247.59, 180.41];
        let flows: Vec<f64> = solve(2.0, 100.0).pairs().map(|pair| pair.flow).collect();
        assert_all_near(flows.iter().copied(), &pairs, 0.05);
        // Pairs 1-8, 1-9, 4-8 and 4-9 tie in cost, so entropy alone shares them: x (x - 66) = (426 - x) (494 - x).
        assert_near(flows[1], 426.0 * 494.0 / 854.0, 1e-4);
    });
}

#[test]
fn reserve_capacity() {
    with_model(|model| {
        let reserve = model.measure(Measure::Reserve, &Settings::default()).unwrap();
        assert_near(reserve.capacity.unwrap(), 751.85, 0.01);
        assert_near(reserve.equal_alpha.unwrap(), 1.006, 0.0005);
        assert_eq!((full_links(&reserve.solution), reserve.status()), (vec![13], Status::Converged));
    });
}

#[test]
fn ultimate_capacity() {
    with_model(|model| {
        let ultimate = model.measure(Measure::Ultimate(0.75), &Settings::default()).unwrap();
        assert_near(ultimate.capacity.unwrap(), 1091.55, 0.05);
        assert_near(ultimate.equal_alpha.unwrap(), 1.0366, 0.00005);
        let departures = ultimate.solution.zones().map(|zone| zone.production).filter(|&flow| flow > 0.0);
        assert_all_near(departures, &[416.18, 600.0, 75.38], 0.05);
        assert_eq!((full_links(&ultimate.solution), ultimate.starts.len()), (vec![2, 5, 13], 4));
    });
}

#[test]
fn practical_capacity_keeps_todays_trips_and_shares_the_rest_by_logit() {
    with_demand(0.5, |model| {
        let practical = model.measure(Measure::Practical(0.75), &Settings::default()).unwrap();
        let pairs: Vec<_> = practical.solution.pairs().collect();
        for origin in pairs.chunks(3) {
            let added: Vec<f64> = origin.iter().map(|pair| pair.flow - pair.current).collect();
            let weights: Vec<f64> = origin.iter().map(|pair| (-0.75 * pair.time.unwrap()).exp()).collect();
            let scale = added.iter().sum::<f64>() / weights.iter().sum::<f64>();
            assert_all_near(weights.iter().map(|weight| weight * scale), &added, 0.01);
        }
        assert!(practical.solution.links().all(|link| link.load() <= 1.0 + 1e-9));
        assert!(practical.solution.zones().all(|zone| zone.production <= zone.production_cap + 1e-6
            && zone.attraction <= zone.attraction_cap + 1e-6));
        // From SLSQP over the three departures, with the lower level solved over all the grid's routes.
        assert_near(practical.capacity.unwrap(), 859.68, 0.05);
    });
}

#[test]
fn there_is_no_practical_capacity_when_today_does_not_fit() {
    with_model(|model| {
        let practical = model.measure(Measure::Practical(0.75), &Settings::default()).unwrap();
        let warning = &practical.solution.warnings()[0];
        assert_eq!((practical.capacity, warning.code.as_str()), (None, "overloaded_today"));
        assert!(warning.message.contains("link 13 at 123%"), "{}", warning.message);
    });
}

#[test]
fn the_alpha_of_a_total() {
    with_model(|model| {
        let alpha =
            |total| model.least_alpha(total, Reference::FreeFlow, &tight()).unwrap().target.unwrap().alpha;
        assert_near(alpha(1160.0).unwrap(), 1.0491, 0.00005);
        assert_eq!(alpha(2011.0), None);
        // Capacity stays at 2010 from some alpha on, and the answer is where that begins.
        let start = alpha(2010.0).unwrap();
        assert!(solve(model, start).capacity() > 2009.99 && solve(model, start - 0.002).capacity() < 2009.99);
    });
}

#[test]
fn alphas_can_multiply_todays_times() {
    with_model(|model| {
        let today = model.assign(&Default::default(), &tight()).unwrap();
        let mut outright = Alphas::new(Reference::FreeFlow, None).unwrap();
        for pair in today.pairs() {
            outright
                .set_time(pair.origin.clone(), pair.destination.clone(), 0.99 * pair.time.unwrap())
                .unwrap();
        }
        let relative = Alphas::new(Reference::Today, Some(0.99)).unwrap();
        let [outright, relative] =
            [outright, relative].map(|alphas| model.solve(&alphas, &tight()).unwrap().capacity());
        assert!(relative > 500.0 && relative < 1500.0);
        assert_near(relative, outright, 0.01);
    });
}

#[test]
fn capacity_with_area_delay() {
    let mut network = Network::read(GRID_NET).unwrap();
    network.add_area(1..=7, AreaDelay::new(1.0, 6.0, 3000.0)).unwrap();
    network.add_area(8..=14, AreaDelay::new(1.0, 6.0, 2500.0)).unwrap();
    let model = Model::new(&network, &Demand::read(GRID_TRIPS).unwrap(), &Limits::default()).unwrap();
    for (alpha, known) in
        [(1.5, [-1914.768, 1403.45, 2377.7, 2174.7]), (2.5, [-6864.315, 1606.38, 2953.1, 2378.7])]
    {
        let solution = solve(&model, alpha);
        let loads: Vec<f64> = solution.links().map(|each| each.link.free_flow_time * each.flow).collect();
        let found =
            [solution.objective(), solution.capacity(), loads[..7].iter().sum(), loads[7..].iter().sum()];
        assert_all_near(found, &known, 0.05);
    }
}
