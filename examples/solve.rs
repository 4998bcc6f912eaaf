//! Solves the paper's grid at several alphas, and names the links that fill.
//!
//!     cargo run --example solve

use alphamax::solver::Settings;
use alphamax::{Alphas, Demand, Model, Network};

const GRID: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/data/grid");

fn main() -> alphamax::Result<()> {
    let network = Network::read(format!("{GRID}/grid_net.tntp"))?;
    let demand = Demand::read(format!("{GRID}/grid_trips.tntp"))?;
    let model = Model::new(&network, &demand, &Default::default())?;
    let mut settings = Settings::default();
    settings.gap = 1e-10;

    for alpha in [1.05, 1.1, 1.5, 2.0] {
        let solution = model.solve(&Alphas::uniform(alpha)?, &settings)?;
        let full = solution.links().filter(|each| each.flow > 0.9999 * each.link.capacity);
        let full: Vec<&str> = full.map(|each| each.link.id.as_str()).collect();
        println!("alpha {alpha:.2}: capacity {:.2}, full links {}", solution.capacity(), full.join(" "));
    }
    println!("physical:   capacity {:.2}", model.physical(&settings)?.capacity());
    Ok(())
}
