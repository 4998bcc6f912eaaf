//! Hexagons or squares, for a city that has no zones.
//!
//! The grid covers the Earth on the Mercator projection, so a cell is the same from month to month whatever
//! the trips. Cells have their stated size at one whole degree of latitude.

use std::collections::{BTreeSet, HashSet};

use geo::Polygon;
use serde::{Deserialize, Serialize};

use super::Zones;
use crate::ZoneId;

const EARTH_METRES: f64 = 6_371_008.8;
/// The distance between rows of hexagons, in widths.
const ROW: f64 = 0.866_025_403_784_438_6;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Tile {
    #[serde(alias = "hexagons", alias = "hex")]
    Hexagon,
    #[serde(alias = "squares")]
    Square,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Grid {
    pub tile: Tile,
    /// From a cell's centre to its neighbour's.
    pub metres: f64,
    pub latitude: f64,
}

impl Grid {
    /// The cells in one radian of the projection.
    fn scale(&self) -> f64 {
        EARTH_METRES * self.latitude.to_radians().cos() / self.metres
    }

    fn centre(&self, [column, row]: [i32; 2]) -> [f64; 2] {
        match self.tile {
            Tile::Square => [f64::from(column) + 0.5, f64::from(row) + 0.5],
            Tile::Hexagon => [f64::from(column) + 0.5 * f64::from(row.rem_euclid(2)), ROW * f64::from(row)],
        }
    }

    /// The column and row of the cell that holds a point. A border belongs to the cell north or east of it.
    pub fn cell(&self, [lon, lat]: [f64; 2]) -> [i32; 2] {
        let x = self.scale() * lon.to_radians();
        let y = self.scale() * lat.clamp(-85.0, 85.0).to_radians().tan().asinh();
        if self.tile == Tile::Square {
            return [x.floor() as i32, y.floor() as i32];
        }
        let below = (y / ROW).floor() as i32;
        let [south, north] = [below, below + 1]
            .map(|row| [(x + 0.5 - 0.5 * f64::from(row.rem_euclid(2))).floor() as i32, row]);
        let distance = |cell| (self.centre(cell)[0] - x).hypot(self.centre(cell)[1] - y);
        if distance(south) < distance(north) { south } else { north }
    }

    pub fn id([column, row]: [i32; 2]) -> String {
        format!("x{column}y{row}")
    }

    fn polygon(&self, cell: [i32; 2]) -> Polygon {
        let [x, y] = self.centre(cell);
        let (corners, radius, first) =
            if self.tile == Tile::Square { (4, 0.5_f64.sqrt(), 45.0) } else { (6, 0.5 / ROW, 30.0) };
        let corner = |corner: i32| {
            let (north, east) = (first + f64::from(corner * 360 / corners)).to_radians().sin_cos();
            (
                ((x + radius * east) / self.scale()).to_degrees(),
                ((y + radius * north) / self.scale()).sinh().atan().to_degrees(),
            )
        };
        Polygon::new((0..corners).map(corner).collect(), Vec::new())
    }

    /// The cells with these ids, as zones.
    pub fn zones<'a>(&self, ids: impl Iterator<Item = &'a ZoneId>) -> Zones {
        let cell = |id: &ZoneId| {
            let (column, row) = id.as_str().strip_prefix('x')?.split_once('y')?;
            Some([column.parse().ok()?, row.parse().ok()?])
        };
        let zone = |id: &ZoneId| Some((id.clone(), (None, vec![self.polygon(cell(id)?)])));
        Zones::new(None, BTreeSet::from_iter(ids).into_iter().filter_map(zone).collect(), HashSet::new())
    }
}

#[cfg(test)]
mod tests {
    use geo::{GeodesicArea, Intersects, Point};

    use super::*;

    #[test]
    fn a_point_lies_in_its_cell_and_cells_have_their_size() {
        for (tile, area) in [(Tile::Hexagon, ROW * 250_000.0), (Tile::Square, 250_000.0)] {
            let grid = Grid { tile, metres: 500.0, latitude: -41.0 };
            for point in (0..2000)
                .map(|step| [-8.6 + 3.17e-5 * f64::from(step * 7 % 1013), -41.0 + 1.3e-5 * f64::from(step)])
            {
                let polygon = grid.polygon(grid.cell(point));
                assert!(
                    polygon.intersects(&Point::from(point))
                        && (polygon.geodesic_area_unsigned() / area - 1.0).abs() < 0.01,
                    "{point:?}"
                );
            }
        }
    }
}
