//! Seeded small networks. Each answer is proved here afresh, by Bellman-Ford and brute force.

use std::collections::{HashMap, VecDeque};

use alphamax::capacity::{Limits, Measure, Reference};
use alphamax::network::{AreaDelay, DelayFunction, Link};
use alphamax::solver::{Method, Settings, Status};
use alphamax::{Alphas, Demand, Model, Network, Solution};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256Plus;

const GAP: f64 = 1e-7;

pub struct Town {
    pub network: Network,
    pub demand: Demand,
    pub alphas: Alphas,
    pub limits: Limits,
    nodes: usize,
    /// Routes may not pass through the nodes below this.
    first_through: usize,
    /// Each with its links.
    areas: Vec<(AreaDelay, Vec<usize>)>,
    /// By three nodes: the penalty, which is infinite for a ban.
    turns: HashMap<[usize; 3], f64>,
}

/// It has parallel links, loops, zero times, closed and unlimited links, and assorted BPR values.
pub fn town(seed: u64) -> Town {
    let mut random = Xoshiro256Plus::seed_from_u64(seed);
    let nodes = random.gen_range(4..16);
    let zones = random.gen_range(2..=nodes.min(7));
    let first_through = if random.gen_bool(0.4) { zones } else { 0 };
    let mut ends: Vec<[usize; 2]> = (0..nodes).map(|node| [node, (node + 1) % nodes]).collect();
    ends.extend((0..random.gen_range(nodes..4 * nodes)).map(|_| [0; 2].map(|_| random.gen_range(0..nodes))));
    let mut network = Network::default();
    for (id, [from, to]) in ends.into_iter().enumerate() {
        let mut link =
            Link::new(id, from, to, random.gen_range(20.0..600.0), f64::from(random.gen_range(1..12)) / 2.0);
        match random.gen_range(0..16) {
            // The first link stays plain, so that one pair can always travel.
            _ if id == 0 => {}
            0 if from != 0 => link.free_flow_time = 0.0,
            1 => link.b = 0.0,
            2 => link.capacity = f64::INFINITY,
            3 => link.capacity = 0.0,
            4..8 => {
                (link.b, link.power) =
                    (random.gen_range(0.1..2.0), [0.5, 1.0, 1.5, 2.0, 5.3][random.gen_range(0..5)])
            }
            _ => {}
        }
        network.add_link(link).unwrap();
    }
    (0..zones).for_each(|zone| network.add_zone(zone, zone).unwrap());
    (0..first_through).for_each(|node| network.bar_through_traffic(node));

    let (mut flows, mut alphas) =
        (Vec::new(), Alphas::uniform([1.02, 1.3, 2.0, 8.0][seed as usize % 4]).unwrap());
    for (origin, destination) in (0..zones * zones).map(|cell| (cell / zones, cell % zones)) {
        if (origin, destination) == (0, 1) || random.gen_bool(0.7) {
            flows.push((origin, destination, random.gen_range(1.0..250.0)));
        }
        if !seed.is_multiple_of(3) {
            alphas.set(origin, destination, 1.0 + random.gen_range(0.0_f64..1.6).powi(3)).unwrap();
        }
    }
    let mut limits = Limits::default();
    limits.zone_factor = random.gen_range(0.8..2.5);
    Town {
        network,
        demand: Demand::from_flows(flows).unwrap(),
        alphas,
        limits,
        nodes,
        first_through,
        areas: Vec::new(),
        turns: HashMap::new(),
    }
}

/// A grid of streets that its demand overfills, with some closed and some unlimited. It has enough links for the
/// solver to use continuation and a working set.
fn crowded_grid(seed: u64) -> Town {
    let mut random = Xoshiro256Plus::seed_from_u64(seed);
    let (side, zones) = (9, 12);
    let nodes = side * side;
    // The zones are the first nodes, so the nodes are scattered over the grid.
    let node = |row: usize, column: usize| (row * side + column) * 31 % nodes;
    let mut network = Network::default();
    for (a, b) in (0..side).flat_map(|a| (1..side).map(move |b| (a, b))) {
        for [one, other] in [[node(a, b - 1), node(a, b)], [node(b - 1, a), node(b, a)]] {
            for (from, to) in [(one, other), (other, one)] {
                let capacity = match random.gen_range(0..40) {
                    0 => 0.0,
                    1 => f64::INFINITY,
                    _ => random.gen_range(100.0..900.0),
                };
                let link = Link::new(network.links().len(), from, to, capacity, random.gen_range(0.5..2.0));
                network.add_link(link).unwrap();
            }
        }
    }
    (0..zones).for_each(|zone| network.add_zone(zone, zone).unwrap());
    let pairs = (0..zones * zones).map(|cell| (cell / zones, cell % zones));
    let flows = pairs.map(|(origin, destination)| (origin, destination, random.gen_range(1.0..150.0)));
    Town {
        network,
        demand: Demand::from_flows(flows).unwrap(),
        alphas: Alphas::uniform(30.0).unwrap(),
        limits: Limits::default(),
        nodes,
        first_through: 0,
        areas: Vec::new(),
        turns: HashMap::new(),
    }
}

/// Most links are in one of three areas.
fn town_with_areas(seed: u64) -> Town {
    let mut town = town(seed);
    let mut random = Xoshiro256Plus::seed_from_u64(!seed);
    let area_of: Vec<usize> = town.network.links().iter().map(|_| random.gen_range(0..4)).collect();
    for area in 0..3 {
        let power = [1.0, 2.5, 6.0, 10.0][random.gen_range(0..4)];
        let delay = AreaDelay::new(random.gen_range(0.0..2.0), power, random.gen_range(300.0..4000.0));
        let links: Vec<usize> = (0..area_of.len()).filter(|&link| area_of[link] == area).collect();
        town.network.add_area(links.iter().copied(), delay).unwrap();
        town.areas.push((delay, links));
    }
    town
}

/// Each link has any of the delay functions, and a third of the turns are banned or take time.
fn town_with_turns(seed: u64) -> Town {
    let mut town = if seed.is_multiple_of(4) { town_with_areas(seed) } else { town(seed) };
    let mut random = Xoshiro256Plus::seed_from_u64(seed.rotate_left(32));
    let links = town.network.links().to_vec();
    let mut network = Network::default();
    for mut link in links.iter().cloned() {
        link.function = match random.gen_range(0..3) {
            0 => DelayFunction::Bpr,
            1 => DelayFunction::Conical { alpha: random.gen_range(1.2..10.0) },
            _ => DelayFunction::Akcelik {
                j: random.gen_range(0.1..1.6),
                hours: 0.5,
                km: link.free_flow_time / 2.0,
            },
        };
        network.add_link(link).unwrap();
    }
    town.network.zones().for_each(|zone| network.add_zone(zone.clone(), zone.as_str()).unwrap());
    (0..town.first_through).for_each(|node| network.bar_through_traffic(node));
    town.areas.iter().for_each(|(delay, links)| network.add_area(links.iter().copied(), *delay).unwrap());
    for (from, to) in links.iter().flat_map(|from| links.iter().map(move |to| (from, to))) {
        if from.to == to.from && random.gen_bool(0.33) {
            let nodes = [&from.from, &from.to, &to.to].map(number);
            let penalty = if random.gen_bool(0.6) { f64::INFINITY } else { random.gen_range(0.0..3.0) };
            network.add_turn(nodes[0], nodes[1], nodes[2], penalty).unwrap();
            town.turns.insert(nodes, penalty);
        }
    }
    Town { network, ..town }
}

/// The integral of a link's time from no flow, by the published formulas.
fn integral_of(link: &Link, flow: f64) -> f64 {
    let (time, capacity) = (link.free_flow_time, link.capacity);
    if flow <= 0.0 || capacity.is_infinite() {
        return time * flow;
    }
    let x = flow / capacity;
    // Of sqrt(u^2 + m), from `from` to `from + x`.
    let of_root = |from: f64, m: f64| {
        let at = |u: f64| (u * (u * u + m).sqrt() + m * (u / m.sqrt()).asinh()) / 2.0;
        at(from + x) - at(from)
    };
    match link.function {
        DelayFunction::Conical { alpha } => {
            let beta = (2.0 * alpha - 1.0) / (2.0 * alpha - 2.0);
            time * capacity
                * ((2.0 - beta) * x + alpha * (of_root(-1.0, (beta / alpha).powi(2)) + x * x / 2.0 - x))
        }
        DelayFunction::Akcelik { j, hours, km } => {
            let shift = 1.0 - 4.0 * j / (capacity * hours);
            time * flow
                + 15.0 * km * hours * capacity * (of_root(-shift, 1.0 - shift * shift) + x * x / 2.0 - x)
        }
        _ => time * flow * (1.0 + link.b * x.powf(link.power) / (link.power + 1.0)),
    }
}

fn number(id: impl ToString) -> usize {
    id.to_string().parse().unwrap()
}

/// The least of a convex function between 0 and `high`.
fn least_on(mut high: f64, value: impl Fn(f64) -> f64) -> f64 {
    let mut low = 0.0;
    for _ in 0..120 {
        let third = (high - low) / 3.0;
        if value(low + third) < value(high - third) { high -= third } else { low += third }
    }
    value(low)
}

impl Town {
    pub fn model(&self) -> Model<'_> {
        Model::new(&self.network, &self.demand, &self.limits).unwrap()
    }

    fn penalty(&self, from: &Link, to: &Link) -> f64 {
        self.turns.get(&[&from.from, &from.to, &to.to].map(number)).copied().unwrap_or(0.0)
    }

    /// By node. It labels links, so that it can heed the turns. Their penalties count if `timed`.
    fn least_costs(&self, origin: usize, costs: &[f64], timed: bool) -> Vec<f64> {
        let links = self.network.links();
        let ends: Vec<[usize; 2]> = links.iter().map(|link| [&link.from, &link.to].map(number)).collect();
        let mut leaving = vec![Vec::new(); self.nodes];
        (0..links.len())
            .filter(|&link| links[link].capacity > 0.0)
            .for_each(|link| leaving[ends[link][0]].push(link));
        let mut pending: VecDeque<(usize, f64)> =
            leaving[origin].iter().map(|&link| (link, costs[link])).collect();
        let mut of_links = vec![f64::INFINITY; links.len()];
        let mut least = vec![f64::INFINITY; self.nodes];
        least[origin] = 0.0;
        while let Some((link, cost)) = pending.pop_front() {
            let head = ends[link][1];
            if cost < of_links[link] {
                (of_links[link], least[head]) = (cost, least[head].min(cost));
                for &next in leaving[head].iter().filter(|_| head >= self.first_through) {
                    let penalty = Some(self.penalty(&links[link], &links[next]))
                        .filter(|time| timed || time.is_infinite());
                    pending.push_back((next, cost + penalty.unwrap_or(0.0) + costs[next]));
                }
            }
        }
        least
    }

    /// Checks that the routes join up and meet every cap, and gives each link's flow.
    fn check_caps(&self, solution: &Solution) -> Vec<f64> {
        let (mut flows, mut used) = (vec![0.0; self.network.links().len()], HashMap::<_, f64>::new());
        for path in solution.paths() {
            let (origin, destination) = (number(path.origin), number(path.destination));
            let mut node = origin;
            for (step, link) in path.links().enumerate() {
                assert!(number(&link.from) == node && (step == 0 || node >= self.first_through));
                flows[number(&link.id)] += path.flow;
                node = number(&link.to);
            }
            assert!(node == destination && path.flow > 0.0);
            for key in [(Some(origin), Some(destination)), (Some(origin), None), (None, Some(destination))] {
                *used.entry(key).or_default() += path.flow;
            }
        }
        let within = |flow: f64, cap: f64| flow <= cap * (1.0 + 1e-12);
        for ((origin, destination), flow) in used {
            let is_in = |wanted: Option<usize>, zone| wanted.is_none_or(|wanted| wanted == number(zone));
            let pairs = solution
                .pairs()
                .filter(|pair| is_in(origin, pair.origin) && is_in(destination, pair.destination));
            let factor =
                if origin.is_some() && destination.is_some() { 2.0 } else { self.limits.zone_factor };
            assert!(within(flow, factor * pairs.map(|pair| pair.current).sum::<f64>()));
        }
        for (each, &flow) in solution.links().zip(&flows) {
            assert!(within(flow, each.link.capacity) && (flow - each.flow).abs() < 1e-9);
        }
        flows
    }

    /// The gap between the reported flows and the Lagrangian bound at the reported prices.
    pub fn proven_gap(&self, solution: &Solution) -> f64 {
        self.proven_gap_with(solution, None)
    }

    fn proven_gap_with(&self, solution: &Solution, gamma: Option<f64>) -> f64 {
        let flows = self.check_caps(solution);
        let timed = solution.pairs().all(|pair| pair.alpha.is_some());
        let integral = |link: &Link, flow: f64| if timed { integral_of(link, flow) } else { 0.0 };
        let links = self.network.links();
        let costs: Vec<f64> =
            solution.links().map(|each| each.delay + if timed { each.time } else { 0.0 }).collect();
        let mut upper: f64 = links.iter().zip(&flows).map(|(link, &flow)| integral(link, flow)).sum();
        for path in solution.paths() {
            let penalties: f64 =
                path.links().zip(path.links().skip(1)).map(|(from, to)| self.penalty(from, to)).sum();
            assert!(penalties.is_finite(), "a route makes a banned turn");
            upper += if timed { penalties * path.flow } else { 0.0 };
        }
        // Any split of a link's cost between the link and its area gives a bound.
        let mut own_costs = costs.clone();
        let mut lower = 0.0;
        for (AreaDelay { b, power, scale, .. }, members) in self.areas.iter().filter(|_| timed) {
            let load: f64 = members.iter().map(|&link| links[link].free_flow_time * flows[link]).sum();
            let integral = |load: f64| b * scale / (power + 1.0) * (load / scale).powf(power + 1.0);
            let price = b * (load / scale).powf(*power);
            members.iter().for_each(|&link| own_costs[link] -= links[link].free_flow_time * price);
            upper += integral(load);
            lower += least_on(1e5, |load| integral(load) - price * load);
        }
        let least_of = |link: &Link, cost: f64| {
            least_on(link.capacity.min(1e5), |flow| integral(link, flow) - cost * flow)
        };
        lower += links.iter().zip(&own_costs).map(|(link, &cost)| least_of(link, cost)).sum::<f64>();
        let zones: Vec<_> = solution.zones().collect();
        lower -= zones
            .iter()
            .map(|z| z.origin_price * z.production_cap + z.destination_price * z.attraction_cap)
            .sum::<f64>();
        let free_times: Vec<f64> = links.iter().map(|link| link.free_flow_time).collect();
        for pair in solution.pairs() {
            let (origin, destination) = (number(pair.origin), number(pair.destination));
            let limit = pair
                .alpha
                .map_or(1.0, |alpha| alpha * self.least_costs(origin, &free_times, true)[destination]);
            let cost = self.least_costs(origin, &costs, timed)[destination]
                + zones[origin].origin_price
                + zones[destination].destination_price;
            let entropy = |flow: f64| {
                gamma.filter(|_| flow > 0.0).map_or(0.0, |gamma| flow * (flow.ln() - 1.0) / gamma)
            };
            upper += entropy(pair.flow) - limit * pair.flow;
            lower += least_on(pair.potential, |flow| entropy(flow) + (cost - limit) * flow);
        }
        assert!((upper - solution.objective()).abs() <= 1e-9 * (1.0 + upper.abs()));
        (upper - lower) / lower.abs().max(1e-2)
    }
}

/// `ALPHAMAX_SEEDS=20` tries twenty times as many.
fn seeds(usual: u64) -> std::ops::Range<u64> {
    0..usual * std::env::var("ALPHAMAX_SEEDS").map_or(1, |times| times.parse().unwrap())
}

fn settings() -> Settings {
    let mut settings = Settings::default();
    settings.gap = GAP;
    settings
}

#[test]
fn every_answer_meets_every_cap_and_proves_its_gap() {
    for seed in seeds(400) {
        let town = town(seed);
        let model = town.model();
        let (solution, physical) =
            (model.solve(&town.alphas, &settings()).unwrap(), model.physical(&settings()).unwrap());
        for each in [&solution, &physical] {
            assert_eq!(each.status(), Status::Converged, "seed {seed}: gap {}", each.gap());
            assert!(town.proven_gap(each) <= 1.01 * GAP, "seed {seed}: {}", town.proven_gap(each));
        }
        assert!(solution.capacity() <= physical.capacity() * (1.0 + GAP), "seed {seed}");
    }
}

#[test]
fn nearly_linear_problems_prove_their_gap_whether_finished_or_not() {
    for seed in seeds(4) {
        let town = crowded_grid(seed);
        let model = town.model();
        let solve_both = |settings: &Settings| {
            [model.solve(&town.alphas, settings).unwrap(), model.physical(settings).unwrap()]
        };
        for each in solve_both(&settings()) {
            assert_eq!(each.status(), Status::Converged, "seed {seed}: gap {}", each.gap());
            assert!(town.proven_gap(&each) <= 1.01 * GAP, "seed {seed}: {}", town.proven_gap(&each));
        }
        // The iterations on the regularised problems count towards the limit.
        let mut few = settings();
        few.max_iterations = 3;
        for each in solve_both(&few) {
            assert_eq!((each.status(), each.iterations()), (Status::NotConverged, 3), "seed {seed}");
            assert!(town.proven_gap(&each) <= each.gap() * 1.001, "seed {seed}");
        }
    }
}

/// They are not nearly linear yet, and some need the work that stalls add.
#[test]
fn crowded_grids_converge_at_a_large_alpha() {
    for seed in seeds(24) {
        let town = crowded_grid(seed);
        let model = town.model();
        let solution = model.solve(&Alphas::uniform(10.0).unwrap(), &settings()).unwrap();
        assert!(town.proven_gap(&solution) <= 1.01 * GAP, "seed {seed}: gap {}", solution.gap());
    }
}

/// The solver stalls near a gap of 1e-6 on this one, and takes minutes to reach its limit of iterations.
#[test]
fn a_stalled_answer_at_a_very_large_alpha_states_its_true_gap() {
    let (town, mut settings) = (crowded_grid(1), settings());
    settings.max_iterations = 80;
    let model = town.model();
    let solution = model.solve(&Alphas::uniform(100.0).unwrap(), &settings).unwrap();
    assert!(town.proven_gap(&solution) <= solution.gap() * 1.001 && solution.gap() < 1e-4);
    assert_eq!(solution.status() == Status::NotConverged, solution.gap() > GAP);
}

#[test]
fn answers_with_turns_and_every_delay_function_prove_their_gap() {
    for seed in seeds(300) {
        let town = town_with_turns(seed);
        let model = town.model();
        for each in [model.solve(&town.alphas, &settings()).unwrap(), model.physical(&settings()).unwrap()] {
            assert_eq!(each.status(), Status::Converged, "seed {seed}: gap {}", each.gap());
            assert!(town.proven_gap(&each) <= 1.01 * GAP, "seed {seed}: {}", town.proven_gap(&each));
        }
    }
}

#[test]
fn answers_with_area_delay_prove_their_gap() {
    for seed in seeds(300) {
        let town = town_with_areas(seed);
        let model = town.model();
        let solution = model.solve(&town.alphas, &settings()).unwrap();
        assert_eq!(solution.status(), Status::Converged, "seed {seed}: gap {}", solution.gap());
        assert!(town.proven_gap(&solution) <= 1.01 * GAP, "seed {seed}: {}", town.proven_gap(&solution));
    }
}

#[test]
fn an_unfinished_answer_meets_every_cap_and_states_its_true_gap() {
    let mut unfinished = 0;
    for seed in 0..60 {
        let (town, mut settings) = (town(seed), settings());
        settings.max_iterations = 1;
        let model = town.model();
        let solution = model.solve(&town.alphas, &settings).unwrap();
        assert!(town.proven_gap(&solution) <= solution.gap() * 1.001 + 1e-9, "seed {seed}");
        assert_eq!(solution.status() == Status::NotConverged, solution.gap() > GAP);
        unfinished += usize::from(solution.status() == Status::NotConverged);
    }
    assert!(unfinished > 20);
}

#[test]
fn answers_with_entropy_prove_their_gap() {
    for seed in seeds(120) {
        let (town, mut settings) = (town(seed), settings());
        settings.entropy = Some([0.3, 5.0, 100.0, 1e4][seed as usize / 4 % 4]);
        let model = town.model();
        let solution = model.solve(&town.alphas, &settings).unwrap();
        assert_eq!(solution.status(), Status::Converged, "seed {seed}: gap {}", solution.gap());
        assert!(town.proven_gap_with(&solution, settings.entropy) <= 1.01 * GAP, "seed {seed}");
    }
}

#[test]
fn the_papers_method_ends_with_routes_and_demand_in_equilibrium() {
    for seed in seeds(40) {
        let (town, mut settings) = (town(seed), settings());
        (settings.method, settings.theta, settings.gap) = (Method::Paper, 0.2, 1e-9);
        let model = town.model();
        let solution = model.solve(&town.alphas, &settings).unwrap();
        assert_eq!(solution.status(), Status::Converged, "seed {seed}: gap {}", solution.gap());
        let penalty =
            |flow: f64, cap: f64| if flow > 0.0 { flow / cap * (0.2 * (flow - cap)).exp() } else { 0.0 };
        let costs: Vec<f64> =
            solution.links().map(|each| each.time + penalty(each.flow, each.link.capacity)).collect();
        let zones: Vec<_> = solution.zones().collect();
        let mut regret = 0.0;
        for pair in solution.pairs() {
            let (from, to) = (&zones[number(pair.origin)], &zones[number(pair.destination)]);
            let room = pair.alpha.unwrap() * pair.free_flow_time
                - penalty(from.production, from.production_cap)
                - penalty(to.attraction, to.attraction_cap);
            let least = town.least_costs(number(pair.origin), &costs, true)[number(pair.destination)];
            regret += room * (pair.potential - pair.flow) - least.min(room) * pair.potential;
        }
        regret += solution.links().zip(&costs).map(|(link, cost)| link.flow * cost).sum::<f64>();
        assert!(regret.abs() <= 2e-9 * solution.objective().abs() + 1e-9, "seed {seed}: {regret}");
    }
}

#[test]
fn an_assignment_puts_every_trip_on_a_quickest_route() {
    for (seed, town) in seeds(200).flat_map(|seed| [(seed, town(seed)), (seed, town_with_areas(seed))]) {
        let mut settings = settings();
        settings.gap = 1e-10;
        let model = town.model();
        let solution = model.assign(&Default::default(), &settings).unwrap();
        assert_eq!(solution.status(), Status::Converged, "seed {seed}: gap {}", solution.gap());
        let times: Vec<f64> = solution.links().map(|link| link.time).collect();
        let least = |pair: alphamax::capacity::PairFlow| {
            assert!((pair.flow - pair.current).abs() < 1e-9);
            pair.current * town.least_costs(number(pair.origin), &times, true)[number(pair.destination)]
        };
        let best: f64 = solution.pairs().map(least).sum();
        assert!((solution.vehicle_time() - best).abs() <= 1.01e-10 * best, "seed {seed}");
        let left_out = model.left_out();
        let total = solution.capacity() + left_out.same_zone.demand + left_out.no_route.demand;
        assert!((total - town.demand.total()).abs() < 1e-8, "seed {seed}");
    }
}

#[test]
fn warm_starts_end_where_cold_ones_do() {
    for seed in seeds(60) {
        let town = town(seed);
        let model = town.model();
        for point in model
            .sweep(&[1.0, 1.001, 1.1, 1.3, 2.0, 4.0, 50.0], Reference::FreeFlow, &settings())
            .unwrap()
            .points
        {
            let cold = model.solve(&Alphas::uniform(point.alpha).unwrap(), &settings()).unwrap();
            assert_eq!(
                (point.status, cold.status()),
                (Status::Converged, Status::Converged),
                "seed {seed} at {}",
                point.alpha
            );
            assert!(
                (point.objective - cold.objective()).abs() <= 1.01 * GAP * cold.objective().abs() + 1e-12,
                "seed {seed}"
            );
        }
    }
}

#[test]
fn the_classic_measures_fit_every_cap() {
    let mut measured = 0;
    for seed in seeds(24) {
        let mut town = town(seed);
        town.demand = town.demand.scaled(0.3).unwrap();
        town.limits.zone_factor += 1.0;
        let model = town.model();
        for measure in [Measure::Reserve, Measure::Ultimate(0.5), Measure::Practical(0.5)] {
            // Only reserve capacity can be endless.
            let Ok(found) = model.measure(measure, &Settings::default()) else {
                assert_eq!(measure, Measure::Reserve);
                continue;
            };
            assert_eq!(found.status(), Status::Converged, "seed {seed} {measure:?}");
            let worst = found.solution.links().map(|link| link.load()).fold(0.0, f64::max);
            assert_eq!(found.capacity.is_some(), worst <= 1.0 + 1e-6, "seed {seed} {measure:?}: {worst}");
            let fits = |zone: alphamax::capacity::ZoneFlow| {
                zone.production <= zone.production_cap + 1e-4 && zone.attraction <= zone.attraction_cap + 1e-4
            };
            assert!(
                measure == Measure::Reserve || found.solution.zones().all(fits),
                "seed {seed} {measure:?}"
            );
            measured += usize::from(found.capacity.is_some());
        }
    }
    assert!(measured > 50);
}
