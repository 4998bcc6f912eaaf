//! Prepares a study's network: reads it, joins it to the zones, and maps the trips' zones to its own.

use super::Study;
use crate::analysis::Modes;
use crate::base::error::Subject;
use crate::city::demand::ZoneMap;
use crate::city::network::connectors::Outside;
use crate::city::network::{LinkKind, NetworkSettings, connectors};
use crate::city::zones::Zones;
use crate::results::study::NetworkFacts;
use crate::{Code, Error, Network, Result};

/// A study's network, ready to solve.
pub(super) struct Supply {
    pub network: Network,
    /// The same with other numbers of connectors.
    pub by_connectors: Vec<(usize, Network)>,
    pub zone_map: ZoneMap,
    pub facts: NetworkFacts,
}

/// A street along a zone's border may be drawn just outside it.
const MARGIN_METRES: f64 = 200.0;

impl Study {
    /// As its files have it. Of an OpenStreetMap extract, only the roads in and near `zones` are read.
    pub(super) fn read_network(&self, zones: Option<&Zones>) -> Result<(&NetworkSettings, Network)> {
        let settings = self.file.network.as_ref().ok_or_else(|| {
            Error::setting(
                "the study has no [network] table",
                "Add one with a `path`, or use `alphamax calibrate`, which needs none",
            )
        })?;
        let margin = settings.margin.unwrap_or(MARGIN_METRES) / 1000.0;
        let read = match &self.memory.network {
            Some(network) => network.clone(),
            None => {
                let is_near = zones.map(|zones| zones.within(margin));
                Network::read_with(settings, &|point| is_near.as_ref().is_none_or(|is_near| is_near(point)))?
            }
        };
        Ok((settings, read))
    }

    /// The study's network, with connectors if it has no zones of its own.
    pub(super) fn supply(
        &self,
        zones: Option<&Zones>,
        other_counts: &[usize],
        demand: Option<&crate::Demand>,
    ) -> Result<Supply> {
        let (settings, mut read) = self.read_network(zones)?;
        if let Some(demand) = demand {
            read.add_external_zones(demand);
        }
        let connectors = settings.connectors.unwrap_or(connectors::USUAL_COUNT);
        let needs_connectors = read.zones().len() == 0;
        if needs_connectors
            && self.memory.network.is_some()
            && read.nodes.iter().all(|node| node.position.is_none())
        {
            let error = Error::new(
                "has no zones, and no coordinates by which to join zones to it",
                "Give it zones with `Network::add_zone`",
            );
            return Err(error.about(Subject::Memory("the network in memory")));
        }
        let time_scale = settings.time_scale.unwrap_or(1.0);
        if !needs_connectors && !other_counts.is_empty() {
            return Err(Error::new("the network has zones and connectors of its own", "Delete this key")
                .at_key("`sensitivity.connectors`"));
        }
        let outside = match self.modes() {
            // Only counts show how much traffic the gateways have.
            Modes { is_fitted: true, counts_set_level: true, .. } => Outside::GatewayZones,
            Modes { is_fitted: true, .. } => Outside::Connectors,
            _ => Outside::Nothing,
        };
        let prepared = |count: usize| {
            let mut network = read.clone();
            match zones {
                Some(zones) if needs_connectors => connectors::connect(&mut network, zones, count, outside)?,
                Some(zones) => connectors::check_overlap(&network, zones)?,
                None if needs_connectors => {
                    return Err(Error::setting(
                        "neither the network nor the study has zones",
                        "Add a [zones] table with a `file` of polygons",
                    ));
                }
                None => {}
            }
            network.scale_times(time_scale);
            Ok(network)
        };
        let network = prepared(connectors)?;
        let has_class_values = network.warnings().iter().any(|warning| warning.is(Code::ClassValues));
        let facts = NetworkFacts {
            zones: network.zones().len(),
            links: network.links().iter().filter(|link| link.kind != LinkKind::Connector).count(),
            connectors_per_zone: needs_connectors.then_some(connectors),
            time_scale,
            turns: network.turn_counts(),
            classes: has_class_values.then(|| settings.classes()).transpose()?,
        };
        let by_connectors =
            other_counts.iter().map(|&count| Ok((count, prepared(count)?))).collect::<Result<_>>()?;
        let zone_map = match &settings.zone_map {
            None => ZoneMap::default(),
            Some(_) if needs_connectors => {
                return Err(Error::new("the network has no zones of its own to map to", "Delete this key")
                    .at_key("`network.zone_map`"));
            }
            Some(_) if settings.zone_table().is_none() => {
                ZoneMap::by_location(zones, &network).map_err(|error| error.at_key("`network.zone_map`"))?
            }
            Some(input) => ZoneMap::read(input, settings.encoding, &network)?,
        };
        Ok(Supply { network, by_connectors, zone_map, facts })
    }
}
