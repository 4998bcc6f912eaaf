//! Prints Tables 3, 4 and 5 of Zang, Xu, Chen and Yang (2021) from live solves of their grid.
//!
//! `cargo run --example paper_tables`

use alphamax::capacity::{Limits, Measure};
use alphamax::solver::{Method, Settings};
use alphamax::{Alphas, Demand, Model, Network, Result, Solution};

fn main() -> Result<()> {
    let grid = concat!(env!("CARGO_MANIFEST_DIR"), "/data/grid");
    let network = Network::read(format!("{grid}/grid_net.tntp"))?;
    let demand = Demand::read(format!("{grid}/grid_trips.tntp"))?;
    let model = Model::new(&network, &demand, &Limits::default())?;
    let mut settings = Settings::default();
    settings.gap = 1e-12;
    full_links(&model, &settings)?;
    tolls(&model, &settings)?;
    hard_and_soft(&model, &settings)
}

fn full_links(model: &Model, settings: &Settings) -> Result<()> {
    println!("Table 3. Full links\n\n{:<10} {:>8}  Full links", "", "Capacity");
    let print = |name: &str, solution: &Solution| {
        let full: Vec<&str> =
            solution.links().filter(|each| each.is_full()).map(|each| each.link.id.as_str()).collect();
        println!("{name:<10} {:>8.2}  {}", solution.capacity(), full.join(", "));
    };
    for measure in [Measure::Reserve, Measure::Ultimate(0.75)] {
        print(measure.name(), &model.measure(measure, settings)?.solution);
    }
    for alpha in [1.5, 2.0] {
        print(&format!("alpha {alpha}"), &model.solve(&Alphas::uniform(alpha)?, settings)?);
    }
    Ok(())
}

fn tolls(model: &Model, settings: &Settings) -> Result<()> {
    println!("\nTable 4. Tolls on links 3, 5 and 7, at alpha 1.5\n");
    for percent in (0..=150).step_by(10) {
        let charged = model.clone().with_toll([3, 5, 7], f64::from(percent) / 100.0)?;
        let solution = charged.solve(&Alphas::uniform(1.5)?, settings)?;
        if percent == 0 {
            let names: String =
                solution.pairs().map(|pair| format!("{:>4}-{}", pair.origin, pair.destination)).collect();
            println!("Toll{names}  Capacity");
        }
        let flows: String = solution.pairs().map(|pair| format!("{:>6.0}", pair.flow)).collect();
        println!("{percent:>3}%{flows}{:>10.0}", solution.capacity());
    }
    Ok(())
}

fn hard_and_soft(model: &Model, settings: &Settings) -> Result<()> {
    let mut soft_settings = settings.clone();
    soft_settings.method = Method::Paper;
    let alphas = Alphas::uniform(1.5)?;
    let (hard, soft) = (model.solve(&alphas, settings)?, model.solve(&alphas, &soft_settings)?);
    println!(
        "\nTable 5. Hard caps and soft penalties, at alpha 1.5\n\n{:<9}{:>8}{:>8}{:>8}",
        "", "Hard", "Soft", "Error"
    );
    let print = |name: String, hard: f64, soft: f64| {
        let error =
            if hard < 0.005 { "-".to_owned() } else { format!("{:.2}%", 100.0 * (hard - soft).abs() / hard) };
        println!("{name:<9}{hard:>8.2}{soft:>8.2}{error:>8}");
    };
    for (hard, soft) in hard.links().zip(soft.links()) {
        print(format!("Link {}", hard.link.id), hard.flow, soft.flow);
    }
    for (hard, soft) in hard.pairs().zip(soft.pairs()) {
        print(format!("Pair {}-{}", hard.origin, hard.destination), hard.flow, soft.flow);
    }
    Ok(())
}
