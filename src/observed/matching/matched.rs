//! Matched routes, kept compactly so that their time can be shared among links several times. Many go to disk.

use std::ops::Range;

use super::positions::Snapping;
use crate::Result;
use crate::base::spill::Spill;
use crate::observed::account::TripCounts;

const MAX_WORDS_IN_MEMORY: usize = 48 << 20;

/// An unbroken part of one track.
#[derive(Default)]
pub(crate) struct MatchedRoute {
    /// A hash of its id.
    pub vehicle: u32,
    /// The local minute from 1970 from which the marks' seconds count.
    pub minute: i32,
    pub links: Vec<u32>,
    /// Each is seconds, and metres from the first link's tail.
    pub marks: Vec<[f32; 2]>,
}

/// What became of some tracks.
#[derive(Default)]
pub(crate) struct Batch {
    pub tracks: TripCounts,
    pub pings: TripCounts,
    /// The routes beyond the first of each track.
    pub breaks: u64,
    /// By route, if they are asked for: its vehicle's id.
    pub vehicles: Vec<String>,
    pub(super) snapping: Snapping,
    /// For each route: its vehicle, its minute, its numbers of links and of marks, and then those.
    words: Vec<u32>,
}

impl Batch {
    pub(super) fn push(&mut self, vehicle: u32, minute: i32, links: &[u32], marks: &[[f32; 2]]) {
        self.words.extend([vehicle, minute.cast_unsigned(), links.len() as u32, marks.len() as u32]);
        self.words.extend(links);
        self.words.extend(marks.as_flattened().iter().map(|value| value.to_bits()));
    }
}

/// All batches, in the order in which they were read.
pub(super) struct Batches {
    pub all: Batch,
    spill: Spill,
    /// These come before the words of `all`.
    spilled: Vec<Range<u64>>,
    max_words: usize,
}

impl Default for Batches {
    fn default() -> Self {
        let spill = Spill::new("matched pings", 30);
        Self { all: Batch::default(), spill, spilled: Vec::new(), max_words: MAX_WORDS_IN_MEMORY }
    }
}

impl Batches {
    pub fn add(&mut self, batch: Batch) -> Result<()> {
        let all = &mut self.all;
        all.tracks.append(batch.tracks);
        all.pings.append(batch.pings);
        all.breaks += batch.breaks;
        all.vehicles.extend(batch.vehicles);
        all.snapping.add(batch.snapping);
        all.words.extend(batch.words);
        self.spill_if_full()
    }

    /// Replaces each route by what `change` makes of it.
    pub fn rewrite(&mut self, mut change: impl FnMut(&mut MatchedRoute)) -> Result<()> {
        let (mut new, mut spilled) = (Self { max_words: self.max_words, ..Self::default() }, Ok(()));
        self.each(|route| {
            if spilled.is_ok() {
                change(route);
                new.all.push(route.vehicle, route.minute, &route.links, &route.marks);
                spilled = new.spill_if_full();
            }
        })?;
        spilled?;
        (self.all.words, self.spill, self.spilled) = (new.all.words, new.spill, new.spilled);
        Ok(())
    }

    fn spill_if_full(&mut self) -> Result<()> {
        let all = &mut self.all;
        if all.words.len() < self.max_words {
            return Ok(());
        }
        self.spill.append(|file| {
            let start = file.position;
            all.words.drain(..).try_for_each(|word| file.write(&word.to_le_bytes()))?;
            self.spilled.push(start..file.position);
            Ok(())
        })
    }

    /// `take` is shown a copy of each.
    pub fn each(&self, mut take: impl FnMut(&mut MatchedRoute)) -> Result<()> {
        let mut route = MatchedRoute::default();
        let mut read = |mut words: &[u32]| {
            while let Some((&[vehicle, minute, links, marks], rest)) = words.split_first_chunk() {
                let (links, rest) = rest.split_at(links as usize);
                let (marks, rest) = rest.split_at(2 * marks as usize);
                (route.vehicle, route.minute, words) = (vehicle, minute.cast_signed(), rest);
                links.clone_into(&mut route.links);
                route.marks.clear();
                route
                    .marks
                    .extend(marks.as_chunks().0.iter().map(|mark: &[u32; 2]| mark.map(f32::from_bits)));
                take(&mut route);
            }
        };
        for range in &self.spilled {
            let mut bytes = Vec::new();
            self.spill.read(range, &mut bytes)?;
            read(&Vec::from_iter(bytes.as_chunks().0.iter().map(|&word| u32::from_le_bytes(word))));
        }
        read(&self.all.words);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::super::viterbi::Route;
    use super::*;

    #[test]
    fn spilled_routes_come_back_in_order() {
        let route = |number: u32| Route {
            links: (0..=number).collect(),
            marks: vec![[0.5, number as f32]; 2],
            ..Route::default()
        };
        let mut batches = Batches { max_words: 100, ..Batches::default() };
        for number in 0..31 {
            let mut batch = Batch::default();
            batch.push(number, 0, &route(number).links, &route(number).marks);
            batches.add(batch).unwrap();
        }
        batches.rewrite(|route| route.minute -= 1).unwrap();
        let mut found = Vec::new();
        batches
            .each(|each| found.push((each.vehicle, each.minute, each.links.clone(), each.marks.clone())))
            .unwrap();
        assert!(batches.spill.is_used() && !batches.all.words.is_empty());
        assert_eq!(
            found,
            Vec::from_iter((0..31).map(|number| (number, -1, route(number).links, route(number).marks)))
        );
    }
}
