//! From a trip's zone id to its zone.

use std::collections::HashMap;

use super::Reason;
use crate::ZoneId;
use crate::city::zones::{Grid, Zones};
use crate::formats::table::is_missing;
use crate::observed::account::Value;

/// Whole ids below this are looked up in a list, and not by their text.
const MAX_LISTED_ID: usize = 4096;

/// The zones that trips may name: those of the polygons or, with no polygons, any that they do name.
#[derive(Clone, Default)]
pub(crate) struct ZoneLookup<'a> {
    polygons: Option<&'a Zones>,
    /// With polygons, these are theirs, in their order.
    ids: Vec<ZoneId>,
    by_text: HashMap<Box<str>, Value<u32>>,
    by_number: Vec<Option<Value<u32>>>,
    by_cell: HashMap<[i32; 2], Value<u32>>,
}

impl<'a> ZoneLookup<'a> {
    pub fn new(polygons: Option<&'a Zones>) -> Self {
        let ids = polygons.map_or_else(Vec::new, |zones| zones.ids().to_vec());
        let by_text = (0..).zip(&ids).map(|(index, id)| (id.as_str().into(), Ok(index))).collect();
        Self { polygons, ids, by_text, by_number: vec![None; MAX_LISTED_ID], by_cell: HashMap::new() }
    }

    pub fn ids(&self) -> &[ZoneId] {
        &self.ids
    }

    /// The ids that trips have named and the polygons lack.
    pub fn unknown(&self) -> impl Iterator<Item = ZoneId> {
        self.by_text
            .iter()
            .filter(|(_, index)| **index == Err(Reason::UnknownZone))
            .map(|(id, _)| ZoneId::from(&**id))
    }

    #[inline]
    pub fn of_number(&mut self, id: i64) -> Value<u32> {
        if let Some(&Some(index)) = self.by_number.get(id as usize) {
            return index;
        }
        let index = self.of_text(&id.to_string());
        self.by_number.get_mut(id as usize).into_iter().for_each(|known| *known = Some(index));
        index
    }

    #[inline]
    pub fn of_cell(&mut self, text: &str) -> Value<u32> {
        match text.as_bytes() {
            digits @ [b'1'..=b'9', ..] if digits.len() <= 3 && digits.iter().all(u8::is_ascii_digit) => {
                self.of_number(digits.iter().fold(0, |number, digit| 10 * number + i64::from(digit - b'0')))
            }
            _ => self.of_text(text),
        }
    }

    pub fn of_grid_cell(&mut self, cell: [i32; 2]) -> Value<u32> {
        if let Some(&index) = self.by_cell.get(&cell) {
            return index;
        }
        let index = self.of_text(&Grid::id(cell));
        *self.by_cell.entry(cell).or_insert(index)
    }

    pub fn of_text(&mut self, text: &str) -> Value<u32> {
        if let Some(&index) = self.by_text.get(text) {
            return index;
        }
        let id = ZoneId::from(text);
        let index = match self.polygons {
            _ if id.as_str() != text => self.of_text(id.as_str()),
            _ if is_missing(text) => Err(Reason::MissingLocation),
            Some(zones) => Self::without_zeros(zones, &id),
            None => {
                self.ids.push(id);
                Ok(self.ids.len() as u32 - 1)
            }
        };
        self.by_text.insert(text.into(), index);
        index
    }

    /// Spreadsheets and integer columns drop the leading zeros of codes such as `06075`.
    fn without_zeros(zones: &Zones, id: &ZoneId) -> Value<u32> {
        let number = |id: &ZoneId| id.as_str().parse::<u64>().ok();
        let same = |other: &ZoneId| other == id || (number(id).is_some() && number(other) == number(id));
        let mut matches = (0..).zip(zones.ids()).filter(|(_, other)| same(other));
        match (matches.next(), matches.next()) {
            (Some((index, _)), None) => Ok(index),
            _ if zones.filtered_out.iter().any(same) => Err(Reason::OutsideZones),
            _ => Err(Reason::UnknownZone),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_of_one_id_meet() {
        let mut open = ZoneLookup::new(None);
        assert_eq!(
            [open.of_text("8.0"), open.of_number(8), open.of_text(" 8"), open.of_text("x")],
            [Ok(0), Ok(0), Ok(0), Ok(1)]
        );
        assert_eq!(open.of_text("NA"), Err(Reason::MissingLocation));

        let mut zones = Zones::strips(&[("007", 0.0, 1.0), ("NA", 1.0, 2.0)]);
        zones.filtered_out.insert("9".into());
        let mut known = ZoneLookup::new(Some(&zones));
        let found = ["7", "NA", "9", "10"].map(|id| known.of_text(id));
        assert_eq!(found, [Ok(0), Ok(1), Err(Reason::OutsideZones), Err(Reason::UnknownZone)]);
    }
}
