//! What a way's tags say of it as a road for cars.

use crate::city::network::LinkKind;
use crate::city::network::classes::{Class, Classes, kind_of};
use crate::city::network::tag_values::{self, first_number, km_an_hour, open_ways};

/// From the most particular to the most general. The first that a way has decides.
const ACCESS: [&str; 4] = ["motorcar", "motor_vehicle", "vehicle", "access"];
const ONEWAY: [&str; 4] = ["oneway:motorcar", "oneway:motor_vehicle", "oneway:vehicle", "oneway"];
const MAXSPEED: [&str; 4] = ["maxspeed", "maxspeed:type", "zone:maxspeed", "source:maxspeed"];

/// One direction of a way. It has the way's own speed and lanes, where those are tagged.
#[derive(Debug)]
pub(super) struct Road {
    pub class: Class,
    pub highway: std::sync::Arc<str>,
    pub speed: f64,
    pub capacity: f64,
    pub kind: LinkKind,
    pub name: Option<String>,
}

impl Road {
    /// Whether the two can be one link. Their speeds may differ, since times add.
    pub fn runs_into(&self, next: &Self) -> bool {
        Class { speed: next.class.speed, ..self.class } == next.class
            && (self.kind, &self.name) == (next.kind, &next.name)
    }
}

/// The way's road forwards and its road backwards, if cars may use it.
pub(super) fn roads(tags: &[(&str, &str)], classes: &Classes) -> Option<[Option<Road>; 2]> {
    let tag = |key: &str| tags.iter().find(|(other, _)| *other == key).map(|(_, value)| value.trim());
    let highway = tag("highway")?;
    let class = classes.get(highway).filter(|class| class.used && tag("area") != Some("yes"))?;
    let (usual_speed, lane_capacity) = class.speed.zip(class.lane_capacity)?;
    let is_implied = matches!(highway, "motorway" | "motorway_link")
        || matches!(tag("junction"), Some("roundabout" | "circular"));
    let oneway = ONEWAY.into_iter().find_map(tag).and_then(open_ways).unwrap_or([true, !is_implied]);
    let is_barred = |side: &str| {
        let of_side = |key: &str| {
            tags.iter().find(|(other, _)| other.split_once(':') == Some((key, side))).map(|(_, value)| *value)
        };
        ACCESS
            .into_iter()
            .find_map(|key| of_side(key).or_else(|| tag(key)))
            .is_some_and(tag_values::is_barred)
    };
    let open = [oneway[0] && !is_barred("forward"), oneway[1] && !is_barred("backward")];
    if open == [false; 2] {
        return None;
    }
    let count = |key: &str| tag(key).and_then(first_number).filter(|count| (0.0..=30.0).contains(count));
    // `lanes` counts those of buses too, which may run both ways where cars do not.
    let is_two_way = tag("oneway").and_then(open_ways).unwrap_or([true, !is_implied]) == [true; 2];
    let road = |side: usize| {
        let [own, other] = if side == 0 { ["forward", "backward"] } else { ["backward", "forward"] };
        let of_all = count("lanes").map(|all| match count(&format!("lanes:{other}")) {
            None if is_two_way => (all - count("lanes:both_ways").unwrap_or(0.0)) / 2.0,
            theirs => all - theirs.unwrap_or(0.0) - count("lanes:both_ways").unwrap_or(0.0),
        });
        let lanes = count(&format!("lanes:{own}")).or(of_all).map_or(class.lanes, |lanes| lanes.max(1.0));
        let speed = tag(&format!("maxspeed:{own}"))
            .or(MAXSPEED.into_iter().find_map(tag))
            .and_then(km_an_hour)
            .unwrap_or(usual_speed);
        let kind = if tag("motorroad") == Some("yes") { LinkKind::Motorway } else { kind_of(Some(highway)) };
        Road {
            class: Class { lanes, ..class },
            highway: highway.into(),
            speed,
            capacity: lanes * lane_capacity,
            kind: class.kind.unwrap_or(kind),
            name: tag("name").or(tag("ref")).map(str::to_owned),
        }
    };
    Some([0, 1].map(|side| open[side].then(|| road(side))))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The lanes each way, with 0 for none, and the speed.
    fn read(tags: &str) -> Option<([f64; 2], f64)> {
        let tags: Vec<(&str, &str)> = tags.split(',').filter_map(|tag| tag.split_once('=')).collect();
        let roads = roads(&tags, &Classes::new(&Default::default(), Default::default()).unwrap())?;
        Some((
            roads.each_ref().map(|road| road.as_ref().map_or(0.0, |road| road.class.lanes)),
            roads.iter().flatten().next()?.speed,
        ))
    }

    #[test]
    fn tags_are_read_as_the_wiki_defines_them() {
        for (tags, expected) in [
            ("highway=residential", Some(([1.0, 1.0], 30.0))),
            ("highway=primary,lanes=4,maxspeed=25 mph", Some(([2.0, 2.0], 40.2336))),
            (
                "highway=primary,lanes=5,lanes:backward=1,lanes:both_ways=1,maxspeed=FI:urban",
                Some(([3.0, 1.0], 50.0)),
            ),
            ("highway=tertiary,junction=roundabout,lanes=2;3", Some(([2.0, 0.0], 40.0))),
            ("highway=secondary,oneway=-1,lanes=3,maxspeed=60;70", Some(([0.0, 3.0], 60.0))),
            ("highway=motorway", Some(([2.0, 0.0], 100.0))),
            ("highway=motorway_link,oneway=no", Some(([1.0, 1.0], 60.0))),
            ("highway=residential,access=no,motorcar=yes", Some(([1.0, 1.0], 30.0))),
            ("highway=residential,access=yes,motor_vehicle=private", None),
            ("highway=primary,lanes=2,motor_vehicle:backward=no", Some(([1.0, 0.0], 50.0))),
            ("highway=primary,lanes=2,vehicle:forward=no", Some(([0.0, 1.0], 50.0))),
            ("highway=primary,lanes=2,vehicle:forward=no,motorcar=yes", Some(([1.0, 1.0], 50.0))),
            ("highway=primary,lanes=2,oneway:motor_vehicle=yes", Some(([1.0, 0.0], 50.0))),
            ("highway=primary,maxspeed=DE:zone30", Some(([2.0, 2.0], 30.0))),
            ("highway=primary,maxspeed=RO:rural", Some(([2.0, 2.0], 90.0))),
            (
                "highway=primary,maxspeed:type=GB:nsl_single",
                Some(([2.0, 2.0], 60.0 * crate::base::units::KM_PER_MILE)),
            ),
            ("highway=residential,maxspeed=walk", Some(([1.0, 1.0], 7.0))),
            ("highway=residential,area=yes", None),
            ("highway=service", None),
            ("highway=footway", None),
        ] {
            assert_eq!(read(tags), expected, "{tags}");
        }
    }
}
