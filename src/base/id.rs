//! The user's own names for zones, nodes and links.

use std::cmp::Ordering;
use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// Trims an id, and reads `8.0` as `8`: tools write whole numbers so once a column has a blank.
pub(crate) fn canonical(text: &str) -> &str {
    let text = text.trim();
    match text.split_once(['.', ',']) {
        Some((whole, zeros))
            if is_digits(whole.strip_prefix('-').unwrap_or(whole)) && matches!(zeros, "0" | "00") =>
        {
            whole
        }
        _ => text,
    }
}

/// Reads a setting that is text, and may be written as a bare whole number.
pub(crate) fn text_or_number<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<String>, D::Error> {
    #[derive(Deserialize)]
    #[serde(untagged, expecting = "expected text in quotes, or a whole number")]
    enum Value {
        Text(String),
        Number(u64),
    }
    Ok(Some(match Value::deserialize(deserializer)? {
        Value::Text(text) => text,
        Value::Number(number) => number.to_string(),
    }))
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whole numbers by size, then everything else as text.
fn natural_order(a: &str, b: &str) -> Ordering {
    fn key(text: &str) -> (bool, usize, &str, &str) {
        let significant = text.trim_start_matches('0');
        if is_digits(text) { (false, significant.len(), significant, text) } else { (true, 0, text, text) }
    }
    key(a).cmp(&key(b))
}

macro_rules! id_type {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        ///
        /// Ids are text, and sort as numbers where they are whole numbers.
        #[derive(Clone, Debug, PartialEq, Eq, Hash)]
        pub struct $name(Arc<str>);

        impl $name {
            /// The id as the input gave it.
            pub fn as_str(&self) -> &str {
                &self.0
            }
        }

        impl From<&str> for $name {
            fn from(text: &str) -> Self {
                Self(canonical(text).into())
            }
        }

        impl From<String> for $name {
            fn from(text: String) -> Self {
                text.as_str().into()
            }
        }

        impl From<usize> for $name {
            fn from(number: usize) -> Self {
                Self(number.to_string().into())
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(&self.0)
            }
        }

        impl Ord for $name {
            fn cmp(&self, other: &Self) -> Ordering {
                natural_order(&self.0, &other.0)
            }
        }

        impl PartialOrd for $name {
            fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
                Some(self.cmp(other))
            }
        }

        impl Serialize for $name {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.serialize_str(&self.0)
            }
        }

        impl<'de> Deserialize<'de> for $name {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                String::deserialize(deserializer).map(|text| text.as_str().into())
            }
        }
    };
}

id_type! {
    /// The name of a zone, where trips start and end.
    ZoneId
}
id_type! {
    /// The name of a node, where links meet.
    NodeId
}
id_type! {
    /// The name of a link. Both directions of a two-way link share it.
    LinkId
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_sort_by_size_and_before_words() {
        let mut ids = ["b", "10", "9", "A", "009"].map(ZoneId::from);
        ids.sort();
        assert_eq!(ids.each_ref().map(ZoneId::as_str), ["009", "9", "10", "A", "b"]);
    }

    #[test]
    fn only_an_empty_fraction_is_dropped() {
        assert_eq!([" 8.0", "8,0", "8.10", "007", "A.0"].map(canonical), ["8", "8", "8.10", "007", "A.0"]);
    }
}
