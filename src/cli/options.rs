//! Flags that several commands share.

use std::path::PathBuf;

use alphamax::capacity::{Limits, Reference};
use alphamax::solver::{Method, Settings};
use alphamax::{CancelToken, Demand, DemandOptions, Model, Network, Observer, Progress, Result};

use super::stop::TimeLimit;

/// A network and its demand.
#[derive(clap::Args)]
pub struct Inputs {
    /// A TNTP network file, a GMNS folder, a table or a map layer of links, or a study file
    #[arg(long, value_name = "PATH")]
    network: PathBuf,
    /// A key of a study's network table, as in centroids=1-267 or turns=true. It may be given more than once
    #[cfg(feature = "data")]
    #[arg(long, value_name = "KEY=VALUE")]
    network_setting: Vec<String>,
    /// Current demand: a TNTP trip table, a long or square table, an OMX file, or a matrix of Visum or Emme
    #[arg(long, value_name = "PATH")]
    demand: PathBuf,
    /// A table, sheet or column of the demand file. Give several to add them, as in --matrix cars --matrix lorries=2.5
    #[arg(long, value_name = "NAME[=FACTOR]")]
    matrix: Vec<String>,
    /// The lookup of an OMX file that holds the zones' ids
    #[arg(long, value_name = "NAME")]
    lookup: Option<String>,
    /// The demand's columns, if they are not recognised
    #[arg(long, value_name = "ORIGIN,DESTINATION[,FLOW]", value_parser = columns)]
    demand_columns: Option<[Option<String>; 3]>,
    /// Multiply the demand by this
    #[arg(long, value_name = "X", default_value_t = 1.0)]
    demand_scale: f64,
    /// Multiply these links' times by 1 + TOLL, as in 3,5,7=0.8. It may be given more than once
    #[arg(long, value_name = "LINKS=TOLL", value_parser = toll)]
    toll: Vec<Toll>,
    /// How to read text that is not Unicode, such as gbk; by default windows-1252
    #[arg(long, value_name = "NAME")]
    encoding: Option<alphamax::Encoding>,
}

#[derive(Clone)]
struct Toll(Vec<String>, f64);

fn toll(text: &str) -> std::result::Result<Toll, &'static str> {
    let parsed = text.rsplit_once('=').and_then(|(links, toll)| {
        let links: Vec<String> = links.split(',').map(|link| link.trim().to_owned()).collect();
        Some(Toll(links, toll.trim().parse().ok()?)).filter(|Toll(links, _)| !links.contains(&String::new()))
    });
    parsed.ok_or("write the links, then = and the toll as a share of their time, as in 3,5,7=0.8")
}

fn columns(text: &str) -> std::result::Result<[Option<String>; 3], &'static str> {
    let mut names = text.split(',').map(|name| name.trim().to_owned());
    let columns = [(); 3].map(|()| names.next());
    let is_whole = columns[1].is_some() && names.next().is_none();
    is_whole.then_some(columns).ok_or("name two or three columns, as in from_taz,to_taz,cars")
}

impl Inputs {
    #[cfg(feature = "data")]
    fn read_network(&self) -> Result<Network> {
        let encoding = self.encoding.map(|encoding| format!("encoding={encoding}"));
        Network::read_with_settings(
            &self.network,
            &Vec::from_iter(encoding.iter().chain(&self.network_setting)),
        )
    }

    #[cfg(not(feature = "data"))]
    fn read_network(&self) -> Result<Network> {
        Network::read_as(&self.network, self.encoding.unwrap_or_default())
    }

    fn read_demand(&self) -> Result<Demand> {
        let with_factor = |text: &String| {
            let split = text
                .rsplit_once('=')
                .and_then(|(name, factor)| Some((name.to_owned(), factor.parse().ok()?)));
            split.unwrap_or((text.clone(), 1.0))
        };
        let mut options = DemandOptions::default();
        options.encoding = self.encoding.unwrap_or_default();
        options.matrices = self.matrix.iter().map(with_factor).collect();
        options.lookup = self.lookup.clone();
        [options.origin_column, options.destination_column, options.flow_column] =
            self.demand_columns.clone().unwrap_or_default();
        Demand::read_with(&self.demand, &options)?.scaled(self.demand_scale)
    }

    /// Reads the files, and gives `job` their model.
    pub fn with_model<T>(
        &self,
        limits: &Limits,
        observer: Observer,
        token: &CancelToken,
        job: impl FnOnce(&Model) -> Result<T>,
    ) -> Result<T> {
        observer(Progress::Stage("Reading the network and the demand"));
        let (network, demand) = rayon::join(|| self.read_network(), || self.read_demand());
        let (mut network, demand) = (network?, demand?);
        network.add_external_zones(&demand);
        let mut model = Model::new(&network, &demand, limits)?.observed(observer).cancellable(token);
        for Toll(links, toll) in &self.toll {
            model = model.with_toll(links.iter().map(String::as_str), *toll)?;
        }
        observer(Progress::Stage("Solving"));
        job(&model)
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "How far demand may grow")]
pub struct Growth {
    /// A pair's potential demand, as a multiple of its current demand
    #[arg(long, value_name = "X", default_value_t = Limits::default().potential_factor)]
    potential_factor: f64,
    /// Potential demand outright, for the pairs in this demand file
    #[arg(long, value_name = "PATH")]
    potential_file: Option<PathBuf>,
    /// The caps on a zone's departures and arrivals, as a multiple of today's
    #[arg(long, value_name = "X", default_value_t = Limits::default().zone_factor)]
    zone_factor: f64,
    /// Caps outright, for the zones in this CSV file of zone, production_cap and attraction_cap
    #[arg(long, value_name = "CSV")]
    zone_caps_file: Option<PathBuf>,
}

impl Growth {
    pub fn limits(&self) -> Result<Limits> {
        let mut limits = Limits::default();
        limits.potential_factor = self.potential_factor;
        limits.zone_factor = self.zone_factor;
        self.potential_file.iter().try_for_each(|path| limits.read_potential(path))?;
        self.zone_caps_file.iter().try_for_each(|path| limits.read_zone_caps(path))?;
        Ok(limits)
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "When to stop")]
pub struct Stopping {
    /// Stop when the answer is proven to this relative accuracy
    #[arg(long, default_value = "1e-6")]
    gap: f64,
    /// Give up after this many iterations, with exit code 3
    #[arg(long, value_name = "N", default_value_t = Settings::default().max_iterations)]
    max_iterations: usize,
    #[command(flatten)]
    pub time_limit: TimeLimit,
}

impl Stopping {
    pub fn settings(&self) -> Settings {
        let mut settings = Settings::default();
        settings.gap = self.gap;
        settings.max_iterations = self.max_iterations;
        settings
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Variants of the model")]
pub struct Variant {
    /// The time that alpha multiplies
    #[arg(long, value_enum, value_name = "TIME", default_value = "free-flow")]
    relative_to: ReferenceName,
    /// Add the paper's entropy term, which makes the pairs' flows unique. Larger is weaker
    #[arg(long, value_name = "GAMMA")]
    entropy: Option<f64>,
    /// How the caps are kept
    #[arg(long, value_enum, default_value = "exact")]
    method: MethodName,
    /// For --method paper: how sharply a penalty grows, for each unit of flow
    #[arg(long, default_value_t = Settings::default().theta)]
    theta: f64,
    /// For --method paper: the share of each Newton step that is taken
    #[arg(long, default_value_t = Settings::default().step)]
    step: f64,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum ReferenceName {
    /// The quickest time on the empty network
    FreeFlow,
    /// The time in today's user equilibrium
    #[value(alias = "equilibrium")]
    Today,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum MethodName {
    /// Every cap is met, and has a price
    Exact,
    /// The paper's soft penalties
    Paper,
}

impl Variant {
    pub fn reference(&self) -> Reference {
        match self.relative_to {
            ReferenceName::FreeFlow => Reference::FreeFlow,
            ReferenceName::Today => Reference::Today,
        }
    }

    pub fn settings(&self, stopping: &Stopping) -> Settings {
        let mut settings = stopping.settings();
        settings.entropy = self.entropy;
        settings.theta = self.theta;
        settings.step = self.step;
        settings.method = match self.method {
            MethodName::Exact => Method::Exact,
            MethodName::Paper => Method::Paper,
        };
        settings
    }
}
