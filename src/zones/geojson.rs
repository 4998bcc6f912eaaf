//! Zones from a GeoJSON file.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use geo::{CoordsIter, Geometry, Polygon};
use geojson::{Feature, GeoJson, feature};
use serde_json::Value;

use super::{ZoneSettings, Zones};
use crate::id::canonical;
use crate::units::is_lon_lat;
use crate::words::listed;
use crate::{Error, Result, ZoneId, table};

pub(super) fn read(settings: &ZoneSettings) -> Result<Zones> {
    parse(&table::read_text(&settings.file)?, settings).map_err(|error| error.in_file(&settings.file))
}

fn parse(text: &str, settings: &ZoneSettings) -> Result<Zones> {
    let features = match text.parse::<GeoJson>() {
        Ok(GeoJson::FeatureCollection(collection)) if !collection.features.is_empty() => collection.features,
        Ok(GeoJson::Feature(feature)) => vec![feature],
        Ok(_) => {
            return Err(Error::new(
                "has no features",
                "Give a FeatureCollection with a polygon for each zone",
            ));
        }
        Err(cause) => {
            return Err(Error::new(format!("is not GeoJSON ({cause})"), "Export the zones as GeoJSON"));
        }
    };
    let named =
        settings.id.iter().map(|name| ("id", name)).chain(settings.filter.keys().map(|name| ("where", name)));
    for (setting, name) in named {
        if features.iter().all(|feature| property(feature, name).is_none()) {
            let problem =
                format!("no feature has the property `{name}`; there are {}", properties(&features));
            return Err(Error::new(problem, format!("Correct `{setting}` under [zones]")));
        }
    }

    let (mut polygons, mut filtered_out) = (BTreeMap::<ZoneId, Vec<Polygon>>::new(), HashSet::new());
    for (number, feature) in (1..).zip(&features) {
        let id = match (&settings.id, &feature.id) {
            (Some(name), _) => property(feature, name).and_then(text_of),
            (None, Some(feature::Id::String(id))) => Some(id.clone()),
            (None, Some(feature::Id::Number(id))) => Some(id.to_string()),
            (None, None) => None,
        };
        let id = id.map(|id| ZoneId::from(id.as_str()));
        if !settings
            .filter
            .iter()
            .all(|(name, wanted)| property(feature, name).is_some_and(|value| matches(value, wanted)))
        {
            filtered_out.extend(id);
            continue;
        }
        let place = format!("feature {number}");
        let Some(id) = id else {
            let remedy = format!(
                "Set `id` under [zones] to a property that every zone has, among {}",
                properties(&features)
            );
            return Err(Error::new("has no zone id", remedy).at(place));
        };
        polygons.entry(id).or_default().extend(polygons_of(feature).map_err(|error| error.at(place))?);
    }
    if polygons.is_empty() {
        let values = |name: &String| {
            let values: BTreeSet<String> =
                features.iter().filter_map(|feature| text_of(property(feature, name)?)).collect();
            format!("`{name}` takes the values {}", listed(values, 10))
        };
        let found: Vec<String> = settings.filter.keys().map(values).collect();
        return Err(Error::new(
            format!("no zone passes the filter: {}", found.join("; ")),
            "Correct `where` under [zones]",
        ));
    }
    Ok(Zones::new(&settings.file, polygons, filtered_out))
}

/// The property of that name, or failing that, of that name in another letter case.
fn property<'a>(feature: &'a Feature, name: &str) -> Option<&'a Value> {
    let properties = feature.properties.as_ref()?;
    properties
        .get(name)
        .or_else(|| Some(properties.iter().find(|(key, _)| key.eq_ignore_ascii_case(name))?.1))
}

fn properties(features: &[Feature]) -> String {
    let names: BTreeSet<&String> =
        features.iter().flat_map(|feature| feature.properties.iter().flat_map(|all| all.keys())).collect();
    listed(names, 20)
}

fn text_of(value: &Value) -> Option<String> {
    let text = match value {
        Value::String(text) => text.clone(),
        Value::Number(_) | Value::Bool(_) => value.to_string(),
        _ => return None,
    };
    Some(canonical(&text).to_owned()).filter(|text| !text.is_empty())
}

fn matches(value: &Value, wanted: &Value) -> bool {
    match wanted {
        Value::Array(choices) => choices.iter().any(|choice| matches(value, choice)),
        _ => text_of(value) == text_of(wanted),
    }
}

fn polygons_of(feature: &Feature) -> Result<Vec<Polygon>> {
    let geometry = feature.geometry.as_ref().map(Geometry::<f64>::try_from).transpose();
    let geometry = geometry
        .map_err(|cause| Error::new(format!("its shape is damaged ({cause})"), "Export the zones again"))?;
    let (mut pending, mut polygons) = (Vec::from_iter(geometry), Vec::new());
    while let Some(geometry) = pending.pop() {
        match geometry {
            Geometry::Polygon(polygon) => polygons.push(polygon),
            Geometry::MultiPolygon(several) => polygons.extend(several),
            Geometry::GeometryCollection(several) => pending.extend(several),
            _ => {}
        }
    }
    polygons.retain(|polygon| polygon.exterior().coords_count() >= 4);
    if polygons.is_empty() {
        return Err(Error::new("has no polygon", "Give it one, or leave it out with `where`"));
    }
    if let Some(point) =
        polygons.iter().flat_map(Polygon::coords_iter).find(|&point| !is_lon_lat(point.into()))
    {
        let problem = format!("the point {}, {} is not a longitude and a latitude", point.x, point.y);
        return Err(Error::new(problem, "Export the zones in EPSG:4326"));
    }
    Ok(polygons)
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn zones(id: &str, filter: Value) -> Result<Zones> {
        let square = |id: Value, side: &str, x: f64| {
            let ring = [[x, 0.0], [x + 1.0, 0.0], [x + 1.0, 1.0], [x, 1.0], [x, 0.0]];
            json!({"type": "Feature", "properties": {"Code": id, "side": side}, "geometry": {"type": "Polygon", "coordinates": [ring]}})
        };
        let features = [
            square(json!(7), "east", 0.0),
            square(json!("8"), "west", 1.0),
            square(json!(7.0), "east", 2.0),
            square(json!(9), "far", 500.0),
        ];
        let settings =
            serde_json::from_value(json!({"file": "z.geojson", "id": id, "where": filter})).unwrap();
        parse(&json!({"type": "FeatureCollection", "features": features}).to_string(), &settings)
    }

    #[test]
    fn repeated_ids_merge_and_the_filter_applies() {
        let east = zones("code", json!({"side": "east"})).unwrap();
        assert_eq!(east.ids(), ["7".into()]);
        assert_eq!([0.5, 1.5, 2.5].map(|lon| east.locate([lon, 0.5])), [Some(0), None, Some(0)]);
        assert!(east.filtered_out.contains(&"8".into()));
        assert_eq!(zones("Code", json!({"Code": [7, 8]})).unwrap().len(), 2);
    }

    #[test]
    fn faults_show_what_the_file_has() {
        let fault = |id, filter| zones(id, filter).err().unwrap().to_string();
        assert!(
            fault("zone", json!({})).contains("no feature has the property `zone`; there are Code, side")
        );
        assert!(fault("Code", json!({"side": "north"})).contains("`side` takes the values east, far, west"));
        assert!(fault("Code", json!({})).starts_with("feature 4: the point 500, 0 is not a longitude"));
    }
}
