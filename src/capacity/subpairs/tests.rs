//! Solves with classes of driver and a background, against an answer by hand and a bound that shares no code with the solver.

use std::collections::BTreeMap;
use std::sync::Arc;

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256Plus;

use crate::capacity::Limits;
use crate::city::network::{AreaDelay, Background, Link, RouteChoice, Subpair};
use crate::solver::{Answer, Settings, Status};
use crate::{Demand, Model, Network};

#[test]
fn two_classes_on_two_roads_divide_as_worked_by_hand() {
    let mut network = Network::default();
    for id in ["north", "south"] {
        network.add_link(Link { b: 1.0, power: 1.0, ..Link::new(id, "a", "b", 1000.0, 10.0) }).unwrap();
    }
    ["a", "b"].into_iter().for_each(|zone| network.add_zone(zone, zone).unwrap());
    let subpairs = [1, 2].map(|class| Subpair { ends: [0, 1], class, today: None });
    network.route_choice = Some(RouteChoice {
        subpairs: Arc::new([([0, 1], subpairs.into())].into()),
        class_costs: Arc::new(vec![vec![-1.0, 0.0], vec![5.0, 0.0]]),
        terminal_times: vec![0.5, 0.25],
    });
    let flows = vec![400.0, 0.0];
    network.background = Some(Background { share: 0.2, demand: 1000.0, all_flows: flows.clone(), flows });
    let model =
        Model::new(&network, &Demand::from_flows([("a", "b", 1000.0)]).unwrap(), &Limits::default()).unwrap();
    let today = model.equilibrium(1.0, 1e-12, None).unwrap();
    // Each class has 400 trips. The second all go south, and x of the first go north: 13 + x / 100 = 18 - x / 100.
    let near = |found: f64, right: f64| assert!((found - right).abs() < 1e-6, "{found} {right}");
    today.answer.link_flows.iter().zip([650.0, 550.0]).for_each(|(&flow, right)| near(flow, right));
    near(today.pair_times[0], (250.0 * 16.5 + 550.0 * 15.5) / 800.0 + 0.75);
    near(today.answer.pairs[0].flow(), 1000.0);
}

const SIDE: u32 = 5;
const CLASSES: usize = 4;
/// Each row of the grid is a zone.
const ZONES: u32 = SIDE;

/// A grid with one area, as a fit leaves it.
fn fitted_grid(random: &mut Xoshiro256Plus) -> (Network, Demand) {
    let mut network = Network::default();
    let across = (0..SIDE * SIDE).filter(|node| (node + 1) % SIDE > 0).map(|node| [node, node + 1]);
    for [a, b] in
        across.chain((SIDE..SIDE * SIDE).map(|node| [node - SIDE, node])).flat_map(|[a, b]| [[a, b], [b, a]])
    {
        let link = Link::new(
            network.links().len(),
            a as usize,
            b as usize,
            random.gen_range(200.0..600.0),
            random.gen_range(0.5..2.0),
        );
        network.add_link(Link { b: random.gen_range(0.0..1.0), power: 3.0, ..link }).unwrap();
    }
    let links = network.links().len();
    network.add_area(0..links / 2, AreaDelay::new(0.3, 6.0, 8000.0)).unwrap();
    (0..ZONES).for_each(|zone| network.add_zone(zone as usize, (zone * SIDE) as usize).unwrap());
    let pairs = || (0..ZONES * ZONES).map(|cell| [cell / ZONES, cell % ZONES]).filter(|[a, b]| a != b);
    let mut subpair = |zones: [u32; 2], class| {
        let ends = zones.map(|zone| {
            network.node_index(&((zone * SIDE + random.gen_range(0..SIDE)) as usize).into()).unwrap()
        });
        Subpair { ends, class, today: None }
    };
    let subpairs: BTreeMap<_, Vec<_>> =
        pairs().map(|zones| (zones, [1, 2, 3, 4].map(|class| subpair(zones, class)).into())).collect();
    let mut costs =
        || network.links().iter().map(|link| link.free_flow_time * random.gen_range(-0.6..0.8)).collect();
    let class_costs = Arc::new((0..CLASSES).map(|_| costs()).collect());
    network.route_choice = Some(RouteChoice {
        subpairs: Arc::new(subpairs),
        class_costs,
        terminal_times: vec![0.4; ZONES as usize],
    });
    let demand =
        Demand::from_flows(pairs().map(|[a, b]| (a as usize, b as usize, random.gen_range(50.0..150.0))))
            .unwrap();
    let flows = (0..links).map(|_| random.gen_range(0.0..100.0)).collect();
    network.background =
        Some(Background { share: 0.3, demand: demand.total(), flows, all_flows: Vec::new() });

    let model = Model::new(&network, &demand, &Limits::default()).unwrap();
    let today = model.equilibrium(1.0, 1e-10, None).unwrap();
    network.route_choice = model.route_choice_at(&today);
    network
        .background
        .iter_mut()
        .for_each(|background| background.all_flows.clone_from(&today.answer.link_flows));
    (network, demand)
}

/// From `origin`, by Bellman and Ford.
fn least_costs(network: &Network, costs: &[f64], origin: u32) -> Vec<f64> {
    let mut least = vec![f64::INFINITY; network.nodes.len()];
    least[origin as usize] = 0.0;
    for _ in 0..network.nodes.len() {
        for (&[tail, head], cost) in network.ends.iter().zip(costs) {
            least[head as usize] = least[head as usize].min(least[tail as usize] + cost);
        }
    }
    least
}

/// The objective at the routes of `answer`, which must be feasible, against the Lagrangian bound at its prices. Each pair
/// accepts `ratio` times its time today.
fn proven_gap(model: &Model, answer: &Answer, ratio: f64) -> f64 {
    let (network, subpairs) = (model.network, model.subpairs.as_ref().unwrap());
    let (choice, background) = (network.route_choice.as_ref().unwrap(), network.background.as_ref().unwrap());
    let routed_share = 1.0 - background.share;
    let mut routed = vec![0.0; network.links().len()];
    let all_routes = || answer.pairs.iter().flat_map(|pair| &pair.routes);
    all_routes().for_each(|route| route.links.iter().for_each(|&link| routed[link as usize] += route.flow));
    let level = (answer.link_flows[0] - routed[0]) / background.flows[0];
    let fixed = Vec::from_iter(background.flows.iter().map(|flow| level * flow));
    let load = |flows: &[f64]| network.area_loads(flows)[0];
    let (area, total) = (network.areas[0], Vec::from_iter(routed.iter().zip(&fixed).map(|(a, b)| a + b)));
    let area_integral =
        |load: f64| area.b * area.scale / (area.power + 1.0) * (load / area.scale).powf(area.power + 1.0);
    let area_delay = area.b * (load(&total) / area.scale).powf(area.power);
    let mut upper = area_integral(load(&total)) - area_integral(load(&fixed));
    let mut lower = upper - area_delay * load(&routed);
    let mut costs = Vec::new();
    for (index, link) in network.links().iter().enumerate() {
        assert!(
            (total[index] - answer.link_flows[index]).abs() < 1e-6 && total[index] <= link.capacity + 1e-6
        );
        let integral =
            |flow: f64| link.free_flow_time * flow * (1.0 + link.b / 4.0 * (flow / link.capacity).powi(3));
        let (time, price) = (
            link.free_flow_time * (1.0 + link.b * (total[index] / link.capacity).powi(3)),
            answer.delays[index],
        );
        let own = integral(total[index]) - integral(fixed[index]);
        upper += own;
        lower += own - time * routed[index] - price * (link.capacity - fixed[index]);
        costs
            .push(time + price + network.link_areas[index].map_or(0.0, |_| link.free_flow_time * area_delay));
    }
    let mut room = Vec::from_iter(model.zone_caps.iter().map(|caps| caps.map(|cap| routed_share * cap)));
    lower -= room
        .as_flattened()
        .iter()
        .zip(answer.zone_prices.as_flattened())
        .map(|(cap, price)| cap * price)
        .sum::<f64>();
    for (index, each) in (0..).zip(subpairs.iter()) {
        let (pair, ends) = (model.pairs[each.pair as usize], each.ends.map(|end| end - ZONES));
        let own = choice.subpairs[&pair.ends()]
            .iter()
            .find(|own| (own.ends, own.class) == (ends, each.class))
            .unwrap();
        let ([time, cost], added) = (own.today.unwrap(), &choice.class_costs[usize::from(own.class) - 1]);
        let (accepted, potential) = (cost + (ratio - 1.0) * time, routed_share * pair.potential / 4.0);
        let mut flow = 0.0;
        for route in all_routes().filter(|route| route.subpair == index) {
            let follow = |at: u32, &link: &u32| {
                Some(network.ends[link as usize]).filter(|ends| ends[0] == at).map(|ends| ends[1])
            };
            assert_eq!(route.links.iter().try_fold(ends[0], follow), Some(ends[1]));
            upper +=
                route.flow * (route.links.iter().map(|&link| added[link as usize]).sum::<f64>() - accepted);
            flow += route.flow;
        }
        assert!(flow <= potential + 1e-9);
        let least =
            least_costs(network, &Vec::from_iter(costs.iter().zip(added).map(|(a, b)| a + b)), ends[0]);
        let mut cost = least[ends[1] as usize];
        for (side, zone) in pair.ends().into_iter().enumerate() {
            room[zone as usize][side] -= flow;
            cost += answer.zone_prices[zone as usize][side];
        }
        lower += potential * (cost - accepted).min(0.0);
    }
    assert!(room.as_flattened().iter().all(|&left| left > -1e-6));
    assert!((upper / answer.objective - 1.0).abs() < 1e-6, "{upper} {}", answer.objective);
    (upper - lower) / lower.abs()
}

#[test]
fn an_independent_bound_accepts_every_answer() {
    let mut with_prices = 0;
    for seed in 0..40 {
        let mut random = Xoshiro256Plus::seed_from_u64(seed);
        let (network, demand) = fitted_grid(&mut random);
        let model = Model::new(&network, &demand, &Limits::default()).unwrap();
        let ratio = random.gen_range(0.95..2.0);
        let subpairs = &network.route_choice.as_ref().unwrap().subpairs;
        let today = |ends| subpairs[&ends].iter().map(|each| each.today.unwrap()[0]).sum::<f64>() / 4.0;
        let alphas =
            model.pairs.iter().map(|pair| ratio * today(pair.ends()) / pair.free_flow_time).collect();
        let solution = model.solve_at(alphas, &Settings { gap: 1e-8, ..Settings::default() }, None).unwrap();
        let gap = proven_gap(&model, &solution.answer, ratio);
        assert!(solution.status() == Status::Converged && (-1e-9..1e-6).contains(&gap), "seed {seed}: {gap}");
        assert!(solution.zones().all(|zone| zone.production <= zone.production_cap + 1e-6));
        with_prices += usize::from(solution.bottlenecks().iter().any(|link| link.delay > 0.0));
    }
    assert!(with_prices >= 10, "{with_prices}");
}
