//! Features from a GeoJSON file.

use std::path::Path;

use geo::Geometry;
use geojson::{GeoJson, feature};
use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::Value;

use super::features::{Feature, Layer};
use super::{Content, Wanted};
use crate::base::words::counted;
use crate::formats::table;
use crate::formats::table::guarded;
use crate::{Code, Error, Result, Warning};

/// What programs add to a collection of features.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Members {
    crs: Value,
    properties: Value,
    exceeded_transfer_limit: Value,
    number_matched: Value,
    total_features: Value,
}

pub(super) fn read(path: &Path, wanted: Wanted) -> Result<Layer> {
    parse(&table::read_text(path, wanted.encoding.unwrap_or_default())?, wanted.content)
}

pub(crate) fn parse(text: &str, content: Content) -> Result<Layer> {
    let features = match text.parse::<GeoJson>() {
        Ok(GeoJson::FeatureCollection(collection)) => collection.features,
        Ok(GeoJson::Feature(feature)) => vec![feature],
        Ok(_) => Vec::new(),
        Err(cause)
            if text.trim_start().starts_with('{')
                && serde_json::from_str::<IgnoredAny>(text).is_err_and(|fault| fault.is_eof()) =>
        {
            return Err(Error::cut_short(cause));
        }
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
    let members: Members = serde_json::from_str(text).unwrap_or_default();
    let crs = members.crs["properties"]["name"].as_str().map(str::to_owned);
    let warnings = incomplete_warning(&members, features.len(), content).into_iter().collect();
    Ok(Layer { warnings, ..Layer::new(features.into_iter().map(feature).collect(), crs) })
}

/// ArcGIS, WFS and OGC API servers each send one page of features, and say so in a member of their own.
fn incomplete_warning(members: &Members, features: usize, content: Content) -> Option<Warning> {
    let is_limited =
        members.exceeded_transfer_limit == true || members.properties["exceededTransferLimit"] == true;
    let has_more = [&members.number_matched, &members.total_features]
        .iter()
        .any(|count| count.as_u64().is_some_and(|all| all > features as u64));
    let message = format!(
        "The download of the {} is incomplete: its server says that there are more than its {}. Download the rest, or export the whole layer.",
        content.name(),
        counted(features, "feature")
    );
    (is_limited || has_more).then(|| Warning::new(Code::DownloadIncomplete, message))
}
