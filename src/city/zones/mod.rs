//! Zone polygons in longitude and latitude, and the zone in which a point lies.

mod grid;
mod index;
mod polygons;
mod read;
mod settings;

pub(crate) use grid::{Grid, Tile};
pub(crate) use polygons::Zones;
pub(crate) use settings::ZoneSettings;

/// How a study places its trips.
pub(crate) enum Zoning {
    /// By their zone ids, whatever those are.
    Ids,
    Polygons(Box<Zones>),
    Grid(Grid),
}

impl Zoning {
    pub fn polygons(&self) -> Option<&Zones> {
        if let Self::Polygons(zones) = self { Some(zones) } else { None }
    }
}
