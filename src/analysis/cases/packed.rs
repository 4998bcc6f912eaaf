//! The links of a finished case's routes, packed until a side question starts from them.
//!
//! They are most of a case's memory. Routes from one origin share long stretches, so they pack to a small share of it.

use std::io::{self, BufReader, BufWriter, Read, Write};

use crate::solver::{Answer, Route};

/// The quickest.
const LEVEL: i32 = 1;

pub(super) struct PackedLinks(Vec<u8>);

fn routes(answer: &mut Answer) -> impl Iterator<Item = &mut Route> {
    answer.pairs.iter_mut().flat_map(|pair| &mut pair.routes)
}

impl PackedLinks {
    /// Leaves each route of `answer` with its flow, and no links.
    pub fn take_from(answer: &mut Answer) -> Self {
        let mut pack = || -> io::Result<Vec<u8>> {
            let mut packed = BufWriter::new(zstd::Encoder::new(Vec::new(), LEVEL)?);
            for links in routes(answer).map(|route| std::mem::take(&mut route.links)) {
                packed.write_all(&(links.len() as u32).to_le_bytes())?;
                links.iter().try_for_each(|link| packed.write_all(&link.to_le_bytes()))?;
            }
            packed.into_inner().map_err(io::IntoInnerError::into_error)?.finish()
        };
        Self(pack().expect("memory can be written"))
    }

    /// Each route's links, in the order of the answer that they were taken from.
    pub fn iter(&self) -> impl Iterator<Item = Box<[u32]>> {
        let mut packed =
            BufReader::new(zstd::Decoder::new(&self.0[..]).expect("these bytes were packed here"));
        let mut bytes = Vec::new();
        std::iter::from_fn(move || {
            let mut count = [0; 4];
            packed.read_exact(&mut count).ok()?;
            bytes.resize(4 * u32::from_le_bytes(count) as usize, 0);
            packed.read_exact(&mut bytes).expect("these bytes were packed here");
            Some(bytes.as_chunks().0.iter().map(|&link| u32::from_le_bytes(link)).collect())
        })
    }

    /// The `answer` that they were taken from, whole again.
    pub fn restored(&self, answer: &Answer) -> Answer {
        let mut whole = answer.clone();
        routes(&mut whole).zip(self.iter()).for_each(|(route, links)| route.links = links);
        whole
    }
}
