//! The nodes that a study names as centroids, by ranges of numbers or one by one.

use serde::Deserialize;

use crate::{Error, NodeId, Result};

/// As in `"1-267"`, `"1-205, 250"` or `["1-205", 250, "airport"]`.
#[derive(Clone, Debug, Deserialize)]
#[serde(untagged, expecting = "expected node numbers in quotes, as in \"1-267\", or a list of those")]
pub(crate) enum Centroids {
    Text(String),
    List(Vec<Item>),
}

#[derive(Clone, Debug, Deserialize)]
#[serde(untagged)]
pub(crate) enum Item {
    Text(String),
    Number(u64),
}

impl Centroids {
    /// Those of `nodes` that it names, in order.
    pub(super) fn among<'a>(&self, nodes: impl Iterator<Item = &'a NodeId>) -> Result<Vec<NodeId>> {
        let text = |item: &Item| match item {
            Item::Text(text) => text.clone(),
            Item::Number(number) => number.to_string(),
        };
        let items: Vec<String> = match self {
            Self::Text(all) => all.split(',').map(String::from).collect(),
            Self::List(items) => items.iter().map(text).collect(),
        };
        let nodes: Vec<(&NodeId, Option<u64>)> =
            nodes.map(|node| (node, node.as_str().parse().ok())).collect();
        let mut named = Vec::new();
        for item in items.iter().map(|item| item.trim()) {
            let ends = item.split_once(['-', '\u{2013}']);
            let range = ends.and_then(|(first, last)| {
                Some(first.trim().parse::<u64>().ok()?..=last.trim().parse().ok()?)
            });
            let is_named = |&&(node, number): &&(&NodeId, Option<u64>)| match &range {
                Some(range) => number.is_some_and(|number| range.contains(&number)),
                None => node.as_str() == item,
            };
            let before = named.len();
            named.extend(nodes.iter().filter(is_named).map(|&(node, _)| node.clone()));
            if named.len() == before {
                let remedy = "Give the ids of the zones' nodes, as in \"1-267\"";
                return Err(Error::new(format!("no node is {item}"), remedy).at_key("`network.centroids`"));
            }
        }
        named.sort();
        named.dedup();
        Ok(named)
    }
}
