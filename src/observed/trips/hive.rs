//! Columns that are in the names of folders, as in `PULocationID=4/`.

use std::path::Path;

/// The keys and the values of a path's Hive partitions.
pub(super) fn partition_of(path: &Path) -> Vec<(String, Option<String>)> {
    let unescaped = |text: &str| {
        let mut parts = text.split('%');
        let first = parts.next().unwrap_or_default().to_owned();
        parts.fold(first, |text, part| {
            match part
                .split_at_checked(2)
                .and_then(|(code, rest)| Some((u8::from_str_radix(code, 16).ok()?, rest)))
            {
                Some((byte, rest)) => format!("{text}{}{rest}", char::from(byte)),
                None => format!("{text}%{part}"),
            }
        })
    };
    let folders = path.parent().into_iter().flatten().filter_map(|folder| folder.to_str()?.split_once('='));
    folders
        .map(|(key, value)| {
            (unescaped(key), (value != "__HIVE_DEFAULT_PARTITION__").then(|| unescaped(value)))
        })
        .collect()
}
