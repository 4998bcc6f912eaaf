//! One direction of one road.

use std::collections::HashMap;

use super::DelayFunction;
use crate::solver::VolumeDelay;
use crate::{Error, LinkId, NodeId, Result};

/// A one-way link, whose travel time is by default the BPR function of its flow:
/// `free_flow_time * (1 + b * (flow / capacity)^power)`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[doc(alias = "volume-delay function", alias = "BPR", alias = "edge", alias = "arc")]
pub struct Link {
    /// The link's name in the outputs. In a TNTP file it is the row number, from 1. Links that share an id count as
    /// the two directions of one road, so a toll or a scenario applies to all of them.
    pub id: LinkId,
    /// The node that it leaves.
    pub from: NodeId,
    /// The node that it enters.
    pub to: NodeId,
    /// The most that all its lanes carry, in the demand's unit. Zero closes it; infinity sets no limit.
    pub capacity: f64,
    /// The time to travel it when empty: minutes, unless a TNTP file uses another unit.
    pub free_flow_time: f64,
    /// The share by which its time has grown when it is full.
    pub b: f64,
    /// How sharply its time grows with flow.
    pub power: f64,
    /// The form of its delay. Only BPR uses `b` and `power`.
    pub function: DelayFunction,
    /// Its length, in the file's own unit, if the file gives one.
    pub length: Option<f64>,
    /// The money that it costs, in the file's own unit. Only an assignment with a toll factor uses it.
    pub toll: f64,
    /// Its lanes, if the file gives them.
    pub lanes: Option<f64>,
    /// What sort of link it is.
    pub kind: LinkKind,
    /// The street's name.
    pub name: Option<String>,
    /// Its road class, as its file has it.
    pub(crate) class: Option<std::sync::Arc<str>>,
    /// Its length, if the unit is known.
    pub(crate) km: Option<f64>,
    /// The longitudes and latitudes through which it runs between its nodes.
    pub(crate) bends: Option<std::sync::Arc<[[f64; 2]]>>,
}

/// What a [`Link`] stands for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum LinkKind {
    /// A road on which trips can start and end.
    #[default]
    Street,
    /// A motorway or its ramp, to which no zone is connected.
    Motorway,
    /// The way between a zone and its streets.
    #[doc(alias = "centroid connector")]
    Connector,
}

/// Names links after their nodes: `4-7`, and then `4-7-2` for the next one between those.
#[derive(Default)]
pub(super) struct IdsByEnds(HashMap<[NodeId; 2], usize>);

impl IdsByEnds {
    pub fn next(&mut self, from: &NodeId, to: &NodeId) -> String {
        let count = self.0.entry([from.clone(), to.clone()]).or_default();
        *count += 1;
        if *count == 1 { format!("{from}-{to}") } else { format!("{from}-{to}-{count}") }
    }
}

impl Link {
    /// A street with the usual BPR values, 0.15 and 4.
    pub fn new(
        id: impl Into<LinkId>,
        from: impl Into<NodeId>,
        to: impl Into<NodeId>,
        capacity: f64,
        free_flow_time: f64,
    ) -> Self {
        Self {
            id: id.into(),
            from: from.into(),
            to: to.into(),
            capacity,
            free_flow_time,
            b: 0.15,
            power: 4.0,
            function: DelayFunction::Bpr,
            length: None,
            toll: 0.0,
            kind: LinkKind::Street,
            name: None,
            lanes: None,
            class: None,
            km: None,
            bends: None,
        }
    }

    /// Its id, with the street's name if it has one.
    pub(crate) fn label(&self) -> String {
        self.name.as_ref().map_or_else(|| self.id.to_string(), |name| format!("{} ({name})", self.id))
    }

    pub(crate) fn volume_delay(&self) -> VolumeDelay {
        let Self { free_flow_time, b, power, capacity, .. } = *self;
        match self.function {
            DelayFunction::Bpr => VolumeDelay::bpr(free_flow_time, b, power, capacity),
            DelayFunction::Conical { alpha } => VolumeDelay::conical(free_flow_time, alpha, capacity),
            DelayFunction::Akcelik { j, hours, km } => {
                VolumeDelay::akcelik(free_flow_time, j, hours, km, capacity)
            }
        }
    }

    /// Each of its names. OpenStreetMap and OSMnx may give several in one.
    pub(crate) fn names(&self) -> impl Iterator<Item = &str> {
        self.name.iter().flat_map(|name| super::tag_values::values(name)).filter(|name| !name.is_empty())
    }

    /// What one of its lanes carries, if that is known.
    pub(crate) fn lane_capacity(&self) -> Option<f64> {
        self.lanes
            .map(|lanes| self.capacity / lanes)
            .filter(|capacity| capacity.is_finite() && *capacity > 0.0)
    }

    pub(crate) fn is_closed(&self) -> bool {
        self.capacity == 0.0
    }

    pub(crate) fn check(&self) -> Result<()> {
        let fault = |what: &str, value: f64, remedy: &str| {
            Err(Error::new(format!("link {} has {what} {value}", self.id), remedy))
        };
        if self.capacity.is_nan() || self.capacity < 0.0 {
            return fault("capacity", self.capacity, "Give a capacity above 0, or 0 to close the link");
        }
        for (what, value) in
            [("free-flow time", self.free_flow_time), ("BPR b", self.b), ("BPR power", self.power)]
        {
            if !value.is_finite() || value < 0.0 {
                return fault(what, value, "Give a finite number of 0 or more");
            }
        }
        self.function.check()
    }
}
