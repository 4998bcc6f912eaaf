//! Ids that a spreadsheet has rounded, and ids that look like one but are taken as two.

use std::borrow::Cow;
use std::collections::{BTreeSet, HashMap};

use unicode_normalization::UnicodeNormalization;

use crate::base::words::listed;
use crate::{Code, Warning};

/// A spreadsheet writes a number with an exponent from so many digits on.
const MIN_ROUNDED_DIGITS: usize = 12;

/// Whether it is like `1.70318E+11`, with fewer digits than its number has.
fn is_rounded(id: &str) -> bool {
    let Some((digits, exponent)) = id.split_once("E+").or_else(|| id.split_once("e+")) else { return false };
    let shown = digits.bytes().filter(u8::is_ascii_digit).count();
    digits.replace(',', ".").parse::<f64>().is_ok()
        && exponent
            .parse::<usize>()
            .is_ok_and(|exponent| exponent + 1 >= MIN_ROUNDED_DIGITS && shown <= exponent)
}

/// Without letter case, Unicode form or leading zeros.
fn folded(id: &str) -> Cow<'_, str> {
    if id.bytes().all(|byte| byte.is_ascii_digit()) {
        id.trim_start_matches('0').into()
    } else {
        id.nfkc().flat_map(char::to_lowercase).collect()
    }
}

/// `what` names them, as in `zone ids of the trips`.
pub(crate) fn of_ids<'a>(ids: impl Iterator<Item = &'a str>, what: &str) -> Vec<Warning> {
    let mut ids: Vec<&str> = ids.collect();
    // Plain numbers, as most ids are, can be neither.
    if ids
        .iter()
        .all(|id| id.bytes().all(|byte| byte.is_ascii_digit()) && (id.len() == 1 || !id.starts_with('0')))
    {
        return Vec::new();
    }
    ids.sort_unstable();
    ids.dedup();
    let rounded: BTreeSet<&str> = ids.iter().copied().filter(|id| is_rounded(id)).collect();
    let mut first_of = HashMap::new();
    let alike: Vec<String> = ids
        .iter()
        .filter_map(|&id| first_of.insert(folded(id), id).map(|first| format!("{first} and {id}")))
        .collect();
    let mut warnings = Vec::new();
    if !rounded.is_empty() {
        let message = format!(
            "Some {what} have lost digits, as when a spreadsheet saves long numbers: {}. Several may have become one. Export them again as text.",
            listed(rounded, 3)
        );
        warnings.push(Warning::new(Code::IdsLostDigits, message));
    }
    if !alike.is_empty() {
        let message = format!(
            "Some {what} differ only in letter case, Unicode form or leading zeros, and are taken as different: {}. If they are the same, spell them alike.",
            listed(alike, 3)
        );
        warnings.push(Warning::new(Code::SimilarIds, message));
    }
    warnings
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_ids_that_could_be_one_or_are_rounded_draw_a_warning() {
        let codes = |ids: &[&str]| {
            of_ids(ids.iter().copied(), "ids").into_iter().map(|warning| warning.code).collect::<Vec<_>>()
        };
        for alike in [["Mitte", "MITTE"], ["Caf\u{E9}", "Cafe\u{301}"], ["007", "7"], ["\u{FF21}1", "A1"]] {
            assert_eq!(codes(&alike), ["similar_ids"], "{alike:?}");
        }
        assert_eq!(codes(&["1.70318E+11", "8"]), ["ids_lost_digits"]);
        assert!(
            codes(&["1e+05", "1.70318123456e+11", "0", "10", "007", "Cafe", "Caf\u{E9}", "Cafe"]).is_empty()
        );
    }
}
