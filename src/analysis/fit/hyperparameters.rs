//! Every value that the estimation assumes. They were chosen on the cities that `docs/fitting.md` names.
//!
//! A *deviation* is the standard deviation of the logarithm of a factor, under its prior.

use super::FitSettings;
use super::ridge::Prior;
use crate::Result;

pub(super) struct Hyperparameters {
    /// Each assigns the traffic, and then takes `steps` Gauss-Newton steps on each part of the objective. More change little.
    pub iterations: usize,
    pub steps: usize,
    /// The share of a step that is taken, since it holds the routes fixed.
    pub step_share: f64,
    /// Of the assignments. It leaves less error in a flow than one subpair is.
    pub gap: f64,

    /// With fewer classes of driver, one class's taste shows in a street's flow. Each costs a search.
    pub classes: usize,
    /// The nodes of each zone at which each class starts its trips.
    pub origins: usize,
    /// Subpairs for each link, and the most in all. Solving time is in proportion.
    pub subpairs_per_link: usize,
    pub max_subpairs: usize,
    /// The priors of how differently drivers see a link's time, and of how far they go by the fitted times and not the given ones.
    pub taste_deviation: Prior,
    pub fitted_weight: Prior,
    /// Of the factor by which all drivers favour a link whose passes were observed.
    pub preference_deviation: f64,
    /// A link's flow changes by about this power of that factor.
    pub route_elasticity: f64,
    /// Drivers come to avoid a link that is fuller than this in the model, since few are over a whole state's hours.
    pub usual_max_load: f64,

    /// The errors of a modelled log time: of a pair, of a link, and of one trip or pass about their typical one.
    pub pair_error: f64,
    pub link_error: f64,
    pub trip_error: f64,
    /// Of the factors on free-flow times for a road class, an area or a feature of a link.
    pub free_flow_deviation: f64,
    /// The same for the delay, and for whatever belongs to one observed link or one zone's connectors.
    pub delay_deviation: f64,
    pub own_deviation: f64,
    /// Of an observed link's own delay, which a queue from elsewhere can multiply.
    pub own_delay_deviation: f64,
    /// Of what only the data can show, such as the city's own factors.
    pub wide_deviation: f64,
    /// The priors' centres: an area's delay today and a full link's, over the free-flow time, and a terminal time in minutes.
    pub area_delay: f64,
    pub link_delay: f64,
    pub terminal_minutes: f64,
    /// The power of area delay: where the data cannot show it, the centre of its prior where they can, and the most that is
    /// fitted. Fitted cities have 7 or more, and a steeper one slows every solve.
    pub assumed_area_power: f64,
    pub area_power: f64,
    pub max_area_power: f64,
    /// The power of link delay, without and with observed links. It magnifies the error in a flow, so it is lower where
    /// flows are less sure. With observed links it is BPR's.
    pub link_powers: [f64; 2],
    /// These two are the study's, if it gives them.
    pub given_power: Option<f64>,
    pub link_share: Option<f64>,

    /// The error of a modelled flow that is the mean count, as a share of it. Its variance is linear in the flow.
    pub count_error: f64,
    /// Of the factor on a zone's trips, and of the power of its streets over its trips.
    pub zone_deviation: f64,
    /// The prior's centre for a gateway's flow, as a share of its capacity.
    pub gateway_load: f64,
    /// Its trips are to zones that weigh 1/e less for each so many kilometres.
    pub gateway_km: f64,
    /// What a background of all traffic would cost, in squared standard errors for each site. It keeps traffic in the pairs,
    /// which respond to a scheme, unless the counts say otherwise.
    pub background_penalty: f64,
}

impl Hyperparameters {
    pub fn checked(settings: &FitSettings) -> Result<Self> {
        settings.check()?;
        Ok(Self {
            iterations: 8,
            steps: 3,
            step_share: 0.6,
            gap: 1e-4,
            classes: 8,
            origins: 2,
            subpairs_per_link: 4,
            max_subpairs: 16_000,
            taste_deviation: Prior::about(0.4, 0.7),
            fitted_weight: Prior { mean: 0.5, deviation: 0.4 },
            preference_deviation: 0.5,
            route_elasticity: 4.0,
            usual_max_load: 0.85,
            pair_error: 0.08,
            link_error: 0.15,
            trip_error: 0.45,
            free_flow_deviation: 0.2,
            delay_deviation: 0.4,
            own_deviation: 0.5,
            own_delay_deviation: 1.0,
            wide_deviation: 2.0,
            area_delay: 0.12,
            link_delay: 1.0,
            terminal_minutes: 0.3,
            assumed_area_power: 4.0,
            area_power: 8.0,
            max_area_power: 10.0,
            link_powers: [3.0, 4.0],
            given_power: settings.power,
            link_share: settings.link_share,
            count_error: 0.5,
            zone_deviation: 0.15,
            gateway_load: 0.2,
            gateway_km: 5.0,
            background_penalty: 0.1,
        })
    }
}
