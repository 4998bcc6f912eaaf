//! Features from a GeoJSON file.

use std::path::Path;

use geo::Geometry;
use geojson::{GeoJson, feature};

use super::features::{Feature, Layer};
use crate::table::guarded;
use crate::{Encoding, Error, Result, table};

pub(super) fn read(path: &Path, encoding: Encoding) -> Result<Layer> {
    parse(&table::read_text(path, encoding)?)
}

pub(super) fn parse(text: &str) -> Result<Layer> {
    let (features, members) = match text.parse::<GeoJson>() {
        Ok(GeoJson::FeatureCollection(collection)) => (collection.features, collection.foreign_members),
        Ok(GeoJson::Feature(feature)) => (vec![feature], None),
        Ok(_) => (Vec::new(), None),
        Err(cause) => {
            return Err(Error::new(
                format!("is not GeoJSON ({cause})"),
                "Give GeoJSON, a shapefile or a GeoPackage",
            )
            .caused_by(cause));
        }
    };
    let feature = |feature: geojson::Feature| Feature {
        geometry: feature
            .geometry
            .as_ref()
            .and_then(|geometry| guarded(|| Ok(Geometry::<f64>::try_from(geometry).ok())).ok()?),
        id: feature.id.map(|id| match id {
            feature::Id::String(id) => id,
            feature::Id::Number(id) => id.to_string(),
        }),
        properties: feature.properties.into_iter().flatten().collect(),
    };
    // The standard has only degrees, but GIS programs still write the member that its draft had.
    let crs =
        members.and_then(|members| Some(members.get("crs")?["properties"]["name"].as_str()?.to_owned()));
    Ok(Layer { features: features.into_iter().map(feature).collect(), crs: crs.into_iter().collect() })
}
