//! The coordinates of a TNTP network's nodes, which are in a file of their own.

use geo::Geometry;

use super::{Network, NetworkSettings, nodes};
use crate::base::error::Subject;
use crate::formats::gis::{Content, Layer, Wanted};
use crate::formats::table::{TableInput, has_extension};
use crate::{Error, Result};

impl Network {
    /// Reads the coordinates of a TNTP network's nodes, from a table or from a map of points.
    pub(super) fn read_points(&mut self, input: &TableInput, settings: &NetworkSettings) -> Result<()> {
        if !input.path().is_some_and(|path| has_extension(path, &["geojson", "json", "shp"])) {
            nodes::read(input, settings, self)?;
            // TNTP says which nodes are zones.
            self.nodes.iter_mut().for_each(|node| node.is_unzoned = false);
            return Ok(());
        }
        let layer = Layer::of(input, Wanted::only(Content::Nodes))?;
        for (number, feature) in (1..).zip(&layer.features) {
            let id = feature.text(settings.columns.node.as_deref().unwrap_or("id")).or(feature.id.clone());
            let (Some(id), Some(Geometry::Point(point))) = (id, &feature.geometry) else {
                return Err(Error::new(
                    "is not a point with an `id`",
                    "Name the property as `node` in `columns` under [network]",
                )
                .about(input.subject())
                .at(format!("feature {number}")));
            };
            self.node_mut(&id.into()).point = Some((*point).into());
        }
        self.crs = layer.crs.into_iter().next();
        Ok(())
    }

    /// Takes coordinates from the `_node` file that lies beside a TNTP network, if there is one that can be read.
    /// They serve only to draw it, since nothing says what system they are in.
    pub(crate) fn read_adjacent_node_file(&mut self) {
        let has_points = self.nodes.iter().any(|node| node.point.is_some());
        let Some(Subject::File(path)) = self.source.clone().filter(|_| !has_points) else { return };
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let Some(stem) = name.strip_suffix("_net.tntp") else { return };
        for name in [format!("{stem}_node.tntp"), format!("{}_nodes.geojson", stem.to_lowercase())] {
            let mut drawn = self.clone();
            if drawn.read_points(&path.with_file_name(name).into(), &NetworkSettings::default()).is_ok() {
                *self = drawn;
            }
        }
    }
}
